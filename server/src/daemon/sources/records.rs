//! Gathers what a source's scans give, until it is committed.

use std::borrow::Cow;
use std::io::{self, Write};

use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::json;

use crate::daemon::log::log;
use crate::escape::escaped;
use crate::input::follow::Following;
use crate::input::{Error, Input};
use crate::print::Spool;
use crate::scan::{Client, Ending, Receiver, Summary};
use crate::time::{self, Time};

/// An event of this size is kept, however low the limit on them is.
const ALWAYS_KEPT: usize = 64 << 10;

pub struct Records {
    /// Events, each a JSON object on a line.
    pub lines: Vec<u8>,
    /// The times and keys of the lines that a threshold has yet to count, if there are any.
    pub counted: Option<Spool>,
    has_threshold: bool,
    max_line: usize,
    zone: TimeZone,
}

impl Records {
    pub fn new(following: &Following, has_threshold: bool) -> Self {
        let max_line = following.reading.max_line;
        Self { lines: Vec::new(), counted: None, has_threshold, max_line, zone: zone(following) }
    }

    /// Text that was not scanned is an event too, so that no match is lost silently.
    pub fn skipped(&mut self, name: &[u8], offset: u64, reason: &str) {
        self.lines.truncate(memchr::memrchr(b'\n', &self.lines).map_or(0, |at| at + 1));
        let skipped =
            json!({"path": String::from_utf8_lossy(name), "offset": offset, "reason": reason});
        push_skipped(&mut self.lines, &now(&self.zone), &skipped);
    }
}

fn zone(following: &Following) -> TimeZone {
    following.structure.timing.as_ref().map_or(TimeZone::UTC, |timing| timing.zone.clone())
}

fn now(zone: &TimeZone) -> String {
    time::display(time::now(), zone)
}

fn push_skipped(events: &mut Vec<u8>, time: &str, skipped: &serde_json::Value) {
    events.extend(format!("{{\"time\":\"{time}\",\"skipped\":{skipped}}}\n").bytes());
}

/// Adds the event for lines that a threshold did not count in full.
pub fn push_uncounted(events: &mut Vec<u8>, following: &Following, reason: &str) {
    push_skipped(events, &now(&zone(following)), &json!({"reason": reason}));
}

/// The events, with `skipped` in place of each that would push all others out of `limit` bytes.
pub fn fitting(events: &[u8], limit: usize) -> Cow<'_, [u8]> {
    #[derive(Default, Deserialize)]
    struct Place {
        time: String,
        path: Option<String>,
        offset: Option<u64>,
    }
    let each = || events.split_inclusive(|&byte| byte == b'\n');
    let fits = |event: &[u8]| event.len() <= limit.max(ALWAYS_KEPT);
    if fits(events) || each().all(fits) {
        return events.into();
    }
    let mut kept = Vec::new();
    for event in each() {
        if fits(event) {
            kept.extend_from_slice(event);
            continue;
        }
        let Place { time, path, offset } = serde_json::from_slice(event).unwrap_or_default();
        let len = event.len();
        let reason =
            format!("its event of {len} bytes is larger than --keep-events, {limit} bytes");
        push_skipped(&mut kept, &time, &json!({"path": path, "offset": offset, "reason": reason}));
    }
    kept.into()
}

impl Client for Records {
    fn receiver(&mut self) -> &mut dyn Receiver {
        self
    }
}

impl Receiver for Records {
    fn begin_lines(&mut self) -> io::Result<()> {
        if self.has_threshold {
            // The scanner bounds it, and a file could fail where there is no way to try again.
            self.counted.get_or_insert_with(|| Spool::with_memory(usize::MAX)).begin_run();
        }
        Ok(())
    }

    fn write(&mut self, formatted: &[u8]) -> io::Result<()> {
        self.lines.write_all(formatted)
    }

    fn write_part(&mut self, time: Option<Time>, part: &[u8]) -> io::Result<()> {
        match &mut self.counted {
            Some(counted) => counted.put_by(time, part),
            None => self.write(part),
        }
    }

    fn overlong_line(&mut self, input: &Input, offset: u64) -> io::Result<()> {
        let reason = format!("the line is longer than --max-line, {} bytes", self.max_line);
        self.skipped(&input.name, offset, &reason);
        Ok(())
    }

    fn warning(&mut self, input: &Input, message: &str) -> io::Result<()> {
        log(format_args!("{}: warning: {message}", escaped(&input.name)));
        Ok(())
    }

    fn end_input(&mut self, input: &Input, summary: &Summary) -> io::Result<()> {
        if let Ending::Failed(Error::Undated(cause)) = &summary.ending {
            self.skipped(&input.name, summary.bytes, &cause.to_string());
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
