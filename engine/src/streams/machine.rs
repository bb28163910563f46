//! Runs a program over one chunk. A mask is computed only when a live marker reaches it.

use super::kernels::{Apply, Stream, WORD_GROUP};
use super::wide::Narrowed;
use super::{Kind, MARKERS, Op, Register, Streams, ZERO};
use crate::literal::{Needles, Visitor};
use crate::simd::{ByteTest, Kernel, Vector, for_each_piece};

/// Longer registers are freed after each block.
const KEPT_WORDS: usize = 32 << 10;
/// Steps that loops may add before a chunk is left to the automata.
const LOOP_BUDGET: usize = 1200;
/// Cycles to decode a step, whatever its length.
const STEP_OVERHEAD: usize = 25;
/// Cycles to check a place where a string may be.
const HIT_COST: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Unknown,
    /// All zeros, whatever its buffer holds.
    Empty,
    Live,
}

#[derive(Debug, Default)]
struct Buffer {
    words: Vec<u64>,
    /// Where the stream starts: on a cache line, after the padding.
    start: usize,
}

/// The registers, which all programs share.
#[derive(Debug, Default)]
pub struct Machine {
    buffers: Vec<Buffer>,
    status: Vec<Status>,
    spare: Buffer,
    padding: usize,
    len: usize,
    /// Masks that are waiting to be computed, the last first.
    pending: Vec<Register>,
    /// Known once the terminators are.
    has_returns: bool,
    has_high_bytes: bool,
    /// The chunk with a byte for each character, and the registers for that.
    narrow: Option<Box<(Narrowed, Machine)>>,
    /// About how many cycles all runs have taken.
    pub work: usize,
}

/// Whole lines, as 64-byte pieces. The last piece is filled up with terminators.
pub struct Chunk<'a> {
    pub body: &'a [[u8; 64]],
    pub last: [[u8; 64]; 1],
    pub text: &'a [u8],
    tests: &'a [ByteTest],
    pub class_cost: usize,
}

impl<'a> Chunk<'a> {
    #[inline(always)]
    pub fn new(text: &'a [u8], terminator: u8, tests: &'a [ByteTest], class_cost: usize) -> Self {
        let (body, rest) = text.as_chunks();
        let mut last = [[terminator; 64]];
        last[0][..rest.len()].copy_from_slice(rest);
        Self { body, last, text, tests, class_cost }
    }
}

struct Run<'a> {
    machine: &'a mut Machine,
    streams: &'a Streams,
    chunk: &'a Chunk<'a>,
    ops: &'a [Op],
}

impl Kernel for Run<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> bool {
        self.machine.interpret(v, self.streams, self.chunk, self.ops)
    }
}

/// The same on the chunk's characters.
struct RunNarrowed<'a>(Run<'a>);

impl Kernel for RunNarrowed<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> bool {
        let Run { machine, streams, chunk, ops } = self.0;
        let Some(wide) = streams.wide() else { return false };
        let (narrowed, inner) = &mut **machine.narrow.get_or_insert_default();
        inner.work = wide.narrow(v, chunk, narrowed);
        let narrow =
            Chunk::new(narrowed.text(), streams.line_end.byte(), &wide.tests, chunk.class_cost);
        inner.begin(streams, &narrow);
        let is_judged = inner.run(v, streams, &narrow, ops);
        machine.work += inner.work;
        machine.status[usize::from(MARKERS)] = inner.status(MARKERS);
        if let Some(markers) = inner.words(MARKERS) {
            let buffer = &mut machine.buffers[usize::from(MARKERS)];
            buffer.reserve(machine.padding, machine.len);
            narrowed.widen(v, markers, &mut buffer.words[buffer.start..][..machine.len]);
        }
        is_judged
    }
}

/// Moves markers over the strings that start at them, or back over those that end at them.
struct Stepper<'a> {
    goes_back: bool,
    needles: &'a Needles,
    from: &'a [u64],
    to: &'a mut [u64],
    hits: usize,
    is_live: bool,
}

impl Visitor for Stepper<'_> {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, _: V, needle: usize, start: usize, at: usize) -> usize {
        let end = start + self.needles.get(needle).len();
        let (from, to) = if self.goes_back { (end, start) } else { (start, end) };
        let marked = self.from[from / 64] >> (from % 64) & 1;
        self.to[to / 64] |= marked << (to % 64);
        self.is_live |= marked != 0;
        self.hits += 1;
        at
    }
}

impl Buffer {
    #[inline(always)]
    fn reserve(&mut self, padding: usize, len: usize) {
        if self.start < padding || self.words.len() < self.start + len {
            self.grow(padding, len);
        }
    }

