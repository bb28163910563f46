//! A source's threshold, and how it is saved.
//!
//! Each commit adds one entry to the saved window: the lines that it counted and the keys that it
//! started afresh. When the entries outweigh what is held, one entry of that replaces them all.
//! So the writes are in proportion to the lines, however large the window is.

use std::collections::BTreeMap;
use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::aggregate::{Tally, Threshold};
use crate::input::Input;
use crate::print::{Spool, TableStyle};
use crate::query::{Counts, Limit};
use crate::scan::{Receiver, Summary};
use crate::time::{self, Time};

/// The entry that says what was counted. The others have rising numbers for names.
const SUBJECT: &str = "subject";
/// What an entry takes besides its bytes, and how far the entries may outweigh twice what is held.
const ENTRY_COST: usize = 64;
const SLACK: usize = 64 << 10;

type Saved = BTreeMap<String, Value>;
/// None removes an entry.
type Edits = BTreeMap<String, Option<Value>>;

pub struct Window {
    threshold: Threshold,
    subject: Value,
    /// The alerts, and the entry, that the next commit saves.
    pub alerts: Vec<u8>,
    unsaved: Vec<u8>,
    next_entry: u64,
    /// The cost of the saved entries. None if they do not lead up to what is held.
    logged: Option<usize>,
}

impl Window {
    /// Goes on from `saved`, if that counted the same fields of the same input.
    pub fn restore(limit: Limit, counts: &Counts, input: &[u8], saved: &Saved) -> Self {
        let subject = json!({"input": String::from_utf8_lossy(input), "fields": counts.fields});
        let mut threshold = Threshold::new(limit, counts);
        threshold.arrival = Some(time::now());
        let mut entries = saved.iter().filter(|(name, _)| *name != SUBJECT);
        let last = entries.clone().next_back().and_then(|(name, _)| name.parse::<u64>().ok());
        let replay = |cost: usize, (_, entry): (_, &Value)| {
            let entry = STANDARD.decode(entry.as_str()?).ok()?;
            replay(&entry, &mut threshold).map(|()| cost + entry.len() + ENTRY_COST)
        };
        let logged = (saved.get(SUBJECT) == Some(&subject)).then(|| entries.try_fold(0, replay));
        let (alerts, unsaved) = Default::default();
        let next_entry = last.map_or(0, |last| last.wrapping_add(1));
        Self { threshold, subject, alerts, unsaved, next_entry, logged: logged.flatten() }
    }

    /// Counts the lines that were put by, in order of time. Says so if some count for nothing.
    pub fn count(&mut self, lines: Spool, style: &TableStyle) -> Option<String> {
        self.threshold.arrival = Some(time::now());
        let mut counting = Counting { window: self, style, shed: 0 };
        match (lines.replay(&mut counting), counting.shed) {
            (Err(error), _) => Some(crate::sys::cause(&error)),
            (Ok(()), 0) => None,
            (Ok(()), shed) => Some(format!(
                "the window is full, so the {shed} values with the fewest lines were forgotten; see max_values"
            )),
        }
    }

    /// Whether the saved entries are its own.
    pub fn is_saved(&self) -> bool {
        self.logged.is_some()
    }

    /// The lines that came too far out of order to be counted with all their neighbours.
    pub fn late(&self) -> u64 {
        self.threshold.late
    }

    /// What brings `saved` up to date. Once that is committed, call [`Self::settle`].
    pub fn edits(&self, saved: &Saved) -> Edits {
        let mut edits = Edits::new();
        let mut whole = Vec::new();
        if self.is_rewritten() {
            edits.extend(saved.keys().map(|name| (name.clone(), None)));
            edits.insert(SUBJECT.into(), Some(self.subject.clone()));
            for (key, times) in self.threshold.held() {
                push_step(&mut whole, key, times.iter());
            }
        }
        let entry = if self.is_rewritten() { &whole } else { &self.unsaved };
        if !entry.is_empty() {
            edits.insert(format!("{:020}", self.next_entry), Some(STANDARD.encode(entry).into()));
        }
        edits
    }

    pub fn settle(&mut self) {
        self.logged = Some(match self.logged {
            Some(logged) if !self.is_rewritten() => logged + self.unsaved_cost(),
            _ => self.held_cost(),
        });
        self.next_entry = self.next_entry.wrapping_add(1);
        (self.alerts, self.unsaved) = Default::default();
    }

    fn is_rewritten(&self) -> bool {
        self.logged.is_none_or(|logged| logged + self.unsaved_cost() > 2 * self.held_cost() + SLACK)
    }

    fn unsaved_cost(&self) -> usize {
        if self.unsaved.is_empty() { 0 } else { self.unsaved.len() + ENTRY_COST }
    }

    fn held_cost(&self) -> usize {
        let size = self.threshold.size();
        size.bytes + size.keys * 2 * size_of::<u32>()
    }
}

