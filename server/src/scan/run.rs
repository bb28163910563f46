//! The loop in which every thread works on a scan. Its role says what it may do there.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use super::executor::Turns;
use super::phases::{Phase, Stopwatch};
use super::schedule::{Jobs, Schedule};
use super::worker::{Outlet, Worker, WorkerId};
use super::{Meter, Task, lock};

/// With this many inputs, threads pay for their start even if every one is small.
const INPUTS_WORTH_THREADS: usize = 24;
/// A scan that holds less, and has no other threads, is over too soon to be worth counting.
const UNMETERED: usize = 1 << 20;
/// How long a shared thread stays with one scan before the next has its turn.
const TURN: Duration = Duration::from_millis(1);
/// How often a client is tended while its scan is busy. A file's output gathers for as long, so
/// that the courier is seldom woken.
const BUSY_TENDING: Duration = Duration::from_millis(10);
const IDLE_TENDING: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The caller, until the scan proves large or, without `may_wait`, must wait for a writer.
    Alone {
        may_wait: bool,
    },
    /// The caller and the threads of a dedicated executor. Each does every kind of job, delivery
    /// included, so no block changes hands unless its worker is busy.
    Leader,
    Helper(usize),
    /// The caller of a shared executor. It only delivers, which may wait for the client.
    Courier,
    /// The thread that does a shared executor's reads that may wait for a writer.
    Feeder,
    /// A shared thread, for one turn. It waits for nobody.
    Turn(usize),
}

/// A scan under way.
pub struct Run {
    task: Arc<Task>,
    state: Mutex<State>,
    /// Present once other threads take part.
    crew: OnceLock<Crew>,
    meter: Option<Meter>,
}

struct State {
    schedule: Schedule,
    has_failed: bool,
    failure: Option<io::Error>,
    /// It is in the queue for a turn.
    is_queued: bool,
}

struct Crew {
    /// For those who deliver.
    bell: Doorbell,
    feeder_bell: Doorbell,
    turns: Option<Arc<Turns>>,
}

/// Wakes one waiting thread. A ring that nobody waits for is kept for the next who does.
struct Doorbell(crossbeam_channel::Sender<()>, crossbeam_channel::Receiver<()>);

impl Doorbell {
    fn new() -> Self {
        let (sender, receiver) = crossbeam_channel::bounded(1);
        Self(sender, receiver)
    }

    fn ring(&self) {
        let _ = self.0.try_send(());
    }

    fn wait(&self, patience: Duration) {
        let _ = self.1.recv_timeout(patience);
    }
}

impl Role {
    fn jobs(self) -> Jobs {
        match self {
            Self::Alone { may_wait: true } | Self::Leader | Self::Helper(_) => Jobs::All,
            Self::Alone { may_wait: false } | Self::Turn(_) => Jobs::WithoutWaiting,
            Self::Feeder => Jobs::Feeding,
            Self::Courier => Jobs::None,
        }
    }

    fn worker(self) -> WorkerId {
        match self {
            Self::Alone { .. } | Self::Leader | Self::Courier => WorkerId::Caller,
            Self::Feeder => WorkerId::Feeder,
            Self::Helper(thread) | Self::Turn(thread) => WorkerId::Thread(thread),
        }
    }
}

impl State {
    fn is_over(&self) -> bool {
        self.has_failed || self.schedule.is_finished()
    }
}

impl Run {
    pub fn new(task: &Arc<Task>, schedule: Schedule, meter: Option<Meter>) -> Arc<Self> {
        let state = State { schedule, has_failed: false, failure: None, is_queued: false };
        Arc::new(Self {
            task: Arc::clone(task),
            state: Mutex::new(state),
            crew: OnceLock::new(),
            meter,
        })
    }

