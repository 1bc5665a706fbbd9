//! Codes an integer as a one-byte symbol, which is entropy-coded, and extra bits, which are stored
//! raw.

use crate::engine::bits::{BitReader, MAX_BITS};

/// A number below `2^EXACT` is its own symbol. The symbol of a larger number holds its bit length
/// and the `KEPT` bits after its leading 1.
pub(super) struct IntegerCode<const EXACT: u32, const KEPT: u32>;

/// The code for selectors, which are below 2^23.
pub(super) type Selectors = IntegerCode<7, 3>;
/// The code for zigzag-encoded deltas, which are below 2^58.
pub(super) type Deltas = IntegerCode<5, 2>;

impl<const EXACT: u32, const KEPT: u32> IntegerCode<EXACT, KEPT> {
    /// Returns the symbol and the number of extra bits.
    #[inline(always)]
    pub(super) fn split(number: u64) -> (u8, u32) {
        let magnitude = (number | 1 << EXACT).ilog2();
        let extra_bits = magnitude - KEPT;
        let class = u64::from(magnitude - EXACT) << KEPT;
        let large = (1 << EXACT) + class + (number >> extra_bits) % (1 << KEPT);
        let (symbol, extra_bits) =
            std::hint::select_unpredictable(number < 1 << EXACT, (number, 0), (large, extra_bits));
        (symbol as u8, extra_bits)
    }

    /// For each symbol, the number's high bits and the count of extra bits. The count is capped at
    /// `MAX_BITS`, for symbols beyond the code's range.
    const CLASSES: [(u8, u8); 256] = {
        let (mut classes, mut symbol) = ([(0, 0); 256], 0);
        while symbol < 256 {
            classes[symbol] = match (symbol as u32).checked_sub(1 << EXACT) {
                None => (symbol as u8, 0),
                Some(large) => {
                    let extra_bits = EXACT - KEPT + (large >> KEPT);
                    let extra_bits = if extra_bits < MAX_BITS { extra_bits } else { MAX_BITS };
                    (((1 << KEPT) + large % (1 << KEPT)) as u8, extra_bits as u8)
                }
            };
            symbol += 1;
        }
        classes
    };

    #[inline(always)]
    pub(super) fn join(symbol: u8, bits: &mut BitReader) -> u64 {
        let (high_bits, extra_bits) = Self::CLASSES.as_slice()[usize::from(symbol)];
        u64::from(high_bits) << extra_bits | bits.take(extra_bits.into())
    }
}
