//! Marks where matches may start in a large haystack, a window at a time.
//!
//! Where a pattern has a rare literal and cannot match a line feed or nothing, only the lines that
//! the tuned path selects are marked. That is sound because each match lies in one line, and an
//! assertion that holds at the edge of a line in the haystack holds for the line alone.

use std::ops::Range;

use crate::plan::{Backoff, Cache, Program, Workspace};
use crate::text::{Bits, Selection};

/// Windows grow, so that finding an early match reads little past it.
const FIRST_WINDOW: usize = 512;
const LAST_WINDOW: usize = 64 << 10;
/// Selected lines this close are marked together.
const SMALL_GAP: usize = 512;
/// An assertion at the end of the bounds sees one character more.
const LONGEST_CHAR: usize = 4;

#[derive(Debug, Default)]
pub struct Regions {
    /// The stretches of the last window that are still to mark, the first last.
    pending: Selection,
    /// Where the next window starts.
    scanned: usize,
    window: usize,
    selecting: Backoff,
    /// The stretch that is being searched: whole lines, but for the edges of the bounds.
    pub current: Range<usize>,
    /// A bit for each of its positions where a match may start, if the pattern has bit streams.
    pub starts: Option<Bits>,
}

impl Regions {
    /// None if too little text lies within `bounds`, or the pattern cannot gain.
    #[inline]
    pub fn new(program: &Program, bounds: &Range<usize>) -> Option<Box<Self>> {
        let gains = bounds.len() >= FIRST_WINDOW
            && program.spanning.regular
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
                None => self.select_window(program, space, cache, seen),
            }
        };
        if let Some(streams) = program.starts_across_lines() {
            let (starts, start) = (self.starts.get_or_insert_default(), self.current.start);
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

    fn select_window(
        &mut self,
        program: &Program,
        space: &mut Workspace,
        cache: &mut Cache,
        text: &[u8],
    ) {
        let (start, least) = (self.scanned, text.len().min(self.scanned + self.window));
        self.scanned =
            memchr::memchr(b'\n', &text[least..]).map_or(text.len(), |at| least + at + 1);
        self.window = LAST_WINDOW.min(4 * self.window);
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
