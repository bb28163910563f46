//! Finds where the matches of one pattern, and their groups, start and end.
//!
//! DFAs and the backtracker are quick but can read the same text again and again. They share a
//! budget, and when it is spent the linear walk takes over for the rest of the text.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::cache::{Cache, Dfa, Workspace};
use super::pattern::{MatchKind, Pattern};
use super::short::ShortPlan;
use super::starts::{Candidates, StartFinder};
use crate::Engine;
use crate::automata::nfa::Nfa;
use crate::automata::nfa::reference::{self, Request};
use crate::automata::{Automaton, Lazy};
use crate::captures::tagged::{Context, Unfit};
use crate::captures::{Backtracker, Bytecode, Exhausted, Found, GroupSet, Linear, Slots};
use crate::syntax::{Direction, Fold, Node, loosen};
use crate::text::Stepping;

/// Steps allowed for each byte, however small the pattern.
const MIN_STEPS_PER_BYTE: usize = 24;
/// About how many cycles a step of the budget takes.
pub const STEP_COST: usize = 5;
/// Candidates are given up once they have cost this many steps more than they saved. Marked ones
/// are nearly always right, and those that only have the right first byte often are not.
const MOST_WASTED_ON_MARKS: isize = 2048;
const MOST_WASTED_ON_BYTES: isize = 16;
/// Starting a search takes as long as this many steps.
pub const ATTEMPT_STEPS: usize = 8;

/// How a pattern's matches are found, which its shape settles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// The pattern is one plain string.
    Substring,
    /// There is one place to start.
    Anchored,
    /// Every match ends at the end of the text, so a DFA goes backwards from there.
    ReverseAnchored,
    /// Candidate starts are tried, while that is quicker than reading everything.
    Skip,
    /// Nothing is skipped, as an engine is forced.
    Scan,
    /// Breadth-first simulation: the reference.
    Simulate,
    /// The linear walk.
    Walk,
}

#[derive(Debug)]
pub struct SpanFinder {
    pub pattern: Arc<Pattern>,
    pub starts: StartFinder,
    pub size: usize,
    /// The fewest bytes in a match, and the most in a text that has one.
    shortest: usize,
    longest_text: usize,
    pub(super) strategy: Strategy,
    pub(super) longest: bool,
    forward: OnceLock<Automaton>,
    backward: OnceLock<Automaton>,
    bytecode: OnceLock<Option<Bytecode>>,
    pub(super) short: OnceLock<Box<ShortPlan>>,
    pub(super) context: OnceLock<Result<Box<Context>, Unfit>>,
}

impl SpanFinder {
    pub fn new(pattern: Arc<Pattern>, kind: MatchKind, starts: StartFinder) -> Self {
        let Pattern { node, regular, anchored, .. } = &*pattern;
        let is_end_anchored = *regular && node.anchored_at_end();
        let strategy = match pattern.settings.options.engine {
            Engine::Nfa if *regular => Strategy::Simulate,
            Engine::Nfa | Engine::Bits => Strategy::Walk,
            _ if *anchored => Strategy::Anchored,
            Engine::Dfa | Engine::Lazy => Strategy::Scan,
            _ if matches!(node, Node::Literal { fold: Fold::None, .. }) => Strategy::Substring,
            _ if is_end_anchored => Strategy::ReverseAnchored,
            _ => Strategy::Skip,
        };
        let (shortest, most) = match strategy {
            Strategy::Simulate => (0, usize::MAX),
            _ => node.byte_lengths(),
        };
        Self {
            size: node.size() as usize,
            shortest,
            longest_text: if *anchored && is_end_anchored { most } else { usize::MAX },
            strategy,
            longest: kind == MatchKind::Longest,
            pattern,
            starts,
            forward: OnceLock::new(),
            backward: OnceLock::new(),
            bytecode: OnceLock::new(),
            short: OnceLock::new(),
            context: OnceLock::new(),
        }
    }

    /// Whether the lengths of a text, and of the part that is searched, allow a match.
    #[inline]
    pub fn fits(&self, text: &[u8], bounds: &Range<usize>) -> bool {
        bounds.len() >= self.shortest && text.len() <= self.longest_text
    }

    #[inline]
    pub(super) fn forward(&self) -> &Automaton {
        self.forward.get_or_init(|| {
            let node = self.pattern.with_tries(&self.pattern.node, Direction::Forward);
            Automaton::new(Nfa::new(&node, self.pattern.rules()))
        })
    }

    #[inline]
    pub(super) fn backward(&self) -> &Automaton {
        self.backward.get_or_init(|| {
            let node = loosen(&self.pattern.node);
            let node = self.pattern.with_tries(&node, Direction::Backward);
            Automaton::new(Nfa::reversed(&node, self.pattern.rules()))
        })
    }

