//! Writes selected lines and their context as grep does.

use std::ops::Range;

use arden_engine::Scratch;

use super::Text;
use super::clip::for_each_match;
use super::colours::Paint;
use super::columns::FirstMatches;
use super::rewrite::Rewrite;
use crate::escape::write_escaped;
use crate::fields::Match;
use crate::query::{Column, Context, Query};
use crate::scan::{Batch, Out, Row};

/// Writes a batch's rows. Returns whether it withheld one as binary.
pub fn write(
    style: &Text,
    query: &Query,
    batch: &Batch,
    scratch: &mut Scratch,
    out: &mut Out,
) -> bool {
    if let Some(heading) = style.heading(query, batch) {
        out.push(&heading);
    }
    let mut writer = Writer::new(style, query, batch, out);
    let is_by_match = style.only_matching || matches!(style.rewrite, Some(Rewrite::Format(_)));
    if style.prefix.column == Some(Column::FirstMatch) && !is_by_match {
        writer.first_matches = FirstMatches::find(query, batch, scratch);
    }
    let match_paint = if query.invert { writer.context.matched } else { writer.selected.matched };
    if let Some(rewrite) = &style.rewrite {
        match rewrite {
            Rewrite::Replace(template) => writer.replaced_rows(template, scratch),
            Rewrite::Format(template) => writer.formatted_rows(template, scratch),
        }
    } else if style.prefix.is_vimgrep() && !is_by_match {
        writer.row_for_each_match(scratch);
    } else if let Some(columns) = style.max_columns {
        writer.clipped_rows(columns, scratch);
    } else if writer.copies_context() {
        writer.copy_lines(batch.text());
    } else if style.only_matching && style.prefix.rule {
        writer.matches_with_rules(scratch);
    } else if style.is_bare() && writer.selected.label.is_empty() && !writer.out.has_parts() {
        writer.bare_rows(query, batch);
    } else if !style.only_matching && match_paint.is_plain() {
        batch.rows(query).for_each(|row| writer.unmatched_row(row));
    } else if query.invert {
        writer.rows_with_matches_in_context(query, batch, scratch);
    } else {
        writer.rows_with_matches(query, batch, scratch);
    }
    writer.withheld
}

/// What differs between selected rows and context.
struct RowStyle<'a> {
    label: Vec<u8>,
    separator: Vec<u8>,
    line: &'a Paint,
    matched: &'a Paint,
}

/// A row that has been started.
pub(super) struct OpenRow<'a> {
    row: Row<'a>,
    /// How much of its text is written.
    written: usize,
    is_withheld: bool,
}

pub(super) struct Writer<'a, 'out> {
    pub style: &'a Text,
    pub query: &'a Query,
    pub batch: &'a Batch,
    pub out: &'a mut Out<'out>,
    selected: RowStyle<'a>,
    context: RowStyle<'a>,
    separator_line: Vec<u8>,
    /// The digits that numbers are padded to.
    width: usize,
    terminator: u8,
    withheld: bool,
    /// The rules of the unit that starts at the line `rules_of`.
    rules: Vec<usize>,
    rules_of: Option<usize>,
    first_matches: FirstMatches,
}

impl<'a, 'out> Writer<'a, 'out> {
    fn new(style: &'a Text, query: &'a Query, batch: &'a Batch, out: &'a mut Out<'out>) -> Self {
        let colours = &style.colours;
        let row_style = |separator: &[u8], line, matched| {
            let separator = colours.separator.apply(separator);
            RowStyle {
                label: style.label(&batch.input, &batch.name(), &separator),
                separator,
                line,
                matched,
            }
        };
        let largest = batch
            .facts
            .size
            .map_or(i64::MAX as u64, |size| size + u64::from(style.prefix.line_number));
        Self {
            style,
            query,
            batch,
            out,
            selected: row_style(b":", &colours.selected_line, &colours.selected_match),
            context: row_style(b"-", &colours.context_line, &colours.context_match),
            separator_line: style.separator_line(),
            width: if style.prefix.initial_tab { largest.max(1).ilog10() as usize + 1 } else { 0 },
            terminator: query.reading.terminator(),
            withheld: false,
            rules: Vec::new(),
            rules_of: None,
            first_matches: FirstMatches::default(),
        }
    }

    /// Every line is shown, and those that are not selected are shown just as they are.
    pub(super) fn copies_context(&self) -> bool {
        self.query.context == Context::ALL && self.style.is_bare() && self.context.label.is_empty()
    }

    /// Copies whole lines, and ends the last if the input did not.
    pub(super) fn copy_lines(&mut self, lines: &[u8]) {
        self.out.push(lines);
        if lines.last().is_some_and(|&last| last != self.terminator) {
            self.out.push(&[self.terminator]);
        }
    }

    /// Writes text that was made from a match as a row of its own.
    #[inline]
    pub(super) fn own_row(&mut self, row: &Row, found: &Match, text: &[u8], has_rule: bool) {
        if self.head_of_match(row, found.range.clone(), has_rule.then_some(found.rule)) {
            push_text(self.out, text, self.style.escapes);
            self.out.push(&[self.terminator]);
        }
    }

