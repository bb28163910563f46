//! Decides what a scan does next. It has no threads and never waits.
//!
//! Invariant: the oldest undelivered block can always be read, whatever memory the others hold.

use std::collections::VecDeque;
use std::sync::Arc;

use super::job::{Fetched, InputId, Inputs, Job, Outcome, Piece, Slot};
use super::open_input::{OpenInput, Unformatted};
use super::select::Storage;
use super::stitch::Bookmark;
use super::worker::WorkerId;
use crate::input::{Framing, Input};
use crate::query::{Goal, Query};

/// The bytes that may wait between stages, for each worker and in all.
const BUDGET_PER_WORKER: usize = 2 << 20;
const BUDGET: usize = 12 << 20;
/// The most inputs between being opened and being delivered.
const MOST_OPEN: usize = 1024;
/// Small files are listed, and delivered, this many at a time.
pub const INPUTS_AT_ONCE: usize = 64;

/// The jobs that a worker takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Jobs {
    All,
    /// No read that may wait for a writer.
    WithoutWaiting,
    /// Reads, and the formatting that must not be left behind by one.
    Feeding,
    None,
}

pub struct Schedule {
    query: Arc<Query>,
    /// None while a worker lists inputs, and once all are listed.
    unlisted: Option<Inputs>,
    all_listed: bool,
    listed: VecDeque<Input>,
    /// The inputs that are opened and not wholly delivered. The front one has `first_id` as id.
    open: VecDeque<OpenInput>,
    first_id: InputId,
    /// The inputs that have not ended, in order. Each holds a descriptor and perhaps a decoder.
    reading: Vec<InputId>,
    fetched: VecDeque<Box<Fetched>>,
    unformatted: Vec<(InputId, Unformatted)>,
    /// The bytes that the inputs hold, and those in the delivery under way.
    memory: usize,
    delivering: Option<usize>,
    workers: usize,
    reads_ahead: bool,
    bookmark: Option<Bookmark>,
}

impl Schedule {
    /// With a bookmark, the first input carries on from it, and moves it on.
    pub fn new(query: Arc<Query>, inputs: Inputs, bookmark: Option<Bookmark>) -> Self {
        Self {
            query,
            unlisted: Some(inputs),
            all_listed: false,
            listed: VecDeque::new(),
            open: VecDeque::new(),
            first_id: 0,
            reading: Vec::new(),
            fetched: VecDeque::new(),
            unformatted: Vec::new(),
            memory: 0,
            delivering: None,
            workers: 1,
            reads_ahead: true,
            bookmark,
        }
    }

    /// Says how many workers there are, which decides how far reading runs ahead.
    pub fn set_workers(&mut self, workers: usize) {
        self.workers = workers;
    }

    /// Without it, only the block that the output waits for is read.
    pub fn set_reading_ahead(&mut self, reads_ahead: bool) {
        self.reads_ahead = reads_ahead;
    }

    /// The bytes that wait between stages.
    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn is_filling_up(&self) -> bool {
        self.memory >= self.budget() / 4
    }

    pub fn has_unformatted(&self) -> bool {
        !self.unformatted.is_empty()
    }

    /// The input that the output waits for may itself wait for a writer.
    pub fn is_live(&self) -> bool {
        self.open.front().is_some_and(OpenInput::is_live)
    }

    pub fn may_have_job_without_waiting(&self) -> bool {
        self.has_unformatted()
            || !self.fetched.is_empty()
            || !self.is_live() && self.has_more_to_read()
    }

    pub fn has_delivery(&self) -> bool {
        self.delivering.is_none() && self.open.front().is_some_and(OpenInput::has_piece)
    }

    /// How many inputs have been opened, or listed to be.
    pub fn inputs_seen(&self) -> usize {
        self.first_id + self.open.len() + self.listed.len()
    }

    pub fn has_more_to_read(&self) -> bool {
        !(self.all_listed && self.listed.is_empty() && self.reading.is_empty())
    }

    pub fn is_finished(&self) -> bool {
        self.all_listed
            && self.listed.is_empty()
            && self.open.is_empty()
            && self.delivering.is_none()
    }

    /// Drops all work. Reads that wait for a writer return, and late outcomes are ignored.
    pub fn cancel(&mut self) {
        self.drop_inputs_from(self.first_id);
    }

    fn drop_inputs_from(&mut self, id: InputId) {
        (self.unlisted, self.all_listed) = (None, true);
        self.listed.clear();
        self.memory -=
            self.open.drain(id - self.first_id..).map(|open| open.memory()).sum::<usize>();
        self.reading.retain(|&other| other < id);
        self.fetched.retain(|fetched| fetched.slot.input < id);
        self.unformatted.retain(|&(other, _)| other < id);
    }

    fn budget(&self) -> usize {
        if self.reads_ahead { (BUDGET_PER_WORKER * (self.workers + 1)).min(BUDGET) } else { 0 }
    }

    /// The most useful job for a worker: first the block that is in its cache.
    pub fn next_job(&mut self, worker: WorkerId, jobs: Jobs) -> Option<Job> {
        if jobs == Jobs::None {
            return None;
        }
        let own = self.unformatted.iter().position(|(_, waiting)| waiting.worker == worker);
        // A read from a live input may wait long, so it must leave no block behind.
        if (own.is_some() || self.is_live())
            && let Some(job) = self.format_job(own.unwrap_or(0))
        {
            return Some(job);
        }
        if jobs == Jobs::Feeding {
            return if self.fetched.len() <= self.workers { self.read_job(true) } else { None };
        }
        (self.fetched.pop_front().map(Job::Select))
            .or_else(|| self.read_job(jobs == Jobs::All))
            .or_else(|| self.format_job(0))
            .or_else(|| self.list_job())
            .or_else(|| self.open_job())
    }

