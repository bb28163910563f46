//! Receives a scan's results: prints them, reports trouble, and keeps the totals.

use std::io::{self, SeekFrom, Write};
use std::mem;

use super::Status;
use super::progress::Progress;
use super::setup::Setup;
use super::stdout::Stdout;
use crate::escape::escaped;
use crate::input::{Error, Input};
use crate::print::{HeldHeading, Text};
use crate::query::{Binary, Goal, Kind, Listing, Output, Question};
use crate::scan::{Ending, Receiver, Summary};

#[derive(Default)]
pub struct Totals {
    pub inputs: u64,
    pub bytes: u64,
    pub lines: u64,
    pub selected: u64,
    pub has_failed: bool,
    /// The lines of broken JSON, if keys were read.
    pub broken: Option<u64>,
    /// The links inside folders that were not followed.
    pub skipped_links: usize,
    /// The archives among the operands that `--include` left out.
    pub skipped_archives: usize,
}

impl Totals {
    pub fn status(&self, question: &Question) -> Status {
        match (self.selected > 0 || question.output.is(Kind::Passthru), self.has_failed) {
            (true, _) if question.run.quiet => Status::Success,
            (_, true) => Status::Trouble,
            (true, false) => Status::Success,
            (false, false) => Status::NothingSelected,
        }
    }

    pub fn figures(&self) -> String {
        let Self { inputs, bytes, lines, selected, .. } = self;
        let broken =
            self.broken.map(|lines| format!("lines of broken JSON: {lines}\n")).unwrap_or_default();
        format!(
            "inputs: {inputs}\nbytes: {bytes}\nlines: {lines}\nselected lines: {selected}\n{broken}"
        )
    }
}

pub struct Report<'a> {
    setup: &'a Setup<'a>,
    question: &'a Question,
    style: &'a Text,
    progress: &'a Progress,
    stdout: Stdout,
    /// An earlier input had lines, so a separator precedes the next input's.
    has_had_lines: bool,
    heading: Option<HeldHeading>,
    has_hinted: bool,
    /// For `--count-matches`, those of the current input so far.
    matches: u64,
    pub totals: Totals,
}

impl<'a> Report<'a> {
    pub fn new(setup: &'a Setup, style: &'a Text, progress: &'a Progress) -> Self {
        Self {
            setup,
            question: setup.question,
            style,
            progress,
            stdout: Stdout::new(setup),
            has_had_lines: false,
            heading: None,
            has_hinted: false,
            matches: 0,
            totals: Totals::default(),
        }
    }

