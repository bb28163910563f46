//! Selects the records of a block: each is a line with the lines that continue it.

use std::ops::Range;

use super::lines::{past_line_end, without_line_end};
use crate::input::{Edges, RecordStart, whole_lines};

/// Past this many lines to place, a pattern finds all the starts in one search of the block.
const MANY_LINES: usize = 24;

/// The records of one block. A record's range includes its last line end.
pub struct Records<'a> {
    edges: Edges<'a>,
    text: &'a [u8],
    /// Where each record starts, once that has been worth finding.
    starts: Option<Vec<usize>>,
}

impl<'a> Records<'a> {
    pub fn new(edges: Edges<'a>, text: &'a [u8]) -> Self {
        Self { edges, text, starts: None }
    }

    fn find_starts(&mut self) -> &[usize] {
        self.starts.get_or_insert_with(|| {
            let mut starts: Vec<usize> = match self.edges.start {
                RecordStart::Pattern(pattern) => {
                    pattern.matching_lines(self.text).iter().map(|line| line.start).collect()
                }
                RecordStart::Stamp => self.edges.starts(self.text).collect(),
            };
            // The first lines of an input are a record even without a start.
            if starts.first() != Some(&0) {
                starts.insert(0, 0);
            }
            starts.push(self.text.len());
            starts
        })
    }

    /// Replaces `out` with the records that hold any of `lines`, or with `invert` the others.
    pub fn holding(&mut self, lines: &[Range<usize>], invert: bool, out: &mut Vec<Range<usize>>) {
        out.clear();
        if invert
            || (lines.len() > MANY_LINES && matches!(self.edges.start, RecordStart::Pattern(_)))
        {
            let records = self.find_starts().windows(2).map(|pair| pair[0]..pair[1]);
            out.extend(records.filter(|record| !record.is_empty()));
            return keep_holding(out, lines, !invert);
        }
        let (text, edges) = (self.text, self.edges);
        for line in lines {
            let known = out.last().map_or(0, |last| last.end);
            if line.start < known {
                continue;
            }
            // The end of the last record is the start of another, which needs no second look.
            let end = past_line_end(text, line.end);
            let start = if line.start == known || edges.is_start(&text[line.start..end]) {
                line.start
            } else {
                known + edges.starts(&text[known..line.start]).next_back().unwrap_or(0)
            };
            out.push(start..edges.starts(&text[end..]).next().map_or(text.len(), |at| end + at));
        }
    }

    /// Makes each record one row, for output that adds nothing to its lines.
    pub fn list_whole(&self, selected: &mut [Range<usize>]) {
        for record in selected {
            record.end =
                record.start + without_line_end(&self.text[record.clone()], self.edges.reading);
        }
    }

    /// Replaces records with their lines, or only their `matching` ones, and notes where each starts.
    pub fn list_lines(
        &self,
        matching: Option<&[Range<usize>]>,
        selected: &mut Vec<Range<usize>>,
        starts: &mut Vec<usize>,
    ) {
        let records = selected.len();
        let mut matching = matching.map(|lines| lines.iter().peekable());
        for index in 0..records {
            let (record, first) = (selected[index].clone(), selected.len());
            starts.push(first - records);
            if let Some(lines) = &mut matching {
                let own = std::iter::from_fn(|| lines.next_if(|line| line.start < record.end));
                selected.extend(own.filter(|line| line.start >= record.start).cloned());
            }
            if selected.len() == first {
                selected.extend(self.lines(&record).take(if matching.is_some() {
                    1
                } else {
                    usize::MAX
                }));
            }
        }
        selected.drain(..records);
    }

    fn lines(&self, record: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (text, start, reading) = (&self.text[record.clone()], record.start, self.edges.reading);
        let lines = whole_lines(text, reading.terminator());
        lines.map(move |line| {
            start + line.start..start + line.start + without_line_end(&text[line], reading)
        })
    }
}

/// Keeps the records that hold one of `lines`, or without `holding` those that hold none.
pub fn keep_holding(records: &mut Vec<Range<usize>>, lines: &[Range<usize>], holding: bool) {
    let mut lines = lines.iter().peekable();
    records.retain(|record| {
        while lines.next_if(|line| line.start < record.start).is_some() {}
        lines.peek().is_some_and(|line| line.start < record.end) == holding
    });
}