    /// Copies the rows, each run of adjacent ones at once.
    fn bare_rows(&mut self, query: &Query, batch: &Batch) {
        let (text, mut run) = (batch.text(), 0..0);
        let mut last = None;
        for row in batch.rows(query) {
            if row.follows_gap {
                self.out.push(&text[run.clone()]);
                run.start = run.end;
                if !self.separator_line.is_empty() {
                    self.out.push(&self.separator_line);
                }
            }
            match row.offset.checked_sub(batch.offset()) {
                None => self.out.push(row.whole),
                Some(start) => {
                    run.end = start as usize + row.whole.len();
                    if row.follows_gap || last.is_none() {
                        run.start = start as usize;
                    }
                    last = Some(row);
                }
            }
        }
        self.out.push(&text[run]);
        if last.is_some_and(|row| row.whole.len() == row.text.len()) {
            self.out.push(&[self.terminator]);
        }
    }

    /// Finds the matches in all the selected lines with one call, which is much the fastest.
    fn rows_with_matches(&mut self, query: &Query, batch: &Batch, scratch: &mut Scratch) {
        let mut rows = batch.rows(query);
        let mut current: Option<OpenRow> = None;
        query.rules.find_in_lines(scratch, batch.text(), batch.lines(), |index, found| {
            if found.is_empty() || self.out.is_closed() {
                return;
            }
            if let Some(finished) = current.take_if(|open| open.row.selected != Some(index)) {
                self.end_row(finished);
            }
            while current.is_none()
                && let Some(row) = rows.next()
            {
                if row.selected == Some(index) {
                    current = Some(self.start_row(row));
                } else {
                    self.unmatched_row(row);
                }
            }
            if let Some(open) = &mut current {
                let start = batch.lines()[index].start;
                self.matched(open, found.start - start..found.end - start);
            }
        });
        if let Some(finished) = current {
            self.end_row(finished);
        }
        rows.for_each(|row| self.unmatched_row(row));
    }

    /// With the selection inverted, only context can hold matches.
    fn rows_with_matches_in_context(
        &mut self,
        query: &Query,
        batch: &Batch,
        scratch: &mut Scratch,
    ) {
        for row in batch.rows(query) {
            let mut open = self.start_row(row);
            if row.selected.is_none() {
                for_each_match(query, scratch, &row, |found| self.matched(&mut open, found));
            }
            self.end_row(open);
        }
    }

    #[inline]
    fn unmatched_row(&mut self, row: Row) {
        let open = self.start_row(row);
        self.end_row(open);
    }

