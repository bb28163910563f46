//! The literals that a match needs, and searchers for one, a few and very many.

mod extract;
mod hashed;
mod needle;
mod probes;
mod rarity;

pub use extract::{Extraction, Requirement};
pub use needle::{Needle, Needles};

use crate::LineEnd;
use crate::simd::{Isa, Kernel, Vector, equal_bits};
use hashed::Hashed;
use probes::{RareBytes, Teddy};

/// Teddy has eight buckets, and past this many needles nearly every position passes them.
pub const MAX_TEDDY: usize = 32;

/// Receives the occurrences of needles.
pub trait Visitor {
    /// A needle occurs from `start`, and was found at `at`, which is inside it. Returns the position
    /// from which to search on.
    fn hit<V: Vector>(&mut self, v: V, needle: usize, start: usize, at: usize) -> usize;

    /// A pass starts. Within one, positions ascend.
    fn restart(&mut self) {}
}

#[derive(Debug)]
enum Pass {
    RareBytes(RareBytes),
    Teddy(Box<Teddy>),
    Hashed(Hashed),
}

#[derive(Debug)]
pub struct Searcher {
    pub needles: Needles,
    passes: Vec<Pass>,
}

impl Searcher {
    /// More than [`MAX_TEDDY`] needles may ignore no bit but that of case.
    pub fn new(needles: Needles) -> Self {
        let mut rest: Vec<u32> = (0..needles.len() as u32).collect();
        let mut passes = Vec::new();
        for shape in hashed::SHAPES {
            let is_long = |id: &u32| needles.get(*id as usize).len() >= shape.span();
            let (long, short): (Vec<u32>, Vec<u32>) = rest.iter().partition(|id| is_long(id));
            // A few long needles ride along with the shorter ones, and spare a pass.
            if rest.len() > MAX_TEDDY && (long.len() > MAX_TEDDY / 2 || short.len() <= MAX_TEDDY) {
                passes.push(Pass::Hashed(Hashed::new(&needles, &long, shape)));
                rest = short;
            }
        }
        match rest[..] {
            [] => {}
            [only] => passes.push(Pass::RareBytes(RareBytes::new(&needles, only))),
            _ => passes.push(Pass::Teddy(Teddy::new(&needles, &rest).into())),
        }
        Self { needles, passes }
    }

    pub fn passes(&self) -> usize {
        self.passes.len()
    }

    pub fn describe(&self) -> String {
        let name = |pass: &Pass| match pass {
            Pass::RareBytes(_) => "its rarest bytes".to_owned(),
            Pass::Teddy(_) => "Teddy".to_owned(),
            Pass::Hashed(hashed) => {
                format!("a hash of {} bytes at steps of {}", hashed.shape.gram, hashed.shape.stride)
            }
        };
        self.passes.iter().map(name).collect::<Vec<_>>().join(", then ")
    }

    /// About how many cycles 64 bytes take when nothing is found.
    pub fn cost(&self, class_cost: usize) -> usize {
        let cost = |pass: &Pass| match pass {
            Pass::RareBytes(_) => class_cost.min(16) * 3 / 2,
            Pass::Teddy(_) => class_cost * 4,
            Pass::Hashed(hashed) => 96 / hashed.shape.stride,
        };
        self.passes.iter().map(cost).sum()
    }

    /// Visits the occurrences in `text`, and returns the number of false alarms.
    pub fn scan(&self, isa: Isa, text: &[u8], visitor: &mut impl Visitor) -> usize {
        isa.run(AllPasses { searcher: self, text, visitor })
    }

