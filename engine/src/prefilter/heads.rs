//! Finds the first of a few needles in a short text, by four bytes of each: its head.
//!
//! It is Teddy with nothing to set up, and it stops at the first vector that holds a needle.

use super::needle::{Needles, Stored};
use super::rarity::frequency;
use crate::simd::{Isa, Kernel, Vector};

const HEAD: usize = 4;
const MAX_OFFSET: usize = 16;
/// In less text, a byte at a time is quicker than loading the tables.
const MIN_VECTORED: usize = 16 + HEAD;

#[derive(Debug)]
pub struct Heads {
    /// Where the head is in every needle: the place at which they are rarest.
    offset: usize,
    /// For each byte of the head, the buckets that allow each low and each high nibble.
    nibbles: [[[u8; 16]; 2]; HEAD],
    /// The buckets that allow a byte at each place of the head, the first place lowest.
    places: [u32; 256],
    /// Neighbouring needles share a bucket, as sorted ones tend to start alike.
    per_bucket: usize,
    has_short_needle: bool,
}

impl Heads {
    pub fn new(needles: &Needles) -> Self {
        let per_bucket = needles.len().div_ceil(8);
        let shortest = needles.iter().map(|needle| needle.len()).min().unwrap_or(0);
        let passing = |offset: &usize| {
            let share = |needle: Stored| {
                (0..HEAD).map(|place| frequency(needle.byte(offset + place))).product::<f32>()
            };
            needles.iter().map(share).sum::<f32>().to_bits()
        };
        let offset =
            (0..=shortest.saturating_sub(HEAD).min(MAX_OFFSET)).min_by_key(passing).unwrap_or(0);
        let mut nibbles = [[[0; 16]; 2]; HEAD];
        for (id, needle) in needles.iter().enumerate() {
            for (place, tables) in nibbles.iter_mut().enumerate() {
                let (value, ignore) = needle.byte(offset + place);
                for (table, shift) in tables.iter_mut().zip([0, 4]) {
                    for (nibble, entry) in (0u8..).zip(table) {
                        let fits = nibble | (ignore >> shift & 15) == value >> shift & 15;
                        *entry |= u8::from(fits) << (id / per_bucket);
                    }
                }
            }
        }
        let places = std::array::from_fn(|byte| {
            u32::from_le_bytes(
                nibbles.each_ref().map(|[low, high]| low[byte % 16] & high[byte / 16]),
            )
        });
        Self { offset, nibbles, places, per_bucket, has_short_needle: shortest < HEAD }
    }

    /// The first position at which a needle may start. Near the end of the text, only heads and
    /// first bytes are compared, so it is still where a character starts.
    #[inline]
    pub fn find(&self, isa: Isa, needles: &Needles, text: &[u8]) -> Option<usize> {
        let search = Find { heads: self, needles, whole: text, text: text.get(self.offset..)? };
        if text.len() < MIN_VECTORED {
            search.by_bytes(0)
        } else {
            isa.without_avx512().run(search)
        }
    }
}

#[derive(Clone, Copy)]
struct Find<'a> {
    heads: &'a Heads,
    needles: &'a Needles,
    whole: &'a [u8],
    /// The same from the heads' offset, so that a head is found at its needle's start.
    text: &'a [u8],
}

impl Find<'_> {
    fn confirms(self, at: usize) -> bool {
        let Self { heads, needles, whole, text } = self;
        let allowed = |all: u8, (place, &byte): (usize, &u8)| {
            all & heads.places[usize::from(byte)].to_le_bytes()[place]
        };
        let mut buckets = text[at..].iter().take(HEAD).enumerate().fold(0xFF, allowed);
        while buckets != 0 {
            let first = buckets.trailing_zeros() as usize * heads.per_bucket;
            buckets &= buckets - 1;
            let is_here = |id: usize| {
                let (needle, left) = (needles.get(id), whole.len() - at);
                let (value, ignore) = needle.byte(0);
                needle.len() <= left
                    && whole[at] | ignore == value
                    && (needle.len().next_multiple_of(8) > left || needle.is_at(whole, at))
            };
            if (first..needles.len().min(first + heads.per_bucket)).any(is_here) {
                return true;
            }
        }
        false
    }

    /// Shift-and, with a byte of buckets for each place.
    #[inline(always)]
    fn by_bytes(self, from: usize) -> Option<usize> {
        let mut buckets = 0u32;
        for (at, &byte) in self.text.iter().enumerate().skip(from) {
            buckets = (buckets << 8 | 0xFF) & self.heads.places[usize::from(byte)];
            if buckets >> 24 != 0 && self.confirms(at + 1 - HEAD) {
                return Some(at + 1 - HEAD);
            }
        }
        if buckets == 0 || !self.heads.has_short_needle {
            return None;
        }
        (self.text.len().saturating_sub(HEAD - 1).max(from)..self.text.len())
            .find(|&at| self.confirms(at))
    }
}

impl Kernel for Find<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> Option<usize> {
        let span = V::WIDTH + HEAD - 1;
        let Some(last) = self.text.len().checked_sub(span).filter(|_| V::WIDTH >= 16) else {
            return self.by_bytes(0);
        };
        let mut tables = [[v.table(&[0; 16]); 2]; HEAD];
        for (tables, [low, high]) in tables.iter_mut().zip(&self.heads.nibbles) {
            *tables = [v.table(low), v.table(high)];
        }
        let mut next = 0;
        while next < last + V::WIDTH {
            // The last vector overlaps the one before it.
            let first = next.min(last);
            let window = &self.text[first..first + span];
            let mut buckets = v.splat(0xFF);
            for (place, &[low, high]) in tables.iter().enumerate() {
                let bytes = v.load(&window[place..]);
                let low = v.lookup(low, v.and(bytes, v.splat(0x0F)));
                buckets = v.and(buckets, v.and(low, v.lookup(high, v.high_nibbles(bytes))));
            }
            let passed = v.equal(buckets, v.splat(0)) ^ (u64::MAX >> (64 - V::WIDTH));
            let mut passed = passed >> (next - first);
            while passed != 0 {
                let at = next + passed.trailing_zeros() as usize;
                if self.confirms(at) {
                    return Some(at);
                }
                passed &= passed - 1;
            }
            next = first + V::WIDTH;
        }
        if self.heads.has_short_needle { self.by_bytes(next) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prefilter::Needle;

    #[test]
    fn no_needle_starts_earlier_on_any_instruction_set() {
        let mut rng = fastrand::Rng::with_seed(9);
        for round in 0..3000 {
            let mut letters = |len: usize| -> String {
                (0..len).map(|_| ['a', 'B', 'b', 'q', 'r', 'é', ' '][rng.usize(..7)]).collect()
            };
            let text = letters(round % 150).into_bytes();
            let needle =
                |id: usize| Needle::literal(&letters(1 + (round / 4 + id) % 9), id % 3 == 1);
            let list: Vec<Needle> = (0..[1, 2, 9, 32][round % 4]).map(needle).collect();
            let needles = Needles::of(&list);
            let is_start = |at: &usize| needles.iter().any(|needle| needle.is_at(&text, *at));
            let expected = (0..text.len()).find(is_start);
            for isa in crate::simd::all() {
                let found = Heads::new(&needles).find(isa, &needles, &text);
                let is_early = found.is_some_and(|at| {
                    at + 24 >= text.len() && expected.is_none_or(|expected| at < expected)
                });
                assert!(found == expected || is_early, "round {round} on {isa:?}");
            }
        }
    }
}
