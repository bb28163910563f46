//! Finds every rule's rarest literals in one pass, and runs only the rules that they wake.

use std::ops::Range;

use super::{RuleSet, Scratch};
use crate::literal::{Searcher, Visitor, line_start, line_stop};
use crate::simd::Vector;
use crate::text::Bits;

/// Woken rules are run once this many pairs of rule and line are waiting.
const MAX_WAITING: usize = 1 << 16;
/// The room that a rule's list of lines keeps for its next use.
const KEPT_LINES: usize = 128;

#[derive(Debug)]
pub struct Waker {
    pub searcher: Searcher,
    /// The rule of each needle.
    pub(super) owners: Vec<u32>,
    /// The rules woken by the needles past the last owner's, which are the stray letters.
    pub(super) stray_minders: Vec<u32>,
}

impl Waker {
    /// Each rule that its needles do not settle, and about what share of lines wakes it.
    pub fn wake_shares(&self) -> Vec<(usize, f32)> {
        const LINE_BYTES: f32 = 120.0;
        let mut shares: Vec<(usize, f32)> = Vec::new();
        for (id, &rule) in
            self.owners.iter().enumerate().filter(|(id, _)| !self.searcher.needles.get(*id).exact)
        {
            if shares.last().is_none_or(|last| last.0 != rule as usize) {
                shares.push((rule as usize, 0.0));
            }
            let share = LINE_BYTES * self.searcher.needles.get(id).frequency();
            shares.last_mut().into_iter().for_each(|last| last.1 = (last.1 + share).min(1.0));
        }
        shares
    }
}

/// A thread's memory for waking rules.
#[derive(Debug, Default)]
pub struct Wakes {
    /// For each rule, the line that last woke it, numbered across passes and blocks, and one more
    /// than its place in `woken`.
    rules: Vec<[u32; 2]>,
    line_number: u32,
    woken: Vec<(u32, Vec<Range<usize>>)>,
    waiting: usize,
    /// The starts of the lines that are known to match.
    settled: Bits,
}

struct Alarm<'a> {
    set: &'a RuleSet,
    waker: &'a Waker,
    scratch: &'a mut Scratch,
    wakes: Wakes,
    block: &'a [u8],
    /// One rule that matches a line is enough.
    any_rule: bool,
    line: Range<usize>,
    next_line: usize,
    /// The number of the last line with a stray letter.
    stray_line: u32,
    hits: &'a mut Vec<(Range<usize>, usize)>,
}

impl RuleSet {
    /// Adds to `hits`, in no order and perhaps more than once, the woken rules that match each
    /// line. With `any_rule` it adds each such line once, with one of them.
    pub(super) fn wake(
        &self,
        waker: &Waker,
        scratch: &mut Scratch,
        block: &[u8],
        any_rule: bool,
        hits: &mut Vec<(Range<usize>, usize)>,
    ) {
        scratch.space.counters.filter += block.len();
        self.wake_from(0, waker, scratch, block, any_rule, hits);
    }

    /// The same from one of the searcher's passes on.
    fn wake_from(
        &self,
        mut pass: usize,
        waker: &Waker,
        scratch: &mut Scratch,
        block: &[u8],
        any_rule: bool,
        hits: &mut Vec<(Range<usize>, usize)>,
    ) {
        let mut wakes = scratch.wakes.take();
        if wakes.rules.len() != self.len() {
            wakes.rules = vec![[0; 2]; self.len()];
        }
        wakes.settled.words.clear();
        wakes.settled.words.resize(block.len() / 64 + 1, 0);
        let first_hit = hits.len();
        let mut alarm = Alarm {
            set: self,
            waker,
            scratch,
            wakes,
            block,
            any_rule,
            line: 0..0,
            next_line: 0,
            stray_line: 0,
            hits,
        };
        while pass < waker.searcher.passes() {
            let settled = alarm.hits[first_hit..].iter().map(|hit| hit.0.len());
            if any_rule && 2 * settled.sum::<usize>() > block.len() {
                alarm.finish_on_the_rest(pass);
                break;
            }
            alarm.next_line = 0;
            waker.searcher.scan_pass(self.settings.isa, pass, block, &mut alarm);
            pass += 1;
        }
        alarm.run_waiting();
        alarm.scratch.wakes.give(alarm.wakes);
    }
}

