//! The implementation for ARM64 processors. A vector is two registers.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::U32x8;
use super::shuffles::{COMPRESS, EXPAND};
use crate::simd::neon::{Neon, both};
use crate::simd::operations;

/// Exists only if the processor has NEON.
#[derive(Clone, Copy)]
pub(crate) struct Registers([uint32x4_t; 2]);

impl Registers {
    #[inline(always)]
    pub(in crate::simd) fn new(_proof: Neon, numbers: [u32; 8]) -> Self {
        Self(cast(numbers))
    }

    operations! {
        fn low_words(self) -> uint16x8_t {
            vuzp1q_u16(cast(self.0[0]), cast(self.0[1]))
        }

        fn floats(self) -> [float32x4_t; 2] {
            both!(vcvtq_f32_u32(self.0))
        }
    }
}

impl U32x8 for Registers {
    #[inline(always)]
    fn to_array(self) -> [u32; 8] {
        cast(self.0)
    }

    /// NEON has no gather.
    #[inline(always)]
    fn look_up<const N: usize>(self, table: &[u32; N]) -> Self {
        Self(cast(self.to_array().look_up(table)))
    }

    operations! {
        fn low_bytes(self) -> [u8; 8] {
            cast(vmovn_u16(self.low_words()))
        }

        fn plus(self, other: Self) -> Self {
            Self(both!(vaddq_u32(self.0, other.0)))
        }

        fn minus(self, other: Self) -> Self {
            Self(both!(vsubq_u32(self.0, other.0)))
        }

        fn times(self, other: Self) -> Self {
            Self(both!(vmulq_u32(self.0, other.0)))
        }

        // Rounding changes the quotient by under 0.001, so the nearest integer is right or one too
        // large. If it is too large, the remainder is negative and the comparison adds -1.
        fn small_quotient(self, divisor: Self) -> Self {
            let rough: [float32x4_t; 2] = both!(vdivq_f32(self.floats(), divisor.floats()));
            let nearest = Self(both!(vcvtnq_u32_f32(rough)));
            let remainder = self.minus(nearest.times(divisor));
            nearest.plus(Self(both!(vcltzq_s32(remainder.0))))
        }

        fn min_each(self, other: Self) -> Self {
            Self(both!(vminq_u32(self.0, other.0)))
        }

        fn and(self, other: Self) -> Self {
            Self(both!(vandq_u32(self.0, other.0)))
        }

        fn or(self, other: Self) -> Self {
            Self(both!(vorrq_u32(self.0, other.0)))
        }

        fn shift_left(self, counts: Self) -> Self {
            Self(both!(vshlq_u32(self.0, counts.0)))
        }

        fn shift_right(self, counts: Self) -> Self {
            self.shift_left(Self(both!(vnegq_s32(counts.0))))
        }

        fn zeros(self) -> Self {
            Self(both!(vceqzq_u32(self.0)))
        }

        fn bits(self) -> u8 {
            vaddvq_u16(vandq_u16(self.low_words(), cast([1u16, 2, 4, 8, 16, 32, 64, 128]))) as u8
        }

        fn select(self, chosen: Self, other: Self) -> Self {
            Self(both!(vbslq_u32(self.0, chosen.0, other.0)))
        }

        fn expand(self, bits: u8, words: &[u8; 16]) -> Self {
            let expanded = cast(vqtbl1q_u8(cast(*words), cast(EXPAND[usize::from(bits)])));
            self.or(Self([vmovl_u16(vget_low_u16(expanded)), vmovl_high_u16(expanded)]))
        }

        fn compress(self, bits: u8) -> [u8; 16] {
            cast(vqtbl1q_u8(cast(self.low_words()), cast(COMPRESS[usize::from(bits)])))
        }
    }
}
