//! The implementation for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::u32x8::avx2::Register;
use super::{I16x16, RankList, Simd, operations};

/// Exists only if the processor has AVX2, BMI1, BMI2, LZCNT and POPCNT.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    pub(crate) fn run<T>(self, work: impl FnOnce(Self) -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_features<T>(work: impl FnOnce(Avx2) -> T, simd: Avx2) -> T {
            work(simd)
        }
        // SAFETY: `self` proves that the processor has these features.
        unsafe { with_features(work, self) }
    }
}

/// Operations that treat a vector as 32 bytes.
impl Avx2 {
    operations! {
        fn splat_byte(self, byte: u8) -> __m256i {
            _mm256_set1_epi8(byte as i8)
        }

        // Shifts `chunk` down by one byte, and shifts in the first byte of `next`.
        fn byte_after(self, chunk: __m256i, next: __m256i) -> __m256i {
            _mm256_alignr_epi8(_mm256_permute2x128_si256(chunk, next, 0x21), chunk, 1)
        }

        // The bytes of `head` where `mask` has 0xff, and of `tail` elsewhere.
        fn blend(self, head: __m256i, tail: __m256i, mask: &[u8]) -> __m256i {
            _mm256_blendv_epi8(tail, head, bytemuck::pod_read_unaligned(&mask[..32]))
        }
    }
}

/// A byte mask over a [`RankList`]: 0xff at the first `count` indexes (up to 256), and 0 at the rest.
#[inline(always)]
fn prefix_mask(count: usize) -> &'static [u8] {
    static MASKS: [[u8; 256]; 2] = [[0xff; 256], [0; 256]];
    &MASKS.as_flattened()[256 - count..][..256]
}

impl Simd for Avx2 {
    type Vector = __m256i;
    type U32x8 = Register;

    #[inline(always)]
    fn u32x8(self, numbers: [u32; 8]) -> Register {
        Register::new(self, numbers)
    }

    #[inline(always)]
    fn load(self, row: &I16x16) -> __m256i {
        bytemuck::cast(*row)
    }

    #[inline(always)]
    fn store(self, vector: __m256i) -> I16x16 {
        bytemuck::cast(vector)
    }

    /// Rewrites all `used` entries under a mask, which is faster than a branch on `index`.
    #[inline(always)]
    fn move_from_front(self, list: &mut RankList, index: usize, used: usize) {
        let byte = self.splat_byte(list.0[0]);
        let (moving, changing) = (prefix_mask(index % 256), prefix_mask(index % 256 + 1));
        let chunks = bytemuck::cast_mut::<_, [__m256i; 8]>(list);
        for number in 0..used.div_ceil(32).min(8) {
            let (old, range) = (chunks[number], 32 * number..);
            let moved = self.blend(
                self.byte_after(old, chunks[(number + 1) % 8]),
                byte,
                &moving[range.clone()],
            );
            chunks[number] = self.blend(moved, old, &changing[range]);
        }
    }

    operations! {
        fn splat(self, value: u16) -> __m256i {
            _mm256_set1_epi16(value as i16)
        }

        fn add(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_add_epi16(a, b)
        }

        fn sub(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_sub_epi16(a, b)
        }

        fn saturating_add(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_adds_epi16(a, b)
        }

        fn shift_right(self, vector: __m256i, bits: u32) -> __m256i {
            _mm256_srl_epi16(vector, _mm_cvtsi32_si128(bits as i32))
        }

        fn shift_right_signed(self, vector: __m256i, bits: u32) -> __m256i {
            _mm256_sra_epi16(vector, _mm_cvtsi32_si128(bits as i32))
        }

        fn equal_bytes(self, a: __m256i, b: __m256i) -> u32 {
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) as u32
        }

        fn mul_rounded(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_mulhrs_epi16(a, b)
        }

        fn above_min(self, vector: __m256i) -> __m256i {
            // The only horizontal minimum instruction is unsigned, so the sign bits are flipped.
            let unsigned = _mm256_xor_si256(vector, _mm256_set1_epi16(i16::MIN));
            let upper = _mm256_extracti128_si256(unsigned, 1);
            let least = _mm_minpos_epu16(_mm_min_epu16(_mm256_castsi256_si128(unsigned), upper));
            _mm256_sub_epi16(unsigned, _mm256_broadcastw_epi16(least))
        }

        fn max_unsigned(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_max_epu16(a, b)
        }

        fn max_signed(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_max_epi16(a, b)
        }

        fn exp2_negated(self, x: __m256i) -> __m256i {
            let whole = _mm256_min_epu16(_mm256_srli_epi16(x, 10), _mm256_set1_epi16(15));
            // Looks up each byte of 0x8000 >> whole with a shuffle, where a negative index gives 0.
            let bytes = _mm256_or_si256(_mm256_slli_epi16(whole, 8), whole);
            let indexes = _mm256_sub_epi8(bytes, _mm256_set1_epi16(8));
            let table = _mm256_set_epi64x(0, 0x0102_0408_1020_4080, 0, 0x0102_0408_1020_4080);
            let fraction = _mm256_slli_epi16(_mm256_and_si256(x, _mm256_set1_epi16(1023)), 2);
            let mantissa = _mm256_sub_epi16(_mm256_set1_epi16(8191), fraction);
            _mm256_mulhi_epu16(mantissa, _mm256_shuffle_epi8(table, indexes))
        }

        fn count_at_most(self, ascending: __m256i, limit: u16) -> usize {
            let capped = _mm256_min_epu16(ascending, _mm256_set1_epi16(limit as i16));
            _mm256_movemask_epi8(_mm256_cmpeq_epi16(capped, ascending)).count_ones() as usize / 2
        }

        fn count_at_most_fraction(self, ascending: __m256i, fraction: u16) -> usize {
            let last = _mm256_permute4x64_epi64(_mm256_shufflehi_epi16(ascending, 0xff), 0xff);
            let limit = _mm256_mulhi_epu16(last, _mm256_set1_epi16(fraction as i16));
            let capped = _mm256_min_epu16(ascending, limit);
            _mm256_movemask_epi8(_mm256_cmpeq_epi16(capped, ascending)).count_ones() as usize / 2
        }

        fn prefix_sums(self, vector: __m256i) -> __m256i {
            let pairs = _mm256_add_epi16(vector, _mm256_slli_si256(vector, 2));
            let fours = _mm256_add_epi16(pairs, _mm256_slli_si256(pairs, 4));
            let halves = _mm256_add_epi16(fours, _mm256_slli_si256(fours, 8));
            let half_totals = _mm256_shuffle_epi8(halves, _mm256_set1_epi16(0x0f0e));
            _mm256_add_epi16(halves, _mm256_permute2x128_si256(half_totals, half_totals, 0x08))
        }
    }
}
