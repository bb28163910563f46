//! What a thread changes as it searches.

use std::ops::Range;

use super::backoff::Backoff;
use super::filter::FILTERS;
use crate::bitnfa::BitCache;
use crate::dfa::{Lazy, Mode};
use crate::nfa::Closure;
use crate::spans::Stacks;
use crate::streams::Machine;
use crate::text::{Bits, Gathered, Selection};

/// Buffers that any program may use.
#[derive(Debug, Default)]
pub struct Workspace {
    pub machine: Machine,
    pub stacks: Stacks,
    pub seen: Closure,
    pub counters: Counters,
    pub selections: Pool<Selection>,
    pub gathered: Pool<Gathered>,
    pub lines: Pool<Vec<Range<usize>>>,
    pub starts: Bits,
}

/// Lends buffers, so that nested searches neither share nor allocate them.
#[derive(Debug, Default)]
pub struct Pool<T>(Vec<T>);

impl<T: Default> Pool<T> {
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
    pub filter: usize,
    pub streams: usize,
    pub table: usize,
    pub lazy: usize,
    pub bits: usize,
    pub reference: usize,
    pub candidates: usize,
    pub lazy_states: usize,
    pub handovers: usize,
    pub linear_walks: usize,
    /// About how many cycles the automata and the backtracker have taken.
    pub work: usize,
}

impl Workspace {
    /// About how many cycles all engines but the filters have taken.
    pub fn work(&self) -> usize {
        self.machine.work + self.counters.work
    }
}

/// What a thread keeps for one program.
#[derive(Debug, Default)]
pub struct Cache {
    lazy: [Option<Box<Lazy>>; 4],
    pub(super) bits: BitCache,
    /// The filter in use, and what 4 KiB last cost with each. One that is untried costs nothing.
    pub(super) filter: usize,
    pub(super) filter_costs: [u32; FILTERS],
    pub(super) filter_backoff: Backoff,
    pub(super) streams_backoff: Backoff,
    pub(super) lazy_backoff: Backoff,
    /// Bytes that the automata have been given in blocks.
    pub(super) block_bytes: usize,
    /// The cycles that 64 bytes last took without a filter, and on the automata.
    pub(super) unfiltered_cost: Option<usize>,
    pub(super) ladder_cost: Option<usize>,
}

impl Cache {
    pub fn lazy(&mut self, mode: Mode, capacity: usize) -> &mut Lazy {
        self.lazy[mode as usize].get_or_insert_with(|| Lazy::new(mode, capacity).into())
    }

    pub fn memory(&self) -> usize {
        size_of::<Self>()
            + self.bits.memory()
            + self.lazy.iter().flatten().map(|lazy| lazy.memory()).sum::<usize>()
    }
}
