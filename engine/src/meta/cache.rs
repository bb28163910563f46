//! What a thread changes as it searches.

use std::ops::Range;

use super::backoff::Backoff;
use super::pattern::Settings;
use crate::automata::nfa::Closure;
use crate::automata::{BitCache, Lazy, LazyTable, Mode};
use crate::bitstream::Interpreter;
use crate::captures::tagged::TaggedDfa;
use crate::captures::{GroupSet, Stacks};
use crate::text::{Bits, Gathered, LineSet};

/// The most prefilters that are tried for one pattern.
pub const PREFILTERS: usize = 3;

/// The lazy DFAs that find spans.
#[derive(Clone, Copy, Debug)]
pub enum Dfa {
    First,
    Longest,
    Backward,
    /// Backwards through what stands before an inner literal, and through what that can begin with.
    Before,
    Beginnings,
    /// The same for a factor.
    BeforeFactor,
    FactorBeginnings,
}

impl Dfa {
    #[cold]
    fn build(self, settings: &Settings) -> Box<Lazy> {
        let mode = match self {
            Self::First => Mode::First,
            Self::Longest => Mode::Longest,
            _ => Mode::Backward,
        };
        Box::new(Lazy::new(mode, settings.options.cache_size))
    }
}

/// Buffers that any program may use.
#[derive(Debug, Default)]
pub struct Workspace {
    pub interpreter: Interpreter,
    pub stacks: Stacks,
    pub seen: Closure,
    pub counters: Counters,
    pub line_sets: FreeList<LineSet>,
    pub gathered: FreeList<Gathered>,
    pub lines: FreeList<Vec<Range<usize>>>,
    pub starts: Bits,
}

/// Lends buffers, so that nested searches neither share nor allocate them.
#[derive(Debug, Default)]
pub struct FreeList<T>(Vec<T>);

impl<T: Default> FreeList<T> {
    pub fn take(&mut self) -> T {
        self.0.pop().unwrap_or_default()
    }

    pub fn give(&mut self, item: T) {
        self.0.push(item);
    }
}

/// The bytes that each engine has read, and a few events.
#[derive(Clone, Debug, Default)]
pub struct Counters {
    pub prefilter: usize,
    pub streams: usize,
    pub table: usize,
    pub lazy: usize,
    pub bits: usize,
    pub reference: usize,
    pub walks: usize,
    pub candidates: usize,
    pub lazy_states: usize,
    pub handovers: usize,
    pub linear_walks: usize,
    pub dropped_programs: usize,
    /// About how many cycles the automata and the backtracker have taken.
    pub work: usize,
}

impl Workspace {
    /// About how many cycles all engines but the prefilters have taken.
    pub fn work(&self) -> usize {
        self.interpreter.work + self.counters.work
    }
}

/// What a thread keeps for one program.
#[derive(Debug, Default)]
pub struct Cache {
    lazy: [Option<Box<Lazy>>; 7],
    pub(super) lazy_table: Option<Box<LazyTable>>,
    pub(super) bits: BitCache,
    /// The prefilter in use, and what 4 KiB last cost with each. One that is untried costs nothing.
    pub(super) prefilter: usize,
    pub(super) prefilter_costs: [u32; PREFILTERS],
    pub(super) prefilter_backoff: Backoff,
    pub(super) streams_backoff: Backoff,
    /// Suspends the looser pattern that selects the lines to confirm.
    pub(super) looser_backoff: Backoff,
    /// Without groups, and with them.
    tagged: [TaggedDfa; 2],
    /// The last text had a match at its start.
    pub(super) matched_at_head: bool,
    /// Suspends the search of short texts from point to point, which has lately lost this often.
    pub(super) points_backoff: Backoff,
    pub(super) points_lost: u8,
    pub(super) lazy_backoff: Backoff,
    /// Bytes that the automata have been given in blocks.
    pub(super) block_bytes: usize,
    /// The tiny blocks and the candidate lines that there have been.
    pub(super) tiny_blocks: usize,
    pub(super) candidates: usize,
    /// The cycles that 64 bytes last took without a prefilter, and on the fallback chain.
    pub(super) unfiltered_cost: Option<usize>,
    pub(super) chain_cost: Option<usize>,
}

impl Cache {
    #[inline]
    pub fn tagged(&mut self, wanted: GroupSet) -> &mut TaggedDfa {
        &mut self.tagged[usize::from(wanted != GroupSet::NONE)]
    }

    #[inline]
    pub fn lazy(&mut self, dfa: Dfa, settings: &Settings) -> &mut Lazy {
        self.lazy[dfa as usize].get_or_insert_with(|| dfa.build(settings))
    }

    /// Takes whether going from point to point has settled a short text, and suspends that if it
    /// often has not.
    #[inline]
    pub(super) fn record_points(&mut self, won: bool) {
        const LOSS: u8 = 6;
        const MOST_LOST: u8 = 64;
        self.points_lost =
            if won { self.points_lost.saturating_sub(1) } else { self.points_lost + LOSS };
        if self.points_lost == 0 {
            self.points_backoff.record(true);
        } else if self.points_lost > MOST_LOST {
            self.points_lost = MOST_LOST / 2;
            self.points_backoff.record(false);
        }
    }

    pub fn memory(&self) -> usize {
        size_of::<Self>()
            + self.bits.memory()
            + self.tagged.iter().map(TaggedDfa::memory).sum::<usize>()
            + self.lazy_table.as_ref().map_or(0, |lazy| lazy.memory())
            + self.lazy.iter().flatten().map(|lazy| lazy.memory()).sum::<usize>()
    }
}
