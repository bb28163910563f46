//! A made-up log, and the events and alerts that it must give, worked out with none of arden's code.

use std::collections::{HashMap, VecDeque};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use serde_json::Value;

pub const RULE: &str = r"failed Failed password for \w+ from (?<ip>[\d.]+)";
pub const AT_LEAST: usize = 5;
pub const WITHIN_SECONDS: i64 = 60;
/// The log's own clock, in milliseconds.
const FIRST_TIME: i64 = 1_735_689_600_000;
const BETWEEN_LINES: i64 = 50;
/// Failures come from so many addresses at a time, which slowly give way to others.
const ADDRESSES: u32 = 250;

/// What tells one event from every other.
#[derive(Debug, PartialEq)]
struct Event {
    time: Timestamp,
    address: String,
    /// The line, or an alert's count.
    content: Value,
}

/// The events of one source.
pub struct Expected {
    pub source: &'static str,
    content_key: &'static str,
    undelivered: VecDeque<Event>,
    pub delivered: u64,
    pub cursor: u64,
}

pub struct Reference {
    random: fastrand::Rng,
    lines: i64,
    /// The times of each address's recent failures since its last alert.
    failures: HashMap<String, VecDeque<i64>>,
    pub matches: Expected,
    pub alerts: Expected,
}

impl Reference {
    pub fn new() -> Self {
        Self {
            random: fastrand::Rng::with_seed(1),
            lines: 0,
            failures: HashMap::new(),
            matches: Expected::new("matches", "text"),
            alerts: Expected::new("alerts", "count"),
        }
    }

    /// The log's next line, with its line end.
    pub fn next_line(&mut self) -> Result<String> {
        self.lines += 1;
        let now = FIRST_TIME + self.lines * BETWEEN_LINES;
        let host = (self.lines / 100) as u32 + self.random.u32(..ADDRESSES);
        let address = std::net::Ipv4Addr::from(10 << 24 | host & 0xff_ffff).to_string();
        let (time, is_failure) = (Timestamp::from_millisecond(now)?, self.random.bool());
        let verb = if is_failure { "Failed" } else { "Accepted" };
        let line =
            format!("{time:.3} gate sshd: {verb} password for u{} from {address}", self.lines);
        if is_failure {
            let event = |content| Event { time, address: address.clone(), content };
            self.matches.undelivered.push_back(event(line.as_str().into()));
            let recent = self.failures.entry(address.clone()).or_default();
            recent.retain(|&earlier| now - earlier <= 1000 * WITHIN_SECONDS);
            recent.push_back(now);
            if recent.len() == AT_LEAST {
                recent.clear();
                self.alerts.undelivered.push_back(event(AT_LEAST.into()));
            }
        }
        Ok(line + "\n")
    }
}

impl Expected {
    fn new(source: &'static str, content_key: &'static str) -> Self {
        Self { source, content_key, undelivered: VecDeque::new(), delivered: 0, cursor: 0 }
    }

    pub fn undelivered(&self) -> usize {
        self.undelivered.len()
    }

    /// Fails unless the record is the very next event.
    pub fn take(&mut self, record: &Value) -> Result<()> {
        let read = || {
            let time = record["time"].as_str()?.parse().ok()?;
            let address = record["fields"]["ip"].as_str()?.into();
            Some(Event { time, address, content: record[self.content_key].clone() })
        };
        let (source, wanted) = (self.source, self.undelivered.pop_front());
        let is_right = wanted.is_some() && read() == wanted;
        ensure!(is_right, "the source {source} gave {record}, where the reference has {wanted:?}");
        let cursor = record["cursor"].as_u64().context("an event has no cursor")?;
        let follows = self.delivered == 0 || cursor == self.cursor + 1;
        ensure!(follows, "the source {source} gave {record} after the cursor {}", self.cursor);
        (self.cursor, self.delivered) = (cursor, self.delivered + 1);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_lost_a_repeated_and_a_changed_event_are_noticed() {
        let is_taken = |order: &[usize], change: fn(&mut Value)| {
            let mut reference = Reference::new();
            let lines: Vec<_> = (0..30).map(|_| reference.next_line().unwrap()).collect();
            let failures: Vec<_> = lines.iter().filter(|line| line.contains("Failed")).collect();
            order.iter().zip(7..).all(|(&index, cursor)| {
                let text = failures[index].trim_end();
                let (time, ip) = (text.split(' ').next(), text.split(' ').next_back());
                let mut event =
                    json!({"cursor": cursor, "time": time, "text": text, "fields": {"ip": ip}});
                change(&mut event);
                reference.matches.take(&event).is_ok()
            })
        };
        assert!(is_taken(&[0, 1, 2], |_| {}));
        assert!(!is_taken(&[0, 2], |_| {}) && !is_taken(&[0, 1, 1], |_| {}));
        assert!(!is_taken(&[0], |event| event["fields"]["ip"] = "10.9.9.9".into()));
        assert!(!is_taken(&[0, 1], |event| event["cursor"] = 7.into()));
    }
}
