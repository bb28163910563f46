//! A search for thousands or millions of needles, by hashing a few bytes at regular steps.
//!
//! A needle is entered once for each way that it can lie across the steps, so the longer the
//! needles, the fewer positions are hashed.

use super::needle::Needles;
use super::rarity::frequency;
use super::{Visitor, bits_from};
use crate::simd::{ByteTest, Kernel, Vector, equal_bits, occupied};

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The bytes hashed.
    pub gram: usize,
    pub stride: usize,
}

impl Shape {
    /// The shortest needle that it can find.
    pub fn span(self) -> usize {
        self.gram + self.stride - 1
    }

    /// Hashes the gram in two words. Case is folded, so one table serves caseless needles too.
    #[inline(always)]
    fn hash_halves(self, low: u32, high: u32) -> u32 {
        let mask = u64::MAX >> (64 - 8 * self.gram);
        let (low, high) =
            ((low | 0x2020_2020) & mask as u32, (high | 0x2020_2020) & (mask >> 32) as u32);
        let mixed = low.wrapping_mul(0x9E37_79B1) ^ high;
        (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B)
    }

    #[inline(always)]
    fn hash(self, bytes: u64) -> u32 {
        self.hash_halves(bytes as u32, (bytes >> 32) as u32)
    }
}

const fn shape(gram: usize, stride: usize) -> Shape {
    Shape { gram, stride }
}

pub const SHAPES: [Shape; 6] =
    [shape(8, 4), shape(6, 2), shape(4, 1), shape(3, 1), shape(2, 1), shape(1, 1)];

/// Positions hashed before those that passed are looked up.
const BATCH: usize = 2048;
/// A batch is followed by enough bytes for its last gram, in whole pieces of 64.
const SPARE: usize = 64;
const MAX_ALPHABET: u32 = 26;

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    needle: u32,
    /// The needle's bytes before the gram.
    before: u16,
    /// Bits of the hash that the bucket does not tell.
    check: u16,
}

#[derive(Debug)]
pub struct Hashed {
    pub shape: Shape,
    /// Two bits for each gram in one word, chosen by the top bits of its hash.
    filter: Vec<u32>,
    filter_shift: u32,
    /// Where each bucket's entries start.
    buckets: Vec<u32>,
    bucket_shift: u32,
    entries: Vec<Entry>,
    /// The bytes that the needles are made of, if they are few, as in lists of addresses or hashes.
    alphabet: Option<ByteTest>,
}

#[inline(always)]
fn filter_bits(hash: u32) -> u32 {
    1 << (hash % 32) | 1 << (hash >> 5 & 31)
}

impl Hashed {
    #[inline(always)]
    fn hash_at(&self, batch: &[u8; BATCH + SPARE], offset: usize) -> u32 {
        let gram = batch[offset % BATCH..].first_chunk().expect("a batch has bytes to spare");
        self.shape.hash(u64::from_le_bytes(*gram))
    }

    pub fn new(needles: &Needles, ids: &[u32], shape: Shape) -> Self {
        let grams = grams_by_hash(needles, ids, shape);
        let bucket_bits = grams.len().max(2).next_power_of_two().ilog2();
        // Sparse while it fits the first-level cache, and then at least 16 bits a gram.
        let filter_bits_log = (bucket_bits + 2).min(13).max(bucket_bits - 1).min(22);
        let mut table = Self {
            shape,
            alphabet: small_alphabet(needles, ids),
            filter: vec![0; 1 << filter_bits_log],
            filter_shift: 32 - filter_bits_log,
            buckets: vec![0; (1 << bucket_bits) + 1],
            bucket_shift: 32 - bucket_bits,
            entries: vec![Entry::default(); grams.len()],
        };
        for &(hash, ..) in &grams {
            table.filter[(hash >> table.filter_shift) as usize] |= filter_bits(hash);
            table.buckets[(hash >> table.bucket_shift) as usize] += 1;
        }
        (1..table.buckets.len()).for_each(|index| table.buckets[index] += table.buckets[index - 1]);
        for (hash, needle, before) in grams {
            let free = &mut table.buckets[(hash >> table.bucket_shift) as usize];
            *free -= 1;
            table.entries[*free as usize] = Entry { needle, before, check: hash as u16 };
        }
        table
    }
}

