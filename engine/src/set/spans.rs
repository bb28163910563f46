//! The matches and groups of a set in the lines that it has selected.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::finder::RuleFinder;
use super::select::MOST_HITS;
use super::{ProgramId, RuleSet, Scratch};
use crate::captures::{Captures, Cursor, Found, GroupSet, Slots};
use crate::meta::MatchKind;
use crate::text::batches;

type Visit<'a> = &'a mut dyn FnMut(usize, Range<usize>);

/// One rule's place in a line that several rules match.
struct RuleSearch<'a> {
    finder: RuleFinder<'a>,
    /// Its next match, once it has been looked for.
    next: Option<Option<Found>>,
    captures: Option<Captures>,
}

impl RuleSet {
    pub(super) fn spans_in_lines(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        lines: &[Range<usize>],
        visit: Visit,
    ) {
        let mut first = 0;
        for batch in batches(lines) {
            let visit = &mut |index: usize, span: Range<usize>| {
                visit(
                    first + index,
                    batch[index].start + span.start..batch[index].start + span.end,
                );
            };
            match self.whole() {
                Some(id) => scratch.with_program(self, id, |program, space, cache| {
                    let visit = &mut |index, span, _: &Slots| visit(index, span);
                    program.spans.find_in_lines(
                        space,
                        cache,
                        block,
                        batch,
                        (GroupSet::ALL, &mut []),
                        visit,
                    )
                }),
                None => self.spans_of_rules(scratch, block, batch, visit),
            }
            first += batch.len();
        }
    }

    fn spans_of_rules(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        lines: &[Range<usize>],
        visit: Visit,
    ) {
        let (mut gathered, mut hits) = (scratch.space.gathered.take(), Vec::new());
        let most_hits = if lines.len() > 1 { MOST_HITS } else { usize::MAX };
        let text = gathered.view(block, lines, self.settings.line_end);
        self.attribute(scratch, text, most_hits, &mut hits);
        if hits.len() > most_hits {
            drop(hits);
            scratch.space.gathered.give(gathered);
            let (front, back) = lines.split_at(lines.len() / 2);
            self.spans_of_rules(scratch, block, front, visit);
            let visit = &mut |index: usize, span| visit(front.len() + index, span);
            return self.spans_of_rules(scratch, block, back, visit);
        }
        let by_line = || hits.chunk_by(|a, b| a.0 == b.0);
        for (index, hits) in gathered.indexes(by_line().map(|hits| &hits[0].0)).zip(by_line()) {
            let text = self.settings.searched(&block[lines[index].clone()]);
            self.merge(scratch, text, hits.iter().map(|hit| hit.1), false, |found, _| {
                visit(index, found.start..found.end);
                true
            });
        }
        scratch.space.gathered.give(gathered);
    }

    pub(super) fn captures_in_line(
        &self,
        scratch: &mut Scratch,
        line: &[u8],
        rule: Option<usize>,
        visit: &mut dyn FnMut(&Captures) -> bool,
    ) {
        let text = self.settings.searched(line);
        let Some(rule) = rule.or((self.len() == 1).then_some(0)) else {
            let rules = self.rules_in(scratch, text);
            return self.merge(scratch, text, rules.into_iter(), true, |_, captures| {
                captures.is_some_and(&mut *visit)
            });
        };
        let mut captures = self.spare_captures(scratch, rule);
        let mut visit_all = |find: &mut dyn FnMut(usize, &mut Slots) -> Option<Found>| {
            let mut cursor = Cursor::new(0);
            while let Some(found) = cursor.advance(|from| find(from, &mut captures.slots)) {
                captures.set_range(found.start..found.end);
                if !visit(&captures) {
                    break;
                }
            }
        };
        if self.rules[rule].is_address {
            visit_all(&mut |from, _| self.find_address(rule, text, from..text.len(), false));
        } else {
            scratch.with_program(self, ProgramId::Rule(rule), |program, space, cache| {
                let mut finder = program.spans.finder(text, 0..text.len(), false);
                visit_all(&mut |from, slots| finder.find(space, cache, from, slots));
            });
        }
        scratch.spare_captures = Some(captures);
    }

    /// The numbers of a rule's groups that have a name, in order.
    #[doc(hidden)]
    pub fn groups_named(&self, rule: usize, name: &str) -> &[usize] {
        self.rules[rule].names.named(name)
    }

