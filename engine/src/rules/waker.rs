//! Finds every rule's rarest literals in one pass, and runs only the rules that they wake.

use std::ops::Range;

use super::{RuleSet, Scratch};
use crate::LineEnd;
use crate::literal::{Extraction, Needle, Needles, Searcher, Visitor, line_start, line_stop};
use crate::simd::Vector;
use crate::syntax::{Fold, Node, for_selection};
use crate::text::{Bits, Selection};

/// A rule whose literals occur more often than this would be woken by most lines.
const MAX_FREQUENCY: f32 = 0.004;
/// Woken rules are run once this many pairs of rule and line are waiting.
const MAX_WAITING: usize = 1 << 16;

#[derive(Debug)]
pub struct Waker {
    pub searcher: Searcher,
    /// The rule of each needle.
    owners: Vec<u32>,
}

impl Waker {
    /// Each rule that its needles do not settle, and about what share of lines wakes it.
    pub fn wake_shares(&self) -> Vec<(usize, f32)> {
        const LINE_BYTES: f32 = 120.0;
        let mut shares: Vec<(usize, f32)> = Vec::new();
        for (id, &rule) in self
            .owners
            .iter()
            .enumerate()
            .filter(|(id, _)| !self.searcher.needles.get(*id).exact)
        {
            if shares.last().is_none_or(|last| last.0 != rule as usize) {
                shares.push((rule as usize, 0.0));
            }
            let share = LINE_BYTES * self.searcher.needles.get(id).frequency();
            shares
                .last_mut()
                .into_iter()
                .for_each(|last| last.1 = (last.1 + share).min(1.0));
        }
        shares
    }
}

pub struct WakerBuilder {
    extraction: Extraction,
    needles: Needles,
    owners: Vec<u32>,
    plain: Needle,
}

impl WakerBuilder {
    pub fn new(line_end: LineEnd) -> Self {
        Self {
            extraction: Extraction {
                line_end,
                for_hashing: true,
            },
            needles: Needles::default(),
            owners: Vec::new(),
            plain: Needle::default(),
        }
    }

    /// Takes a rule, if it has literals rare enough to wake it.
    pub fn add(&mut self, rule: usize, node: &Node) -> bool {
        // Lists of a million plain strings skip the analysis.
        if let Node::Literal {
            text,
            fold: Fold::None,
        } = node
            && text.len() <= 128
            && text.bytes().all(|byte| byte >= b' ')
        {
            self.plain.bytes.clear();
            self.plain.bytes.extend(text.bytes().map(|byte| (byte, 0)));
            self.plain.exact = true;
            self.needles.push(&self.plain);
            self.owners.push(rule as u32);
            return true;
        }
        let best = self.extraction.best(&for_selection(node));
        let Some(required) =
            best.filter(|best| best.is_exact() || best.frequency() <= MAX_FREQUENCY)
        else {
            return false;
        };
        required
            .needles
            .iter()
            .for_each(|needle| self.needles.push(needle));
        self.owners.resize(self.needles.len(), rule as u32);
        true
    }

    pub fn build(self) -> Option<Waker> {
        (!self.owners.is_empty()).then(|| Waker {
            searcher: Searcher::new(self.needles),
            owners: self.owners,
        })
    }
}

/// A thread's memory for waking rules.
#[derive(Debug, Default)]
pub struct Wakes {
    /// The line that last woke each rule, numbered across passes and blocks.
    last_woken: Vec<u32>,
    line_number: u32,
    /// The rule, and the line as an index in `lines`.
    waiting: Vec<(u32, u32)>,
    lines: Vec<Range<usize>>,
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
        let mut wakes = std::mem::take(&mut scratch.wakes);
        if wakes.last_woken.len() != self.len() {
            wakes.last_woken = vec![0; self.len()];
        }
        wakes.settled.words.clear();
        wakes.settled.words.resize(block.len() / 64 + 1, 0);
        scratch.space.counters.filter += block.len();
        let mut alarm = Alarm {
            set: self,
            waker,
            scratch,
            wakes,
            block,
            any_rule,
            line: 0..0,
            next_line: 0,
            hits,
        };
        waker.searcher.scan(self.settings.isa, block, &mut alarm);
        alarm.run_waiting();
        scratch.wakes = alarm.wakes;
    }
}

