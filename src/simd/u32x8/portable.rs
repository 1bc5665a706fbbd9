//! The reference implementation, in plain Rust.

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::U32x8;

/// Defines element-wise binary operations.
macro_rules! elementwise {
    ($($name:ident = $operation:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            from_fn(|i| $operation(self[i], other[i]))
        }
    )*};
}

impl U32x8 for [u32; 8] {
    elementwise! {
        plus = u32::wrapping_add;
        minus = u32::wrapping_sub;
        times = u32::wrapping_mul;
        small_quotient = |number: u32, divisor: u32| number / divisor.max(1);
        min_each = u32::min;
        and = |a, b| a & b;
        or = |a, b| a | b;
        shift_left = u32::wrapping_shl;
        shift_right = u32::wrapping_shr;
    }

    #[inline(always)]
    fn to_array(self) -> [u32; 8] {
        self
    }

    #[inline(always)]
    fn low_bytes(self) -> [u8; 8] {
        from_fn(|i| self[i] as u8)
    }

    #[inline(always)]
    fn look_up<const N: usize>(self, table: &[u32; N]) -> Self {
        from_fn(|i| table[self[i] as usize % N])
    }

    #[inline(always)]
    fn zeros(self) -> Self {
        from_fn(|i| u32::from(self[i] == 0).wrapping_neg())
    }

    #[inline(always)]
    fn bits(self) -> u8 {
        (0..8).map(|i| self[i] & 1 << i).sum::<u32>() as u8
    }

    #[inline(always)]
    fn select(self, chosen: Self, other: Self) -> Self {
        from_fn(|i| self[i] & chosen[i] | !self[i] & other[i])
    }

    #[inline(always)]
    fn expand(self, bits: u8, words: &[u8; 16]) -> Self {
        let (words, mut next) = (words.as_chunks().0, 0);
        from_fn(|i| {
            let (word, is_selected) = (u16::from_le_bytes(words[next % 8]), bits >> i & 1 == 1);
            next += usize::from(is_selected);
            self[i] | select_unpredictable(is_selected, word.into(), 0)
        })
    }

    #[inline(always)]
    fn compress(self, bits: u8) -> [u8; 16] {
        let (mut words, mut next) = ([[0; 2]; 16], bits.count_zeros() as usize);
        for (i, number) in self.into_iter().enumerate() {
            // The next element overwrites this word, unless this element is selected.
            words[next % 16] = (number as u16).to_le_bytes();
            next += usize::from(bits >> i & 1);
        }
        from_fn(|i| words.as_flattened()[i])
    }
}
