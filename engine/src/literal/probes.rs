//! Vector searches for one needle, by its rarest bytes, and for a few, by Teddy's nibble tables.

use super::needle::Needles;
use super::rarity::frequency;
use super::{Visitor, bits_from};
use crate::simd::{Kernel, Vector, occupied};

/// 64 positions, and the bytes after them that a probe may read.
type Window = [u8; 128];

pub trait Probe {
    /// The probe's constants in registers.
    type Loaded<V: Vector>: Copy;

    fn load<V: Vector>(&self, v: V) -> Self::Loaded<V>;
    /// A bit for each position from `at` where a needle can be.
    fn test<V: Vector>(v: V, loaded: &Self::Loaded<V>, window: &Window, at: usize) -> u64;
    /// The needles that may be at a position that passed, with their bytes before that position.
    fn suspects(&self, text: &[u8], at: usize) -> impl Iterator<Item = &(u32, u32)>;
}

#[derive(Debug)]
pub struct RareBytes {
    suspect: (u32, u32),
    /// Each byte's distance from the first, its value and the bits to ignore.
    bytes: [(u8, u8, u8); 3],
}

impl RareBytes {
    pub fn new(needles: &Needles, id: u32) -> Self {
        let needle = needles.get(id as usize);
        let mut chosen: Vec<usize> = Vec::new();
        for _ in 0..3 {
            // Neighbours and repeats of a chosen byte tend to come with it, so they tell less.
            let cost = |index: &usize| {
                let penalty = |&other: &usize| match index.abs_diff(other) {
                    0 => 1e6,
                    32.. => 1e12,
                    _ if needle.byte(other) == needle.byte(*index) => 4.0,
                    1 => 2.0,
                    _ => 1.0,
                };
                frequency(needle.byte(*index)) * chosen.iter().map(penalty).product::<f32>()
            };
            chosen.push((0..needle.len()).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0));
        }
        chosen.sort_unstable();
        let bytes = std::array::from_fn(|index| {
            let (value, ignore) = needle.byte(chosen[index]);
            ((chosen[index] - chosen[0]) as u8, value, ignore)
        });
        Self { suspect: (id, chosen[0] as u32), bytes }
    }
}

impl Probe for RareBytes {
    type Loaded<V: Vector> = [(usize, V::Reg, V::Reg); 3];

    #[inline(always)]
    fn load<V: Vector>(&self, v: V) -> Self::Loaded<V> {
        let mut loaded = [(0, v.splat(0), v.splat(0)); 3];
        for (loaded, (distance, value, ignore)) in loaded.iter_mut().zip(self.bytes) {
            *loaded = (usize::from(distance), v.splat(value), v.splat(ignore));
        }
        loaded
    }

    #[inline(always)]
    fn test<V: Vector>(v: V, loaded: &Self::Loaded<V>, window: &Window, at: usize) -> u64 {
        let mut differences = v.splat(0);
        for &(distance, value, ignore) in loaded {
            differences = v
                .or(differences, v.xor(v.or(v.load(&window[at + distance % 64..]), ignore), value));
        }
        v.equal(differences, v.splat(0))
    }

    #[inline(always)]
    fn suspects(&self, _: &[u8], _: usize) -> impl Iterator<Item = &(u32, u32)> {
        std::iter::once(&self.suspect)
    }
}

const FINGERPRINT: usize = 4;

#[derive(Debug)]
pub struct Teddy {
    /// For each byte of the fingerprint, the buckets that allow each low and each high nibble.
    nibbles: [[[u8; 16]; 2]; FINGERPRINT],
    buckets: [Vec<(u32, u32)>; 8],
}

impl Teddy {
    pub fn new(needles: &Needles, ids: &[u32]) -> Self {
        let mut teddy = Self { nibbles: Default::default(), buckets: Default::default() };
        let mut prints = Vec::new();
        for &id in ids {
            let needle = needles.get(id as usize);
            let print = |start: usize| -> [_; FINGERPRINT] {
                std::array::from_fn(|index| needle.byte(start + index))
            };
            let cost = |start: &usize| print(*start).map(frequency).iter().product::<f32>();
            let starts = 0..=needle.len().saturating_sub(FINGERPRINT);
            let start = starts.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
            prints.push((print(start), id, start as u32));
        }
        // Each goes to the bucket where it lets the least more text through.
        let mut passing = [0.0; 8];
        for (print, id, before) in prints {
            let growth = |bucket: usize| teddy.with(bucket, &print).1 - passing[bucket];
            let bucket = (0..8).min_by(|&a, &b| growth(a).total_cmp(&growth(b))).unwrap_or(0);
            (teddy.nibbles, passing[bucket]) = teddy.with(bucket, &print);
            teddy.buckets[bucket].push((id, before));
        }
        teddy
    }

