//! Decides what a scan does next. It has no threads and never waits.
//!
//! Invariant: the oldest undelivered block can always be read, whatever memory the others hold.

use std::collections::VecDeque;
use std::sync::Arc;

use super::job::{Inputs, Job, Outcome, Piece, Place};
use super::lane::{Lane, Unformatted};
use super::select::Storage;
use super::stitch::Bookmark;
use crate::input::{Framing, Input};
use crate::query::{Goal, Query};
use crate::sys;

/// The bytes that may wait between stages, for each worker and in all.
const BUDGET_PER_WORKER: usize = 2 << 20;
const BUDGET: usize = 12 << 20;
/// The most inputs between being opened and being delivered.
const MOST_LANES: usize = 1024;
/// Small files are listed, and delivered, this many at a time.
pub const INPUTS_AT_ONCE: usize = 64;

pub struct Schedule {
    query: Arc<Query>,
    /// None while a worker lists inputs, and once all are listed.
    unlisted: Option<Inputs>,
    all_listed: bool,
    listed: VecDeque<Input>,
    /// The inputs that are opened and not wholly delivered. The front one has `first_lane` as id.
    lanes: VecDeque<Lane>,
    first_lane: usize,
    /// The lanes that have not ended, in order. Each holds a descriptor and perhaps a decoder.
    reading: Vec<usize>,
    unformatted: Vec<(usize, Unformatted)>,
    /// The bytes that the lanes hold, and those in the delivery under way.
    memory: usize,
    delivering: Option<usize>,
    workers: usize,
    bookmark: Option<Bookmark>,
}

impl Schedule {
    pub fn new(query: Arc<Query>, inputs: Inputs) -> Self {
        Self {
            query,
            unlisted: Some(inputs),
            all_listed: false,
            listed: VecDeque::new(),
            lanes: VecDeque::new(),
            first_lane: 0,
            reading: Vec::new(),
            unformatted: Vec::new(),
            memory: 0,
            delivering: None,
            workers: 1,
            bookmark: None,
        }
    }

    /// Says how many workers there are, which decides how far reading runs ahead.
    pub fn set_workers(&mut self, workers: usize) {
        self.workers = workers;
    }

