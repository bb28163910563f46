//! Writes an aggregator's rows as text or JSON.

use std::io::{self, Write};

use jiff::tz::TimeZone;

use super::bars;
use crate::aggregate::{Rows, Table, Tally, key};
use crate::escape::write_escaped;
use crate::query::{Counts, Mode, Number, Question};
use crate::sys::Target;
use crate::time::{self, Steps, Time};

const STATISTICS: [&str; 6] = ["min", "p50", "p95", "p99", "max", "sum"];

pub struct TableStyle<'a> {
    question: &'a Question,
    counts: &'a Counts,
    zone: TimeZone,
    is_terminal: bool,
    /// What ends a row of text.
    pub terminator: u8,
    /// A timeline's bars are coloured.
    pub has_colour: bool,
}

/// Whether the question's timeline, if it has one, is drawn as bars.
pub fn draws_bars(question: &Question, target: Target) -> bool {
    let is_plain =
        question.output.counts().is_some_and(|counts| !counts.json && counts.summarize.is_none());
    is_plain && target == Target::Terminal && !matches!(question.mode, Mode::Follow)
}

impl<'a> TableStyle<'a> {
    /// None if the question's output is no table.
    pub fn new(question: &'a Question, target: Target, terminator: u8) -> Option<Self> {
        let counts = question.output.counts()?;
        let zone = if question.output.needs_times() { question.time.zone() } else { TimeZone::UTC };
        Some(Self {
            question,
            counts,
            zone,
            is_terminal: target == Target::Terminal,
            terminator,
            has_colour: false,
        })
    }

    /// Names the columns of a summary, on a terminal.
    pub fn heading(&self, out: &mut impl Write) -> io::Result<()> {
        if !self.is_terminal || self.counts.json || self.counts.summarize.is_none() {
            return Ok(());
        }
        let time = self.question.output.needs_times().then_some("time\t\t\t");
        let names = time
            .into_iter()
            .chain(["count"])
            .chain(STATISTICS)
            .chain(self.counts.fields.iter().map(|name| &**name));
        writeln!(out, "{}", names.collect::<Vec<_>>().join("\t"))
    }

    /// Bars fit in `width` columns.
    pub fn write(&self, out: &mut impl Write, table: &Table, width: usize) -> io::Result<()> {
        let Some(len) = table.step else {
            return self.rows(out, None, &table.timeless);
        };
        if self.is_terminal && draws_bars(self.question, Target::Terminal) {
            let steps = Steps { len, zone: &self.zone };
            return bars::draw(out, table, steps, self.counts, width, self.has_colour);
        }
        for &(start, ref rows) in &table.steps {
            if rows.is_empty() && self.counts.fields.is_empty() {
                self.row(out, Some(start), b"", &Tally::default())?;
            }
            self.rows(out, Some(start), rows)?;
        }
        Ok(())
    }

    fn rows(&self, out: &mut impl Write, time: Option<Time>, rows: &Rows) -> io::Result<()> {
        let mut shown = rows.iter().take(self.counts.top.unwrap_or(usize::MAX));
        shown.try_for_each(|(key, tally)| self.row(out, time, key, tally))
    }

    pub fn row(
        &self,
        out: &mut impl Write,
        time: Option<Time>,
        key: &[u8],
        tally: &Tally,
    ) -> io::Result<()> {
        let time = time.map(|time| time::display(time, &self.zone));
        let names = &self.counts.fields;
        let values = names.iter().zip(key::values(key, names.len()));
        let statistics = self.counts.summarize.as_ref().map(|_| statistics(tally));
        if self.counts.json {
            return object(out, time, tally.count, statistics, values);
        }
        if let Some(time) = time {
            write!(out, "{time}\t")?;
        }
        out.write_all(itoa::Buffer::new().format(tally.count).as_bytes())?;
        for statistic in statistics.into_iter().flatten() {
            write!(out, "\t{}", statistic.map_or("-".into(), String::from))?;
        }
        for (column, (_, value)) in values.enumerate() {
            out.write_all(b"\t")?;
            self.cell(out, value, column + 1 == names.len())?;
        }
        out.write_all(&[if names.is_empty() { b'\n' } else { self.terminator }])
    }

    /// A value must end neither its row nor its column early.
    fn cell(&self, out: &mut impl Write, value: &[u8], is_last: bool) -> io::Result<()> {
        let escape = |byte: u8| match byte {
            b'\t' if !is_last => Some(r"\t"),
            b'\n' if self.terminator == b'\n' => Some(r"\n"),
            b'\r' if self.terminator == b'\n' => Some(r"\r"),
            0 if self.terminator == 0 => Some(r"\0"),
            _ => None,
        };
        for part in value.split_inclusive(|&byte| escape(byte).is_some()) {
            let escape = part.last().copied().and_then(escape);
            let text = &part[..part.len() - usize::from(escape.is_some())];
            if self.is_terminal && !self.question.is_grep() {
                write_escaped(out, text, true)?;
            } else {
                out.write_all(text)?;
            }
            out.write_all(escape.unwrap_or_default().as_bytes())?;
        }
        Ok(())
    }
}

/// A step with no numbers has none.
fn statistics(tally: &Tally) -> [Option<Number>; 6] {
    let Some(summary) = &tally.summary else { return [None; 6] };
    let [p50, p95, p99] = summary.percentiles([50, 95, 99]);
    [summary.least, p50, p95, p99, summary.greatest, summary.sum()].map(Some)
}

fn object<'a>(
    out: &mut impl Write,
    time: Option<String>,
    count: u64,
    statistics: Option<[Option<Number>; 6]>,
    values: impl Iterator<Item = (&'a String, &'a [u8])>,
) -> io::Result<()> {
    match time {
        Some(time) => write!(out, "{{\"time\":\"{time}\",\"count\":{count}")?,
        None => write!(out, "{{\"count\":{count}")?,
    }
    for (name, statistic) in STATISTICS.iter().zip(statistics.into_iter().flatten()) {
        write!(out, ",\"{name}\":{}", statistic.map_or("null".into(), String::from))?;
    }
    let mut has_fields = false;
    for (name, value) in values {
        out.write_all(if has_fields { b"," } else { b",\"fields\":{" })?;
        has_fields = true;
        serde_json::to_writer(&mut *out, name)?;
        out.write_all(b":")?;
        serde_json::to_writer(&mut *out, &String::from_utf8_lossy(value))?;
    }
    out.write_all(if has_fields { b"}}\n" } else { b"}\n" })
}
