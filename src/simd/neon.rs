//! The implementation for ARM64 processors. A vector is two registers.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::u32x8::neon::Registers;
use super::{I16x16, Portable, RankList, Simd, operations};

/// Exists only if the processor has NEON.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon(());

type Vector = [uint16x8_t; 2];

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        // This code reinterprets registers between bytes and wider elements, which assumes
        // little-endian order.
        let is_usable =
            std::arch::is_aarch64_feature_detected!("neon") && cfg!(target_endian = "little");
        is_usable.then_some(Self(()))
    }

    /// Not inlined, so that the caller's stack frame does not hold the variables of both the NEON
    /// and the portable version of `work`.
    #[inline(never)]
    pub(crate) fn run<T>(self, work: impl FnOnce(Self) -> T) -> T {
        work(self)
    }
}

/// Applies an intrinsic to both registers of each operand, whatever type of lane it takes.
macro_rules! both {
    ($intrinsic:ident($($operand:expr),*)) => {
        [cast($intrinsic($(cast($operand[0])),*)), cast($intrinsic($(cast($operand[1])),*))]
    };
}
pub(super) use both;

impl Neon {
    operations! {
        // Like x86's `movemask`: one bit for each byte of a comparison's result, gathered by three
        // pairwise additions.
        fn mask(self, compared: [uint8x16_t; 2]) -> u32 {
            let bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let twos = vpaddq_u8(vandq_u8(compared[0], bits), vandq_u8(compared[1], bits));
            let fours = vpaddq_u8(twos, twos);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
        }

        fn prefix_sums_of_eight(self, vector: uint16x8_t) -> uint16x8_t {
            let zeros = vdupq_n_u16(0);
            let pairs = vaddq_u16(vector, vextq_u16::<7>(zeros, vector));
            let fours = vaddq_u16(pairs, vextq_u16::<6>(zeros, pairs));
            vaddq_u16(fours, vextq_u16::<4>(zeros, fours))
        }

        // NEON shifts left by a signed count, so a negative count shifts right. A shift of 16 bits
        // or more gives 0.
        fn exp2_negated_of_eight(self, x: uint16x8_t) -> uint16x8_t {
            let fraction = vshrq_n_u16::<4>(vshlq_n_u16::<6>(x));
            vshlq_u16(vsubq_u16(vdupq_n_u16(8191), fraction), cast(vmvnq_u16(vshrq_n_u16::<10>(x))))
        }

        // The first 16 entries of a rank list after its first entry has moved to `index`, below 16.
        fn moved_within(self, head: [u8; 16], index: u8) -> [u8; 16] {
            let (indexes, index) = (cast(std::array::from_fn::<u8, 16, _>(|i| i as u8)), vdupq_n_u8(index));
            let sources = vbicq_u8(vsubq_u8(indexes, vcltq_u8(indexes, index)), vceqq_u8(indexes, index));
            cast(vqtbl1q_u8(cast(head), sources))
        }
    }
}

impl Simd for Neon {
    type Vector = Vector;
    type U32x8 = Registers;

    #[inline(always)]
    fn u32x8(self, numbers: [u32; 8]) -> Registers {
        Registers::new(self, numbers)
    }

    #[inline(always)]
    fn load(self, row: &I16x16) -> Vector {
        cast(*row)
    }

    #[inline(always)]
    fn store(self, vector: Vector) -> I16x16 {
        cast(vector)
    }

    #[inline(always)]
    fn exp2_negated(self, x: Vector) -> Vector {
        [self.exp2_negated_of_eight(x[0]), self.exp2_negated_of_eight(x[1])]
    }

    /// Most indexes are below 16, where one table look-up does the move.
    #[inline(always)]
    fn move_from_front(self, list: &mut RankList, index: usize, used: usize) {
        match list.0.first_chunk_mut() {
            Some(head) if index < 16 => *head = self.moved_within(*head, index as u8),
            _ => Portable.move_from_front(list, index, used),
        }
    }

    operations! {
        fn splat(self, value: u16) -> Vector {
            [vdupq_n_u16(value); 2]
        }

        fn add(self, a: Vector, b: Vector) -> Vector {
            both!(vaddq_u16(a, b))
        }

        fn sub(self, a: Vector, b: Vector) -> Vector {
            both!(vsubq_u16(a, b))
        }

        fn saturating_add(self, a: Vector, b: Vector) -> Vector {
            both!(vqaddq_s16(a, b))
        }

        fn shift_right(self, vector: Vector, bits: u32) -> Vector {
            both!(vshlq_u16(vector, self.splat((bits as u16).wrapping_neg())))
        }

        fn shift_right_signed(self, vector: Vector, bits: u32) -> Vector {
            both!(vshlq_s16(vector, self.splat((bits as u16).wrapping_neg())))
        }

        fn equal_bytes(self, a: Vector, b: Vector) -> u32 {
            self.mask(both!(vceqq_u8(a, b)))
        }

        fn mul_rounded(self, a: Vector, b: Vector) -> Vector {
            both!(vqrdmulhq_s16(a, b))
        }

        fn above_min(self, vector: Vector) -> Vector {
            let least = vminvq_s16(vminq_s16(cast(vector[0]), cast(vector[1])));
            self.sub(vector, self.splat(least as u16))
        }

        fn max_unsigned(self, a: Vector, b: Vector) -> Vector {
            both!(vmaxq_u16(a, b))
        }

        fn max_signed(self, a: Vector, b: Vector) -> Vector {
            both!(vmaxq_s16(a, b))
        }

        // A true comparison gives -1, so the negated sum is the count.
        fn count_at_most(self, ascending: Vector, limit: u16) -> usize {
            let [low, high]: Vector = both!(vcleq_u16(ascending, self.splat(limit)));
            vaddvq_u16(vaddq_u16(low, high)).wrapping_neg().into()
        }

        fn prefix_sums(self, vector: Vector) -> Vector {
            let (low, high) = (self.prefix_sums_of_eight(vector[0]), self.prefix_sums_of_eight(vector[1]));
            [low, vaddq_u16(high, vdupq_laneq_u16::<7>(low))]
        }
    }
}
