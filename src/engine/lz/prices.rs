//! Estimated costs of literals and matches, by which a parser tells which matches are profitable.

use crate::engine::bytes::{Counts, EACH_BYTE, log2};

/// The price of one bit: prices are in units of half a bit.
pub(super) const BIT: isize = 2;
/// The cap on a literal's price, chosen so that the sum of eight prices fits in a byte.
const MAX_LITERAL_PRICE: isize = 10 * BIT;
/// This many bytes at the start of a match are valued at what they would cost as literals.
const PRICED_BYTES: usize = 8;

pub(in crate::engine) struct Prices {
    literals: [u8; 256],
    fixed: FixedPrices,
}

/// The prices that do not depend on the data.
#[derive(Clone, Copy)]
struct FixedPrices {
    /// The value of each byte of a match after the first `PRICED_BYTES`. Without this match, most
    /// such bytes would have been part of another.
    further_byte: isize,
    /// The price of a match at the newest repeat offset. Making it cheaper than a new offset also
    /// keeps the parse of regular data regular.
    repeat_match: isize,
    /// The price of a match at a new offset, without the bits of the offset itself.
    new_match: isize,
}

impl Prices {
    /// Prices for the preset-dictionary engine, which has no frequency table for its literals.
    pub(in crate::engine) const FLAT: Self = Self {
        literals: [5 * BIT as u8; 256],
        fixed: FixedPrices { further_byte: 5 * BIT, repeat_match: 9 * BIT, new_match: 12 * BIT },
    };

    pub(super) fn of(literals: &Counts) -> Self {
        let all = log2(literals.iter().sum::<u32>() + 256);
        let price = |count| (all.saturating_sub(log2(count + 1)) * BIT as u64) >> 16;
        Self {
            literals: literals.map(|count| price(count).min(MAX_LITERAL_PRICE as u64) as u8),
            fixed: FixedPrices { further_byte: 3 * BIT, repeat_match: 6 * BIT, new_match: 9 * BIT },
        }
    }

    /// Prepares to price the matches at a position whose first eight bytes are `word`.
    #[inline(always)]
    pub(super) fn at(&self, word: u64) -> Gains {
        let mut each = 0;
        for (index, byte) in word.to_le_bytes().into_iter().enumerate() {
            each |= u64::from(self.literals[usize::from(byte)]) << (8 * index);
        }
        Gains { prefix_sums: each.wrapping_mul(EACH_BYTE), fixed: self.fixed }
    }
}

/// Estimates what the matches at one position save over coding their bytes as literals.
#[derive(Clone, Copy)]
pub(super) struct Gains {
    /// Byte `i` is the price of the first `i + 1` literals.
    prefix_sums: u64,
    fixed: FixedPrices,
}

impl Gains {
    /// The gain of a match at the repeat offset with index `rank`.
    #[inline(always)]
    pub(super) fn of_repeat(self, len: usize, rank: usize) -> isize {
        self.of_literals(len) - self.fixed.repeat_match - BIT * rank as isize
    }

    /// The gain of a match at a new offset.
    #[inline(always)]
    pub(super) fn of_new(self, len: usize, offset: usize) -> isize {
        self.of_literals(len) - self.fixed.new_match - BIT * offset.ilog2() as isize
    }

    #[inline(always)]
    fn of_literals(self, len: usize) -> isize {
        let priced = len.clamp(1, PRICED_BYTES);
        let first = (self.prefix_sums >> (8 * (priced - 1))) as u8;
        isize::from(first) + (len as isize - priced as isize) * self.fixed.further_byte
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::bytes::histogram;

    #[test]
    fn a_short_match_is_profitable_for_rare_bytes_and_not_for_common_ones() {
        let prices = Prices::of(&histogram(&b"ACGT".repeat(10_000)));
        let at = |bytes: &[u8; 8]| prices.at(u64::from_le_bytes(*bytes));
        assert_eq!(at(b"GATTACA?").of_literals(7), 14 * BIT);
        assert!(at(b"GATTACA?").of_new(7, 1000) < 0);
        assert!(at(b"GATTACA?").of_repeat(7, 0) > 0);
        assert!(at(b"unheard?").of_new(4, 1000) > 0);
        assert_eq!(at(b"unheard?").of_literals(10), 8 * MAX_LITERAL_PRICE + 6 * BIT);
    }
}