    #[inline]
    pub(super) fn start_row<'row>(&mut self, row: Row<'row>) -> OpenRow<'row> {
        self.separate(&row);
        let column = self.first_matches.start_in(&row);
        let is_withheld =
            !self.style.only_matching && !self.head(&row, 0..row.text.len(), 0, column, None);
        OpenRow { row, written: 0, is_withheld }
    }

    /// Starts a whole row under the place of a match in it, if it has one.
    pub(super) fn start_row_at<'row>(
        &mut self,
        row: Row<'row>,
        start: Option<usize>,
    ) -> OpenRow<'row> {
        let is_withheld = !self.head(&row, 0..row.text.len(), start.unwrap_or(0), start, None);
        OpenRow { row, written: 0, is_withheld }
    }

    /// Parts a row from those before it, if it does not belong with them.
    #[inline]
    pub(super) fn separate(&mut self, row: &Row) {
        self.begin_part(row);
        if row.follows_gap && !self.separator_line.is_empty() {
            self.out.push(&self.separator_line);
        }
    }

    /// Marks where the output may be parted to merge it with other inputs'.
    #[inline]
    pub(super) fn begin_part(&mut self, row: &Row) {
        if self.out.has_parts()
            && let Some(time) = self.batch.part_starting(self.query, row)
        {
            self.out.begin_part(time);
        }
    }

    /// Leaves out a row's text before `start`, and says so with `mark`.
    pub(super) fn skip_to(&mut self, open: &mut OpenRow, start: usize, mark: &str) {
        if start > 0 && !open.is_withheld {
            self.out.push(mark.as_bytes());
            open.written = start;
        }
    }

    /// Writes a row's text up to `end`, and `mark` in place of the rest.
    pub(super) fn cut_at(&mut self, open: &mut OpenRow, end: usize, mark: &str) {
        let text = open.row.text;
        if end < text.len() && !open.is_withheld {
            push_text(self.out, &text[open.written..end], self.style.escapes);
            self.out.push(mark.as_bytes());
            open.written = text.len();
        }
    }

    #[inline]
    fn head_of_match(&mut self, row: &Row, found: Range<usize>, rule: Option<usize>) -> bool {
        let start = found.start;
        self.head(row, found, start, Some(start), rule)
    }

    /// Writes what precedes `part` of a row, or returns false if that part is withheld.
    /// `offset` and `column` count from the row's start. `rule` is the one that the part belongs
    /// to, if it is not the whole line.
    #[inline]
    fn head(
        &mut self,
        row: &Row,
        part: Range<usize>,
        offset: usize,
        column: Option<usize>,
        rule: Option<usize>,
    ) -> bool {
        let Self { style, query, batch, out, width, rules, rules_of, .. } = self;
        if style.withholds_invalid && !is_utf8(&row.text[part.clone()]) {
            self.withheld = true;
            return false;
        }
        let own = if row.selected.is_some() { &self.selected } else { &self.context };
        if !own.label.is_empty() {
            out.push(&own.label);
        }
        if style.prefix.line_number {
            push_field(out, row.number, *width, &style.colours.line_number, &own.separator);
        }
        let column = style.prefix.column.and(column);
        if let Some(column) = column {
            push_field(out, column as u64 + 1, 0, &style.colours.line_number, &own.separator);
        }
        if style.prefix.byte_offset {
            push_field(
                out,
                row.offset + offset as u64,
                *width,
                &style.colours.byte_offset,
                &own.separator,
            );
        }
        if style.prefix.rule
            && let Some(line) = row.selected
        {
            let unit = batch.unit_of(line);
            if rules_of.replace(unit.start) != Some(unit.start) {
                batch.rules_of_unit(query, unit, rules);
            }
            let own_rules = rules.iter().copied().filter(|&own| rule.is_none_or(|it| it == own));
            for (position, rule) in own_rules.enumerate() {
                out.push(if position > 0 { b"," } else { b"" });
                out.push(&style.colours.name.start);
                query.names.write(rule, |part| out.push(part.as_bytes()));
                out.push(&style.colours.name.end);
            }
            out.push(&own.separator);
        }
        let has_head = || {
            !own.label.is_empty()
                || style.prefix.line_number
                || column.is_some()
                || style.prefix.byte_offset
                || style.prefix.rule
        };
        if style.prefix.initial_tab && has_head() && (!part.is_empty() || row.whole.len() > 1) {
            out.push(b"\t");
        }
        true
    }

    /// Writes a match, and whatever of its row comes before it.
    #[inline]
    fn matched(&mut self, open: &mut OpenRow, found: Range<usize>) {
        let text = &open.row.text[found.clone()];
        self.matched_as(open, found, None, text);
    }

    /// The same, with `text` in place of the match.
    #[inline]
    pub(super) fn matched_as(
        &mut self,
        open: &mut OpenRow,
        found: Range<usize>,
        rule: Option<usize>,
        text: &[u8],
    ) {
        let only_matching = self.style.only_matching;
        if only_matching && !open.is_withheld {
            open.is_withheld = !self.head_of_match(&open.row, found.clone(), rule);
        }
        if open.is_withheld {
            return;
        }
        let own = if open.row.selected.is_some() { &self.selected } else { &self.context };
        if !only_matching {
            self.out.push(&own.line.start);
            push_text(self.out, &open.row.text[open.written..found.start], self.style.escapes);
        }
        open.written = found.end;
        push_painted(self.out, text, own.matched, self.style.escapes);
        if only_matching {
            self.out.push(&[self.terminator]);
        }
    }

    #[inline]
    pub(super) fn end_row(&mut self, OpenRow { row, written, is_withheld }: OpenRow) {
        if is_withheld || self.style.only_matching {
            return;
        }
        let paint = if row.selected.is_some() { self.selected.line } else { self.context.line };
        if paint.is_plain() && !self.style.escapes {
            self.out.push(&row.whole[written..]);
        } else {
            // A last CR is left outside the colour, even where it is an ordinary byte.
            let rest = &row.text[written..];
            let may_end_in_cr = row.whole.len() - row.text.len() < 2 && !self.style.escapes;
            let painted = rest.strip_suffix(b"\r").filter(|_| may_end_in_cr).unwrap_or(rest);
            if !painted.is_empty() {
                push_painted(self.out, painted, paint, self.style.escapes);
            }
            self.out.push(&row.whole[written + painted.len()..]);
        }
        if row.whole.len() == row.text.len() {
            self.out.push(&[self.terminator]);
        }
    }
}

fn is_utf8(bytes: &[u8]) -> bool {
    bytes.is_ascii() || str::from_utf8(bytes).is_ok()
}

#[inline]
fn push_field(out: &mut Out, number: u64, width: usize, paint: &Paint, separator: &[u8]) {
    if width == 0 && paint.is_plain() {
        out.push_number(number);
    } else {
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(number).as_bytes();
        out.push(&paint.start);
        out.push(&[b' '; 20][..width.saturating_sub(digits.len())]);
        out.push(digits);
        out.push(&paint.end);
    }
    match separator {
        // A copy of known length needs no call.
        &[byte] => out.push(&[byte]),
        _ => out.push(separator),
    }
}

#[inline]
fn push_painted(out: &mut Out, text: &[u8], paint: &Paint, escapes: bool) {
    if paint.is_plain() {
        return push_text(out, text, escapes);
    }
    out.push(&paint.start);
    push_text(out, text, escapes);
    out.push(&paint.end);
}

#[inline]
fn push_text(out: &mut Out, text: &[u8], escapes: bool) {
    if escapes {
        // `Out` keeps its own failures.
        let _ = write_escaped(out, text, true);
    } else {
        out.push(text);
    }
}
