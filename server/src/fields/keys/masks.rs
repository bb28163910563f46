//! Classifies a line 64 bytes at a time, into masks with a bit for each byte.

use arden_engine::unstable::simd::Vector;

pub const WIDTH: usize = 64;

pub struct Chunk<V> {
    v: V,
    bytes: [u8; WIDTH],
    /// How many bytes before the chunk's start were loaded, so as not to pass the line's end.
    overlap: usize,
}

impl<V: Vector> Chunk<V> {
    /// The bytes from `start`, which is inside the line. No mask has a bit past the line's end.
    #[inline(always)]
    pub fn at(v: V, line: &[u8], start: usize) -> Self {
        let end = line.len().min(start + WIDTH);
        let padded;
        let bytes = match line[..end].last_chunk() {
            Some(bytes) => bytes,
            None => {
                padded = pad(line);
                &padded
            }
        };
        Self { v, bytes: *bytes, overlap: start + WIDTH - end }
    }

    /// The bytes that are one of `wanted`.
    #[inline(always)]
    pub fn mask<const N: usize>(&self, wanted: [u8; N]) -> u64 {
        let (v, mut mask) = (self.v, 0);
        for part in 0..WIDTH / V::WIDTH {
            let (bytes, mut hits) = (v.load(&self.bytes[part * V::WIDTH..]), v.splat(0));
            for byte in wanted {
                hits = v.or(hits, v.same(bytes, v.splat(byte)));
            }
            mask |= v.top_bits(hits) << (part * V::WIDTH);
        }
        mask >> self.overlap
    }

    /// The bytes beyond ASCII, and those whose low nibble has its top bit set in `nibbles`.
    #[inline(always)]
    pub fn mask_by_nibble(&self, nibbles: &[u8; 16]) -> u64 {
        let (v, mut mask) = (self.v, 0);
        for part in 0..WIDTH / V::WIDTH {
            let bytes = v.load(&self.bytes[part * V::WIDTH..]);
            mask |= v.top_bits(v.or(bytes, v.lookup(v.table(nibbles), bytes))) << (part * V::WIDTH);
        }
        mask >> self.overlap
    }
}

#[inline(never)]
fn pad(short_line: &[u8]) -> [u8; WIDTH] {
    let mut padded = [0; WIDTH];
    padded[WIDTH - short_line.len()..].copy_from_slice(short_line);
    padded
}

/// The first of `wanted` from `at` on. Values are short, so `memchr`'s call would cost more than
/// its search.
#[inline(always)]
pub fn find<V: Vector, const N: usize>(
    v: V,
    line: &[u8],
    mut at: usize,
    wanted: [u8; N],
) -> Option<usize> {
    while at < line.len() {
        match Chunk::at(v, line, at).mask(wanted) {
            0 => at += WIDTH,
            hits => return Some(at + hits.trailing_zeros() as usize),
        }
    }
    None
}

/// Each bit becomes the parity of itself and those below it.
#[inline(always)]
pub fn prefix_parity(mask: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(mask, |mask, shift| mask ^ mask << shift)
}
