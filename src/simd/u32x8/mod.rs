//! Vectors of eight 32-bit numbers.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
#[cfg(target_arch = "aarch64")]
pub(super) mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod shuffles;

/// Eight unsigned numbers, from [`Simd::u32x8`](super::Simd::u32x8). Arithmetic wraps around.
///
/// A *mask* is a vector in which each element is all ones or all zeros. A *bitmask* has one bit for
/// each element, with element 0 in the lowest. A *word* is 16 bits, little-endian.
pub(crate) trait U32x8: Copy {
    fn to_array(self) -> [u32; 8];
    fn low_bytes(self) -> [u8; 8];

    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    /// The quotient, rounded down, for divisors from 16 to 2^20. It is exact below 4096. A larger
    /// quotient is only guaranteed to give a result of 4096 or more.
    fn small_quotient(self, divisor: Self) -> Self;
    fn min_each(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    /// Here and in `shift_right`, each count must be below 32.
    fn shift_left(self, counts: Self) -> Self;
    fn shift_right(self, counts: Self) -> Self;

    /// Gathers the entries of `table` at these indexes, modulo `N`, which must be a power of two.
    fn look_up<const N: usize>(self, table: &[u32; N]) -> Self;

    /// The mask of the elements that are zero.
    fn zeros(self) -> Self;
    /// The bitmask of this mask.
    fn bits(self) -> u8;
    /// `chosen` where this mask is set, and `other` elsewhere.
    fn select(self, chosen: Self, other: Self) -> Self;
    /// ORs consecutive `words`, from the first, into the elements that the bitmask `bits` selects.
    fn expand(self, bits: u8, words: &[u8; 16]) -> Self;
    /// Packs the low words of the elements that the bitmask `bits` selects, in order, at the end of
    /// the result. The bytes before them are zero.
    fn compress(self, bits: u8) -> [u8; 16];
}
