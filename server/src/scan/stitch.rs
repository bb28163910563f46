//! Works out all that a block inherits from earlier ones: line numbers, the limit on selected
//! lines, context, and whether the input is binary.
//!
//! It runs in order and under the scan's lock, so it looks only at a block's edges.

use std::collections::BTreeSet;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::batch::{Label, Seam};
use super::select::{SelectedBlock, Storage};
use super::{Ending, Summary, lock};
use crate::input::{Block, Error, Member, Preceding, lines};
use crate::query::{Binary, Context, Goal, Query};
use crate::time::{self, Time, Timing, Window};

/// Where lines may be dated by arrival, one that comes later than this after the last timestamp is
/// no continuation of that timestamp's line.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// The state of one input between its blocks.
#[derive(Default)]
pub struct Stitcher {
    said: BTreeSet<String>,
    pub summary: Summary,
    /// Where the next block should start, if that is known.
    next_offset: Option<u64>,
    is_binary: bool,
    /// Lines of trailing context that are still to be shown.
    owed: u64,
    /// The offset after the last line shown.
    shown_to: Option<u64>,
    history: History,
    /// The time of the last timestamp so far.
    time: Option<Time>,
    /// When that was read, if it lapses.
    dated_at: Option<Instant>,
    preceding: Preceding,
    /// The bytes that decoding has taken out of the blocks so far.
    removed: u64,
    member: Option<Arc<Member>>,
    before_member: Totals,
}

/// What an archive's earlier members have added to its summary.
#[derive(Default)]
struct Totals {
    bytes: u64,
    lines: u64,
    selected: u64,
}

/// The state of one text between the scans of its parts. Clones share it.
#[derive(Clone, Default)]
pub struct Bookmark(Arc<Mutex<Stitcher>>);

impl Bookmark {
    /// Where the text that has been scanned ends, unless a skipped line follows it.
    pub fn next_offset(&self) -> Option<u64> {
        lock(&self.0).next_offset
    }

    /// Says what precedes the next part. Nothing is carried over a gap that was not a skipped line.
    pub fn resume_at(&self, offset: u64, lines: u64, selected: u64) {
        let mut stitcher = lock(&self.0);
        if stitcher.next_offset.is_some_and(|expected| expected != offset) {
            *stitcher = Stitcher::default();
        }
        stitcher.summary = Summary { lines, selected, ..Summary::default() };
    }

    pub fn selected(&self) -> u64 {
        lock(&self.0).summary.selected
    }

    pub(super) fn take(&self) -> Stitcher {
        std::mem::take(&mut lock(&self.0))
    }

    pub(super) fn keep(&self, mut stitcher: Stitcher, selected: u64) {
        stitcher.summary.selected = selected;
        *lock(&self.0) = stitcher;
    }
}

/// What becomes of a block.
#[derive(Default)]
pub struct Stitched {
    /// Present if the block has lines to show.
    pub seam: Option<Seam>,
    /// The offset of a skipped line that follows the block.
    pub overlong: Option<u64>,
    /// The input needs no more blocks.
    pub is_last: bool,
}

impl Stitcher {
    /// Says what lies before the first block, which the summary does not count.
    pub fn follow_on(&mut self, preceding: Preceding) {
        (self.preceding, self.time) = (preceding, preceding.time.or(self.time));
    }

    /// Starts afresh, but for the summary, if a block is of another member than the last. Gives
    /// whether it is.
    pub fn change_member(&mut self, Block { member, .. }: &Block) -> bool {
        let is_new = member.as_ref().map(Arc::as_ptr) != self.member.as_ref().map(Arc::as_ptr);
        if is_new {
            let summary = std::mem::take(&mut self.summary);
            let before_member =
                Totals { bytes: summary.bytes, lines: summary.lines, selected: summary.selected };
            *self = Self { summary, member: member.clone(), before_member, ..Self::default() };
        }
        is_new
    }

    /// The block's warnings that no earlier block of the same text has had.
    pub fn new_warnings(&mut self, block: &mut Block) -> Vec<String> {
        let mut warnings = block.take_warnings();
        warnings.retain(|warning| self.said.insert(warning.clone()));
        warnings
    }

