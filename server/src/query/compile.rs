//! Turns a question and its compiled rules into the query that a scan runs.

use arden_engine::{LineEnd, Options, Regex, Syntax};

use super::output::{Kind, Output};
use super::question::Records;
use super::{
    Binary, Condition, Context, Counts, Decoding, Error, Goal, Mode, Part, Query, Question,
    Reading, RecordStart, Rules, Structure, Unpacking,
};
use crate::sys::{Charset, Target};
use crate::time::Timing;

impl Question {
    /// The query, for output that goes to `target`. It reads and prints nothing.
    pub fn query(
        &self,
        rules: Rules,
        conditions: Vec<Condition>,
        timing: Option<Timing>,
        target: Target,
    ) -> Result<Query, Error> {
        let goal = self.goal(target);
        let part = match self.mode {
            Mode::Range { start, end, first_line } => {
                Some(Part { start, end, lines_before: first_line.map(|first| first.get() - 1) })
            }
            _ => None,
        };
        Ok(Query {
            rules: rules.set,
            names: rules.names,
            conditions,
            invert: self.selection.invert,
            has_tests: !self.selection.tests.is_empty(),
            reports_figures: self.run.stats,
            goal,
            max_count: self.selection.max_count,
            context: if goal == Goal::Lines { self.context() } else { Context::default() },
            window: timing.as_ref().and_then(|timing| timing.window),
            is_sorted: self.time.sorted,
            part,
            structure: Structure { timing, records: self.record_start()?, skip_to: None },
            count_all_lines: self.run.stats || self.run.counts_lines,
            reading: self.reading(target),
        })
    }

    pub fn engine_options(&self) -> Options {
        let mut options = self.matching.engine.clone();
        let syntax = if self.is_grep() { Syntax::Basic } else { Syntax::Default };
        options.syntax = self.matching.syntax.unwrap_or(syntax);
        options.line_end = Some(self.line_end());
        options.unicode = self.is_utf8();
        options.utf8 = options.unicode;
        options.invalid_as_char = !self.is_grep();
        options
    }

    pub fn is_utf8(&self) -> bool {
        self.as_grep.is_none_or(|locale| locale.charset == Charset::Utf8)
    }

    fn line_end(&self) -> LineEnd {
        if self.matching.null_data {
            LineEnd::Nul
        } else if self.matching.keep_cr || self.is_grep() {
            LineEnd::Lf
        } else {
            LineEnd::CrLf
        }
    }

    pub fn binary(&self) -> Binary {
        // Hiding binary data would cut these short.
        let needs_all = self.output.is(Kind::Passthru)
            || self.output.is(Kind::MatchCount)
            || self.output.counts().is_some_and(Counts::has_fields)
            || matches!(self.mode, Mode::Range { .. });
        let default = if self.is_grep() && !needs_all { Binary::Hide } else { Binary::Text };
        self.input.binary.unwrap_or(default)
    }

    pub fn goal(&self, target: Target) -> Goal {
        // grep reads no further than it must for the exit status if its output is thrown away.
        let is_discarded =
            self.is_grep() && target == Target::Null && self.selection.max_count.is_none();
        match self.output {
            _ if self.run.quiet => Goal::AnyAtAll,
            _ if is_discarded => Goal::AnyInEach,
            Output::Names(_) => Goal::AnyInEach,
            Output::Count => Goal::Count,
            _ => Goal::Lines,
        }
    }

    fn context(&self) -> Context {
        match &self.output {
            Output::Passthru { .. } => Context::ALL,
            Output::Lines(lines) => Context {
                before: lines.before.or(lines.context).unwrap_or(0),
                after: lines.after.or(lines.context).unwrap_or(0),
            },
            _ => Context::default(),
        }
    }

    pub fn reading(&self, target: Target) -> Reading {
        // Reading its own output could go on for ever, unless at most one line is printed.
        let may_feed_itself = self.goal(target) == Goal::Lines
            && (self.output.is(Kind::Passthru)
                || self.selection.max_count.is_none_or(|count| count > 1));
        let decoding = if self.is_grep() { Decoding::Raw } else { Decoding::Detect(None) };
        let keeps_packed =
            self.input.keeps_packed || self.is_grep() || matches!(self.mode, Mode::Range { .. });
        Reading {
            line_end: self.line_end(),
            binary: self.binary(),
            decoding: self.input.decoding.unwrap_or(decoding),
            decompress: !self.is_grep(),
            unpacking: if keeps_packed { Unpacking::Off } else { Unpacking::On },
            unwraps: self.input.unwraps,
            strips_ansi: self.input.strips_ansi,
            threads: self.run.threads,
            max_line: self.input.max_line.unwrap_or(Reading::MAX_LINE),
            block_size: self.input.block_size.unwrap_or(Reading::BLOCK_SIZE),
            output_file: match target {
                Target::File { device, inode } if may_feed_itself => Some((device, inode)),
                _ => None,
            },
        }
    }

    fn record_start(&self) -> Result<Option<RecordStart>, Error> {
        let pattern = match &self.input.records {
            None => return Ok(None),
            Some(Records::Timestamp) => return Ok(Some(RecordStart::Timestamp)),
            Some(Records::Pattern(pattern)) => pattern,
        };
        let mut options = self.engine_options();
        (options.whole_word, options.whole_line, options.ignore_case, options.smart_case) =
            Default::default();
        // `-F` is about what is searched for, and a fixed string could not say "at the start".
        if options.syntax == Syntax::Fixed {
            options.syntax = Syntax::Default;
        }
        let pattern = Regex::with_options(pattern, &options).map_err(Error::RecordStart)?;
        Ok(Some(RecordStart::Pattern(pattern)))
    }
}

impl Query {
    /// For output that numbers no lines: what precedes a range or a sorted window is not read.
    pub fn skip_earlier_lines(&mut self) {
        if let Some(part) = &mut self.part {
            part.lines_before = Some(0);
        }
        if self.is_sorted && self.context.before == 0 {
            self.structure.skip_to = self.window.and_then(|window| window.since);
        }
    }
}
