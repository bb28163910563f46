//! Selects the lines of a block: through a filter, on bit streams or on the ladder, whichever has
//! lately been cheapest on this input.

use std::ops::Range;

use super::ladder::LANES_COST;
use super::{Cache, Program, Workspace};
use crate::Engine;
use crate::streams::Streams;
use crate::text::{Selection, batches};

/// Less text than this says little about what a path costs.
const SAMPLE_BYTES: usize = 4096;

impl Program {
    /// Fills the empty `out` with the lines that match, in order.
    pub fn select(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut Selection,
    ) {
        let filter =
            (self.settings.options.engine == Engine::Auto).then(|| self.filter()).flatten();
        let Some(filter) = filter.filter(|_| cache.filter_backoff.is_due(block.len())) else {
            let work = space.work();
            self.scan(space, cache, block, out);
            if block.len() >= SAMPLE_BYTES {
                cache.unfiltered_cost = Some((space.work() - work) * 64 / block.len());
            }
            return;
        };
        let filter =
            cache.filter.checked_sub(1).map_or(filter, |other| &self.other_filters()[other]);
        let cost = self.sift(filter, space, cache, block, out);
        if block.len() >= SAMPLE_BYTES {
            let class_cost = self.settings.class_cost();
            let estimate = || {
                self.streams()
                    .map_or(usize::MAX, |streams| streams.cost(class_cost))
                    .min(64 * LANES_COST)
            };
            let bare = filter.searcher.cost(class_cost);
            let least = self.choose_filter(cache, cost * 64 / block.len(), bare);
            cache.filter_backoff.record(least <= cache.unfiltered_cost.unwrap_or_else(estimate));
        }
    }

    /// Takes what 64 bytes cost with the filter, and would with no hit. Chooses the filter for the
    /// next block, and gives what is known of its cost.
    fn choose_filter(&self, cache: &mut Cache, cost: usize, bare: usize) -> usize {
        cache.filter_costs[cache.filter] = (64 * cost).try_into().unwrap_or(u32::MAX);
        if cost <= 2 * bare {
            return cost;
        }
        let costs = &mut cache.filter_costs[..=self.other_filters().len()];
        cache.filter = (0..costs.len()).min_by_key(|&index| costs[index]).unwrap_or(0);
        // Old costs fade, so that a filter gets another try in an input that changes.
        costs.iter_mut().for_each(|cost| *cost -= *cost / 64);
        costs[cache.filter] as usize / 64
    }

    /// Adds to `out`, in order, those of `lines` that match.
    pub fn confirm(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        lines: &[Range<usize>],
        out: &mut Selection,
    ) {
        let line_end = self.settings.line_end;
        let (mut gathered, mut found) = (space.gathered.take(), space.selections.take());
        for batch in batches(lines) {
            found.reset(out.counting);
            let text = gathered.view(block, batch, line_end);
            self.scan(space, cache, text, &mut found);
            gathered.scatter(&found, batch, out);
        }
        space.gathered.give(gathered);
        space.selections.give(found);
    }

    /// Fills the empty `out` with the lines that match, in order, with no filter.
    fn scan(&self, space: &mut Workspace, cache: &mut Cache, block: &[u8], out: &mut Selection) {
        let streams =
            (self.settings.options.engine == Engine::Auto).then(|| self.streams()).flatten();
        let streams = streams.filter(|_| cache.streams_backoff.is_due(block.len()));
        let work = space.work();
        match streams {
            Some(streams) => self.stream(streams, space, cache, block, out),
            None => self.climb(space, cache, block, out),
        }
        if block.len() >= SAMPLE_BYTES {
            let cost = (space.work() - work) * 64 / block.len();
            match streams {
                Some(_) => cache
                    .streams_backoff
                    .record(cost <= cache.ladder_cost.unwrap_or(64 * LANES_COST)),
                None => cache.ladder_cost = Some(cost),
            }
        }
    }

    /// The same on bit streams, however slow they prove.
    pub fn stream(
        &self,
        streams: &Streams,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut Selection,
    ) {
        let (mut hard, mut loose) = (space.lines.take(), space.selections.take());
        loose.reset(false);
        let found = if streams.exact { &mut *out } else { &mut loose };
        streams.select(self.settings.isa, &mut space.machine, block, found, &mut hard);
        space.counters.streams += block.len();

        let in_order = hard.is_empty();
        self.judge(space, cache, block, hard.drain(..), out);
        if self.selecting.regular {
            self.judge(space, cache, block, loose.lines.drain(..), out);
        } else {
            out.lines.extend(
                loose
                    .lines
                    .drain(..)
                    .filter(|line| self.has_span(space, cache, &block[line.clone()])),
            );
        }
        if !in_order {
            out.sort();
        }
        space.selections.give(loose);
        space.lines.give(hard);
    }
}
