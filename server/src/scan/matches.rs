//! The matches in a batch's rows, with the groups that the output asks for.

use std::ops::Range;

use arden_engine::Scratch;

use super::captured::{Captured, Wanted};
use super::{Batch, Row};
use crate::fields::{Group, KeyReader, Keys, Line, Match};
use crate::input::StdStream;
use crate::query::Query;

/// Matches are found for this much text at a time, and kept until their lines are asked for.
/// Those of a longer line are passed on as they are found.
const SPAN_GROUP: usize = 32 << 10;

impl Batch {
    /// What a row's built-in fields are read from.
    #[inline]
    pub fn fields_of<'a>(&'a self, row: &Row<'a>) -> Line<'a> {
        let member = self.member.as_ref().map_or(&[][..], |member| &member.name);
        let stream =
            self.label(row.offset).and_then(|label| label.stream).map_or("", StdStream::name);
        Line {
            path: &self.input.name,
            member,
            stream,
            number: row.number,
            offset: row.offset,
            text: row.text,
            time: row.selected.filter(|_| self.has_times()).and_then(|line| self.time(line)),
            keys: Keys::default(),
        }
    }

    /// Reads the keys of a row's line, or of all its record, and gives the text that they are in.
    #[inline]
    pub fn read_keys<'a>(&'a self, row: &Row<'a>, reader: &mut KeyReader) -> &'a [u8] {
        let record = row.selected.and_then(|line| self.record_of(line));
        let text = record.map_or(row.text, |record| &self.text()[record]);
        if row.selected.is_none_or(|line| self.unit_of(line).start == line) {
            reader.read(text);
        }
        text
    }
}

/// Finds matches in the rows of one batch, which must be asked for in order.
pub struct Matcher<'a> {
    query: &'a Query,
    batch: &'a Batch,
    scratch: &'a mut Scratch,
    wanted: &'a [Group],
    /// The last rule that matched alone, and which of its groups are wanted.
    resolved: Option<Wanted>,
    /// The matches found ahead, last first, each with its line.
    ahead: Vec<(usize, Range<usize>)>,
    /// The first line whose matches are not in `ahead`.
    ahead_until: usize,
    /// The same for matches with groups, and the first of them that may still be asked for.
    captured: Captured,
    captured_until: usize,
    cursor: usize,
    /// The batch has them all already.
    came_with_selection: bool,
    hits: Vec<(Range<usize>, usize)>,
    groups: Vec<Option<Range<usize>>>,
}

impl<'a> Matcher<'a> {
    pub fn new(
        query: &'a Query,
        batch: &'a Batch,
        scratch: &'a mut Scratch,
        wanted: &'a [Group],
    ) -> Self {
        let (ahead, ahead_until, captured, captured_until, cursor, hits, groups) =
            Default::default();
        Self {
            query,
            batch,
            scratch,
            wanted,
            resolved: None,
            ahead,
            ahead_until,
            captured,
            captured_until,
            cursor,
            came_with_selection: batch.storage.captured.has_all(wanted),
            hits,
            groups,
        }
    }

    pub fn scratch(&mut self) -> &mut Scratch {
        self.scratch
    }

    /// The matches of all the rules together in a selected line, as `-o` has them.
    #[inline]
    pub fn together(&mut self, line: usize, mut visit: impl FnMut(Range<usize>)) {
        let Self { query, batch, scratch, ahead, .. } = self;
        let lines = &batch.lines()[line..];
        let start = lines[0].start;
        let mut visit = |found: Range<usize>| visit(found.start - start..found.end - start);
        if line >= self.ahead_until {
            let count = lines.partition_point(|other| other.end - start <= SPAN_GROUP);
            if count == 0 {
                let pass_on = |_, found| visit(found);
                return query.rules.find_in_lines(scratch, batch.text(), &lines[..1], pass_on);
            }
            let keep = |index, found| ahead.push((line + index, found));
            query.rules.find_in_lines(scratch, batch.text(), &lines[..count], keep);
            ahead.reverse();
            self.ahead_until = line + count;
        }
        while let Some((_, found)) = ahead.pop_if(|(owner, _)| *owner == line) {
            visit(found);
        }
    }

