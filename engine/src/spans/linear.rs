//! Finds every match and group of any pattern in linear time: a backward pass marks what is live,
//! and a forward walk then never takes a wrong turn.

use std::ops::Range;

use super::live::{Live, Scene, free_edges};
use super::{Found, Slots};
use crate::nfa::{Closure, Nfa, Part, State, StateId};
use crate::text::Bits;

pub struct Linear<'a> {
    nfa: &'a Nfa,
    text: &'a [u8],
    bounds: Range<usize>,
    marks: Vec<Bits>,
    /// The pass of each look-ahead that has groups.
    aheads: Vec<Option<Live>>,
    main: Live,
    seen: Closure,
}

impl<'a> Linear<'a> {
    pub fn new(nfa: &'a Nfa, text: &'a [u8], bounds: Range<usize>) -> Self {
        let (mut marks, mut aheads, mut seen) = (Vec::new(), Vec::new(), Closure::default());
        for part in &nfa.parts[..nfa.parts.len() - 1] {
            let scene = Scene { nfa, text, marks: &marks };
            let mut live = Live::new(scene, part, 0..text.len(), None);
            let mut holds = Bits::new(text.len() + 1);
            if part.behind {
                spread(scene, &mut live, &mut seen, part, 0..text.len(), true, |end| {
                    holds.insert(end)
                });
            } else {
                let mut from = 0;
                while let Some(start) = first_live(scene, &mut live, part, from..text.len()) {
                    holds.insert(start);
                    from = nfa.rules.stepping.ceil(text, start + 1);
                }
            }
            aheads.push((part.has_captures && !part.behind).then_some(live));
            marks.push(holds);
        }
        let main = Live::new(Scene { nfa, text, marks: &marks }, nfa.main(), bounds.clone(), None);
        Self { nfa, text, bounds, marks, aheads, main, seen }
    }

    /// The leftmost match that starts in `starts`, its end included.
    pub fn find(
        &mut self,
        starts: Range<usize>,
        longest: bool,
        slots: &mut Slots,
    ) -> Option<Found> {
        let (nfa, main) = (self.nfa, self.nfa.main());
        let scene = Scene { nfa, text: self.text, marks: &self.marks };
        let origin = first_live(scene, &mut self.main, main, starts)?;
        let mut walker =
            Walker { scene, seen: &mut self.seen, aheads: &mut self.aheads, slots, kept: None };
        if !longest {
            let end = walker.walk(&mut self.main, main, origin);
            return Some(Found { origin, start: walker.kept.unwrap_or(origin), end });
        }
        let mut end = origin;
        spread(scene, &mut self.main, walker.seen, main, origin..self.bounds.end, false, |at| {
            end = at
        });
        if !walker.slots.is_empty() {
            walker.walk(&mut Live::new(scene, main, origin..end, Some(end)), main, origin);
        }
        Some(Found { origin, start: origin, end })
    }

    /// Fills in the groups of a known match of a regular pattern.
    pub fn groups(nfa: &Nfa, text: &[u8], span: Range<usize>, slots: &mut Slots) {
        let scene = Scene { nfa, text, marks: &[] };
        let mut live = Live::new(scene, nfa.main(), span.clone(), Some(span.end));
        let mut walker =
            Walker { scene, seen: &mut Closure::default(), aheads: &mut [], slots, kept: None };
        walker.walk(&mut live, nfa.main(), span.start);
    }
}

/// The first position in `starts`, its end included, at which `part` matches.
fn first_live(scene: Scene, live: &mut Live, part: &Part, starts: Range<usize>) -> Option<usize> {
    let mut at = starts.start;
    while at <= starts.end {
        if live.at(scene, at)(part.start) {
            return Some(at);
        }
        at = scene.nfa.rules.stepping.ceil(scene.text, at + 1);
    }
    None
}