    /// The bytes of what only some inputs make it build.
    #[inline]
    pub fn late_memory(&self) -> usize {
        let automata = self.forward.get().into_iter().chain(self.backward.get());
        automata.map(|automaton| automaton.alphabet.pages_memory()).sum::<usize>()
            + self.starts.late_memory()
            + self.short.get().map_or(0, |plan| plan.memory())
    }

    fn bytecode(&self) -> Option<&Bytecode> {
        self.bytecode.get_or_init(|| Bytecode::new(&self.pattern.node)).as_ref()
    }

    /// Begins a search for the matches in `bounds` of a text.
    #[inline]
    pub fn finder<'a>(
        &'a self,
        text: &'a [u8],
        bounds: Range<usize>,
        anchored: bool,
    ) -> Finder<'a> {
        let stepping = self.pattern.rules().stepping;
        let strategy = match self.strategy {
            Strategy::Simulate | Strategy::Walk => self.strategy,
            _ if anchored => Strategy::Anchored,
            strategy => strategy,
        };
        Finder {
            spans: self,
            text,
            end: stepping.floor(text, bounds.end),
            stepping,
            strategy,
            anchored,
            // The linear walk costs about the pattern's size for each byte, so this at most doubles it.
            budget: (text.len() + 16).saturating_mul(self.size.max(MIN_STEPS_PER_BYTE)),
            wanted: GroupSet::ALL,
            linear: None,
            wasted: 0,
            literal_from: 0,
            literal_debt: 0,
            first_point: None,
        }
    }
}

/// One search of one text.
pub struct Finder<'a> {
    pub(super) spans: &'a SpanFinder,
    pub(super) text: &'a [u8],
    /// No match ends after this.
    pub(super) end: usize,
    pub(super) stepping: Stepping,
    pub(super) strategy: Strategy,
    anchored: bool,
    pub(super) budget: usize,
    pub(super) wanted: GroupSet,
    linear: Option<Box<Linear<'a>>>,
    /// Steps taken at candidates that failed, less the bytes that were skipped between candidates.
    pub(super) wasted: isize,
    /// The inner literal or factor is suspended before this position.
    pub(super) literal_from: usize,
    /// What its occurrences have cost, less what the text between them would have.
    pub(super) literal_debt: isize,
    /// The first of those occurrences, if a glance at the text has found it.
    pub(super) first_point: Option<usize>,
}

pub(super) type Outcome = Result<Option<Found>, Exhausted>;