    fn format_job(&mut self, position: usize) -> Option<Job> {
        self.unformatted.get(position)?;
        let (id, Unformatted { index, batch, .. }) = self.unformatted.remove(position);
        Some(Job::Format { slot: Slot { input: id, index }, batch })
    }

    fn read_job(&mut self, may_wait: bool) -> Option<Job> {
        let budget = self.budget();
        for &id in &self.reading {
            let is_front = id == self.first_id;
            // Later inputs leave half of the budget to the one that the output waits for.
            let has_room = self.memory < if is_front { budget } else { budget / 2 };
            let is_first = is_front && self.delivering.is_none();
            let open = &mut self.open[id - self.first_id];
            if (may_wait || !open.is_live())
                && let Some((index, claim, is_oldest)) = open.claim(is_first, has_room)
            {
                let room = if is_oldest {
                    usize::MAX
                } else {
                    Framing::new(&self.query.reading).allowance()
                };
                return Some(Job::Read { slot: Slot { input: id, index }, claim, room });
            }
        }
        None
    }

    fn list_job(&mut self) -> Option<Job> {
        self.unlisted.take_if(|_| self.listed.len() < INPUTS_AT_ONCE).map(Job::List)
    }

    fn open_job(&mut self) -> Option<Job> {
        let is_drained = self.open.is_empty() && self.delivering.is_none();
        let has_room = self.reading.len() < self.workers
            && self.open.len() < MOST_OPEN
            && self.memory < self.budget() / 2;
        if !is_drained && (!has_room || self.listed.front()?.waits_its_turn()) {
            return None;
        }
        let input = Arc::new(self.listed.pop_front()?);
        let id = self.first_id + self.open.len();
        self.open.push_back(OpenInput::new(Arc::clone(&input), self.bookmark.take()));
        self.reading.push(id);
        Some(Job::Open { id, input })
    }

    /// Takes a job's result. Memory that turns out not to be needed goes to `recycle`.
    pub fn complete(
        &mut self,
        outcome: Outcome,
        worker: WorkerId,
        mut recycle: impl FnMut(Storage),
    ) {
        let id = match outcome {
            Outcome::Listed { inputs, rest } => {
                if !self.all_listed {
                    self.listed.extend(inputs);
                    self.all_listed = rest.is_none();
                    self.unlisted = rest;
                }
                return;
            }
            Outcome::Opened { id, .. } | Outcome::Released { id, .. } => id,
            Outcome::Fetched(ref fetched) => fetched.slot.input,
            Outcome::Postponed { slot, .. }
            | Outcome::Selected { slot, .. }
            | Outcome::Formatted { slot, .. } => slot.input,
        };
        let Some(open) = id.checked_sub(self.first_id).and_then(|at| self.open.get_mut(at)) else {
            return;
        };
        self.memory -= open.memory();
        match outcome {
            Outcome::Listed { .. } => {}
            Outcome::Opened { opened, first, .. } => {
                open.opened(opened);
                if let Some(selected) = first {
                    open.begun(selected, worker);
                }
            }
            Outcome::Released { stream, is_exhausted, .. } => open.released(stream, is_exhausted),
            Outcome::Postponed { slot, claim } => open.postponed(slot.index, claim),
            Outcome::Fetched(fetched) => self.fetched.push_back(fetched),
            Outcome::Selected { slot, selected } => open.selected(slot.index, selected, worker),
            Outcome::Formatted { slot, piece, memory } => open.formatted(slot.index, piece, memory),
        }
        while let Some(unformatted) = open.stitch(&self.query, &mut recycle) {
            self.unformatted.push((id, unformatted));
        }
        self.memory += open.memory();
        if open.has_ended() {
            self.reading.retain(|&other| other != id);
            if open.has_selected() && self.query.goal == Goal::AnyAtAll {
                self.drop_inputs_from(id + 1);
            }
        }
    }

    /// Whether delivery should come before other work. The output of small files waits until
    /// there is some amount of it, so that it takes few writes.
    pub fn delivery_is_due(&self) -> bool {
        self.open.len() >= INPUTS_AT_ONCE
            || self.is_filling_up()
            || self.reading.first().is_some_and(|&id| self.open[id - self.first_id].is_lengthy())
    }

    /// Moves the output that is next in order into `pieces`, unless a delivery is under way.
    /// If there is any, [`Self::delivered`] must follow.
    pub fn take_delivery(&mut self, pieces: &mut Vec<Piece>) -> bool {
        if !self.has_delivery() {
            return false;
        }
        while let Some(open) = self.open.front_mut() {
            pieces.extend(std::iter::from_fn(|| open.pop_piece()));
            if !(open.has_ended() && open.has_no_output()) {
                break;
            }
            self.open.pop_front();
            self.first_id += 1;
        }
        self.delivering = Some(pieces.iter().map(Piece::memory).sum());
        true
    }

    pub fn delivered(&mut self) {
        self.memory -= self.delivering.take().unwrap_or(0);
    }
}
