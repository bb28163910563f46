//! Selects the lines of a block in three stages: prefilter, matcher and confirmation.
//!
//! The prefilter and the matcher are whichever have lately been cheapest on this input.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::all_lines::list_all_lines;
use super::cache::{Cache, Workspace};
use super::fallback::FallbackChain;
use super::matcher::{BitStreams, Block, Matcher};
use super::pattern::Pattern;
use super::prefilters::{Prefilter, Prefilters};
use super::spans::SpanFinder;
use crate::bitstream::Streams;
use crate::syntax::Node;
use crate::text::{LineSet, batches};

/// Less text than this says little about what a path costs.
const SAMPLE_BYTES: usize = 4096;

/// The automata read a block this short before bit streams have started. They take longer to
/// build, so they wait until there have been many such blocks.
const TINY_BLOCK: usize = 128;
const TINY_BLOCKS_BEFORE_AUTOMATA: usize = 500;

/// The cycles that 64 bytes took, if the block is long enough to tell.
fn rate(cycles: usize, block: &[u8]) -> Option<usize> {
    (block.len() >= SAMPLE_BYTES).then(|| cycles * 64 / block.len())
}

#[derive(Debug)]
pub struct LineSelector {
    pub(super) pattern: Arc<Pattern>,
    pub(super) prefilters: Arc<Prefilters>,
    streams: OnceLock<Option<Streams>>,
    pub chain: FallbackChain,
    confirmer: Arc<SpanFinder>,
}

impl LineSelector {
    pub(super) fn new(
        pattern: Arc<Pattern>,
        prefilters: Arc<Prefilters>,
        confirmer: Arc<SpanFinder>,
    ) -> Self {
        let chain = FallbackChain::new(pattern.clone());
        Self { pattern, prefilters, streams: OnceLock::new(), chain, confirmer }
    }

    pub fn streams(&self) -> Option<&Streams> {
        let pattern = &self.pattern;
        let build =
            || Streams::for_lines(&pattern.node, pattern.rules(), pattern.settings.line_end);
        self.streams.get_or_init(build).as_ref()
    }

    /// Whether one text has a match, with no prefilter.
    #[inline]
    pub fn is_match(&self, space: &mut Workspace, cache: &mut Cache, text: &[u8]) -> bool {
        self.chain.is_match(space, cache, text) == Some(true)
            && (self.pattern.regular || self.confirm(space, cache, text))
    }

    /// Whether a text that a looser pattern matches has a match.
    fn confirm(&self, space: &mut Workspace, cache: &mut Cache, text: &[u8]) -> bool {
        Some(true)
            == match self.pattern.regular {
                true => self.chain.is_match(space, cache, text),
                false => self.confirmer.is_match(space, cache, text),
            }
    }

    /// Fills the empty `out` with the lines that match, in order.
    pub fn select(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut LineSet,
    ) {
        let Pattern { node, settings, .. } = &*self.pattern;
        if matches!(node, Node::Empty) && settings.is_auto() && !out.counting {
            return list_all_lines(settings, block, &mut out.lines);
        }
        let work = space.work();
        let Some(prefilter) = self.choose_prefilter(cache, block) else {
            self.select_unfiltered(space, cache, block, out);
            cache.unfiltered_cost = rate(space.work() - work, block).or(cache.unfiltered_cost);
            return;
        };
        let mut candidates = space.lines.take();
        let scan_cost =
            prefilter.scan(&self.pattern, cache.candidates, block, out, &mut candidates);
        cache.candidates += candidates.len();
        space.counters.prefilter += block.len();
        space.counters.candidates += candidates.len();
        let needs_merging = !out.lines.is_empty() && !candidates.is_empty();
        self.select_among(space, cache, block, &candidates, out);
        if needs_merging {
            out.sort();
        }
        candidates.clear();
        space.lines.give(candidates);
        if let Some(cost) = rate(scan_cost + space.work() - work, block) {
            self.record_prefilter_cost(cache, prefilter, cost);
        }
    }

    fn choose_prefilter(&self, cache: &mut Cache, block: &[u8]) -> Option<&Prefilter> {
        let best = self.pattern.settings.is_auto().then(|| self.prefilters.best())??;
        let other = cache.prefilter.checked_sub(1);
        let chosen = other.map_or(best, |other| &self.prefilters.others()[other]);
        cache.prefilter_backoff.is_due(block.len()).then_some(chosen)
    }

