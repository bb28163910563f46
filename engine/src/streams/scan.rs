//! Cuts a block into chunks of whole lines, runs a program on each, and reads off the results.

use std::ops::Range;

use super::machine::{Chunk, Machine};
use super::{Kind, MARKERS, Op, Register, Streams, Wide};
use crate::simd::{ByteTest, Isa, Kernel, Vector, occupied};
use crate::text::{Bits, Selection, next_bit};

/// A chunk and its streams fit in the first-level cache.
const CHUNK: usize = 16384 - 1;
/// A longer line is taken this much at a time, if matches are of bounded length.
const WINDOW: usize = 64 << 10;
/// The streams of any other long line may take this much, or three times the line if that is more.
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
        isa.run(Scan { streams: self, machine, tests, unsure, class_cost, block, out, leftovers });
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
            // Loads are quickest from the edge of a cache line, so a chunk begins with the end of
            // the one before it. No marker can cross the terminator between them.
            let first = start.checked_sub(block[start..].as_ptr().addr() % 64).unwrap_or(start);
            let end = match block
                .get(..first + CHUNK)
                .map_or(block.len(), |most| line_end.start_of(most, most.len()))
            {
                end if end > start => end,
                _ => block.len().min(line_end.stop_of(block, first + CHUNK) + 1),
            };
            let fits =
                Machine::memory_for(self.streams, end - first) <= MIN_MEMORY.max(3 * (end - first));
            if let Some(reach) = self.streams.reach.filter(|reach| end - start > WINDOW + 2 * reach)
            {
                self.long_line(
                    v,
                    line_end.text(block, start, line_end.stop_of(block, end - 1)),
                    reach,
                );
            } else if !(fits && self.chunk(v, first, start - first, &block[first..end])) {
                let lines = line_end.lines(&block[start..end]);
                self.leftovers.hard.extend(lines.map(|line| start + line.start..start + line.end));
            }
            start = end;
        }
        self.machine.shrink();
    }
}

#[inline(always)]
fn count(words: Option<&[u64]>) -> usize {
    let mut count = 0;
    for word in words.unwrap_or_default() {
        count += word.count_ones() as usize;
    }
    count
}

