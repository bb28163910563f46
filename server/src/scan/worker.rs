//! Does a scan's jobs on one thread, in memory that it reuses.

use std::io;
use std::mem;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError};

use arden_engine::{Scratch, Stats};

use super::job::{Job, Outcome, Piece, Place, Source};
use super::narrow::Narrower;
use super::schedule::INPUTS_AT_ONCE;
use super::select::{Selector, Storage};
use super::{Batch, Format, Out, Receiver};
use crate::input;
use crate::query::{Query, Reading};

/// Less output than this is copied out, so that it does not tie up a large buffer.
const SMALL_OUTPUT: usize = 16 << 10;
/// Memory that a long line has stretched past this is not kept.
const LARGEST_SPARE: usize = 8 * Reading::BLOCK_SIZE;

/// Memory that one worker is done with and any may take. Freeing it instead would cost page
/// faults, and leave each thread's heap as large as it ever was.
#[derive(Default)]
struct Pool<T>(Mutex<Vec<T>>);

impl<T> Pool<T> {
    fn take(&self) -> Option<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop()
    }

    fn put(&self, spare: T) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(spare);
    }
}

/// What the workers of a scan share without its lock.
pub struct Task {
    pub query: Arc<Query>,
    format: Box<dyn Format>,
    selector: Selector,
    /// The bytes read from regular files.
    pub progress: Arc<AtomicU64>,
    spare_storage: Pool<Storage>,
    spare_outputs: Pool<Vec<u8>>,
}

impl Task {
    pub fn new(query: Arc<Query>, format: Box<dyn Format>) -> Self {
        let selector = Selector::new(&query, format.needs());
        Self {
            query,
            format,
            selector,
            progress: Arc::default(),
            spare_storage: Pool::default(),
            spare_outputs: Pool::default(),
        }
    }

    /// The most output of one batch that is held in memory.
    fn output_limit(&self) -> usize {
        4 * self.query.reading.block_size
    }
}

/// The receiver, with what it must remember between the pieces of an input.
pub struct Outlet<'a> {
    receiver: &'a mut dyn Receiver,
    withheld: bool,
}

impl<'a> Outlet<'a> {
    pub fn new(receiver: &'a mut dyn Receiver) -> Self {
        Self { receiver, withheld: false }
    }
}

pub struct Worker<'a> {
    task: &'a Task,
    scratch: Scratch,
    /// The storage that it used last, which is in its cache.
    spare: Option<Storage>,
    matching: Vec<Range<usize>>,
    narrower: Narrower,
    output: Vec<u8>,
    bytes_read: usize,
}

impl<'a> Worker<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self {
            task,
            scratch: task.query.rules.scratch(),
            spare: None,
            matching: Vec::new(),
            narrower: Narrower::new(&task.query),
            output: Vec::new(),
            bytes_read: 0,
        }
    }

    pub fn stats(&self) -> Stats {
        self.scratch.stats()
    }

    pub fn bytes_read(&self) -> usize {
        self.bytes_read
    }

    pub fn recycle(&mut self, storage: Storage) {
        let is_usable = !storage.buffer.is_empty() && storage.buffer.len() <= LARGEST_SPARE;
        if is_usable && let Some(colder) = self.spare.replace(storage) {
            self.task.spare_storage.put(colder);
        }
    }

    /// Does a job. What others can go on with before it is done is passed to `report`.
    pub fn run(&mut self, job: Job, report: impl FnOnce(Outcome)) -> Outcome {
        let Task { query, progress, .. } = self.task;
        match job {
            Job::List(mut rest) => {
                let inputs: Vec<_> = rest.by_ref().take(INPUTS_AT_ONCE).collect();
                let rest = (inputs.len() == INPUTS_AT_ONCE).then_some(rest);
                Outcome::Listed { inputs, rest }
            }
            Job::Open { lane, input } => Outcome::Opened {
                lane,
                opened: input::open(&input, &query.reading, progress).map(Box::new),
            },
            Job::Read { place, source, room } => self.read(place, source, room, report),
            Job::Format { place, batch } => {
                let memory = batch.memory();
                Outcome::Formatted { place, piece: self.format(batch), memory }
            }
        }
    }

    fn read(
        &mut self,
        place: Place,
        mut source: Source,
        room: usize,
        report: impl FnOnce(Outcome),
    ) -> Outcome {
        let mut storage =
            self.spare.take().or_else(|| self.task.spare_storage.take()).unwrap_or_default();
        let block = match &mut source {
            Source::Extent(extent) => extent.read(&mut storage.buffer, room),
            Source::Stream(stream) => stream.read(&mut storage.buffer, room),
        };
        let Some(block) = block else {
            return Outcome::Postponed { place, source };
        };
        if let Source::Stream(mut stream) = source {
            let is_exhausted = block.end.is_some();
            if is_exhausted {
                stream.close();
            }
            report(Outcome::Released { lane: place.lane, stream, is_exhausted });
        }
        self.bytes_read = self.bytes_read.saturating_add(block.text.len());
        let Task { query, selector, .. } = self.task;
        let selection = selector.select(
            query,
            block,
            &mut storage,
            &mut self.scratch,
            &mut self.matching,
            &mut self.narrower,
        );
        self.recycle(storage);
        Outcome::Selected { place, selection }
    }

    fn format(&mut self, batch: Box<Batch>) -> Piece {
        let task = self.task;
        if batch.text().len() > task.output_limit() {
            return Piece::Unformatted(batch);
        }
        let mut out = Out::new(&mut self.output, task.output_limit(), None);
        let withheld = task.format.format(&task.query, &batch, &mut self.scratch, &mut out);
        if out.finish().is_err() {
            return Piece::Unformatted(batch);
        }
        self.recycle(batch.storage);
        let bytes = if self.output.len() < SMALL_OUTPUT {
            self.output.clone()
        } else {
            let spare = task.spare_outputs.take();
            // Growing by doubling would leave each buffer twice the size that it needs.
            let fresh = || Vec::with_capacity(Reading::BLOCK_SIZE * 5 / 4);
            mem::replace(&mut self.output, spare.unwrap_or_else(fresh))
        };
        Piece::Formatted { bytes, withheld }
    }

    /// Passes pieces to the receiver, which may take any time. It leaves `pieces` empty.
    pub fn deliver(&mut self, pieces: &mut Vec<Piece>, outlet: &mut Outlet) -> io::Result<()> {
        let task = self.task;
        let receiver = &mut *outlet.receiver;
        for piece in pieces.drain(..) {
            match piece {
                Piece::BeginLines => receiver.begin_lines()?,
                Piece::Formatted { bytes, withheld } => {
                    outlet.withheld |= withheld;
                    receiver.write(&bytes)?;
                    if bytes.len() >= SMALL_OUTPUT {
                        task.spare_outputs.put(bytes);
                    }
                }
                Piece::Unformatted(batch) => {
                    let mut out =
                        Out::new(&mut self.output, task.output_limit(), Some(&mut *receiver));
                    outlet.withheld |=
                        task.format.format(&task.query, &batch, &mut self.scratch, &mut out);
                    out.finish()?;
                    self.recycle(batch.storage);
                }
                Piece::Overlong { input, offset } => receiver.overlong_line(&input, offset)?,
                Piece::End { input, mut summary } => {
                    summary.withheld |= mem::take(&mut outlet.withheld);
                    receiver.end_input(&input, &summary)?;
                }
            }
        }
        receiver.flush()
    }
}
