//! A search for thousands or millions of needles, by hashing a few bytes at regular steps.
//!
//! A needle is entered once for each way that it can lie across the steps, so the longer the
//! needles, the fewer positions are hashed.

use super::Visitor;
use super::needle::Needles;
use super::rarity::frequency;
use crate::simd::{Kernel, Vector};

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

    /// Case is folded, so that one table serves caseless needles too.
    #[inline(always)]
    fn hash(self, bytes: u64) -> u32 {
        let gram = (bytes | 0x2020_2020_2020_2020) & (u64::MAX >> (64 - 8 * self.gram));
        let mixed = gram.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (mixed >> 32) as u32
    }
}

const fn shape(gram: usize, stride: usize) -> Shape {
    Shape { gram, stride }
}

pub const SHAPES: [Shape; 6] = [
    shape(8, 4),
    shape(6, 2),
    shape(4, 1),
    shape(3, 1),
    shape(2, 1),
    shape(1, 1),
];

/// Positions hashed before those that passed are looked up.
const BATCH: usize = 256;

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
    filter: Vec<u64>,
    filter_shift: u32,
    /// Where each bucket's entries start.
    buckets: Vec<u32>,
    bucket_shift: u32,
    entries: Vec<Entry>,
}

#[inline(always)]
fn filter_bits(hash: u32) -> u64 {
    1 << (hash % 64) | 1 << (hash >> 6 & 63)
}

impl Hashed {
    pub fn new(needles: &Needles, ids: &[u32], shape: Shape) -> Self {
        let mut grams = Vec::with_capacity(ids.len() * shape.stride);
        for (&id, start) in ids.iter().zip(choose_windows(needles, ids, shape)) {
            let needle = needles.get(id as usize);
            grams.extend(
                (start..start + shape.stride)
                    .map(|before| (shape.hash(needle.word_at(before)), id, before as u16)),
            );
        }
        let bucket_bits = grams.len().max(2).next_power_of_two().ilog2();
        // Sparse while it fits the first-level cache, and then at least 16 bits a gram.
        let filter_bits_log = (bucket_bits + 1)
            .min(12)
            .max(bucket_bits.saturating_sub(2))
            .min(20);
        let mut table = Self {
            shape,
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
            table.entries[*free as usize] = Entry {
                needle,
                before,
                check: hash as u16,
            };
        }
        table
    }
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
        costs
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |(_, start)| start)
    };
    ids.iter().map(best).collect()
}

pub struct Scan<'a, H> {
    pub table: &'a Hashed,
    pub needles: &'a Needles,
    pub text: &'a [u8],
    pub visitor: &'a mut H,
}

impl Hashed {
    /// Hashes a batch of positions from the start of `text`, and lists the steps that pass.
    #[inline(always)]
    fn sift<const STRIDE: usize>(&self, text: &[u8], passed: &mut [u8; BATCH]) -> usize {
        let (filter, shift, shape) = (&self.filter[..], self.filter_shift, self.shape);
        let text = &text[..BATCH * STRIDE + 8];
        let last_word = filter.len() - 1;
        let mut count = 0;
        for step in 0..BATCH {
            let hash = shape.hash(word_at(text, step * STRIDE));
            let bits = filter_bits(hash);
            passed[count % BATCH] = step as u8;
            count += usize::from(filter[(hash >> shift) as usize & last_word] & bits == bits);
        }
        count
    }
}

#[inline(always)]
fn word_at(text: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*text[at..].first_chunk().expect("the text is padded"))
}

impl<H: Visitor> Kernel for Scan<'_, H> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> usize {
        let Self {
            table,
            needles,
            text,
            visitor,
        } = self;
        let stride = table.shape.stride;
        let (mut base, mut resume, mut false_alarms) = (0, 0, 0);
        let (mut passed, mut padded) = ([0; BATCH], Vec::new());
        while base < text.len() {
            let mut batch = &text[base..];
            if batch.len() < BATCH * stride + 8 {
                padded.clear();
                padded.extend_from_slice(batch);
                padded.resize(BATCH * stride + 8, 0);
                batch = &padded;
            }
            let count = match stride {
                4 => table.sift::<4>(batch, &mut passed),
                2 => table.sift::<2>(batch, &mut passed),
                _ => table.sift::<1>(batch, &mut passed),
            };
            for &step in &passed[..count] {
                let offset = usize::from(step) * stride;
                let at = base + offset;
                if at < resume {
                    continue;
                }
                let hash = table.shape.hash(word_at(batch, offset));
                let bucket = (hash >> table.bucket_shift) as usize;
                false_alarms += 1;
                for entry in &table.entries
                    [table.buckets[bucket] as usize..table.buckets[bucket + 1] as usize]
                {
                    if entry.check == hash as u16
                        && needles
                            .get(entry.needle as usize)
                            .is_at(text, at.wrapping_sub(entry.before.into()))
                    {
                        resume = visitor.hit(v, entry.needle as usize, at);
                        if resume > at {
                            break;
                        }
                    }
                }
            }
            base = resume.max(base + BATCH * stride);
        }
        false_alarms
    }
}
