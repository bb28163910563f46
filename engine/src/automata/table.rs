//! The transitions of a DFA that tells whether a text has a match, and the loops that walk them.
//! The dense DFA and the lazy one differ only in how they fill it.
//!
//! A row has a cell for each class, then those of [`Extra`]. A verdict is a chain of rows that any
//! byte moves along, so a lane that is looked at once a round still knows which byte gave it.
//!
//! Invariant: every cell but a row's number is the start of a row. The loops rely on that, and check
//! no bounds.
#![allow(unsafe_code)]

use super::Automaton;
use super::lanes::{ROUND, Verdict, Walker};
use crate::LineEnd;
use crate::simd::Vector;

pub const LANES: usize = 8;
const VERDICTS: [Verdict; 3] = [Verdict::Matched, Verdict::Unsure, Verdict::Failed];

/// The numbers of the rows after the verdicts' chains.
const UNKNOWN: usize = VERDICTS.len() * ROUND;
pub const AFTER_CR: usize = UNKNOWN + 1;
pub const FIRST_STATE: usize = AFTER_CR + 1;

/// The verdict of the row with this number, and how far along its chain that is.
#[inline(always)]
pub fn verdict_of(number: usize) -> (Verdict, usize) {
    (VERDICTS[number / ROUND], number % ROUND)
}

/// The columns after the classes'. The first two are where the alphabet has them.
#[derive(Clone, Copy)]
enum Extra {
    /// The end of the text, or of a line.
    End,
    /// A byte whose class depends on its character.
    Undecoded,
    Cr,
    /// The row's own number, which spares a division.
    Number,
}

const EXTRA_COLUMNS: usize = Extra::Number as usize + 1;

/// A row's number times the width of a row, so that a step needs no multiplication.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowId(usize);

/// What a transition leads to. States are numbered from zero, and the first is the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Matched,
    Failed,
    State(usize),
    /// It has not been computed.
    Unknown,
}

pub trait Cell: Copy + Into<u32> + TryFrom<usize> {}

impl Cell for u16 {}
impl Cell for u32 {}

#[derive(Debug)]
pub struct Table<C> {
    cells: Vec<C>,
    classes: usize,
}

/// The address of each byte's cell in the first row. It makes a step one load, with no addition.
pub struct Columns {
    addresses: [usize; 256],
    first_cell: usize,
    width: usize,
}

impl<C: Cell> Table<C> {
    /// Whether cells of this size can name so many states.
    pub fn holds(classes: usize, states: usize) -> bool {
        C::try_from((FIRST_STATE + states) * (classes + EXTRA_COLUMNS)).is_ok()
    }

    /// A table of one state, the start.
    pub fn new(classes: usize) -> Self {
        let mut table = Self { cells: Vec::new(), classes };
        for number in 0..UNKNOWN {
            table.push_row(number + usize::from((number + 1) % ROUND != 0));
        }
        table.push_row(UNKNOWN);
        table.push_row(Verdict::Unsure as usize * ROUND);
        table.push_state();
        table.put(AFTER_CR, classes + Extra::End as usize, FIRST_STATE);
        table
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.classes + EXTRA_COLUMNS
    }

    pub fn rows(&self) -> usize {
        self.cells.len() / self.width()
    }

    #[inline(always)]
    pub fn row(&self, number: usize) -> RowId {
        RowId(number * self.width())
    }

    #[inline(always)]
    fn cell(&self, row: RowId, column: usize) -> usize {
        self.cells[row.0 + column].into() as usize
    }

    #[inline(always)]
    pub fn number(&self, row: RowId) -> usize {
        self.cell(row, self.classes + Extra::Number as usize)
    }

    fn narrow(value: usize) -> C {
        C::try_from(value).ok().expect("the cells are wide enough for the table")
    }

    fn push_row(&mut self, target: usize) {
        let number = self.rows();
        self.cells.resize(self.cells.len() + self.width() - 1, Self::narrow(self.row(target).0));
        self.cells.push(Self::narrow(number));
    }

    fn put(&mut self, from: usize, column: usize, to: usize) {
        let (cell, target) = (self.row(from).0 + column, self.row(to).0);
        assert!(column < self.width() - 1 && target < self.cells.len());
        self.cells[cell] = Self::narrow(target);
    }