    /// Takes the input's next block, and drops from it the lines that are not to be shown.
    pub fn stitch(&mut self, query: &Query, selected: &mut SelectedBlock) -> Stitched {
        let (offset, len) = (selected.block.offset, selected.block.stored_len());
        if len > 0 {
            if self.next_offset.replace(offset + len).is_some_and(|expected| expected != offset) {
                self.summary.ending = Ending::Failed(Error::Changed);
                return Stitched { is_last: true, ..Stitched::default() };
            }
            self.summary.bytes = self.before_member.bytes + offset + len - self.preceding.bytes;
        }
        // The offsets that are shown are in the decoded text.
        let text_offset = offset - self.removed;
        self.removed += selected.block.removed as u64;
        if self.is_binary && query.reading.binary == Binary::Skip {
            selected.found.units = 0;
        }
        self.summary.lines += selected.block.skipped.lines_before;
        self.settle_times(query, selected);
        let is_full = self.apply_limit(query, selected);
        self.withhold_binary(query, selected, is_full);
        let seam =
            selected.storage.as_ref().filter(|_| query.goal == Goal::Lines).and_then(|storage| {
                self.join(query, &storage.buffer[selected.block.text.clone()], text_offset, storage)
            });
        self.summary.lines += selected.found.lines;
        // With a limit of no lines, an input that cannot be read at all is still an error.
        let is_unread = len == 0 && selected.block.end.is_some();
        if self.is_given_up(query) || self.is_answered(query, is_full) && !is_unread {
            self.summary.ending = Ending::Early;
            return Stitched { seam, overlong: None, is_last: true };
        }
        let block = &mut selected.block;
        self.pass_skipped(block);
        let is_last = block.end.is_some();
        if let Some(Err(error)) = block.end.take() {
            self.summary.ending = Ending::Failed(error);
        }
        Stitched { seam, overlong: block.precedes_overlong.then_some(offset + len), is_last }
    }

    /// Gives the lines before a block's first timestamp the time of the last one before the block.
    fn settle_times(
        &mut self,
        query: &Query,
        SelectedBlock { storage, found, .. }: &mut SelectedBlock,
    ) {
        let by_arrival = query.structure.timing.as_ref().is_some_and(|timing| timing.by_arrival);
        if by_arrival && query.window.is_none() {
            self.time.take_if(|_| self.dated_at.is_some_and(|at| at.elapsed() > LONGEST_PAUSE));
            self.dated_at = found.timed.last.map(|_| Instant::now()).or(self.dated_at);
        }
        let (undated, time) = (found.timed.undated, self.time);
        self.time = found.timed.last.or(time);
        self.summary.last_time = self.time;
        if undated == 0 {
            return;
        }
        let is_outside = query.window.is_some_and(|window| !window.holds(time));
        if is_outside {
            found.units -= undated as u64;
        }
        match storage {
            Some(storage) if is_outside => storage.keep(undated..usize::MAX),
            Some(storage) => {
                storage.times[..undated].fill(time.or_else(|| by_arrival.then(time::now)))
            }
            None => {}
        }
    }

    /// Counts the selected lines, and drops those past the limit. Gives whether that is reached.
    fn apply_limit(&mut self, query: &Query, selected: &mut SelectedBlock) -> bool {
        let limit = match query.goal {
            Goal::Lines | Goal::Count => query.max_count.unwrap_or(u64::MAX),
            Goal::AnyInEach | Goal::AnyAtAll => query.max_count.unwrap_or(1).min(1),
        };
        let taken = selected.found.units.min(limit - self.summary.selected);
        self.summary.selected += taken;
        let is_full = self.summary.selected == limit;
        if let SelectedBlock { block, storage: Some(storage), .. } = selected {
            storage.keep(0..taken as usize);
            if let Some(last) = storage
                .lines
                .last()
                .filter(|_| is_full && query.max_count.is_some() && self.removed == 0)
            {
                let end = lines::past_line_end(&storage.buffer[block.text.clone()], last.end);
                self.summary.resume_at = Some(block.offset + end as u64);
            }
        }
        is_full
    }

    /// Cuts a block off where its input turns out to be binary.
    fn withhold_binary(&mut self, query: &Query, selected: &mut SelectedBlock, is_full: bool) {
        let Some(text_len) = self.is_binary.then_some(0).or(selected.binary_from) else {
            return;
        };
        self.is_binary = true;
        if query.reading.binary == Binary::Skip && !is_full {
            self.summary.selected = self.before_member.selected;
        }
        if let Some(storage) = selected.storage.as_mut().filter(|_| query.goal == Goal::Lines) {
            let shown = storage.lines.partition_point(|line| line.start < text_len);
            self.summary.withheld |= shown < storage.lines.len();
            storage.lines.truncate(shown);
            selected.block.text.end = selected.block.text.start + text_len;
        }
    }