    #[cold]
    fn grow(&mut self, padding: usize, len: usize) {
        self.words = vec![0; padding + len.max(288) + WORD_GROUP];
        self.start = padding + self.words[padding..].as_ptr().align_offset(64).min(WORD_GROUP);
    }
}

impl Machine {
    /// The bytes that a chunk of `len` bytes could need.
    pub fn memory_for(streams: &Streams, len: usize) -> usize {
        (streams.masks.len() + 1) * (len + streams.longest_shift as usize) / 8
            + if streams.needs_characters { len } else { 0 }
    }

    /// Lets go of what a very long line needed.
    pub fn shrink(&mut self) {
        if self.len + self.padding > KEPT_WORDS {
            *self = Self { work: self.work, ..Self::default() };
        }
    }

    #[inline(always)]
    fn begin(&mut self, streams: &Streams, chunk: &Chunk) {
        self.len = (chunk.body.len() + 1).next_multiple_of(WORD_GROUP);
        self.padding = self.padding.max(streams.longest_shift as usize / 64 + 1);
        if self.buffers.len() < streams.masks.len() {
            self.buffers.resize_with(streams.masks.len(), Buffer::default);
        }
        self.buffers[usize::from(ZERO)].reserve(self.padding, self.len);
        self.status.clear();
        self.status.resize(streams.masks.len(), Status::Unknown);
        self.status[usize::from(ZERO)] = Status::Empty;
    }

    /// Clears the first `count` bits, fewer than 64, of a register.
    #[inline(always)]
    pub fn clear_start(&mut self, register: Register, count: usize) {
        if self.status(register) == Status::Live {
            let buffer = &mut self.buffers[usize::from(register)];
            buffer.words[buffer.start] &= !0 << count;
        }
    }

    /// The words of a register that has been computed, or None if it is empty.
    #[inline(always)]
    pub fn words(&self, register: Register) -> Option<&[u64]> {
        let buffer = &self.buffers[usize::from(register)];
        (self.status[usize::from(register)] == Status::Live)
            .then(|| &buffer.words[buffer.start..][..self.len])
    }

    #[inline(always)]
    fn status(&self, register: Register) -> Status {
        self.status[usize::from(register)]
    }

    /// Runs `ops` on a new chunk, and leaves the result in `MARKERS`. False if they cannot judge it.
    #[inline(always)]
    pub(super) fn judge<V: Vector>(
        &mut self,
        v: V,
        streams: &Streams,
        chunk: &Chunk,
        ops: &[Op],
    ) -> bool {
        self.begin(streams, chunk);
        if streams.needs_characters {
            self.compute(v, streams, chunk, streams.terminators);
            if self.has_high_bytes {
                return v.run(RunNarrowed(Run { machine: self, streams, chunk, ops }));
            }
        }
        self.run(v, streams, chunk, ops)
    }

    #[inline(always)]
    pub(super) fn compute<V: Vector>(
        &mut self,
        v: V,
        streams: &Streams,
        chunk: &Chunk,
        mask: Register,
    ) {
        if self.status(mask) == Status::Unknown {
            self.run(v, streams, chunk, streams.masks[usize::from(mask)].as_slice());
        }
    }

    /// Runs `ops`, computing masks as they are needed. False if loops pass their budget.
    #[inline(always)]
    fn run<V: Vector>(&mut self, v: V, streams: &Streams, chunk: &Chunk, ops: &[Op]) -> bool {
        v.run(Run { machine: self, streams, chunk, ops })
    }

    #[inline(always)]
    fn interpret<V: Vector>(&mut self, v: V, streams: &Streams, chunk: &Chunk, ops: &[Op]) -> bool {
        let (mut index, mut repeated) = (0, 0);
        self.pending.clear();
        while index < ops.len() {
            let mask =
                self.pending.last().and_then(|&mask| streams.masks[usize::from(mask)].as_ref());
            let op = mask.unwrap_or(&ops[index]);
            let a = self.status(op.a);
            if a == Status::Empty && op.kind.needs_a() {
                self.status[usize::from(op.target)] = Status::Empty;
            } else if a == Status::Unknown || self.status(op.b) == Status::Unknown {
                self.pending.push(if a == Status::Unknown { op.a } else { op.b });
                continue;
            } else if let Kind::Again(back) = op.kind {
                index -= back as usize;
                repeated += back as usize;
                if repeated > LOOP_BUDGET {
                    return false;
                }
                continue;
            } else {
                self.execute(v, streams, chunk, op);
            }
            index += usize::from(self.pending.pop().is_none());
        }
        true
    }

