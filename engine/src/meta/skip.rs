//! Finds matches from the occurrences of their inner literal or, in a short text, of a factor.
//!
//! From each occurrence a DFA goes back to the leftmost start, and the whole pattern is tried there.
//! That match is not always the leftmost: one that uses a later occurrence may enclose it. Such a
//! match begins with text that the part before the literal can begin with, so a second DFA says how
//! far back to look for it.

use std::ops::{ControlFlow, Range};

use super::cache::{Cache, Workspace};
use super::inner::Before;
use super::spans::{ATTEMPT_STEPS, Finder};
use crate::captures::{Exhausted, Found, Slots};
use crate::prefilter::Searcher;

/// What would run in the literal's place, and so how soon the literal is given up.
#[derive(Clone, Copy)]
pub struct Rival {
    /// The bytes that it reads in the time of one step.
    pub bytes_per_step: usize,
    /// It knows starts without going backwards, so even an occurrence that matches costs extra.
    pub knows_starts: bool,
    /// How many bytes the literal may fall behind it.
    pub lead: isize,
}

impl Rival {
    pub const DFA: Self = Self { bytes_per_step: 1, knows_starts: false, lead: 64 };
    /// Takes over at the first occurrence.
    const FIRST_POINT: Self = Self { lead: -1, ..Self::DFA };
}

/// The literal was given up at an occurrence, and no match starts before `start`.
pub struct Suspended {
    pub occurrence: usize,
    pub start: usize,
}

pub type Progress = Result<ControlFlow<Option<Found>, Suspended>, Exhausted>;

/// One search by a literal, from `from`.
pub struct Skip<'a> {
    pub before: Option<&'a Before>,
    /// Its needles, if each is a match.
    pub whole: Option<&'a Searcher>,
    pub rival: Rival,
    pub from: usize,
}

impl Finder<'_> {
    /// The leftmost match at or after `from`, which must not go back from call to call.
    #[inline]
    pub fn find(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
    ) -> Option<Found> {
        self.find_without_marks(space, cache, from, slots, false)
    }

    /// The same. With `filters`, the first search asks the prefilter, if the plan has one.
    #[inline(never)]
    pub(super) fn find_without_marks(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
        filters: bool,
    ) -> Option<Found> {
        self.find_with(space, cache, from, slots, |finder, space, cache, from, slots| match finder
            .skip_in_short_text(
            space, cache, from, slots, filters,
        )? {
            ControlFlow::Break(found) => Ok(found),
            ControlFlow::Continue(from) => {
                finder.try_starts(space, cache, from..finder.end + 1, None, slots)
            }
        })
    }

    /// Settles a search from point to point, or gives a position before which no match starts.
    #[inline(always)]
    fn skip_in_short_text(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
        filters: bool,
    ) -> Result<ControlFlow<Option<Found>, usize>, Exhausted> {
        if from < self.literal_from {
            return Ok(ControlFlow::Continue(from));
        }
        let Self { spans, text, end, .. } = *self;
        let mut known = self.first_point.take().filter(|&point| point >= from);
        let Some(plan) = spans.short_plan(end - from) else {
            self.literal_from = usize::MAX;
            return Ok(ControlFlow::Continue(from));
        };
        if filters && from == 0 && known.is_none() && !plan.passes(spans, self.seen_from(from)) {
            return Ok(ControlFlow::Break(None));
        } else if !plan.has_points() {
            self.literal_from = usize::MAX;
            return Ok(ControlFlow::Continue(from));
        }
        let is_due = cache.points_backoff.is_due(end - from);
        let rival = if is_due { Rival::DFA } else { Rival::FIRST_POINT };
        let skip = Skip { before: plan.before.as_deref(), whole: plan.whole(), rival, from };
        let next = |at| known.take().or_else(|| plan.locate(text, at, end));
        let progress = self.skip(space, cache, skip, slots, next)?;
        if is_due {
            cache.record_points(progress.is_break());
        }
        Ok(progress.map_continue(|suspended| {
            // Trying each first byte would lose by more, so this makes `try_starts` scan.
            (self.literal_from, self.wasted) = (usize::MAX, isize::MAX / 2);
            suspended.start
        }))
    }

    /// The text in which the literals of a match from `from` lie. Look-around may need any.
    #[inline]
    pub(super) fn seen_from(&self, from: usize) -> &[u8] {
        if self.spans.pattern.regular { &self.text[from..self.end] } else { self.text }
    }

    /// Tries the occurrences in turn. `next` gives the first at or after a position, or a place
    /// before that.
    #[inline(always)]
    pub(super) fn skip(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        Skip { before, whole, rival, from }: Skip,
        slots: &mut Slots,
        mut next: impl FnMut(usize) -> Option<usize>,
    ) -> Progress {
        let mut at = from;
        while let Some(occurrence) = next(at) {
            if let Some(whole) = whole.filter(|_| slots.len() <= 2) {
                if let Some(len) = whole.len_at(&self.text[..self.end], occurrence) {
                    return Ok(ControlFlow::Break(Some((occurrence..occurrence + len).into())));
                }
                at = occurrence + 1;
                continue;
            }
            // A long quiet stretch must not pay for a crowd that comes after it.
            self.literal_debt =
                (self.literal_debt - (occurrence - at) as isize).max(-4 * rival.lead);
            if self.literal_debt > rival.lead {
                self.literal_debt = 0;
                let start = self.earliest_start(cache, before, from..occurrence)?;
                return Ok(ControlFlow::Continue(Suspended { occurrence, start }));
            }
            let budget = self.budget;
            let start = match before {
                Some(before) => {
                    self.start_of(cache, before.dfas[0], &before.reversed, from..occurrence)?
                }
                None => Some(occurrence),
            };
            let cost =
                |left: usize| ((budget - left + ATTEMPT_STEPS) * rival.bytes_per_step) as isize;
            let extra = if rival.knows_starts { cost(self.budget) } else { 0 };
            if let Some(start) = start
                && let Some(mut found) = self.attempt(space, cache, start, slots)?
            {
                self.literal_debt += extra;
                if start > from && before.is_some_and(|it| it.may_enclose) {
                    let earlier = self.earliest_start(cache, before, from..occurrence)?..start;
                    if !earlier.is_empty() {
                        found = self.scan(space, cache, earlier, slots)?.unwrap_or(found);
                    }
                }
                return Ok(ControlFlow::Break(Some(found)));
            }
            self.literal_debt += cost(self.budget);
            at = occurrence + 1;
        }
        Ok(ControlFlow::Break(None))
    }

    /// The first position in `bounds` at which a match may start whose literal is not in them.
    fn earliest_start(
        &mut self,
        cache: &mut Cache,
        before: Option<&Before>,
        bounds: Range<usize>,
    ) -> Result<usize, Exhausted> {
        let Some(before) = before else { return Ok(bounds.end) };
        self.start_of(cache, before.dfas[1], before.beginnings(), bounds)?.ok_or(Exhausted)
    }
}
