//! Selects the lines of one block, knowing nothing of the others.

use std::mem;
use std::ops::Range;

use arden_engine::Scratch;

use super::Needs;
use super::caches::WorkerCache;
use super::captured::{Captured, CapturingSelector};
use super::hits::Hits;
use super::narrow::{Narrower, keep_passing};
use super::records::Records;
use super::times::{self, Timed};
use crate::fields::{Filter, Group};
use crate::input::{Block, Buffer, Origin, RecordStarts, lines};
use crate::query::{Binary, Context, Goal, Query};
use crate::time::Time;

/// grep takes a file for binary from the start of the read that meets its first NUL, and reads
/// this much at a time.
const BINARY_WINDOW: u64 = 96 << 10;

/// A block's bytes and selected lines. The memory is reused for block after block.
#[derive(Default)]
pub struct Storage {
    pub buffer: Buffer,
    /// The selected lines' text, as offsets in the block.
    pub lines: Vec<Range<usize>>,
    /// For each of `lines`, the lines before it in the block, if numbers are needed.
    pub ordinals: Vec<u64>,
    /// The rules of each matching line, if they are needed and there are several.
    pub hits: Hits,
    /// The matches of the only rule, if they came with the selection.
    pub captured: Captured,
    /// Where each selected record starts in `lines`. Without records, each line is a unit by itself.
    pub record_starts: Vec<usize>,
    /// The text of each, of which `lines` may list only some.
    pub records: Vec<Range<usize>>,
    /// The time of each unit, if times are read.
    pub times: Vec<Option<Time>>,
    /// The envelope of each message, if the block is of a container's log.
    pub origins: Vec<Origin>,
}

impl Storage {
    pub fn memory(&self) -> usize {
        self.buffer.len()
            + self.lines.capacity() * size_of::<Range<usize>>()
            + self.ordinals.capacity() * size_of::<u64>()
            + self.hits.memory()
            + self.captured.memory()
            + self.records.capacity() * size_of::<Range<usize>>()
            + self.record_starts.capacity() * size_of::<usize>()
            + self.times.capacity() * size_of::<Option<Time>>()
            + self.origins.capacity() * size_of::<Origin>()
    }

    /// Forgets what was found in the last block, which may be of a scan that asked for more.
    fn clear(&mut self) {
        self.hits.clear();
        self.captured.clear();
        self.ordinals.clear();
        self.record_starts.clear();
        self.records.clear();
        self.times.clear();
    }

    /// Where a unit starts in `lines`.
    #[inline]
    pub fn first_line(&self, unit: usize) -> usize {
        let first = if self.record_starts.is_empty() {
            Some(unit)
        } else {
            self.record_starts.get(unit).copied()
        };
        first.map_or(self.lines.len(), |first| first.min(self.lines.len()))
    }

    /// Keeps only these units.
    pub fn keep(&mut self, units: Range<usize>) {
        fn cut<T>(items: &mut Vec<T>, kept: &Range<usize>) {
            items.truncate(kept.end);
            items.drain(..kept.start.min(items.len()));
        }
        let lines = self.first_line(units.start)..self.first_line(units.end);
        cut(&mut self.lines, &lines);
        cut(&mut self.ordinals, &lines);
        cut(&mut self.times, &units);
        cut(&mut self.record_starts, &units);
        cut(&mut self.records, &units);
        self.record_starts.iter_mut().for_each(|start| *start -= lines.start);
    }
}

/// A block, with what was found in it.
pub struct SelectedBlock {
    pub block: Block,
    /// None if only the counts matter.
    pub storage: Option<Storage>,
    pub found: Found,
    /// Where in the block the input turns out to be binary.
    pub binary_from: Option<usize>,
}

pub struct Found {
    /// The selected lines or records.
    pub units: u64,
    /// All the block's lines, if they were counted.
    pub lines: u64,
    pub timed: Timed,
}

impl SelectedBlock {
    pub fn memory(&self) -> usize {
        self.storage.as_ref().map_or(0, Storage::memory)
    }
}

/// How much is worked out for each block.
pub struct Selector {
    filter: Option<Filter>,
    capturing: Option<CapturingSelector>,
    lists_lines: bool,
    needs: Needs,
    counts_lines: bool,
}

