//! The probe for a few needles: Teddy's nibble tables, which test four bytes of each at once.

use std::array::from_fn;

use super::MAX_TEDDY;
use super::needle::Needles;
use super::probes::{Probe, Sweep, Test, Window};
use super::rarity::frequency;
use crate::simd::Vector;
use crate::text::Ones;

const FINGERPRINT: usize = 4;
const BUCKETS: usize = 8;
/// False positives at this share of positions take as long as another pass.
const SHARE_WORTH_A_PASS: f32 = 1.0 / 512.0;

#[derive(Debug)]
pub struct Teddy {
    /// For each byte of the fingerprint, the buckets that allow each low and each high nibble.
    nibbles: [[[u8; 16]; 2]; FINGERPRINT],
    buckets: [Vec<(u32, u32)>; BUCKETS],
    /// Every byte of every fingerprint is ASCII.
    is_ascii: bool,
}

type Fingerprint = [(u8, u8); FINGERPRINT];

/// What a bucket lets through: for each byte of the fingerprint, a bit for each low and each high
/// nibble.
#[derive(Clone, Copy, Default)]
struct Allowed([[u16; 2]; FINGERPRINT]);

impl Allowed {
    fn of(print: Fingerprint) -> Self {
        let nibbles = |value: u8, ignore: u8| {
            (0..16).fold(0, |bits, nibble| bits | u16::from(nibble | ignore == value) << nibble)
        };
        Self(print.map(|(value, ignore)| {
            [nibbles(value & 15, ignore & 15), nibbles(value >> 4, ignore >> 4)]
        }))
    }

    fn union(self, other: Self) -> Self {
        Self(from_fn(|index| from_fn(|half| self.0[index][half] | other.0[index][half])))
    }

    /// About what share of positions pass. A low nibble passes with any of the high ones, so `<`
    /// and `P` in one bucket would let every `0` through.
    fn share(self) -> f32 {
        let share = |[low, high]: [u16; 2]| {
            if low & high == u16::MAX {
                return 1.0;
            }
            let bytes = Ones(high.into())
                .flat_map(|high| Ones(low.into()).map(move |low| (16 * high + low) as u8));
            bytes.map(|byte| frequency((byte, 0))).sum::<f32>().min(1.0)
        };
        self.0.map(share).iter().product()
    }
}

/// The rarest four bytes of a needle.
struct Print {
    allowed: Allowed,
    share: f32,
    /// The needle, and its bytes before these.
    entry: (u32, u32),
}

impl Print {
    fn new(needles: &Needles, id: u32) -> Self {
        let needle = needles.get(id as usize);
        let bytes = |start: usize| -> Fingerprint { from_fn(|at| needle.byte(start + at)) };
        let share = |start: usize| bytes(start).map(frequency).iter().product::<f32>();
        let starts = 0..=needle.len().saturating_sub(FINGERPRINT);
        let start = starts.min_by(|&a, &b| share(a).total_cmp(&share(b))).unwrap_or(0);
        Self { allowed: Allowed::of(bytes(start)), share: share(start), entry: (id, start as u32) }
    }
}

#[derive(Clone, Default)]
struct Bucket {
    allowed: Allowed,
    share: f32,
    entries: Vec<(u32, u32)>,
}

/// Puts each print in the bucket where it lets the least more text through.
fn fill(prints: &[Print], count: usize) -> Vec<Bucket> {
    let mut buckets = vec![Bucket::default(); count];
    for print in prints {
        let joined = buckets.iter_mut().map(|bucket| {
            let allowed = bucket.allowed.union(print.allowed);
            (allowed.share(), allowed, bucket)
        });
        let best = joined.min_by(|a, b| (a.0 - a.2.share).total_cmp(&(b.0 - b.2.share)));
        let (share, allowed, bucket) = best.expect("there is a bucket");
        (bucket.share, bucket.allowed) = (share, allowed);
        bucket.entries.push(print.entry);
    }
    buckets
}

impl Teddy {
    /// The probes for some needles, and what they cost in passes, with their false positives.
    pub fn passes(needles: &Needles, ids: &[u32]) -> (Vec<Self>, f32) {
        let mut prints: Vec<Print> = ids.iter().map(|&id| Print::new(needles, id)).collect();
        // The commonest choose first, as they would spoil any bucket that they had to join.
        prints.sort_by(|a, b| b.share.total_cmp(&a.share));
        let own: f32 = prints.iter().map(|print| print.share).sum();
        let with = |passes: usize| {
            let buckets = fill(&prints, passes * BUCKETS);
            let passing: f32 = buckets.iter().map(|bucket| bucket.share).sum();
            (buckets, passes as f32 + (passing - own).max(0.0) / SHARE_WORTH_A_PASS)
        };
        let fewest = prints.len().div_ceil(MAX_TEDDY);
        let mut best = with(fewest);
        if best.1 > (fewest + 1) as f32 {
            best = std::cmp::min_by(best, with(fewest + 1), |a, b| a.1.total_cmp(&b.1));
        }
        (best.0.chunks(BUCKETS).map(Self::new).collect(), best.1)
    }

