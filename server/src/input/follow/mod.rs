//! Follows files through rotation, and gives their new lines in chunks.
//!
//! A file is known by its inode and its first bytes, not by its name. So one rule covers a rename,
//! `copytruncate`, compression and rotations that nobody saw: a file that turns up beside a
//! followed name carries on from the position whose bytes it has, or else is read from its start.
//!
//! [`watches`] says what has changed, [`listing`] looks at those paths, [`identify`] matches the
//! files there with positions, helped by [`copies`], and [`tracked`] reads those that are ready.

mod chunk;
mod copies;
mod files;
mod identify;
mod listing;
mod names;
mod pieces;
mod pool;
mod position;
mod probe;
mod pushed;
mod strays;
mod tracked;
mod watches;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::io;
use std::time::{Duration, Instant};

pub use chunk::Chunk;
use files::Files;
use identify::AtStart;
use listing::Listing;
pub use listing::Wanted;
pub use position::Position;
use position::{FileId, Version};
pub use pushed::Pushed;
use tracked::Step;

use super::{Buffer, Error};
use crate::query::{Reading, Structure};

/// How often what cannot be watched is looked at, and what has failed is tried again.
const POLL: Duration = Duration::from_secs(1);
/// How long a renamed file is read after it last grew, unless something else is asked for.
pub const ROTATION_WAIT: Duration = Duration::from_secs(30);
/// The positions of files that are gone are kept in case a copy turns up: this many, or two for
/// each followed file if that is more.
const MOST_ORPHANS: usize = 256;

#[derive(Clone)]
pub struct Following {
    pub reading: Reading,
    pub structure: Structure,
    /// It is also how long the rest of a container's message is waited for.
    pub rotation_wait: Duration,
    /// Matches are replaced, so a piece of a message must not be shown by itself.
    pub withholds_pieces: bool,
}

/// Each file's position, by a key that stays the same through rotations and restarts.
pub type Positions = BTreeMap<u64, Position>;
/// The positions that have changed, with none for one that has been dropped.
pub type Moves = BTreeMap<u64, Option<Position>>;

/// Where following starts.
pub enum Start {
    Beginning,
    End,
    Saved(Positions),
}

pub struct Follower<'a> {
    following: Following,
    listing: Listing<'a>,
    files: Files,
    /// The files that may have something to give, each with whether it is current. What is left in
    /// a rotated file was written before anything in its successor, so those come first.
    ready: BTreeSet<(bool, u64)>,
    /// The current file that is asked first, so that a busy one cannot starve the others.
    turn: u64,
    /// When files are to be read though they have not changed.
    alarms: BTreeSet<(Instant, u64)>,
    /// Files that are to be identified again: at once, and after a failure.
    unsettled: HashSet<FileId>,
    failed: Option<(Instant, HashSet<FileId>)>,
    /// Files that are not worth another look until they change.
    damaged: HashMap<FileId, Version>,
    /// What is wrong with each path, so that it is said once.
    troubles: HashMap<Vec<u8>, String>,
    unreported: Vec<(Vec<u8>, Error)>,
    lost: Vec<Position>,
    buffer: Buffer,
}

impl<'a> Follower<'a> {
    pub fn new(wanted: Wanted<'a>, following: Following, start: Start) -> Self {
        let (mut saved, is_fresh, skips_to_end) = match start {
            Start::Beginning => (Positions::new(), true, false),
            Start::End => (Positions::new(), true, true),
            Start::Saved(saved) => (saved, false, false),
        };
        let migrated_from = saved.values_mut().filter_map(|it| it.migrated_from.take()).max();
        let is_open = |it: &Position| it.file.is_some() && it.finished.is_none();
        let open: Vec<_> = saved.iter().filter(|it| is_open(it.1)).map(|it| *it.0).collect();
        let mut follower = Self {
            following,
            listing: Listing::new(wanted),
            files: Files::new(saved),
            ready: BTreeSet::new(),
            turn: 0,
            alarms: BTreeSet::new(),
            unsettled: HashSet::new(),
            failed: None,
            damaged: HashMap::new(),
            troubles: HashMap::new(),
            unreported: Vec::new(),
            lost: Vec::new(),
            buffer: Buffer::default(),
        };
        follower.catch_up(&AtStart { is_fresh, skips_to_end, migrated_from });
        follower.seek_strays(&open);
        follower
    }

    /// Where each file stands after the chunks that have been given.
    pub fn positions(&self) -> Positions {
        self.files.iter().map(|(key, tracked)| (key, tracked.position.clone())).collect()
    }

    pub fn has_moved(&self) -> bool {
        self.files.has_moved()
    }

    /// The changes to the positions since this was last asked, or since the start.
    pub fn take_moves(&mut self) -> Moves {
        self.files.take_moves()
    }

    /// How many wanted files there are now, readable or not.
    pub fn matched(&self) -> usize {
        self.listing.matched
    }

    /// Those of them that cannot be read, each with its cause.
    pub fn unreadable(&self) -> impl Iterator<Item = (&[u8], &str)> + Clone {
        let troubles = self.troubles.iter().map(|(path, cause)| (&**path, &**cause));
        troubles.filter(|(path, _)| self.listing.has_wanted(path))
    }

    /// Paths that cannot be read, each with its cause. They are tried again all the same.
    pub fn take_troubles(&mut self) -> Vec<(Vec<u8>, Error)> {
        std::mem::take(&mut self.unreported)
    }

