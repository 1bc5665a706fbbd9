//! A number as one byte for a table to code, and low bits that are kept as they are.

use crate::engine::bytes::{short_word, word_at};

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

/// What one word holds, wherever in a byte it starts.
const MOST_BITS: u32 = 56;

pub(super) fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

pub(super) fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}

/// Lowest bit first.
#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    held: u64,
    held_bits: u32,
}

impl BitWriter {
    /// Appends the lowest `count` bits of `number`.
    #[inline(always)]
    pub(super) fn put(&mut self, number: u64, count: u32) {
        self.held |= (number & ((1 << count) - 1)) << self.held_bits;
        let (total, len) = (self.held_bits + count, self.bytes.len());
        self.bytes.extend_from_slice(&self.held.to_le_bytes());
        self.bytes.truncate(len + total as usize / 8);
        (self.held, self.held_bits) = (self.held >> (total & !7), total % 8);
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        self.put(0, 7);
        self.bytes
    }
}

/// Past the end come zeros.
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    taken: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, taken: 0 }
    }

    #[inline(always)]
    fn take(&mut self, count: u32) -> u64 {
        let at = self.taken / 8;
        let word = match at + 8 <= self.bytes.len() {
            true => word_at(self.bytes, at),
            false => short_word(self.bytes.get(at..).unwrap_or_default()),
        };
        let number = word >> (self.taken % 8) & ((1 << count) - 1);
        self.taken += count as usize;
        number
    }

    pub(super) fn is_spent(&self) -> bool {
        self.taken.div_ceil(8) == self.bytes.len()
    }
}
