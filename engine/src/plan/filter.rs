//! The literal filter in front of one pattern.

use std::ops::Range;

use super::{Cache, Program, Workspace};
use crate::literal::{Extraction, MAX_TEDDY, Needles, Searcher, Visitor, line_start, line_stop};
use crate::simd::Vector;
use crate::text::Selection;
use crate::{Engine, LineEnd};

/// Needles that occur more often than this are on nearly every line.
const MAX_FREQUENCY: f32 = 0.03;
/// About how many cycles it takes to reject a false alarm, and to find the ends of a line.
const FALSE_ALARM_COST: usize = 25;
const LINE_COST: usize = 40;

/// Sorts the lines with a needle into those that match and those that may.
struct Sorter<'a> {
    needles: &'a Needles,
    block: &'a [u8],
    line_end: LineEnd,
    sure: &'a mut Selection,
    candidates: &'a mut Vec<Range<usize>>,
}

impl Visitor for Sorter<'_> {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, v: V, needle: usize, _: usize, at: usize) -> usize {
        let stop = line_stop(v, self.line_end, self.block, at);
        let is_exact = self.needles.get(needle).exact;
        if is_exact && self.sure.counting {
            self.sure.unlisted += 1;
        } else {
            let line =
                self.line_end.text(self.block, line_start(v, self.line_end, self.block, at), stop);
            if is_exact { &mut self.sure.lines } else { &mut *self.candidates }.push(line);
        }
        stop + 1
    }
}

/// Stops at the first needle.
struct Spotter(bool);

impl Visitor for Spotter {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, _: V, _: usize, _: usize, _: usize) -> usize {
        self.0 = true;
        usize::MAX
    }
}

impl Program {
    /// False if a text lacks every one of the literals that a match needs.
    #[inline]
    pub fn passes_filter(&self, text: &[u8]) -> bool {
        let is_wanted =
            self.settings.options.engine == Engine::Auto && self.spanning.literal.is_none();
        is_wanted.then(|| self.filter()).flatten().is_none_or(|filter| {
            let mut spotter = Spotter(false);
            filter.scan(self.settings.isa, text, &mut spotter);
            spotter.0
        })
    }

    pub fn filter(&self) -> Option<&Searcher> {
        let build = || {
            let best = |for_hashing| {
                Extraction { line_end: self.settings.line_end, for_hashing }
                    .best(&self.selecting.node)
            };
            let mut required = best(false)?;
            if required.needles.len() > MAX_TEDDY {
                required = best(true)?;
                if Extraction::minds_stray_letters(&self.selecting.node) {
                    required.needles.extend(Extraction::stray_letters());
                }
            }
            if required.frequency() > MAX_FREQUENCY && required.needles.len() <= MAX_TEDDY {
                return None;
            }
            // Of equal needles the exact one sorts last, and is kept.
            required.needles.sort();
            required.needles.reverse();
            required.needles.dedup_by(|a, b| a.bytes == b.bytes);
            Some(Searcher::new(Needles::of(&required.needles)))
        };
        self.selecting.filter.get_or_init(build).as_ref()
    }

    /// Selects lines through the filter, and returns about how many cycles that took.
    pub(super) fn sift(
        &self,
        filter: &Searcher,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut Selection,
    ) -> usize {
        let (counting, work) = (out.counting, space.work());
        let mut candidates = space.lines.take();
        // Several passes can find one line twice, so it must be listed.
        out.counting &= filter.passes() == 1;
        let mut sorter = Sorter {
            needles: &filter.needles,
            block,
            line_end: self.settings.line_end,
            sure: out,
            candidates: &mut candidates,
        };
        let false_alarms = filter.scan(self.settings.isa, block, &mut sorter);
        let hits = out.count() + candidates.len();
        if filter.passes() > 1 {
            for lines in [&mut out.lines, &mut candidates] {
                lines.sort_by_key(|line| line.start);
                lines.dedup();
            }
            candidates.retain(|line| {
                out.lines.binary_search_by_key(&line.start, |sure| sure.start).is_err()
            });
            out.counting = counting;
        }
        space.counters.filter += block.len();
        space.counters.candidates += candidates.len();
        let needs_merging = !out.lines.is_empty() && !candidates.is_empty();
        self.confirm(space, cache, block, &candidates, out);
        if needs_merging {
            out.sort();
        }
        let searching = filter.cost(self.settings.class_cost()) * block.len() / 64;
        let cost = searching
            + FALSE_ALARM_COST * false_alarms
            + LINE_COST * (hits + candidates.len())
            + space.work()
            - work;
        candidates.clear();
        space.lines.give(candidates);
        cost
    }
}