    /// Takes what 64 bytes cost with the prefilter in use. If that is much, another takes over, and
    /// if even the cheapest costs more than none, all are suspended.
    fn record_prefilter_cost(&self, cache: &mut Cache, prefilter: &Prefilter, mut cost: usize) {
        let class_cost = self.pattern.settings.class_cost();
        cache.prefilter_costs[cache.prefilter] = (64 * cost).try_into().unwrap_or(u32::MAX);
        if cost > 2 * prefilter.searcher.cost(class_cost) {
            let costs = &mut cache.prefilter_costs[..=self.prefilters.others().len()];
            cache.prefilter = (0..costs.len()).min_by_key(|&index| costs[index]).unwrap_or(0);
            // Old costs fade, so that a prefilter gets another try in an input that changes.
            costs.iter_mut().for_each(|cost| *cost -= *cost / 64);
            cost = costs[cache.prefilter] as usize / 64;
        }
        let estimate = || {
            let streams = self.streams().map_or(usize::MAX, |streams| streams.cost(class_cost));
            streams.min(self.chain.estimated_cost())
        };
        cache.prefilter_backoff.record(cost <= cache.unfiltered_cost.unwrap_or_else(estimate));
    }

    /// Adds to `out`, in order, those of `lines` that match. No prefilter runs.
    pub fn select_among(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        lines: &[Range<usize>],
        out: &mut LineSet,
    ) {
        let mut gathered = space.gathered.take();
        let mut found = space.line_sets.take();
        for batch in batches(lines) {
            found.reset(out.counting);
            let text = gathered.view(block, batch, self.pattern.settings.line_end);
            self.select_unfiltered(space, cache, text, &mut found);
            gathered.scatter(&found, batch, out);
        }
        space.gathered.give(gathered);
        space.line_sets.give(found);
    }

    /// Chooses the matcher for a block, and fills the empty `out` with its lines.
    fn select_unfiltered(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut LineSet,
    ) {
        if !cache.looser_backoff.is_due(block.len()) {
            let lines = self.pattern.settings.line_end.lines(block);
            let matches = |line: &Range<usize>| self.confirm(space, cache, &block[line.clone()]);
            return out.lines.extend(lines.filter(matches));
        }
        let work = space.work();
        let is_tiny = block.len() <= TINY_BLOCK;
        cache.tiny_blocks += usize::from(is_tiny);
        if self.pattern.settings.is_auto()
            && !(is_tiny && cache.tiny_blocks > TINY_BLOCKS_BEFORE_AUTOMATA)
            && let Some(streams) = self.streams()
            && cache.streams_backoff.is_due(block.len())
        {
            self.select_on_streams(streams, space, cache, block, out);
            if let Some(cost) = rate(space.work() - work, block) {
                let rival = cache.chain_cost.unwrap_or(self.chain.estimated_cost());
                cache.streams_backoff.record(cost <= rival);
            }
            return;
        }
        self.run(&self.chain, self.pattern.regular, space, cache, block, out);
        cache.chain_cost = rate(space.work() - work, block).or(cache.chain_cost);
    }

    /// Suspends a looser pattern that lets nearly all of a block through to be confirmed.
    fn judge_looser_pattern(&self, cache: &mut Cache, block: &[u8], passed: &LineSet) {
        let Pattern { settings, regular, .. } = &*self.pattern;
        if !regular
            && settings.is_auto()
            && block.len() >= SAMPLE_BYTES
            && self.streams().is_none_or(|streams| !streams.exact)
        {
            let bytes: usize = passed.lines.iter().map(Range::len).sum();
            cache.looser_backoff.record(bytes < block.len() - block.len() / 8);
        }
    }

    /// Fills the empty `out` by bit streams, however slow they prove.
    pub fn select_on_streams(
        &self,
        streams: &Streams,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut LineSet,
    ) {
        self.run(&BitStreams { streams }, streams.exact, space, cache, block, out);
    }

    /// Runs a matcher, confirms its lines unless it is exact, and decides those that it left.
    fn run<M: Matcher>(
        &self,
        matcher: &M,
        is_exact: bool,
        space: &mut Workspace,
        cache: &mut Cache,
        text: &[u8],
        out: &mut LineSet,
    ) {
        let settings = &self.pattern.settings;
        let block = Block { text, line_end: settings.line_end, isa: settings.isa };
        let mut undecided = space.lines.take();
        let counting = out.counting;
        // Lines that need confirming must be listed.
        out.counting &= is_exact;
        matcher.select(space, cache, block, out, &mut undecided);
        out.counting = counting;
        if !is_exact {
            self.judge_looser_pattern(cache, text, out);
            out.lines.retain(|line| self.confirm(space, cache, &text[line.clone()]));
        }
        let is_in_order = M::KEEPS_ORDER && undecided.is_empty();
        let decided = undecided.drain(..);
        out.lines.extend(decided.filter(|line| self.is_match(space, cache, &text[line.clone()])));
        if !is_in_order {
            out.sort();
        }
        space.lines.give(undecided);
    }
}
