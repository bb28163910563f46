//! Selects the lines that any rule matches, and says which rules those are.

use std::ops::Range;

use super::{RuleSet, Scratch};
use crate::LineEnd;
use crate::search::trimmed;
use crate::text::{Gathered, Selection};

type Hits = Vec<(Range<usize>, usize)>;

impl RuleSet {
    /// Fills the empty `out` with the lines that match, in order.
    pub(super) fn select(&self, scratch: &mut Scratch, block: &[u8], out: &mut Selection) {
        let Some((copy, lines)) = self.without_trailing_blanks(scratch, block) else {
            return self.select_as_is(scratch, block, out);
        };
        let mut found = scratch.space.selections.take();
        found.reset(out.counting);
        self.select_as_is(scratch, &copy.text, &mut found);
        copy.scatter(&found, &lines, out);
        scratch.space.selections.give(found);
        scratch.space.gathered.give(copy);
    }

    /// Fills the empty `out` with each line and rule that match, in order.
    pub(super) fn attribute(&self, scratch: &mut Scratch, block: &[u8], out: &mut Hits) {
        let Some((copy, lines)) = self.without_trailing_blanks(scratch, block) else {
            return self.attribute_as_is(scratch, block, out);
        };
        self.attribute_as_is(scratch, &copy.text, out);
        let indexes: Vec<usize> = copy.indexes(out.iter().map(|hit| &hit.0)).collect();
        out.iter_mut().zip(indexes).for_each(|(hit, index)| hit.0 = lines[index].clone());
        scratch.space.gathered.give(copy);
    }

    /// A copy of the block to search in its place, and the block's own lines, if trimming changes it.
    fn without_trailing_blanks(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
    ) -> Option<(Gathered, Vec<Range<usize>>)> {
        let line_end = self.settings.line_end;
        let has_blanks = |line: Range<usize>| trimmed(&block[line.clone()]).len() < line.len();
        if !self.settings.options.trim || !line_end.lines(block).any(has_blanks) {
            return None;
        }
        let lines: Vec<Range<usize>> = line_end.lines(block).collect();
        let mut copy = scratch.space.gathered.take();
        copy.fill_with(block, &lines, line_end, |line, text| {
            text.extend_from_slice(trimmed(&line[line_end.lines(line).next().unwrap_or_default()]));
            // A whole CRLF keeps a CR that the blanks stood after from becoming the line end.
            text.extend(
                (line_end == LineEnd::CrLf).then_some(b'\r').into_iter().chain([line_end.byte()]),
            );
        });
        Some((copy, lines))
    }

    fn select_as_is(&self, scratch: &mut Scratch, block: &[u8], out: &mut Selection) {
        if let Some(id) = self.whole() {
            return scratch.with_cache(self, id, |space, cache| {
                self.program(id).select(space, cache, block, out)
            });
        }
        let mut hits = std::mem::take(&mut scratch.hits);
        self.look_up(scratch, block, true, &mut hits);
        out.lines.extend(hits.drain(..).map(|hit| hit.0));
        scratch.hits = hits;
        self.select_the_rest(scratch, block, out);
    }

    /// Adds the hits of the rules that are in no group, in no order and perhaps more than once.
    fn look_up(&self, scratch: &mut Scratch, block: &[u8], any_rule: bool, hits: &mut Hits) {
        if let Some(waker) = &self.waker {
            self.wake(waker, scratch, block, any_rule, hits);
        }
        let (line_end, mut line) = (self.settings.line_end, 0..0);
        if let Some(addresses) = &self.addresses {
            addresses.scan(&self.settings, &mut scratch.space, block, |at, rule| {
                if !line.contains(&at) {
                    line = line_end.text(
                        block,
                        line_end.start_of(block, at),
                        line_end.stop_of(block, at),
                    );
                } else if any_rule {
                    return;
                }
                hits.push((line.clone(), rule));
            });
        }
    }

    /// Adds the lines that a group matches. Where most lines have matched, it reads only the others.
    fn select_the_rest(&self, scratch: &mut Scratch, block: &[u8], out: &mut Selection) {
        let line_end = self.settings.line_end;
        let (mut found, mut rest) = (scratch.space.selections.take(), scratch.space.lines.take());
        for index in 0..self.groups.len() {
            out.lines.sort_by_key(|line| line.start);
            out.lines.dedup();
            if 2 * out.lines.iter().map(Range::len).sum::<usize>() > block.len() {
                let mut matched = out.lines.iter().peekable();
                rest.extend(
                    line_end.lines(block).filter(|line| matched.next_if_eq(&line).is_none()),
                );
                self.confirm(scratch, self.group_id(index), block, &rest, &mut found);
                rest.clear();
            } else {
                self.select_group(scratch, index, block, &mut found);
            }
            out.lines.append(&mut found.lines);
        }
        out.lines.sort_by_key(|line| line.start);
        out.lines.dedup();
        scratch.space.selections.give(found);
        scratch.space.lines.give(rest);
    }

    fn attribute_as_is(&self, scratch: &mut Scratch, block: &[u8], out: &mut Hits) {
        self.look_up(scratch, block, false, out);
        let (mut selected, mut found) =
            (scratch.space.selections.take(), scratch.space.selections.take());
        for (index, group) in self.groups.iter().enumerate() {
            self.select_group(scratch, index, block, &mut selected);
            if let [rule] = group.members[..] {
                out.extend(selected.lines.drain(..).map(|line| (line, rule)));
            }
            for &rule in group.members.iter().filter(|_| !selected.lines.is_empty()) {
                self.confirm(scratch, rule, block, &selected.lines, &mut found);
                out.extend(found.lines.drain(..).map(|line| (line, rule)));
            }
        }
        scratch.space.selections.give(selected);
        scratch.space.selections.give(found);
        out.sort_by_key(|(line, rule)| (line.start, *rule));
        out.dedup();
    }

    fn select_group(&self, scratch: &mut Scratch, index: usize, block: &[u8], out: &mut Selection) {
        let id = self.group_id(index);
        out.reset(false);
        scratch
            .with_cache(self, id, |space, cache| self.program(id).select(space, cache, block, out));
    }

    /// Replaces the contents of `out` with those of `lines` that one rule or group matches.
    pub(super) fn confirm(
        &self,
        scratch: &mut Scratch,
        rule: usize,
        block: &[u8],
        lines: &[Range<usize>],
        out: &mut Selection,
    ) {
        out.reset(false);
        scratch.with_cache(self, rule, |space, cache| {
            self.program(rule).confirm(space, cache, block, lines, out)
        });
        scratch.count_matches(rule, out.lines.len());
    }
}