    /// The input is binary, and nothing more of it would be shown.
    fn is_given_up(&self, query: &Query) -> bool {
        let is_skipped = self.is_binary && query.reading.binary == Binary::Skip;
        (self.summary.withheld || is_skipped) && self.member.is_none()
    }

    /// No later line can be selected, or is owed as context.
    fn is_answered(&self, query: &Query, is_full: bool) -> bool {
        let sorted = query
            .window
            .zip(query.structure.timing.as_ref())
            .filter(|_| query.is_sorted && self.member.is_none());
        let is_past = |(window, timing): (Window, &Timing)| {
            self.time.is_some_and(|time| window.ends_before(time, &timing.zone))
        };
        (is_full || sorted.is_some_and(is_past)) && self.owed == 0
    }

    /// Moves past the lines after a block that are in no block.
    fn pass_skipped(&mut self, block: &Block) {
        if block.precedes_overlong {
            self.summary.lines += 1;
            self.owed = self.owed.saturating_sub(1);
            self.next_offset = None;
            self.history.clear();
        }
        self.summary.lines = self.summary.lines.saturating_add_signed(block.skipped.lines_after);
    }

    /// Settles the context at both edges of a block.
    fn join(&mut self, query: &Query, text: &[u8], offset: u64, storage: &Storage) -> Option<Seam> {
        let (context, terminator) = (query.context, query.reading.terminator());
        if context == Context::ALL {
            self.owed = context.after;
        }
        let mut seam = Seam {
            offset,
            first_number: self.preceding.lines + self.summary.lines - self.before_member.lines + 1,
            owed: self.owed,
            shown_to: self.shown_to,
            lead_in: Vec::new(),
            lead_in_lines: 0,
            lead_in_labels: Vec::new(),
        };
        if context == Context::ALL {
            return (!text.is_empty()).then_some(Seam { shown_to: None, ..seam });
        }
        let mut shown = 0;
        if let (Some(first), Some(last)) = (storage.lines.first(), storage.lines.last()) {
            if self.history.lines > 0 {
                let (_, own) = lines::last(&text[..first.start], terminator, context.before);
                let held = self.history.text();
                let (start, count) = lines::last(held, terminator, context.before - own);
                (seam.lead_in, seam.lead_in_lines) = (held[start..].to_vec(), count);
                seam.lead_in_labels = self.history.labels.iter().copied().collect();
            }
            shown = lines::past_line_end(text, last.end);
            self.owed = context.after;
        }
        let (trailing, count) = lines::first(&text[shown..], terminator, self.owed);
        shown += trailing;
        self.owed -= count;
        if shown > 0 {
            self.shown_to = Some(offset + shown as u64);
            self.history.clear();
        }
        let label = |start| seam.label(&storage.origins, shown + start);
        self.history.append(&text[shown..], terminator, context.before, label);
        (shown > 0).then_some(seam)
    }
}

/// The last lines that were not shown, which may yet be leading context.
#[derive(Default)]
struct History {
    bytes: Vec<u8>,
    /// The bytes before this have been dropped.
    start: usize,
    lines: u64,
    /// Those of the lines, if they are a container's messages.
    labels: VecDeque<Label>,
}

impl History {
    fn text(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.labels.clear();
        (self.start, self.lines) = (0, 0);
    }

    fn append(
        &mut self,
        text: &[u8],
        terminator: u8,
        keep: u64,
        label: impl Fn(usize) -> Option<Label>,
    ) {
        let (from, added) = lines::last(text, terminator, keep);
        let (dropped, count) =
            lines::first(self.text(), terminator, (self.lines + added).saturating_sub(keep));
        self.start += dropped;
        self.lines = self.lines + added - count;
        // Moving the rest only once it is the smaller part keeps the cost linear.
        if self.start >= self.text().len() {
            self.bytes.drain(..std::mem::take(&mut self.start));
        }
        self.bytes.extend_from_slice(&text[from..]);
        self.labels.extend(
            lines::each(&text[from..], terminator).map_while(|line| label(from + line.start)),
        );
        self.labels.drain(..self.labels.len().saturating_sub(self.lines as usize));
    }
}
