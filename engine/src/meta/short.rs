//! Chooses one point of a pattern's matches to look for. The look takes no cache, and settles most
//! short texts. A pattern that is anchored or is one string has the same plan for any text.

use std::ops::Range;
use std::sync::Arc;

use memchr::memmem;

use super::inner::{Before, InnerFactor, InnerLiteral};
use super::spans::{SpanFinder, Strategy};
use crate::prefilter::{Factor, Searcher};
use crate::simd::Isa;

/// From this length, windows find the first match sooner. They pay earlier for all the matches.
const LONG_HAYSTACK: usize = 1024;
/// An anchored search fails sooner than a prefilter starts on less text than this.
const MIN_FILTERED: usize = 64;
/// A needle without this many plain bytes in a row gives way to a factor that is not common.
const MIN_WORD: usize = 3;
const COMMON_FACTOR: f32 = 0.01;

/// Finds the point.
#[derive(Debug)]
pub(super) enum Locator {
    Byte(u8),
    Substring(Box<memmem::Finder<'static>>),
    Needles(Arc<InnerLiteral>),
    Factor(Box<Factor>),
    /// It can only be at one end of the text.
    Start(Box<Factor>),
    End(Box<Factor>),
    /// Nothing is known of it.
    Anywhere,
}

#[derive(Debug)]
pub struct ShortPlan {
    pub(super) locator: Locator,
    isa: Isa,
    /// What stands before the point.
    pub(super) before: Option<Arc<Before>>,
    /// The literal, if each of its needles is a match.
    whole: Option<Arc<InnerLiteral>>,
    /// The same for one string, as its length.
    whole_len: Option<usize>,
    /// The lengths of text in which the prefilter is asked first.
    filtered: Range<usize>,
}

/// What the look at a text has shown.
pub enum Glance {
    NoMatch,
    Match(Range<usize>),
    /// No match has its point before this.
    Candidate(usize),
}

impl ShortPlan {
    fn new(spans: &SpanFinder) -> Self {
        let (pattern, starts) = (&spans.pattern, &spans.starts);
        let mut plan = Self {
            locator: Locator::Anywhere,
            isa: pattern.settings.isa.without_avx512(),
            before: None,
            whole: None,
            whole_len: None,
            filtered: 0..0,
        };
        let prefilter = || Some(&starts.prefilters.best()?.searcher).filter(|it| it.is_few());
        let of_substring = |finder: &memmem::Finder<'static>| match *finder.needle() {
            [byte] => Locator::Byte(byte),
            _ => Locator::Substring(finder.clone().into()),
        };
        if let Some(substring) = starts.substring() {
            plan.locator = of_substring(substring);
            plan.whole_len = Some(substring.needle().len());
        } else if spans.strategy == Strategy::Anchored {
            plan.locator = InnerFactor::at_start(pattern).map_or(plan.locator, Locator::Start);
            plan.filtered = MIN_FILTERED..if prefilter().is_some() { LONG_HAYSTACK } else { 0 };
        } else if spans.strategy == Strategy::ReverseAnchored {
            plan.locator = InnerFactor::at_end(pattern).map_or(plan.locator, Locator::End);
        } else {
            let literal = starts.chosen_literal().filter(|it| it.searcher.is_few());
            let is_plain =
                literal.is_some_and(|it| it.is_whole || it.searcher.substring().is_some());
            let factor = (!is_plain).then(|| InnerFactor::choose(pattern)).flatten();
            // Needles that are no more than a few classes are found sooner as a factor.
            let beats = |factor: &InnerFactor, searcher: &Searcher| {
                searcher.needles.len() == 1
                    && !searcher.needles.get(0).has_plain_run(MIN_WORD)
                    && factor.frequency <= COMMON_FACTOR
            };
            match (literal, factor) {
                (_, Some(factor)) if literal.is_none_or(|it| beats(&factor, &it.searcher)) => {
                    let is_filtered = prefilter().is_some_and(|it| !beats(&factor, it));
                    plan.filtered = 0..if is_filtered { usize::MAX } else { 0 };
                    (plan.locator, plan.before) = (Locator::Factor(factor.factor), factor.before);
                }
                (Some(literal), _) => {
                    let needles = || Locator::Needles(literal.clone());
                    plan.locator = literal.searcher.substring().map_or_else(needles, of_substring);
                    plan.before = literal.before.clone();
                    plan.whole = literal.is_whole.then(|| literal.clone());
                }
                (None, _) => plan.filtered = 0..if prefilter().is_some() { usize::MAX } else { 0 },
            }
        }
        plan
    }

