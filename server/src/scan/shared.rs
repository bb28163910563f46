//! Runs a scan of one input on a pool that other scans share.
//!
//! The scan's owner starts alone, which is all that a small input needs. After that it only takes
//! deliveries. Reads that may wait for a writer get a thread of their own, the feeder. So a pool
//! thread waits for nobody.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::job::{Job, Outcome};
use super::pool::{Kits, Pool};
use super::schedule::Schedule;
use super::stitch::Bookmark;
use super::worker::{Fetched, Outlet, Task, Worker};
use super::{Receiver, lock};
use crate::input::Input;

/// How long a pool thread stays with one scan before the next has its turn.
const TURN: Duration = Duration::from_millis(1);
/// Output from a file waits up to this long for more, so that the owner is seldom woken.
const GATHERING: Duration = Duration::from_millis(10);
/// How often the owner of a fed scan looks after its client, at least.
const TENDING: Duration = Duration::from_millis(100);
/// A block this short shows that the writer is behind, so the feeder has time to select from it.
const SHORT_BLOCK: usize = 64 << 10;
/// The ids of workers that are not the pool's.
const OWNER: usize = usize::MAX;
const FEEDER: usize = usize::MAX - 1;

/// A receiver that has things to do between deliveries.
pub trait Client: Receiver {
    /// An error ends the scan. It gives true if it has more to do, and then has waited a little.
    fn tend(&mut self) -> io::Result<bool> {
        Ok(false)
    }

    /// The scan is over, so a read that is waiting for the writer must return.
    fn stop_input(&mut self) {}

    /// Something that any thread may tell how many bytes the scan holds.
    fn meter(&self) -> Option<Box<dyn Fn(usize) + Send + Sync>> {
        None
    }
}

/// A scan to be run.
pub struct Order<'a> {
    pub task: &'a Arc<Task>,
    pub kits: &'a Arc<Kits>,
    pub input: Input,
    /// Reading the input may wait for a writer.
    pub is_fed: bool,
    /// If the input is a part of a longer one, where the part before it left off.
    pub bookmark: Option<Bookmark>,
}

pub struct Shared {
    pool: Arc<Pool>,
    task: Arc<Task>,
    kits: Arc<Kits>,
    is_fed: bool,
    meter: Option<Box<dyn Fn(usize) + Send + Sync>>,
    state: Mutex<State>,
    for_owner: Condvar,
    for_feeder: Condvar,
}

struct State {
    schedule: Schedule,
    /// A read that only the feeder may do.
    feed: Option<Job>,
    /// What the feeder has read, for the pool to select from.
    fetched: VecDeque<Fetched>,
    is_queued: bool,
    owner_sleeps: bool,
    feeder_sleeps: bool,
    has_panicked: bool,
    is_over: bool,
}

enum Work {
    Job(Job),
    Select(Fetched),
}

impl Pool {
    /// Scans to the end. It fails if the client does.
    pub fn scan(self: &Arc<Self>, order: Order, client: &mut impl Client) -> io::Result<()> {
        let Order { task, kits, input, is_fed, bookmark } = order;
        let mut schedule = Schedule::new(Arc::clone(&task.query), Box::new(std::iter::once(input)));
        schedule.set_bookmark(bookmark);
        let mut worker = kits.equip(task, OWNER);
        let alone = work_alone(&mut schedule, &mut worker, is_fed, client);
        kits.put_back(worker, OWNER);
        let feed = alone?;
        if schedule.is_finished() {
            return Ok(());
        }
        schedule.set_workers(self.threads());
        let shared = Arc::new(Shared {
            pool: Arc::clone(self),
            task: Arc::clone(task),
            kits: Arc::clone(kits),
            is_fed,
            meter: client.meter(),
            state: Mutex::new(State {
                schedule,
                feed,
                fetched: VecDeque::new(),
                is_queued: false,
                owner_sleeps: false,
                feeder_sleeps: false,
                has_panicked: false,
                is_over: false,
            }),
            for_owner: Condvar::new(),
            for_feeder: Condvar::new(),
        });
        std::thread::scope(|scope| {
            if is_fed {
                let feeder = std::thread::Builder::new().name("feed".into());
                feeder.spawn_scoped(scope, || shared.guarded(|| shared.feed()))?;
            }
            let outcome = catch_unwind(AssertUnwindSafe(|| shared.take_deliveries(client)));
            shared.end();
            client.stop_input();
            outcome.unwrap_or_else(|_| Err(worker_failed()))
        })
    }
}

