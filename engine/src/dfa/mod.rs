//! Deterministic automata: byte classes, subset construction, the lazy cache and the minimised table.

mod alphabet;
mod dense;
pub mod hopcroft;
mod lanes;
mod lazy;
pub mod subset;

pub use alphabet::Alphabet;
pub use dense::{Dense, Limits};
pub use lanes::Lanes;
pub use lazy::Lazy;
pub use subset::Mode;

use crate::nfa::Nfa;

/// An NFA with the classes that its tables are indexed by.
#[derive(Debug)]
pub struct Automaton {
    pub nfa: Nfa,
    pub alphabet: Alphabet,
}

impl Automaton {
    pub fn new(nfa: Nfa) -> Self {
        let alphabet = Alphabet::new(nfa.sets.iter().map(|set| &**set), &nfa.rules);
        Self { nfa, alphabet }
    }

    /// The class of the unit at `at`, and its length.
    #[inline]
    pub fn class_at(&self, text: &[u8], at: usize) -> (usize, usize) {
        self.alphabet.class_at(&self.nfa.rules, text, at)
    }
}
