//! Turns a scan's results into a streamed response.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::value::to_raw_value;

use super::scan::Refusal;
use crate::aggregate::{Overflow, Table, Tally, key};
use crate::daemon::Connection;
use crate::daemon::ask::Asked;
use crate::escape::escaped;
use crate::http::{Code, Ended, HttpError, NDJSON, PRINTED, Record, Request, Use, Value};
use crate::input::Input;
use crate::print::{Alerts, TableStyle};
use crate::scan::{Client, Ending, Meter, Receiver, Summary};
use crate::sys;
use crate::time::Time;

/// The width that bars are drawn in for a client that does not draw them itself.
const BARS_WIDTH: usize = 80;
const MOST_WARNINGS: usize = 100;

pub struct Reply<'a> {
    connection: &'a mut Connection,
    asked: &'a Asked,
    is_printed: bool,
    /// The client adds rows up and prints them itself.
    wants_rows: bool,
    /// Present if the question has a threshold, which the client does not apply itself.
    alerts: Option<Alerts<'a>>,
    is_unwanted: Arc<AtomicBool>,
    refusal: Refusal,
    /// How many lines were too long, and the offset of the first.
    skipped: Option<(u64, u64)>,
    /// Those that the last record will carry.
    warnings: Vec<String>,
    /// Once the last record has been made, whether it was `done`.
    has_succeeded: Option<bool>,
}

impl<'a> Reply<'a> {
    pub fn begin(
        connection: &'a mut Connection,
        request: &Request,
        asked: &'a Asked,
        is_unwanted: Arc<AtomicBool>,
        refusal: Refusal,
    ) -> Self {
        let is_printed = request.wants_printed();
        let wants_rows = is_printed && request.wants_rows();
        let style =
            TableStyle::new(&asked.question, asked.target, asked.task.query.reading.terminator());
        connection.outbox.is_duplex = is_printed;
        connection.outbox.begin_stream(if is_printed { PRINTED } else { NDJSON });
        Self {
            connection,
            asked,
            is_printed,
            wants_rows,
            alerts: style
                .filter(|_| !wants_rows)
                .and_then(|style| Alerts::new(&asked.question, style)),
            is_unwanted,
            refusal,
            skipped: None,
            warnings: asked.warnings.iter().map(ToString::to_string).collect(),
            has_succeeded: None,
        }
    }

    /// Ends a response that the scan broke off. Gives whether the scan succeeded.
    pub fn settle(mut self, outcome: io::Result<()>) -> bool {
        if let Err(error) = outcome {
            self.connection.outbox.closes = true;
            if self.has_succeeded.is_none() {
                let limit = self.connection.outbox.overflow.take();
                let limit = limit.or_else(|| self.refusal.get().copied().map(Into::into));
                let collector = self.asked.collector.as_ref().filter(|it| it.is_over());
                let limit = limit.or_else(|| collector?.finish().err().map(too_large));
                let limit = limit.or_else(|| self.alerts.as_ref()?.overflow.map(too_large));
                self.fail(&limit.unwrap_or_else(|| Code::SCAN_FAILED.error(sys::cause(&error))));
            }
        }
        self.has_succeeded == Some(true)
    }

    fn fail(&mut self, error: &HttpError) {
        self.has_succeeded = Some(false);
        self.connection.outbox.fail_stream(error);
    }

    fn send(&mut self, record: &Record) -> io::Result<()> {
        if self.is_printed { self.connection.outbox.chunk(&record.line()) } else { Ok(()) }
    }

    fn send_table(&mut self, table: &Table) -> io::Result<()> {
        let Asked { question, target, task, .. } = self.asked;
        let terminator = task.query.reading.terminator();
        if let Some(style) =
            TableStyle::new(question, *target, terminator).filter(|_| !self.wants_rows)
        {
            let mut text = Vec::new();
            style.write(&mut text, table, BARS_WIDTH)?;
            return self.write(&text);
        }
        self.send(&Record::Table { step: table.step, terminator })?;
        let steps = table.steps.iter().map(|(start, rows)| (Some(*start), rows));
        for (time, rows) in steps.chain([(None, &table.timeless)]) {
            rows.iter().try_for_each(|(key, tally)| self.send_row(time, key, tally))?;
        }
        Ok(())
    }

    fn send_row(&mut self, time: Option<Time>, key: &[u8], tally: &Tally) -> io::Result<()> {
        let columns = self.asked.question.output.counts().map_or(0, |counts| counts.fields.len());
        let values = key::values(key, columns).map(Value::from).collect();
        let summary = tally.summary.as_ref().map(to_raw_value).transpose()?;
        self.send(&Record::Row { time, values, count: tally.count, summary })
    }

    fn send_doubts(&mut self, input: &Input) -> io::Result<()> {
        let doubts = std::mem::take(&mut *self.asked.doubts.lock());
        if self.wants_rows {
            return self.send(&Record::Doubts(to_raw_value(&doubts)?));
        }
        let late = self.alerts.as_ref().and_then(Alerts::warning);
        doubts.warnings().chain(late).try_for_each(|warning| self.warning(input, &warning))
    }
}

