//! Numbers a source's events, and makes them durable before any reader sees them.
//!
//! Events are appended to segments. A checkpoint then names the length and checksum of each, with
//! the positions that they were read up to. What lies past a checkpoint was never shown to anyone,
//! and is overwritten, so events and positions always agree.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::Arc;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::events::{Events, Run};
use super::tables::{Edits, Tables};
use crate::daemon::StartError;
use crate::daemon::state::State;
use crate::input::follow::{Moves, Position, Positions};

/// Kept events are dropped in about this many steps.
const SEGMENTS: usize = 8;
/// A reader names the cursor before the one that it wants, and adding to one must not overflow.
const CURSORS: Range<u64> = 1..1 << 63;
/// A reader searches one run for its cursor.
const LONGEST_RUN: usize = 64 << 10;

/// What a source keeps besides its events.
#[derive(Default)]
pub struct Saved {
    /// The source as it was asked for.
    pub spec: Value,
    /// It is defined by the configuration file, and not by `spec`.
    pub is_configured: bool,
    pub positions: Positions,
    /// What a threshold remembers of each of its keys. No value is null.
    pub window: BTreeMap<String, Value>,
    pub selected: Selected,
}

/// With `max_count`, how many lines have been selected under each name.
pub type Selected = Vec<(Vec<u8>, u64)>;

/// A change to [`Saved`]. What it does not name stays, and none in a map removes the key.
#[derive(Default)]
pub struct Change {
    pub spec: Option<Value>,
    pub is_configured: Option<bool>,
    pub positions: Moves,
    pub window: BTreeMap<String, Option<Value>>,
    pub selected: Option<Selected>,
}

