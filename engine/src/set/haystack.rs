//! Says which rules match anywhere in a haystack, and where each does first.

use std::collections::BTreeMap;
use std::ops::Range;

use super::triggers::{RulePrefilter, TriggerCache};
use super::{ProgramId, RuleSet, Scratch};
use crate::Captures;
use crate::captures::{Found, Slots};

use crate::prefilter::Visitor;
use crate::search::{Search, Segment};
use crate::simd::Vector;

/// Trying one rule at one place takes as long as searching this many bytes for needles.
const BYTES_PER_TRY: usize = 64;

/// For each rule that matches, a segment whose first match is the rule's first.
pub type Places<'h> = BTreeMap<usize, Segment<'h>>;

/// A rule that may match a segment, but not before `from`.
struct Candidate {
    rule: usize,
    from: usize,
    is_sure: bool,
}

/// Turns the occurrences of needles in one segment into candidates.
struct Collector<'a> {
    prefilter: &'a RulePrefilter,
    cache: &'a mut TriggerCache,
    text: &'a [u8],
    /// Where the search for needles began.
    offset: usize,
    candidates: &'a mut Vec<Candidate>,
}

impl Visitor for Collector<'_> {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, _: V, needle: usize, start: usize, at: usize) -> usize {
        self.prefilter.follow(
            self.cache,
            needle,
            self.text,
            self.offset + start,
            false,
            |rule, is_sure| {
                self.candidates.push(Candidate { rule: rule as usize, from: 0, is_sure })
            },
        );
        at
    }
}

fn starting_at<'h>(segment: &Segment<'h>, from: usize) -> Segment<'h> {
    Segment { bounds: segment.bounds.start.max(from)..segment.bounds.end, ..*segment }
}

