//! The literal filter in front of one pattern.

use std::ops::Range;

use super::fences::Fences;
use super::{Cache, Program, Spanning, Workspace};
use crate::literal::{
    Extraction, FirstBytes, MAX_TEDDY, Needles, Requirement, Searcher, Visitor, line_start,
    line_stop,
};
use crate::simd::Vector;
use crate::text::{LookRules, Selection};
use crate::{Engine, LineEnd};

/// Needles that occur more often than this are on nearly every line.
const MAX_FREQUENCY: f32 = 0.03;
/// The most that are tried for one pattern.
pub const FILTERS: usize = 3;
/// About how many cycles it takes to reject a false alarm, and to find the ends of a line.
const FALSE_ALARM_COST: usize = 25;
const LINE_COST: usize = 40;

#[derive(Debug)]
pub struct Filter {
    pub searcher: Searcher,
    /// An exact needle is a match only where these hold.
    fences: Fences,
}

/// Sorts the lines with a needle into those that match and those that may.
struct Sorter<'a> {
    needles: &'a Needles,
    fences: Option<(&'a Fences, &'a LookRules)>,
    fenced_off: usize,
    block: &'a [u8],
    line_end: LineEnd,
    sure: &'a mut Selection,
    candidates: &'a mut Vec<Range<usize>>,
}

impl Visitor for Sorter<'_> {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, v: V, needle: usize, start: usize, at: usize) -> usize {
        let needle = self.needles.get(needle);
        if let Some((fences, rules)) = self.fences
            && !fences.hold(rules, self.line_end, self.block, start..start + needle.len())
        {
            self.fenced_off += 1;
            return at;
        }
        let (stop, is_exact) = (line_stop(v, self.line_end, self.block, at), needle.exact);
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

fn searcher_for(Requirement { mut needles }: Requirement) -> Searcher {
    // Of equal needles the exact one sorts last, and is kept.
    needles.sort();
    needles.reverse();
    needles.dedup_by(|a, b| a.bytes == b.bytes);
    Searcher::new(Needles::of(&needles))
}

impl Program {
    /// False if a text lacks every one of the literals that a match needs.
    #[inline]
    pub fn passes_filter(&self, text: &[u8]) -> bool {
        let is_wanted =
            self.settings.options.engine == Engine::Auto && self.spanning.literal.is_none();
        is_wanted
            .then(|| self.filter())
            .flatten()
            .is_none_or(|filter| filter.searcher.earliest(self.settings.isa, text).is_some())
    }

    pub fn filter(&self) -> Option<&Filter> {
        self.selecting.filter.get_or_init(|| self.build_filter()).as_ref()
    }

    fn build_filter(&self) -> Option<Filter> {
        let (node, line_end) = (&self.selecting.node, self.settings.line_end);
        let best = |node, for_hashing| Extraction { line_end, for_hashing }.best(node);
        let (fences, inside) = Fences::around(node, &self.selecting.rules, line_end).unzip();
        let enclosed = inside.as_ref().and_then(|inside| best(inside, false));
        let (fences, mut required) = fences
            .zip(enclosed.filter(|found| found.is_exact() && found.needles.len() <= MAX_TEDDY))
            .or_else(|| Some((Fences::default(), best(node, false)?)))?;
        if required.needles.len() > MAX_TEDDY {
            required = best(node, true)?;
            if Extraction::minds_stray_letters(node) {
                required.needles.extend(Extraction::stray_letters());
            }
        }
        let is_rare = required.frequency() <= MAX_FREQUENCY || required.needles.len() > MAX_TEDDY;
        is_rare.then(|| Filter { searcher: searcher_for(required), fences })
    }

    /// Other literals that a match needs, for an input in which the filter's prove common.
    pub(super) fn other_filters(&self) -> &[Filter] {
        self.selecting.other_filters.get_or_init(|| {
            let extraction = Extraction { line_end: self.settings.line_end, for_hashing: false };
            let mut ranked = extraction.ranked(&self.selecting.node).into_iter();
            let mut taken: Vec<Requirement> = ranked.next().into_iter().collect();
            for found in ranked {
                let is_usable =
                    found.needles.len() <= MAX_TEDDY && found.frequency() <= MAX_FREQUENCY;
                if is_usable && taken.len() < FILTERS && !taken.iter().any(|it| it.implies(&found))
                {
                    taken.push(found);
                }
            }
            let filter =
                |found| Filter { searcher: searcher_for(found), fences: Fences::default() };
            taken.into_iter().skip(1).map(filter).collect()
        })
    }

    /// A position before which no match starts in a short text, unless there can be none.
    #[inline]
    pub fn earliest_start(&self, text: &[u8]) -> Option<usize> {
        let Spanning { node, literal, anchored, first_bytes, .. } = &self.spanning;
        if self.settings.options.engine != Engine::Auto || *anchored {
            return self.passes_filter(text).then_some(0);
        }
        if let Some(literal) = literal {
            return literal.find(text);
        }
        if let Some(prefixes) = self.prefixes() {
            return prefixes.earliest(self.settings.isa, text);
        }
        let first_bytes = first_bytes.get_or_init(|| FirstBytes::of(node)).as_ref();
        self.passes_filter(text).then(|| first_bytes.map_or(Some(0), |first| first.find(text)))?
    }

    /// Finds where matches may start, if they all start with one of a few rare literals.
    pub fn prefixes(&self) -> Option<&Searcher> {
        let build = || {
            let extraction = Extraction { line_end: self.settings.line_end, for_hashing: false };
            let found = extraction
                .prefixes(&self.spanning.node.without_captures())
                .filter(|_| self.spanning.regular)?;
            // Lines that hold a far rarer literal are found sooner.
            let rival = self.filter().filter(|_| self.spanning.stays_in_line).map(|filter| {
                let needles = &filter.searcher.needles;
                (0..needles.len()).map(|id| needles.get(id).frequency()).sum::<f32>()
            });
            let most = rival.map_or(MAX_FREQUENCY, |rival| MAX_FREQUENCY.min(1e-4 + 4.0 * rival));
            (found.needles.len() <= MAX_TEDDY && found.frequency() <= most)
                .then(|| searcher_for(found))
        };
        self.spanning.prefixes.get_or_init(build).as_ref()
    }

    /// Selects lines through the filter, and returns about how many cycles that took.
    pub(super) fn sift(
        &self,
        Filter { searcher: filter, fences }: &Filter,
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
            fences: (!fences.is_empty()).then_some((fences, &self.selecting.rules)),
            fenced_off: 0,
            block,
            line_end: self.settings.line_end,
            sure: out,
            candidates: &mut candidates,
        };
        let false_alarms = filter.scan(self.settings.isa, block, &mut sorter) + sorter.fenced_off;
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
