//! Finds every rule's rarest literals in one pass, and runs a rule's program only on the lines
//! that its triggers leave undecided.

use std::ops::Range;

use super::triggers::{RulePrefilter, TriggerCache};
use super::{ProgramId, RuleSet, Scratch};
use crate::prefilter::{Visitor, line_start, line_stop};
use crate::simd::Vector;
use crate::text::Bits;

/// Rules are run once this many pairs of rule and line are waiting.
const MAX_WAITING: usize = 1 << 16;
/// The room that a rule's list of lines keeps for its next use.
const KEPT_LINES: usize = 128;

/// What is asked about each line.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// One rule that matches it, once.
    AnyRule,
    AllRules {
        most_hits: usize,
    },
}

/// The candidate lines that are waiting for each rule.
#[derive(Debug, Default)]
pub struct CandidateLists {
    pub triggers: TriggerCache,
    /// For each rule: one more than its place in `lists`.
    places: Vec<u32>,
    lists: Vec<(u32, Vec<Range<usize>>)>,
    waiting: usize,
    /// The starts of the lines that are known to match.
    settled: Bits,
}

/// Turns the occurrences of needles in one block into hits and candidates.
struct Collector<'a> {
    set: &'a RuleSet,
    prefilter: &'a RulePrefilter,
    scratch: &'a mut Scratch,
    candidates: CandidateLists,
    block: &'a [u8],
    /// One rule that matches a line is enough.
    any_rule: bool,
    most_hits: usize,
    line: Range<usize>,
    next_line: usize,
    /// Where the hits of the line start.
    line_hits: usize,
    hits: &'a mut Vec<(Range<usize>, usize)>,
}

impl RuleSet {
    /// Adds to `hits`, in no order and perhaps more than once, the prefilter's rules that match each
    /// line. It may stop once there are more than the goal allows.
    pub(super) fn run_candidates(
        &self,
        prefilter: &RulePrefilter,
        scratch: &mut Scratch,
        block: &[u8],
        goal: Goal,
        hits: &mut Vec<(Range<usize>, usize)>,
    ) {
        scratch.space.counters.prefilter += block.len();
        self.run_passes_from(0, prefilter, scratch, block, goal, hits);
    }

    /// The same from one of the searcher's passes on.
    fn run_passes_from(
        &self,
        mut pass: usize,
        prefilter: &RulePrefilter,
        scratch: &mut Scratch,
        block: &[u8],
        goal: Goal,
        hits: &mut Vec<(Range<usize>, usize)>,
    ) {
        let mut candidates = scratch.candidates.pop().unwrap_or_default();
        candidates.triggers.fit(prefilter, self.len());
        candidates.places.resize(self.len(), 0);
        candidates.settled.reset(block.len() + 1);
        let first_hit = hits.len();
        let (any_rule, most_hits) = match goal {
            Goal::AnyRule => (true, usize::MAX),
            Goal::AllRules { most_hits } => (false, most_hits),
        };
        let mut collector = Collector {
            set: self,
            prefilter,
            scratch,
            candidates,
            block,
            any_rule,
            most_hits,
            line: 0..0,
            next_line: 0,
            line_hits: first_hit,
            hits,
        };
        if pass == 0 && prefilter.line_trigger.is_some() {
            for line in self.settings.line_end.lines(block) {
                if collector.hits.len() > most_hits {
                    break;
                }
                collector.enter(line, 0);
                collector.follow(None);
            }
        }
        while pass < prefilter.searcher.passes() {
            let settled = collector.hits[first_hit..].iter().map(|hit| hit.0.len());
            if any_rule && pass > 0 && 2 * settled.sum::<usize>() > block.len() {
                collector.finish_on_the_rest(pass);
                break;
            }
            collector.next_line = 0;
            prefilter.searcher.scan_pass(self.settings.isa, pass, block, &mut collector);
            pass += 1;
        }
        collector.run_waiting();
        collector.scratch.candidates.push(collector.candidates);
    }
}

impl Visitor for Collector<'_> {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, v: V, needle: usize, start: usize, at: usize) -> usize {
        if at >= self.next_line {
            if self.hits.len() > self.most_hits {
                return usize::MAX;
            }
            let line_end = self.set.settings.line_end;
            let stop = line_stop(v, line_end, self.block, at);
            self.enter(
                line_end.text(self.block, line_start(v, line_end, self.block, at), stop),
                stop + 1,
            );
        }
        if self.follow(Some((needle, start))) { self.next_line } else { at }
    }
}

