//! One input's way through a scan: its source, its blocks in order, and its output in order.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

use super::job::{Piece, Source};
use super::select::{Selection, Storage};
use super::stitch::{Bookmark, Stitcher};
use super::{Batch, Ending};
use crate::input::{Alarm, Extents, Input, Opened, Stream};
use crate::query::Query;

/// How far reading may run ahead of the oldest block that is not yet selected.
const MOST_BLOCKS_AHEAD: usize = 256;

/// Where the next block comes from.
enum Feed {
    Stream(Box<Stream>),
    Extents(Extents),
    /// A worker has it, or there are no more blocks.
    Away,
}

/// A block that has been handed out and not yet stitched.
#[expect(
    clippy::large_enum_variant,
    reason = "nearly every block is selected, and a box would cost an allocation each"
)]
enum Arrival {
    Awaited,
    Postponed(Source),
    Selected { selection: Selection, worker: usize },
}

/// Numbered slots that are filled in any order and emptied from the front.
struct Slots<T> {
    first: usize,
    slots: VecDeque<T>,
}

impl<T> Slots<T> {
    fn new() -> Self {
        Self { first: 0, slots: VecDeque::new() }
    }

    fn push(&mut self, slot: T) -> usize {
        self.slots.push_back(slot);
        self.first + self.slots.len() - 1
    }

    fn set(&mut self, index: usize, slot: T) {
        self.slots[index - self.first] = slot;
    }

    fn pop_if(&mut self, is_ready: impl Fn(&T) -> bool) -> Option<T> {
        self.slots.front().filter(|&slot| is_ready(slot))?;
        self.first += 1;
        self.slots.pop_front()
    }
}

/// A batch that is ready to be formatted.
pub struct Unformatted {
    /// Its place among the lane's pieces.
    pub index: usize,
    pub batch: Box<Batch>,
    /// The worker whose cache holds it.
    pub worker: usize,
}

pub struct Lane {
    input: Arc<Input>,
    feed: Feed,
    alarm: Option<Alarm>,
    arrivals: Slots<Arrival>,
    /// None once the input has ended.
    stitcher: Option<Box<Stitcher>>,
    bookmark: Option<Bookmark>,
    /// An empty slot awaits a batch that is being formatted.
    pieces: Slots<Option<Piece>>,
    has_lines: bool,
    has_selected: bool,
    /// The bytes in its selections, batches and pieces.
    memory: usize,
}

impl Lane {
    pub fn new(input: Arc<Input>, bookmark: Option<Bookmark>) -> Self {
        Self {
            input,
            feed: Feed::Away,
            alarm: None,
            arrivals: Slots::new(),
            stitcher: Some(Box::new(bookmark.as_ref().map(Bookmark::take).unwrap_or_default())),
            bookmark,
            pieces: Slots::new(),
            has_lines: false,
            has_selected: false,
            memory: 0,
        }
    }

    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn has_ended(&self) -> bool {
        self.stitcher.is_none()
    }

    /// It has ended with a selected line.
    pub fn has_selected(&self) -> bool {
        self.has_selected
    }

    /// Reading it may wait for a writer.
    pub fn is_live(&self) -> bool {
        self.alarm.is_some()
    }

    /// It is more than a small file that is read in one go.
    pub fn is_lengthy(&self) -> bool {
        !self.has_ended() && (self.is_live() || self.arrivals.first > 0)
    }

    pub fn has_piece(&self) -> bool {
        matches!(self.pieces.slots.front(), Some(Some(_)))
    }

    pub fn has_no_output(&self) -> bool {
        self.pieces.slots.is_empty()
    }

    pub fn opened(&mut self, opened: Result<Opened, String>) {
        match opened {
            Ok(Opened { stream, facts, alarm, preceding }) => {
                if let Some(stitcher) = &mut self.stitcher {
                    stitcher.summary.facts = Some(facts);
                    stitcher.follow_on(preceding);
                }
                self.feed = Feed::Stream(Box::new(stream));
                self.alarm = alarm;
            }
            Err(cause) => self.end(Some(Ending::Failed(cause))),
        }
    }

    /// Takes a first block that was read as the input was opened.
    pub fn begun(&mut self, selection: Selection, worker: usize) {
        if let Some((index, Source::Stream(stream), _)) = self.claim(false, true) {
            self.released(stream, selection.block.end.is_some());
            self.selected(index, selection, worker);
        }
    }

