//! Does a scan's jobs on one thread, in memory that it reuses.

use std::io;
use std::mem;

use super::caches::WorkerCache;
use super::job::{Fetched, Job, Outcome, Piece, Slot};
use super::narrow::Narrower;
use super::schedule::INPUTS_AT_ONCE;
use super::select::{SelectedBlock, Storage};
use super::task::Task;
use super::{Batch, Client, Out};
use crate::input::{Block, Blocks, Claim, Framing, Opened};
use crate::query::{Query, Reading};

const SMALL_FILE: u64 = 64 << 10;
/// A block this short shows that the writer is behind, so a feeder has time to select from it.
const SHORT_BLOCK: usize = 64 << 10;
/// Less output than this is copied out, so that it does not tie up a large buffer.
const SMALL_OUTPUT: usize = 16 << 10;

/// Tells whose core has a block or a cache warm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WorkerId {
    Caller,
    Feeder,
    Thread(usize),
}

/// The client, with what must be remembered between the pieces of an input.
pub struct Outlet<'a> {
    pub client: &'a mut dyn Client,
    withheld: bool,
}

impl<'a> Outlet<'a> {
    pub fn new(client: &'a mut dyn Client) -> Self {
        Self { client, withheld: false }
    }
}

pub struct Worker<'a> {
    task: &'a Task,
    id: WorkerId,
    /// Taken from the task's pool when it is first needed.
    cache: Option<Box<WorkerCache>>,
    /// The cache is one of the few that guests take turns at.
    has_seat: bool,
    bytes_read: usize,
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.release_cache();
    }
}

impl<'a> Worker<'a> {
    pub fn new(task: &'a Task, id: WorkerId) -> Self {
        Self { task, id, cache: None, has_seat: false, bytes_read: 0 }
    }

    fn is_guest(&self) -> bool {
        self.task.caches.is_guest(self.id)
    }

    fn cache(&mut self) -> &mut WorkerCache {
        self.cache_with(self.is_guest())
    }

    fn cache_with(&mut self, takes_seat: bool) -> &mut WorkerCache {
        self.cache.get_or_insert_with(|| {
            self.has_seat = takes_seat;
            self.task.caches.take(&self.task.query, self.id, takes_seat)
        })
    }

    fn release_cache(&mut self) {
        if let Some(cache) = self.cache.take() {
            // A panic may have left it in any state.
            let cache = Some(cache).filter(|_| !std::thread::panicking());
            self.task.caches.put(self.id, cache, self.has_seat);
        }
    }

    /// Ends a job. A guest may next wait for its client, so it must not keep a cache from others.
    pub fn pause(&mut self) {
        if self.is_guest() {
            self.release_cache();
        }
    }

    pub fn bytes_read(&self) -> usize {
        self.bytes_read
    }

    pub fn recycle(&mut self, storage: Storage) {
        let is_guest = self.is_guest();
        let colder = match &mut self.cache {
            _ if !storage.buffer.is_worth_keeping() => None,
            _ if is_guest => self.task.caches.put_storage(storage),
            Some(cache) => cache.spare.replace(storage),
            None => Some(storage),
        };
        if let Some(colder) = colder {
            self.task.spare_storage.put(colder);
        }
    }

    fn storage(&mut self) -> Storage {
        let Task { caches, spare_storage, .. } = self.task;
        if self.is_guest() {
            return spare_storage.take().or_else(|| caches.take_storage()).unwrap_or_default();
        }
        self.cache().spare.take().or_else(|| spare_storage.take()).unwrap_or_default()
    }

    /// Does a job. What others can go on with before it is done is passed to `report`.
    pub fn run(&mut self, job: Job, report: impl FnOnce(Outcome)) -> Outcome {
        match job {
            Job::List(mut rest) => {
                let inputs: Vec<_> = rest.by_ref().take(INPUTS_AT_ONCE).collect();
                let rest = (inputs.len() == INPUTS_AT_ONCE).then_some(rest);
                Outcome::Listed { inputs, rest }
            }
            Job::Open { id, input } => {
                let mut opened = input.open(&self.task.query, &self.task.progress);
                let first = opened.as_mut().ok().and_then(|opened| self.begin_small(opened));
                Outcome::Opened { id, opened, first }
            }
            Job::Read { slot, claim, room } => self.read(slot, claim, room, report),
            Job::Select(fetched) => {
                let Fetched { slot, block, storage } = *fetched;
                Outcome::Selected { slot, selected: self.select(block, storage) }
            }
            Job::Format { slot, batch } => {
                let memory = batch.memory();
                Outcome::Formatted { slot, piece: self.format(batch), memory }
            }
        }
    }

