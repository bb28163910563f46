//! The working memory of a rule set, which threads borrow for one job at a time.

use std::ops::Range;
use std::sync::{Condvar, Mutex, PoisonError};

use arden_engine::{Scratch, Stats};

use super::select::Storage;
use super::worker::WorkerId;
use super::{Executor, lock};
use crate::query::Query;

/// A worker's memory, which serves any task on the same rule set.
pub struct WorkerCache {
    pub scratch: Scratch,
    /// The storage that it used last, which is in its core's cache.
    pub spare: Option<Storage>,
    pub matching: Vec<Range<usize>>,
    pub output: Vec<u8>,
}

/// The idle caches of one rule set. A fresh one has to learn the rules and the input all over again.
///
/// A shared executor has a thread for each client besides its own. Those *guests* take turns at a
/// few caches, so that memory grows with the threads that can run and not with the clients.
#[derive(Default)]
pub struct CachePool {
    state: Mutex<State>,
    vacancy: Condvar,
    /// How many guests may hold a cache at once. None if the executor has no guests.
    seats: Option<usize>,
}

#[derive(Default)]
struct State {
    /// Each with the worker that had it last.
    idle: Vec<(WorkerId, Box<WorkerCache>)>,
    /// What guests read into. A read may wait, so they do it without a cache.
    storage: Vec<Storage>,
    seated: usize,
    waiting: usize,
}

impl CachePool {
    /// One for the threads of a shared executor, and about as many guests.
    pub fn for_executor(executor: &Executor) -> Self {
        Self { seats: Some(executor.threads() + 2), ..Self::default() }
    }

    pub(super) fn is_guest(&self, worker: WorkerId) -> bool {
        self.seats.is_some() && !matches!(worker, WorkerId::Thread(_))
    }

    /// The cache that is likeliest to be warm on a worker's core. With `takes_seat` it waits for
    /// one, and then must wait for no client until it has left.
    pub(super) fn take(
        &self,
        query: &Query,
        worker: WorkerId,
        takes_seat: bool,
    ) -> Box<WorkerCache> {
        let mut state = lock(&self.state);
        while takes_seat && Some(state.seated) == self.seats {
            state.waiting += 1;
            state = self.vacancy.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.waiting -= 1;
        }
        state.seated += usize::from(takes_seat);
        let idle = &mut state.idle;
        let own = idle.iter().rposition(|&(last, _)| last == worker);
        let cache = own.or(idle.len().checked_sub(1)).map(|at| idle.remove(at).1);
        drop(state);
        cache.unwrap_or_else(|| {
            let scratch = query.rules.scratch();
            Box::new(WorkerCache { scratch, spare: None, matching: Vec::new(), output: Vec::new() })
        })
    }

    /// `cache` is none if it is not fit to be used again.
    pub(super) fn put(&self, worker: WorkerId, cache: Option<Box<WorkerCache>>, leaves_seat: bool) {
        let mut state = lock(&self.state);
        if self.seats.is_none_or(|seats| state.idle.len() < 2 * seats) {
            state.idle.extend(cache.map(|cache| (worker, cache)));
        }
        state.seated -= usize::from(leaves_seat);
        // A notification is a system call even if nobody waits.
        let must_notify = leaves_seat && state.waiting > 0;
        drop(state);
        if must_notify {
            self.vacancy.notify_one();
        }
    }

    pub(super) fn take_storage(&self) -> Option<Storage> {
        lock(&self.state).storage.pop()
    }

    /// Gives it back if there is enough already.
    pub(super) fn put_storage(&self, storage: Storage) -> Option<Storage> {
        let mut state = lock(&self.state);
        if state.storage.len() >= 2 * self.seats.unwrap_or(0) {
            return Some(storage);
        }
        state.storage.push(storage);
        None
    }

    pub(super) fn stats(&self) -> Stats {
        let mut stats = Stats::default();
        lock(&self.state).idle.iter().for_each(|(_, cache)| stats.merge(&cache.scratch.stats()));
        stats
    }
}
