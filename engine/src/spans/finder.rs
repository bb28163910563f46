//! Finds the matches of one pattern in one text.
//!
//! DFAs and the backtracker are quick but can read the same text again and again. They share a
//! budget, and when it is spent the linear walk takes over for the rest of the text.

use std::ops::Range;

use super::backtrack::{Backtracker, Exhausted};
use super::linear::Linear;
use super::regions::Regions;
use super::{Found, Slots};
use crate::Engine;
use crate::dfa::Mode;
use crate::nfa::reference::{self, Request};
use crate::plan::{Cache, Program, Workspace};
use crate::syntax::{Fold, Node};
use crate::text::Bits;

/// Steps allowed for each byte, however small the pattern.
const MIN_STEPS_PER_BYTE: usize = 24;
/// About how many cycles a step of the budget takes.
const STEP_COST: usize = 5;

pub struct Finder<'a> {
    program: &'a Program,
    text: &'a [u8],
    bounds: Range<usize>,
    anchored: bool,
    /// A bit for each position where a match may start, and the bit of the text's first position.
    starts: Option<(&'a Bits, usize)>,
    budget: usize,
    linear: Option<Box<Linear<'a>>>,
    regions: Option<Box<Regions>>,
}

type Outcome = Result<Option<Found>, Exhausted>;

fn plain(span: Range<usize>) -> Found {
    Found { origin: span.start, start: span.start, end: span.end }
}

impl<'a> Finder<'a> {
    #[inline]
    pub fn new(program: &'a Program, text: &'a [u8], bounds: Range<usize>, anchored: bool) -> Self {
        let bounds = bounds.start..program.rules().stepping.floor(text, bounds.end);
        // The linear walk costs about the pattern's size for each byte, so this at most doubles it.
        let budget =
            (text.len() + 16).saturating_mul(program.spanning.size.max(MIN_STEPS_PER_BYTE));
        Self { program, text, bounds, anchored, starts: None, budget, linear: None, regions: None }
    }

    #[inline]
    pub fn with_starts(self, starts: &'a Bits, offset: usize) -> Self {
        Self { starts: Some((starts, offset)), ..self }
    }

    /// Lets the search skip the lines without a match, where the text is many lines.
    pub fn skipping_lines(self) -> Self {
        let program = self.program;
        let may_skip = program.spanning.stays_in_line
            && program.settings.options.line_end.is_none()
            && !self.anchored;
        Self { regions: may_skip.then(|| Regions::new(&self.bounds)).flatten(), ..self }
    }

    /// The leftmost match at or after `from`, which must not go back from call to call.
    pub fn find(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
    ) -> Option<Found> {
        let program = self.program;
        let start = program.rules().stepping.ceil(self.text, from);
        if start > self.bounds.end
            || (self.anchored && start != from)
            || (program.spanning.anchored && start > 0)
        {
            return None;
        }
        let engine = program.settings.options.engine;
        if self.linear.is_none() {
            slots.fill(None);
            let budget = self.budget;
            let outcome = match engine {
                Engine::Nfa if program.spanning.regular => self.simulate(space, start, slots),
                Engine::Nfa | Engine::Bits => Err(Exhausted),
                Engine::Auto if self.regions.is_some() => {
                    self.find_in_regions(space, cache, start, slots)
                }
                _ => self.find_quickly(space, cache, start, slots),
            };
            space.counters.work += STEP_COST * (budget - self.budget);
            if let Ok(found) = outcome {
                return found;
            }
            space.counters.linear_walks += 1;
            space.counters.work += STEP_COST * program.spanning.size * self.text.len();
        }
        let (text, end) = (self.text, self.bounds.end);
        let linear = self
            .linear
            .get_or_insert_with(|| Linear::new(&program.forward().nfa, text, start..end).into());
        slots.fill(None);
        linear.find(start..if self.anchored { start } else { end }, program.longest(), slots)
    }

    fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.budget = self.budget.checked_sub(steps).ok_or(Exhausted)?;
        Ok(())
    }

    fn simulate(&mut self, space: &mut Workspace, from: usize, slots: &mut Slots) -> Outcome {
        let (nfa, before) = (&self.program.forward().nfa, space.seen.work);
        let request = Request {
            text: self.text,
            bounds: from..self.bounds.end,
            anchored: self.anchored,
            longest: self.program.longest(),
        };
        let found = reference::find(nfa, &mut space.seen, &request, slots);
        self.spend(space.seen.work - before)?;
        Ok(found.map(plain))
    }

    fn find_in_regions(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        mut from: usize,
        slots: &mut Slots,
    ) -> Outcome {
        let (program, text, end) = (self.program, self.text, self.bounds.end);
        while let Some(region) = self
            .regions
            .as_mut()
            .and_then(|regions| regions.next(program, space, cache, text, from..end))
        {
            self.bounds.end = region.end;
            let outcome = self.find_quickly(space, cache, region.start, slots);
            self.bounds.end = end;
            if !matches!(outcome, Ok(None)) {
                return outcome;
            }
            from = region.end;
        }
        Ok(None)
    }

    fn find_quickly(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
    ) -> Outcome {
        let program = self.program;
        if let Node::Literal { text: literal, fold: Fold::None } = &program.spanning.node
            && !self.anchored
            && self.starts.is_none()
        {
            let found = memchr::memmem::find(&self.text[from..self.bounds.end], literal.as_bytes());
            return Ok(found.map(|at| plain(from + at..from + at + literal.len())));
        }
        let knows_start = self.anchored || program.spanning.anchored || self.starts.is_some();
        let wants_groups = slots.len() > 2;
        if !program.spanning.regular
            || (wants_groups && knows_start && !program.longest() && program.steps().is_some())
        {
            return self.backtrack(space, from..self.bounds.end, false, slots);
        }
        let Some(span) = self.run_dfas(cache, from)? else {
            return Ok(None);
        };
        if wants_groups && self.backtrack(space, span.clone(), true, slots).is_err() {
            slots.fill(None);
            Linear::groups(&program.forward().nfa, self.text, span.clone(), slots);
        }
        Ok(Some(plain(span)))
    }

    /// The first position at or after `from` where a match may start, given that the search began at `first`.
    #[inline]
    fn candidate(&self, first: usize, from: usize) -> Option<usize> {
        let last =
            if self.anchored || self.program.spanning.anchored { first } else { self.bounds.end };
        let at = match self.starts {
            Some((starts, offset)) => starts.next(offset + from, offset + last)? - offset,
            None => from,
        };
        Some(self.program.rules().stepping.ceil(self.text, at)).filter(|&at| at <= last)
    }

    fn run_dfas(
        &mut self,
        cache: &mut Cache,
        from: usize,
    ) -> Result<Option<Range<usize>>, Exhausted> {
        let program = self.program;
        let ending = if program.longest() { Mode::Longest } else { Mode::First };
        if self.anchored || program.spanning.anchored || self.starts.is_some() {
            let mut next = from;
            while let Some(start) = self.candidate(from, next) {
                if let Some(end) = self.run_forward(cache, ending, start, true)? {
                    return Ok(Some(start..end));
                }
                next = start + 1;
            }
            return Ok(None);
        }
        // The first match starts where the longest does.
        let Some(end) = self.run_forward(cache, Mode::First, from, false)? else {
            return Ok(None);
        };
        let lazy = cache.lazy(Mode::Backward, program.settings.options.cache_size);
        let work = lazy.work();
        let start = lazy.backward(program.backward(), self.text, from..end).ok_or(Exhausted)?;
        self.spend(lazy.work() - work)?;
        let end = if program.longest() {
            self.run_forward(cache, ending, start, true)?
        } else {
            Some(end)
        };
        Ok(end.map(|end| start..end))
    }

    #[inline]
    fn run_forward(
        &mut self,
        cache: &mut Cache,
        mode: Mode,
        from: usize,
        anchored: bool,
    ) -> Result<Option<usize>, Exhausted> {
        let lazy = cache.lazy(mode, self.program.settings.options.cache_size);
        let work = lazy.work();
        let end =
            lazy.forward(self.program.forward(), self.text, from..self.bounds.end, anchored, false);
        self.spend(lazy.work() - work + 1)?;
        end.or(Err(Exhausted))
    }

    /// The first match in `bounds`, or with `exact` the one that fills them.
    fn backtrack(
        &mut self,
        space: &mut Workspace,
        bounds: Range<usize>,
        exact: bool,
        slots: &mut Slots,
    ) -> Outcome {
        let steps = self.program.steps().ok_or(Exhausted)?;
        let mut backtracker = Backtracker::new(
            steps,
            self.program.rules(),
            self.text,
            &mut space.stacks,
            slots,
            self.budget,
        );
        let mut next = Some(bounds.start)
            .filter(|_| exact)
            .or_else(|| self.candidate(bounds.start, bounds.start));
        let mut outcome = Ok(None);
        while let (Some(start), Ok(None)) = (next, &outcome) {
            if backtracker.may_start(start) {
                outcome = backtracker.attempt(start..bounds.end, exact);
            }
            next = if exact || !matches!(outcome, Ok(None)) {
                None
            } else {
                self.candidate(bounds.start, start + 1)
            };
        }
        self.budget = backtracker.budget;
        outcome
    }
}
