//! Marks where matches may start in a large haystack, a window at a time.
//!
//! Where every match starts with a rare literal, the marks are its occurrences. Otherwise bit
//! streams make them. If the pattern has a rare literal elsewhere, and cannot match a line feed or
//! nothing, only the lines that the tuned path selects are marked. That is sound because each match
//! lies in one line, and an assertion that holds at the edge of a line in the haystack holds for
//! the line alone.

use std::ops::Range;

use crate::literal::{MAX_NEEDLE, Searcher};
use crate::plan::{Backoff, Cache, Program, Workspace};
use crate::text::{Bits, Selection, Stepping};

/// Windows grow, so that finding an early match reads little past it.
pub const FIRST_WINDOW: usize = 512;
const LAST_WINDOW: usize = 64 << 10;
/// Selected lines this close are marked together.
const SMALL_GAP: usize = 512;
/// An assertion at the end of the bounds sees one character more.
const LONGEST_CHAR: usize = 4;
/// If a line goes on for longer, its window ends at a byte that no match can hold.
const LONG_REST: usize = 1024;
/// Bit streams mark this many bytes in the time that it takes to find and try one prefix.
const BYTES_PER_PREFIX: usize = 64;

#[derive(Debug, Default)]
pub struct Regions {
    /// The stretches of the last window that are still to mark, the first last.
    pending: Selection,
    /// Where the next window starts.
    scanned: usize,
    window: usize,
    selecting: Backoff,
    prefixes: Backoff,
    /// The stretch that is being searched.
    pub current: Range<usize>,
    /// A match that starts in it ends in it.
    pub is_closed: bool,
    /// A bit for each of its positions where a match may start, if those are known.
    pub starts: Option<Bits>,
}

impl Regions {
    /// None if the pattern cannot gain.
    #[inline]
    pub fn new(program: &Program) -> Option<Box<Self>> {
        let gains = program.spanning.regular
            && (program.spanning.stays_in_line || program.starts_across_lines().is_some());
        gains.then(|| Self { window: FIRST_WINDOW, ..Self::default() }.into())
    }

    /// Moves on to the first stretch of `bounds` that may hold the start of a match.
    pub fn advance(
        &mut self,
        program: &Program,
        space: &mut Workspace,
        cache: &mut Cache,
        text: &[u8],
        bounds: Range<usize>,
    ) -> bool {
        let seen = &text[..text.len().min(bounds.end + LONGEST_CHAR)];
        self.scanned = self.scanned.max(bounds.start);
        self.current = loop {
            match self.pending.lines.pop() {
                Some(lines) if lines.end <= bounds.start => {}
                Some(lines) => break lines,
                None if self.scanned >= bounds.end => return false,
                None => match program.prefixes().filter(|_| self.prefixes.is_due(self.window)) {
                    Some(prefixes) if self.mark_prefixes(program, prefixes, seen) => return true,
                    Some(_) => {}
                    None => self.select_window(program, space, cache, seen),
                },
            }
        };
        self.is_closed = program.spanning.stays_in_line;
        let spare = self.starts.take();
        if let Some(streams) = program.starts_across_lines() {
            let (starts, start) =
                (self.starts.insert(spare.unwrap_or_default()), self.current.start);
            streams.mark_starts(
                program.settings.isa,
                &mut space.machine,
                &text[self.current.clone()],
                starts,
            );
            if start > 0 && text[start - 1] != b'\n' {
                starts.insert(0);
            }
        }
        true
    }

    /// The least that the next window holds, which ends between characters.
    fn next_window(&mut self, text: &[u8]) -> Range<usize> {
        let end = Stepping::Chars.ceil(text, text.len().min(self.scanned + self.window));
        self.window = LAST_WINDOW.min(4 * self.window);
        std::mem::replace(&mut self.scanned, end)..end
    }

    /// Makes the next window the current stretch. False if no match starts in it.
    fn mark_prefixes(&mut self, program: &Program, prefixes: &Searcher, text: &[u8]) -> bool {
        (self.current, self.is_closed) = (self.next_window(text), false);
        let (starts, len) = (self.starts.get_or_insert_default(), self.current.len());
        let text = &text[self.current.start..text.len().min(self.current.end + MAX_NEEDLE)];
        let tries = prefixes.mark(program.settings.isa, text, len, starts);
        self.prefixes.record(tries * BYTES_PER_PREFIX <= len.max(4 * FIRST_WINDOW));
        tries > 0
    }

    fn select_window(
        &mut self,
        program: &Program,
        space: &mut Workspace,
        cache: &mut Cache,
        text: &[u8],
    ) {
        // Lines cannot be selected for such a pattern, but a text that lacks its literal is soon done.
        let is_first = self.window == FIRST_WINDOW && !program.spanning.stays_in_line;
        if is_first && !program.passes_filter(&text[self.scanned..]) {
            return self.scanned = text.len();
        }
        let Range { start, end: least } = self.next_window(text);
        if let Some(near) = text[least..].get(..LONG_REST).filter(|near| !near.contains(&b'\n')) {
            let barriers = program.barriers();
            let is_barrier = |&byte: &u8| barriers.unbounded_shr(byte.into()) & 1 == 1;
            if let Some(at) = near.iter().position(is_barrier) {
                self.scanned = least + at + 1;
                let may_match = program.passes_filter(&text[start..self.scanned]);
                return self.pending.lines.extend(may_match.then_some(start..self.scanned));
            }
        }
        self.scanned =
            memchr::memchr(b'\n', &text[least..]).map_or(text.len(), |at| least + at + 1);
        let (window, lines) = (&text[start..self.scanned], &mut self.pending);
        let selects = program.spanning.stays_in_line
            && (program.starts_across_lines().is_none()
                || program.filter().is_some() && self.selecting.is_due(window.len()));
        if !selects {
            return lines.lines.push(start..self.scanned);
        }
        // Part of a line has no verdict.
        let is_line_start = start == 0 || text[start - 1] == b'\n';
        let part = if is_line_start {
            0
        } else {
            memchr::memchr(b'\n', window).map_or(window.len(), |at| at + 1)
        };
        program.select(space, cache, &window[part..], lines);
        let (lines, first) = (&mut lines.lines, start + part);
        lines
            .iter_mut()
            .for_each(|line| *line = first + line.start..self.scanned.min(first + line.end + 1));
        let gap = if program.starts_across_lines().is_some() { SMALL_GAP } else { 0 };
        lines.dedup_by(|next, kept| {
            let joins = next.start <= kept.end + gap;
            kept.end = if joins { next.end } else { kept.end };
            joins
        });
        self.selecting.record(
            2 * lines.iter().map(Range::len).sum::<usize>() < window.len()
                || window.len() < LAST_WINDOW,
        );
        lines.reverse();
        lines.extend((part > 0).then_some(start..first));
    }
}