    #[inline(always)]
    fn execute<V: Vector>(&mut self, v: V, streams: &Streams, chunk: &Chunk, op: &Op) {
        let b_is_empty = self.status(op.b) == Status::Empty;
        match op.kind {
            Kind::Returns if !self.has_returns => {
                return self.status[usize::from(op.target)] = Status::Empty;
            }
            Kind::And | Kind::Step | Kind::Skip(_) | Kind::ToNext if b_is_empty => {
                return self.status[usize::from(op.target)] = Status::Empty;
            }
            Kind::Or | Kind::AndNot | Kind::Star | Kind::MaybeSkip(_)
                if b_is_empty && op.target == op.a =>
            {
                return;
            }
            _ => {}
        }
        self.spare.reserve(self.padding, self.len);
        let out = &mut self.spare.words[self.spare.start..][..self.len];
        let stream = |register: Register| {
            let is_live = self.status[usize::from(register)] == Status::Live;
            let buffer = &self.buffers[usize::from(if is_live { register } else { ZERO })];
            Stream { padded: &buffer.words, start: buffer.start }
        };
        let (a, b) = (stream(op.a), stream(op.b));
        let mut cost = chunk.class_cost * self.len;
        let is_live = match op.kind {
            Kind::Terminators => {
                let (has_returns, has_high_bytes) =
                    v.run(Survey { chunk, terminator: streams.line_end.byte(), out });
                (self.has_returns, self.has_high_bytes) = (has_returns, has_high_bytes);
                true
            }
            Kind::Class(_) | Kind::Returns => {
                let test = match op.kind {
                    Kind::Class(set) => &chunk.tests[usize::from(set)],
                    _ => &ByteTest::masked(0, b'\r'),
                };
                let is_live = test.mark(v, [chunk.body, &chunk.last], out);
                if op.kind == Kind::Returns && is_live {
                    keep_line_ends(chunk, &a.padded[a.start..][..self.len], out);
                } else if !b_is_empty {
                    out.iter_mut()
                        .zip(&b.padded[b.start..])
                        .for_each(|(word, returns)| *word &= !returns);
                }
                is_live
            }
            Kind::Strings(index) | Kind::StringsBack(index) => {
                let searcher = &streams.searchers[index as usize];
                out.fill(0);
                let mut stepper = Stepper {
                    goes_back: op.kind == Kind::StringsBack(index),
                    needles: &searcher.needles,
                    from: &a.padded[a.start..],
                    to: out,
                    hits: 0,
                    is_live: false,
                };
                let false_alarms = searcher.scan_with(v, chunk.text, &mut stepper);
                cost = searcher.cost(chunk.class_cost) * self.len
                    + HIT_COST * (stepper.hits + false_alarms);
                stepper.is_live
            }
            kind => {
                cost /= 6;
                v.run(Apply { kind, out, a, b })
            }
        };
        self.work += cost + STEP_OVERHEAD;
        std::mem::swap(&mut self.spare, &mut self.buffers[usize::from(op.target)]);
        self.status[usize::from(op.target)] = if is_live { Status::Live } else { Status::Empty };
    }
}

/// Marks a chunk's terminators, and says whether it may have a CR, and has a byte beyond ASCII.
struct Survey<'a> {
    chunk: &'a Chunk<'a>,
    terminator: u8,
    out: &'a mut [u64],
}

impl Kernel for Survey<'_> {
    type Output = (bool, bool);

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> (bool, bool) {
        let Self { chunk, terminator, out } = self;
        let (wanted, carriage_return) = (v.splat(terminator), v.splat(b'\r'));
        // Zero for a CR, and less for a byte beyond ASCII.
        let mut least = v.splat(1);
        let (body, last) = out.split_at_mut(chunk.body.len());
        last.fill(0);
        for (words, pieces) in [(body, chunk.body), (&mut last[..1], &chunk.last)] {
            for_each_piece!(v, words, pieces, |bytes| {
                least = v.least(least, v.xor(bytes, carriage_return));
                v.equal(bytes, wanted)
            });
        }
        let real = chunk.text.len() % 64 + usize::from(chunk.text.last() != Some(&terminator));
        out[chunk.body.len()] &= !u64::MAX.unbounded_shl(real as u32);
        (v.below(least, v.splat(0), v.splat(1)) != 0, v.top_bits(least) != 0)
    }
}

/// Keeps the CRs of `out` that a real LF follows.
fn keep_line_ends(chunk: &Chunk, terminators: &[u64], out: &mut [u64]) {
    let mut later = 0;
    for (word, &here) in out.iter_mut().zip(terminators).rev() {
        *word &= here >> 1 | later << 63;
        later = here;
    }
    if let Some(last) = chunk.text.len().checked_sub(1) {
        out[last / 64] &= !(1 << (last % 64));
    }
}
