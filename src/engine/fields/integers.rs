//! A number as one byte for a table to code, and low bits that are kept as they are.

use crate::engine::bits::{BitReader, MOST_BITS};

/// Numbers below `2^EXACT` are their own symbol. Of a larger one, the symbol has the length and
/// `KEPT` bits after the first.
pub(super) struct Scale<const EXACT: u32, const KEPT: u32>;

/// Its numbers are below 2^23.
pub(super) type Choices = Scale<7, 3>;
/// Its numbers are below 2^58.
pub(super) type Differences = Scale<5, 2>;

impl<const EXACT: u32, const KEPT: u32> Scale<EXACT, KEPT> {
    /// The symbol, and the number of low bits.
    #[inline(always)]
    pub(super) fn split(number: u64) -> (u8, u32) {
        let magnitude = (number | 1 << EXACT).ilog2();
        let low_bits = magnitude - KEPT;
        let class = u64::from(magnitude - EXACT) << KEPT;
        let large = (1 << EXACT) + class + (number >> low_bits) % (1 << KEPT);
        let (symbol, low_bits) =
            std::hint::select_unpredictable(number < 1 << EXACT, (number, 0), (large, low_bits));
        (symbol as u8, low_bits)
    }

    /// For each symbol, its high bits and the number of low bits. One beyond the scale takes no more bits than
    /// the last one within it.
    const CLASSES: [(u8, u8); 256] = {
        let (mut classes, mut symbol) = ([(0, 0); 256], 0);
        while symbol < 256 {
            classes[symbol] = match (symbol as u32).checked_sub(1 << EXACT) {
                None => (symbol as u8, 0),
                Some(large) => {
                    let low_bits = EXACT - KEPT + (large >> KEPT);
                    let low_bits = if low_bits < MOST_BITS { low_bits } else { MOST_BITS };
                    (((1 << KEPT) + large % (1 << KEPT)) as u8, low_bits as u8)
                }
            };
            symbol += 1;
        }
        classes
    };

    #[inline(always)]
    pub(super) fn join(symbol: u8, bits: &mut BitReader) -> u64 {
        let (high_bits, low_bits) = Self::CLASSES.as_slice()[usize::from(symbol)];
        u64::from(high_bits) << low_bits | bits.take(low_bits.into())
    }
}
