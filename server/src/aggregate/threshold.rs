//! Tells when a key has had enough lines within some time.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use foldhash::HashMap;

use super::tally::Size;
use super::{MOST_VALUES, Overflow};
use crate::query::{Counts, Limit};
use crate::time::Time;

/// The log's clock is taken from this many lines, so that one stray timestamp expires nothing.
const RECENT: usize = 64;
/// The times that are held before any is looked at for expiry.
const FIRST_SWEEP: usize = 4096;
/// The most times that a sweep keeps only because their key's last line has just arrived.
const MOST_SPARED: usize = 1 << 16;

#[derive(Default)]
struct Held {
    /// Those of a key's lines since it was last reported, in order.
    times: VecDeque<Time>,
    arrival: Option<Time>,
}

pub struct Threshold {
    limit: Limit,
    most_values: usize,
    times: HashMap<Box<[u8]>, Held>,
    /// When the lines that are being added arrived, if they are live. Senders' clocks differ, so
    /// a key that had a line lately is spared by the others' clock.
    pub arrival: Option<Time>,
    recent: VecDeque<Time>,
    /// It may be more than is held, until the next sweep.
    size: Size,
    /// The lines to come before the next sweep, which so costs a constant for each.
    until_sweep: usize,
    /// The lines that came after the times that they might be counted with had expired.
    pub late: u64,
    expired_to: Time,
}

impl Threshold {
    pub fn new(limit: Limit, counts: &Counts) -> Self {
        Self {
            limit,
            most_values: counts.max_values.unwrap_or(MOST_VALUES),
            times: HashMap::default(),
            arrival: None,
            recent: VecDeque::new(),
            size: Size::default(),
            until_sweep: FIRST_SWEEP,
            late: 0,
            expired_to: Time::MIN,
        }
    }

    /// Gives whether this line reaches the threshold. Lines may be somewhat out of order.
    pub fn add(&mut self, time: Time, key: &[u8]) -> Result<bool, Overflow> {
        let is_reached = self.count(time, key);
        self.expire().map(|()| is_reached)
    }

    /// As [`Self::add`], but in place of failing it forgets the half of the keys that are furthest
    /// from the threshold. The second value is how many it forgot.
    pub fn add_or_shed(&mut self, time: Time, key: &[u8]) -> (bool, usize) {
        let is_reached = self.count(time, key);
        if self.expire().is_ok() {
            return (is_reached, 0);
        }
        let mut all: Vec<_> = self.times.drain().collect();
        all.sort_unstable_by_key(|(_, held)| (held.times.len(), held.times.back().copied()));
        let shed = all.len().div_ceil(2);
        self.times.extend(all.drain(shed..));
        self.sweep();
        (is_reached, shed)
    }

    fn count(&mut self, time: Time, key: &[u8]) -> bool {
        let Limit { at_least, within } = self.limit;
        self.late += u64::from(time.saturating_sub(within) < self.expired_to);
        self.recent.truncate(RECENT - 1);
        self.recent.push_front(time);
        let is_reached = self.insert(time, key).is_some_and(|(times, at)| {
            let firsts = (at + 1).saturating_sub(at_least)
                ..(at + 1).min((times.len() + 1).saturating_sub(at_least));
            firsts.into_iter().any(|first| {
                times[first + at_least - 1].abs_diff(times[first]) <= within.unsigned_abs()
            })
        });
        if is_reached {
            self.forget(key);
        }
        is_reached
    }

    /// Gives the key's times, and the place of the new one among them.
    fn insert(&mut self, time: Time, key: &[u8]) -> Option<(&VecDeque<Time>, usize)> {
        if !self.times.contains_key(key) {
            self.size.keys += 1;
            self.size.bytes += key.len();
            self.times.insert(key.into(), Held::default());
        }
        self.size.bytes += size_of::<Time>();
        let Held { times, arrival } = self.times.get_mut(key)?;
        *arrival = self.arrival;
        let at = times.partition_point(|&other| other <= time);
        times.insert(at, time);
        Some((times, at))
    }

    /// Puts back a line that was held before a restart.
    pub fn hold(&mut self, time: Time, key: &[u8]) {
        self.insert(time, key);
    }

    /// Starts a key's count afresh.
    pub fn forget(&mut self, key: &[u8]) {
        self.size.keys -= usize::from(self.times.remove(key).is_some());
    }

