//! AVX-512: 64 bytes at once.
//!
//! It is used only beside VBMI2, which marks the processors that do not slow their clock for it.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::avx2::Avx2;
use super::{Kernel, REVERSED_NIBBLES, Vector};

#[derive(Clone, Copy, Debug)]
pub struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| present).map(Self)
    }

    pub fn without_avx512(self) -> Avx2 {
        self.0
    }
}

impl Vector for Avx512 {
    const WIDTH: usize = 64;
    type Reg = __m512i;
    type Table = __m512i;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(
            enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,avx2,bmi1,bmi2,popcnt,lzcnt"
        )]
        #[inline(never)]
        fn enabled<K: Kernel>(v: Avx512, kernel: K) -> K::Output {
            kernel.run(v)
        }
        // SAFETY: `self` proves the features.
        unsafe { enabled(self, kernel) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_set1_epi8(byte as i8) }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8]) -> __m512i {
        assert!(bytes.len() >= Self::WIDTH);
        // SAFETY: `self` proves the features, and the assertion bounds the access.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn lookup(self, table: __m512i, bytes: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_shuffle_epi8(table, bytes) }
    }

    #[inline(always)]
    fn high_nibbles(self, bytes: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { self.and(_mm512_srli_epi16::<4>(bytes), self.splat(0x0F)) }
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_and_si512(a, b) }
    }

    #[inline(always)]
    fn and_not(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_andnot_si512(b, a) }
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn load_words(self, words: &[u64]) -> __m512i {
        assert!(words.len() >= Self::WORDS);
        // SAFETY: `self` proves the features, and the assertion bounds the access.
        unsafe { _mm512_loadu_si512(words.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_words(self, words: &mut [u64], value: __m512i) {
        assert!(words.len() >= Self::WORDS);
        // SAFETY: `self` proves the features, and the assertion bounds the access.
        unsafe { _mm512_storeu_si512(words.as_mut_ptr().cast(), value) }
    }

    #[inline(always)]
    fn table(self, entries: &[u8; 16]) -> __m512i {
        // SAFETY: `self` proves the features, and the array is 16 bytes.
        unsafe { _mm512_broadcast_i32x4(_mm_loadu_si128(entries.as_ptr().cast())) }
    }

    #[inline(always)]
    fn same(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_movm_epi8(self.equal(a, b)) }
    }

    #[inline(always)]
    fn equal(self, a: __m512i, b: __m512i) -> u64 {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_cmpeq_epi8_mask(a, b) }
    }

    #[inline(always)]
    fn below(self, bytes: __m512i, offset: __m512i, limit: __m512i) -> u64 {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_cmplt_epi8_mask(_mm512_add_epi8(bytes, offset), limit) }
    }

    #[inline(always)]
    fn least(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_min_epi8(a, b) }
    }

    #[inline(always)]
    fn top_bits(self, bytes: __m512i) -> u64 {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_movepi8_mask(bytes) }
    }

    #[inline(always)]
    fn is_zero(self, a: __m512i) -> bool {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_test_epi64_mask(a, a) == 0 }
    }

    #[inline(always)]
    fn shift_up(self, words: __m512i, bits: u32) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_sllv_epi64(words, _mm512_set1_epi64(bits.into())) }
    }

    #[inline(always)]
    fn shift_down(self, words: __m512i, bits: u32) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_srlv_epi64(words, _mm512_set1_epi64(bits.into())) }
    }

    #[inline(always)]
    fn words_before(self, words: __m512i, previous: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_alignr_epi64::<7>(words, previous) }
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i, carry: &mut u32) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe {
            let (sum, ones) = (_mm512_add_epi64(a, b), self.splat(0xFF));
            let generate = u32::from(_mm512_cmplt_epu64_mask(sum, a));
            let propagate = u32::from(_mm512_cmpeq_epi64_mask(sum, ones));
            let carries = (generate << 1) + *carry + propagate;
            *carry = carries >> 8;
            _mm512_mask_sub_epi64(sum, (carries ^ propagate) as u8, sum, ones)
        }
    }

    #[inline(always)]
    fn reverse(self, a: __m512i) -> __m512i {
        let nibbles = self.table(&REVERSED_NIBBLES);
        let (low, high) = (
            self.lookup(nibbles, self.and(a, self.splat(0x0F))),
            self.lookup(nibbles, self.high_nibbles(a)),
        );
        let order = self.table(&[15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]);
        let blocks = self.lookup(self.or(self.shift_up(low, 4), high), order);
        // SAFETY: `self` proves the features.
        unsafe { _mm512_shuffle_i64x2::<0b00_01_10_11>(blocks, blocks) }
    }

    #[inline(always)]
    fn squeeze(self, bytes: &[u8; 64], keep: u64, out: &mut [u8; 64]) {
        // SAFETY: `self` proves the features, and the array is 64 bytes.
        unsafe {
            _mm512_storeu_si512(
                out.as_mut_ptr().cast(),
                _mm512_maskz_compress_epi8(keep, self.load(bytes)),
            )
        }
    }

    #[inline(always)]
    fn spread(self, bits: u64, places: u64) -> u64 {
        // SAFETY: `self` proves the features.
        unsafe { _pdep_u64(bits, places) }
    }
}
