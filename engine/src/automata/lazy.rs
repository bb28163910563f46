//! The lazy DFA that finds where matches end and start. Its states are built as the text needs
//! them, in a cache of bounded size.

use std::ops::Range;

use super::keys::Keys;
use super::nfa::Closure;
use super::subset::{self, MATCHED, RESTARTS};
use super::{Automaton, Mode};

/// The start of a state's row, with tags in the high bits so that the common step tests one bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LazyStateId(u32);

impl LazyStateId {
    /// A transition that has not been computed.
    const UNKNOWN: Self = Self(1 << 31);
    const DEAD: u32 = 1 << 30;
    const MATCH: u32 = 1 << 29;
    const MAX_ROW: u32 = Self::MATCH - 1;

    #[inline(always)]
    pub fn row(self) -> usize {
        (self.0 & Self::MAX_ROW) as usize
    }

    #[inline(always)]
    fn is_tagged(self) -> bool {
        self.0 >= Self::MATCH
    }

    #[inline(always)]
    pub fn is_match(self) -> bool {
        self.0 & Self::MATCH != 0
    }

    #[inline(always)]
    pub fn is_dead_or_unknown(self) -> bool {
        self.0 >= Self::DEAD
    }
}

#[derive(Debug)]
pub struct Lazy {
    mode: Mode,
    capacity: usize,
    cells: Vec<LazyStateId>,
    keys: Keys,
    /// The start states, unanchored and anchored, by the class of the unit before.
    starts: Vec<[LazyStateId; 2]>,
    seen: Closure,
    key: Vec<u32>,
    /// Bytes scanned and times emptied, ever.
    scanned: usize,
    clears: usize,
}

