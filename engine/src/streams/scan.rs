//! Cuts a block into chunks of whole lines, runs a program on each, and reads off the results.

use std::ops::Range;

use super::machine::{Chunk, Machine};
use super::{Kind, MARKERS, Op, Register, Streams, Wide};
use crate::simd::{ByteTest, Isa, Kernel, Vector};
use crate::text::{Bits, Selection};

/// A chunk and its streams fit in the first-level cache.
const CHUNK: usize = 8192 - 1;
/// The streams of a long line may take this much, or three times the line if that is more.
const MIN_MEMORY: usize = 16 << 20;

/// The lines that a program could not judge.
#[derive(Debug, Default)]
pub struct Leftovers {
    /// They have characters beyond ASCII.
    pub wide: Vec<Range<usize>>,
    /// A loop passed its budget on their chunk, or the chunk needed too much memory.
    pub hard: Vec<Range<usize>>,
}

struct Scan<'a> {
    streams: &'a Streams,
    machine: &'a mut Machine,
    tests: &'a [ByteTest],
    /// The mask of lines to leave over, unless the text has been narrowed.
    unsure: Option<Register>,
    class_cost: usize,
    block: &'a [u8],
    out: Output<'a>,
    leftovers: &'a mut Leftovers,
}

enum Output<'a> {
    Lines(&'a mut Selection),
    Positions(&'a mut Bits),
}

impl Streams {
    /// Adds the lines that match to `out`, in order. With `wide`, the block has been narrowed by it.
    pub fn select(
        &self,
        isa: Isa,
        machine: &mut Machine,
        block: &[u8],
        wide: Option<&Wide>,
        out: &mut Selection,
        leftovers: &mut Leftovers,
    ) {
        let (tests, unsure) = wide.map_or((&self.tests, self.unsure), |wide| (&wide.tests, None));
        let (out, class_cost) = (Output::Lines(out), isa.describe().1);
        isa.run(Scan {
            streams: self,
            machine,
            tests,
            unsure,
            class_cost,
            block,
            out,
            leftovers,
        });
    }

    /// Sets a bit at each position where a match may start, except in the lines left over.
    pub fn mark_starts(
        &self,
        isa: Isa,
        machine: &mut Machine,
        block: &[u8],
        starts: &mut Bits,
        leftovers: &mut Leftovers,
    ) {
        starts.words.clear();
        starts.words.resize(block.len() / 64 + 2, 0);
        let (out, class_cost) = (Output::Positions(starts), isa.describe().1);
        isa.run(Scan {
            streams: self,
            machine,
            tests: &self.tests,
            unsure: self.unsure,
            class_cost,
            block,
            out,
            leftovers,
        });
    }
}

impl Kernel for Scan<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self, v: V) {
        let (block, line_end) = (self.block, self.streams.line_end);
        let mut start = 0;
        while start < block.len() {
            let rest = &block[start..];
            let len = match if rest.len() <= CHUNK {
                rest.len()
            } else {
                line_end.start_of(rest, CHUNK)
            } {
                0 => rest.len().min(line_end.stop_of(rest, CHUNK) + 1),
                len => len,
            };
            let fits = Machine::memory_for(self.streams, len) <= MIN_MEMORY.max(3 * len);
            if !(fits && self.chunk(v, start, &rest[..len])) {
                self.leftovers.hard.extend(
                    line_end
                        .lines(&rest[..len])
                        .map(|line| start + line.start..start + line.end),
                );
            }
            start += len;
        }
        self.machine.shrink();
    }
}

fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