fn worker_failed() -> io::Error {
    io::Error::other("a worker failed")
}

/// Works without locks until the input proves large. Gives the read that the feeder starts with.
fn work_alone(
    schedule: &mut Schedule,
    worker: &mut Worker,
    is_fed: bool,
    client: &mut impl Client,
) -> io::Result<Option<Job>> {
    let mut pieces = Vec::new();
    while worker.bytes_read() <= 2 * SHORT_BLOCK {
        match schedule.next_job(OWNER) {
            Some(read @ Job::Read { .. }) if is_fed => return Ok(Some(read)),
            Some(job) => {
                let outcome = worker.run(job, |early| schedule.complete(early, OWNER, drop));
                schedule.complete(outcome, OWNER, |storage| worker.recycle(storage));
            }
            None if schedule.take_delivery(&mut pieces) => {
                worker.deliver(&mut pieces, &mut Outlet::new(client))?;
                schedule.delivered();
            }
            None => break,
        }
    }
    Ok(None)
}

impl Shared {
    fn take_deliveries(self: &Arc<Self>, client: &mut impl Client) -> io::Result<()> {
        // It has a cold kit, because it may wait for the client for any time.
        let mut worker = Worker::new(&self.task);
        let (mut pieces, mut withheld, mut tended) = (Vec::new(), false, Instant::now());
        let (mut state, mut is_busy) = (lock(&self.state), true);
        self.offer(&mut state);
        while !state.schedule.is_finished() {
            if state.has_panicked {
                return Err(worker_failed());
            }
            if state.schedule.take_delivery(&mut pieces) {
                drop(state);
                let mut outlet = Outlet::new(client);
                outlet.withheld = withheld;
                worker.deliver(&mut pieces, &mut outlet)?;
                (withheld, is_busy) = (outlet.withheld, self.is_fed);
                state = lock(&self.state);
                state.schedule.delivered();
                self.note_progress(&mut state);
                self.offer(&mut state);
                if tended.elapsed() < GATHERING {
                    continue;
                }
            } else if !is_busy {
                state.owner_sleeps = true;
                let patience = if self.is_fed { TENDING } else { GATHERING };
                let waited = self.for_owner.wait_timeout(state, patience);
                state = waited.unwrap_or_else(PoisonError::into_inner).0;
                state.owner_sleeps = false;
                if state.schedule.has_delivery() {
                    continue;
                }
            }
            drop(state);
            (is_busy, tended) = (client.tend()?, Instant::now());
            state = lock(&self.state);
        }
        Ok(())
    }

    fn end(&self) {
        let mut state = lock(&self.state);
        state.schedule.cancel();
        state.fetched.clear();
        (state.feed, state.is_over) = (None, true);
        self.for_feeder.notify_one();
    }

    /// A panic fails this scan, and no other.
    fn guarded(&self, work: impl FnOnce()) {
        if catch_unwind(AssertUnwindSafe(work)).is_err() {
            lock(&self.state).has_panicked = true;
            self.for_owner.notify_one();
        }
    }

    /// Has a pool thread look for a job here.
    fn offer(self: &Arc<Self>, state: &mut State) {
        let may_have_work =
            !self.is_fed || !state.fetched.is_empty() || state.schedule.has_unformatted();
        if may_have_work && !state.is_over && !std::mem::replace(&mut state.is_queued, true) {
            self.pool.enqueue(Arc::clone(self));
        }
    }

