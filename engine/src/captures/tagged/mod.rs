//! A lazy tagged DFA: finds a match and its groups in one pass, look-around and atomic groups
//! included, at one table lookup a byte.

mod conditions;
mod context;
mod determinize;
mod history;
mod search;
mod table;
#[cfg(test)]
mod tests;

pub use context::{Context, Unfit};

use std::ops::Range;

use super::{Found, GroupSet, Slots};
use crate::automata::Automaton;
use crate::simd::Isa;
use search::{Halt, Search};
use table::Table;

/// The most credit that is saved up, and the debt after the first overflow. Each doubles that.
const MAX_CREDIT: isize = 1 << 22;
const OVERFLOW_DEBT: isize = 1 << 20;
/// What must be earned before anything is built, beside a share for the NFA.
const FIRST_CREDIT: isize = 4096;
const EMPTY_TABLE_COST: isize = 1024;
/// Keeps rows and actions within the bits that a cell has for them.
const MAX_MEMORY: usize = 1 << 30;

/// The search was not finished, and another engine must do it.
#[derive(Debug)]
pub struct GaveUp;

pub struct Request<'a> {
    pub automaton: &'a Automaton,
    pub context: &'a Context,
    pub isa: Isa,
    pub max_memory: usize,
    pub wanted: GroupSet,
    pub text: &'a [u8],
    /// Not empty, and its start is that of a unit.
    pub starts: Range<usize>,
}

/// One thread's table for one pattern.
///
/// Building it is paid for with credit, which searching earns: a step of building for each byte. So
/// a pattern that is seldom used builds nothing, and one whose states never repeat builds ever less.
#[derive(Debug, Default)]
pub struct TaggedDfa {
    table: Option<Box<Table>>,
    credit: isize,
    overflows: u32,
}

impl TaggedDfa {
    #[inline]
    pub fn earn(&mut self, steps: usize) {
        self.credit = self.credit.saturating_add_unsigned(steps).min(MAX_CREDIT);
    }

    /// Whether it has a table, or has earned one for a pattern of this size.
    #[inline]
    pub fn is_due(&self, size: usize) -> bool {
        self.table.is_some() || self.credit >= MAX_CREDIT.min(FIRST_CREDIT + 8 * size as isize)
    }

    /// The leftmost match that starts in the request's range, and the bytes that were read. `slots`
    /// must be empty, and stay so unless there is a match.
    #[inline(always)]
    pub fn find(
        &mut self,
        request: Request,
        slots: &mut Slots,
    ) -> (Result<Option<Found>, GaveUp>, usize) {
        let Request { automaton, context, isa, max_memory, wanted, text, starts } = request;
        let table = match &mut self.table {
            Some(table) if table.wanted.union(wanted) == table.wanted => table,
            _ if self.credit <= 0 => return (Err(GaveUp), 0),
            other => {
                self.credit -= EMPTY_TABLE_COST;
                // Callers that take turns, such as a filter and a count, come to share one table.
                let wanted = other.as_ref().map_or(wanted, |old| old.wanted.union(wanted));
                other.insert(Table::new(automaton, wanted))
            }
        };
        let (credit, start) = (&mut self.credit, starts.start);
        let max_memory = max_memory.min(MAX_MEMORY);
        let (halt, read) = isa.without_avx512().run(Search {
            automaton,
            context,
            table,
            credit,
            max_memory,
            text,
            starts,
        });
        let found = match halt {
            Halt::Matched => Ok(Some(table.log.read(&table.actions, start, slots))),
            Halt::Failed => Ok(None),
            Halt::NoCredit => Err(GaveUp),
            Halt::Overflow => Err(self.overflow()),
        };
        (found, read)
    }

    #[cold]
    fn overflow(&mut self) -> GaveUp {
        self.table = None;
        self.credit = -OVERFLOW_DEBT.saturating_mul(1 << self.overflows.min(20));
        self.overflows = self.overflows.saturating_add(1);
        GaveUp
    }

    #[inline]
    pub fn memory(&self) -> usize {
        self.table.as_ref().map_or(0, |table| table.memory)
    }
}
