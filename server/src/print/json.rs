//! One JSON object for each selected line.

use std::io::Write;
use std::ops::Range;

use arden_engine::Scratch;
use base64::display::Base64Display;
use base64::engine::general_purpose::STANDARD;
use foldhash::HashMap;

use super::clip;
use super::json_string::{push_lossy, push_string};
use crate::fields::{Fields, KeyReader, Line, Match, Template};
use crate::query::{Json, Query};
use crate::scan::{Batch, Format, Matcher, Needs, Out};
use crate::time;

pub struct Objects {
    pub options: Json,
    pub replace: Option<Template>,
    /// What a match must pass to give fields.
    pub tests: Fields,
    /// Timestamps are read, so each object has its time.
    pub has_times: bool,
}

impl Format for Objects {
    fn needs(&self) -> Needs {
        Needs {
            single_lines: true,
            line_numbers: true,
            rules: true,
            times: self.has_times,
            parts: self.options.merge,
            ..Needs::default()
        }
    }

    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool {
        let path = serde_json::Value::from(String::from_utf8_lossy(&batch.input.name));
        let member = batch.member.as_ref().map_or_else(String::new, |member| {
            format!(
                ",\"member\":{}",
                serde_json::Value::from(String::from_utf8_lossy(&member.name))
            )
        });
        let groups = self.replace.as_ref().map_or(&[][..], |template| template.fields().groups());
        let mut writer = Writer {
            query,
            batch,
            tests: &self.tests,
            matcher: Matcher::new(query, batch, scratch, groups),
            replace: (self.replace.as_ref()).map(|it| (it, KeyReader::new(it.fields()))),
            out,
            opening: format!("{{\"path\":{path}{member},\"line\":"),
            known: HashMap::default(),
            rules: Vec::new(),
            with_fields: Vec::new(),
            written: Vec::new(),
        };
        for unit in batch.units() {
            writer.object(unit, &self.options);
            if writer.out.is_closed() {
                return false;
            }
        }
        if let Some((_, reader)) = writer.replace {
            reader.report();
        }
        false
    }
}

struct Writer<'a, 'out> {
    query: &'a Query,
    batch: &'a Batch,
    tests: &'a Fields,
    matcher: Matcher<'a>,
    replace: Option<(&'a Template, KeyReader<'a>)>,
    out: &'a mut Out<'out>,
    opening: String,
    known: HashMap<usize, Rule<'a>>,
    rules: Vec<usize>,
    /// The line's rules that have named groups, and the fields written for it so far.
    with_fields: Vec<usize>,
    written: Vec<&'a str>,
}

/// What is worked out once for a rule.
struct Rule<'a> {
    /// As JSON.
    name: String,
    /// The name of each field, and the same as a key with its colon.
    fields: Vec<(&'a str, String)>,
}

impl Writer<'_, '_> {
    fn object(&mut self, unit: Range<usize>, style: &Json) {
        let replaced = self.replaced(unit.clone());
        let mut row = self.batch.row_of(unit.clone());
        row.text = replaced.as_deref().unwrap_or(row.text);
        if self.out.has_parts() {
            self.out.begin_part(self.batch.time(unit.start));
        }
        self.out.push(self.opening.as_bytes());
        self.out.push_number(row.number);
        self.out.push(b",\"offset\":");
        self.out.push_number(row.offset);
        if let Some(stream) = self.batch.label(row.offset).and_then(|label| label.stream) {
            self.out.push(b",\"stream\":");
            push_string(self.out, stream.name().as_bytes());
        }
        if let (Some(timing), Some(time)) =
            (&self.query.structure.timing, self.batch.time(unit.start))
        {
            self.out.push(b",\"time\":");
            push_string(self.out, time::display(time, &timing.zone).as_bytes());
        }
        self.rules(unit.clone());
        if let Some(columns) = style.max_columns.filter(|&columns| !clip::fits(row.text, columns)) {
            let window =
                clip::window(row.text, self.first_match(unit.clone()).unwrap_or_default(), columns);
            // `Out` keeps its own failures.
            let _ = write!(
                self.out,
                ",\"length\":{},\"window\":[{},{}]",
                row.text.len(),
                window.start,
                window.end
            );
            row.text = &row.text[window];
        }
        if row.text.is_ascii() || str::from_utf8(row.text).is_ok() {
            self.out.push(b",\"text\":");
            push_string(self.out, row.text);
        } else {
            let _ = write!(self.out, ",\"base64\":\"{}\"", Base64Display::new(row.text, &STANDARD));
        }
        if style.spans {
            self.out.push(b",\"matches\":[");
            if !self.query.invert {
                self.matches(unit.clone());
            }
            self.out.push(b"]");
        }
        if !self.with_fields.is_empty() {
            self.fields(unit.clone());
        }
        if style.hits {
            self.hits(unit);
        }
        self.out.push(b"}\n");
    }