    /// The tables with one more fingerprint in a bucket, and about how much then passes it.
    fn with(
        &self,
        bucket: usize,
        print: &[(u8, u8); FINGERPRINT],
    ) -> ([[[u8; 16]; 2]; FINGERPRINT], f32) {
        let (mut nibbles, mut passing) = (self.nibbles, 1.0);
        for (tables, &(value, ignore)) in nibbles.iter_mut().zip(print) {
            for (table, shift) in tables.iter_mut().zip([0, 4]) {
                for (nibble, entry) in (0u8..).zip(table.iter_mut()) {
                    *entry |=
                        u8::from(nibble | (ignore >> shift & 15) == value >> shift & 15) << bucket;
                }
                passing *= table.iter().filter(|&&entry| entry >> bucket & 1 == 1).count() as f32;
            }
        }
        (nibbles, passing)
    }
}

impl Probe for Teddy {
    type Loaded<V: Vector> = [[V::Table; 2]; FINGERPRINT];

    #[inline(always)]
    fn load<V: Vector>(&self, v: V) -> Self::Loaded<V> {
        let mut loaded = [[v.table(&[0; 16]); 2]; FINGERPRINT];
        for (loaded, [low, high]) in loaded.iter_mut().zip(&self.nibbles) {
            *loaded = [v.table(low), v.table(high)];
        }
        loaded
    }

    #[inline(always)]
    fn test<V: Vector>(v: V, loaded: &Self::Loaded<V>, window: &Window, at: usize) -> u64 {
        let mut buckets = v.splat(0xFF);
        for (index, &[low, high]) in loaded.iter().enumerate() {
            let bytes = v.load(&window[at + index..]);
            let allowed = v.and(
                v.lookup(low, v.and(bytes, v.splat(0x0F))),
                v.lookup(high, v.high_nibbles(bytes)),
            );
            buckets = v.and(buckets, allowed);
        }
        v.equal(buckets, v.splat(0)) ^ (u64::MAX >> (64 - V::WIDTH))
    }

    #[inline(always)]
    fn suspects(&self, text: &[u8], at: usize) -> impl Iterator<Item = &(u32, u32)> {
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

pub struct Scan<'a, P, H> {
    pub probe: &'a P,
    pub needles: &'a Needles,
    pub text: &'a [u8],
    pub visitor: &'a mut H,
}

/// Tests up to 64 windows with no branch, and gives a bit for each in which a position passed.
struct Sweep<'a, P> {
    probe: &'a P,
    /// The windows overlap, so this has 64 bytes more than they have positions.
    text: &'a [u8],
    passed: &'a mut [u64; 64],
}

impl<P: Probe> Kernel for Sweep<'_, P> {
    type Output = u64;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> u64 {
        let loaded = self.probe.load(v);
        let count = (self.text.len() / 64 - 1).min(64);
        let mut any = 0;
        for (passed, window) in self.passed.iter_mut().zip(self.text.windows(128).step_by(64)) {
            let window = window.try_into().expect("a window is 128 bytes");
            *passed = 0;
            for part in 0..64 / V::WIDTH {
                *passed |= P::test(v, &loaded, window, part * V::WIDTH) << (part * V::WIDTH);
            }
            any |= *passed;
        }
        if any == 0 { 0 } else { occupied(self.passed) & u64::MAX >> (64 - count) }
    }
}

impl<P: Probe, H: Visitor> Kernel for Scan<'_, P, H> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> usize {
        let Self { probe, needles, text, visitor } = self;
        let (mut base, mut resume, mut false_alarms) = (0, 0, 0);
        let (mut passed, mut padded) = ([0; 64], [0; 192]);
        while base < text.len() {
            let mut rest = &text[base..];
            if rest.len() < 128 {
                padded[..rest.len()].copy_from_slice(rest);
                rest = &padded;
            }
            let mut windows = v.run(Sweep { probe, text: rest, passed: &mut passed });
            while windows != 0 {
                let index = windows.trailing_zeros() as usize;
                windows &= windows - 1;
                let first = base + 64 * index;
                let from = |position: usize| bits_from(position, first);
                let mut positions = passed[index] & from(resume) & !from(text.len());
                while positions != 0 {
                    let at = first + positions.trailing_zeros() as usize;
                    for &(id, before) in probe.suspects(text, at) {
                        let start = at.wrapping_sub(before as usize);
                        if needles.get(id as usize).is_at(text, start) {
                            resume = visitor.hit(v, id as usize, start, at);
                            if resume > at {
                                break;
                            }
                        } else {
                            false_alarms += 1;
                        }
                    }
                    positions &= (positions - 1) & from(resume);
                }
            }
            base = resume.max(base + 64 * (rest.len() / 64 - 1).min(64));
        }
        false_alarms
    }
}
