//! Selects the lines that any rule matches, and says which rules those are.

use std::ops::Range;

use super::candidates::Goal;
use super::{ProgramId, RuleSet, Scratch};
use crate::meta::Trimmed;
use crate::text::LineSet;

type Hits = Vec<(Range<usize>, usize)>;

/// Every line may have a hit for every rule, so lines that have more than this are taken by halves.
pub const MOST_HITS: usize = 1 << 18;
const LONGEST_PIECE: usize = 1 << 20;

impl RuleSet {
    /// Fills the empty `out` with the lines that match, in order.
    pub(super) fn select(&self, scratch: &mut Scratch, block: &[u8], out: &mut LineSet) {
        let trimmed = Trimmed::new(&self.settings, &mut scratch.space, block);
        self.select_as_is(scratch, trimmed.as_ref().map_or(block, Trimmed::text), out);
        if let Some(trimmed) = trimmed {
            trimmed.restore(&mut scratch.space, &mut out.lines);
        }
    }

    /// Visits each line of a block that matches, in order, once for each of its rules.
    pub(super) fn visit_hits(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        mut visit: impl FnMut(Range<usize>, usize),
    ) {
        let (mut hits, line_end) = (std::mem::take(&mut scratch.hits), self.settings.line_end);
        let (mut start, mut len) = (0, LONGEST_PIECE);
        while start < block.len() {
            let rest = &block[start..];
            let piece = &rest[..rest.len().min(line_end.stop_of(rest, len.min(rest.len())) + 1)];
            let is_one_line = line_end.stop_of(piece, 0) + 1 >= piece.len();
            let most_hits = if is_one_line { usize::MAX } else { MOST_HITS };
            self.attribute(scratch, piece, most_hits, &mut hits);
            if hits.len() > most_hits {
                len = len.min(piece.len()) / 2;
            } else {
                hits.iter()
                    .for_each(|(line, rule)| visit(start + line.start..start + line.end, *rule));
                start += piece.len();
                if hits.len() < MOST_HITS / 4 {
                    len = LONGEST_PIECE.min(2 * piece.len());
                }
            }
            hits.clear();
        }
        scratch.hits = hits;
    }

    /// Fills the empty `out` with each line and rule that match, in order. If it then has more than
    /// `most_hits`, they may not be all.
    pub(super) fn attribute(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        most_hits: usize,
        out: &mut Hits,
    ) {
        let trimmed = Trimmed::new(&self.settings, &mut scratch.space, block);
        self.attribute_as_is(
            scratch,
            trimmed.as_ref().map_or(block, Trimmed::text),
            most_hits,
            out,
        );
        if let Some(trimmed) = trimmed {
            trimmed.restore(&mut scratch.space, out.iter_mut().map(|hit| &mut hit.0));
        }
    }

    fn select_as_is(&self, scratch: &mut Scratch, block: &[u8], out: &mut LineSet) {
        if let Some(id) = self.whole() {
            return scratch.with_program(self, id, |program, space, cache| {
                program.selector.select(space, cache, block, out)
            });
        }
        let mut hits = std::mem::take(&mut scratch.hits);
        self.look_up(scratch, block, Goal::AnyRule, &mut hits);
        out.lines.extend(hits.drain(..).map(|hit| hit.0));
        scratch.hits = hits;
        self.select_the_rest(scratch, block, out);
    }

    /// Adds the hits of the rules that are in no group, in no order and perhaps more than once.
    fn look_up(&self, scratch: &mut Scratch, block: &[u8], goal: Goal, hits: &mut Hits) {
        if let Some(prefilter) = &self.prefilter {
            self.run_candidates(prefilter, scratch, block, goal, hits);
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
                } else if goal == Goal::AnyRule {
                    return;
                }
                hits.push((line.clone(), rule));
            });
        }
    }

    /// Adds the lines that a group matches. Where most lines have matched, it reads only the others.
    fn select_the_rest(&self, scratch: &mut Scratch, block: &[u8], out: &mut LineSet) {
        let line_end = self.settings.line_end;
        let (mut found, mut rest) = (scratch.space.line_sets.take(), scratch.space.lines.take());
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
        scratch.space.line_sets.give(found);
        scratch.space.lines.give(rest);
    }

    fn attribute_as_is(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        most_hits: usize,
        out: &mut Hits,
    ) {
        self.look_up(scratch, block, Goal::AllRules { most_hits }, out);
        let (mut selected, mut found) =
            (scratch.space.line_sets.take(), scratch.space.line_sets.take());
        for (index, group) in self.groups.iter().enumerate() {
            if out.len() > most_hits {
                break;
            }
            self.select_group(scratch, index, block, &mut selected);
            if let [rule] = group[..] {
                out.extend(selected.lines.drain(..).map(|line| (line, rule)));
            }
            for &rule in group.iter().filter(|_| !selected.lines.is_empty()) {
                if out.len() > most_hits {
                    break;
                }
                self.confirm(scratch, ProgramId::Rule(rule), block, &selected.lines, &mut found);
                out.extend(found.lines.drain(..).map(|line| (line, rule)));
            }
        }
        scratch.space.line_sets.give(selected);
        scratch.space.line_sets.give(found);
        if out.len() <= most_hits {
            out.sort_by_key(|(line, rule)| (line.start, *rule));
            out.dedup();
        }
    }

    fn select_group(&self, scratch: &mut Scratch, index: usize, block: &[u8], out: &mut LineSet) {
        let id = self.group_id(index);
        out.reset(false);
        scratch.with_program(self, id, |program, space, cache| {
            program.selector.select(space, cache, block, out)
        });
    }

    /// Replaces the contents of `out` with those of `lines` that one rule or group matches.
    pub(super) fn confirm(
        &self,
        scratch: &mut Scratch,
        id: ProgramId,
        block: &[u8],
        lines: &[Range<usize>],
        out: &mut LineSet,
    ) {
        out.reset(false);
        scratch.with_program(self, id, |program, space, cache| {
            program.selector.select_among(space, cache, block, lines, out)
        });
        scratch.count_matches(id, out.lines.len());
    }
}
