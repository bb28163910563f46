//! grep's output format: its settings, and the lines that name an input or give its count.

use arden_engine::Scratch;

use super::colours::Colours;
use super::rewrite::Rewrite;
use super::text_rows;
use crate::escape::escaped;
use crate::fields::{BadField, Field, Group, Resolver, Template};
use crate::input::Input;
use crate::query::{Binary, Edit, Output, Prefix, Query, Question, Separator};
use crate::scan::{Batch, Format, Needs, Out};
use crate::sys::Target;

/// Which inputs have their name before their lines and counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Names {
    All,
    InFolders,
    None,
}

#[derive(Clone)]
pub struct Text {
    pub names: Names,
    /// A NUL follows each name.
    pub null_after_name: bool,
    /// A name stands above its input's rows, and an empty line between inputs.
    pub heading: bool,
    pub prefix: Prefix,
    pub only_matching: bool,
    pub rewrite: Option<Rewrite>,
    /// A longer line is cut to a window around its first match.
    pub max_columns: Option<usize>,
    /// Goes between rows that are not adjacent.
    pub group_separator: Option<Vec<u8>>,
    /// The rows are to be interleaved with other inputs'.
    merge: bool,
    pub colours: Colours,
    /// The output is a terminal, which control bytes must not reach.
    pub escapes: bool,
    /// Text that is not UTF-8 is binary, and not shown.
    pub withholds_invalid: bool,
}

impl Text {
    pub fn new(question: &Question, target: Target, names: Names, colours: Colours) -> Self {
        let Question { output, look, .. } = question;
        let with_context = output.lines().filter(|lines| lines.has_context());
        Self {
            names,
            null_after_name: look.null_after_name,
            heading: output.has_headings(),
            prefix: output.prefix(),
            only_matching: output.lines().is_some_and(|lines| lines.only_matching),
            rewrite: None,
            max_columns: match output.edit() {
                Some(&Edit::Clip(columns)) => Some(columns),
                _ => None,
            },
            group_separator: with_context.and_then(|lines| match &lines.separator {
                Separator::Dashes => Some(b"--".into()),
                Separator::Custom(separator) => Some(separator.clone()),
                Separator::None => None,
            }),
            merge: output.merges(),
            colours,
            escapes: target == Target::Terminal && !question.is_grep(),
            withholds_invalid: question.binary() != Binary::Text && question.is_utf8(),
        }
    }

    /// Adds the output's template, if it has one, which needs the rules to name their fields.
    pub(super) fn with_template(
        self,
        output: &Output,
        resolver: &Resolver,
    ) -> Result<Self, BadField> {
        let rewrite = if let Output::Template { source, .. } = output {
            let blame = |cause| BadField { flag: "--format", cause };
            let template = Template::parse(source, resolver).map_err(blame)?.with_tests(resolver);
            template.fields().suit_selection(resolver.query).map_err(blame)?;
            Rewrite::Format(template)
        } else if let Some(Edit::Replace(source)) = output.edit() {
            let template = Template::parse(source, resolver);
            Rewrite::Replace(template.map_err(|cause| BadField { flag: "--replace", cause })?)
        } else {
            return Ok(self);
        };
        Ok(Self { rewrite: Some(rewrite), ..self })
    }

    /// The line that goes between groups of rows, or nothing.
    pub fn separator_line(&self) -> Vec<u8> {
        let line =
            |separator: &Vec<u8>| [self.colours.separator.apply(separator), vec![b'\n']].concat();
        self.group_separator.as_ref().map(line).unwrap_or_default()
    }

    /// What goes between the rows of two inputs.
    pub fn between_inputs(&self) -> Vec<u8> {
        if self.heading { vec![b'\n'] } else { self.separator_line() }
    }

    /// What goes above a batch's rows.
    pub(super) fn heading(&self, query: &Query, batch: &Batch) -> Option<Vec<u8>> {
        let is_first = || batch.rows(query).next().is_some_and(|row| row.is_first);
        let line = || self.is_named(&batch.input).then(|| self.name_line(&batch.name()));
        (self.heading && is_first()).then(|| super::heading::framed(&line().unwrap_or_default()))
    }

    /// An input's entry in a list of names.
    pub fn name_line(&self, name: &[u8]) -> Vec<u8> {
        let mut line = self.name(name);
        line.push(if self.null_after_name { 0 } else { b'\n' });
        line
    }

    pub fn count_line(&self, input: &Input, count: u64) -> Vec<u8> {
        let mut line = self.label(input, &input.name, &self.colours.separator.apply(b":"));
        line.extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
        line.push(b'\n');
        line
    }

    fn name(&self, name: &[u8]) -> Vec<u8> {
        if self.escapes {
            self.colours.name.apply(escaped(name).as_bytes())
        } else {
            self.colours.name.apply(name)
        }
    }

    pub fn is_named(&self, input: &Input) -> bool {
        self.names == Names::All || self.names == Names::InFolders && input.in_folder
    }

    /// The name and what follows it, if the input is to be named.
    pub(super) fn label(&self, input: &Input, name: &[u8], separator: &[u8]) -> Vec<u8> {
        if self.heading || !self.is_named(input) {
            return Vec::new();
        }
        [&self.name(name)[..], if self.null_after_name { b"\0" } else { separator }].concat()
    }

    /// Nothing is added to the lines or left out, where there is no name and no rewriting.
    pub(super) fn is_bare(&self) -> bool {
        let adds = self.prefix.line_number
            || self.prefix.byte_offset
            || self.prefix.column.is_some()
            || self.colours != Colours::default();
        !(adds
            || self.max_columns.is_some()
            || self.prefix.rule
            || self.only_matching
            || self.escapes
            || self.withholds_invalid)
    }
}

impl Format for Text {
    fn needs(&self) -> Needs {
        let template = self.rewrite.as_ref().map(Rewrite::template);
        Needs {
            single_lines: !self.is_bare() || self.names != Names::None || template.is_some(),
            line_numbers: self.prefix.line_number
                || template.is_some_and(|it| it.fields().uses(Field::Line)),
            rules: self.prefix.rule || template.is_some(),
            matches_only: self.only_matching || matches!(self.rewrite, Some(Rewrite::Format(_))),
            times: template.is_some_and(|it| it.fields().uses(Field::Time)),
            parts: self.merge,
        }
    }

    fn groups(&self) -> &[Group] {
        self.rewrite.as_ref().map_or(&[], |rewrite| rewrite.template().fields().groups())
    }

    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool {
        text_rows::write(self, query, batch, scratch, out)
    }
}
