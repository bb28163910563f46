//! Finds the columns of `--column` and `--vimgrep`. As in ripgrep, an empty match has one too.

use std::ops::Range;

use arden_engine::Scratch;

use super::clip::{self, ELLIPSIS};
use super::text_rows::Writer;
use crate::query::Query;
use crate::scan::{Batch, Row};

/// The offset of each row that has a match, and where in the row its first one starts. The last
/// row comes first.
#[derive(Default)]
pub struct FirstMatches(Vec<(u64, usize)>);

impl FirstMatches {
    pub fn find(query: &Query, batch: &Batch, scratch: &mut Scratch) -> Self {
        let mut firsts: Vec<(u64, usize)> = Vec::new();
        let mut note = |offset, start| {
            if firsts.last().is_none_or(|&(last, _)| last != offset) {
                firsts.push((offset, start));
            }
        };
        if query.invert {
            for row in batch.rows(query) {
                each_match(query, scratch, &row, |found| note(row.offset, found.start));
            }
        } else {
            query.rules.find_in_lines(scratch, batch.text(), batch.lines(), |line, found| {
                let start = batch.lines()[line].start;
                note(batch.offset() + start as u64, found.start - start);
            });
        }
        firsts.reverse();
        Self(firsts)
    }

    /// The rows must be asked about in order.
    #[inline]
    pub fn start_in(&mut self, row: &Row) -> Option<usize> {
        self.0.pop_if(|(offset, _)| *offset == row.offset).map(|(_, start)| start)
    }
}

/// As for colour, context has matches only if the selection is inverted.
fn each_match(
    query: &Query,
    scratch: &mut Scratch,
    row: &Row,
    mut visit: impl FnMut(Range<usize>),
) {
    if row.selected.is_some() != query.invert {
        let line = 0..row.text.len();
        query.rules.find_in_lines(scratch, row.whole, &[line], |_, found| visit(found));
    }
}

impl Writer<'_, '_> {
    /// Writes a row once for each of its matches, and once if it has none.
    pub(super) fn row_for_each_match(&mut self, scratch: &mut Scratch) {
        let Self { query, batch, .. } = *self;
        for row in batch.rows(query) {
            self.separate(&row);
            let mut has_match = false;
            each_match(query, scratch, &row, |found| {
                has_match = true;
                self.row_around(row, Some(found));
            });
            if !has_match {
                self.row_around(row, None);
            }
        }
    }

    fn row_around(&mut self, row: Row, found: Option<Range<usize>>) {
        if self.out.is_closed() {
            return;
        }
        let mut open = self.start_row_at(row, found.as_ref().map(|found| found.start));
        let found = found.unwrap_or_default();
        let shown = match self.style.max_columns {
            Some(columns) => clip::window(row.text, found.clone(), columns),
            None => 0..row.text.len(),
        };
        self.skip_to(&mut open, shown.start, ELLIPSIS);
        let inside = found.start..found.end.min(shown.end);
        if !inside.is_empty() {
            self.matched_as(&mut open, inside.clone(), None, &row.text[inside]);
        }
        self.cut_at(&mut open, shown.end, ELLIPSIS);
        self.end_row(open);
    }
}