    /// Each rule's own matches in any row, by start and then by rule. They may overlap.
    #[inline]
    pub fn each(&mut self, row: &Row, mut visit: impl FnMut(Match)) {
        let query = self.query;
        self.hits.clear();
        match row.selected {
            Some(_) if query.invert => {}
            Some(line) if query.rules.len() == 1 && self.wanted.is_empty() => {
                return self.together(line, |range| visit(Match { range, ..Match::default() }));
            }
            Some(line) if self.batch.has_one_rule(query) && row.text.len() <= SPAN_GROUP => {
                return self.each_ahead(line, visit);
            }
            Some(line) => self.hits.extend(self.batch.rules(query, line).map(|rule| (0..0, rule))),
            None if query.selects_every_match() => {}
            None => query.rules.matching_rules(self.scratch, row.whole, &mut self.hits),
        }
        let Self { scratch, wanted, resolved, hits, groups, .. } = self;
        match hits[..] {
            [] => {}
            [(_, rule)] => {
                resolved.take_if(|last| last.rule != rule);
                let wanted =
                    resolved.get_or_insert_with(|| Wanted::new(&query.rules, rule, wanted));
                let whole = 0..row.text.len();
                let line = (row.text, std::slice::from_ref(&whole));
                wanted.find(&query.rules, scratch, line, groups, |_, range, groups| {
                    visit(Match { rule, range, groups });
                    groups.clear();
                });
            }
            _ => {
                let rules = hits.iter().map(|&(_, rule)| rule);
                query.rules.captures_of_each(scratch, row.text, rules, |captures| {
                    groups.extend(wanted.iter().map(|group| group.find(captures)));
                    visit(Match { rule: captures.rule(), range: captures.range(), groups });
                    groups.clear();
                });
            }
        }
    }

    /// The matches of the only rule in a selected line that is not long.
    #[inline]
    fn each_ahead(&mut self, line: usize, visit: impl FnMut(Match)) {
        let Self { query, batch, scratch, wanted, resolved, captured, cursor, .. } = self;
        let (lines, selected_with) = (&batch.lines()[line..], &batch.storage.captured);
        let (start, width) = (lines[0].start, wanted.len());
        if self.came_with_selection {
            return selected_with.visit(cursor, start, width, visit);
        }
        if line >= self.captured_until {
            let count = lines.partition_point(|other| other.end - start <= SPAN_GROUP / width);
            let wanted = resolved.get_or_insert_with(|| Wanted::new(&query.rules, 0, wanted));
            captured.replace(wanted, &query.rules, scratch, (batch.text(), &lines[..count.max(1)]));
            (*cursor, self.captured_until) = (0, line + count);
        }
        captured.visit(cursor, start, width, visit);
    }

    /// As [`Self::each`], without the empty matches, unless one of their groups has text or the line
    /// has no other. So a selected line always gives one, even under `-v`, where it is blank.
    #[inline]
    pub fn each_telling(&mut self, row: &Row, mut visit: impl FnMut(Match)) {
        let (mut has_visited, mut first_empty) = (false, None);
        self.each(row, |found| {
            let has_text = |group: &Range<usize>| !group.is_empty();
            if !found.range.is_empty() || found.groups.iter().flatten().any(has_text) {
                has_visited = true;
                visit(found);
            } else {
                first_empty.get_or_insert((found.rule, found.range));
            }
        });
        if !has_visited {
            let (rule, range) = first_empty.unwrap_or_default();
            self.groups.resize(self.wanted.len(), None);
            visit(Match { rule, range, groups: &self.groups });
            self.groups.clear();
        }
    }

    /// As [`Self::each`], with overlapping matches joined. A union has the rule and the groups of
    /// its first match. `groups` is spare memory.
    pub fn each_union(
        &mut self,
        row: &Row,
        groups: &mut Vec<Option<Range<usize>>>,
        mut visit: impl FnMut(Match),
    ) {
        let mut open: Option<(usize, Range<usize>)> = None;
        self.each(row, |found| {
            if let Some((_, union)) = &mut open
                && (found.range.start < union.end || found.range.end == union.end)
            {
                union.end = union.end.max(found.range.end);
                return;
            }
            if let Some((rule, range)) = open.replace((found.rule, found.range)) {
                visit(Match { rule, range, groups });
            }
            groups.clear();
            groups.extend_from_slice(found.groups);
        });
        if let Some((rule, range)) = open {
            visit(Match { rule, range, groups });
        }
    }
}
