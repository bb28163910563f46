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
use super::select::{Selection, Selector, Storage};
use super::{Batch, Format, Out, Receiver};
use crate::input::{self, Block, Framing, Opened};
use crate::query::{Query, Reading};

const SMALL_FILE: u64 = 64 << 10;
/// Less output than this is copied out, so that it does not tie up a large buffer.
const SMALL_OUTPUT: usize = 16 << 10;
/// Memory that a long line has stretched past this is not kept.
const LARGEST_SPARE: usize = 17 * Reading::BLOCK_SIZE;

/// Memory that one worker is done with and any may take. Freeing it instead would cost page
/// faults, and leave each thread's heap as large as it ever was.
struct Pool<T>(Mutex<Vec<T>>);

impl<T> Pool<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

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
    spare_narrowers: Pool<Narrower>,
}

impl Task {
    pub fn new(query: Arc<Query>, format: Box<dyn Format>) -> Self {
        let selector = Selector::new(&query, format.needs());
        Self {
            query,
            format,
            selector,
            progress: Arc::default(),
            spare_storage: Pool::new(),
            spare_outputs: Pool::new(),
            spare_narrowers: Pool::new(),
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
    pub withheld: bool,
}

impl<'a> Outlet<'a> {
    pub fn new(receiver: &'a mut dyn Receiver) -> Self {
        Self { receiver, withheld: false }
    }
}

/// A worker's memory, which serves any task on the same rule set.
pub struct Kit {
    scratch: Scratch,
    /// The storage that it used last, which is in its cache.
    spare: Option<Storage>,
    matching: Vec<Range<usize>>,
    output: Vec<u8>,
}

/// A block that has been read, and not yet selected from.
pub struct Fetched {
    place: Place,
    block: Block,
    storage: Storage,
}

impl Fetched {
    pub fn len(&self) -> usize {
        self.block.text.len()
    }
}

pub struct Worker<'a> {
    task: &'a Task,
    kit: Box<Kit>,
    narrower: Narrower,
    bytes_read: usize,
}

impl<'a> Worker<'a> {
    pub fn new(task: &'a Task) -> Self {
        let scratch = task.query.rules.scratch();
        let kit = Kit { scratch, spare: None, matching: Vec::new(), output: Vec::new() };
        Self::with_kit(task, Box::new(kit))
    }

    pub fn with_kit(task: &'a Task, kit: Box<Kit>) -> Self {
        let narrower = task.spare_narrowers.take().unwrap_or_else(|| Narrower::new(&task.query));
        Self { task, kit, narrower, bytes_read: 0 }
    }

    pub fn into_kit(self) -> Box<Kit> {
        if !self.task.query.conditions.is_empty() {
            self.task.spare_narrowers.put(self.narrower);
        }
        self.kit
    }

    pub fn stats(&self) -> Stats {
        self.kit.scratch.stats()
    }

    pub fn bytes_read(&self) -> usize {
        self.bytes_read
    }

    pub fn recycle(&mut self, storage: Storage) {
        let is_usable = !storage.buffer.is_empty() && storage.buffer.len() <= LARGEST_SPARE;
        if is_usable && let Some(colder) = self.kit.spare.replace(storage) {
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
            Job::Open { lane, input } => {
                let Query { structure, reading, .. } = &**query;
                let mut opened = match &query.part {
                    Some(part) => input::open_part(&input, part, structure, reading, progress),
                    None => input::open(&input, reading, progress),
                };
                let first = opened.as_mut().ok().and_then(|opened| self.begin_small(opened));
                Outcome::Opened { lane, opened: opened.map(Box::new), first }
            }
            Job::Read { place, source, room } => match self.fetch(place, source, room, report) {
                Ok(fetched) => self.select(fetched),
                Err(source) => Outcome::Postponed { place, source },
            },
            Job::Format { place, batch } => {
                let memory = batch.memory();
                Outcome::Formatted { place, piece: self.format(batch), memory }
            }
        }
    }

    fn storage(&mut self) -> Storage {
        self.kit.spare.take().or_else(|| self.task.spare_storage.take()).unwrap_or_default()
    }

    /// Selects from the first block of a file, if it is small.
    fn begin_small(&mut self, Opened { stream, facts, .. }: &mut Opened) -> Option<Selection> {
        facts.size.filter(|&size| size <= SMALL_FILE)?;
        let (Query { structure, reading, .. }, mut storage) = (&*self.task.query, self.storage());
        let room = Framing::new(reading).allowance();
        let block = stream.read_shaped(structure, reading, &mut storage.buffer, room)?;
        if block.end.is_some() {
            stream.close();
        }
        self.bytes_read = self.bytes_read.saturating_add(block.text.len());
        Some(self.selection(block, storage))
    }

    /// The first half of a read job. It gives the source back if the block needs more room.
    pub fn fetch(
        &mut self,
        place: Place,
        mut source: Source,
        room: usize,
        report: impl FnOnce(Outcome),
    ) -> Result<Fetched, Source> {
        let mut storage = self.storage();
        let Query { structure, reading, .. } = &*self.task.query;
        let block = match &mut source {
            Source::Extent(extent) => {
                extent.read_shaped(structure, reading, &mut storage.buffer, room)
            }
            Source::Stream(stream) => {
                stream.read_shaped(structure, reading, &mut storage.buffer, room)
            }
        };
        let Some(block) = block else {
            return Err(source);
        };
        if let Source::Stream(mut stream) = source {
            let is_exhausted = block.end.is_some();
            if is_exhausted {
                stream.close();
            }
            report(Outcome::Released { lane: place.lane, stream, is_exhausted });
        }
        self.bytes_read = self.bytes_read.saturating_add(block.text.len());
        Ok(Fetched { place, block, storage })
    }

    pub fn select(&mut self, Fetched { place, block, storage }: Fetched) -> Outcome {
        Outcome::Selected { place, selection: self.selection(block, storage) }
    }

    fn selection(&mut self, block: Block, mut storage: Storage) -> Selection {
        let Task { query, selector, .. } = self.task;
        let selection = selector.select(
            query,
            block,
            &mut storage,
            &mut self.kit.scratch,
            &mut self.kit.matching,
            &mut self.narrower,
        );
        self.recycle(storage);
        selection
    }

    fn format(&mut self, batch: Box<Batch>) -> Piece {
        let task = self.task;
        if batch.text().len() > task.output_limit() && !task.format.needs().matches_only {
            return Piece::Unformatted(batch);
        }
        let mut out = Out::new(&mut self.kit.output, task.output_limit(), None);
        let withheld = task.format.format(&task.query, &batch, &mut self.kit.scratch, &mut out);
        if out.finish().is_err() {
            return Piece::Unformatted(batch);
        }
        self.recycle(batch.storage);
        let bytes = if self.kit.output.len() < SMALL_OUTPUT {
            self.kit.output.clone()
        } else {
            let spare = task.spare_outputs.take();
            // Growing by doubling would leave each buffer twice the size that it needs.
            let fresh = || Vec::with_capacity(Reading::BLOCK_SIZE * 5 / 4);
            mem::replace(&mut self.kit.output, spare.unwrap_or_else(fresh))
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
                        Out::new(&mut self.kit.output, task.output_limit(), Some(&mut *receiver));
                    outlet.withheld |=
                        task.format.format(&task.query, &batch, &mut self.kit.scratch, &mut out);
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
