//! A DFA whose states are built as the text needs them, in a cache of bounded size.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::subset::{self, MATCHED};
use super::{Automaton, Mode};
use crate::nfa::Closure;
use crate::text::{Kind, Stepping, Unit};

/// A cell is the start of a row and these tags, so the common step tests one bound.
pub(super) const UNKNOWN: u32 = 1 << 31;
pub(super) const DEAD: u32 = 1 << 30;
pub(super) const MATCH: u32 = 1 << 29;
pub(super) const ROW: u32 = MATCH - 1;

/// What a state costs beyond its row and its key.
const STATE_OVERHEAD: usize = 64;
/// Building a state takes as long as simulating this many bytes.
const BYTES_PER_STATE: usize = 24;
/// States that a cache may build before it has to earn them.
const FREE_STATES: usize = 600;

/// The cache builds states faster than it reuses them.
#[derive(Debug)]
pub struct Thrashing;

#[derive(Debug)]
pub struct Lazy {
    mode: Mode,
    capacity: usize,
    pub(super) cells: Vec<u32>,
    pub(super) keys: Vec<Arc<[u32]>>,
    ids: FxHashMap<Arc<[u32]>, u32>,
    starts: Vec<(Kind, bool, u32)>,
    key_bytes: usize,
    seen: Closure,
    key: Vec<u32>,
    forgiven: (usize, usize),
    /// Bytes scanned, states built and times emptied, ever.
    pub scanned: usize,
    pub built: usize,
    pub clears: usize,
}

/// A character of two or three bytes and its length, where any tails make its first byte valid.
#[inline(always)]
fn decode_short(text: &[u8]) -> Option<(Unit, usize)> {
    let bits = |byte: u8| Unit::from(byte & 0x3F);
    match *text {
        [lead @ 0xC2..=0xDF, tail @ 0x80..=0xBF, ..] => Some((bits(lead) << 6 | bits(tail), 2)),
        [lead @ (0xE1..=0xEC | 0xEE | 0xEF), a @ 0x80..=0xBF, b @ 0x80..=0xBF, ..] => {
            Some((bits(lead & 0x0F) << 12 | bits(a) << 6 | bits(b), 3))
        }
        _ => None,
    }
}

