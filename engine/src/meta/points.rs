//! Runs the DFAs from the points that a [`ShortPlan`] finds.

use std::ops::Range;

use super::cache::{Cache, Dfa, Workspace};
use super::short::{Locator, ShortPlan};
use super::spans::{ATTEMPT_STEPS, SpanFinder, Strategy};
use crate::captures::Slots;

/// Points may cost this many steps more than one DFA over the text would have.
const MOST_WASTED: usize = 64;

impl SpanFinder {
    /// The leftmost match in a text whose first candidate is `point`.
    #[inline(always)]
    pub fn find_from_point(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        text: &[u8],
        point: usize,
        slots: &mut Slots,
    ) -> Option<Range<usize>> {
        let mut finder = self.finder(text, 0..text.len(), false);
        finder.first_point = Some(point);
        finder.find(space, cache, 0, slots).map(|found| found.start..found.end)
    }

    /// Whether there is a match, or None if one walk over the text would tell sooner.
    #[inline(always)]
    pub fn settle_from_point(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        plan: &ShortPlan,
        text: &[u8],
        point: usize,
    ) -> Option<bool> {
        match plan.locator {
            _ if self.strategy == Strategy::ReverseAnchored => {
                let backward = cache.lazy(Dfa::Backward, &self.pattern.settings);
                if self.pattern.regular && !backward.has_overflowed() {
                    return Some(backward.ends_at(self.backward(), text));
                }
            }
            Locator::Anywhere => return None,
            _ if self.pattern.regular => return self.try_points(cache, plan, text, point),
            Locator::Factor(_) | Locator::Start(_) => return None,
            _ => {}
        }
        Some(self.find_from_point(space, cache, text, point, &mut []).is_some())
    }

    #[inline(always)]
    fn try_points(
        &self,
        cache: &mut Cache,
        plan: &ShortPlan,
        text: &[u8],
        point: usize,
    ) -> Option<bool> {
        // The selector has other engines for a pattern whose states do not fit.
        let has_overflowed = cache.lazy(Dfa::First, &self.pattern.settings).has_overflowed();
        if has_overflowed || !cache.points_backoff.is_due(text.len()) {
            return None;
        }
        let verdict = self.try_each_point(cache, plan, text, point);
        cache.record_points(verdict.is_some());
        verdict
    }

    #[inline(always)]
    fn try_each_point(
        &self,
        cache: &mut Cache,
        plan: &ShortPlan,
        text: &[u8],
        mut point: usize,
    ) -> Option<bool> {
        let settings = &self.pattern.settings;
        let mut steps = 0;
        while steps <= point + MOST_WASTED {
            let mut start = Some(point);
            if let Some(before) = &plan.before {
                let backward = cache.lazy(before.dfas[0], settings);
                let work = backward.work();
                start = backward.backward(&before.reversed, text, 0..point);
                steps += backward.work() - work;
            }
            if let Some(start) = start {
                let forward = cache.lazy(Dfa::First, settings);
                let work = forward.work();
                if forward.starts_at(self.forward(), text, start) {
                    return Some(true);
                }
                steps += forward.work() - work;
            }
            let Some(next) = plan.locate(text, point + 1, text.len()) else { return Some(false) };
            (point, steps) = (next, steps + ATTEMPT_STEPS);
        }
        None
    }
}