impl Visitor for Alarm<'_> {
    fn restart(&mut self) {
        self.next_line = 0;
    }

    #[inline(always)]
    fn hit<V: Vector>(&mut self, v: V, needle: usize, at: usize) -> usize {
        if at >= self.next_line {
            let line_end = self.set.settings.line_end;
            let stop = line_stop(v, line_end, self.block, at);
            self.enter(
                line_end.text(self.block, line_start(v, line_end, self.block, at), stop),
                stop + 1,
            );
        }
        let wakes = &mut self.wakes;
        if wakes.settled.contains(self.line.start) {
            return self.next_line;
        }
        let rule = self.waker.owners[needle];
        if self.waker.searcher.needles.get(needle).exact && self.any_rule {
            wakes.settled.insert(self.line.start);
            self.hits.push((self.line.clone(), rule as usize));
            return self.next_line;
        }
        if std::mem::replace(&mut wakes.last_woken[rule as usize], wakes.line_number)
            == wakes.line_number
        {
            return at;
        }
        if self.waker.searcher.needles.get(needle).exact {
            self.hits.push((self.line.clone(), rule as usize));
        } else {
            if wakes.lines.last() != Some(&self.line) {
                wakes.lines.push(self.line.clone());
            }
            wakes.waiting.push((rule, wakes.lines.len() as u32 - 1));
        }
        at
    }
}

impl Alarm<'_> {
    #[inline(always)]
    fn enter(&mut self, line: Range<usize>, next_line: usize) {
        (self.line, self.next_line) = (line, next_line);
        if self.wakes.waiting.len() >= MAX_WAITING {
            self.run_waiting();
        }
        if self.wakes.line_number == u32::MAX {
            self.wakes.last_woken.fill(0);
            self.wakes.line_number = 0;
        }
        self.wakes.line_number += 1;
    }

    /// Runs each woken rule over all its lines at once.
    #[inline(never)]
    fn run_waiting(&mut self) {
        let Wakes {
            waiting,
            lines,
            settled,
            ..
        } = &mut self.wakes;
        let (mut batch, mut found): (_, Selection) = (
            self.scratch.space.lines.take(),
            self.scratch.space.selections.take(),
        );
        waiting.sort_unstable_by_key(|&(rule, line)| u64::from(rule) << 32 | u64::from(line));
        let mut woken: Vec<&[(u32, u32)]> = waiting.chunk_by(|a, b| a.0 == b.0).collect();
        if self.any_rule {
            // A line that one rule matches is spared the others, so the likeliest go first.
            woken.sort_by_cached_key(|pairs| self.scratch.cost_per_match(pairs[0].0 as usize));
        }
        for pairs in woken {
            let rule = pairs[0].0 as usize;
            batch.extend(
                pairs
                    .iter()
                    .map(|pair| lines[pair.1 as usize].clone())
                    .filter(|line| !settled.contains(line.start)),
            );
            if batch.is_empty() {
                continue;
            }
            // Needles of different lengths are found in different passes.
            if !batch.is_sorted_by(|a, b| a.start < b.start) {
                batch.sort_by_key(|line| line.start);
                batch.dedup();
            }
            self.scratch.space.counters.candidates += batch.len();
            self.set
                .confirm(self.scratch, rule, self.block, &batch, &mut found);
            batch.clear();
            for line in found.lines.drain(..) {
                if self.any_rule {
                    settled.insert(line.start);
                }
                self.hits.push((line, rule));
            }
        }
        waiting.clear();
        lines.clear();
        self.scratch.space.lines.give(batch);
        self.scratch.space.selections.give(found);
    }
}