impl Lazy {
    pub fn new(mode: Mode, capacity: usize) -> Self {
        Self {
            mode,
            capacity: capacity.min(ROW as usize),
            cells: Vec::new(),
            keys: Vec::new(),
            ids: FxHashMap::default(),
            starts: Vec::new(),
            key_bytes: 0,
            seen: Closure::default(),
            key: Vec::new(),
            forgiven: (0, 0),
            scanned: 0,
            built: 0,
            clears: 0,
        }
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.cells[..]) + self.key_bytes + self.seen.memory()
    }

    /// Bytes scanned and NFA states visited, ever.
    pub fn work(&self) -> usize {
        self.scanned + self.seen.work
    }

    /// Whether the states built so far have paid for themselves.
    fn is_thrashing(&self, automaton: &Automaton) -> bool {
        // The larger the NFA, the slower the simulation that would take over.
        let free = FREE_STATES + automaton.nfa.states.len() / 4;
        self.built - self.forgiven.0 > free + (self.scanned - self.forgiven.1) / BYTES_PER_STATE
    }

    /// Starts that reckoning afresh, for another try.
    pub fn forgive(&mut self) {
        self.forgiven = (self.built, self.scanned);
    }

    /// The cell for the state in `self.key`. It may empty the cache.
    fn intern(&mut self, automaton: &Automaton) -> u32 {
        if let Some(&cell) = self.ids.get(&self.key[..]) {
            return cell;
        }
        // Growing a vector can double it, so half the capacity is held back.
        if 2 * size_of_val(&self.cells[..]) + self.key_bytes > self.capacity {
            // A long quiet stretch must not pay for thrashing that comes after it.
            self.forgiven.1 = self
                .forgiven
                .1
                .max(self.scanned.saturating_sub(BYTES_PER_STATE * (self.built - self.forgiven.0)));
            self.cells.clear();
            self.keys.clear();
            self.ids.clear();
            self.starts.clear();
            self.key_bytes = 0;
            self.clears += 1;
        }
        let dead = if subset::is_dead(&self.key) { DEAD } else { 0 };
        let cell =
            self.cells.len() as u32 | dead | if self.key[0] & MATCHED != 0 { MATCH } else { 0 };
        let key: Arc<[u32]> = self.key[..].into();
        self.key_bytes += size_of_val(&key[..]) + STATE_OVERHEAD;
        self.cells.resize(self.cells.len() + automaton.alphabet.stride(), UNKNOWN);
        self.keys.push(key.clone());
        self.ids.insert(key, cell);
        self.built += 1;
        cell
    }

    #[inline]
    pub(super) fn start(&mut self, automaton: &Automaton, before: Kind, anchored: bool) -> u32 {
        if let Some(start) =
            self.starts.iter().find(|start| (start.0, start.1) == (before, anchored))
        {
            return start.2;
        }
        subset::start(automaton, before, anchored, &mut self.key);
        let cell = self.intern(automaton);
        self.starts.push((before, anchored, cell));
        cell
    }

    #[inline]
    pub(super) fn next(&mut self, automaton: &Automaton, row: u32, class: usize) -> u32 {
        match self.cells[row as usize + class] {
            UNKNOWN => self.build(automaton, row, class),
            cell => cell,
        }
    }

    #[cold]
    fn build(&mut self, automaton: &Automaton, row: u32, class: usize) -> u32 {
        let from = &self.keys[row as usize / automaton.alphabet.stride()];
        subset::step(automaton, self.mode, &mut self.seen, from, class, &mut self.key);
        let clears = self.clears;
        let cell = self.intern(automaton);
        if clears == self.clears {
            self.cells[row as usize + class] = cell;
        }
        cell
    }

    /// Where the match that the mode asks for ends. With `may_give_up`, a thrashing cache stops.
    pub fn forward(
        &mut self,
        automaton: &Automaton,
        text: &[u8],
        bounds: Range<usize>,
        anchored: bool,
        may_give_up: bool,
    ) -> Result<Option<usize>, Thrashing> {
        let mut row =
            self.start(automaton, automaton.nfa.rules.kind_before(text, bounds.start), anchored);
        let columns = &*automaton.alphabet.columns;
        let within = &text[..bounds.end];
        let (mut at, mut counted) = (bounds.start, bounds.start);
        let mut end = None;
        let steps_over_chars = automaton.nfa.rules.stepping == Stepping::Chars;
        loop {
            let cells = &self.cells[..];
            while let Some(&byte) = within.get(at) {
                let mut cell = cells[(row + columns[usize::from(byte)]) as usize];
                if cell < MATCH {
                    (row, at) = (cell, at + 1);
                    continue;
                }
                let mut len = 1;
                if steps_over_chars && let Some(short) = decode_short(&within[at..]) {
                    cell = cells[row as usize + automaton.alphabet.pages().class_of(short.0)];
                    len = short.1;
                }
                if cell >= DEAD {
                    break;
                }
                end = if cell >= MATCH { Some(at) } else { end };
                (row, at) = (cell & ROW, at + len);
            }
            self.scanned += at - std::mem::replace(&mut counted, at);
            let (class, len) = if at < text.len() {
                automaton.class_at(text, at)
            } else {
                (automaton.alphabet.len(), 0)
            };
            let cell = self.next(automaton, row, class);
            if cell & MATCH != 0 {
                end = Some(at);
            }
            if cell & DEAD != 0 || at >= bounds.end {
                return Ok(end);
            }
            if may_give_up && self.is_thrashing(automaton) {
                return Err(Thrashing);
            }
            (row, at) = (cell & ROW, at + len);
        }
    }

    /// Where the longest match that ends at the end of `bounds` starts.
    pub fn backward(
        &mut self,
        automaton: &Automaton,
        text: &[u8],
        bounds: Range<usize>,
    ) -> Option<usize> {
        let rules = &automaton.nfa.rules;
        let mut row = self.start(automaton, rules.kind_after(text, bounds.end), true);
        let mut at = bounds.end;
        let mut start = None;
        let columns = &*automaton.alphabet.columns;
        loop {
            let cells = &self.cells[..];
            for &byte in text[bounds.start.min(at)..at].iter().rev() {
                let cell = cells[(row + columns[usize::from(byte)]) as usize];
                if cell >= DEAD {
                    break;
                }
                start = if cell >= MATCH { Some(at) } else { start };
                (row, at) = (cell & ROW, at - 1);
            }
            let previous = if at == 0 { 0 } else { rules.stepping.previous(text, at) };
            let class = if at == 0 {
                automaton.alphabet.len()
            } else {
                automaton.class_at(text, previous).0
            };
            let cell = self.next(automaton, row, class);
            if cell & MATCH != 0 {
                start = Some(at);
            }
            if cell & DEAD != 0 || at <= bounds.start {
                self.scanned += bounds.end - at;
                return start;
            }
            (row, at) = (cell & ROW, previous);
        }
    }
}