    /// The same from inside a kernel.
    #[inline(always)]
    pub fn scan_with<V: Vector>(&self, v: V, text: &[u8], visitor: &mut impl Visitor) -> usize {
        let (needles, mut false_alarms) = (&self.needles, 0);
        for pass in &self.passes {
            visitor.restart();
            false_alarms += match pass {
                Pass::RareBytes(probe) => v.run(probes::Scan { probe, needles, text, visitor }),
                Pass::Teddy(probe) => {
                    v.run(probes::Scan { probe: &**probe, needles, text, visitor })
                }
                Pass::Hashed(table) => v.run(hashed::Scan { table, needles, text, visitor }),
            };
        }
        false_alarms
    }
}

struct AllPasses<'a, H> {
    searcher: &'a Searcher,
    text: &'a [u8],
    visitor: &'a mut H,
}

impl<H: Visitor> Kernel for AllPasses<'_, H> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> usize {
        self.searcher.scan_with(v, self.text, self.visitor)
    }
}

/// The bits for `position` and after, in a word whose first bit is for `first`.
#[inline(always)]
fn bits_from(position: usize, first: usize) -> u64 {
    u64::MAX.unbounded_shl(position.saturating_sub(first).min(64) as u32)
}

/// [`LineEnd::stop_of`], inlined for visitors, to which a call would cost more than the search.
#[inline(always)]
pub fn line_stop<V: Vector>(v: V, line_end: LineEnd, text: &[u8], mut at: usize) -> usize {
    let terminator = v.splat(line_end.byte());
    while let Some(pieces) = text[at..].first_chunk::<128>() {
        let pieces = pieces.as_chunks().0;
        let bits = u128::from(equal_bits(v, &pieces[0], terminator))
            | u128::from(equal_bits(v, &pieces[1], terminator)) << 64;
        if bits != 0 {
            return at + bits.trailing_zeros() as usize;
        }
        at += 128;
    }
    line_end.stop_of(text, at)
}

/// [`LineEnd::start_of`], inlined likewise.
#[inline(always)]
pub fn line_start<V: Vector>(v: V, line_end: LineEnd, text: &[u8], mut at: usize) -> usize {
    let terminator = v.splat(line_end.byte());
    while let Some(pieces) = text[..at].last_chunk::<128>() {
        let pieces = pieces.as_chunks().0;
        let bits = u128::from(equal_bits(v, &pieces[0], terminator))
            | u128::from(equal_bits(v, &pieces[1], terminator)) << 64;
        if bits != 0 {
            return at - bits.leading_zeros() as usize;
        }
        at -= 128;
    }
    line_end.start_of(text, at)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Collect(Vec<usize>);

    impl Visitor for Collect {
        fn hit<V: Vector>(&mut self, _: V, needle: usize, _: usize, at: usize) -> usize {
            self.0[needle] += 1;
            at
        }
    }

    #[test]
    fn every_searcher_finds_every_occurrence_on_every_instruction_set() {
        let mut rng = fastrand::Rng::with_seed(6);
        for round in 0..600 {
            let text: Vec<u8> =
                (0..rng.usize(20..700)).map(|_| b"abAB\xC3\0"[rng.usize(..6)]).collect();
            let mut needles = Needles::default();
            for _ in 0..[1, 2, 9, 30, 150][round % 5] {
                let len = rng.usize(1..=18);
                let start = [0, text.len() - len, rng.usize(..=text.len() - len)][rng.usize(..3)];
                let ignore = if rng.bool() { 0x20 } else { 0 };
                needles.push(&Needle {
                    bytes: text[start..start + len]
                        .iter()
                        .map(|byte| (byte | ignore, ignore))
                        .collect(),
                    exact: true,
                });
            }
            let occurrences =
                |id| (0..text.len()).filter(|&at| needles.get(id).is_at(&text, at)).count();
            let expected: Vec<usize> = (0..needles.len()).map(occurrences).collect();
            let searcher = Searcher::new(needles);
            for isa in crate::simd::all() {
                let mut found = Collect(vec![0; expected.len()]);
                searcher.scan(isa, &text, &mut found);
                assert_eq!(found.0, expected, "round {round} on {isa:?}");
            }
        }
    }
}
