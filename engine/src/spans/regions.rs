//! Narrows the search of a large haystack to the lines that the tuned path selects.
//!
//! This is sound for a pattern that cannot match a line feed or nothing: each match lies in one
//! line, and an assertion that holds at the edge of a line in the haystack holds for the line alone.

use std::ops::Range;

use crate::plan::{Cache, Program, Workspace};
use crate::text::Selection;

/// Windows grow, so that finding an early match reads little past it.
const FIRST_WINDOW: usize = 512;
const LAST_WINDOW: usize = 64 << 10;

#[derive(Debug)]
pub struct Regions {
    /// The selected lines of the last window that are still to search, the first last.
    pending: Selection,
    /// Where the next window starts.
    scanned: usize,
    window: usize,
}

impl Regions {
    /// None if too little text lies within `bounds` to gain from it.
    pub fn new(bounds: &Range<usize>) -> Option<Box<Self>> {
        let regions =
            || Self { pending: Selection::default(), scanned: bounds.start, window: FIRST_WINDOW };
        (bounds.len() >= 2 * FIRST_WINDOW).then(|| regions().into())
    }

    /// The first stretch that reaches past the start of `bounds` and may hold a match.
    pub fn next(
        &mut self,
        program: &Program,
        space: &mut Workspace,
        cache: &mut Cache,
        text: &[u8],
        bounds: Range<usize>,
    ) -> Option<Range<usize>> {
        loop {
            match self.pending.lines.last() {
                Some(line) if line.end > bounds.start => {
                    return Some(line.start.max(bounds.start)..line.end);
                }
                Some(_) => drop(self.pending.lines.pop()),
                None if self.scanned >= bounds.end => return None,
                None => self.select_window(program, space, cache, &text[..bounds.end]),
            }
        }
    }

    fn select_window(
        &mut self,
        program: &Program,
        space: &mut Workspace,
        cache: &mut Cache,
        text: &[u8],
    ) {
        let start = self.scanned;
        let window = &text[start..text.len().min(start + self.window)];
        let line_end = |from: usize| {
            memchr::memchr(b'\n', &text[from..]).map_or(text.len(), |at| from + at + 1)
        };
        self.window = LAST_WINDOW.min(4 * self.window);
        // Part of a line has no verdict, and a very long line gains nothing from one.
        let is_line_start = start == 0 || text[start - 1] == b'\n';
        let Some(last) = memchr::memrchr(b'\n', window).filter(|_| is_line_start) else {
            self.scanned = line_end(start);
            return self.pending.lines.push(start..self.scanned);
        };
        program.select(space, cache, &window[..=last], &mut self.pending);
        self.pending.lines.reverse();
        self.pending.lines.iter_mut().for_each(|line| *line = start + line.start..start + line.end);
        self.scanned = start + last + 1;
    }
}
