//! Threads that many scans share, in turns, and the memory that stays warm from scan to scan.

use std::collections::VecDeque;
use std::io;
use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::lock;
use super::shared::Shared;
use super::worker::{Kit, Task, Worker};

/// For this long after a short request, one core is left to others like it. The system would
/// make each of them wait for the end of a busy thread's time slice.
const COURTESY: Duration = Duration::from_millis(20);

pub struct Pool {
    queue: Mutex<Queue>,
    has_work: Condvar,
    threads: usize,
    /// The threads would take every core, and there is more than one.
    fills_cores: bool,
    started: Instant,
    /// In microseconds since the start.
    courteous_until: AtomicU64,
}

#[derive(Default)]
struct Queue {
    /// The scans that may have a job, each once. A thread takes the first for one turn.
    scans: VecDeque<Arc<Shared>>,
    sleepers: usize,
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

impl Pool {
    /// Its threads, by default one a core, last as long as the process.
    pub fn start(threads: Option<NonZero<usize>>) -> io::Result<Arc<Self>> {
        let threads = threads.map_or_else(cores, NonZero::get);
        let pool = Arc::new(Self {
            queue: Mutex::default(),
            has_work: Condvar::new(),
            threads,
            fills_cores: threads > 1 && threads >= cores(),
            started: Instant::now(),
            courteous_until: AtomicU64::new(0),
        });
        for id in 0..threads {
            let pool = Arc::clone(&pool);
            std::thread::Builder::new().name("scan".into()).spawn(move || pool.work(id))?;
        }
        Ok(pool)
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// A client that waits for a short answer is being served.
    pub fn make_way(&self) {
        let until = self.started.elapsed() + COURTESY;
        self.courteous_until.store(until.as_micros() as u64, Ordering::Relaxed);
    }

    fn must_rest(&self, id: usize) -> bool {
        let until = Duration::from_micros(self.courteous_until.load(Ordering::Relaxed));
        id == 0 && self.fills_cores && self.started.elapsed() < until
    }

    pub(super) fn enqueue(&self, scan: Arc<Shared>) {
        let mut queue = lock(&self.queue);
        queue.scans.push_back(scan);
        let has_sleepers = queue.sleepers > 0;
        drop(queue);
        if has_sleepers {
            self.has_work.notify_one();
        }
    }

    fn work(&self, id: usize) {
        loop {
            let mut queue = lock(&self.queue);
            while queue.scans.is_empty() {
                queue.sleepers += 1;
                queue = self.has_work.wait(queue).unwrap_or_else(PoisonError::into_inner);
                queue.sleepers -= 1;
            }
            if self.must_rest(id) {
                drop(queue);
                self.has_work.notify_one();
                std::thread::sleep(COURTESY);
            } else if let Some(scan) = queue.scans.pop_front() {
                drop(queue);
                scan.take_turn(id);
            }
        }
    }
}

/// The idle kits of one rule set. A fresh one has to learn the rules and the input all over again.
pub struct Kits {
    /// Each with the worker that had it last.
    idle: Mutex<Vec<(usize, Box<Kit>)>>,
    most: usize,
}

impl Kits {
    pub fn new(pool: &Pool) -> Self {
        Self { idle: Mutex::default(), most: 2 * pool.threads + 2 }
    }

    /// A worker with the kit that is likeliest to be in its cache.
    pub(super) fn equip<'a>(&self, task: &'a Task, id: usize) -> Worker<'a> {
        let mut idle = lock(&self.idle);
        let own = idle.iter().rposition(|&(last, _)| last == id);
        let kit = own.or(idle.len().checked_sub(1)).map(|at| idle.remove(at).1);
        drop(idle);
        kit.map_or_else(|| Worker::new(task), |kit| Worker::with_kit(task, kit))
    }

    pub(super) fn put_back(&self, worker: Worker, id: usize) {
        let kit = worker.into_kit();
        let mut idle = lock(&self.idle);
        if idle.len() < self.most {
            idle.push((id, kit));
        }
    }
}