    /// Lets `workers` threads take part. Gives whether a read may wait for a writer.
    pub fn share(self: &Arc<Self>, workers: usize, turns: Option<Arc<Turns>>) -> bool {
        self.crew.get_or_init(|| Crew {
            bell: Doorbell::new(),
            feeder_bell: Doorbell::new(),
            turns,
        });
        let mut state = lock(&self.state);
        state.schedule.set_workers(workers);
        let is_live = state.schedule.is_live();
        self.unlock(state, Role::Courier, false);
        is_live
    }

    /// Stops the scan, which then fails with `reason`.
    pub fn fail(&self, reason: io::Error) {
        let mut state = lock(&self.state);
        state.has_failed = true;
        state.failure.get_or_insert(reason);
        state.schedule.cancel();
    }

    pub fn outcome(&self) -> io::Result<()> {
        if let Some(meter) = &self.meter {
            meter(0);
        }
        lock(&self.state).failure.take().map_or(Ok(()), Err)
    }

    /// Works until the role is played out, and gives whether the scan is over. With an outlet, it
    /// delivers too. A panic fails this scan, and no other.
    pub fn work(self: &Arc<Self>, role: Role, outlet: Option<&Mutex<Outlet>>) -> bool {
        let is_over = catch_unwind(AssertUnwindSafe(|| self.take_jobs(role, outlet)))
            .unwrap_or_else(|_| {
                self.fail(io::Error::other("a worker failed"));
                true
            });
        if let Some(crew) = self.crew.get().filter(|_| is_over) {
            crew.bell.ring();
            crew.feeder_bell.ring();
        }
        is_over
    }

    fn take_jobs(self: &Arc<Self>, role: Role, outlet: Option<&Mutex<Outlet>>) -> bool {
        let (id, mut pieces) = (role.worker(), Vec::new());
        let mut worker = Worker::new(&self.task, id);
        let mut watch = Stopwatch::new(self.task.phases.as_ref());
        // When a turn began, or when the caller last tended its client.
        let mut since = Instant::now();
        let mut state = lock(&self.state);
        state.is_queued &= !matches!(role, Role::Turn(_));
        while !state.is_over() {
            if self.is_played_out(role, &worker, &state.schedule, since) {
                self.unlock(state, role, false);
                return false;
            }
            let schedule = &mut state.schedule;
            let mut deliver =
                |schedule: &mut Schedule| outlet.filter(|_| schedule.take_delivery(&mut pieces));
            let due = if schedule.delivery_is_due() { deliver(schedule) } else { None };
            let job = if due.is_none() { schedule.next_job(id, role.jobs()) } else { None };
            let delivery = if job.is_none() { due.or_else(|| deliver(schedule)) } else { None };
            let is_idle = job.is_none() && delivery.is_none();
            watch.lap(Phase::Ordering);
            let is_live = schedule.is_live();
            self.unlock(state, role, is_idle);
            if let Some(job) = job {
                let outcome = worker.run(job, |early| {
                    let mut state = self.lock_after(Phase::Reading, &mut watch);
                    state.schedule.complete(early, id, drop);
                    watch.lap(Phase::Ordering);
                    self.unlock(state, role, false);
                });
                worker.pause();
                self.tend_if_due(role, outlet, &mut since);
                state = self.lock_after(Phase::Parallel, &mut watch);
                state.schedule.complete(outcome, id, |storage| worker.recycle(storage));
            } else if let Some(outlet) = delivery {
                let delivered = worker.deliver(&mut pieces, &mut lock(outlet));
                worker.pause();
                delivered.unwrap_or_else(|error| self.fail(error));
                self.tend_if_due(role, Some(outlet), &mut since);
                state = self.lock_after(Phase::Writing, &mut watch);
                state.schedule.delivered();
            } else if self.wait(role, outlet, is_live) {
                state = self.lock_after(Phase::Waiting, &mut watch);
            } else {
                return false;
            }
        }
        true
    }

