//! The implementation for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::U32x8;
use super::shuffles::{COMPRESS, EXPAND};
use crate::simd::avx2::Avx2;
use crate::simd::operations;

/// Exists only if the processor has AVX2.
#[derive(Clone, Copy)]
pub(crate) struct Register(__m256i);

impl Register {
    #[inline(always)]
    pub(in crate::simd) fn new(_proof: Avx2, numbers: [u32; 8]) -> Self {
        Self(cast(numbers))
    }
}

impl U32x8 for Register {
    #[inline(always)]
    fn to_array(self) -> [u32; 8] {
        cast(self.0)
    }

    /// Scalar loads measured faster than a gather. The indexes are extracted two at a time.
    #[inline(always)]
    fn look_up<const N: usize>(self, table: &[u32; N]) -> Self {
        let pairs: [u64; 4] = cast(self.and(Self(cast([N as u32 - 1; 8]))).0);
        let entry = |i: usize| table[(pairs[i / 2] >> (i % 2 * 32)) as usize % N];
        Self(cast::<[u32; 8], _>(std::array::from_fn(entry)))
    }

    operations! {
        fn low_bytes(self) -> [u8; 8] {
            let fours = _mm256_shuffle_epi8(self.0, _mm256_set1_epi32(0x0c08_0400));
            let both = _mm_unpacklo_epi32(_mm256_castsi256_si128(fours), _mm256_extracti128_si256::<1>(fours));
            _mm_cvtsi128_si64(both).to_le_bytes()
        }

        fn plus(self, other: Self) -> Self {
            Self(_mm256_add_epi32(self.0, other.0))
        }

        fn minus(self, other: Self) -> Self {
            Self(_mm256_sub_epi32(self.0, other.0))
        }

        fn times(self, other: Self) -> Self {
            Self(_mm256_mullo_epi32(self.0, other.0))
        }

        // The conversion to float is signed, so both operands are halved. Halving and rounding
        // change the quotient by under 0.07, so the nearest integer is right or one too large. A
        // negative remainder shows the latter.
        fn small_quotient(self, divisor: Self) -> Self {
            let half = _mm256_cvtepi32_ps(_mm256_srli_epi32::<1>(self.0));
            let by = _mm256_mul_ps(_mm256_cvtepi32_ps(divisor.0), _mm256_set1_ps(0.5));
            let nearest = Self(_mm256_cvtps_epi32(_mm256_div_ps(half, by)));
            let remainder = self.minus(nearest.times(divisor));
            nearest.plus(Self(_mm256_srai_epi32::<31>(remainder.0)))
        }

        fn min_each(self, other: Self) -> Self {
            Self(_mm256_min_epu32(self.0, other.0))
        }

        fn and(self, other: Self) -> Self {
            Self(_mm256_and_si256(self.0, other.0))
        }

        fn or(self, other: Self) -> Self {
            Self(_mm256_or_si256(self.0, other.0))
        }

        fn shift_left(self, counts: Self) -> Self {
            Self(_mm256_sllv_epi32(self.0, counts.0))
        }

        fn shift_right(self, counts: Self) -> Self {
            Self(_mm256_srlv_epi32(self.0, counts.0))
        }

        fn zeros(self) -> Self {
            Self(_mm256_cmpeq_epi32(self.0, _mm256_setzero_si256()))
        }

        fn bits(self) -> u8 {
            _mm256_movemask_ps(_mm256_castsi256_ps(self.0)) as u8
        }

        fn select(self, chosen: Self, other: Self) -> Self {
            Self(_mm256_blendv_epi8(other.0, chosen.0, self.0))
        }

        fn expand(self, bits: u8, words: &[u8; 16]) -> Self {
            let expanded = _mm_shuffle_epi8(cast(*words), cast(EXPAND[usize::from(bits)]));
            self.or(Self(_mm256_cvtepu16_epi32(expanded)))
        }

        fn compress(self, bits: u8) -> [u8; 16] {
            let low = _mm256_and_si256(self.0, _mm256_set1_epi32(0xffff));
            let words = _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256::<1>(low));
            cast(_mm_shuffle_epi8(words, cast(COMPRESS[usize::from(bits)])))
        }
    }
}
