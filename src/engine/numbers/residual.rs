//! Predicts each number with a fixed polynomial predictor, and splits the residual into a symbol
//! and extra bits.

use super::layout::{Field, MAX_ORDER};
use crate::engine::bits::{BitReader, BitWriter, unzigzag, zigzag};

/// The `W`-byte numbers at one offset of every record.
#[derive(Clone, Copy)]
pub(super) struct Column<const W: usize> {
    pub(super) record_len: usize,
    pub(super) field: Field,
}

impl<const W: usize> Column<W> {
    #[inline(always)]
    pub(super) fn get(self, bytes: &[u8], at: usize) -> u64 {
        let mut word = [0; 8];
        word[..W].copy_from_slice(&bytes[at..at + W]);
        self.in_order(u64::from_le_bytes(word))
    }

    #[inline(always)]
    pub(super) fn set(self, bytes: &mut [u8], at: usize, number: u64) {
        bytes[at..at + W].copy_from_slice(&self.in_order(number).to_le_bytes()[..W]);
    }

    #[inline(always)]
    fn in_order(self, number: u64) -> u64 {
        if self.field.is_big_endian { number.swap_bytes() >> (64 - 8 * W) } else { number }
    }

    /// The predictor for the number at `at`. It is initialised from the bytes at which earlier
    /// records would be, whatever their layout was, so a change of order needs no warm-up.
    #[inline(always)]
    pub(super) fn predictor(self, bytes: &[u8], at: usize) -> Predictor<W> {
        let masks = std::array::from_fn(|i| u64::from(i < self.field.order).wrapping_neg());
        let mut predictor = Predictor { differences: [0; MAX_ORDER], masks };
        for back in (1..=MAX_ORDER).rev() {
            predictor
                .update(at.checked_sub(back * self.record_len).map_or(0, |at| self.get(bytes, at)));
        }
        predictor
    }
}

/// A polynomial predictor. Only the lowest `W` bytes of its numbers are significant.
pub(super) struct Predictor<const W: usize> {
    /// The last number, followed by its first and second differences.
    differences: [u64; MAX_ORDER],
    /// All ones for each of the `differences` that the predictor's order uses, otherwise 0.
    masks: [u64; MAX_ORDER],
}

impl<const W: usize> Predictor<W> {
    #[inline(always)]
    fn predict(&self) -> u64 {
        (0..MAX_ORDER).fold(0, |sum, i| sum.wrapping_add(self.differences[i] & self.masks[i]))
    }

    /// Advances to `number`, and returns its differences of each order from 0 on.
    #[inline(always)]
    pub(super) fn update(&mut self, number: u64) -> [u64; MAX_ORDER + 1] {
        let mut new = [number; MAX_ORDER + 1];
        for i in 0..MAX_ORDER {
            new[i + 1] = new[i].wrapping_sub(std::mem::replace(&mut self.differences[i], new[i]));
        }
        new
    }

    #[inline(always)]
    pub(super) fn residual_of(&mut self, number: u64) -> u64 {
        let difference = number.wrapping_sub(self.predict());
        self.update(number);
        Self::zigzag_of(difference)
    }

    #[inline(always)]
    pub(super) fn number_of(&mut self, residual: u64) -> u64 {
        let number = self.predict().wrapping_add(unzigzag(residual) as u64);
        self.update(number);
        number
    }

    /// Sign-extends a `W`-byte difference and zigzag-encodes it: 0, -1, 1, -2 become 0, 1, 2, 3.
    #[inline(always)]
    pub(super) fn zigzag_of(difference: u64) -> u64 {
        zigzag((difference << (64 - 8 * W)) as i64 >> (64 - 8 * W))
    }
}

/// A symbol holds a residual's bit length and this many bits after its leading 1.
const KEPT: u32 = 2;

/// Returns the residual's symbol, and writes its extra bits.
#[inline(always)]
pub(super) fn split<const W: usize>(residual: u64, bits: &mut BitWriter) -> u8 {
    let count = (residual | 1 << KEPT).ilog2() - KEPT;
    if W < 8 {
        bits.put(residual, count);
    } else {
        bits.put(residual, count / 2);
        bits.put(residual >> (count / 2), count - count / 2);
    }
    (u64::from(count << KEPT) + (residual >> count)) as u8
}

#[inline(always)]
pub(super) fn join<const W: usize>(symbol: u8, bits: &mut BitReader) -> u64 {
    let count = (u32::from(symbol) >> KEPT).saturating_sub(1);
    let low = match W {
        8 => bits.take(count / 2) | bits.take(count - count / 2) << (count / 2),
        _ => bits.take(count),
    };
    u64::from(u32::from(symbol) - (count << KEPT)) << count | low
}

pub(super) const CONTEXTS: usize = 64;

/// A moving average of a field's recent symbols, scaled by about four. A symbol grows with the
/// logarithm of its residual. The value stays below 1024.
#[derive(Clone, Copy, Default)]
pub(super) struct MeanResidualSize(u32);

impl MeanResidualSize {
    /// The context, which selects the stream for the next symbol. There is one for each doubling of
    /// the residuals.
    #[inline(always)]
    pub(super) fn context(self) -> usize {
        self.0 as usize / 16 % CONTEXTS
    }

    #[inline(always)]
    pub(super) fn update(&mut self, symbol: u8) {
        self.0 = self.0 - self.0 / 4 + u32::from(symbol);
    }
}
