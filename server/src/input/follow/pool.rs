//! The descriptors of all followed files in the process, kept to half of what it may have.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::{Arc, Mutex, Weak};

use rustix::process::{Resource, getrlimit};

use crate::sys::lock;

/// Whether a file may be impossible or costly to open again, and when it was last used.
type Rank = (bool, u64);

struct Pool {
    /// The first is the next to be closed.
    files: BTreeMap<Rank, Arc<File>>,
    uses: u64,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { files: BTreeMap::new(), uses: 0 });

/// A file that is open until another needs its descriptor.
#[derive(Default)]
pub struct Pooled {
    file: Weak<File>,
    rank: Rank,
}

impl Pooled {
    pub fn new(file: &Arc<File>, is_hard_to_reopen: bool) -> Self {
        let budget = getrlimit(Resource::Nofile).current.map_or(u64::MAX, |limit| limit / 2);
        let mut pooled = Self { file: Arc::downgrade(file), rank: Rank::default() };
        pooled.used(file, is_hard_to_reopen);
        let mut pool = lock(&POOL);
        let excess = (pool.files.len() as u64).saturating_sub(budget);
        let _closed: Vec<_> = (0..excess).map(|_| pool.files.pop_first()).collect();
        // Closing a deleted file frees its blocks, which nobody else should wait for.
        drop(pool);
        pooled
    }

    pub fn get(&self) -> Option<Arc<File>> {
        self.file.upgrade()
    }

    /// Makes `file`, which is this one, the last of its kind to be closed.
    pub fn used(&mut self, file: &Arc<File>, is_hard_to_reopen: bool) {
        let mut pool = lock(&POOL);
        pool.files.remove(&self.rank);
        pool.uses += 1;
        self.rank = (is_hard_to_reopen, pool.uses);
        pool.files.insert(self.rank, Arc::clone(file));
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        let _closed = lock(&POOL).files.remove(&self.rank);
    }
}
