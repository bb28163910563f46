//! Works out what each NFA state needs to know of the text behind it.
//!
//! A DFA state forgets the rest. So `\b` or a look-behind elsewhere in a pattern neither multiplies
//! the states of `[^"]*`, nor keeps it from looping on itself.

use std::fmt;

use rustc_hash::FxHashSet;

use crate::automata::nfa::{Nfa, Part, State, StateId};
use crate::captures::GroupSet;
use crate::syntax::Node;
use crate::text::Look;

/// A bit for each look-behind that must be followed, and [`LEFT`]. Look-behinds may share a bit.
pub type Needs = u64;

/// The kind of the unit before.
pub const LEFT: Needs = 1 << 63;

/// A search first reads as many units before its start as a look-behind can see.
const MAX_REACH: usize = 255;
const MAX_LOOK_AROUNDS: usize = 512;
const MAX_SIZE: usize = 50_000;

/// Why a pattern has no tagged DFA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfit {
    Longest,
    Large,
    LongLookBehind,
    EmptyLoop,
}

impl fmt::Display for Unfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Longest => f.write_str("POSIX asks for the longest match"),
            Self::Large => f.write_str("the pattern is too large for a tagged DFA"),
            Self::LongLookBehind => write!(f, "a look-behind can pass {MAX_REACH} characters"),
            Self::EmptyLoop => f.write_str("it has look-around, and a loop that can be empty"),
        }
    }
}

#[derive(Debug)]
pub struct Context {
    needs: Vec<Needs>,
    /// How many units before its start a search must read.
    pub lead_in: usize,
    /// The groups inside look-arounds, which the DFA does not find.
    pub hidden_groups: GroupSet,
}

/// A look-around, with those inside it.
#[derive(Clone, Copy, Default)]
struct Sight {
    /// How many units it can see behind its position.
    reach: usize,
    needs: Needs,
}

pub fn bit_of(part: usize) -> Needs {
    1 << (part % 63)
}

fn looks_left(state: State) -> bool {
    matches!(state, State::Look { look, .. } if !matches!(look, Look::End | Look::BeforeNewline))
}

impl Context {
    /// `nfa` gives the NFA of `node`, if it comes to that.
    pub fn new<'a>(node: &Node, nfa: impl FnOnce() -> &'a Nfa) -> Result<Self, Unfit> {
        let is_cycle = |node: &Node| {
            matches!(node, Node::Repeat(it)
                if it.max.is_none() && !it.ends_when_empty && it.node.nullable())
        };
        if node.size() > MAX_SIZE as u64 {
            return Err(Unfit::Large);
        } else if !node.is_regular() && node.any(&is_cycle) {
            return Err(Unfit::EmptyLoop);
        }
        let nfa = nfa();
        if nfa.parts.len() > MAX_LOOK_AROUNDS {
            return Err(Unfit::Large);
        }
        let mut hidden_groups = GroupSet::NONE;
        for state in &nfa.states[..nfa.main().states.start] {
            if let State::Save { slot, .. } = *state {
                hidden_groups.insert(slot as usize / 2);
            }
        }
        let mut context = Self { needs: vec![0; nfa.states.len()], lead_in: 0, hidden_groups };
        let sources = Sources::new(nfa);
        let states = |test: &dyn Fn(State) -> bool| -> Vec<StateId> {
            (0..nfa.states.len()).map(StateId::new).filter(|&id| test(nfa.state(id))).collect()
        };
        sources.visit(states(&looks_left), 0, |id, _| context.needs[id.index()] |= LEFT);
        for (index, Sight { reach, needs }) in sights(nfa)?.into_iter().enumerate() {
            if !nfa.parts[index].behind {
                continue;
            }
            let asks =
                |state| matches!(state, State::Around { part, .. } if part as usize == index);
            sources.visit(states(&asks), reach, |id, distance| {
                // From its full reach away, it has seen no unit yet.
                context.needs[id.index()] |= if distance < reach { needs } else { needs & LEFT };
                if id == nfa.start() {
                    context.lead_in = context.lead_in.max(reach - distance);
                }
            });
        }
        Ok(context)
    }

    #[inline]
    pub fn needs(&self, state: StateId) -> Needs {
        self.needs[state.index()]
    }
}

fn sights(nfa: &Nfa) -> Result<Vec<Sight>, Unfit> {
    let mut sights: Vec<Sight> = Vec::new();
    for (index, part) in nfa.parts[..nfa.parts.len() - 1].iter().enumerate() {
        let mut sight = Sight::default();
        for &state in &nfa.states[part.states.clone()] {
            if let State::Around { part, .. } = state {
                sight.reach = sight.reach.max(sights[part as usize].reach);
                sight.needs |= sights[part as usize].needs;
            } else if looks_left(state) {
                sight.needs |= LEFT;
            }
        }
        if part.behind {
            sight.reach += most_units(nfa, part);
            sight.needs |= bit_of(index);
        }
        if sight.reach > MAX_REACH {
            return Err(Unfit::LongLookBehind);
        }
        sights.push(sight);
    }
    Ok(sights)
}

/// The most units that a part consumes, counted no further than past [`MAX_REACH`].
fn most_units(nfa: &Nfa, part: &Part) -> usize {
    let (mut stack, mut later) = (vec![part.start], Vec::new());
    for units in 0..=MAX_REACH {
        let mut seen = FxHashSet::default();
        while let Some(id) = stack.pop() {
            match nfa.state(id) {
                _ if !seen.insert(id) => {}
                State::Unit { next, .. } => later.push(next),
                state => stack.extend(state.epsilon_edges()),
            }
        }
        if later.is_empty() {
            return units;
        }
        std::mem::swap(&mut stack, &mut later);
    }
    MAX_REACH + 1
}

/// The NFA's edges as target and source, sorted. A look-ahead's state leads into its body too.
struct Sources<'a> {
    nfa: &'a Nfa,
    edges: Vec<(StateId, StateId)>,
}

impl<'a> Sources<'a> {
    fn new(nfa: &'a Nfa) -> Self {
        let mut edges = Vec::new();
        for (index, &state) in nfa.states.iter().enumerate() {
            let other = match state {
                State::Unit { next, .. } => Some(next),
                State::Around { part, .. } => {
                    Some(&nfa.parts[part as usize]).filter(|it| !it.behind).map(|it| it.start)
                }
                _ => None,
            };
            edges.extend(state.epsilon_edges().chain(other).map(|to| (to, StateId::new(index))));
        }
        edges.sort_unstable();
        Self { nfa, edges }
    }

    /// Visits each state that is at most `most` units before one of `stack`, with its distance.
    fn visit(&self, mut stack: Vec<StateId>, most: usize, mut visit: impl FnMut(StateId, usize)) {
        let (mut seen, mut earlier) = (FxHashSet::default(), Vec::new());
        for distance in 0..=most {
            while let Some(id) = stack.pop() {
                if !seen.insert(id) {
                    continue;
                }
                visit(id, distance);
                let first = self.edges.partition_point(|edge| edge.0 < id);
                for &(_, source) in self.edges[first..].iter().take_while(|edge| edge.0 == id) {
                    match self.nfa.state(source) {
                        State::Unit { .. } => earlier.push(source),
                        _ => stack.push(source),
                    }
                }
            }
            std::mem::swap(&mut stack, &mut earlier);
        }
    }
}