impl Scan<'_> {
    /// Judges a line in windows that overlap by the `reach` of a match.
    #[inline(always)]
    fn long_line<V: Vector>(&mut self, v: V, line: Range<usize>, reach: usize) {
        let (streams, text) = (self.streams, &self.block[line.clone()]);
        if self.unsure.is_some() && !text.is_ascii() {
            return self.leftovers.wide.push(line);
        }
        // The last two steps move the ends of matches to the end of the line.
        let to_ends = &streams.ops[..streams.ops.len() - 2];
        for first_end in (0..=text.len()).step_by(WINDOW) {
            // One more byte at each side keeps assertions from taking the window for the line.
            let start = first_end.saturating_sub(reach + 1);
            let window = &text[start..text.len().min(first_end + WINDOW)];
            let chunk = Chunk::new(window, streams.line_end.byte(), self.tests, self.class_cost);
            self.machine.begin(streams, &chunk);
            if !self.machine.run(v, streams, &chunk, to_ends) {
                return self.leftovers.hard.push(line);
            }
            let last_end = text.len().min(first_end + WINDOW - 1);
            let end = self
                .machine
                .words(MARKERS)
                .and_then(|ends| next_bit(ends, first_end - start, last_end - start));
            if let (Some(_), Output::Lines(out)) = (end, &mut self.out) {
                return out.lines.push(line);
            }
        }
    }

    /// Scans `text`, whose first `lead` bytes are not its own. False if it must be left over whole.
    #[inline(always)]
    fn chunk<V: Vector>(&mut self, v: V, offset: usize, lead: usize, text: &[u8]) -> bool {
        let (streams, machine) = (self.streams, &mut *self.machine);
        let chunk = Chunk::new(text, streams.line_end.byte(), self.tests, self.class_cost);
        machine.begin(streams, &chunk);
        let lists = matches!(&self.out, Output::Lines(out) if !out.counting);
        let compute = |mask: Register| streams.masks[usize::from(mask)].as_slice();

        let unsure = self.unsure.filter(|&mask| {
            machine.run(v, streams, &chunk, compute(mask)) && machine.words(mask).is_some()
        });
        if let Some(mask) = unsure {
            let is_mostly_unsure =
                4 * count(machine.words(mask)) > 3 * count(machine.words(streams.terminators));
            if !is_mostly_unsure && !machine.run(v, streams, &chunk, &streams.ops) {
                return false;
            }
            machine.run(v, streams, &chunk, compute(streams.returns));
            let left_over = if is_mostly_unsure { streams.terminators } else { mask };
            list_lines(machine, streams, left_over, offset, lead, &mut self.leftovers.wide);
            if is_mostly_unsure {
                return true;
            }
            machine.run(
                v,
                streams,
                &chunk,
                &[Op { kind: Kind::AndNot, target: MARKERS, a: MARKERS, b: mask }],
            );
        } else if !machine.run(v, streams, &chunk, &streams.ops) {
            return false;
        }
        if machine.words(MARKERS).is_none() {
            return true;
        }
        if lists {
            machine.run(v, streams, &chunk, compute(streams.returns));
        }
        machine.clear_start(MARKERS, lead);
        match &mut self.out {
            Output::Lines(out) if lists => {
                list_lines(machine, streams, MARKERS, offset, lead, &mut out.lines)
            }
            Output::Lines(out) => out.unlisted += count(machine.words(MARKERS)),
            Output::Positions(starts) => {
                // The position after the last terminator belongs to the next chunk.
                let positions =
                    text.len() + usize::from(text.last() != Some(&streams.line_end.byte()));
                let (into, shift) = (&mut starts.words[offset / 64..], (offset % 64) as u32);
                for (index, &word) in machine.words(MARKERS).unwrap_or_default()
                    [..positions.div_ceil(64)]
                    .iter()
                    .enumerate()
                {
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

/// Lists the lines whose terminators are set in `chosen`, past the first `lead` bits.
#[inline(always)]
fn list_lines(
    machine: &Machine,
    streams: &Streams,
    chosen: Register,
    offset: usize,
    lead: usize,
    out: &mut Vec<Range<usize>>,
) {
    let (Some(chosen), Some(terminators)) =
        (machine.words(chosen), machine.words(streams.terminators))
    else {
        return;
    };
    let returns = machine.words(streams.returns);
    for (group, words) in chosen.chunks(64).enumerate() {
        let mut occupied = occupied(words);
        while occupied != 0 {
            let index = 64 * group + occupied.trailing_zeros() as usize;
            occupied &= occupied - 1;
            let mut rest = chosen[index] & if index == 0 { !0 << lead } else { !0 };
            while rest != 0 {
                let stop = 64 * index + rest.trailing_zeros() as usize;
                let start = line_start(terminators, index, terminators[index] & !rest & (rest - 1));
                let has_cr = stop > 0
                    && returns.is_some_and(|returns| {
                        returns[(stop - 1) / 64] >> ((stop - 1) % 64) & 1 == 1
                    });
                out.push(offset + start..offset + stop - usize::from(has_cr));
                rest &= rest - 1;
            }
        }
    }
}

/// The position after the last terminator among `earlier`, the bits of word `index`, or before them.
#[inline(always)]
fn line_start(terminators: &[u64], index: usize, earlier: u64) -> usize {
    let before = |back: usize| index.checked_sub(back).map_or(0, |index| terminators[index]);
    let near = u128::from(earlier) << 64 | u128::from(before(1));
    let far = u128::from(before(2)) << 64 | u128::from(before(3));
    if near | far != 0 {
        let zeros = if near != 0 { near.leading_zeros() } else { 128 + far.leading_zeros() };
        return 64 * index + 64 - zeros as usize;
    }
    let word = terminators[..index].iter().rposition(|&word| word != 0);
    word.map_or(0, |word| 64 * word + 64 - terminators[word].leading_zeros() as usize)
}