impl RuleSet {
    pub(super) fn places<'h>(&self, scratch: &mut Scratch, search: &Search<'h>) -> Places<'h> {
        let mut places = Places::new();
        let options = &self.settings.options;
        // The whole lines, which are searched together. Only the first and the last can be partial.
        let mut block: Option<Range<usize>> = None;
        for segment in search.segments(options) {
            if options.line_end.is_some()
                && !search.anchored
                && segment.bounds.len() == segment.text.len()
            {
                block.get_or_insert(segment.offset..0).end = segment.offset;
            } else {
                self.add_lines(scratch, search.haystack, block.take(), &mut places);
                self.add_segment(scratch, &segment, search.anchored, &mut places);
            }
        }
        self.add_lines(scratch, search.haystack, block, &mut places);
        places
    }

    pub(super) fn first_captures(&self, scratch: &mut Scratch, search: &Search) -> Vec<Captures> {
        let places = self.places(scratch, search).into_iter();
        let captures = places.filter_map(|(rule, segment)| {
            let mut captures = self.blank_captures(rule);
            let found =
                self.first_in(scratch, rule, &segment, search.anchored, &mut captures.slots)?;
            captures.set_range(found.start..found.end);
            captures.slots.iter_mut().flatten().for_each(|slot| *slot += segment.offset);
            Some(captures)
        });
        captures.collect()
    }

    /// In order, the rules that may match a text that is taken as a whole.
    pub(super) fn candidate_rules(&self, scratch: &mut Scratch, text: &[u8]) -> Vec<usize> {
        let candidates =
            self.candidates(scratch, &Segment { text, bounds: 0..text.len(), offset: 0 }, false);
        let mut rules: Vec<usize> = candidates.iter().map(|candidate| candidate.rule).collect();
        rules.sort_unstable();
        rules
    }

    /// Takes the starts of a first and a last line.
    fn add_lines<'h>(
        &self,
        scratch: &mut Scratch,
        haystack: &'h [u8],
        lines: Option<Range<usize>>,
        places: &mut Places<'h>,
    ) {
        let Some(Range { start, end: last }) = lines else { return };
        let end = haystack.len().min(self.settings.line_end.stop_of(haystack, last) + 1);
        self.visit_hits(scratch, &haystack[start..end], |line, rule| {
            places.entry(rule).or_insert_with(|| {
                let text = self.settings.searched(&haystack[start..][line.clone()]);
                Segment { text, bounds: 0..text.len(), offset: start + line.start }
            });
        });
    }

    fn add_segment<'h>(
        &self,
        scratch: &mut Scratch,
        segment: &Segment<'h>,
        anchored: bool,
        places: &mut Places<'h>,
    ) {
        let is_whole = !anchored && segment.bounds.len() == segment.text.len();
        for Candidate { rule, from, is_sure } in self.candidates(scratch, segment, anchored) {
            let segment = starting_at(segment, if anchored { 0 } else { from });
            if !places.contains_key(&rule)
                && ((is_sure && is_whole)
                    || self.first_in(scratch, rule, &segment, anchored, &mut []).is_some())
            {
                places.insert(rule, segment);
            }
        }
    }

    /// `is_sure` is about the segment's whole text.
    fn candidates(
        &self,
        scratch: &mut Scratch,
        segment: &Segment,
        anchored: bool,
    ) -> Vec<Candidate> {
        let Segment { text, ref bounds, .. } = *segment;
        let unsure = |from: usize| move |rule: usize| Candidate { rule, from, is_sure: false };
        let sees_beyond =
            self.addresses.is_some() || self.prefilter.as_ref().is_some_and(|it| it.looks_around);
        let read = if sees_beyond { 0..text.len() } else { bounds.clone() };
        let needed = if anchored { 1 } else { bounds.len() };
        // A lexer asks about one place after another, and must not pay for all the rest each time.
        if read.len() > self.len().saturating_mul(needed + BYTES_PER_TRY) {
            return (0..self.len()).map(unsure(0)).collect();
        }
        let mut candidates = Vec::new();
        if let Some(prefilter) = &self.prefilter {
            let mut lists = scratch.candidates.pop().unwrap_or_default();
            lists.triggers.fit(prefilter, self.len());
            lists.triggers.next_line();
            let (cache, offset) = (&mut lists.triggers, read.start);
            let mut collector =
                Collector { prefilter, cache, text, offset, candidates: &mut candidates };
            scratch.space.counters.prefilter += read.len();
            prefilter.searcher.scan(self.settings.isa, &text[read], &mut collector);
            prefilter.follow_start(&mut lists.triggers, text, false, |rule, is_sure| {
                candidates.push(Candidate { rule: rule as usize, from: 0, is_sure })
            });
            scratch.candidates.push(lists);
        }
        if let Some(addresses) = &self.addresses {
            let mut firsts = BTreeMap::new();
            addresses.scan(&self.settings, &mut scratch.space, text, |at, rule| {
                if bounds.contains(&at) {
                    firsts.entry(rule).or_insert(at);
                }
            });
            candidates.extend(firsts.into_iter().map(|(rule, from)| Candidate {
                rule,
                from,
                is_sure: true,
            }));
        }
        for (index, members) in self.groups.iter().enumerate() {
            let from = match self.group_id(index) {
                ProgramId::Rule(_) => Some(0),
                id => {
                    self.first_of(scratch, id, segment, anchored, &mut []).map(|found| found.origin)
                }
            };
            candidates.extend(
                from.into_iter().flat_map(|from| members.iter().copied().map(unsure(from))),
            );
        }
        candidates
    }

    fn first_in(
        &self,
        scratch: &mut Scratch,
        rule: usize,
        segment: &Segment,
        anchored: bool,
        slots: &mut Slots,
    ) -> Option<Found> {
        if !self.rules[rule].is_address {
            return self.first_of(scratch, ProgramId::Rule(rule), segment, anchored, slots);
        }
        self.find_address(rule, segment.text, segment.bounds.clone(), anchored)
    }

    fn first_of(
        &self,
        scratch: &mut Scratch,
        id: ProgramId,
        segment: &Segment,
        anchored: bool,
        slots: &mut Slots,
    ) -> Option<Found> {
        scratch.with_program(self, id, |program, space, cache| {
            let mut finder = program.finder(segment.text, segment.bounds.clone(), anchored);
            finder.find(space, cache, segment.bounds.start, slots)
        })
    }
}