impl Lazy {
    pub fn new(mode: Mode, capacity: usize) -> Self {
        Self {
            mode,
            capacity: capacity.min(LazyStateId::MAX_ROW as usize),
            cells: Vec::new(),
            keys: Keys::default(),
            starts: Vec::new(),
            seen: Closure::default(),
            key: Vec::new(),
            scanned: 0,
            clears: 0,
        }
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.cells[..]) + self.keys.memory() + self.seen.memory()
    }

    /// Bytes scanned and NFA states visited, ever.
    #[inline]
    pub fn work(&self) -> usize {
        self.scanned + self.seen.work
    }

    /// Whether its states have ever outgrown the cache.
    #[inline]
    pub fn has_overflowed(&self) -> bool {
        self.clears > 0
    }

    /// The id of the state in `self.key`. It may empty the cache.
    fn intern(&mut self, automaton: &Automaton) -> LazyStateId {
        let stride = automaton.alphabet.stride();
        let number = self.keys.find(&self.key).unwrap_or_else(|| {
            // Growing a vector can double it, so half the capacity is held back.
            if 2 * (size_of_val(&self.cells[..]) + self.keys.memory()) > self.capacity {
                self.cells.clear();
                self.keys.clear();
                self.starts.clear();
                self.clears += 1;
            }
            self.cells.resize(self.cells.len() + stride, LazyStateId::UNKNOWN);
            self.keys.add(&self.key)
        });
        let dead = if subset::is_dead(&self.key) { LazyStateId::DEAD } else { 0 };
        let matched = if self.key[0] & MATCHED != 0 { LazyStateId::MATCH } else { 0 };
        LazyStateId((number * stride) as u32 | dead | matched)
    }

    #[inline]
    fn next(&mut self, automaton: &Automaton, row: usize, class: usize) -> LazyStateId {
        match self.cells[row + class] {
            LazyStateId::UNKNOWN => self.build(automaton, row, class),
            cell => cell,
        }
    }

    #[cold]
    fn build(&mut self, automaton: &Automaton, row: usize, class: usize) -> LazyStateId {
        let from = self.keys.get(row / automaton.alphabet.stride());
        subset::step(automaton, self.mode, &mut self.seen, from, class, &mut self.key);
        let clears = self.clears;
        let cell = self.intern(automaton);
        if clears == self.clears {
            self.cells[row + class] = cell;
        }
        cell
    }

    /// Where the match from the start of `bounds` ends.
    #[inline(always)]
    pub fn anchored_end(
        &mut self,
        automaton: &Automaton,
        text: &[u8],
        bounds: Range<usize>,
    ) -> Option<usize> {
        let state = self.start(automaton, || automaton.class_before(text, bounds.start).0, true);
        self.finish::<false>(automaton, text, bounds, state, None)
    }

    /// Whether a match starts at `start`.
    #[inline(always)]
    pub fn starts_at(&mut self, automaton: &Automaton, text: &[u8], start: usize) -> bool {
        let state = self.start(automaton, || automaton.class_before(text, start).0, true);
        self.finish::<true>(automaton, text, start..text.len(), state, None).is_some()
    }

    /// Where the first of the matches ends that start in `starts`, and end by `end`.
    pub fn first_end(
        &mut self,
        automaton: &Automaton,
        text: &[u8],
        starts: Range<usize>,
        end: usize,
    ) -> Option<usize> {
        let mut at = starts.start;
        let mut state = self.start(automaton, || automaton.class_before(text, at).0, false);
        let columns = &*automaton.alphabet.columns;
        let within = &text[..starts.end.min(end)];
        let mut found = None;
        while at < within.len() && !state.is_tagged() {
            let cells = &self.cells[..];
            let mut row = state.row();
            while let Some(&byte) = within.get(at) {
                let next = cells[columns[usize::from(byte)] as usize..][row];
                if next.is_tagged() {
                    break;
                }
                (row, at) = (next.0 as usize, at + 1);
            }
            (row, at) = automaton.walk_mixed(within, at, row, |row, class| {
                let next = cells[class..][row];
                (!next.is_tagged()).then_some(next.0 as usize)
            });
            state = LazyStateId(row as u32);
            if at < within.len() {
                let (class, len) = automaton.class_at(text, at);
                state = self.next(automaton, row, class);
                found = state.is_match().then_some(at);
                at += len;
            }
        }
        self.scanned += at - starts.start;
        if at >= starts.end && !state.is_tagged() {
            state = self.without_restarts(automaton, state);
        }
        if state.is_dead_or_unknown() {
            return found;
        }
        self.finish::<false>(automaton, text, at..end, state, found)
    }

    /// The same state, from which no further match may start.
    fn without_restarts(&mut self, automaton: &Automaton, state: LazyStateId) -> LazyStateId {
        self.key.clear();
        self.key.extend_from_slice(self.keys.get(state.row() / automaton.alphabet.stride()));
        self.key[0] &= !RESTARTS;
        self.intern(automaton)
    }

    /// Reads on from a state until nothing more can match, and gives the last end. With `EARLIEST`,
    /// it stops at the first.
    #[inline(always)]
    fn finish<const EARLIEST: bool>(
        &mut self,
        automaton: &Automaton,
        text: &[u8],
        bounds: Range<usize>,
        mut state: LazyStateId,
        mut found: Option<usize>,
    ) -> Option<usize> {
        let columns = &*automaton.alphabet.columns;
        let within = &text[..bounds.end];
        let mut at = bounds.start;
        'reading: loop {
            let cells = &self.cells[..];
            while let Some(&byte) = within.get(at) {
                let row = state.row();
                let step = |byte: u8| cells[columns[usize::from(byte)] as usize..][row];
                let (mut next, mut len) = (step(byte), 1);
                if next == state {
                    // While a state loops on itself, no step waits for the one before.
                    at += within[at + 1..].iter().take_while(|&&byte| step(byte) == state).count();
                } else if next.is_dead_or_unknown() {
                    if next == LazyStateId::UNKNOWN {
                        let Some(short) = automaton.short_class(&within[at..]) else { break };
                        (next, len) = (cells[row + short.0], short.1);
                    }
                    if next == LazyStateId::UNKNOWN {
                        break;
                    } else if next.is_dead_or_unknown() {
                        found = if next.is_match() { Some(at) } else { found };
                        break 'reading;
                    }
                }
                found = if next.is_match() { Some(at) } else { found };
                if EARLIEST && next.is_match() {
                    break 'reading;
                }
                (state, at) = (next, at + len);
            }
            let (class, len) = automaton.class_after(text, at);
            state = self.next(automaton, state.row(), class);
            found = if state.is_match() { Some(at) } else { found };
            if state.is_dead_or_unknown() || at >= bounds.end || (EARLIEST && state.is_match()) {
                break;
            }
            at += len;
        }
        self.scanned += at - bounds.start;
        found
    }

    /// Where the longest match that ends at the end of `bounds` starts.
    pub fn backward(
        &mut self,
        automaton: &Automaton,
        text: &[u8],
        bounds: Range<usize>,
    ) -> Option<usize> {
        self.go_back::<false>(automaton, text, bounds)
    }

    /// Whether a match ends at the end of the text.
    #[inline(always)]
    pub fn ends_at(&mut self, automaton: &Automaton, text: &[u8]) -> bool {
        self.go_back::<true>(automaton, text, 0..text.len()).is_some()
    }

    #[inline(always)]
    fn go_back<const EARLIEST: bool>(
        &mut self,
        automaton: &Automaton,
        text: &[u8],
        bounds: Range<usize>,
    ) -> Option<usize> {
        let mut at = bounds.end;
        let mut state = self.start(automaton, || automaton.class_after(text, at).0, true);
        let columns = &*automaton.alphabet.columns;
        let mut found = None;
        loop {
            let cells = &self.cells[..];
            let mut rest = &text[bounds.start..at];
            while let [earlier @ .., byte] = rest {
                let row = state.row();
                let step = |byte: u8| cells[columns[usize::from(byte)] as usize..][row];
                let next = step(*byte);
                let mut left = earlier.len();
                if next == state {
                    left -= earlier.iter().rev().take_while(|&&byte| step(byte) == state).count();
                } else if next.is_dead_or_unknown() || (EARLIEST && next.is_match()) {
                    break;
                }
                found = if next.is_match() { Some(bounds.start + left + 1) } else { found };
                (state, rest) = (next, &earlier[..left]);
            }
            at = bounds.start + rest.len();
            let (class, len) = automaton.class_before(text, at);
            state = self.next(automaton, state.row(), class);
            found = if state.is_match() { Some(at) } else { found };
            if state.is_dead_or_unknown() || at <= bounds.start || (EARLIEST && state.is_match()) {
                self.scanned += bounds.end - at;
                return found;
            }
            at -= len;
        }
    }

    /// The state in which a search starts, given the class of the unit that it leaves behind.
    #[inline(always)]
    fn start(
        &mut self,
        automaton: &Automaton,
        class: impl FnOnce() -> usize,
        anchored: bool,
    ) -> LazyStateId {
        let class = if automaton.nfa.rules.has_assertions() { class() } else { 0 };
        match self.starts.get(class).map(|ids| ids[usize::from(anchored)]) {
            None | Some(LazyStateId::UNKNOWN) => self.build_start(automaton, class, anchored),
            Some(id) => id,
        }
    }

    #[cold]
    fn build_start(&mut self, automaton: &Automaton, class: usize, anchored: bool) -> LazyStateId {
        let edge = automaton.nfa.rules.kind_before(&[], 0);
        let kind = automaton.alphabet.samples.get(class).map_or(edge, |sample| sample.1);
        subset::start(automaton, kind, anchored, &mut self.key);
        let id = self.intern(automaton);
        self.starts.resize(automaton.alphabet.stride(), [LazyStateId::UNKNOWN; 2]);
        self.starts[class][usize::from(anchored)] = id;
        id
    }
}