impl Visitor for Alarm<'_> {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, v: V, needle: usize, _: usize, at: usize) -> usize {
        if at >= self.next_line {
            let line_end = self.set.settings.line_end;
            let stop = line_stop(v, line_end, self.block, at);
            self.enter(
                line_end.text(self.block, line_start(v, line_end, self.block, at), stop),
                stop + 1,
            );
        }
        if self.wakes.settled.contains(self.line.start) {
            return self.next_line;
        }
        match (self.waker.owners.get(needle), self.waker.searcher.needles.get(needle).exact) {
            (Some(&rule), true) if self.any_rule => {
                self.wakes.settled.insert(self.line.start);
                self.hits.push((self.line.clone(), rule as usize));
                return self.next_line;
            }
            (Some(&rule), is_exact) => self.wake(rule, is_exact),
            (None, _)
                if std::mem::replace(&mut self.stray_line, self.wakes.line_number)
                    == self.wakes.line_number => {}
            (None, _) => self.waker.stray_minders.iter().for_each(|&rule| self.wake(rule, false)),
        }
        at
    }
}

impl Alarm<'_> {
    /// Runs the passes from `pass` on, over only the lines that no rule has matched yet.
    fn finish_on_the_rest(&mut self, pass: usize) {
        let Self { set, waker, block, ref mut scratch, ref mut hits, .. } = *self;
        let (line_end, settled, first_hit) =
            (set.settings.line_end, &mut self.wakes.settled, hits.len());
        let (mut gathered, mut rest) = (scratch.space.gathered.take(), scratch.space.lines.take());
        rest.extend(line_end.lines(block).filter(|line| !settled.contains(line.start)));
        set.wake_from(pass, waker, scratch, gathered.view(block, &rest, line_end), true, hits);
        for (line, _) in &mut hits[first_hit..] {
            *line = rest[gathered.starts.partition_point(|&start| start < line.start)].clone();
            settled.insert(line.start);
        }
        rest.clear();
        scratch.space.lines.give(rest);
        scratch.space.gathered.give(gathered);
    }

    #[inline(always)]
    fn wake(&mut self, rule: u32, matches: bool) {
        let wakes = &mut self.wakes;
        let [last_line, place] = &mut wakes.rules[rule as usize];
        if std::mem::replace(last_line, wakes.line_number) == wakes.line_number {
            return;
        }
        if matches {
            return self.hits.push((self.line.clone(), rule as usize));
        }
        if *place == 0 {
            wakes.woken.push((rule, self.scratch.space.lines.take()));
            *place = wakes.woken.len() as u32;
        }
        wakes.woken[*place as usize - 1].1.push(self.line.clone());
        wakes.waiting += 1;
    }

    #[inline(always)]
    fn enter(&mut self, line: Range<usize>, next_line: usize) {
        (self.line, self.next_line) = (line, next_line);
        if self.wakes.waiting >= MAX_WAITING {
            self.run_waiting();
        }
        if self.wakes.line_number == u32::MAX {
            self.wakes.rules.iter_mut().for_each(|rule| rule[0] = 0);
            self.wakes.line_number = 0;
        }
        self.wakes.line_number += 1;
    }

    /// Runs each woken rule over all its lines at once.
    #[inline(never)]
    fn run_waiting(&mut self) {
        let Wakes { rules, woken, waiting, settled, .. } = &mut self.wakes;
        let mut found = self.scratch.space.selections.take();
        if self.any_rule {
            // A line that one rule matches is spared the others, so the likeliest go first.
            woken.sort_by_cached_key(|(rule, _)| self.scratch.cost_per_match(*rule as usize));
        }
        for (rule, mut lines) in woken.drain(..) {
            let rule = rule as usize;
            rules[rule][1] = 0;
            lines.retain(|line| !settled.contains(line.start));
            // Needles of different lengths are found in different passes.
            if !lines.is_sorted_by(|a, b| a.start < b.start) {
                lines.sort_by_key(|line| line.start);
                lines.dedup();
            }
            if !lines.is_empty() {
                self.scratch.space.counters.candidates += lines.len();
                self.set.confirm(self.scratch, rule, self.block, &lines, &mut found);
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
        self.scratch.space.selections.give(found);
    }
}