    /// Visits the successive matches of one rule in some lines of a block: the index of the line,
    /// the range in it, and where each group starts and ends. Only the `wanted` groups are right.
    #[doc(hidden)]
    pub fn captures_in_lines(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        lines: &[Range<usize>],
        rule: usize,
        wanted: GroupSet,
        mut visit: impl FnMut(usize, Range<usize>, &[Option<usize>]),
    ) {
        scratch.adopt(self);
        if self.rules[rule].is_address {
            for (index, line) in lines.iter().enumerate() {
                self.captures_in_line(scratch, &block[line.clone()], Some(rule), &mut |captures| {
                    visit(index, captures.range(), &[]);
                    true
                });
            }
            return;
        }
        let mut captures = self.spare_captures(scratch, rule);
        let slots = if wanted == GroupSet::NONE { &mut [][..] } else { &mut captures.slots };
        let mut first = 0;
        for batch in batches(lines) {
            let visit = &mut |index, span, slots: &Slots| visit(first + index, span, slots);
            scratch.with_program(self, ProgramId::Rule(rule), |program, space, cache| {
                program.spans.find_in_lines(space, cache, block, batch, (wanted, slots), visit)
            });
            first += batch.len();
        }
        scratch.spare_captures = Some(captures);
    }

    fn spare_captures(&self, scratch: &mut Scratch, rule: usize) -> Captures {
        let spare = scratch.spare_captures.take().filter(|spare| spare.rule() == rule);
        spare.unwrap_or_else(|| self.blank_captures(rule))
    }

    /// Visits each rule's own matches in the text of one line, which may overlap: by start, those
    /// with text first, and then by rule. It holds only the next match of each rule.
    #[doc(hidden)]
    pub fn captures_of_each(
        &self,
        scratch: &mut Scratch,
        line: &[u8],
        rules: impl Iterator<Item = usize>,
        mut visit: impl FnMut(&Captures),
    ) {
        scratch.adopt(self);
        let text = self.settings.searched(line);
        let programs: Vec<_> = rules.map(|rule| (rule, self.program_of(scratch, rule))).collect();
        let searches = programs.iter().map(|&(rule, ref program)| {
            (self.finder(rule, program.as_deref(), text), Cursor::new(0), self.blank_captures(rule))
        });
        let mut searches: Vec<_> = searches.collect();
        let mut advance = |searches: &mut [(RuleFinder, Cursor, Captures)], index: usize| {
            let (finder, cursor, captures) = &mut searches[index];
            let found = cursor.advance(|from| finder.find(scratch, from, &mut captures.slots))?;
            captures.set_range(found.start..found.end);
            Some(Reverse((found.start, found.start == found.end, captures.rule(), index)))
        };
        let mut queue: BinaryHeap<_> =
            (0..searches.len()).filter_map(|index| advance(&mut searches, index)).collect();
        while let Some(mut first) = queue.peek_mut() {
            let Reverse((.., index)) = *first;
            visit(&searches[index].2);
            match advance(&mut searches, index) {
                Some(next) => *first = next,
                None => _ = PeekMut::pop(first),
            }
        }
    }

    /// The rules that may match the text of one line.
    fn rules_in(&self, scratch: &mut Scratch, text: &[u8]) -> Vec<usize> {
        if self.whole().is_some() {
            return (0..self.len()).collect();
        }
        if text.is_empty() || text.contains(&self.settings.line_end.byte()) {
            return self.candidate_rules(scratch, text);
        }
        let mut rules = Vec::new();
        self.visit_hits(scratch, text, |_, rule| rules.push(rule));
        rules
    }

    /// Visits the matches of several rules as if they were the alternatives of one pattern.
    fn merge(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
        rules: impl Iterator<Item = usize>,
        with_groups: bool,
        mut visit: impl FnMut(Found, Option<&Captures>) -> bool,
    ) {
        let programs: Vec<_> = rules.map(|rule| (rule, self.program_of(scratch, rule))).collect();
        let searches = programs.iter().map(|&(rule, ref program)| RuleSearch {
            finder: self.finder(rule, program.as_deref(), text),
            next: None,
            captures: with_groups.then(|| self.blank_captures(rule)),
        });
        let mut searches: Vec<RuleSearch> = searches.collect();
        let longest = self.match_kind == MatchKind::Longest;
        let (mut cursor, mut winner) = (Cursor::new(0), 0);
        loop {
            let found = cursor.advance(|from| {
                for RuleSearch { finder, next, captures } in &mut searches {
                    if next.is_none_or(|next| next.is_some_and(|next| next.origin < from)) {
                        let slots =
                            captures.as_mut().map_or(&mut [][..], |captures| &mut captures.slots);
                        *next = Some(finder.find(scratch, from, slots));
                    }
                }
                let offers = searches
                    .iter()
                    .enumerate()
                    .filter_map(|(index, search)| Some((index, search.next??)));
                let best = offers.min_by_key(|(_, found)| {
                    (found.origin, longest.then_some(usize::MAX - found.end))
                })?;
                winner = best.0;
                Some(best.1)
            });
            let Some(found) = found else { return };
            let captures = &mut searches[winner].captures;
            if let Some(captures) = captures {
                captures.set_range(found.start..found.end);
            }
            if !visit(found, captures.as_ref()) {
                return;
            }
        }
    }
}