    /// Wakes those whom a change to the schedule may concern.
    fn note_progress(&self, state: &mut State) {
        if let Some(meter) = self.meter.as_ref().filter(|_| !state.is_over) {
            meter(state.schedule.memory());
        }
        if std::mem::take(&mut state.feeder_sleeps) {
            self.for_feeder.notify_one();
        }
        if self.is_fed || state.schedule.is_filling_up() {
            self.wake_owner(state);
        }
    }

    fn wake_owner(&self, state: &mut State) {
        if state.schedule.has_delivery() && std::mem::take(&mut state.owner_sleeps) {
            self.for_owner.notify_one();
        }
    }

    fn complete(&self, outcome: Outcome, worker: &mut Worker, id: usize) -> MutexGuard<'_, State> {
        let mut state = lock(&self.state);
        state.schedule.complete(outcome, id, |storage| worker.recycle(storage));
        self.note_progress(&mut state);
        state
    }

    fn next_work(&self, state: &mut State, id: usize) -> Option<Work> {
        loop {
            match state.schedule.next_job(id) {
                Some(read @ Job::Read { .. }) if self.is_fed => state.feed = Some(read),
                Some(job) => return Some(Work::Job(job)),
                None => break,
            }
        }
        if std::mem::take(&mut state.feeder_sleeps) {
            self.for_feeder.notify_one();
        }
        state.fetched.pop_front().map(Work::Select)
    }

    /// Does jobs on a pool thread for one turn.
    pub(super) fn take_turn(self: &Arc<Self>, id: usize) {
        self.guarded(|| {
            let (started, mut worker) = (Instant::now(), None);
            let mut state = lock(&self.state);
            state.is_queued = false;
            loop {
                // A block that has just been selected from is formatted while it is in the cache.
                if started.elapsed() >= TURN && !state.schedule.has_unformatted() {
                    self.offer(&mut state);
                    break;
                }
                let Some(work) = self.next_work(&mut state, id) else {
                    self.wake_owner(&mut state);
                    break;
                };
                self.offer(&mut state);
                drop(state);
                let worker = worker.get_or_insert_with(|| self.kits.equip(&self.task, id));
                let outcome = match work {
                    Work::Select(fetched) => worker.select(fetched),
                    Work::Job(job) => worker.run(job, |early| {
                        let mut state = lock(&self.state);
                        state.schedule.complete(early, id, drop);
                        self.offer(&mut state);
                    }),
                };
                state = self.complete(outcome, worker, id);
            }
            drop(state);
            if let Some(worker) = worker {
                self.kits.put_back(worker, id);
            }
        });
    }

    fn feed(self: &Arc<Self>) {
        let mut reader = Worker::new(&self.task);
        let mut state = lock(&self.state);
        while state.schedule.has_more_to_read() {
            // A read may wait long, so it must leave no block behind.
            let job = (state.fetched.len() <= self.pool.threads())
                .then(|| state.feed.take().or_else(|| state.schedule.next_job(FEEDER)));
            self.offer(&mut state);
            let Some(job) = job.flatten() else {
                state.feeder_sleeps = true;
                state = self.for_feeder.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(state);
            let work = match job {
                Job::Read { place, source, room } => {
                    let release = |early| lock(&self.state).schedule.complete(early, FEEDER, drop);
                    match reader.fetch(place, source, room, release) {
                        Ok(fetched) if fetched.len() <= SHORT_BLOCK => Work::Select(fetched),
                        Ok(fetched) => {
                            state = lock(&self.state);
                            state.fetched.push_back(fetched);
                            continue;
                        }
                        Err(source) => {
                            state = self.complete(
                                Outcome::Postponed { place, source },
                                &mut reader,
                                FEEDER,
                            );
                            continue;
                        }
                    }
                }
                job => Work::Job(job),
            };
            let mut worker = self.kits.equip(&self.task, FEEDER);
            let outcome = match work {
                Work::Select(fetched) => worker.select(fetched),
                Work::Job(job) => worker.run(job, drop),
            };
            state = self.complete(outcome, &mut worker, FEEDER);
            self.kits.put_back(worker, FEEDER);
        }
        self.offer(&mut state);
    }
}