impl Change {
    pub fn replace_positions(&mut self, saved: &Saved, positions: Positions) {
        self.positions = saved.positions.keys().map(|&key| (key, None)).collect();
        self.positions.extend(positions.into_iter().map(|(key, position)| (key, Some(position))));
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Checkpoint {
    spec: Value,
    #[serde(default)]
    is_configured: bool,
    next: u64,
    segments: Vec<Segment>,
    #[serde(default)]
    tables: Tables,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    selected: Selected,
    /// Version 1 has all its positions here, and no tables.
    #[serde(default, skip_serializing)]
    positions: Vec<Position>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Segment {
    first: u64,
    length: usize,
    checksum: u32,
}

pub struct Journal {
    name: String,
    state: Option<Arc<State>>,
    limit: usize,
    checkpoint: Checkpoint,
    pub saved: Saved,
    pub events: Arc<Events>,
}

impl Journal {
    pub fn new(name: &str, state: Option<Arc<State>>, limit: usize) -> Self {
        // Cursors start at the clock's microseconds, so that one from an earlier source of this
        // name, or from a daemon that kept no state, is a gap and not some other event.
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(1, |since| since.as_micros() as u64);
        Self::at(Checkpoint { next: now, ..Checkpoint::default() }, name, state, limit)
    }

    fn at(checkpoint: Checkpoint, name: &str, state: Option<Arc<State>>, limit: usize) -> Self {
        let Checkpoint { ref spec, is_configured, next, .. } = checkpoint;
        let selected = checkpoint.selected.clone();
        let saved = Saved { spec: spec.clone(), is_configured, selected, ..Saved::default() };
        let events = Arc::new(Events::new(next, limit));
        Self { name: name.into(), state, limit, checkpoint, saved, events }
    }

    pub fn load(name: &str, state: &Arc<State>, limit: usize) -> Result<Self, StartError> {
        let (mut checkpoint, _): (Checkpoint, _) = state.sources.load(name)?;
        let saved_at = fs::metadata(state.sources.path(name)).ok().map(|file| file.mtime());
        for (key, mut position) in (0..).zip(std::mem::take(&mut checkpoint.positions)) {
            position.migrated_from = saved_at;
            checkpoint.tables.recent.positions.insert(key, Some(position));
        }
        let mut journal = Self::at(checkpoint, name, Some(Arc::clone(state)), limit);
        let Checkpoint { next, ref segments, ref tables, .. } = journal.checkpoint;
        tables.load(&state.events, name, &mut journal.saved)?;
        let disagrees =
            || StartError::damaged(&state.sources.path(name), "its cursors do not add up");
        if !CURSORS.contains(&next) {
            return Err(disagrees());
        }
        let ends = segments.iter().skip(1).map(|later| later.first).chain([next]);
        for (segment, end) in segments.iter().zip(ends) {
            let name = journal.file_name(segment);
            let text = &state.events.load_prefix(&name, segment.length, segment.checksum)?;
            let lines = bytecount::count(text, b'\n') as u64;
            let is_in_place = CURSORS.contains(&segment.first) && segment.first + lines == end;
            if !is_in_place || !text.ends_with(b"\n") {
                return Err(disagrees());
            }
            journal.events.publish(journal.runs(segment.first, text, |_, _, line| line));
        }
        Ok(journal)
    }

    fn file_name(&self, segment: &Segment) -> String {
        format!("{}.{}", self.name, segment.first)
    }

    pub fn file_names(&self) -> impl Iterator<Item = String> {
        let Checkpoint { segments, tables, .. } = &self.checkpoint;
        segments.iter().map(|segment| self.file_name(segment)).chain(tables.file_name(&self.name))
    }

    /// Cuts lines into runs. `open` may write a record's start, and gives the rest of it.
    fn runs(
        &self,
        first: u64,
        lines: &[u8],
        open: impl for<'a> Fn(&mut Vec<u8>, u64, &'a [u8]) -> &'a [u8],
    ) -> Vec<Run> {
        let longest = LONGEST_RUN.min(self.limit / SEGMENTS);
        let mut runs: Vec<Run> = Vec::new();
        for (cursor, line) in (first..).zip(lines.split_inclusive(|&byte| byte == b'\n')) {
            let mut run = (runs.pop_if(|run| run.text.len() < longest)).unwrap_or(Run {
                first: cursor,
                count: 0,
                text: Vec::new(),
            });
            let rest = open(&mut run.text, cursor, line);
            run.text.extend_from_slice(rest);
            run.count += 1;
            runs.push(run);
        }
        runs.iter_mut().for_each(|run| run.text.shrink_to_fit());
        runs
    }

    /// Adds records, which are JSON objects on lines, and makes a change along with them.
    /// If it fails, nothing has changed, and it may be tried again.
    pub fn commit(&mut self, records: &[u8], change: &Change) -> io::Result<()> {
        let runs = self.runs(self.checkpoint.next, records, |text, cursor, record| {
            // Writing to memory cannot fail.
            let _ = write!(text, "{{\"cursor\":{cursor},");
            &record[1..]
        });
        let mut checkpoint = self.checkpoint.clone();
        checkpoint.next += runs.iter().map(|run| run.count).sum::<u64>();
        checkpoint.spec = change.spec.clone().unwrap_or(checkpoint.spec);
        checkpoint.is_configured = change.is_configured.unwrap_or(checkpoint.is_configured);
        checkpoint.selected = change.selected.clone().unwrap_or(checkpoint.selected);
        let edits = Edits { positions: change.positions.clone(), window: change.window.clone() };
        if let Some(state) = &self.state {
            self.append(state, &runs, &mut checkpoint.segments)?;
            let mut kept: usize = checkpoint.segments.iter().map(|segment| segment.length).sum();
            let is_expired = |segment: &&Segment| {
                kept -= segment.length;
                kept >= self.limit
            };
            let expired = checkpoint.segments.iter().take_while(is_expired).count();
            let expired = checkpoint.segments.drain(..expired);
            let mut expired: Vec<_> = expired.map(|segment| self.file_name(&segment)).collect();
            checkpoint.tables.add(edits.clone(), &self.saved, &state.events, &self.name)?;
            let [old, new] =
                [&self.checkpoint, &checkpoint].map(|it| it.tables.file_name(&self.name));
            expired.extend(old.filter(|old| Some(old) != new.as_ref()));
            state.sources.save(&self.name, &checkpoint, b"")?;
            for name in expired {
                // One that stays is removed at the next start.
                let _ = fs::remove_file(state.events.path(&name));
            }
        }
        edits.apply_to(&mut self.saved);
        self.saved.spec = checkpoint.spec.clone();
        self.saved.is_configured = checkpoint.is_configured;
        self.saved.selected.clone_from(&checkpoint.selected);
        self.checkpoint = checkpoint;
        self.events.publish(runs);
        Ok(())
    }

    fn append(
        &self,
        state: &State,
        mut runs: &[Run],
        segments: &mut Vec<Segment>,
    ) -> io::Result<()> {
        let has_room = |segment: &Segment| segment.length <= self.limit / SEGMENTS;
        while let Some(Run { first, .. }) = runs.first() {
            let mut segment = (segments.pop_if(|segment| has_room(segment))).unwrap_or(Segment {
                first: *first,
                length: 0,
                checksum: 0,
            });
            let (path, is_new) =
                (state.events.path(&self.file_name(&segment)), segment.length == 0);
            let file = File::options().write(true).create(true).truncate(is_new).open(path)?;
            let mut checksum = crc32fast::Hasher::new_with_initial(segment.checksum);
            while has_room(&segment)
                && let Some(run) = runs.split_off_first()
            {
                file.write_all_at(&run.text, segment.length as u64)?;
                checksum.update(&run.text);
                segment.length += run.text.len();
            }
            file.sync_data()?;
            if is_new {
                state.events.sync()?;
            }
            segments.push(Segment { checksum: checksum.finalize(), ..segment });
        }
        Ok(())
    }

    /// Removes the source from the state.
    pub fn erase(&self) -> io::Result<()> {
        if let Some(state) = &self.state {
            state.sources.remove(&self.name)?;
            for name in self.file_names() {
                // One that stays is removed at the next start.
                let _ = fs::remove_file(state.events.path(&name));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_survive_any_edits_and_stay_small() {
        let folder = tempfile::tempdir().unwrap();
        let state = Arc::new(State::open(folder.path()).unwrap());
        let mut journal = Journal::new("a", Some(Arc::clone(&state)), 1000);
        let (mut random, mut model) = (fastrand::Rng::with_seed(1), BTreeMap::new());
        for round in 0..100_u64 {
            let mut change = Change::default();
            for _ in 0..random.usize(..30) {
                let (key, is_kept) = (random.u64(..100), random.u8(..4) > 0);
                let position = Position::new(vec![b'a', key as u8 + 100], (round, key));
                change.positions.insert(key, is_kept.then(|| position.clone()));
                change.window.insert(key.to_string(), is_kept.then(|| round.into()));
                model.insert(key, is_kept.then_some((position, Value::from(round))));
            }
            journal.commit(b"", &change).unwrap();
            let loaded = Journal::load("a", &state, 1000).unwrap();
            for Saved { positions, window, .. } in [&journal.saved, &loaded.saved] {
                for (key, expected) in &model {
                    let both = (positions.get(key).cloned(), window.get(&key.to_string()).cloned());
                    assert_eq!(both, expected.clone().unzip());
                }
            }
            if random.bool() {
                journal = loaded;
            }
        }
        let names = state.events.names().unwrap();
        assert_eq!(names, journal.file_names().collect::<Vec<_>>());
        let path = state.events.path(&names[0]);
        let text = fs::read_to_string(&path).unwrap();
        assert!(text.len() < 60_000, "{}", text.len());
        fs::write(path, text.replacen('0', "1", 1)).unwrap();
        assert!(
            Journal::load("a", &state, 1000).is_err_and(|it| it.to_string().contains("damaged"))
        );
    }

    #[test]
    fn large_edits_do_not_pile_up_among_many_small_entries() {
        let folder = tempfile::tempdir().unwrap();
        let state = Arc::new(State::open(folder.path()).unwrap());
        let mut journal = Journal::new("a", Some(Arc::clone(&state)), 1000);
        let small = (0..1000).map(|key| (key.to_string(), Some(0.into()))).collect();
        let large = BTreeMap::from([("large".into(), Some("x".repeat(10_000).into()))]);
        for window in std::iter::once(small).chain(std::iter::repeat_n(large, 20)) {
            journal.commit(b"", &Change { window, ..Change::default() }).unwrap();
        }
        let table = state.events.path(&journal.file_names().next().unwrap());
        assert!(fs::metadata(table).unwrap().len() < 60_000);
    }

    #[test]
    fn cursors_that_do_not_add_up_are_damage() {
        let folder = tempfile::tempdir().unwrap();
        let state = Arc::new(State::open(folder.path()).unwrap());
        let load = |segments: &[(u64, &str)], next| {
            let plant = |&(first, text): &(u64, &str)| {
                fs::write(state.events.path(&format!("a.{first}")), text).unwrap();
                Segment { first, length: text.len(), checksum: crc32fast::hash(text.as_bytes()) }
            };
            let segments = segments.iter().map(plant).collect();
            let checkpoint = Checkpoint { next, segments, ..Checkpoint::default() };
            state.sources.save("a", &checkpoint, b"").unwrap();
            Journal::load("a", &state, 1000).map(|journal| journal.events.bounds())
        };
        assert_eq!(load(&[(5, "{}\n{}\n"), (7, "{}\n")], 8).unwrap(), (5, 8));
        for (segments, next) in [
            (&[][..], 0),
            (&[], u64::MAX),
            (&[(4, "{}\n{}\n"), (7, "{}\n")], 8),
            (&[(5, "{}\n{}\n"), (4, "{}\n")], 5),
            (&[(7, "{}\n")], 7),
            (&[(7, "{}\n{")], 8),
            (&[(u64::MAX, "{}\n")], 8),
        ] {
            assert!(
                load(segments, next).unwrap_err().to_string().contains("do not add up"),
                "{segments:?}"
            );
        }
    }
}