/// Each gram's hash, needle and place in it, in order of the hash's top byte. Filling a large table
/// in that order keeps each part of it in cache, which loads a million needles in two thirds of the time.
fn grams_by_hash(needles: &Needles, ids: &[u32], shape: Shape) -> Vec<(u32, u32, u16)> {
    let starts = choose_windows(needles, ids, shape);
    let places = || {
        let windows = ids.iter().zip(&starts);
        windows.flat_map(|(&id, &start)| (start..start + shape.stride).map(move |at| (id, at)))
    };
    let mut hashes = Vec::with_capacity(ids.len() * shape.stride);
    let mut free = [0; 257];
    places().for_each(|(id, before)| {
        let hash = shape.hash(needles.get(id as usize).word_at(before));
        free[(hash >> 24) as usize + 1] += 1;
        hashes.push(hash);
    });
    (1..free.len()).for_each(|top| free[top] += free[top - 1]);
    let mut grams = vec![(0, 0, 0); hashes.len()];
    for (hash, (id, before)) in hashes.into_iter().zip(places()) {
        let place = &mut free[(hash >> 24) as usize];
        grams[*place] = (hash, id, before as u16);
        *place += 1;
    }
    grams
}

fn small_alphabet(needles: &Needles, ids: &[u32]) -> Option<ByteTest> {
    let mut used = [false; 256];
    for &id in ids {
        let needle = needles.get(id as usize);
        for (value, ignore) in (0..needle.len()).map(|index| needle.byte(index)) {
            (used[usize::from(value)], used[usize::from(value & !ignore)]) = (true, true);
        }
    }
    let half = |used: &[bool]| used.iter().rfold(0u128, |bits, &used| bits << 1 | u128::from(used));
    let halves = [half(&used[..128]), half(&used[128..])];
    (halves[0].count_ones() + halves[1].count_ones() <= MAX_ALPHABET).then(|| ByteTest::new(halves))
}

/// Where each needle's grams start: at the place that the fewest other needles share.
fn choose_windows(needles: &Needles, ids: &[u32], shape: Shape) -> Vec<usize> {
    // With very many needles, only places a few bytes apart are weighed.
    let step = if ids.len() > 20_000 { 4 } else { 1 };
    let places = |id: u32| {
        let last = needles.get(id as usize).len() - shape.span();
        (last % step..last + 1).step_by(step)
    };
    let total: usize = ids.iter().map(|&id| places(id).len()).sum();
    let bits = (2 * total).clamp(2, 1 << 22).next_power_of_two().ilog2();
    let slot = |id: u32, start: usize| {
        (shape.hash(needles.get(id as usize).word_at(start + shape.stride / 2)) >> (32 - bits))
            as usize
    };
    let mut counts = vec![0u16; 1 << bits];
    for &id in ids {
        places(id)
            .for_each(|start| counts[slot(id, start)] = counts[slot(id, start)].saturating_add(1));
    }
    let best = |&id: &u32| {
        let needle = needles.get(id as usize);
        let surprise = |start: usize| match step {
            1 => (start..start + shape.span())
                .map(|index| frequency(needle.byte(index)))
                .product::<f32>()
                .sqrt()
                .sqrt()
                .sqrt(),
            _ => 1.0,
        };
        let costs =
            places(id).map(|start| (f32::from(counts[slot(id, start)]) * surprise(start), start));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, start)| start)
    };
    ids.iter().map(best).collect()
}

pub struct Scan<'a, H> {
    pub table: &'a Hashed,
    pub needles: &'a Needles,
    pub text: &'a [u8],
    pub visitor: &'a mut H,
}

/// Hashes a batch of positions, and sets a bit for each that passes the filter.
struct HashBatch<'a> {
    table: &'a Hashed,
    text: &'a [u8; BATCH + SPARE],
    /// Room for the hashes and for their words of the filter, which would take long to clear each time.
    room: &'a mut [[u32; BATCH / 4]; 2],
}