    fn new(buckets: &[Bucket]) -> Self {
        let mut nibbles = [[[0; 16]; 2]; FINGERPRINT];
        for (index, Bucket { allowed: Allowed(allowed), .. }) in buckets.iter().enumerate() {
            for (table, &bits) in nibbles.as_flattened_mut().iter_mut().zip(allowed.as_flattened())
            {
                Ones(bits.into()).for_each(|nibble| table[nibble] |= 1 << index);
            }
        }
        let is_ascii = nibbles.iter().all(|[_, high]| high[8..] == [0; 8]);
        Self { nibbles, buckets: from_fn(|index| buckets[index].entries.clone()), is_ascii }
    }
}

impl Probe for Teddy {
    /// Whether only the low nibbles are tested, which takes a third of the instructions.
    type Variant = bool;
    const BYTES_PER_FALSE_POSITIVE: usize = 320;
    const BYTES_WORTH_LEARNING: usize = 8 << 10;

    #[inline(always)]
    fn variant(&self, is_cheap: bool) -> bool {
        is_cheap && self.is_ascii
    }

    fn refine(&self, only_low: &mut bool, _: &Needles, _: &[u8], _: usize) {
        *only_low = false;
    }

    #[inline(always)]
    fn sweep<V: Vector>(&self, v: V, only_low: &bool, text: &[u8], passed: &mut [u64; 64]) -> u64 {
        match only_low {
            true => v.run(Sweep { test: Nibbles::<true>(self), text, passed }),
            false => v.run(Sweep { test: Nibbles::<false>(self), text, passed }),
        }
    }

    #[inline(always)]
    fn candidates(&self, text: &[u8], at: usize) -> impl Iterator<Item = &(u32, u32)> {
        let allowed = |all: u8, ([low, high], byte): (&[[u8; 16]; 2], &u8)| {
            all & low[usize::from(byte % 16)] & high[usize::from(byte / 16)]
        };
        let mut passed = self.nibbles.iter().zip(&text[at..]).fold(0xFF, allowed);
        let buckets = std::iter::from_fn(move || {
            let bucket = self.buckets.get(passed.trailing_zeros() as usize)?;
            passed &= passed - 1;
            Some(bucket)
        });
        buckets.flatten()
    }
}

#[derive(Clone, Copy)]
struct Nibbles<'a, const ONLY_LOW: bool>(&'a Teddy);

impl<const ONLY_LOW: bool> Test for Nibbles<'_, ONLY_LOW> {
    type Loaded<V: Vector> = [[V::Table; 2]; FINGERPRINT];

    #[inline(always)]
    fn load<V: Vector>(self, v: V) -> Self::Loaded<V> {
        let mut loaded = [[v.table(&[0; 16]); 2]; FINGERPRINT];
        for (loaded, [low, high]) in loaded.iter_mut().zip(&self.0.nibbles) {
            *loaded = [v.table(low), v.table(high)];
        }
        loaded
    }

    #[inline(always)]
    fn apply<V: Vector>(v: V, loaded: &Self::Loaded<V>, window: &Window, at: usize) -> V::Reg {
        let mut buckets = v.splat(0xFF);
        for (index, &[low, high]) in loaded.iter().enumerate() {
            let bytes = v.load(&window[at + index..]);
            let allowed = if ONLY_LOW {
                v.lookup(low, bytes)
            } else {
                v.and(
                    v.lookup(low, v.and(bytes, v.splat(0x0F))),
                    v.lookup(high, v.high_nibbles(bytes)),
                )
            };
            buckets = v.and(buckets, allowed);
        }
        buckets
    }

    #[inline(always)]
    fn bits<V: Vector>(v: V, buckets: V::Reg) -> u64 {
        v.equal(buckets, v.splat(0)) ^ (u64::MAX >> (64 - V::WIDTH))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prefilter::Needle;

    fn passes(words: &str) -> Vec<Teddy> {
        let list: Vec<Needle> = words.split(' ').map(|word| Needle::literal(word, false)).collect();
        Teddy::passes(&Needles::of(&list), &(0..list.len() as u32).collect::<Vec<_>>()).0
    }

    #[test]
    fn a_short_needle_does_not_let_a_common_byte_through() {
        let teddies = passes("PWD pass token secret cookie mysql curl AKIA xox <");
        let passed = |text: &[u8]| teddies.iter().any(|it| it.candidates(text, 0).next().is_some());
        assert!(passed(b"<000") && passed(b"PWD0") && !passed(b"0000"));
    }

    #[test]
    fn only_crowded_buckets_get_a_second_pass() {
        assert_eq!(passes("alpha bravo charlie delta echo foxtrot golf hotel india kilo").len(), 1);
        assert_eq!(passes("ab cd ef gh ij kl mn op qr st uv wx yz 0a 1c 2e 3g 4i 5k 6m").len(), 2);
    }
}