impl Scan<'_> {
    /// False if the chunk must be left over whole.
    #[inline(always)]
    fn chunk<V: Vector>(&mut self, v: V, offset: usize, text: &[u8]) -> bool {
        let (streams, machine) = (self.streams, &mut *self.machine);
        let chunk = Chunk::new(text, streams.line_end.byte(), self.tests, self.class_cost);
        machine.begin(streams, &chunk);

        // The phases share one call, so that the interpreter is inlined once.
        let mut unsure = self.unsure;
        let mut skips_ascii_pass = false;
        for phase in 0..3 {
            let needs_lines = match &self.out {
                Output::Lines(out) => !out.counting && machine.words(MARKERS).is_some(),
                Output::Positions(_) => false,
            };
            let last_ops = [
                Op {
                    kind: Kind::AndNot,
                    target: MARKERS,
                    a: MARKERS,
                    b: unsure.unwrap_or(super::ZERO),
                },
                Op {
                    kind: Kind::Or,
                    target: streams.returns,
                    a: streams.returns,
                    b: super::ZERO,
                },
            ];
            let ops = match phase {
                0 => unsure.map_or(&[][..], |mask| streams.masks[usize::from(mask)].as_slice()),
                1 if skips_ascii_pass => &[Op {
                    kind: Kind::Refill,
                    target: MARKERS,
                    a: super::ZERO,
                    b: super::ZERO,
                }],
                1 => &streams.ops,
                _ => &last_ops[..1 + usize::from(needs_lines || unsure.is_some())],
            };
            if !machine.run(v, streams, &chunk, ops) {
                return false;
            }
            if phase == 0 {
                unsure = unsure.filter(|&mask| machine.words(mask).is_some());
                let lines = |mask| machine.words(mask).map_or(0, count);
                skips_ascii_pass =
                    unsure.is_some_and(|mask| 4 * lines(mask) > 3 * lines(streams.terminators));
            }
        }

        if let Some(mask) = unsure {
            list_lines(
                machine,
                streams,
                if skips_ascii_pass {
                    streams.terminators
                } else {
                    mask
                },
                offset,
                &mut self.leftovers.wide,
            );
        }
        match (&mut self.out, machine.words(MARKERS)) {
            (_, None) => {}
            (Output::Lines(out), Some(words)) if out.counting => {
                for word in words {
                    out.unlisted += word.count_ones() as usize;
                }
            }
            (Output::Lines(out), Some(_)) => {
                list_lines(machine, streams, MARKERS, offset, &mut out.lines)
            }
            (Output::Positions(starts), Some(words)) => {
                // The position after the last terminator belongs to the next chunk.
                let positions =
                    text.len() + usize::from(text.last() != Some(&streams.line_end.byte()));
                let (into, shift) = (&mut starts.words[offset / 64..], (offset % 64) as u32);
                for (index, &word) in words[..positions.div_ceil(64)].iter().enumerate() {
                    let word =
                        word & !u64::MAX.unbounded_shl((positions - 64 * index).min(64) as u32);
                    into[index] |= word << shift;
                    into[index + 1] |= word.unbounded_shr(64 - shift);
                }
            }
        }
        true
    }
}

/// Lists the lines whose terminators are set in `chosen`.
#[inline(always)]
fn list_lines(
    machine: &Machine,
    streams: &Streams,
    chosen: Register,
    offset: usize,
    out: &mut Vec<Range<usize>>,
) {
    let (Some(chosen), Some(terminators)) =
        (machine.words(chosen), machine.words(streams.terminators))
    else {
        return;
    };
    let returns = machine.words(streams.returns);
    // Where the line that is open at the start of each word began.
    let mut open = 0;
    for (index, (&chosen, &terminators)) in chosen.iter().zip(terminators).enumerate() {
        let after_last = |bits: u64| {
            if bits == 0 {
                open
            } else {
                64 * index + 64 - bits.leading_zeros() as usize
            }
        };
        let mut rest = chosen;
        while rest != 0 {
            let start = after_last(terminators & !rest & (rest - 1));
            let stop = 64 * index + rest.trailing_zeros() as usize;
            let has_cr = stop > 0
                && returns
                    .is_some_and(|returns| returns[(stop - 1) / 64] >> ((stop - 1) % 64) & 1 == 1);
            out.push(offset + start..offset + stop - usize::from(has_cr));
            rest &= rest - 1;
        }
        open = after_last(terminators);
    }
}
