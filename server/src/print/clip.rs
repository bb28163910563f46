//! Shortens a long line to a window around its first match.

use std::ops::Range;

use arden_engine::Scratch;

use super::text_rows::Writer;
use crate::query::Query;
use crate::scan::Row;

/// Stands for what is left out.
pub const ELLIPSIS: &str = "…";

/// The offset `count` characters from `at`, or the edge of the text, and how many that was.
/// A character is at most four bytes, also where the text is not UTF-8.
fn step(text: &[u8], mut at: usize, count: usize, forward: bool) -> (usize, usize) {
    let edge = if forward { text.len() } else { 0 };
    let mut taken = 0;
    while taken < count && at != edge {
        for _ in 0..4 {
            at = if forward { at + 1 } else { at - 1 };
            if at == edge || text[at] & 0xC0 != 0x80 {
                break;
            }
        }
        taken += 1;
    }
    (at, taken)
}

pub fn fits(text: &[u8], columns: usize) -> bool {
    text.len() <= columns || step(text, 0, columns, true).0 == text.len()
}

/// At most `columns` characters, with `found` in the middle, or from its start if it is longer.
pub fn window(text: &[u8], found: Range<usize>, columns: usize) -> Range<usize> {
    let (_, own) = step(&text[..found.end], found.start, columns, true);
    let (start, _) = step(text, found.start, (columns - own) / 2, false);
    let (end, taken) = step(text, start, columns, true);
    step(text, start, columns - taken, false).0..end
}

/// Visits the non-empty matches in one line, which is given with its line end.
pub fn for_each_match(
    query: &Query,
    scratch: &mut Scratch,
    row: &Row,
    mut visit: impl FnMut(Range<usize>),
) {
    let line = 0..row.text.len();
    query.rules.find_in_lines(scratch, row.whole, &[line], |_, found| {
        if !found.is_empty() {
            visit(found);
        }
    });
}

impl Writer<'_, '_> {
    /// Writes every row, each long one as its window. With `-o`, a long match loses its end.
    pub(super) fn clipped_rows(&mut self, columns: usize, scratch: &mut Scratch) {
        let Self { query, batch, style, .. } = *self;
        let shows_matches = style.only_matching || style.colours != Default::default();
        for row in batch.rows(query) {
            let is_short = fits(row.text, columns);
            let may_match = row.selected.is_some() != query.invert;
            let (mut open, mut shown) = (self.start_row(row), None);
            let mut begin = |writer: &mut Self, open: &mut _, found: Range<usize>| {
                let start = || {
                    let part =
                        if is_short { 0..row.text.len() } else { window(row.text, found, columns) };
                    writer.skip_to(open, part.start, ELLIPSIS);
                    part
                };
                shown.get_or_insert_with(start).clone()
            };
            if may_match && (shows_matches || !is_short) {
                for_each_match(query, scratch, &row, |found| {
                    if style.only_matching {
                        let text = &row.text[found.clone()];
                        let kept = &text[..step(text, 0, columns, true).0];
                        let mark = if kept.len() < text.len() { ELLIPSIS } else { "" };
                        return self.matched_as(
                            &mut open,
                            found,
                            None,
                            &[kept, mark.as_bytes()].concat(),
                        );
                    }
                    let inside =
                        found.start..found.end.min(begin(self, &mut open, found.clone()).end);
                    if !inside.is_empty() {
                        self.matched_as(&mut open, inside.clone(), None, &row.text[inside]);
                    }
                });
            }
            if !style.only_matching {
                let end = begin(self, &mut open, 0..0).end;
                self.cut_at(&mut open, end, ELLIPSIS);
            }
            self.end_row(open);
        }
    }
}
