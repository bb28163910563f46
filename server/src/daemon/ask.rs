//! Turns a request's options into a scan of a set.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use arden_engine::Scratch;

use super::sets::Set;
use crate::aggregate::Collector;
use crate::fields::{Group, SharedDoubts};
use crate::http::{Code, HttpError};
use crate::input::{Listed, Supply};
use crate::print::{Colours, Names, Prepared, Text};
use crate::query::{Error, Loader, Options, Query, Question};
use crate::scan::{Batch, Format, Needs, Out, Task};
use crate::sys::{self, Target};
use crate::time::Warning;

/// What `arden --connect` says of the place where its output goes.
#[derive(Default)]
pub struct Screen {
    is_terminal: bool,
    /// The input's name goes before its lines.
    is_named: bool,
    /// The value of `GREP_COLORS`, if the output is coloured.
    colours: Option<String>,
    match_colour: String,
    /// A `--time-format` fits one of the client's inputs.
    may_detect: bool,
}

pub struct Asked {
    pub question: Question,
    pub target: Target,
    pub task: Arc<Task>,
    pub collector: Option<Arc<Collector>>,
    pub doubts: Arc<SharedDoubts>,
    pub warnings: Vec<Warning>,
}

impl Screen {
    /// Gives whether the option is one of a screen's.
    pub fn add(&mut self, name: &str, value: Option<&[u8]>) -> bool {
        let text = || String::from_utf8_lossy(value.unwrap_or_default()).into_owned();
        match name {
            "terminal" => self.is_terminal = true,
            "may_detect" => self.may_detect = true,
            "named" => self.is_named = true,
            "grep_colors" => self.colours = Some(text()),
            "grep_color" => self.match_colour = text(),
            _ => return false,
        }
        true
    }

    fn target(&self) -> Target {
        if self.is_terminal { Target::Terminal } else { Target::Other }
    }

    fn style(&self, question: &Question) -> Text {
        let names = if self.is_named { Names::All } else { Names::None };
        let parse =
            |entries| Colours::parse(entries, &self.match_colour, question.selection.invert);
        Text::new(
            question,
            self.target(),
            names,
            self.colours.as_deref().map(parse).unwrap_or_default(),
        )
    }
}

impl Set {
    /// A time that is not given in full is completed from `file`.
    pub fn ask(
        self: &Arc<Self>,
        options: &Options,
        screen: &Screen,
        max_line: usize,
        file: Option<&File>,
    ) -> Result<Asked, HttpError> {
        self.ask_through(options, screen, max_line, file, |_, _, format| Ok(format))
    }

    /// As [`Self::ask`], with whatever `wrap` makes of the format.
    pub fn ask_through(
        self: &Arc<Self>,
        options: &Options,
        screen: &Screen,
        max_line: usize,
        file: Option<&File>,
        wrap: impl FnOnce(&Question, &Query, Box<dyn Format>) -> Result<Box<dyn Format>, HttpError>,
    ) -> Result<Asked, HttpError> {
        let target = screen.target();
        let mut question = options.for_scan(&self.options, max_line)?;
        question.time.may_detect = screen.may_detect;
        let mut warnings = Vec::new();
        let query = self.query(&question, target, file, &mut warnings)?;
        let Prepared { query, filter, format, collector, doubts } =
            Prepared::new(&question, query, screen.style(&question), target)
                .map_err(|error| Code::BAD_OPTION.error(error.to_string()))?;
        let format = wrap(&question, &query, format)?;
        let format = Box::new(CountingHits { format, set: Arc::clone(self) });
        Ok(Asked {
            doubts,
            warnings,
            question,
            target,
            task: Arc::new(Task::new(query, filter, format, Arc::clone(&self.caches))),
            collector,
        })
    }

    fn query(
        &self,
        question: &Question,
        target: Target,
        file: Option<&File>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Query, Error> {
        const NAME: &[u8] = b"the file";
        let mut loader = Loader::new(question)?;
        let conditions = loader.conditions()?;
        if let Some(bad) = loader.errors.into_iter().next() {
            return Err(Error::Condition(bad.into()));
        }
        let list = || {
            let copy = file.map(File::try_clone).transpose();
            let copy = copy.map_err(|error| Error::file(NAME, sys::cause(&error)))?;
            Ok(copy.map(|file| Supply::File(file).named(NAME.into())).into_iter())
        };
        let timing =
            question.timing(&Listed { list, reading: question.reading(target) }, warnings)?;
        question.query(self.rules.clone(), conditions, timing, target)
    }
}

impl From<Error> for HttpError {
    fn from(error: Error) -> Self {
        Code::BAD_OPTION.error(error.to_string())
    }
}

/// Counts each rule's lines, wherever a format has them worked out anyway.
struct CountingHits {
    format: Box<dyn Format>,
    set: Arc<Set>,
}

impl Format for CountingHits {
    fn needs(&self) -> Needs {
        self.format.needs()
    }

    fn groups(&self) -> &[Group] {
        self.format.groups()
    }

    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool {
        let withheld = self.format.format(query, batch, scratch, out);
        // A batch whose output did not fit comes again.
        if self.needs().rules && !out.is_closed() {
            let mut rules = batch.all_rules(query).peekable();
            while let Some(rule) = rules.next() {
                let more = std::iter::from_fn(|| rules.next_if_eq(&rule)).count();
                self.set.hits[rule].fetch_add(1 + more as u64, Ordering::Relaxed);
            }
        }
        withheld
    }
}