impl Selector {
    pub fn new(query: &Query, filter: Option<Filter>, mut needs: Needs, groups: &[Group]) -> Self {
        if query.goal != Goal::Lines {
            needs = Needs { matches_only: true, ..Needs::default() };
        }
        needs.times |= needs.parts;
        needs.single_lines |= needs.line_numbers
            || query.max_count.is_some()
            || query.context != Context::default()
            || query.count_all_lines
            || query.is_narrowed()
            || query.window.is_some()
            || needs.times
            || query.reading.detects_binary();
        let keeps_matching_lines = query.goal == Goal::Lines
            && !query.invert
            && !query.is_narrowed()
            && query.window.is_none()
            && query.structure.records.is_none();
        Self {
            filter,
            capturing: (keeps_matching_lines && query.rules.len() == 1 && !groups.is_empty())
                .then(|| CapturingSelector::new(&query.rules, groups)),
            // A count with a limit must know where its last line ends.
            lists_lines: query.goal == Goal::Lines
                || query.goal == Goal::Count && query.max_count.is_some(),
            needs,
            counts_lines: query.count_all_lines || needs.line_numbers,
        }
    }

    /// Selects from a block in `storage`, and takes that if later stages need it.
    pub fn select(
        &self,
        query: &Query,
        mut block: Block,
        storage: &mut Storage,
        cache: &mut WorkerCache,
        narrower: &mut Narrower,
    ) -> SelectedBlock {
        let mut buffer = mem::take(&mut storage.buffer);
        block.decode(&mut buffer, &query.structure, &mut storage.origins);
        let text = &mut buffer[block.text.clone()];
        if query.reading.unwraps {
            block.check_unwrapping(text, &storage.origins, &query.structure, &query.reading);
        }
        let binary_from = find_binary(query, text, block.offset);
        let text = match binary_from {
            Some(from) if query.reading.binary == Binary::Skip => &text[..from],
            _ => &*text,
        };
        let found = if !self.lists_lines && !query.is_narrowed() && query.structure.is_plain() {
            self.count(query, text, &mut cache.scratch)
        } else {
            self.list(query, text, &block, storage, cache, narrower)
        };
        let found = Found { lines: block.wrapped_lines.unwrap_or(found.lines), ..found };
        storage.buffer = buffer;
        let is_needed =
            self.lists_lines && (found.units > 0 || query.context != Context::default());
        SelectedBlock { block, storage: is_needed.then(|| mem::take(storage)), found, binary_from }
    }

    /// Counts the selected lines without saying where they are.
    fn count(&self, query: &Query, text: &[u8], scratch: &mut Scratch) -> Found {
        let matched = query.rules.count_lines(scratch, text) as u64;
        let counts_lines = self.counts_lines || query.invert;
        let lines = if counts_lines { lines::count(text, query.reading.terminator()) } else { 0 };
        let units = if query.invert { lines - matched } else { matched };
        Found { units, lines, timed: Timed::default() }
    }

    /// Lists the selected lines in `storage`, with what the format needs to know about them.
    fn list(
        &self,
        query: &Query,
        text: &[u8],
        block: &Block,
        storage: &mut Storage,
        WorkerCache { scratch, matching, .. }: &mut WorkerCache,
        narrower: &mut Narrower,
    ) -> Found {
        storage.clear();
        let clock = block.clock.as_deref();
        let Storage {
            lines: selected,
            hits,
            captured,
            ordinals,
            record_starts,
            records: whole_records,
            times,
            origins,
            ..
        } = storage;
        let starts = RecordStarts::new(&query.structure, clock, &query.reading);
        let mut records = starts.map(|starts| Records::new(starts, text));
        if let Some(records) = &mut records {
            self.find_matches(query, text, scratch, matching, hits);
            let whole = self.lists_lines || query.is_narrowed();
            records.holding(matching, query.invert, whole, selected);
            narrower.narrow_records(query, text, selected);
        } else if query.invert {
            self.find_matches(query, text, scratch, matching, hits);
            self.complement(query, text, matching, selected);
            narrower.narrow(query, text, selected);
        } else if let Some(capturing) = &self.capturing {
            capturing.select(&query.rules, scratch, text, selected, captured);
        } else {
            self.find_matches(query, text, scratch, selected, hits);
            narrower.narrow(query, text, selected);
        }
        if let Some(filter) = &self.filter {
            let member = block.member.as_ref().map_or(&[][..], |member| &member.name);
            keep_passing(filter, query, text, member, origins, scratch, selected);
        }
        let timed = match query.window.is_some() || self.needs.times {
            true if !origins.is_empty() => times::date_messages(query, origins, selected, times),
            true => times::date(query, clock, text, selected, times),
            false => Timed::default(),
        };
        let units = selected.len() as u64;
        match records.filter(|_| self.lists_lines) {
            Some(records) if self.needs.single_lines => {
                let matching = self.needs.matches_only.then_some(&matching[..]);
                whole_records.clone_from(selected);
                records.list_lines(matching, selected, record_starts);
            }
            Some(records) => records.list_whole(selected),
            None => {}
        }
        Found { units, lines: self.count_lines(query, text, selected, ordinals), timed }
    }

