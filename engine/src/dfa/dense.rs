//! The whole DFA that says whether a text has a match, minimised into one table.
//!
//! Invariant: every stored id is the start of a row.

use super::hopcroft::minimise;
use super::lazy::{DEAD, MATCH, ROW};
use super::{Automaton, Lazy, Mode};

/// The most bytes that the construction may hold.
const MAX_MEMORY: usize = 64 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub states: usize,
    /// NFA states visited.
    pub work: usize,
}

#[derive(Debug)]
pub struct Dense {
    /// A row of `width` cells for each state: one for each class, then the end of the text.
    pub(super) cells: Vec<u32>,
    pub(super) width: usize,
    pub(super) start: u32,
    pub states_before: usize,
}

impl Dense {
    /// The first two rows are sinks.
    pub(super) const FAILED: u32 = 0;

    pub(super) fn matched(&self) -> u32 {
        self.width as u32
    }

    pub fn new(automaton: &Automaton, limits: Limits) -> Option<Self> {
        let (width, stride) = (automaton.alphabet.len() + 1, automaton.alphabet.stride());
        let mut subsets = Lazy::new(Mode::Any, MAX_MEMORY);
        subsets.start(automaton, automaton.nfa.rules.kind_before(&[], 0), false);
        let mut targets = [vec![0; width], vec![1; width]].concat();
        let (mut state, mut states_before) = (0, 0);
        while state < subsets.keys.len() {
            for class in 0..width {
                targets.push(match subsets.next(automaton, (state * stride) as u32, class) {
                    cell if cell & MATCH != 0 => 1,
                    cell if cell & DEAD != 0 => 0,
                    cell => (cell & ROW) / stride as u32 + 2,
                });
                if subsets.clears > 0
                    || subsets.keys.len() > limits.states
                    || subsets.work() > limits.work
                {
                    return None;
                }
            }
            states_before += usize::from(!super::subset::is_dead(&subsets.keys[state]));
            state += 1;
        }

        // A state is labelled by its answer at the end of the text, which joins it to a sink that
        // it cannot escape.
        let labels: Vec<u32> = targets.chunks(width).map(|row| row[width - 1]).collect();
        let blocks = minimise(&targets, width, &labels);
        let mut rows = vec![None; blocks.len()];
        let mut kept = Vec::new();
        for (state, &block) in blocks.iter().enumerate() {
            rows[block as usize].get_or_insert_with(|| {
                kept.push(state);
                ((kept.len() - 1) * width) as u32
            });
        }
        let row_of = |state: u32| rows[blocks[state as usize] as usize].unwrap_or(Self::FAILED);
        let cells = kept
            .iter()
            .flat_map(|state| &targets[state * width..][..width])
            .map(|&target| row_of(target));
        Some(Self {
            cells: cells.collect(),
            width,
            start: row_of(2),
            states_before: states_before + 2,
        })
    }

    /// The states after minimising, the two sinks among them.
    pub fn states(&self) -> usize {
        self.cells.len() / self.width
    }

    pub(super) fn accepts_at_end(&self, row: u32) -> bool {
        self.cells[row as usize + self.width - 1] == self.matched()
    }

    /// Whether a text that starts with units of these classes has a match, as soon as they tell.
    pub fn verdict(&self, mut classes: impl Iterator<Item = usize>) -> Option<bool> {
        let mut row = self.start;
        while row > self.matched() {
            row = self.cells[row as usize + classes.next()?];
        }
        Some(row == self.matched())
    }

    pub fn is_match(&self, automaton: &Automaton, text: &[u8]) -> bool {
        let (mut row, mut at) = (self.start, 0);
        while at < text.len() && row > self.matched() {
            let (class, len) = automaton.class_at(text, at);
            row = self.cells[row as usize + class];
            at += len;
        }
        self.accepts_at_end(row)
    }
}