    /// Each key with the times of its lines that may yet count.
    pub fn held(&self) -> impl Iterator<Item = (&[u8], &VecDeque<Time>)> {
        self.times.iter().map(|(key, held)| (&**key, &held.times))
    }

    /// At least as much as is held.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Sweeps if that is due, and fails if too much is left.
    fn expire(&mut self) -> Result<(), Overflow> {
        self.until_sweep -= 1;
        let overflow = self.overflow(self.size);
        if self.until_sweep == 0 || overflow.is_some() {
            self.sweep();
        }
        // With little room left, every line would start another sweep.
        let with_room = Size {
            keys: self.size.keys + self.size.keys / 8,
            bytes: self.size.bytes + self.size.bytes / 8,
        };
        overflow.and(self.overflow(with_room)).map_or(Ok(()), Err)
    }

    pub fn at_least(&self) -> usize {
        self.limit.at_least
    }

    fn overflow(&self, size: Size) -> Option<Overflow> {
        Overflow::of(size, self.most_values, Overflow::Values(self.most_values))
    }

    pub fn memory(&self) -> usize {
        self.size.memory()
    }

    /// The times that a line of about now could still be counted with.
    fn reach(&self) -> RangeInclusive<Time> {
        let ends = self
            .recent
            .iter()
            .fold((Time::MAX, Time::MIN), |ends, &time| (ends.0.min(time), ends.1.max(time)));
        let slack = self.limit.within.saturating_mul(2);
        ends.0.saturating_sub(slack)..=ends.1.saturating_add(slack)
    }

    fn sweep(&mut self) {
        let reach = self.reach();
        let (mut held, mut bytes) = (0, 0);
        let lately = self.arrival.map(|now| now.saturating_sub(self.limit.within));
        let mut may_spare = MOST_SPARED.min(self.most_values / 2);
        self.times.retain(|key, Held { times, arrival }| {
            let expired = || times.iter().filter(|time| !reach.contains(time));
            if lately.is_some_and(|lately| *arrival >= Some(lately))
                && let Some(left) = may_spare.checked_sub(expired().count())
            {
                may_spare = left;
            } else {
                let ends = expired().map(|time| time.saturating_add(1));
                self.expired_to = ends.fold(self.expired_to, Time::max).min(*reach.start());
                times.retain(|time| reach.contains(time));
            }
            held += times.len();
            bytes += if times.is_empty() { 0 } else { key.len() };
            !times.is_empty()
        });
        self.size = Size { keys: self.times.len(), bytes: bytes + held * size_of::<Time>() };
        self.until_sweep = held.max(FIRST_SWEEP);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_values_expire() {
        let mut threshold = Threshold::new(Limit { at_least: 2, within: 100 }, &Counts::default());
        for time in 0..100_000_i64 {
            assert!(!threshold.add(time, &time.to_le_bytes()).unwrap());
            assert!(threshold.times.len() <= FIRST_SWEEP + 300);
        }
        assert!(threshold.add(100_000, &99_900_i64.to_le_bytes()).unwrap());
    }

    #[test]
    fn another_senders_clock_expires_no_live_value() {
        let mut threshold = Threshold::new(Limit { at_least: 2, within: 100 }, &Counts::default());
        let keys = [(b"behind", -1_000_000), (b"before", 1_000_000)];
        for (pause, is_spared) in [(100, true), (101, false)] {
            threshold.arrival = Some(0);
            keys.iter().for_each(|&(key, time)| assert!(!threshold.add(time, key).unwrap()));
            threshold.arrival = Some(pause);
            for _ in 0..2 * FIRST_SWEEP {
                threshold.add(0, b"busy").unwrap();
            }
            for (key, time) in keys {
                assert_eq!(threshold.add(time + 1, key).unwrap(), is_spared);
            }
        }
    }

    #[test]
    fn a_backlog_is_not_spared_whole() {
        let mut threshold = Threshold::new(Limit { at_least: 2, within: 100 }, &Counts::default());
        threshold.arrival = Some(0);
        for time in 0..400_000_i64 {
            threshold.add(time, &time.to_le_bytes()).unwrap();
            assert!(threshold.times.len() <= 2 * (MOST_SPARED + 300));
        }
    }
}