    /// Lists the lines that some rule matches, and in `hits` their rules if those are needed.
    fn find_matches(
        &self,
        query: &Query,
        text: &[u8],
        scratch: &mut Scratch,
        matching: &mut Vec<Range<usize>>,
        hits: &mut Hits,
    ) {
        let may_differ = query.rules.len() > 1 || query.structure.records.is_some();
        if self.needs.rules && !query.invert && may_differ {
            hits.find(&query.rules, scratch, text, matching);
        } else {
            query.rules.matching_lines(scratch, text, matching);
        }
    }

    /// Counts all the lines and numbers the selected ones, as far as either is needed.
    fn count_lines(
        &self,
        query: &Query,
        text: &[u8],
        selected: &[Range<usize>],
        ordinals: &mut Vec<u64>,
    ) -> u64 {
        match (self.needs.line_numbers, self.counts_lines) {
            (true, _) => number(text, query.reading.terminator(), selected, ordinals),
            (false, true) => lines::count(text, query.reading.terminator()),
            (false, false) => 0,
        }
    }

    /// Lists the lines between the matching ones.
    fn complement(
        &self,
        query: &Query,
        text: &[u8],
        matching: &[Range<usize>],
        out: &mut Vec<Range<usize>>,
    ) {
        let reading = &query.reading;
        out.clear();
        let mut push = |start: usize, end: usize| {
            if start < end {
                out.push(start..start + lines::without_line_end(&text[start..end], reading));
            }
        };
        let mut start = 0;
        for line in matching.iter().chain([&(text.len()..text.len())]) {
            if self.needs.single_lines && start < line.start {
                let gap = start;
                for at in memchr::memchr_iter(reading.terminator(), &text[gap..line.start]) {
                    push(mem::replace(&mut start, gap + at + 1), gap + at + 1);
                }
            }
            push(start, line.start);
            start = lines::past_line_end(text, line.end);
        }
    }
}

/// Finds where a block turns binary, and makes its NULs end lines as grep does.
fn find_binary(query: &Query, text: &mut [u8], offset: u64) -> Option<usize> {
    if !query.reading.detects_binary() {
        return None;
    }
    let nul = memchr::memchr(0, text)?;
    for byte in &mut text[nul..] {
        *byte = if *byte == 0 { b'\n' } else { *byte };
    }
    let window = nul.saturating_sub(((offset + nul as u64) % BINARY_WINDOW) as usize);
    Some(memchr::memrchr(b'\n', &text[..window]).map_or(0, |at| at + 1))
}

/// Finds each selected line's ordinal, looking only between them, and counts all the lines.
fn number(text: &[u8], terminator: u8, selected: &[Range<usize>], ordinals: &mut Vec<u64>) -> u64 {
    let (mut counted_to, mut count) = (0, 0);
    for line in selected {
        if counted_to < line.start {
            count += bytecount::count(&text[counted_to..line.start], terminator) as u64;
        }
        ordinals.push(count);
        count += 1;
        counted_to = lines::past_line_end(text, line.end);
    }
    count + lines::count(&text[counted_to..], terminator)
}