/// Takes every live way from the start of `bounds`, or with `restart` from everywhere in it, and
/// reports each position at which a match ends.
fn spread(
    scene: Scene,
    live: &mut Live,
    seen: &mut Closure,
    part: &Part,
    bounds: Range<usize>,
    restart: bool,
    mut report: impl FnMut(usize),
) {
    let nfa = scene.nfa;
    let (mut stack, mut next) = (vec![part.start], Vec::new());
    let mut at = bounds.start;
    while at <= bounds.end && !stack.is_empty() {
        let is_live = live.at(scene, at);
        seen.reset(nfa);
        while let Some(id) = stack.pop() {
            match nfa.state(id) {
                _ if !is_live(id) || !seen.reach(id) => {}
                State::Unit { next: target, .. } => next.push(target),
                State::Match => report(at),
                State::Split { first, .. } if nfa.depths[id as usize] > 0 && is_live(first) => {
                    stack.push(first)
                }
                state => stack.extend(free_edges(state).into_iter().flatten()),
            }
        }
        std::mem::swap(&mut stack, &mut next);
        stack.extend(restart.then_some(part.start));
        at = nfa.rules.stepping.ceil(scene.text, at + 1);
    }
}

struct Walker<'a> {
    scene: Scene<'a>,
    seen: &'a mut Closure,
    aheads: &'a mut [Option<Live>],
    slots: &'a mut Slots,
    kept: Option<usize>,
}

impl Walker<'_> {
    /// Takes the live way of highest priority from `at`, and gives its end.
    fn walk(&mut self, live: &mut Live, part: &Part, mut at: usize) -> usize {
        let nfa = self.scene.nfa;
        let (mut stack, mut path) = (Vec::new(), Vec::new());
        let mut state = part.start;
        loop {
            let is_live = live.at(self.scene, at);
            self.seen.reset(nfa);
            stack.clear();
            stack.push((state, 0));
            // Only a loop with an empty body makes this turn back.
            let mut exit = None;
            while let Some((id, depth)) = stack.pop() {
                path.truncate(depth);
                match nfa.state(id) {
                    _ if !is_live(id) || !self.seen.reach(id) => {}
                    State::Unit { next, .. } => {
                        exit = Some(next);
                        break;
                    }
                    State::Match => break,
                    passed => {
                        path.push(id);
                        stack.extend(
                            free_edges(passed)
                                .into_iter()
                                .flatten()
                                .rev()
                                .map(|next| (next, depth + 1)),
                        );
                    }
                }
            }
            path.drain(..).for_each(|id| self.pass(id, at));
            let Some(next) = exit else { return at };
            (state, at) = (next, nfa.rules.stepping.ceil(self.scene.text, at + 1));
        }
    }

    fn pass(&mut self, id: StateId, at: usize) {
        match self.scene.nfa.state(id) {
            State::Save { slot: 0, .. } => self.kept = Some(at),
            State::Save { slot, .. } if !self.slots.is_empty() => {
                self.slots[slot as usize] = Some(at)
            }
            State::Around { part, negated: false, .. } if !self.slots.is_empty() => {
                self.look_around(part as usize, at)
            }
            _ => {}
        }
    }

    /// Fills in the groups of a look-around that holds at `at`.
    fn look_around(&mut self, index: usize, at: usize) {
        let (scene, part) = (self.scene, &self.scene.nfa.parts[index]);
        if let Some(mut live) = self.aheads[index].take() {
            self.walk(&mut live, part, at);
            self.aheads[index] = Some(live);
        } else if part.has_captures {
            let stepping = scene.nfa.rules.stepping;
            let first = stepping.floor(scene.text, at.saturating_sub(part.max_bytes));
            // An atomic group may run past the position, and then it fails.
            let last =
                stepping.ceil(scene.text, at.saturating_add(part.max_bytes).min(scene.text.len()));
            let mut live = Live::new(scene, part, first..last, Some(at));
            if let Some(start) = first_live(scene, &mut live, part, first..at) {
                self.walk(&mut live, part, start);
            }
        }
    }
}
