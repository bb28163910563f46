//! Gives scans their threads. A scan starts on its caller's, which is all that a small input needs.

use std::io;
use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::job::Inputs;
use super::run::{Role, Run};
use super::schedule::Schedule;
use super::worker::Outlet;
use super::{Client, Task, lock};
use crate::sys::{self, cores};

/// For this long after a short request, one core is left to others like it. The system would
/// make each of them wait for the end of a busy thread's time slice.
const COURTESY: Duration = Duration::from_millis(20);

pub struct Executor(Threads);

enum Threads {
    Dedicated { count: Option<NonZero<usize>>, helpers: OnceLock<Option<ThreadPool>> },
    Shared(Arc<Turns>),
}

/// Threads that many scans share, in turns.
pub struct Turns {
    pool: ThreadPool,
    /// The scans that may have a job, each once. Rayon would prefer a thread's own tasks to
    /// older ones, so its tasks only say "take the next from here".
    queue: (crossbeam_channel::Sender<Arc<Run>>, crossbeam_channel::Receiver<Arc<Run>>),
    /// The threads would take every core, and there is more than one.
    fills_cores: bool,
    started: Instant,
    /// In microseconds since the start.
    courteous_until: AtomicU64,
}

impl Executor {
    /// For one scan at a time, on `count` threads with the caller's; by default, one a core. They
    /// start when first needed, and each may wait for a pipe or for the reader of the output.
    pub fn dedicated(count: Option<NonZero<usize>>) -> Self {
        Self(Threads::Dedicated { count, helpers: OnceLock::new() })
    }

    /// For many scans at once. Its threads start now, and never wait for a client.
    pub fn shared(count: Option<NonZero<usize>>) -> io::Result<Self> {
        let count = count.map_or_else(cores, NonZero::get);
        let builder = ThreadPoolBuilder::new().num_threads(count).thread_name(|_| "scan".into());
        Ok(Self(Threads::Shared(Arc::new(Turns {
            pool: builder.build().map_err(io::Error::other)?,
            queue: crossbeam_channel::unbounded(),
            fills_cores: count > 1 && count >= cores(),
            started: Instant::now(),
            courteous_until: AtomicU64::new(0),
        }))))
    }

    /// How many threads it has started.
    pub fn threads(&self) -> usize {
        let pool = match &self.0 {
            Threads::Dedicated { helpers, .. } => helpers.get().and_then(Option::as_ref),
            Threads::Shared(turns) => Some(&turns.pool),
        };
        pool.map_or(0, ThreadPool::current_num_threads)
    }

    /// A client that waits for a short answer is being served.
    pub fn make_way(&self) {
        if let Threads::Shared(turns) = &self.0 {
            let until = turns.started.elapsed() + COURTESY;
            turns.courteous_until.store(until.as_micros() as u64, Ordering::Relaxed);
        }
    }

    /// Whether this thread is one of an executor's own, for which other scans may be waiting.
    pub fn owns_this_thread() -> bool {
        rayon::current_thread_index().is_some()
    }

    /// Gives freed memory back to the system, with the pages that its threads keep.
    #[cfg(target_os = "linux")]
    pub fn release_memory(&self) {
        if let Threads::Shared(turns) = &self.0 {
            turns.pool.spawn_broadcast(|_| sys::release_thread_memory());
        }
        sys::release_memory();
    }

    /// Scans to the end. It fails only if the client does.
    pub fn scan(
        &self,
        task: &Arc<Task>,
        inputs: Inputs,
        client: &mut dyn Client,
    ) -> io::Result<()> {
        self.execute(task, Schedule::new(Arc::clone(&task.query), inputs, None), client)
    }

    pub(super) fn execute(
        &self,
        task: &Arc<Task>,
        schedule: Schedule,
        client: &mut dyn Client,
    ) -> io::Result<()> {
        let run = Run::new(task, schedule, client.meter());
        let outlet = Mutex::new(Outlet::new(client));
        let may_wait = matches!(self.0, Threads::Dedicated { .. });
        if !run.work(Role::Alone { may_wait }, Some(&outlet)) {
            match &self.0 {
                Threads::Dedicated { count, helpers } => {
                    with_helpers(&run, helpers.get_or_init(|| start_helpers(*count)), &outlet);
                }
                Threads::Shared(turns) => in_turns(&run, turns, &outlet),
            }
        }
        run.outcome()
    }
}

/// The threads besides the caller's. If the system refuses them, the caller scans alone.
fn start_helpers(count: Option<NonZero<usize>>) -> Option<ThreadPool> {
    let count = NonZero::new(sys::threads(count) - 1)?;
    ThreadPoolBuilder::new().num_threads(count.get()).build().ok()
}

fn with_helpers(run: &Arc<Run>, helpers: &Option<ThreadPool>, outlet: &Mutex<Outlet>) {
    run.share(1 + helpers.as_ref().map_or(0, ThreadPool::current_num_threads), None);
    let Some(pool) = helpers else {
        run.work(Role::Leader, Some(outlet));
        return;
    };
    pool.in_place_scope(|scope| {
        scope.spawn_broadcast(|_, thread| _ = run.work(Role::Helper(thread.index()), Some(outlet)));
        run.work(Role::Leader, Some(outlet));
    });
}

fn in_turns(run: &Arc<Run>, turns: &Arc<Turns>, outlet: &Mutex<Outlet>) {
    let is_live = run.share(turns.pool.current_num_threads(), Some(Arc::clone(turns)));
    std::thread::scope(|scope| {
        let feeder = || std::thread::Builder::new().name("feed".into());
        if is_live && let Err(error) = feeder().spawn_scoped(scope, || run.work(Role::Feeder, None))
        {
            run.fail(error);
        }
        run.work(Role::Courier, Some(outlet));
        lock(outlet).client.stop_input();
    });
}

impl Turns {
    pub(super) fn enqueue(self: &Arc<Self>, run: Arc<Run>) {
        // It cannot fail, since both ends of the queue are here.
        let _ = self.queue.0.send(run);
        self.call_thread();
    }

    fn call_thread(self: &Arc<Self>) {
        let turns = Arc::clone(self);
        self.pool.spawn(move || {
            let thread = rayon::current_thread_index().unwrap_or(0);
            if turns.must_rest(thread) {
                turns.call_thread();
                std::thread::sleep(COURTESY);
            } else if let Ok(run) = turns.queue.1.try_recv() {
                run.work(Role::Turn(thread), None);
            }
        });
    }

    fn must_rest(&self, thread: usize) -> bool {
        let until = Duration::from_micros(self.courteous_until.load(Ordering::Relaxed));
        thread == 0 && self.fills_cores && self.started.elapsed() < until
    }
}