    /// A unit's text with the template in place of each match, if there is a template.
    #[inline]
    fn replaced(&mut self, unit: Range<usize>) -> Option<Vec<u8>> {
        let (template, reader) = self.replace.as_mut()?;
        let (query, batch) = (self.query, self.batch);
        let (mut text, mut expanded, mut groups) = (Vec::new(), Vec::new(), Vec::new());
        let mut copied = batch.lines()[unit.start].start;
        for index in unit.clone() {
            let (row, start) = (batch.row_of(index..index + 1), batch.lines()[index].start);
            let keyed = batch.read_keys(&row, reader);
            let line = Line { keys: reader.keys(keyed).0, ..batch.fields_of(&row) };
            self.matcher.each_union(&row, &mut groups, |found| {
                template.expand(query, &line, &found, &mut expanded);
                text.extend_from_slice(&batch.text()[copied..start + found.range.start]);
                text.extend_from_slice(&expanded);
                copied = start + found.range.end;
            });
        }
        text.extend_from_slice(&batch.text()[copied..batch.lines()[unit.end - 1].end]);
        Some(text)
    }

    fn rules(&mut self, unit: Range<usize>) {
        let (query, shows_groups) = (self.query, self.replace.is_none());
        self.with_fields.clear();
        self.out.push(b",\"rules\":[");
        self.batch.rules_of_unit(query, unit, &mut self.rules);
        for (position, &rule) in self.rules.iter().enumerate() {
            if position > 0 {
                self.out.push(b",");
            }
            let key = |name| (name, format!("{}:", serde_json::Value::from(name)));
            let known = self.known.entry(rule).or_insert_with(|| Rule {
                name: serde_json::Value::from(query.names.get(rule)).to_string(),
                fields: query.rules.field_names(rule).filter(|_| shows_groups).map(key).collect(),
            });
            self.out.push(known.name.as_bytes());
            self.with_fields.extend((!known.fields.is_empty()).then_some(rule));
        }
        self.out.push(b"]");
    }

    fn first_match(&mut self, unit: Range<usize>) -> Option<Range<usize>> {
        let (lines, mut first) = (&self.batch.lines()[unit], None);
        self.query.rules.find_in_lines(
            self.matcher.scratch(),
            self.batch.text(),
            lines,
            |_, found| {
                if first.is_none() && !found.is_empty() {
                    first = Some(found.start - lines[0].start..found.end - lines[0].start);
                }
            },
        );
        first
    }

    fn matches(&mut self, unit: Range<usize>) {
        let (lines, mut opening): (_, &[u8]) = (self.batch.lines(), b"[");
        for line in unit.clone() {
            let offset = lines[line].start - lines[unit.start].start;
            self.matcher.together(line, |found| {
                if !found.is_empty() {
                    self.out.push(std::mem::replace(&mut opening, b",["));
                    self.out.push_number((offset + found.start) as u64);
                    self.out.push(b",");
                    self.out.push_number((offset + found.end) as u64);
                    self.out.push(b"]");
                }
            });
        }
    }

    /// The named groups of each rule's first match. Where rules share a name, the first wins.
    fn fields(&mut self, unit: Range<usize>) {
        self.written.clear();
        self.out.push(b",\"fields\":{");
        for index in 0..self.with_fields.len() {
            self.first_match_of(self.with_fields[index], unit.clone(), |_, _| {});
        }
        self.out.push(b"}");
    }

    /// Each rule with the span and the named groups of its own first match.
    fn hits(&mut self, unit: Range<usize>) {
        self.out.push(b",\"hits\":[");
        let mut separator = "";
        for index in 0..self.rules.len() {
            let rule = self.rules[index];
            let name = self.known[&rule].name.clone();
            self.written.clear();
            let has_match = self.first_match_of(rule, unit.clone(), |out, span| {
                let Range { start, end } = span;
                let _ = write!(
                    out,
                    "{separator}{{\"rule\":{name},\"span\":[{start},{end}],\"fields\":{{"
                );
            });
            if has_match {
                self.out.push(b"}}");
                separator = ",";
            }
        }
        self.out.push(b"]");
    }

    /// Gives `begin` the span of a rule's first match in a unit that passes the tests, and then
    /// writes those of its named groups that other rules have not. False if there is none.
    fn first_match_of(
        &mut self,
        rule: usize,
        unit: Range<usize>,
        mut begin: impl FnMut(&mut Out, Range<usize>),
    ) -> bool {
        let Self { query, batch, tests, matcher, out, known, written, .. } = self;
        let of_other_rules = written.len();
        let has_rule =
            |&line: &usize| unit.len() == 1 || batch.rules(query, line).any(|own| own == rule);
        unit.clone().filter(has_rule).any(|line| {
            let row = batch.row_of(line..line + 1);
            let offset = batch.lines()[line].start - batch.lines()[unit.start].start;
            let mut is_found = false;
            query.rules.captures(matcher.scratch(), row.text, Some(rule), |captures| {
                let range = captures.range();
                let groups: Vec<_> =
                    tests.groups().iter().map(|group| group.find(captures)).collect();
                let found = Match { rule, range: range.clone(), groups: &groups };
                is_found = !tests.has_tests() || tests.admit(query, &batch.fields_of(&row), &found);
                if !is_found {
                    return true;
                }
                begin(out, offset + range.start..offset + range.end);
                for (name, key) in &known[&rule].fields {
                    if let Some(range) = captures.name(name)
                        && !written[..of_other_rules].contains(name)
                    {
                        if !written.is_empty() {
                            out.push(b",");
                        }
                        written.push(name);
                        out.push(key.as_bytes());
                        push_lossy(out, &row.text[range]);
                    }
                }
                false
            });
            is_found
        })
    }
}