impl Finder<'_> {
    #[inline(always)]
    pub(super) fn is_over(&self, from: usize) -> bool {
        from.saturating_add(self.spans.shortest) > self.end
            || (from > 0 && self.spans.pattern.anchored)
    }

    /// The answer of a search from `from`, if it takes no cache.
    #[inline(always)]
    pub(super) fn find_at_once(&self, from: usize) -> Option<Option<Found>> {
        if self.is_over(from) {
            return Some(None);
        }
        (self.strategy == Strategy::Substring).then(|| self.find_substring(from))
    }

    #[inline]
    fn find_substring(&self, from: usize) -> Option<Found> {
        let substring = self.spans.starts.substring()?;
        let start = from + substring.find(&self.text[from..self.end])?;
        Some((start..start + substring.needle().len()).into())
    }

    /// The leftmost match at or after `from`, which must not go back from call to call. If the
    /// strategy is to skip, `skip` does that from the first position where a unit starts.
    #[inline(always)]
    pub(super) fn find_with(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
        skip: impl FnOnce(&mut Self, &mut Workspace, &mut Cache, usize, &mut Slots) -> Outcome,
    ) -> Option<Found> {
        let start = self.stepping.ceil(self.text, from);
        if self.is_over(start) || (self.anchored && start != from) {
            return None;
        }
        self.wanted.clear(slots);
        let budget = self.budget;
        let outcome = match self.strategy {
            Strategy::Skip => match self.find_at_head(cache, start, slots) {
                Some(found) => Ok(Some(found)),
                None => skip(self, space, cache, start, slots),
            },
            Strategy::Substring => return self.find_substring(start),
            Strategy::Anchored => self.attempt(space, cache, start, slots),
            Strategy::ReverseAnchored => self.find_from_end(space, cache, start, slots),
            Strategy::Scan => self.scan(space, cache, start..self.end + 1, slots),
            Strategy::Simulate => self.simulate(space, start, slots),
            Strategy::Walk => Err(Exhausted),
        };
        if start == 0 {
            cache.matched_at_head = matches!(outcome, Ok(Some(Found { origin: 0, .. })));
        }
        space.counters.work += STEP_COST * (budget - self.budget);
        outcome.unwrap_or_else(|Exhausted| self.walk(space, start, slots))
    }

    #[inline(never)]
    fn walk(&mut self, space: &mut Workspace, start: usize, slots: &mut Slots) -> Option<Found> {
        let Self { spans, text, end, .. } = *self;
        self.strategy = Strategy::Walk;
        let linear = self.linear.get_or_insert_with(|| {
            space.counters.linear_walks += 1;
            space.counters.work += STEP_COST * spans.size * text.len();
            Linear::new(spans.forward(), text, start..end).into()
        });
        slots.fill(None);
        linear.find(start..if self.anchored { start } else { end }, spans.longest, slots)
    }

    #[inline(always)]
    fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.budget = self.budget.checked_sub(steps).ok_or(Exhausted)?;
        Ok(())
    }

    #[inline(never)]
    fn simulate(&mut self, space: &mut Workspace, from: usize, slots: &mut Slots) -> Outcome {
        let before = space.seen.work;
        let request = Request {
            text: self.text,
            bounds: from..self.end,
            anchored: self.anchored,
            longest: self.spans.longest,
        };
        let found = reference::find(&self.spans.forward().nfa, &mut space.seen, &request, slots);
        self.spend(space.seen.work - before)?;
        Ok(found.map(Found::from))
    }

    fn find_from_end(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
    ) -> Outcome {
        let start = self.start_of(cache, Dfa::Backward, self.spans.backward(), from..self.end)?;
        Ok(start.map(|start| self.with_groups(space, cache, start..self.end, slots)))
    }

    /// The leftmost match that starts in `starts`. It tries the candidates, or without them each
    /// byte that a match can start with, until that proves slower than a scan.
    #[inline(always)]
    pub(super) fn try_starts(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        starts: Range<usize>,
        candidates: Option<&Candidates>,
        slots: &mut Slots,
    ) -> Outcome {
        if !self.spans.pattern.regular {
            return self.find_irregular(space, cache, starts, candidates, slots);
        }
        let most = if candidates.is_some() { MOST_WASTED_ON_MARKS } else { MOST_WASTED_ON_BYTES };
        let mut next = starts.start;
        while self.wasted <= most {
            let Some(start) = self.next_start(next..starts.end, candidates) else {
                return Ok(None);
            };
            let budget = self.budget;
            if let Some(found) = self.attempt(space, cache, start, slots)? {
                self.wasted -= (found.end - next) as isize;
                return Ok(Some(found));
            }
            self.wasted +=
                (budget - self.budget + ATTEMPT_STEPS) as isize - (start + 1 - next) as isize;
            next = start + 1;
        }
        self.scan(space, cache, self.stepping.ceil(self.text, next)..starts.end, slots)
    }

    /// The first of `starts` at which a match may start.
    #[inline(always)]
    pub(super) fn next_start(
        &self,
        starts: Range<usize>,
        candidates: Option<&Candidates>,
    ) -> Option<usize> {
        if starts.is_empty() {
            return None;
        }
        let at = if let Some(candidates) = candidates {
            candidates.next(starts.clone())?
        } else if let Some(first_bytes) = self.spans.starts.first_bytes() {
            starts.start + first_bytes.find(&self.text[starts.start..starts.end.min(self.end)])?
        } else {
            starts.start
        };
        Some(self.stepping.ceil(self.text, at)).filter(|&at| at < starts.end)
    }

    /// The match that starts at `start`.
    #[inline(always)]
    pub(super) fn attempt(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        start: usize,
        slots: &mut Slots,
    ) -> Outcome {
        let spans = self.spans;
        let wants_groups = slots.len() > 2;
        if (wants_groups || !spans.pattern.regular)
            && let Ok(found) = self.find_tagged(cache, start..start + 1, slots)
        {
            return Ok(found);
        }
        if !spans.pattern.regular || (wants_groups && !spans.longest && spans.bytecode().is_some())
        {
            return self.backtrack_in(space, start..self.end, false, slots);
        }
        Ok(self.end_of(cache, start)?.map(|end| self.with_groups(space, cache, start..end, slots)))
    }

    /// The leftmost match that starts in `starts`, by reading everything: a DFA finds where the first
    /// match ends, and another goes back to its start.
    #[inline(never)]
    pub(super) fn scan(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        starts: Range<usize>,
        slots: &mut Slots,
    ) -> Outcome {
        let Self { spans, text, end, .. } = *self;
        if !spans.pattern.regular {
            return self.find_irregular(space, cache, starts, None, slots);
        }
        if starts.is_empty() {
            return Ok(None);
        }
        let search = |lazy: &mut Lazy| lazy.first_end(spans.forward(), text, starts.clone(), end);
        let Some(mut end) = self.run(cache, Dfa::First, search)? else { return Ok(None) };
        let start = self.start_of(cache, Dfa::Backward, spans.backward(), starts.start..end)?;
        let start = start.ok_or(Exhausted)?;
        // The first match starts where the longest does.
        if spans.longest {
            end = self.end_of(cache, start)?.ok_or(Exhausted)?;
        }
        self.wanted.clear(slots);
        Ok(Some(self.with_groups(space, cache, start..end, slots)))
    }

    /// Runs a lazy DFA, and charges its work. `end_of` does without it, as a closure is not inlined.
    #[inline(always)]
    fn run(
        &mut self,
        cache: &mut Cache,
        dfa: Dfa,
        search: impl FnOnce(&mut Lazy) -> Option<usize>,
    ) -> Result<Option<usize>, Exhausted> {
        let lazy = cache.lazy(dfa, &self.spans.pattern.settings);
        let work = lazy.work();
        let found = search(lazy);
        self.spend(lazy.work() - work + 1)?;
        Ok(found)
    }

    /// Where the match from `start` ends.
    #[inline(always)]
    pub(super) fn end_of(
        &mut self,
        cache: &mut Cache,
        start: usize,
    ) -> Result<Option<usize>, Exhausted> {
        let Self { spans, text, end, .. } = *self;
        let dfa = if spans.longest { Dfa::Longest } else { Dfa::First };
        let lazy = cache.lazy(dfa, &spans.pattern.settings);
        let work = lazy.work();
        let end = lazy.anchored_end(spans.forward(), text, start..end);
        self.spend(lazy.work() - work + 1).map(|()| end)
    }

    /// The leftmost position in `bounds` that a reversed automaton reaches from their end.
    #[inline]
    pub(super) fn start_of(
        &mut self,
        cache: &mut Cache,
        dfa: Dfa,
        reversed: &Automaton,
        bounds: Range<usize>,
    ) -> Result<Option<usize>, Exhausted> {
        let text = self.text;
        self.run(cache, dfa, |lazy| lazy.backward(reversed, text, bounds))
    }

    /// A known match of a regular pattern, with its groups filled in if they are wanted.
    #[inline(always)]
    fn with_groups(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        span: Range<usize>,
        slots: &mut Slots,
    ) -> Found {
        if slots.len() > 2 {
            self.fill_groups(space, cache, span.clone(), slots);
        }
        span.into()
    }

    #[inline(never)]
    fn fill_groups(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        span: Range<usize>,
        slots: &mut Slots,
    ) {
        if self.find_tagged(cache, span.start..span.start + 1, slots).is_err()
            && self.backtrack_in(space, span.clone(), true, slots).is_err()
        {
            slots.fill(None);
            Linear::groups(self.spans.forward(), self.text, span, slots);
        }
    }

    /// The leftmost match that starts in `starts`. One attempt's failures spare the next.
    #[inline(never)]
    pub(super) fn backtrack(
        &mut self,
        space: &mut Workspace,
        starts: Range<usize>,
        candidates: Option<&Candidates>,
        slots: &mut Slots,
    ) -> Outcome {
        let first_bytes = self.spans.starts.first_bytes();
        self.with_backtracker(space, slots, |finder, backtracker| {
            let mut next = starts.start;
            while let Some(start) = finder.next_start(next..starts.end, candidates) {
                if first_bytes.is_none_or(|first| first.allows(finder.text, start))
                    && let Some(found) = backtracker.attempt(start..finder.end, false)?
                {
                    return Ok(Some(found));
                }
                next = start + 1;
            }
            Ok(None)
        })
    }

    /// The match from the start of `bounds`. With `exact`, it must fill them.
    #[inline(never)]
    fn backtrack_in(
        &mut self,
        space: &mut Workspace,
        bounds: Range<usize>,
        exact: bool,
        slots: &mut Slots,
    ) -> Outcome {
        self.with_backtracker(space, slots, |_, backtracker| backtracker.attempt(bounds, exact))
    }

    #[inline]
    fn with_backtracker(
        &mut self,
        space: &mut Workspace,
        slots: &mut Slots,
        search: impl FnOnce(&Self, &mut Backtracker) -> Outcome,
    ) -> Outcome {
        let bytecode = self.spans.bytecode().ok_or(Exhausted)?;
        let rules = self.spans.pattern.rules();
        let mut backtracker =
            Backtracker::new(bytecode, rules, self.text, &mut space.stacks, slots, self.budget);
        let outcome = search(self, &mut backtracker);
        self.budget = backtracker.budget;
        outcome
    }
}