    /// Hands out the next block, with whether it is the oldest work of the scan.
    /// `is_first` says that all earlier output is delivered, `has_room` that memory is to spare.
    pub fn claim(&mut self, is_first: bool, has_room: bool) -> Option<(usize, Source, bool)> {
        let is_drained = is_first && self.has_no_output();
        if let Some(front @ Arrival::Postponed(_)) = self.arrivals.slots.front_mut() {
            if is_drained && let Arrival::Postponed(source) = mem::replace(front, Arrival::Awaited)
            {
                return Some((self.arrivals.first, source, true));
            }
            return None;
        }
        let is_oldest = is_drained && self.arrivals.slots.is_empty();
        if !is_oldest && (!has_room || self.arrivals.slots.len() >= MOST_BLOCKS_AHEAD) {
            return None;
        }
        let source = match mem::replace(&mut self.feed, Feed::Away) {
            Feed::Away => return None,
            Feed::Stream(stream) => Source::Stream(stream),
            Feed::Extents(mut extents) => match extents.claim() {
                None => Source::Stream(Box::new(extents.tail())),
                Some(extent) => {
                    self.feed = Feed::Extents(extents);
                    Source::Extent(extent)
                }
            },
        };
        Some((self.arrivals.push(Arrival::Awaited), source, is_oldest))
    }

    pub fn released(&mut self, mut stream: Box<Stream>, is_exhausted: bool) {
        let Some(stitcher) = &mut self.stitcher else {
            return;
        };
        if stream.is_decoded()
            && let Some(facts) = &mut stitcher.summary.facts
        {
            facts.compressed = stream.is_compressed();
            facts.size = None;
        }
        if !is_exhausted {
            self.feed = stream.split().map_or(Feed::Stream(stream), Feed::Extents);
        }
    }

    pub fn postponed(&mut self, index: usize, source: Source) {
        if !self.has_ended() {
            self.arrivals.set(index, Arrival::Postponed(source));
        }
    }

    pub fn selected(&mut self, index: usize, selection: Selection, worker: usize) {
        if !self.has_ended() {
            self.memory += selection.memory();
            self.arrivals.set(index, Arrival::Selected { selection, worker });
        }
    }

    /// Stitches the blocks that are next in order, until one has lines to format.
    /// Memory that a block has no more use for goes to `recycle`.
    pub fn stitch(
        &mut self,
        query: &Query,
        mut recycle: impl FnMut(Storage),
    ) -> Option<Unformatted> {
        while let Some(stitcher) = &mut self.stitcher
            && let Some(Arrival::Selected { mut selection, worker }) =
                self.arrivals.pop_if(|arrival| matches!(arrival, Arrival::Selected { .. }))
        {
            self.memory -= selection.memory();
            let stitched = stitcher.stitch(query, &mut selection);
            let facts = stitcher.summary.facts.unwrap_or_default();
            let mut unformatted = None;
            match (selection.storage, stitched.seam) {
                (Some(storage), Some(seam)) => {
                    if !mem::replace(&mut self.has_lines, true) {
                        self.push_piece(Piece::BeginLines);
                    }
                    let (input, text) = (Arc::clone(&self.input), selection.block.text);
                    let batch = Box::new(Batch { input, facts, storage, text, seam });
                    self.memory += batch.memory();
                    unformatted =
                        Some(Unformatted { index: self.pieces.push(None), batch, worker });
                }
                (Some(storage), None) => recycle(storage),
                (None, _) => {}
            }
            if let Some(offset) = stitched.overlong {
                self.push_piece(Piece::Overlong { input: Arc::clone(&self.input), offset });
            }
            if stitched.is_last {
                self.end(None);
            }
            if unformatted.is_some() {
                return unformatted;
            }
        }
        None
    }

    /// Puts a batch's output in its place. `released` is the memory that the batch held.
    pub fn formatted(&mut self, index: usize, piece: Piece, released: usize) {
        self.memory = self.memory + piece.memory() - released;
        self.pieces.set(index, Some(piece));
    }

    pub fn pop_piece(&mut self) -> Option<Piece> {
        let piece = self.pieces.pop_if(Option::is_some)??;
        self.memory -= piece.memory();
        Some(piece)
    }

    fn push_piece(&mut self, piece: Piece) {
        self.memory += piece.memory();
        self.pieces.push(Some(piece));
    }

    /// Stops reading, and drops the blocks that were read ahead.
    fn end(&mut self, ending: Option<Ending>) {
        let Some(mut stitcher) = self.stitcher.take() else {
            return;
        };
        let mut summary = mem::take(&mut stitcher.summary);
        if let Some(bookmark) = &self.bookmark {
            bookmark.keep(*stitcher, summary.selected);
        }
        summary.ending = ending.unwrap_or(summary.ending);
        (self.feed, self.alarm) = (Feed::Away, None);
        for arrival in self.arrivals.slots.drain(..) {
            if let Arrival::Selected { selection, .. } = arrival {
                self.memory -= selection.memory();
            }
        }
        self.has_selected = summary.selected > 0;
        self.push_piece(Piece::End { input: Arc::clone(&self.input), summary });
    }
}
