//! Runs a scan on the calling thread, and on more once there is enough work for them.
//!
//! Every thread does every kind of job, delivery included, so no block changes hands unless its
//! worker is busy, and nobody sleeps while there is work.

use std::io;
use std::num::NonZero;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use arden_engine::Stats;
use rustix::process::{Resource, getrlimit};

use super::job::Inputs;
use super::phases::{Phase, Phases, Stopwatch};
use super::schedule::Schedule;
use super::worker::{Outlet, Task, Worker};
use super::{Format, Receiver, lock};
use crate::query::Query;

/// With this many inputs, threads pay for their start even if every one is small.
const INPUTS_WORTH_THREADS: usize = 24;
/// Each worker has buffers of its own, and memory bandwidth runs out long before this.
const MOST_DEFAULT_THREADS: usize = 16;
/// Under `ulimit -v`, the stacks of more threads would leave no room for their buffers.
const ROOM_PER_THREAD: u64 = 96 << 20;

/// One query over some inputs.
pub struct Scan {
    task: Task,
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    schedule: Schedule,
    sleepers: usize,
    failure: Option<io::Error>,
    stats: Stats,
    /// Present if the threads time what they do.
    phases: Option<Phases>,
}

impl Scan {
    pub fn new(query: Arc<Query>, inputs: Inputs, format: Box<dyn Format>) -> Self {
        let schedule = Schedule::new(Arc::clone(&query), inputs);
        Self {
            task: Task::new(query, format),
            state: Mutex::new(State {
                schedule,
                sleepers: 0,
                failure: None,
                stats: Stats::default(),
                phases: None,
            }),
            changed: Condvar::new(),
        }
    }

    /// The bytes read from regular files so far, before any decompression.
    pub fn progress(&self) -> u64 {
        self.task.progress.load(Ordering::Relaxed)
    }

    /// Has the threads time what they do.
    pub fn time_phases(&self) {
        lock(&self.state).phases = Some(Phases::default());
    }

    /// The share of the work that only one thread at a time could do, if that was timed.
    pub fn serial_share(&self) -> Option<String> {
        lock(&self.state).phases.as_ref().map(Phases::to_string)
    }

    /// Stops the scan, which then fails with `reason`. Any thread may call it.
    pub fn cancel(&self, reason: io::Error) {
        let mut state = lock(&self.state);
        state.failure.get_or_insert(reason);
        state.schedule.cancel();
        self.changed.notify_all();
    }

    /// Scans to the end on `threads` threads, this one among them; by default, one a core.
    /// It calls `between_jobs` on this thread, often. It fails only if the receiver does, or if
    /// it is cancelled.
    pub fn run(
        &self,
        threads: Option<NonZero<usize>>,
        receiver: &mut dyn Receiver,
        mut between_jobs: impl FnMut(),
    ) -> io::Result<Stats> {
        let outlet = Mutex::new(Outlet::new(receiver));
        let mut worker = Worker::new(&self.task);
        // The window of a sorted file may end after any block.
        let half_blocks = if self.task.query.is_sorted { 7 } else { 1 };
        let enough_bytes = self.task.query.reading.block_size.saturating_mul(half_blocks) / 2;
        let is_finished =
            self.work(0, &mut worker, &outlet, &mut between_jobs, |worker, schedule| {
                schedule.inputs_seen() >= INPUTS_WORTH_THREADS
                    || worker.bytes_read() > enough_bytes && schedule.has_more_to_read()
            });
        if !is_finished {
            match helpers(threads) {
                None => _ = self.work(0, &mut worker, &outlet, &mut between_jobs, |_, _| false),
                Some(pool) => pool.in_place_scope(|scope| {
                    lock(&self.state).schedule.set_workers(pool.current_num_threads() + 1);
                    scope.spawn_broadcast(|_, thread| {
                        let mut worker = Worker::new(&self.task);
                        self.work(thread.index() + 1, &mut worker, &outlet, &mut || {}, |_, _| {
                            false
                        });
                        lock(&self.state).stats.merge(&worker.stats());
                    });
                    self.work(0, &mut worker, &outlet, &mut between_jobs, |_, _| false);
                }),
            }
        }
        let mut state = lock(&self.state);
        state.stats.merge(&worker.stats());
        state.failure.take().map_or_else(|| Ok(state.stats.clone()), Err)
    }