impl Collector<'_> {
    /// Takes a needle and its start, or else the start of the line. True once the line is settled.
    #[inline(always)]
    fn follow(&mut self, needle: Option<(usize, usize)>) -> bool {
        let Self { prefilter, block, any_rule, ref line, .. } = *self;
        let CandidateLists { triggers, places, lists, waiting, settled } = &mut self.candidates;
        if any_rule && settled.contains(line.start) {
            return true;
        }
        let report = |rule: u32, is_sure: bool| {
            if is_sure {
                if any_rule {
                    settled.insert(line.start);
                }
                return self.hits.push((line.clone(), rule as usize));
            }
            let place = &mut places[rule as usize];
            if *place == 0 {
                lists.push((rule, self.scratch.space.lines.take()));
                *place = lists.len() as u32;
            }
            lists[*place as usize - 1].1.push(line.clone());
            *waiting += 1;
        };
        let text = &block[line.clone()];
        match needle {
            Some((needle, start)) => prefilter.follow(
                triggers,
                needle,
                text,
                start.wrapping_sub(line.start),
                any_rule,
                report,
            ),
            None => prefilter.follow_start(triggers, text, any_rule, report),
        }
        any_rule && settled.contains(line.start)
    }

    /// Runs the passes from `pass` on, over only the lines that no rule has matched yet.
    fn finish_on_the_rest(&mut self, pass: usize) {
        let Self { set, prefilter, block, ref mut scratch, ref mut hits, .. } = *self;
        let (line_end, settled, first_hit) =
            (set.settings.line_end, &mut self.candidates.settled, hits.len());
        let (mut gathered, mut rest) = (scratch.space.gathered.take(), scratch.space.lines.take());
        rest.extend(line_end.lines(block).filter(|line| !settled.contains(line.start)));
        set.run_passes_from(
            pass,
            prefilter,
            scratch,
            gathered.view(block, &rest, line_end),
            Goal::AnyRule,
            hits,
        );
        for (line, _) in &mut hits[first_hit..] {
            *line = rest[gathered.index_of(line)].clone();
            settled.insert(line.start);
        }
        rest.clear();
        scratch.space.lines.give(rest);
        scratch.space.gathered.give(gathered);
    }

    #[inline(always)]
    fn enter(&mut self, line: Range<usize>, next_line: usize) {
        (self.line, self.next_line) = (line, next_line);
        // A pass then gives one ascending run, and the runs are cheap to merge.
        if self.hits.len() > self.line_hits + 1 {
            self.hits[self.line_hits..].sort_unstable_by_key(|hit| hit.1);
        }
        if self.candidates.waiting >= MAX_WAITING {
            self.run_waiting();
        }
        self.line_hits = self.hits.len();
        self.candidates.triggers.next_line();
    }

    /// Runs each rule over all its candidate lines at once.
    #[inline(never)]
    fn run_waiting(&mut self) {
        let CandidateLists { places, lists, waiting, settled, .. } = &mut self.candidates;
        let mut found = self.scratch.space.line_sets.take();
        if self.any_rule {
            // A line that one rule matches is spared the others, so the likeliest go first.
            lists.sort_by_cached_key(|(rule, _)| self.scratch.cost_per_match(*rule as usize));
        }
        for (rule, mut lines) in lists.drain(..) {
            let rule = rule as usize;
            places[rule] = 0;
            lines.retain(|line| !settled.contains(line.start));
            // Needles of different lengths are found in different passes.
            if !lines.is_sorted_by(|a, b| a.start < b.start) {
                lines.sort_by_key(|line| line.start);
                lines.dedup();
            }
            if !lines.is_empty() {
                self.scratch.space.counters.candidates += lines.len();
                self.set.confirm(
                    self.scratch,
                    ProgramId::Rule(rule),
                    self.block,
                    &lines,
                    &mut found,
                );
            }
            for line in found.lines.drain(..).filter(|_| !lines.is_empty()) {
                if self.any_rule {
                    settled.insert(line.start);
                }
                self.hits.push((line, rule));
            }
            lines.clear();
            lines.shrink_to(KEPT_LINES);
            self.scratch.space.lines.give(lines);
        }
        *waiting = 0;
        self.scratch.space.line_sets.give(found);
    }
}
