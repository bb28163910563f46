//! The vector trait and its instruction sets.
//!
//! A kernel is written once, in safe code, over [`Vector`]. All of it must be `#[inline(always)]`,
//! and no closure may hold a vector operation, or it is compiled without the instructions.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod byte_test;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

pub(crate) use byte_test::for_each_piece;
pub use byte_test::{ByteTest, MarkMembers};

use crate::Simd;

/// Holding a value proves that the processor has its instructions.
pub trait Vector: Copy {
    /// Bytes in a register. It divides 64.
    const WIDTH: usize;
    const WORDS: usize = Self::WIDTH / 8;
    type Reg: Copy;
    type Table: Copy;

    /// Runs a kernel as a function of its own, so that its values stay in registers.
    fn run<K: Kernel>(self, kernel: K) -> K::Output;

    fn splat(self, byte: u8) -> Self::Reg;
    /// The first `WIDTH` bytes.
    fn load(self, bytes: &[u8]) -> Self::Reg;
    fn table(self, entries: &[u8; 16]) -> Self::Table;
    /// The entry for each byte's low four bits, or zero where its top bit is set.
    fn lookup(self, table: Self::Table, bytes: Self::Reg) -> Self::Reg;
    fn high_nibbles(self, bytes: Self::Reg) -> Self::Reg;
    /// All ones in each byte of a pair that is equal, and else zero.
    fn same(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    /// One bit for each pair of equal bytes.
    fn equal(self, a: Self::Reg, b: Self::Reg) -> u64;
    /// One bit for each byte whose wrapping sum with `offset` is, as a signed one, below `limit`.
    fn below(self, bytes: Self::Reg, offset: Self::Reg, limit: Self::Reg) -> u64;
    /// The lesser of each pair of signed bytes.
    fn least(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    /// The top bit of each byte.
    fn top_bits(self, bytes: Self::Reg) -> u64;

    fn and(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    /// `a & !b`.
    fn and_not(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn or(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn xor(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn is_zero(self, a: Self::Reg) -> bool;

    /// The first `WORDS` words.
    fn load_words(self, words: &[u64]) -> Self::Reg;
    fn store_words(self, words: &mut [u64], value: Self::Reg);
    /// Shifts each word by up to 64 bits.
    fn shift_up(self, words: Self::Reg, bits: u32) -> Self::Reg;
    fn shift_down(self, words: Self::Reg, bits: u32) -> Self::Reg;
    /// The word before each word of `words`, which `previous` precedes.
    fn words_before(self, words: Self::Reg, previous: Self::Reg) -> Self::Reg;
    /// Adds two registers as long numbers, taking and leaving a carry of 0 or 1.
    fn add(self, a: Self::Reg, b: Self::Reg, carry: &mut u32) -> Self::Reg;
    /// Reverses the order of all the bits.
    fn reverse(self, a: Self::Reg) -> Self::Reg;

    /// Writes the bytes that `keep` has a bit for to the front of `out`, and anything after them.
    fn squeeze(self, bytes: &[u8; 64], keep: u64, out: &mut [u8; 64]);
    /// Spreads the low bits of `bits` over the set bits of `places`.
    #[inline(always)]
    fn spread(self, mut bits: u64, mut places: u64) -> u64 {
        let mut spread = 0;
        while bits != 0 && places != 0 {
            let (first, run) =
                (places.trailing_zeros(), (places >> places.trailing_zeros()).trailing_ones());
            spread |= (bits & !u64::MAX.unbounded_shl(run)) << first;
            (bits, places) =
                (bits.unbounded_shr(run), places & u64::MAX.unbounded_shl(first + run));
        }
        spread
    }
}

pub trait Kernel {
    type Output;
    fn run<V: Vector>(self, v: V) -> Self::Output;
}

/// The instruction set in use.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(neon::Neon),
}

impl Isa {
    pub fn detect(allowed: Simd) -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            let widest =
                avx512::Avx512::detect().filter(|_| allowed == Simd::Auto).map(Self::Avx512);
            if let Some(isa) =
                widest.or(avx2::Avx2::detect().filter(|_| allowed != Simd::Off).map(Self::Avx2))
            {
                return isa;
            }
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(v) = neon::Neon::detect().filter(|_| allowed != Simd::Off) {
            return Self::Neon(v);
        }
        let _ = allowed;
        Self::Portable
    }

    /// The set for kernels that mostly stop within a few dozen bytes, which AVX2 reads sooner.
    #[inline]
    pub fn without_avx512(self) -> Self {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(v) => Self::Avx2(v.without_avx512()),
            other => other,
        }
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Portable => portable::Portable.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(v) => v.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(v) => v.run(kernel),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(v) => v.run(kernel),
        }
    }

    /// Its name, and about how many cycles it takes to test 64 bytes against a class.
    pub fn describe(self) -> (&'static str, usize) {
        match self {
            Self::Portable => ("portable", 48),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => ("AVX2", 3),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => ("AVX-512", 2),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => ("NEON", 6),
        }
    }
}

/// One bit for each of 64 bytes that equals the byte in `wanted`.
#[inline(always)]
pub fn equal_bits<V: Vector>(v: V, bytes: &[u8; 64], wanted: V::Reg) -> u64 {
    let mut bits = 0;
    for part in 0..64 / V::WIDTH {
        bits |= v.equal(v.load(&bytes[part * V::WIDTH..]), wanted) << (part * V::WIDTH);
    }
    bits
}

/// A bit for each of up to 64 words that is not zero. Finding sparse words by these bits spares a
/// branch for each.
#[inline(always)]
pub fn occupied(words: &[u64]) -> u64 {
    let mut bits = 0;
    for (index, &word) in words.iter().enumerate() {
        bits |= u64::from(word != 0) << index;
    }
    bits
}

/// For each choice among eight bytes, the places of those chosen.
static CHOSEN_PLACES: [[u8; 8]; 256] = {
    let (mut table, mut index) = ([[0; 8]; 256], 0);
    while index < 256 * 8 {
        let (choice, place) = (index / 8, index % 8);
        if choice >> place & 1 == 1 {
            table[choice][(choice & ((1usize << place) - 1)).count_ones() as usize] = place as u8;
        }
        index += 1;
    }
    table
};

/// [`Vector::squeeze`], eight bytes at a time, by an expression that picks `$bytes` at `$places`.
macro_rules! squeeze_in_words {
    ($all:ident, $keep:ident, $out:ident, |$bytes:ident, $places:ident| $picked:expr) => {{
        let mut written = 0;
        for ($bytes, choice) in $all.as_chunks::<8>().0.iter().zip($keep.to_le_bytes()) {
            let $places = &$crate::simd::CHOSEN_PLACES[usize::from(choice)];
            $out[written..written + 8].copy_from_slice(&$picked);
            written += choice.count_ones() as usize;
        }
    }};
}
use squeeze_in_words;

/// The bits of each nibble reversed, for a lookup.
#[cfg(target_arch = "x86_64")]
const REVERSED_NIBBLES: [u8; 16] = [0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15];

#[cfg(test)]
pub fn all() -> [Isa; 3] {
    [Simd::Off, Simd::Avx2, Simd::Auto].map(Isa::detect)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Applies every word operation to two 512-bit numbers.
    struct Arithmetic([u64; 8], [u64; 8], u32);

    impl Kernel for Arithmetic {
        type Output = ([[u64; 8]; 5], u32);

        #[inline(always)]
        fn run<V: Vector>(self, v: V) -> Self::Output {
            let (mut out, mut carry) = ([[0; 8]; 5], 0);
            let mut previous = v.splat(0);
            for at in (0..8).step_by(V::WORDS) {
                let (a, b) = (v.load_words(&self.0[at..]), v.load_words(&self.1[at..]));
                v.store_words(&mut out[0][at..], v.add(a, b, &mut carry));
                v.store_words(&mut out[1][8 - V::WORDS - at..], v.reverse(a));
                v.store_words(&mut out[2][at..], v.shift_up(a, self.2));
                v.store_words(&mut out[3][at..], v.shift_down(a, self.2));
                v.store_words(&mut out[4][at..], v.words_before(a, previous));
                previous = a;
            }
            (out, carry)
        }
    }

    /// Keeps some of the bytes 0 to 63, and spreads some bits over the same places.
    struct Choose(u64, u64);

    impl Kernel for Choose {
        type Output = (Vec<u8>, u64);

        #[inline(always)]
        fn run<V: Vector>(self, v: V) -> Self::Output {
            let mut out = [0; 64];
            v.squeeze(&std::array::from_fn(|at| at as u8), self.0, &mut out);
            (out[..self.0.count_ones() as usize].to_vec(), v.spread(self.1, self.0))
        }
    }

    #[test]
    fn every_instruction_set_squeezes_and_spreads() {
        let mut rng = fastrand::Rng::with_seed(8);
        for _ in 0..5000 {
            let [places, bits] =
                [(); 2].map(|()| [0, !0, rng.u64(..), rng.u64(..) | rng.u64(..)][rng.usize(..4)]);
            let kept: Vec<u8> = (0..64).filter(|at| places >> at & 1 == 1).collect();
            let spread = kept.iter().enumerate().map(|(bit, at)| (bits >> bit & 1) << at).sum();
            for isa in all() {
                assert_eq!(isa.run(Choose(places, bits)), (kept.clone(), spread), "{isa:?}");
            }
        }
    }

    #[test]
    fn every_instruction_set_does_the_same_arithmetic() {
        let mut rng = fastrand::Rng::with_seed(4);
        for round in 0..5000 {
            let mut number =
                || std::array::from_fn(|_| [0, 1, !0, !0, rng.u64(..)][rng.usize(..5)]);
            let (a, b) = (number(), number());
            let expected = Isa::Portable.run(Arithmetic(a, b, round % 65));
            for isa in all() {
                assert_eq!(
                    isa.run(Arithmetic(a, b, round % 65)),
                    expected,
                    "{isa:?} {a:x?} {b:x?}"
                );
            }
        }
    }
}