    /// Does jobs until the scan is finished, or returns false as soon as `should_pause` holds.
    fn work(
        &self,
        id: usize,
        worker: &mut Worker,
        outlet: &Mutex<Outlet>,
        between_jobs: &mut dyn FnMut(),
        should_pause: impl Fn(&Worker, &Schedule) -> bool,
    ) -> bool {
        let _guard = CancelOnPanic(self);
        let mut pieces = Vec::new();
        let mut state = lock(&self.state);
        let mut watch = Stopwatch::new(state.phases.is_some());
        let is_finished = loop {
            if state.schedule.is_finished() || state.failure.is_some() {
                break true;
            } else if should_pause(worker, &state.schedule) {
                break false;
            }
            let schedule = &mut state.schedule;
            let delivers = schedule.delivery_is_due() && schedule.take_delivery(&mut pieces);
            if !delivers && let Some(job) = schedule.next_job(id) {
                self.release(state, &mut watch);
                between_jobs();
                let outcome = worker.run(job, |early| {
                    let mut state = self.acquire(&mut watch, Phase::Reading);
                    state.schedule.complete(early, id, drop);
                    self.release(state, &mut watch);
                });
                state = self.acquire(&mut watch, Phase::Parallel);
                state.schedule.complete(outcome, id, |storage| worker.recycle(storage));
            } else if delivers || schedule.take_delivery(&mut pieces) {
                self.release(state, &mut watch);
                if let Err(error) = worker.deliver(&mut pieces, &mut lock(outlet)) {
                    self.cancel(error);
                }
                state = self.acquire(&mut watch, Phase::Writing);
                state.schedule.delivered();
            } else {
                watch.lap(Phase::Ordering);
                state.sleepers += 1;
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                state.sleepers -= 1;
                watch.lap(Phase::Waiting);
            }
        };
        state.phases.iter_mut().for_each(|phases| phases.merge(watch.phases));
        if state.sleepers > 0 {
            self.changed.notify_all();
        }
        is_finished
    }

    /// Locks, after work of the kind `ended`.
    fn acquire(&self, watch: &mut Stopwatch, ended: Phase) -> MutexGuard<'_, State> {
        watch.lap(ended);
        let state = lock(&self.state);
        watch.lap(Phase::Waiting);
        state
    }

    /// Unlocks, and wakes one sleeper to look for work. If it finds some, it wakes the next.
    fn release(&self, state: MutexGuard<State>, watch: &mut Stopwatch) {
        watch.lap(Phase::Ordering);
        let has_sleepers = state.sleepers > 0;
        drop(state);
        if has_sleepers {
            self.changed.notify_one();
        }
    }
}

/// The threads besides the caller's. If the system refuses them, the caller scans alone.
fn helpers(threads: Option<NonZero<usize>>) -> Option<rayon::ThreadPool> {
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    let threads = threads.map_or_else(|| cores().min(MOST_DEFAULT_THREADS), NonZero::get);
    let room = getrlimit(Resource::As).current.map_or(u64::MAX, |bytes| bytes / ROOM_PER_THREAD);
    let count = NonZero::new(room.min(threads as u64 - 1) as usize)?;
    rayon::ThreadPoolBuilder::new().num_threads(count.get()).build().ok()
}

/// Keeps the other workers from waiting for ever for the job of one that panicked.
struct CancelOnPanic<'a>(&'a Scan);

impl Drop for CancelOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.cancel(io::Error::other("a worker failed"));
        }
    }
}
