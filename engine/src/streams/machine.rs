//! Runs a program over one chunk. A mask is computed only when a live marker reaches it.

use super::kernels::{self, Stream};
use super::{Kind, Op, Register, Streams, ZERO};
use crate::simd::{ByteTest, Vector, equal_bits};

/// Streams are a whole number of the widest registers long.
const WORD_GROUP: usize = 8;
/// Steps that loops may add before a chunk is left to the automata.
const LOOP_BUDGET: usize = 1200;
/// Cycles to decode a step, whatever its length.
const STEP_OVERHEAD: usize = 12;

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
    pending: Vec<Op>,
    /// About how many cycles all runs have taken.
    pub work: usize,
}

/// Whole lines, as 64-byte pieces. The last piece is filled up with terminators.
pub struct Chunk<'a> {
    body: &'a [[u8; 64]],
    last: [[u8; 64]; 1],
    text: &'a [u8],
    tests: &'a [ByteTest],
    class_cost: usize,
}

impl<'a> Chunk<'a> {
    #[inline(always)]
    pub fn new(text: &'a [u8], terminator: u8, tests: &'a [ByteTest], class_cost: usize) -> Self {
        let (body, rest) = text.as_chunks();
        let mut last = [[terminator; 64]];
        last[0][..rest.len()].copy_from_slice(rest);
        Self {
            body,
            last,
            text,
            tests,
            class_cost,
        }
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
        self.words = vec![0; padding + len.max(160) + WORD_GROUP];
        self.start = padding
            + self.words[padding..]
                .as_ptr()
                .align_offset(64)
                .min(WORD_GROUP);
    }
}

impl Machine {
    /// The bytes that a chunk of `len` bytes could need.
    pub fn memory_for(streams: &Streams, len: usize) -> usize {
        (streams.masks.len() + 1) * (len + streams.longest_shift as usize) / 8
    }

    /// Lets go of what a very long line needed.
    pub fn shrink(&mut self) {
        if self.len + self.padding > 4096 {
            *self = Self {
                work: self.work,
                ..Self::default()
            };
        }
    }