impl Kernel for HashBatch<'_> {
    type Output = [u64; BATCH / 64];

    /// Plain loops over arrays, which the compiler turns into vector code. No store's address
    /// depends on the text, as later loads would wait for it.
    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> Self::Output {
        let Self { table, text, room: [hashes, words] } = self;
        let Hashed { shape, ref filter, filter_shift, .. } = *table;
        if let Some(alphabet) = &table.alphabet
            && let Some(passed) = v.run(Sparse { table, text, alphabet })
        {
            return passed;
        }
        let mut flags = [[0u8; 4]; BATCH / 4];
        for phase in (0..4).step_by(shape.stride) {
            let lows = text[phase..phase + BATCH].as_chunks().0;
            let highs = text[phase + 4..phase + 4 + BATCH].as_chunks().0;
            for ((hash, low), high) in hashes.iter_mut().zip(lows).zip(highs) {
                *hash = shape.hash_halves(u32::from_le_bytes(*low), u32::from_le_bytes(*high));
            }
            for (words, hashes) in
                words.as_chunks_mut::<8>().0.iter_mut().zip(hashes.as_chunks::<8>().0)
            {
                let mut found = [0; 8];
                for index in 0..8 {
                    found[index] = filter[(hashes[index] >> filter_shift) as usize];
                }
                *words = found;
            }
            for ((flags, word), hash) in flags.iter_mut().zip(&*words).zip(&*hashes) {
                let passes = word >> (hash % 32) & word >> (hash >> 5 & 31) & 1;
                *flags = (u32::from_le_bytes(*flags) | passes << (8 * phase)).to_le_bytes();
            }
        }
        let mut passed = [0; BATCH / 64];
        for (passed, flags) in passed.iter_mut().zip(flags.as_flattened().as_chunks().0) {
            *passed = equal_bits(v, flags, v.splat(1));
        }
        passed
    }
}

/// Hashes only the positions whose whole gram is in the alphabet, unless most of them are.
struct Sparse<'a> {
    table: &'a Hashed,
    text: &'a [u8; BATCH + SPARE],
    alphabet: &'a ByteTest,
}

impl Kernel for Sparse<'_> {
    type Output = Option<[u64; BATCH / 64]>;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> Self::Output {
        let Self { table, text, alphabet } = self;
        let mut members = [0; BATCH / 64 + 8];
        alphabet.mark(v, [text.as_chunks().0, &[]], &mut members);
        let steps = u64::MAX / ((1 << table.shape.stride) - 1);
        let mut passed = [steps; BATCH / 64];
        for shift in 0..table.shape.gram as u32 {
            for index in 0..BATCH / 64 {
                passed[index] &= members[index] >> shift | members[index + 1] << 1 << (63 - shift);
            }
        }
        let mut count = 0;
        for word in passed {
            count += word.count_ones() as usize;
        }
        if count > BATCH / table.shape.stride / 4 {
            return None;
        }
        let mut windows = occupied(&passed);
        while windows != 0 {
            let index = windows.trailing_zeros() as usize;
            windows &= windows - 1;
            let (mut rest, mut kept) = (passed[index], 0);
            while rest != 0 {
                let hash = table.hash_at(text, 64 * index + rest.trailing_zeros() as usize);
                let passes = table.filter[(hash >> table.filter_shift) as usize]
                    & filter_bits(hash)
                    == filter_bits(hash);
                kept |= u64::from(passes) << rest.trailing_zeros();
                rest &= rest - 1;
            }
            passed[index] = kept;
        }
        Some(passed)
    }
}

impl<H: Visitor> Kernel for Scan<'_, H> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> usize {
        let Self { table, needles, text, visitor } = self;
        let (mut base, mut resume, mut false_positives) = (0, 0, 0);
        let (mut padded, mut room) = (None, [[0; BATCH / 4]; 2]);
        while base < text.len() {
            let batch = match text[base..].first_chunk() {
                Some(batch) => batch,
                None => {
                    let padded = padded.insert([0; BATCH + SPARE]);
                    padded[..text.len() - base].copy_from_slice(&text[base..]);
                    &*padded
                }
            };
            let passed = v.run(HashBatch { table, text: batch, room: &mut room });
            let mut windows = occupied(&passed);
            while windows != 0 {
                let index = windows.trailing_zeros() as usize;
                windows &= windows - 1;
                let mut positions = passed[index] & bits_from(resume, base + 64 * index);
                while positions != 0 {
                    let offset = 64 * index + positions.trailing_zeros() as usize;
                    let (at, hash) = (base + offset, table.hash_at(batch, offset));
                    let bucket = (hash >> table.bucket_shift) as usize;
                    false_positives += 1;
                    for entry in &table.entries
                        [table.buckets[bucket] as usize..table.buckets[bucket + 1] as usize]
                    {
                        let start = at.wrapping_sub(entry.before.into());
                        if entry.check == hash as u16
                            && needles.get(entry.needle as usize).is_at(text, start)
                        {
                            resume = visitor.hit(v, entry.needle as usize, start, at);
                            if resume > at {
                                break;
                            }
                        }
                    }
                    positions &= (positions - 1) & bits_from(resume, base + 64 * index);
                }
            }
            base = resume.max(base + BATCH);
        }
        false_positives
    }
}