    /// Selects from the first block of a file, if it is small.
    fn begin_small(&mut self, Opened { blocks, facts, .. }: &mut Opened) -> Option<SelectedBlock> {
        let (Blocks::Stream(stream), Some(..=SMALL_FILE)) = (blocks, facts.size) else {
            return None;
        };
        let (Query { structure, reading, .. }, mut storage) = (&*self.task.query, self.storage());
        let block =
            stream.read(structure, &mut storage.buffer, Framing::new(reading).allowance())?;
        self.bytes_read = self.bytes_read.saturating_add(block.text.len());
        Some(self.select(block, storage))
    }

    fn read(
        &mut self,
        slot: Slot,
        mut claim: Claim,
        room: usize,
        report: impl FnOnce(Outcome),
    ) -> Outcome {
        let mut storage = self.storage();
        let Some(block) = claim.read(&self.task.query.structure, &mut storage.buffer, room) else {
            return Outcome::Postponed { slot, claim };
        };
        if let Claim::Stream(stream) = claim {
            report(Outcome::Released { id: slot.input, stream, is_exhausted: block.end.is_some() });
        }
        self.bytes_read = self.bytes_read.saturating_add(block.text.len());
        if self.id == WorkerId::Feeder && block.text.len() > SHORT_BLOCK {
            return Outcome::Fetched(Box::new(Fetched { slot, block, storage }));
        }
        Outcome::Selected { slot, selected: self.select(block, storage) }
    }

    fn select(&mut self, block: Block, mut storage: Storage) -> SelectedBlock {
        let Task { query, selector, spare_narrowers, .. } = self.task;
        self.cache();
        storage.buffer.end_claim();
        let has_conditions = !query.conditions.is_empty();
        let spare = if has_conditions { spare_narrowers.take() } else { None };
        let mut narrower = spare.unwrap_or_else(|| Narrower::new(query));
        let selected = selector.select(query, block, &mut storage, self.cache(), &mut narrower);
        if has_conditions {
            spare_narrowers.put(narrower);
        }
        self.recycle(storage);
        selected
    }

    fn format(&mut self, batch: Box<Batch>) -> Piece {
        let task = self.task;
        if task.format.needs().parts {
            let (mut bytes, mut parts) = Default::default();
            let out = &mut Out::in_parts(&mut bytes, &mut parts);
            let withheld = task.format.format(&task.query, &batch, &mut self.cache().scratch, out);
            self.recycle(batch.storage);
            return Piece::Parts { bytes, parts, withheld };
        }
        if batch.text().len() > task.output_limit() && !task.format.needs().matches_only {
            return Piece::Unformatted(batch);
        }
        let WorkerCache { scratch, output, .. } = self.cache();
        let mut out = Out::new(output, task.output_limit(), None);
        let withheld = task.format.format(&task.query, &batch, scratch, &mut out);
        if out.finish().is_err() {
            return Piece::Unformatted(batch);
        }
        let bytes = if output.len() < SMALL_OUTPUT {
            output.clone()
        } else {
            let spare = task.spare_outputs.take();
            // Growing by doubling would leave each buffer twice the size that it needs.
            let fresh = || Vec::with_capacity(Reading::BLOCK_SIZE * 5 / 4);
            mem::replace(output, spare.unwrap_or_else(fresh))
        };
        self.recycle(batch.storage);
        Piece::Formatted { bytes, withheld }
    }

    /// Passes pieces to the receiver, which may take any time. It leaves `pieces` empty.
    pub fn deliver(&mut self, pieces: &mut Vec<Piece>, outlet: &mut Outlet) -> io::Result<()> {
        let task = self.task;
        let receiver = outlet.client.receiver();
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
                Piece::Parts { bytes, parts, withheld } => {
                    outlet.withheld |= withheld;
                    let mut ends = parts.iter().map(|part| part.start).chain([bytes.len()]);
                    receiver.write(&bytes[..ends.next().unwrap_or(0)])?;
                    for (part, end) in parts.iter().zip(ends) {
                        receiver.write_part(part.time, &bytes[part.start..end])?;
                    }
                }
                Piece::Unformatted(batch) => {
                    // The receiver may take any time, so no other guest must wait for this.
                    let WorkerCache { scratch, output, .. } = self.cache_with(false);
                    let mut out = Out::new(output, task.output_limit(), Some(&mut *receiver));
                    outlet.withheld |= task.format.format(&task.query, &batch, scratch, &mut out);
                    out.finish()?;
                    self.recycle(batch.storage);
                }
                Piece::Overlong { input, offset } => receiver.overlong_line(&input, offset)?,
                Piece::Warning { input, message } => receiver.warning(&input, &message)?,
                Piece::End { input, mut summary } => {
                    summary.withheld |= mem::take(&mut outlet.withheld);
                    receiver.end_input(&input, &summary)?;
                }
            }
        }
        receiver.flush()
    }
}
