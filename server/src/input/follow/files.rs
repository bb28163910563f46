//! The files that a follower knows, by key, by inode and by name.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ops::{Index, IndexMut};

use super::position::{FileId, Position};
use super::tracked::Tracked;
use super::{Moves, Positions};

#[derive(Default)]
pub struct Files {
    all: BTreeMap<u64, Tracked>,
    by_id: HashMap<FileId, u64>,
    by_name: HashMap<Vec<u8>, BTreeSet<u64>>,
    /// Those whose file is gone, the longest gone first.
    orphans: VecDeque<u64>,
    /// Those whose position has changed since it was last taken.
    moved: BTreeSet<u64>,
    next_key: u64,
}

impl Files {
    pub fn new(saved: Positions) -> Self {
        let mut files = Self::default();
        for (key, position) in saved {
            files.next_key = key;
            files.add(Tracked::new(position));
        }
        files.moved.clear();
        files
    }

    pub fn add(&mut self, mut tracked: Tracked) -> u64 {
        let key = self.next_key;
        self.next_key = key.wrapping_add(1);
        match tracked.position.file.filter(|id| !self.by_id.contains_key(id)) {
            Some(id) => _ = self.by_id.insert(id, key),
            None => {
                tracked.position.file = None;
                self.orphans.push_back(key);
            }
        }
        self.by_name.entry(tracked.position.name.clone()).or_default().insert(key);
        self.all.insert(key, tracked);
        self.moved.insert(key);
        key
    }

    pub fn remove(&mut self, key: u64) {
        self.unlink(key);
        if let Some(Tracked { position: Position { name, .. }, .. }) = self.all.remove(&key)
            && let Some(keys) = self.by_name.get_mut(&name)
            && keys.remove(&key)
            && keys.is_empty()
        {
            self.by_name.remove(&name);
        }
    }

    /// Gives a position to another file, or makes it an orphan.
    pub fn set_id(&mut self, key: u64, id: Option<FileId>) {
        self.unlink(key);
        self[key].position.file = id;
        match id {
            Some(id) => _ = self.by_id.insert(id, key),
            None => self.orphans.push_back(key),
        }
    }

    fn unlink(&mut self, key: u64) {
        match self[key].position.file {
            Some(id) => _ = self.by_id.remove(&id),
            None => {
                let at = self.orphans.iter().position(|&orphan| orphan == key);
                at.and_then(|at| self.orphans.remove(at));
            }
        }
        self.moved.insert(key);
    }

    pub fn keep_orphans(&mut self, most: usize) {
        while self.orphans.len() > most {
            self.remove(self.orphans[0]);
        }
    }

    pub fn get(&self, key: u64) -> Option<&Tracked> {
        self.all.get(&key)
    }

    pub fn with_id(&self, id: FileId) -> Option<u64> {
        self.by_id.get(&id).copied()
    }

    /// The files that were followed under a name, oldest first.
    pub fn named(&self, name: &[u8]) -> impl DoubleEndedIterator<Item = u64> + use<'_> {
        self.by_name.get(name).into_iter().flatten().copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, &Tracked)> {
        self.all.iter().map(|(&key, tracked)| (key, tracked))
    }

    pub fn set_moved(&mut self, key: u64) {
        self.moved.insert(key);
    }

    pub fn has_moved(&self) -> bool {
        !self.moved.is_empty()
    }

    pub fn take_moves(&mut self) -> Moves {
        let position = |key| (key, self.all.get(&key).map(|tracked| tracked.position.clone()));
        std::mem::take(&mut self.moved).into_iter().map(position).collect()
    }
}

impl Index<u64> for Files {
    type Output = Tracked;

    fn index(&self, key: u64) -> &Tracked {
        &self.all[&key]
    }
}

impl IndexMut<u64> for Files {
    fn index_mut(&mut self, key: u64) -> &mut Tracked {
        self.all.get_mut(&key).expect("the key was looked up since the last removal")
    }
}
