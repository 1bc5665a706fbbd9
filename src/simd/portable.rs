//! The reference implementation, in plain Rust.

use std::array::from_fn;

use super::{I16x16, Simd};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

impl Portable {
    pub(crate) fn run<T>(self, work: impl FnOnce(Self) -> T) -> T {
        work(self)
    }
}

impl Simd for Portable {
    type Vector = [u16; 16];
    type U32x8 = [u32; 8];

    #[inline(always)]
    fn u32x8(self, numbers: [u32; 8]) -> [u32; 8] {
        numbers
    }

    #[inline(always)]
    fn load(self, row: &I16x16) -> [u16; 16] {
        row.0
    }

    #[inline(always)]
    fn store(self, vector: [u16; 16]) -> I16x16 {
        I16x16(vector)
    }

    #[inline(always)]
    fn splat(self, value: u16) -> [u16; 16] {
        [value; 16]
    }

    #[inline(always)]
    fn add(self, a: [u16; 16], b: [u16; 16]) -> [u16; 16] {
        from_fn(|i| a[i].wrapping_add(b[i]))
    }

    #[inline(always)]
    fn sub(self, a: [u16; 16], b: [u16; 16]) -> [u16; 16] {
        from_fn(|i| a[i].wrapping_sub(b[i]))
    }

    #[inline(always)]
    fn count_at_most(self, ascending: [u16; 16], limit: u16) -> usize {
        ascending.iter().map(|&number| u16::from(number <= limit)).sum::<u16>().into()
    }

    #[inline(always)]
    fn prefix_sums(self, mut vector: [u16; 16]) -> [u16; 16] {
        for i in 1..16 {
            vector[i] = vector[i].wrapping_add(vector[i - 1]);
        }
        vector
    }

    #[inline(always)]
    fn saturating_add(self, a: [u16; 16], b: [u16; 16]) -> [u16; 16] {
        from_fn(|i| (a[i] as i16).saturating_add(b[i] as i16) as u16)
    }

    #[inline(always)]
    fn shift_right(self, vector: [u16; 16], bits: u32) -> [u16; 16] {
        from_fn(|i| vector[i] >> bits)
    }

    #[inline(always)]
    fn shift_right_signed(self, vector: [u16; 16], bits: u32) -> [u16; 16] {
        from_fn(|i| (vector[i] as i16 >> bits) as u16)
    }

    #[inline(always)]
    fn equal_bytes(self, a: [u16; 16], b: [u16; 16]) -> u32 {
        let [a, b]: [[u8; 32]; 2] = bytemuck::cast([a, b]);
        (0..32).fold(0, |mask, i| mask | u32::from(a[i] == b[i]) << i)
    }

    #[inline(always)]
    fn mul_rounded(self, a: [u16; 16], b: [u16; 16]) -> [u16; 16] {
        from_fn(|i| ((i32::from(a[i] as i16) * i32::from(b[i] as i16) + 0x4000) >> 15) as u16)
    }

    #[inline(always)]
    fn above_min(self, vector: [u16; 16]) -> [u16; 16] {
        let least = vector.iter().fold(i16::MAX, |least, &number| least.min(number as i16));
        self.sub(vector, self.splat(least as u16))
    }

    #[inline(always)]
    fn max_unsigned(self, a: [u16; 16], b: [u16; 16]) -> [u16; 16] {
        from_fn(|i| a[i].max(b[i]))
    }

    #[inline(always)]
    fn max_signed(self, a: [u16; 16], b: [u16; 16]) -> [u16; 16] {
        from_fn(|i| (a[i] as i16).max(b[i] as i16) as u16)
    }

    #[inline(always)]
    fn exp2_negated(self, x: [u16; 16]) -> [u16; 16] {
        from_fn(|i| (8191 - x[i] % 1024 * 4) >> (x[i] / 1024 + 1).min(15))
    }
}