    /// The saved positions whose files were nowhere to be found, with whatever they had gained.
    pub fn take_lost(&mut self) -> Vec<Position> {
        std::mem::take(&mut self.lost)
    }

    /// Whether a chunk with this key may still come.
    pub fn knows(&self, key: u64) -> bool {
        self.files.get(key).is_some()
    }

    /// After [`Self::next_chunk`] gave none, parks the thread until it may give one, or for
    /// `patience`. Unparking the thread ends the wait.
    pub fn wait(&self, patience: Duration) {
        let alarms = [self.alarms.first().map(|it| it.0), self.failed.as_ref().map(|it| it.0)];
        let due = alarms.into_iter().flatten().fold(self.listing.due, Instant::min);
        self.listing.watches.wait(patience.min(due.saturating_duration_since(Instant::now())));
    }

    /// The next lines, or none if no file has grown.
    pub fn next_chunk(&mut self) -> Option<Chunk> {
        self.catch_up(&AtStart::default());
        loop {
            if !self.unsettled.is_empty() {
                self.catch_up(&AtStart::default());
            }
            let first = *self.ready.first()?;
            let in_turn = self.ready.range((true, self.turn)..).next().filter(|_| first.0);
            let (is_current, key) = in_turn.copied().unwrap_or(first);
            self.ready.remove(&(is_current, key));
            if is_current {
                self.turn = key.wrapping_add(1);
            }
            match self.read(key) {
                Ok(None) => {}
                Ok(chunk) => return chunk,
                Err(error) => {
                    let position = &self.files[key].position;
                    self.fail(position.file, position.name.clone(), error);
                }
            }
        }
    }

    /// Takes in what has changed on the disk, and what time has made due.
    fn catch_up(&mut self, at_start: &AtStart) {
        let (now, mut touched) = (Instant::now(), std::mem::take(&mut self.unsettled));
        touched.extend(self.failed.take_if(|(due, _)| *due <= now).into_iter().flat_map(|it| it.1));
        let mut due = self.listing.update(&self.files, &mut touched);
        while self.alarms.first().is_some_and(|&(at, _)| at <= now) {
            due.extend(self.alarms.pop_first().map(|(_, key)| key));
        }
        if !touched.is_empty() {
            self.identify(&touched, at_start);
        }
        due.into_iter().for_each(|key| self.set_ready(key));
    }

    fn set_ready(&mut self, key: u64) {
        if let Some(tracked) = self.files.get(key) {
            self.ready.insert((tracked.is_current, key));
        }
    }

    fn read(&mut self, key: u64) -> io::Result<Option<Chunk>> {
        let Some(tracked) = self.files.get(key).filter(|tracked| tracked.is_active()) else {
            return Ok(None);
        };
        let is_first = tracked.position.is_unread();
        let file = self.text_of(key)?;
        self.files[key].keep_open(&file);
        let step = match self.inherit(key, &file)? {
            true if self.following.reading.unwraps => self.step_by_messages(key, &file)?,
            true => self.files[key].step(&file, key, &self.following, &mut self.buffer, false)?,
            false => Step::Idle(self.files[key].next_pause()),
        };
        let tracked = &mut self.files[key];
        if tracked.is_current && matches!(step, Step::Moved(_)) {
            self.troubles.remove(&tracked.position.name);
        }
        if is_first || matches!(step, Step::Idle(_)) {
            self.unsettled.extend(tracked.awaited_by.drain());
        }
        match step {
            Step::Idle(alarm) => {
                if let Some(before) = std::mem::replace(&mut tracked.alarm, alarm) {
                    self.alarms.remove(&(before, key));
                }
                self.alarms.extend(alarm.map(|at| (at, key)));
                let is_drained = !tracked.is_current
                    && tracked.exhausted.is_some_and(|it| it.size == tracked.position.offset);
                if std::mem::replace(&mut tracked.position.is_drained, is_drained) != is_drained {
                    self.files.set_moved(key);
                }
            }
            Step::Moved(chunk) => {
                tracked.position.is_drained = false;
                self.files.set_moved(key);
                self.set_ready(key);
                return Ok(chunk);
            }
            Step::Finished => {
                self.unsettled.extend(tracked.awaited_by.drain().chain(tracked.position.file));
                self.files.set_moved(key);
            }
            Step::Truncated => self.orphan(key),
        }
        Ok(None)
    }

    /// Parts a position from its file, which is found anew if it is still there.
    fn orphan(&mut self, key: u64) {
        let tracked = &mut self.files[key];
        self.unsettled.extend(tracked.awaited_by.drain().chain(tracked.position.file));
        tracked.leave();
        self.files.set_id(key, None);
    }

    /// A file that is not found has been renamed or removed, and the listing is about to say so.
    fn fail(&mut self, id: Option<FileId>, path: Vec<u8>, error: io::Error) {
        if let Some(id) = id {
            self.retry_later(id);
        }
        if error.kind() != io::ErrorKind::NotFound {
            self.complain(path, error);
        }
    }

    fn retry_later(&mut self, id: FileId) {
        self.failed.get_or_insert_with(|| (Instant::now() + POLL, HashSet::new())).1.insert(id);
    }

    fn complain(&mut self, path: Vec<u8>, error: io::Error) {
        let error = Error::from(error);
        if self.troubles.insert(path.clone(), error.to_string()) != Some(error.to_string()) {
            self.unreported.push((path, error));
        }
    }
}

#[cfg(test)]
mod tests;