fn too_large(overflow: Overflow) -> HttpError {
    Code::TOO_LARGE.error(format!("{}: {overflow}", overflow.flag().replace('-', "_")))
}

impl Receiver for Reply<'_> {
    fn begin_lines(&mut self) -> io::Result<()> {
        if self.wants_rows && self.asked.question.output.counts().is_some() {
            self.send(&Record::Table {
                step: None,
                terminator: self.asked.task.query.reading.terminator(),
            })?;
        }
        self.send(&Record::Begin {})
    }

    fn write(&mut self, formatted: &[u8]) -> io::Result<()> {
        if formatted.is_empty() {
            return Ok(());
        }
        self.send(&Record::Printed(formatted.len()))?;
        self.connection.outbox.chunk(formatted)
    }

    /// The daemon merges nothing, so a part is a threshold's event.
    fn write_part(&mut self, time: Option<Time>, key: &[u8]) -> io::Result<()> {
        let Some(alerts) = &mut self.alerts else {
            return self.send_row(time, key, &Tally { count: 1, summary: None });
        };
        let row = alerts.row(time, key)?;
        self.write(&row)
    }

    fn overlong_line(&mut self, _: &Input, offset: u64) -> io::Result<()> {
        self.skipped.get_or_insert((0, offset)).0 += 1;
        self.send(&Record::Skipped { offset, limit: self.asked.task.query.reading.max_line })
    }

    fn warning(&mut self, _: &Input, message: &str) -> io::Result<()> {
        // The first clients know no such record, and take no rows either.
        if self.wants_rows {
            return self.send(&Record::Warning(message.into()));
        }
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(message.into());
        }
        Ok(())
    }

    fn end_input(&mut self, input: &Input, summary: &Summary) -> io::Result<()> {
        let &Summary { lines, bytes, selected: matched, withheld, resume_at, .. } = summary;
        self.connection.daemon.metrics.scanned_bytes.fetch_add(bytes, Relaxed);
        self.send_doubts(input)?;
        match self.asked.collector.as_ref().map(|collector| collector.finish()) {
            Some(Ok(table)) => self.send_table(&table)?,
            Some(Err(overflow)) => self.fail(&too_large(overflow)),
            None => {}
        }
        let failure = match &summary.ending {
            _ if self.has_succeeded.is_some() => return Ok(()),
            Ending::Complete | Ending::Early => None,
            Ending::Failed(error) => Some(error.to_string()),
        };
        self.has_succeeded = Some(failure.is_none() && self.skipped.is_none());
        if self.is_printed {
            let facts = summary.facts.unwrap_or_default();
            let (size, start, compressed) = (facts.size, facts.start, facts.compressed);
            let ended = Ended {
                lines,
                bytes,
                matched,
                withheld,
                resume_at,
                size,
                start,
                compressed,
                failure,
            };
            self.connection.outbox.end_stream(&Record::Ended(ended).line());
        } else if let Some(cause) = failure {
            let code = if self.refusal.get().is_some() { Code::TOO_LARGE } else { Code::BAD_INPUT };
            self.fail(&code.error(format!("{}: {cause}", escaped(&input.name))));
        } else if let Some((count, offset)) = self.skipped {
            let limit = self.asked.task.query.reading.max_line;
            let message = format!(
                "lines longer than --max-line, {limit} bytes, were skipped: {count}, the first at offset {offset}"
            );
            self.fail(&Code::LINE_TOO_LONG.error(message));
        } else {
            let mut done = Vec::with_capacity(96);
            write!(done, "{{\"done\":{{\"lines\":{lines},\"bytes\":{bytes},\"matched\":{matched}")?;
            if !self.warnings.is_empty() {
                write!(done, ",\"warnings\":{}", serde_json::json!(self.warnings))?;
            }
            done.extend(b"}}\n");
            self.connection.outbox.end_stream(&done);
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.connection.outbox.flush()
    }
}

impl Client for Reply<'_> {
    fn receiver(&mut self) -> &mut dyn Receiver {
        self
    }

    fn tend(&mut self) -> io::Result<bool> {
        let counts = match &self.asked.collector {
            Some(collector) if collector.is_over() => return Err(io::ErrorKind::OutOfMemory.into()),
            Some(collector) => collector.memory(),
            None => self.alerts.as_ref().map_or(0, Alerts::memory),
        };
        // The automata of `and` and `not` are this request's own, and grow as its tables do.
        let conditions = self.asked.task.query.conditions.iter();
        let counts = counts + conditions.map(|it| it.rules.set.memory_usage()).sum::<usize>();
        // Other threads go on counting, so waiting for room would only need more of it.
        if let Err(no_room) = self.connection.account.reserve(Use::Counts, counts, false) {
            self.refusal.get_or_init(|| no_room);
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        self.flush()?;
        self.connection.outbox.tend()
    }

    fn stop_input(&mut self) {
        self.is_unwanted.store(true, Relaxed);
    }

    fn meter(&self) -> Option<Meter> {
        let account = Arc::clone(&self.connection.account);
        Some(Box::new(move |bytes| {
            account.hold(Use::Scan, bytes);
            account.is_over_limit()
        }))
    }
}
