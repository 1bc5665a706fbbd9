//! Quantised byte frequencies: static tables that are cheap to store and to look up.
//!
//! Each count is stored as its logarithm, in steps of a factor of √2. Encoder and decoder scale
//! these to weights with a total of 2^12, so narrowing the interval takes a shift instead of a
//! division, and finding a symbol takes one load.

use std::ops::RangeInclusive;

use super::Fenwick;
use crate::error::{Fault, ensure};
use crate::padic::lanes::TOTAL;
use crate::padic::{Coder, Distribution};

/// The number of values that a quantised frequency can take. 0 means that the byte does not occur.
/// Large counts are scaled down so that the commonest byte stays in range.
const FREQUENCY_LEVELS: usize = 28;

/// The quantised frequency of each byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Quantised([u8; 256]);

impl Quantised {
    pub(crate) const NONE: Self = Self([0; 256]);

    pub(crate) fn of(counts: &[u32; 256]) -> Self {
        // Rounds 2 * log2(count) to the nearest whole number.
        let twice_log2 = |count: u32| u128::from(count).pow(4).ilog2().div_ceil(2);
        let top = counts.iter().max().map_or(0, |&most| twice_log2(most.max(1)));
        let excess = top.saturating_sub(FREQUENCY_LEVELS as u32 - 2);
        let frequency = |count| 1 + twice_log2(count).saturating_sub(excess) as u8;
        Self(counts.map(|count| if count == 0 { 0 } else { frequency(count) }))
    }

    /// The lowest and the highest byte that occur.
    pub(crate) fn first_and_last(&self) -> [usize; 2] {
        let occurs = |&frequency: &u8| frequency > 0;
        [self.0.iter().position(occurs), self.0.iter().rposition(occurs)]
            .map(|byte| byte.unwrap_or(0))
    }

    /// The coder's weight for each byte. The weights add up to [`TOTAL`] if any byte occurs.
    pub(crate) fn weights(&self) -> [u32; 256] {
        let sizes = self.0.map(|frequency| {
            if frequency == 0 {
                0
            } else {
                [12u64, 17][usize::from(frequency % 2)] << (frequency / 2)
            }
        });
        let sum: u64 = sizes.iter().sum();
        // Bytes that are so rare that their weight could round to 0 get 1. The others share the
        // rest in proportion.
        let is_rare = |size: u64| size > 0 && size * u64::from(TOTAL - 256) < sum;
        let (rare, rare_sum) = sizes
            .iter()
            .filter(|&&size| is_rare(size))
            .fold((0, 0), |(n, sum), size| (n + 1, sum + size));
        let (mut room, mut remaining) = (u64::from(TOTAL) - rare, sum - rare_sum);
        let (shared, shared_sum) = (room, remaining);
        sizes.map(|size| {
            if size == 0 || is_rare(size) {
                return size.min(1) as u32;
            }
            remaining -= size;
            let weight = room - remaining * shared / shared_sum;
            room -= weight;
            weight as u32
        })
    }
}

/// A context's counts are halved at this total, which is well within every coder's limit.
const HALVE_AT: u32 = 1 << 15;

/// An adaptive model that codes the quantised frequencies of a series of tables.
pub(crate) struct QuantisedModel {
    /// The context is the sum of the quantised frequencies of `byte - 1` and `byte - 16`, divided
    /// by 8 and rounded up.
    contexts: Vec<Fenwick>,
}

impl QuantisedModel {
    pub(crate) fn new() -> Self {
        Self { contexts: vec![Fenwick::uniform(FREQUENCY_LEVELS); FREQUENCY_LEVELS / 4 + 1] }
    }

    /// Codes the quantised frequencies of the range `bytes`. Those outside it must be 0. A decoder
    /// passes [`Quantised::NONE`] and gets the decoded table back.
    #[inline(always)]
    pub(crate) fn code(
        &mut self,
        coder: &mut impl Coder,
        Quantised(mut frequencies): Quantised,
        bytes: RangeInclusive<usize>,
    ) -> Result<Quantised, Fault> {
        for byte in bytes {
            let before =
                |back| byte.checked_sub(back).map_or(0, |index| usize::from(frequencies[index]));
            let model = &mut self.contexts[(before(1) + before(16)).div_ceil(8)];
            let frequency = coder.code(0, model, frequencies[byte].into());
            model.add(frequency, 8);
            if model.total() >= HALVE_AT {
                model.halve();
            }
            frequencies[byte] = frequency as u8;
        }
        ensure(frequencies != [0; 256], "a table has no symbols")?;
        Ok(Quantised(frequencies))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_always_add_up_to_the_total() {
        let mut rng = fastrand::Rng::with_seed(21);
        for _ in 0..2000 {
            let (top, density) = (rng.u8(1..FREQUENCY_LEVELS as u8), rng.u8(1..));
            let mut frequencies =
                [0; 256].map(|_| if rng.u8(..) < density { rng.u8(1..=top) } else { 0 });
            frequencies[rng.usize(..256)] = rng.u8(1..FREQUENCY_LEVELS as u8);
            let weights = Quantised(frequencies).weights();
            assert_eq!(weights.iter().sum::<u32>(), TOTAL);
            assert_eq!(
                weights.map(|weight| weight > 0),
                frequencies.map(|frequency| frequency > 0)
            );
        }
    }
}
