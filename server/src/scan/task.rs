//! What the workers of a scan share without its lock, and the memory that they pass round.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use arden_engine::Stats;

use super::narrow::Narrower;
use super::phases::Phases;
use super::select::{Selector, Storage};
use super::{CachePool, Format, lock};
use crate::fields::Filter;
use crate::query::Query;

/// A query and a format, for any number of scans.
pub struct Task {
    pub query: Arc<Query>,
    pub(super) format: Box<dyn Format>,
    pub(super) selector: Selector,
    pub(super) progress: Arc<AtomicU64>,
    /// Present if the threads time what they do.
    pub(super) phases: Option<Mutex<Phases>>,
    pub(super) caches: Arc<CachePool>,
    pub(super) spare_storage: Spares<Storage>,
    pub(super) spare_outputs: Spares<Vec<u8>>,
    pub(super) spare_narrowers: Spares<Narrower>,
}

impl Task {
    /// `caches` must serve no other rule set than the query's.
    pub fn new(
        query: Arc<Query>,
        filter: Option<Filter>,
        format: Box<dyn Format>,
        caches: Arc<CachePool>,
    ) -> Self {
        Self {
            selector: Selector::new(&query, filter, format.needs(), format.groups()),
            query,
            format,
            progress: Arc::default(),
            phases: None,
            caches,
            spare_storage: Spares(Mutex::default()),
            spare_outputs: Spares(Mutex::default()),
            spare_narrowers: Spares(Mutex::default()),
        }
    }

    /// Has the threads time what they do.
    pub fn time_phases(&mut self) {
        self.phases = Some(Mutex::default());
    }

    /// The share of the work that only one thread at a time could do, if that was timed.
    pub fn serial_share(&self) -> Option<String> {
        self.phases.as_ref().map(|phases| lock(phases).to_string())
    }

    /// The bytes read from regular files so far, before any decompression.
    pub fn progress(&self) -> u64 {
        self.progress.load(Ordering::Relaxed)
    }

    /// The engine's figures, once the scan is over.
    pub fn stats(&self) -> Stats {
        self.caches.stats()
    }

    /// The bytes that wait to be used again.
    pub(super) fn spare_memory(&self) -> usize {
        lock(&self.spare_storage.0).iter().map(Storage::memory).sum::<usize>()
            + lock(&self.spare_outputs.0).iter().map(Vec::capacity).sum::<usize>()
    }

    /// The most output of one batch that is held in memory.
    pub(super) fn output_limit(&self) -> usize {
        4 * self.query.reading.block_size
    }
}

/// Memory that one worker is done with and any may take. Freeing it instead would cost page
/// faults, and leave each thread's heap as large as it ever was.
pub struct Spares<T>(Mutex<Vec<T>>);

impl<T> Spares<T> {
    pub fn take(&self) -> Option<T> {
        lock(&self.0).pop()
    }

    pub fn put(&self, spare: T) {
        lock(&self.0).push(spare);
    }
}