    /// Adds a state whose transitions are all unknown.
    pub fn push_state(&mut self) {
        let number = self.rows();
        self.push_row(UNKNOWN);
        let column = self.classes + Extra::Undecoded as usize;
        self.put(number, column, Verdict::Unsure as usize * ROUND);
    }

    /// Leaves only the start, with no transition known.
    pub fn clear(&mut self) {
        self.cells.truncate(self.row(FIRST_STATE).0);
        self.push_state();
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.cells[..])
    }

    /// The bytes of the rows that every table has.
    pub fn least_memory(&self) -> usize {
        self.row(FIRST_STATE).0 * size_of::<C>()
    }

    /// Sets the transition on a class, or after the last class at the end of the text.
    pub fn set(&mut self, state: usize, class: usize, target: Target) {
        let (from, to) = (FIRST_STATE + state, Self::number_of(target));
        if class < self.classes {
            return self.put(from, class, to);
        }
        let (end, cr) = if target == Target::Matched { (to, to) } else { (FIRST_STATE, AFTER_CR) };
        self.put(from, self.classes + Extra::End as usize, end);
        self.put(from, self.classes + Extra::Cr as usize, cr);
    }

    #[inline(always)]
    fn number_of(target: Target) -> usize {
        match target {
            Target::Matched => Verdict::Matched as usize * ROUND,
            Target::Failed => Verdict::Failed as usize * ROUND,
            Target::Unknown => UNKNOWN,
            Target::State(state) => FIRST_STATE + state,
        }
    }

    #[inline(always)]
    pub fn row_of(&self, target: Target) -> RowId {
        self.row(Self::number_of(target))
    }

    /// The state of a row, unless it is one that every table has.
    pub fn state_of(&self, row: RowId) -> Option<usize> {
        self.number(row).checked_sub(FIRST_STATE)
    }

    #[inline(always)]
    pub fn next(&self, row: RowId, column: usize) -> RowId {
        RowId(self.cell(row, column))
    }

    /// The column of a byte in a line.
    #[inline]
    pub fn column(&self, automaton: &Automaton, line_end: LineEnd, byte: u8) -> usize {
        match byte {
            _ if byte == line_end.byte() => self.classes + Extra::End as usize,
            b'\r' if line_end == LineEnd::CrLf => self.classes + Extra::Cr as usize,
            _ => automaton.alphabet.columns[usize::from(byte)] as usize,
        }
    }

    pub fn columns(&self, automaton: &Automaton, line_end: LineEnd) -> Columns {
        assert_eq!(automaton.alphabet.len(), self.classes);
        let first_cell = self.cells.as_ptr().addr();
        let address = |byte| self.column(automaton, line_end, byte as u8) * size_of::<C>();
        let addresses = std::array::from_fn(|byte| first_cell + address(byte));
        Columns { addresses, first_cell, width: self.width() }
    }

    /// Whether the cells are still where `columns` has them.
    #[inline(always)]
    pub fn is_at(&self, columns: &Columns) -> bool {
        (columns.first_cell, columns.width) == (self.cells.as_ptr().addr(), self.width())
    }

    /// Follows known transitions from `row` through `text[*at..]`. It stops with the verdict, or
    /// with the row and class whose transition is unknown, and `at` before that unit.
    #[inline(always)]
    pub fn walk(
        &self,
        automaton: &Automaton,
        text: &[u8],
        at: &mut usize,
        mut row: RowId,
    ) -> Result<bool, (RowId, usize)> {
        const RUN: usize = 16;
        let (columns, first_state) = (&*automaton.alphabet.columns, self.row(FIRST_STATE));
        let step = |row, byte: u8| self.next(row, columns[usize::from(byte)] as usize);
        loop {
            'bytes: while *at < text.len() {
                let mut moved = 0;
                for &byte in &text[*at..text.len().min(*at + RUN)] {
                    let next = step(row, byte);
                    if next < first_state {
                        break 'bytes;
                    }
                    moved |= next.0 ^ row.0;
                    (row, *at) = (next, *at + 1);
                }
                // While a state loops on itself, no step waits for the one before it.
                while moved == 0
                    && let Some(run) = text[*at..].first_chunk::<RUN>()
                {
                    moved = run.iter().fold(0, |moved, &byte| moved | step(row, byte).0 ^ row.0);
                    *at += if moved == 0 { RUN } else { 0 };
                }
            }
            (row, *at) = automaton.walk_mixed(text, *at, row, |row, class| {
                Some(self.next(row, class)).filter(|&next| next >= first_state)
            });
            let (class, len) =
                if *at < text.len() { automaton.class_at(text, *at) } else { (self.classes, 0) };
            let next = self.next(row, class);
            if next == self.row(UNKNOWN) {
                return Err((row, class));
            }
            if next < first_state || len == 0 {
                return Ok(next == self.row_of(Target::Matched));
            }
            (row, *at) = (next, *at + len);
        }
    }

    /// [`Walker::advance`]. It also tells `before_round` the rows from which each round starts.
    #[inline(always)]
    pub fn advance(
        &self,
        columns: &Columns,
        block: &[u8],
        at: &[usize; LANES],
        rows: &mut [RowId; LANES],
        most: usize,
        mut before_round: impl FnMut(&[RowId; LANES]),
    ) -> usize {
        let most = most.max(1).next_multiple_of(ROUND);
        let last_row = self.cells.len() - self.width();
        let last_start = block.len().checked_sub(most).expect("a round follows every lane");
        // A difference that is negative has its top bit set.
        let room = |lane: usize| {
            last_row.wrapping_sub(rows[lane].0) | last_start.wrapping_sub(at[lane]) | at[lane]
        };
        assert!((0..LANES).fold(0, |all, lane| all | room(lane)).cast_signed() >= 0);
        assert!(self.is_at(columns));
        self.cells.as_ptr().expose_provenance();

        let (mut now, mut steps, settled) = (*rows, 0, self.row(AFTER_CR).0);
        loop {
            before_round(&now);
            for _ in 0..ROUND / 4 {
                for lane in 0..LANES {
                    // SAFETY: `steps + 4` is at most `most`, and that much follows each lane.
                    let mut bytes = u32::from_le(unsafe {
                        block.as_ptr().add(steps).add(at[lane]).cast::<u32>().read_unaligned()
                    });
                    for _ in 0..4 {
                        let address = columns.addresses[bytes as usize % 256];
                        let column = std::ptr::with_exposed_provenance::<C>(address);
                        // SAFETY: the column is in the first row of these cells, and is not that of
                        // the numbers. The row was checked above, or comes from such a column.
                        now[lane] =
                            RowId(unsafe { column.add(now[lane].0).read() }.into() as usize);
                        bytes >>= 8;
                    }
                }
                steps += 4;
            }
            if steps >= most || now.iter().any(|row| row.0 < settled) {
                *rows = now;
                return steps;
            }
        }
    }

    /// A bit for each lane that has a verdict, or has met an unknown transition.
    #[inline(always)]
    pub fn stopped(&self, rows: &[RowId; LANES]) -> u64 {
        let running = self.row(AFTER_CR);
        rows.iter().rev().fold(0, |bits, &row| 2 * bits + u64::from(row < running))
    }

    /// [`Walker::verdict`].
    #[inline(always)]
    pub fn verdict(&self, row: RowId) -> (Verdict, usize) {
        verdict_of(self.number(row))
    }
}

/// Walks a table in which every transition is known.
pub struct FullTable<'a, C> {
    pub table: &'a Table<C>,
    pub columns: &'a Columns,
}

impl<C: Cell> Walker<LANES> for FullTable<'_, C> {
    type State = RowId;

    #[inline(always)]
    fn start(&self) -> RowId {
        self.table.row(FIRST_STATE)
    }

    #[inline(never)]
    fn advance<V: Vector>(
        &mut self,
        _: V,
        block: &[u8],
        at: &[usize; LANES],
        rows: &mut [RowId; LANES],
        most: usize,
    ) -> (usize, u64) {
        let steps = self.table.advance(self.columns, block, at, rows, most, |_| ());
        (steps, self.table.stopped(rows))
    }

    #[inline(always)]
    fn verdict(&self, row: RowId) -> (Verdict, usize) {
        self.table.verdict(row)
    }
}
