//! Sends searches for groups, look-around and atomic groups to the tagged DFA, where it fits.

use std::ops::Range;

use super::cache::{Cache, Workspace};
use super::spans::{ATTEMPT_STEPS, Finder, Outcome, SpanFinder};
use super::starts::Candidates;
use crate::Engine;
use crate::captures::tagged::{Context, GaveUp, Request, Unfit};
use crate::captures::{Exhausted, Found, GroupSet, Slots};

/// A search earns the table credit for the text ahead of it, up to this much.
const MOST_EARNED: usize = 256;
/// Starts are tried one by one until that has cost this many steps more than reading everything.
const MOST_WASTED: isize = 64;

impl SpanFinder {
    #[inline]
    fn context(&self) -> Result<&Context, Unfit> {
        let build = || match self.longest {
            true => Err(Unfit::Longest),
            false => Context::new(&self.pattern.node, || &self.forward().nfa).map(Box::new),
        };
        self.context.get_or_init(build).as_deref().map_err(|&unfit| unfit)
    }

    /// Which engine finds groups, and confirms look-around and atomic groups, and why.
    pub(super) fn explain_groups(&self) -> String {
        let context = match self.pattern.settings.options.engine {
            Engine::Auto | Engine::Lazy => self.context(),
            Engine::Dfa => {
                return "backtracking under a budget, as a whole table was asked for".into();
            }
            Engine::Bits | Engine::Nfa => return "the NFA, as it was asked for".into(),
        };
        match context {
            Err(unfit) => format!("backtracking under a budget, as {unfit}"),
            Ok(context) if context.hidden_groups != GroupSet::NONE => {
                "lazy tagged DFA, but backtracking if a group inside a look-around is used".into()
            }
            Ok(_) if self.pattern.regular => {
                "lazy tagged DFA, which follows only the groups in use, in one pass".into()
            }
            Ok(_) => {
                "lazy tagged DFA, with look-around and atomic groups built into its states".into()
            }
        }
    }
}

impl Finder<'_> {
    #[inline(always)]
    fn wanted(&self, slots: &Slots) -> GroupSet {
        if slots.len() > 2 { self.wanted } else { GroupSet::NONE }
    }

    /// The leftmost match that starts in `starts`, by the tagged DFA.
    #[inline(always)]
    pub(super) fn find_tagged(
        &mut self,
        cache: &mut Cache,
        starts: Range<usize>,
        slots: &mut Slots,
    ) -> Result<Option<Found>, GaveUp> {
        let Self { spans, text, .. } = *self;
        let (settings, wanted) = (&spans.pattern.settings, self.wanted(slots));
        let dfa = cache.tagged(wanted);
        dfa.earn(match settings.options.engine {
            Engine::Auto => ATTEMPT_STEPS + MOST_EARNED.min(text.len() - starts.start),
            Engine::Lazy => usize::MAX,
            _ => return Err(GaveUp),
        });
        // The table cannot tell text that a match may take from text that it may only look at.
        if self.end < text.len() || self.budget == 0 || !dfa.is_due(spans.size) {
            return Err(GaveUp);
        }
        let context = spans.context().ok().filter(|it| !it.hidden_groups.meets(wanted));
        let request = Request {
            context: context.ok_or(GaveUp)?,
            automaton: spans.forward(),
            isa: settings.isa,
            max_memory: settings.options.cache_size,
            wanted,
            text,
            starts,
        };
        let (found, read) = dfa.find(request, slots);
        dfa.earn(read);
        self.budget = self.budget.saturating_sub(read + 1);
        found
    }

    /// The match at the start of the text, if the last text had one there and the table finds one.
    /// A pattern for whole lines is then spared the search for its start.
    #[inline(always)]
    pub(super) fn find_at_head(
        &mut self,
        cache: &mut Cache,
        start: usize,
        slots: &mut Slots,
    ) -> Option<Found> {
        let suits =
            start == 0 && cache.matched_at_head && (slots.len() > 2 || !self.spans.pattern.regular);
        if suits { self.find_tagged(cache, 0..1, slots).ok()? } else { None }
    }

    /// The leftmost match that starts in `starts`, of a pattern that is not regular.
    #[inline(never)]
    pub(super) fn find_irregular(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        starts: Range<usize>,
        candidates: Option<&Candidates>,
        slots: &mut Slots,
    ) -> Outcome {
        let mut next = starts.start;
        while let Some(start) = self.next_start(next..starts.end, candidates) {
            let budget = Some(self.budget).filter(|&budget| budget > 0).ok_or(Exhausted)?;
            let end = if self.wasted > MOST_WASTED { starts.end } else { start + 1 };
            let Ok(found) = self.find_tagged(cache, start..end, slots) else {
                let outcome = self.backtrack(space, start..starts.end, candidates, slots);
                cache.tagged(self.wanted(slots)).earn((budget - self.budget) / 4);
                return outcome;
            };
            let passed = found.map_or(end, |found| found.end) - next;
            self.wasted += (budget - self.budget) as isize - passed as isize;
            if found.is_some() {
                return Ok(found);
            }
            self.wasted += ATTEMPT_STEPS as isize;
            next = end;
        }
        Ok(None)
    }
}
