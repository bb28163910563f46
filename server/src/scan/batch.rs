//! A stitched block, and the rows that it shows.

use std::ops::Range;
use std::sync::Arc;

use super::lines;
use super::select::Storage;
use crate::input::{Facts, Input};
use crate::query::{Context, Query, Reading};

/// What a block inherits from those before it.
pub struct Seam {
    pub offset: u64,
    pub first_number: u64,
    /// Lines at the block's start that are trailing context of an earlier one.
    pub owed: u64,
    /// The offset after the last line shown so far.
    pub shown_to: Option<u64>,
    /// The lines directly before the block that are leading context of its first selected line.
    pub lead_in: Vec<u8>,
    pub lead_in_lines: u64,
}

/// A block with all that is needed to format it on its own.
pub struct Batch {
    pub input: Arc<Input>,
    pub facts: Facts,
    pub(super) storage: Storage,
    pub(super) text: Range<usize>,
    pub(super) seam: Seam,
}

/// A line to show.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// The line with its line end, which an input's last line may lack.
    pub whole: &'a [u8],
    /// The line without its line end.
    pub text: &'a [u8],
    pub offset: u64,
    /// Meaningful only if the format needs line numbers.
    pub number: u64,
    /// Its index in [`Batch::lines`], or none for context.
    pub selected: Option<usize>,
    /// Lines were left out between the input's previous row and this one.
    pub follows_gap: bool,
}

impl Batch {
    pub fn text(&self) -> &[u8] {
        &self.storage.buffer[self.text.clone()]
    }

    /// Where [`Self::text`] starts in the input.
    pub fn offset(&self) -> u64 {
        self.seam.offset
    }

    /// The selected lines' text, as offsets in [`Self::text`].
    pub fn lines(&self) -> &[Range<usize>] {
        &self.storage.lines
    }

    /// The rules that match a selected line, in order, if the format needs rules.
    pub fn rules(&self, query: &Query, line: usize) -> impl Iterator<Item = usize> {
        let (hits, start) = (&self.storage.hits, self.lines()[line].start);
        let own = hits[hits.partition_point(|hit| hit.0.start < start)..].iter();
        let only_rule = (query.rules.len() == 1 && !query.invert).then_some(0);
        own.take_while(move |hit| hit.0.start == start).map(|hit| hit.1).chain(only_rule)
    }

    /// The rules of all the selected lines, one line after another.
    pub fn all_rules(&self, query: &Query) -> impl Iterator<Item = usize> {
        let mut lines = self.lines().iter().peekable();
        // Lines that were dropped after they matched still have their hits.
        let kept = self.storage.hits.iter().filter(move |(hit, _)| {
            while lines.next_if(|line| line.start < hit.start).is_some() {}
            lines.peek().is_some_and(|line| line.start == hit.start)
        });
        let of_only_rule =
            if query.rules.len() == 1 && !query.invert { self.lines().len() } else { 0 };
        kept.map(|hit| hit.1).chain(std::iter::repeat_n(0, of_only_rule))
    }

    /// The selected lines alone, whatever context the query has.
    pub fn selected_rows(&self) -> impl Iterator<Item = Row<'_>> {
        let text = self.text();
        self.lines().iter().enumerate().map(move |(index, line)| Row {
            whole: &text[line.start..lines::past_line_end(text, line.end)],
            text: &text[line.clone()],
            offset: self.seam.offset + line.start as u64,
            number: self.seam.first_number + self.storage.ordinals.get(index).unwrap_or(&0),
            selected: Some(index),
            follows_gap: false,
        })
    }

    /// The selected lines and their context, in order.
    pub fn rows<'a>(&'a self, query: &'a Query) -> Rows<'a> {
        Rows {
            batch: self,
            text: self.text(),
            reading: &query.reading,
            context: query.context,
            lead_in: &self.seam.lead_in,
            position: 0,
            number: self.seam.first_number - self.seam.lead_in_lines.min(self.seam.first_number),
            next_selected: 0,
            owed: self.seam.owed,
            shown_to: self.seam.shown_to,
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.storage.memory() + self.seam.lead_in.len()
    }
}

pub struct Rows<'a> {
    batch: &'a Batch,
    text: &'a [u8],
    reading: &'a Reading,
    context: Context,
    lead_in: &'a [u8],
    /// The offset in the block after the last row.
    position: usize,
    /// The number of the line after the last row.
    number: u64,
    next_selected: usize,
    /// The lines from `position` on that are context.
    owed: u64,
    shown_to: Option<u64>,
}

impl<'a> Rows<'a> {
    #[inline]
    fn row(
        &mut self,
        whole: &'a [u8],
        text_len: usize,
        offset: u64,
        selected: Option<usize>,
    ) -> Row<'a> {
        let previous_end = self.shown_to.replace(offset + whole.len() as u64);
        self.number += 1;
        Row {
            whole,
            text: &whole[..text_len],
            offset,
            number: self.number - 1,
            selected,
            follows_gap: previous_end.is_some_and(|end| end != offset),
        }
    }

    /// The first line of `lines`, as context.
    fn context_row(&mut self, lines: &'a [u8], offset: u64) -> Row<'a> {
        let whole = &lines[..lines::first(lines, self.reading.terminator(), 1).0];
        self.row(whole, lines::without_line_end(whole, self.reading), offset, None)
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    #[inline]
    fn next(&mut self) -> Option<Row<'a>> {
        let Batch { seam, storage, .. } = self.batch;
        if !self.lead_in.is_empty() {
            let row = self.context_row(self.lead_in, seam.offset - self.lead_in.len() as u64);
            self.lead_in = &self.lead_in[row.whole.len()..];
            return Some(row);
        }
        let index = self.next_selected;
        let line = storage.lines.get(index);
        if self.owed == 0 {
            let between = &self.text[self.position..line?.start];
            let (skipped, leading) =
                lines::last(between, self.reading.terminator(), self.context.before);
            self.position += skipped;
            self.owed = leading;
            if let Some(ordinal) = storage.ordinals.get(index) {
                self.number = seam.first_number + ordinal - leading;
            }
        }
        let offset = seam.offset + self.position as u64;
        let row = match line {
            Some(line) if line.start == self.position => {
                let whole = &self.text[line.start..lines::past_line_end(self.text, line.end)];
                self.next_selected += 1;
                self.owed = self.context.after;
                self.row(whole, line.len(), offset, Some(index))
            }
            None if self.position == self.text.len() => return None,
            _ => {
                self.owed -= 1;
                self.context_row(&self.text[self.position..], offset)
            }
        };
        self.position += row.whole.len();
        Some(row)
    }
}
