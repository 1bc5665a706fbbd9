//! The reference implementation, in plain Rust.

use std::array::from_fn;

use super::{Row, Simd};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

impl Simd for Portable {
    type Vector = [u16; 16];

    #[inline(always)]
    fn load(self, row: &Row) -> [u16; 16] {
        row.0
    }

    #[inline(always)]
    fn store(self, vector: [u16; 16]) -> Row {
        Row(vector)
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
    fn mul_high(self, a: [u16; 16], b: [u16; 16]) -> [u16; 16] {
        from_fn(|i| ((u32::from(a[i]) * u32::from(b[i])) >> 16) as u16)
    }

    #[inline(always)]
    fn shift_left(self, vector: [u16; 16], bits: u32) -> [u16; 16] {
        from_fn(|i| vector[i] << bits)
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
    fn below_max(self, vector: [u16; 16]) -> [u16; 16] {
        let max = vector.iter().fold(i16::MIN, |max, &number| max.max(number as i16));
        self.sub(self.splat(max as u16), vector)
    }

    #[inline(always)]
    fn decay(self, x: [u16; 16]) -> [u16; 16] {
        from_fn(|i| (8191 - x[i] % 1024 * 4) >> (x[i] / 1024 + 1).min(15))
    }

    #[inline(always)]
    fn matches(self, vector: [u16; 16], value: u16) -> u32 {
        (0..16).fold(0, |mask, i| mask | u32::from(vector[i] == value) << (2 * i))
    }
}
