//! Finds the matches of one pattern in one text.
//!
//! DFAs and the backtracker are quick but can read the same text again and again. They share a
//! budget, and when it is spent the linear walk takes over for the rest of the text.

use std::ops::Range;

use super::backtrack::{Backtracker, Exhausted};
use super::linear::Linear;
use super::regions::{FIRST_WINDOW, Regions};
use super::{Found, Slots};
use crate::Engine;
use crate::dfa::Mode;
use crate::nfa::reference::{self, Request};
use crate::plan::{Cache, Program, Workspace};
use crate::text::Bits;

/// Steps allowed for each byte, however small the pattern.
const MIN_STEPS_PER_BYTE: usize = 24;
/// About how many cycles a step of the budget takes.
const STEP_COST: usize = 5;
/// Marks are given up once they have cost this many steps more than they saved.
const MOST_WASTED: isize = 2048;
/// Starting a search takes as long as this many steps.
const ATTEMPT_STEPS: usize = 8;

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
    /// Steps that anchored searches have taken for nothing, less the bytes that the marks skipped.
    wasted: isize,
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
        Self {
            program,
            text,
            bounds,
            anchored,
            starts: None,
            budget,
            linear: None,
            regions: None,
            wasted: 0,
        }
    }

    #[inline]
    pub fn with_starts(self, starts: &'a Bits, offset: usize) -> Self {
        Self { starts: Some((starts, offset)), ..self }
    }

    /// Lets the search skip to where matches may start, if the text is long.
    #[inline]
    pub fn skipping_lines(mut self) -> Self {
        let program = self.program;
        let may_skip = self.bounds.len() >= FIRST_WINDOW
            && program.settings.options.line_end.is_none()
            && program.settings.options.engine == Engine::Auto
            && !self.anchored
            && !program.spanning.anchored
            && program.spanning.literal.is_none();
        self.regions = may_skip.then(|| Regions::new(program)).flatten();
        self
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
        while let Some(regions) = &mut self.regions {
            if from >= regions.current.end
                && !regions.advance(program, space, cache, text, from..end)
            {
                // No line starts at the very end, where an empty match still may.
                self.regions = None;
                return self.find_quickly(space, cache, end, slots);
            }
            let (region, is_closed) = (regions.current.clone(), regions.is_closed);
            from = from.max(region.start);
            if is_closed {
                self.bounds.end = end.min(region.end);
            }
            let outcome = self.find_quickly(space, cache, from.min(end), slots);
            self.bounds.end = end;
            // Without marks, a search in an open region has read all the rest.
            if !matches!(outcome, Ok(None)) || !(is_closed || self.has_marks()) {
                return outcome;
            }
            if region.end > end {
                break;
            }
            from = region.end;
        }
        Ok(None)
    }

    /// Whether the places where a match may start are known, and have been worth knowing.
    #[inline]
    fn has_marks(&self) -> bool {
        self.wasted <= MOST_WASTED
            && (self.starts.is_some()
                || self.regions.as_ref().is_some_and(|regions| regions.starts.is_some()))
    }

    fn find_quickly(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
    ) -> Outcome {
        let program = self.program;
        if let Some(literal) =
            program.spanning.literal.as_ref().filter(|_| !self.anchored && self.starts.is_none())
        {
            let found = literal.find(&self.text[from..self.bounds.end]);
            return Ok(found.map(|at| plain(from + at..from + at + literal.needle().len())));
        }
        let knows_start = self.anchored || program.spanning.anchored || self.has_marks();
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
        let at = match (self.starts, self.regions.as_deref()) {
            (Some((starts, offset)), _) => starts.next(offset + from, offset + last)? - offset,
            (_, Some(Regions { starts: Some(starts), current, .. })) => {
                current.start
                    + starts.next(
                        from.checked_sub(current.start)?,
                        last.min(current.end - 1).checked_sub(current.start)?,
                    )?
            }
            _ => from,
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
        let (is_anchored, mut next) = (self.anchored || program.spanning.anchored, from);
        while is_anchored || self.has_marks() {
            let Some(start) = self.candidate(from, next) else { return Ok(None) };
            let budget = self.budget;
            if let Some(end) = self.run_forward(cache, ending, start, true)? {
                self.wasted -= (end - next) as isize;
                return Ok(Some(start..end));
            }
            self.wasted +=
                (budget - self.budget + ATTEMPT_STEPS) as isize - (start + 1 - next) as isize;
            next = start + 1;
        }
        let from = program.rules().stepping.ceil(self.text, next);
        if from > self.bounds.end {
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
