//! Vectors of eight 32-bit numbers, for the lane coder.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
#[cfg(target_arch = "aarch64")]
pub(super) mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod shuffles;

/// Eight unsigned numbers, from [`Simd::u32x8`](super::Simd::u32x8). Arithmetic wraps around.
///
/// A *choice* is an octet of all ones or all zeros in each number. Its *bits* are one for each
/// number, the first lowest. A *word* is 16 bits, low byte first.
pub(crate) trait U32x8: Copy {
    fn numbers(self) -> [u32; 8];
    fn low_bytes(self) -> [u8; 8];

    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    /// Rounded down, for divisors from 16 to 2^20. Where the quotient is 4096 or more, all that is
    /// promised is a result of 4096 or more.
    fn small_quotient(self, divisor: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    /// Both take counts below 32.
    fn shift_left(self, counts: Self) -> Self;
    fn shift_right(self, counts: Self) -> Self;

    /// The entries at these places, modulo `N`, which is a power of two.
    fn look_up<const N: usize>(self, table: &[u32; N]) -> Self;

    /// The choice of the numbers that are zero.
    fn zeros(self) -> Self;
    fn bits(self) -> u8;
    /// `chosen` where this choice has ones, and `other` elsewhere.
    fn select(self, chosen: Self, other: Self) -> Self;
    /// Sets the bits of the first `words` in the numbers that `bits` name, one each and in order.
    fn deal(self, bits: u8, words: &[u8; 16]) -> Self;
    /// The low words of the numbers that `bits` name, in order, after as many zeros as it takes.
    fn collect(self, bits: u8) -> [u8; 16];
}