    /// Has the first input carry on from a bookmark, and move it on.
    pub fn set_bookmark(&mut self, bookmark: Option<Bookmark>) {
        self.bookmark = bookmark;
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

    pub fn has_delivery(&self) -> bool {
        self.delivering.is_none() && self.lanes.front().is_some_and(Lane::has_piece)
    }

    /// How many inputs have been opened, or listed to be.
    pub fn inputs_seen(&self) -> usize {
        self.first_lane + self.lanes.len() + self.listed.len()
    }

    pub fn has_more_to_read(&self) -> bool {
        !(self.all_listed && self.listed.is_empty() && self.reading.is_empty())
    }

    pub fn is_finished(&self) -> bool {
        self.all_listed
            && self.listed.is_empty()
            && self.lanes.is_empty()
            && self.delivering.is_none()
    }

    /// Drops all work. Reads that wait for a writer return, and late outcomes are ignored.
    pub fn cancel(&mut self) {
        self.drop_lanes_from(self.first_lane);
    }

    fn drop_lanes_from(&mut self, lane: usize) {
        (self.unlisted, self.all_listed) = (None, true);
        self.listed.clear();
        self.memory -=
            self.lanes.drain(lane - self.first_lane..).map(|lane| lane.memory()).sum::<usize>();
        self.reading.retain(|&id| id < lane);
        self.unformatted.retain(|&(id, _)| id < lane);
    }

    fn budget(&self) -> usize {
        (BUDGET_PER_WORKER * (self.workers + 1)).min(BUDGET)
    }

    /// The most useful job for a worker: first the block that is in its cache.
    pub fn next_job(&mut self, worker: usize) -> Option<Job> {
        let own = self.unformatted.iter().position(|(_, waiting)| waiting.worker == worker);
        // A read from a live input may wait long, so it must leave no block behind.
        let is_urgent = own.is_some() || self.lanes.front().is_some_and(Lane::is_live);
        if is_urgent && let Some(job) = self.format_job(own.unwrap_or(0)) {
            return Some(job);
        }
        self.read_job()
            .or_else(|| self.format_job(0))
            .or_else(|| self.list_job())
            .or_else(|| self.open_job())
    }

    fn format_job(&mut self, position: usize) -> Option<Job> {
        self.unformatted.get(position)?;
        let (lane, Unformatted { index, batch, .. }) = self.unformatted.remove(position);
        Some(Job::Format { place: Place { lane, index }, batch })
    }

    fn read_job(&mut self) -> Option<Job> {
        let budget = self.budget();
        for &lane in &self.reading {
            let is_front = lane == self.first_lane;
            // Later inputs leave half of the budget to the one that the output waits for.
            let has_room = self.memory < if is_front { budget } else { budget / 2 };
            let is_first = is_front && self.delivering.is_none();
            if let Some((index, source, is_oldest)) =
                self.lanes[lane - self.first_lane].claim(is_first, has_room)
            {
                let room = if is_oldest {
                    usize::MAX
                } else {
                    Framing::new(&self.query.reading).allowance()
                };
                return Some(Job::Read { place: Place { lane, index }, source, room });
            }
        }
        None
    }

    fn list_job(&mut self) -> Option<Job> {
        self.unlisted.take_if(|_| self.listed.len() < INPUTS_AT_ONCE).map(Job::List)
    }

    fn open_job(&mut self) -> Option<Job> {
        let is_drained = self.lanes.is_empty() && self.delivering.is_none();
        let has_room = self.reading.len() < self.workers
            && self.lanes.len() < MOST_LANES
            && self.memory < self.budget() / 2;
        if !is_drained && (!has_room || self.listed.front()?.waits_its_turn()) {
            return None;
        }
        let input = Arc::new(self.listed.pop_front()?);
        let lane = self.first_lane + self.lanes.len();
        self.lanes.push_back(Lane::new(Arc::clone(&input), self.bookmark.take()));
        self.reading.push(lane);
        Some(Job::Open { lane, input })
    }

    /// Takes a job's result. Memory that turns out not to be needed goes to `recycle`.
    pub fn complete(&mut self, outcome: Outcome, worker: usize, mut recycle: impl FnMut(Storage)) {
        let id = match outcome {
            Outcome::Listed { inputs, rest } => {
                if !self.all_listed {
                    self.listed.extend(inputs);
                    self.all_listed = rest.is_none();
                    self.unlisted = rest;
                }
                return;
            }
            Outcome::Opened { lane, .. } | Outcome::Released { lane, .. } => lane,
            Outcome::Postponed { place, .. }
            | Outcome::Selected { place, .. }
            | Outcome::Formatted { place, .. } => place.lane,
        };
        let Some(lane) = id.checked_sub(self.first_lane).and_then(|at| self.lanes.get_mut(at))
        else {
            return;
        };
        self.memory -= lane.memory();
        match outcome {
            Outcome::Listed { .. } => {}
            Outcome::Opened { opened, first, .. } => {
                lane.opened(opened.map(|opened| *opened).map_err(|error| sys::cause(&error)));
                first.into_iter().for_each(|selection| lane.begun(selection, worker));
            }
            Outcome::Released { stream, is_exhausted, .. } => lane.released(stream, is_exhausted),
            Outcome::Postponed { place, source } => lane.postponed(place.index, source),
            Outcome::Selected { place, selection } => lane.selected(place.index, selection, worker),
            Outcome::Formatted { place, piece, memory } => {
                lane.formatted(place.index, piece, memory)
            }
        }
        while let Some(unformatted) = lane.stitch(&self.query, &mut recycle) {
            self.unformatted.push((id, unformatted));
        }
        self.memory += lane.memory();
        if lane.has_ended() {
            self.reading.retain(|&other| other != id);
            if lane.has_selected() && self.query.goal == Goal::AnyAtAll {
                self.drop_lanes_from(id + 1);
            }
        }
    }

    /// Whether delivery should come before other work. The output of small files waits until
    /// there is some amount of it, so that it takes few writes.
    pub fn delivery_is_due(&self) -> bool {
        self.lanes.len() >= INPUTS_AT_ONCE
            || self.is_filling_up()
            || self
                .reading
                .first()
                .is_some_and(|&lane| self.lanes[lane - self.first_lane].is_lengthy())
    }

    /// Moves the output that is next in order into `pieces`, unless a delivery is under way.
    /// If there is any, [`Self::delivered`] must follow.
    pub fn take_delivery(&mut self, pieces: &mut Vec<Piece>) -> bool {
        if !self.has_delivery() {
            return false;
        }
        while let Some(lane) = self.lanes.front_mut() {
            pieces.extend(std::iter::from_fn(|| lane.pop_piece()));
            if !(lane.has_ended() && lane.has_no_output()) {
                break;
            }
            self.lanes.pop_front();
            self.first_lane += 1;
        }
        self.delivering = Some(pieces.iter().map(Piece::memory).sum());
        true
    }

    pub fn delivered(&mut self) {
        self.memory -= self.delivering.take().unwrap_or(0);
    }
}
