//! What literals and copies cost, so that a parser can tell which copies pay.

use crate::engine::bytes::{Counts, EACH_BYTE, log2};

/// Prices are in halves of a bit.
pub(super) const BIT: isize = 2;
/// Eight bytes of this price still add up within one byte.
const DEAREST: isize = 10 * BIT;
/// A copy's first bytes are worth what they would cost as literals.
const PRICED: usize = 8;

pub(in crate::engine) struct Prices {
    literals: [u8; 256],
    beside: Beside,
}

/// The prices that do not follow the data.
#[derive(Clone, Copy)]
struct Beside {
    /// Each later byte of a copy, which would mostly have gone into some other copy.
    further_byte: isize,
    /// A copy from the latest distance. Being cheaper also keeps a regular pattern regular.
    recent_copy: isize,
    /// One from a new distance, without that distance's own bits.
    new_copy: isize,
}

impl Prices {
    /// For the primed engine, whose literals have no table.
    pub(in crate::engine) const FLAT: Self = Self {
        literals: [5 * BIT as u8; 256],
        beside: Beside { further_byte: 5 * BIT, recent_copy: 9 * BIT, new_copy: 12 * BIT },
    };

    pub(super) fn of(literals: &Counts) -> Self {
        let all = log2(literals.iter().sum::<u32>() + 256);
        let price = |count| (all.saturating_sub(log2(count + 1)) * BIT as u64) >> 16;
        Self {
            literals: literals.map(|count| price(count).min(DEAREST as u64) as u8),
            beside: Beside { further_byte: 3 * BIT, recent_copy: 6 * BIT, new_copy: 9 * BIT },
        }
    }

    /// What copies are worth at a place whose first bytes are `word`.
    #[inline(always)]
    pub(super) fn at(&self, word: u64) -> Worth {
        let mut each = 0;
        for (index, byte) in word.to_le_bytes().into_iter().enumerate() {
            each |= u64::from(self.literals[usize::from(byte)]) << (8 * index);
        }
        Worth { running: each.wrapping_mul(EACH_BYTE), beside: self.beside }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Worth {
    /// Byte `i` is the price of the first `i + 1` literals.
    running: u64,
    beside: Beside,
}

impl Worth {
    /// What a copy saves whose distance has this `rank` among the recent ones.
    #[inline(always)]
    pub(super) fn of_recent(self, len: usize, rank: usize) -> isize {
        self.of_literals(len) - self.beside.recent_copy - BIT * rank as isize
    }

    #[inline(always)]
    pub(super) fn of_new(self, len: usize, distance: usize) -> isize {
        self.of_literals(len) - self.beside.new_copy - BIT * distance.ilog2() as isize
    }

    #[inline(always)]
    fn of_literals(self, len: usize) -> isize {
        let priced = len.clamp(1, PRICED);
        let first = (self.running >> (8 * (priced - 1))) as u8;
        isize::from(first) + (len as isize - priced as isize) * self.beside.further_byte
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::bytes::histogram;

    #[test]
    fn a_short_copy_pays_for_rare_bytes_and_not_for_common_ones() {
        let prices = Prices::of(&histogram(&b"ACGT".repeat(10_000)));
        let at = |bytes: &[u8; 8]| prices.at(u64::from_le_bytes(*bytes));
        assert_eq!(at(b"GATTACA?").of_literals(7), 14 * BIT);
        assert!(at(b"GATTACA?").of_new(7, 1000) < 0);
        assert!(at(b"GATTACA?").of_recent(7, 0) > 0);
        assert!(at(b"unheard?").of_new(4, 1000) > 0);
        assert_eq!(at(b"unheard?").of_literals(10), 8 * DEAREST + 6 * BIT);
    }
}
