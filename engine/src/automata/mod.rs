//! Finite automata: the NFA, and the matchers that run it or are built from it.

mod alphabet;
mod anchored;
mod bitnfa;
mod byte_table;
mod dense;
pub mod hopcroft;
mod keys;
mod lanes;
mod lazy;
mod lazy_table;
pub mod nfa;
mod shuffle;
pub mod subset;
mod table;

pub use alphabet::Alphabet;
pub use bitnfa::{BitCache, BitNfa};
pub use byte_table::{ByteTable, MAX_STATES as SMALL_TABLE_STATES};
pub use dense::{Dense, Limits};
pub use lanes::Lines;
pub use lazy::Lazy;
pub use lazy_table::LazyTable;
pub use subset::Mode;

use crate::text::{MIXED_RUN, Stepping, decode_mixed, decode_short};
use nfa::Nfa;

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

    /// The same, or at the end of the text its column.
    #[inline]
    pub fn class_after(&self, text: &[u8], at: usize) -> (usize, usize) {
        if at < text.len() { self.class_at(text, at) } else { (self.alphabet.len(), 0) }
    }

    /// The same for the unit that ends at `at`.
    #[inline]
    pub fn class_before(&self, text: &[u8], at: usize) -> (usize, usize) {
        let Some(&byte) = text[..at].last() else { return (self.alphabet.len(), 0) };
        match self.alphabet.columns[usize::from(byte)] as usize {
            column if column < self.alphabet.len() => (column, 1),
            _ => self.decode_before(text, at),
        }
    }

    fn decode_before(&self, text: &[u8], at: usize) -> (usize, usize) {
        let of_length = |len: usize| {
            self.short_class(&text[at.checked_sub(len)?..at]).filter(|short| short.1 == len)
        };
        of_length(2)
            .or_else(|| of_length(3))
            .unwrap_or_else(|| self.class_at(text, self.nfa.rules.stepping.previous(text, at)))
    }

    /// The class and length of the character of two or three bytes that `text` starts with, if
    /// such a character is a unit.
    #[inline(always)]
    fn short_class(&self, text: &[u8]) -> Option<(usize, usize)> {
        let (unit, len) =
            decode_short(text).filter(|_| self.nfa.rules.stepping == Stepping::Chars)?;
        Some((self.alphabet.pages().class_of(unit), len))
    }

    /// Steps a DFA on from a character beyond ASCII, until the text is ASCII again or `step` gives
    /// no row for a class. Gives the row and the position that it reached.
    #[inline(always)]
    fn walk_mixed<R: Copy>(
        &self,
        text: &[u8],
        mut at: usize,
        mut row: R,
        step: impl Fn(R, usize) -> Option<R>,
    ) -> (R, usize) {
        if self.nfa.rules.stepping != Stepping::Chars || text.get(at).is_none_or(u8::is_ascii) {
            return (row, at);
        }
        let (pages, mut ascii_run) = (self.alphabet.pages(), 0);
        while ascii_run < MIXED_RUN
            && let Some((unit, len)) = decode_mixed(&text[at..])
            && let Some(next) = step(row, pages.class_of(unit))
        {
            (row, at) = (next, at + len);
            ascii_run = (ascii_run + 1) * usize::from(len == 1);
        }
        (row, at)
    }
}