    fn is_played_out(
        &self,
        role: Role,
        worker: &Worker,
        schedule: &Schedule,
        since: Instant,
    ) -> bool {
        match role {
            Role::Alone { .. } => {
                let query = &self.task.query;
                // The window of a sorted file may end after any block.
                let half_blocks = if query.is_sorted { 7 } else { 1 };
                let enough_bytes = query.reading.block_size.saturating_mul(half_blocks) / 2;
                schedule.inputs_seen() >= INPUTS_WORTH_THREADS
                    || worker.bytes_read() > enough_bytes && schedule.has_more_to_read()
            }
            // A block that has just been selected from is formatted while it is in the cache.
            Role::Turn(_) => since.elapsed() >= TURN && !schedule.has_unformatted(),
            Role::Leader | Role::Helper(_) | Role::Courier | Role::Feeder => false,
        }
    }

    /// Locks, after work of the kind `ended`.
    fn lock_after(&self, ended: Phase, watch: &mut Stopwatch) -> MutexGuard<'_, State> {
        watch.lap(ended);
        let state = lock(&self.state);
        watch.lap(Phase::Waiting);
        state
    }

    /// Unlocks, and calls one thread of each role that may now have work. If that thread finds
    /// some, it calls the next.
    fn unlock(self: &Arc<Self>, mut state: MutexGuard<State>, role: Role, is_idle: bool) {
        if let Some(meter) = &self.meter
            && (self.crew.get().is_some() || state.schedule.memory() > UNMETERED)
            && !state.is_over()
        {
            let is_short = meter(state.schedule.memory() + self.task.spare_memory());
            state.schedule.set_reading_ahead(!is_short);
        }
        let Some(crew) = self.crew.get().filter(|_| !state.is_over()) else {
            return;
        };
        let Some(turns) = &crew.turns else {
            drop(state);
            if !is_idle {
                crew.bell.ring();
            }
            return;
        };
        let State { schedule, is_queued, .. } = &mut *state;
        let has_run_dry = is_idle && matches!(role, Role::Turn(_));
        let needs_turn = !has_run_dry && !*is_queued && schedule.may_have_job_without_waiting();
        let needs_feeder = role != Role::Feeder && schedule.is_live();
        let is_urgent = is_idle || schedule.is_live() || schedule.is_filling_up();
        let needs_courier = is_urgent && schedule.has_delivery();
        *is_queued |= needs_turn;
        drop(state);
        if needs_turn {
            turns.enqueue(Arc::clone(self));
        }
        if needs_feeder {
            crew.feeder_bell.ring();
        }
        if needs_courier {
            crew.bell.ring();
        }
    }

    /// Waits for more work, or gives false if the role ends instead.
    fn wait(&self, role: Role, outlet: Option<&Mutex<Outlet>>, is_live: bool) -> bool {
        match (role, self.crew.get()) {
            (Role::Alone { .. } | Role::Turn(_), _) | (_, None) => return false,
            (Role::Helper(_), Some(crew)) => crew.bell.wait(Duration::MAX),
            (Role::Feeder, Some(crew)) => crew.feeder_bell.wait(Duration::MAX),
            (Role::Leader | Role::Courier, Some(crew)) => {
                if !self.tend(outlet) {
                    let is_gathering = role == Role::Courier && !is_live;
                    crew.bell.wait(if is_gathering { BUSY_TENDING } else { IDLE_TENDING });
                }
            }
        }
        true
    }

    fn tend_if_due(&self, role: Role, outlet: Option<&Mutex<Outlet>>, tended: &mut Instant) {
        if role.worker() == WorkerId::Caller && tended.elapsed() >= BUSY_TENDING {
            self.tend(outlet);
            *tended = Instant::now();
        }
    }

    /// Tends the client, unless another thread is delivering. Gives true if there is more to do.
    fn tend(&self, outlet: Option<&Mutex<Outlet>>) -> bool {
        let tended = outlet.and_then(|outlet| Some(outlet.try_lock().ok()?.client.tend()));
        tended.unwrap_or(Ok(false)).unwrap_or_else(|error| {
            self.fail(error);
            true
        })
    }
}