    #[inline(always)]
    pub fn begin(&mut self, streams: &Streams, chunk: &Chunk) {
        self.len = (chunk.body.len() + 1).next_multiple_of(WORD_GROUP);
        self.padding = self.padding.max(streams.longest_shift as usize / 64 + 1);
        if self.buffers.len() < streams.masks.len() {
            self.buffers
                .resize_with(streams.masks.len(), Buffer::default);
        }
        self.buffers[usize::from(ZERO)].reserve(self.padding, self.len);
        self.status.clear();
        self.status.resize(streams.masks.len(), Status::Unknown);
        self.status[usize::from(ZERO)] = Status::Empty;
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

    /// Runs `ops`, computing masks as they are needed. False if loops pass their budget.
    #[inline(always)]
    pub(super) fn run<V: Vector>(
        &mut self,
        v: V,
        streams: &Streams,
        chunk: &Chunk,
        ops: &[Op],
    ) -> bool {
        let (mut index, mut repeated) = (0, 0);
        self.pending.clear();
        loop {
            let op = match self.pending.pop() {
                Some(op) => op,
                None if index == ops.len() => return true,
                None => {
                    index += 1;
                    ops[index - 1]
                }
            };
            let may_skip = !matches!(
                op.kind,
                Kind::Ones
                    | Kind::Class(_)
                    | Kind::Terminators
                    | Kind::Returns
                    | Kind::HighBytes
                    | Kind::LineStarts
                    | Kind::Word(_)
                    | Kind::Or
            );
            if may_skip && self.status(op.a) == Status::Empty {
                self.status[usize::from(op.target)] = Status::Empty;
            } else if let Some(unknown) = [op.a, op.b]
                .into_iter()
                .find(|&register| self.status(register) == Status::Unknown)
            {
                self.pending.push(op);
                self.pending.push(
                    streams.masks[usize::from(unknown)]
                        .expect("only masks are read before they are written"),
                );
            } else if let Kind::Again(back) = op.kind {
                index -= back as usize + 1;
                repeated += back as usize;
                if repeated > LOOP_BUDGET {
                    return false;
                }
            } else {
                self.execute(v, streams, chunk, op);
            }
        }
    }

    #[inline(always)]
    fn execute<V: Vector>(&mut self, v: V, streams: &Streams, chunk: &Chunk, op: Op) {
        let b_is_empty = self.status(op.b) == Status::Empty;
        match op.kind {
            Kind::And | Kind::Step | Kind::Skip(_) if b_is_empty => {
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
            Stream {
                padded: &buffer.words,
                start: buffer.start,
            }
        };
        let (a, b) = (stream(op.a), stream(op.b));
        let mut cost = chunk.class_cost * self.len;
        let is_live = match op.kind {
            Kind::Class(set) => {
                let is_live = mark(v, &chunk.tests[usize::from(set)], chunk, out);
                if !b_is_empty {
                    out.iter_mut()
                        .zip(&b.padded[b.start..])
                        .for_each(|(word, returns)| *word &= !returns);
                }
                is_live
            }
            Kind::Terminators => mark_terminators(v, chunk, streams.line_end.byte(), out),
            Kind::Returns => mark_returns(v, chunk, out),
            Kind::HighBytes => mark_high_bytes(v, chunk, out),
            kind => {
                cost /= 6;
                kernels::apply(v, kind, out, a, b)
            }
        };
        self.work += cost + STEP_OVERHEAD;
        std::mem::swap(&mut self.spare, &mut self.buffers[usize::from(op.target)]);
        self.status[usize::from(op.target)] = if is_live { Status::Live } else { Status::Empty };
    }
}

/// Splits a stream into the words of the chunk's body and that of its last piece, and clears the rest.
#[inline(always)]
fn split<'a>(chunk: &Chunk, out: &'a mut [u64]) -> (&'a mut [u64], &'a mut [u64]) {
    let len = out.len();
    out[len - WORD_GROUP..].copy_from_slice(&[0; WORD_GROUP]);
    out.split_at_mut(chunk.body.len())
}

#[inline(always)]
fn mark<V: Vector>(v: V, test: &ByteTest, chunk: &Chunk, out: &mut [u64]) -> bool {
    let (body, last) = split(chunk, out);
    test.mark(v, chunk.body, body) | test.mark(v, &chunk.last, last)
}

#[inline(always)]
fn mark_byte<V: Vector>(v: V, chunk: &Chunk, byte: u8, out: &mut [u64]) -> bool {
    let (body, last) = split(chunk, out);
    let wanted = v.splat(byte);
    last[0] = equal_bits(v, &chunk.last[0], wanted);
    let mut any = last[0];
    for (word, piece) in body.iter_mut().zip(chunk.body) {
        *word = equal_bits(v, piece, wanted);
        any |= *word;
    }
    any != 0
}

#[inline(always)]
fn mark_terminators<V: Vector>(v: V, chunk: &Chunk, terminator: u8, out: &mut [u64]) -> bool {
    mark_byte(v, chunk, terminator, out);
    let real = (chunk.text.len() % 64) as u32 + u32::from(chunk.text.last() != Some(&terminator));
    out[chunk.body.len()] &= !u64::MAX.unbounded_shl(real);
    true
}

#[inline(always)]
fn mark_returns<V: Vector>(v: V, chunk: &Chunk, out: &mut [u64]) -> bool {
    if !mark_byte(v, chunk, b'\r', out) {
        return false;
    }
    let line_feed = v.splat(b'\n');
    let mut later = equal_bits(v, &chunk.last[0], line_feed) & !(!0 << (chunk.text.len() % 64));
    out[chunk.body.len()] &= later >> 1;
    for (word, piece) in out[..chunk.body.len()].iter_mut().zip(chunk.body).rev() {
        let here = equal_bits(v, piece, line_feed);
        *word &= here >> 1 | later << 63;
        later = here;
    }
    true
}

#[inline(always)]
fn mark_high_bytes<V: Vector>(v: V, chunk: &Chunk, out: &mut [u64]) -> bool {
    let mut any = v.splat(0);
    for pieces in [chunk.body, &chunk.last] {
        for piece in pieces {
            for part in 0..64 / V::WIDTH {
                any = v.or(any, v.load(&piece[part * V::WIDTH..]));
            }
        }
    }
    if v.top_bits(any) == 0 {
        return false;
    }
    split(chunk, out);
    for (word, piece) in out.iter_mut().zip(chunk.body.iter().chain(&chunk.last)) {
        *word = 0;
        for part in 0..64 / V::WIDTH {
            *word |= v.top_bits(v.load(&piece[part * V::WIDTH..])) << (part * V::WIDTH);
        }
    }
    true
}