    fn print(&mut self, text: &[u8]) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.progress.around_output(|| self.stdout.write_all(text))
    }

    fn part_inputs(&mut self) -> io::Result<()> {
        if mem::replace(&mut self.has_had_lines, true) {
            self.print(&self.style.between_inputs())
        } else {
            Ok(())
        }
    }

    /// Says something about an input, after the output that came before it.
    fn notice(&mut self, input: &Input, message: &str) -> io::Result<()> {
        self.stdout.flush()?;
        let name = match str::from_utf8(&input.name) {
            Ok(name) if self.question.is_grep() => name.to_owned(),
            _ => escaped(&input.name),
        };
        self.progress
            .around_message(|| self.setup.program.complain(format_args!("{name}: {message}")));
        Ok(())
    }

    fn warn(&mut self, input: &Input, message: &str) -> io::Result<()> {
        if self.question.run.no_messages { Ok(()) } else { self.notice(input, message) }
    }

    pub fn skipped_line(&mut self, input: &Input, offset: u64, limit: usize) -> io::Result<()> {
        self.totals.has_failed = true;
        let what = if self.question.input.records.is_some() { "record" } else { "line" };
        self.warn(
            input,
            &format!(
                "skipped the {what} at offset {offset}: it is longer than --max-line, {limit} bytes"
            ),
        )
    }

    fn report_trouble(&mut self, input: &Input, summary: &Summary) -> io::Result<()> {
        if self.question.matching.null_data
            && summary.facts.is_some_and(|facts| facts.compressed)
            && !mem::replace(&mut self.has_hinted, true)
        {
            self.warn(
                input,
                "hint: -z makes NUL the line end; compressed input is read without it",
            )?;
        }
        if summary.withheld && self.question.binary() == Binary::Hide {
            self.notice(input, "binary file matches")?;
        }
        match &summary.ending {
            Ending::Complete | Ending::Early => Ok(()),
            Ending::Failed(_) if crate::sys::is_interrupted() => Ok(()),
            Ending::Failed(Error::Changed) if self.question.is_grep() => Ok(()),
            Ending::Failed(Error::Undated(cause)) if input.in_folder => {
                self.warn(input, &format!("warning: skipped: {cause}"))
            }
            Ending::Failed(error) => {
                self.totals.has_failed |= !matches!(error, Error::Loop);
                self.warn(input, &error.to_string())
            }
        }
    }

    /// Leaves standard input where the next program to read it expects: after the last selected
    /// line if `-m` stopped the scan, and otherwise at its end.
    fn settle_stdin(&self, summary: &Summary) {
        let Some(facts) = summary
            .facts
            .filter(|_| !self.question.run.quiet && !self.question.output.is(Kind::Names))
        else {
            return;
        };
        // Where it cannot be moved or read, grep leaves it as it is too.
        let _ = match (facts.size, summary.resume_at) {
            (Some(_), Some(offset)) => seek_stdin(SeekFrom::Start(facts.start + offset)),
            (Some(_), None) => seek_stdin(SeekFrom::End(0)),
            // A writer that is cut off would fail, though nothing asked for an early end.
            (None, None)
                if matches!(summary.ending, Ending::Early)
                    && self.question.selection.max_count.is_none() =>
            {
                io::copy(&mut crate::sys::Blocking(io::stdin()), &mut io::sink())
            }
            // Threads decode a compressed file without moving its position.
            (None, None) if matches!(summary.ending, Ending::Complete) => {
                seek_stdin(SeekFrom::End(0))
            }
            (None, _) => Ok(0),
        };
    }
}

fn seek_stdin(to: SeekFrom) -> io::Result<u64> {
    use std::os::fd::AsFd;
    io::Seek::seek(&mut std::fs::File::from(io::stdin().as_fd().try_clone_to_owned()?), to)
}

impl Receiver for Report<'_> {
    fn begin_lines(&mut self) -> io::Result<()> {
        self.heading = self.style.heading.then(HeldHeading::default);
        if self.heading.is_some() { Ok(()) } else { self.part_inputs() }
    }

    fn write(&mut self, formatted: &[u8]) -> io::Result<()> {
        if self.question.output.is(Kind::MatchCount) {
            // Its format gives one byte for each match.
            self.matches += formatted.len() as u64;
            return Ok(());
        }
        let Some(mut heading) = self.heading.take() else { return self.print(formatted) };
        if let Some(text) = heading.push(formatted) {
            return self.part_inputs().and_then(|()| self.print(text));
        }
        self.heading = Some(heading);
        Ok(())
    }

    fn overlong_line(&mut self, input: &Input, offset: u64) -> io::Result<()> {
        self.skipped_line(input, offset, self.question.reading(self.setup.target).max_line)
    }

    fn warning(&mut self, input: &Input, message: &str) -> io::Result<()> {
        self.warn(input, &format!("warning: {message}"))
    }

    fn end_input(&mut self, input: &Input, summary: &Summary) -> io::Result<()> {
        let matches = mem::take(&mut self.matches);
        self.report_trouble(input, summary)?;
        if summary.facts.is_none() || matches!(summary.ending, Ending::Failed(Error::Undated(_))) {
            return Ok(());
        }
        self.has_had_lines |= summary.withheld;
        self.totals.inputs += 1;
        self.totals.bytes += summary.bytes;
        self.totals.lines += summary.lines;
        self.totals.selected += summary.selected;
        let listing = if summary.selected > 0 { Listing::WithMatch } else { Listing::WithoutMatch };
        if self.question.goal(self.setup.target) == Goal::Count {
            self.print(&self.style.count_line(input, summary.selected))?;
        } else if matches > 0 && summary.selected > 0 {
            self.print(&self.style.count_line(input, matches))?;
        } else if matches!(self.question.output, Output::Names(wanted) if wanted == listing)
            && !self.question.run.quiet
        {
            self.print(&self.style.name_line(&input.name))?;
        }
        if input.is_stdin() {
            self.flush()?;
            self.settle_stdin(summary);
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stdout.flush()
    }
}