    /// About how many bytes it takes, beside the inner literal.
    pub(super) fn memory(&self) -> usize {
        let own = match &self.locator {
            Locator::Substring(finder) => size_of::<memmem::Finder>() + finder.needle().len(),
            Locator::Start(factor) | Locator::End(factor) => factor.memory(),
            Locator::Factor(factor) => {
                factor.memory() + self.before.as_ref().map_or(0, |before| before.memory())
            }
            _ => 0,
        };
        size_of::<Self>() + own
    }

    pub(super) fn has_points(&self) -> bool {
        !matches!(self.locator, Locator::Anywhere)
    }

    pub(super) fn whole(&self) -> Option<&Searcher> {
        self.whole.as_ref().map(|literal| &literal.searcher)
    }

    /// False if a text lacks the literals that a match needs, away from its point.
    #[inline(always)]
    pub(super) fn passes(&self, spans: &SpanFinder, text: &[u8]) -> bool {
        !self.filtered.contains(&text.len()) || spans.starts.prefilters.passes(text)
    }

    /// The first position from `from` at which the point of a match that ends by `end` may be.
    #[inline(always)]
    pub(super) fn locate(&self, text: &[u8], from: usize, end: usize) -> Option<usize> {
        let rest = text.get(from..end)?;
        match &self.locator {
            Locator::Byte(byte) => Some(from + memchr::memchr(*byte, rest)?),
            Locator::Substring(finder) => Some(from + finder.find(rest)?),
            Locator::Needles(literal) => Some(from + literal.searcher.find(self.isa, rest)?),
            Locator::Factor(factor) => factor.find(self.isa, text, from, end),
            Locator::Start(factor) => (from == 0 && factor.is_at(text, 0)).then_some(0),
            Locator::End(factor) => factor.is_at(text, end).then_some(end),
            Locator::Anywhere => Some(from),
        }
    }

    /// Whether a candidate is sure to be the point of a match.
    #[inline(always)]
    pub fn proves_match(&self, text: &[u8], point: usize) -> bool {
        matches!(&self.locator, Locator::Factor(factor) if factor.proves_match(text, point))
    }

    #[inline(always)]
    pub fn glance(&self, spans: &SpanFinder, text: &[u8]) -> Glance {
        if !spans.fits(text, &(0..text.len())) || !self.passes(spans, text) {
            return Glance::NoMatch;
        }
        let Some(at) = self.locate(text, 0, text.len()) else { return Glance::NoMatch };
        match self.whole_len.or_else(|| self.whole()?.len_at(text, at)) {
            Some(len) => Glance::Match(at..at + len),
            None => Glance::Candidate(at),
        }
    }
}

impl SpanFinder {
    /// The plan, once enough text has been searched to pay for making it.
    #[inline(always)]
    pub(super) fn short_plan(&self, bytes: usize) -> Option<&ShortPlan> {
        self.short.get().map(|plan| &**plan).or_else(|| self.make_short_plan(bytes))
    }

    #[cold]
    fn make_short_plan(&self, bytes: usize) -> Option<&ShortPlan> {
        let is_due = self.pattern.settings.is_auto() && self.starts.warm_up(bytes);
        is_due.then(|| &**self.short.get_or_init(|| ShortPlan::new(self).into()))
    }

    /// The plan for searching all of a text, if that suits its length.
    #[inline(always)]
    pub fn plan_for(&self, text: &[u8]) -> Option<&ShortPlan> {
        let suits = text.len() < LONG_HAYSTACK || self.strategy != Strategy::Skip;
        if suits { self.short_plan(text.len()) } else { None }
    }

    /// Whether a text is so long that a search should skip through it by windows.
    pub fn is_long(&self, text: &[u8]) -> bool {
        text.len() >= LONG_HAYSTACK
    }

    /// Whether finding a match is no slower than telling that there is one.
    #[inline]
    pub fn is_direct(&self) -> bool {
        matches!(self.strategy, Strategy::Substring | Strategy::ReverseAnchored)
    }
}
