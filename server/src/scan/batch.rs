//! A stitched block, and the rows that it shows.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::select::Storage;
use crate::input::{Facts, Input, Member, Origin, StdStream, lines};
use crate::query::{Context, Query, Reading};
use crate::time::Time;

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
    /// One for each of those lines, if they are a container's messages.
    pub lead_in_labels: Vec<Label>,
}

/// What is shown of a message's envelope.
#[derive(Clone, Copy)]
pub struct Label {
    pub offset: u64,
    pub number: u64,
    pub stream: Option<StdStream>,
}

impl Seam {
    /// The label of the line at `start` in the block, unless the block has no envelopes.
    #[inline]
    pub fn label(&self, origins: &[Origin], start: usize) -> Option<Label> {
        let origin = Origin::at(origins, start)?;
        let (offset, number) = (self.offset + start as u64, self.first_number + origin.ordinal);
        Some(Label { offset, number, stream: origin.stream })
    }
}

/// A block with all that is needed to format it on its own.
pub struct Batch {
    pub input: Arc<Input>,
    pub member: Option<Arc<Member>>,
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
    /// It is the first row of its input.
    pub is_first: bool,
}

impl Batch {
    pub fn text(&self) -> &[u8] {
        &self.storage.buffer[self.text.clone()]
    }

    /// Where [`Self::text`] starts in the input.
    pub fn offset(&self) -> u64 {
        self.seam.offset
    }

    /// What its lines are shown under: the input's name, and in an archive the member's after it.
    pub fn name(&self) -> Cow<'_, [u8]> {
        self.input.name_with(self.member.as_deref())
    }

    /// The envelope of the row at `offset`, if it is a container's message.
    #[inline]
    pub fn label(&self, offset: u64) -> Option<Label> {
        if self.storage.origins.is_empty() {
            return None;
        }
        let earlier = &self.seam.lead_in_labels;
        match offset.checked_sub(self.seam.offset) {
            Some(start) => self.seam.label(&self.storage.origins, start as usize),
            None => earlier
                .binary_search_by_key(&offset, |label| label.offset)
                .ok()
                .map(|at| earlier[at]),
        }
    }

    /// The selected lines' text, as offsets in [`Self::text`].
    pub fn lines(&self) -> &[Range<usize>] {
        &self.storage.lines
    }

    /// The rules that match a selected line, in order, if the format needs rules.
    pub fn rules(&self, query: &Query, line: usize) -> impl Iterator<Item = usize> {
        let only_rule = self.has_one_rule(query).then_some(0);
        self.storage.hits.of_line(self.lines()[line].start).chain(only_rule)
    }

    /// Every selected line matches the only rule, so there are no hits to look in.
    pub(super) fn has_one_rule(&self, query: &Query) -> bool {
        query.rules.len() == 1 && !query.invert && !self.has_records()
    }

    pub fn has_records(&self) -> bool {
        !self.storage.record_starts.is_empty()
    }

    /// What is selected, as ranges in [`Self::lines`]: each record, or else each line.
    pub fn units(&self) -> impl Iterator<Item = Range<usize>> {
        (0..)
            .map(|unit| self.storage.first_line(unit)..self.storage.first_line(unit + 1))
            .take_while(|unit| !unit.is_empty())
    }

    fn unit_index(&self, line: usize) -> usize {
        if self.has_records() {
            self.storage.record_starts.partition_point(|&start| start <= line) - 1
        } else {
            line
        }
    }

    /// All of the record that a selected line is part of, as offsets in [`Self::text`].
    #[inline]
    pub fn record_of(&self, line: usize) -> Option<Range<usize>> {
        self.has_records().then(|| self.storage.records[self.unit_index(line)].clone())
    }

    pub fn has_times(&self) -> bool {
        !self.storage.times.is_empty()
    }

    /// The unit that a selected line is part of.
    pub fn unit_of(&self, line: usize) -> Range<usize> {
        let unit = self.unit_index(line);
        self.storage.first_line(unit)..self.storage.first_line(unit + 1)
    }

    /// Replaces `rules` with those that match any line of a unit, in order.
    pub fn rules_of_unit(&self, query: &Query, unit: Range<usize>, rules: &mut Vec<usize>) {
        rules.clear();
        unit.clone().for_each(|line| rules.extend(self.rules(query, line)));
        if unit.len() > 1 {
            rules.sort_unstable();
            rules.dedup();
        }
    }

    /// The time of a selected line's unit, if the format needs times and a timestamp has come.
    pub fn time(&self, line: usize) -> Option<Time> {
        self.storage.times.get(self.unit_index(line)).copied().flatten()
    }

    /// The time with which a row starts a part of the output that must stay together, if it does:
    /// a unit, or with context a run of adjacent rows.
    pub fn part_starting(&self, query: &Query, row: &Row) -> Option<Option<Time>> {
        if query.context == Context::default() {
            return row
                .selected
                .filter(|&line| self.unit_of(line).start == line)
                .map(|line| self.time(line));
        }
        let next =
            self.lines().partition_point(|line| self.offset() + (line.start as u64) < row.offset);
        (row.follows_gap || row.is_first).then(|| self.time(next))
    }

    /// The rules of all the selected lines, one line after another.
    pub fn all_rules(&self, query: &Query) -> impl Iterator<Item = usize> {
        let of_only_rule = if self.has_one_rule(query) { self.lines().len() } else { 0 };
        // Lines that were dropped after they matched still have their hits.
        self.storage.hits.of_lines(self.lines()).chain(std::iter::repeat_n(0, of_only_rule))
    }

    /// The selected lines alone, whatever context the query has.
    pub fn selected_rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.lines().len()).map(|line| self.row_of(line..line + 1))
    }

    /// Some adjacent selected lines as one row.
    #[inline]
    pub fn row_of(&self, unit: Range<usize>) -> Row<'_> {
        let (text, span) =
            (self.text(), self.lines()[unit.start].start..self.lines()[unit.end - 1].end);
        let offset = self.seam.offset + span.start as u64;
        let number = self.seam.first_number + self.storage.ordinals.get(unit.start).unwrap_or(&0);
        Row {
            whole: &text[span.start..lines::past_line_end(text, span.end)],
            offset,
            text: &text[span],
            number: self.label(offset).map_or(number, |label| label.number),
            selected: Some(unit.start),
            follows_gap: false,
            is_first: false,
        }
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
            number: self.batch.label(offset).map_or(self.number - 1, |label| label.number),
            selected,
            follows_gap: previous_end.is_some_and(|end| end != offset),
            is_first: previous_end.is_none(),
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
