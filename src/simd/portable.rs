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
}