/// What makes a saved window one of `input`, whose lines go on from those that it has counted.
pub fn moved_to(input: &str, saved: &Saved) -> Edits {
    let subject = saved.get(SUBJECT).map(|it| json!({"input": input, "fields": it["fields"]}));
    subject.map(|subject| (SUBJECT.into(), Some(subject))).into_iter().collect()
}

/// A step is a key and some times, each after its length. With no times, the key starts afresh.
fn push_step<'a>(entry: &mut Vec<u8>, key: &[u8], times: impl ExactSizeIterator<Item = &'a Time>) {
    // The threshold's cap on bytes keeps both lengths in range.
    entry.extend((key.len() as u32).to_le_bytes());
    entry.extend_from_slice(key);
    entry.extend((times.len() as u32).to_le_bytes());
    entry.extend(times.flat_map(|time| time.to_le_bytes()));
}

/// None if the entry is cut short.
fn replay(mut entry: &[u8], threshold: &mut Threshold) -> Option<()> {
    fn take<'a>(entry: &mut &'a [u8], unit: usize) -> Option<&'a [u8]> {
        let (len, rest) = entry.split_first_chunk()?;
        *entry = rest;
        entry.split_off(..(u32::from_le_bytes(*len) as usize).checked_mul(unit)?)
    }
    while !entry.is_empty() {
        let key = take(&mut entry, 1)?;
        let (times, _) = take(&mut entry, size_of::<Time>())?.as_chunks();
        if times.is_empty() {
            threshold.forget(key);
        }
        times.iter().for_each(|&time| threshold.hold(Time::from_le_bytes(time), key));
    }
    Some(())
}

/// Takes each line's time and key from a spool.
struct Counting<'a> {
    window: &'a mut Window,
    style: &'a TableStyle<'a>,
    /// The values that were forgotten for want of room.
    shed: usize,
}

impl Receiver for Counting<'_> {
    fn write_part(&mut self, time: Option<Time>, key: &[u8]) -> io::Result<()> {
        let Window { threshold, alerts, unsaved, logged, .. } = self.window;
        let time = time.unwrap_or_else(time::now);
        let (is_reached, forgotten) = threshold.add_or_shed(time, key);
        push_step(unsaved, key, (!is_reached).then_some(&time).into_iter());
        if forgotten > 0 {
            (self.shed, *logged) = (self.shed + forgotten, None);
        }
        if is_reached {
            let tally = Tally { count: threshold.at_least() as u64, summary: None };
            self.style.row(alerts, Some(time), key, &tally)?;
        }
        Ok(())
    }

    fn begin_lines(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn overlong_line(&mut self, _: &Input, _: u64) -> io::Result<()> {
        Ok(())
    }

    fn warning(&mut self, _: &Input, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn end_input(&mut self, _: &Input, _: &Summary) -> io::Result<()> {
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::{Output, Question};
    use crate::sys::Target;

    /// Gives the alerts, the bytes written, and the most that were ever saved.
    fn run(lines: &[(Time, u32)], restarts: bool) -> (Vec<u8>, usize, usize) {
        let limit = Limit { at_least: 3, within: 1000 };
        let counts = || Counts { fields: vec!["k".into()], json: true, ..Counts::default() };
        let output = Output::Threshold { limit, counts: counts() };
        let question = Question { output, ..Question::default() };
        let style = TableStyle::new(&question, Target::Other, b'\n').unwrap();
        let (mut saved, mut alerts, mut written, mut most) = (Saved::new(), Vec::new(), 0, 0);
        let mut window = Window::restore(limit, &counts(), b"in", &saved);
        let size = |entry: &Value| entry.as_str().map_or(0, str::len);
        for (turn, batch) in lines.chunks(50).enumerate() {
            let mut spool = Spool::new();
            spool.begin_run();
            for (time, key) in batch {
                spool.put_by(Some(*time), key.to_string().as_bytes()).unwrap();
            }
            assert_eq!(window.count(spool, &style), None);
            for (name, entry) in window.edits(&saved) {
                written += entry.as_ref().map_or(0, size);
                match entry {
                    Some(entry) => saved.insert(name, entry),
                    None => saved.remove(&name),
                };
            }
            alerts.extend_from_slice(&window.alerts);
            window.settle();
            most = most.max(saved.values().map(size).sum());
            if restarts && turn % 97 == 0 {
                window = Window::restore(limit, &counts(), b"in", &saved);
            }
        }
        (alerts, written, most)
    }

    #[test]
    fn restarts_change_no_alert_and_the_saved_window_stays_small() {
        let mut random = fastrand::Rng::with_seed(1);
        let lines: Vec<_> = (0..100_000).map(|time| (time, random.u32(..1500))).collect();
        let (expected, ..) = run(&lines, false);
        assert!(bytecount::count(&expected, b'\n') > 1000);
        let (alerts, written, most) = run(&lines, true);
        assert!(alerts == expected);
        assert!(written < 60 * lines.len(), "{written}");
        assert!(most < 1 << 20, "{most}");
    }
}
