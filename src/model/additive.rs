//! A 16-symbol log-linear model that mixes several contexts by adding their log-probabilities.
//!
//! Each context selects a row of 16 negative logarithms, in units of 1/1024 of a bit. A symbol's
//! odds (its unnormalised probability) are 2 to the power of minus their sum, and one step of
//! gradient descent moves every selected row towards the symbol that was coded. Each further
//! context costs just a load and two additions. An untrained row is all zeros, so it does not
//! affect the prediction.
//!
//! The updates alone keep the sum of the odds near 1. Normalising the odds before the update, which
//! makes this softmax, takes longer, but a rare context then learns much faster.

use crate::padic::{Distribution, Span};
use crate::simd::{I16x16, Simd};

/// The odds that stand for a probability of 1. A weight is the odds plus 1, and the sum of sixteen
/// such weights fits in 16 bits.
const MAX_ODDS: u16 = 4093;
/// Added to the sum, so that untrained rows give each symbol odds of 2^-4.
const BIAS: u16 = 4 * 1024;

/// The training target for each symbol: the maximum odds for that symbol, and 0 for the others.
static ONE_HOT: [I16x16; 16] = {
    let mut rows = [I16x16([0; 16]); 16];
    let mut symbol = 0;
    while symbol < 16 {
        rows[symbol].0[symbol] = MAX_ODDS;
        symbol += 1;
    }
    rows
};

#[derive(Clone, Copy)]
pub(crate) struct Prediction<S: Simd> {
    simd: S,
    odds: S::Vector,
    weights: I16x16,
    ends: I16x16,
}

/// Adds the rows at `indexes` to `sum`. They hold negative logarithms, so larger is less likely.
#[inline(always)]
fn sum<S: Simd>(simd: S, mut sum: S::Vector, rows: &[I16x16], indexes: &[usize]) -> S::Vector {
    for &index in indexes {
        sum = simd.saturating_add(sum, simd.load(&rows[index]));
    }
    sum
}

impl<S: Simd> Prediction<S> {
    /// Predicts from the rows at `indexes`, without normalising the odds.
    #[inline(always)]
    pub(crate) fn new<const N: usize>(simd: S, rows: &[I16x16], indexes: &[usize; N]) -> Self {
        let sum = sum(simd, simd.splat(BIAS), rows, indexes);
        Self::from_odds(simd, simd.exp2_negated(simd.max_signed(sum, simd.splat(1))))
    }

    /// Predicts from the rows at `indexes`, and scales the odds that are used for learning to add
    /// up to 1.
    #[inline(always)]
    pub(crate) fn normalised<const N: usize>(
        simd: S,
        rows: &[I16x16],
        indexes: &[usize; N],
    ) -> Self {
        let above_min = simd.above_min(sum(simd, simd.splat(0), rows, indexes));
        let mut prediction =
            Self::from_odds(simd, simd.exp2_negated(simd.max_unsigned(above_min, simd.splat(1))));
        let scale = ((u32::from(MAX_ODDS) << 15) - 1) / (prediction.total() - 16).max(1);
        prediction.odds = simd.mul_rounded(prediction.odds, simd.splat(scale as u16));
        prediction
    }

    #[inline(always)]
    fn from_odds(simd: S, odds: S::Vector) -> Self {
        let weights = simd.add(odds, simd.splat(1));
        Self {
            simd,
            odds,
            weights: simd.store(weights),
            ends: simd.store(simd.prefix_sums(weights)),
        }
    }

    /// The symbol at `fraction` / 2^16 of the total weight.
    #[inline(always)]
    pub(crate) fn symbol_at(&self, fraction: u16) -> usize {
        self.simd.count_at_most_fraction(self.simd.load(&self.ends), fraction) % 16
    }

    /// Moves the rows at `indexes` towards `symbol`. Row `i` has a learning rate of
    /// 2^-`rate_shifts[i]`.
    ///
    /// Most steps are smaller than one unit, so they are rounded stochastically. The rounding is
    /// unbiased if `dither` runs through all 16-bit values.
    #[inline(always)]
    pub(crate) fn learn<const N: usize>(
        &self,
        symbol: usize,
        rows: &mut [I16x16],
        indexes: &[usize; N],
        rate_shifts: [u32; N],
        dither: u16,
    ) {
        let simd = self.simd;
        let (error, dither) =
            (simd.sub(self.odds, simd.load(&ONE_HOT[symbol % 16])), simd.splat(dither));
        for (&index, rate_shift) in indexes.iter().zip(rate_shifts) {
            // Odds have two more fractional bits than the rows.
            let shift = rate_shift + 2;
            let step = simd
                .shift_right_signed(simd.add(error, simd.shift_right(dither, 16 - shift)), shift);
            rows[index] = simd.store(simd.saturating_add(simd.load(&rows[index]), step));
        }
    }
}

/// The dither for step `number` of a message.
#[inline(always)]
pub(crate) fn dither(number: usize) -> u16 {
    (number as u16).wrapping_mul(40503)
}

impl<S: Simd> Distribution for Prediction<S> {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.ends.0[15].into()
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        let (end, weight) =
            (u32::from(self.ends.0[symbol % 16]), self.weights.0[symbol % 16].into());
        Span { start: end - weight, weight }
    }

    #[inline(always)]
    fn find(&self, target: u32) -> (usize, Span) {
        let symbol = self.simd.count_at_most(self.simd.load(&self.ends), target as u16) % 16;
        (symbol, self.span(symbol))
    }

    #[inline(always)]
    fn unit(&self, width: u64) -> u64 {
        crate::simd::divide(width, self.total().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::with_simd;

    fn spans_of(simd: impl Simd, row: I16x16) -> [Span; 16] {
        let prediction = Prediction::new(simd, &[row], &[0]);
        std::array::from_fn(|symbol| prediction.span(symbol))
    }

    #[test]
    fn spans_partition_the_total_identically_on_every_processor() {
        let mut rng = fastrand::Rng::with_seed(31);
        let [portable, vector] = crate::testing::portable_and_native();
        for round in 0..50_000 {
            let row = I16x16([0; 16].map(|_| (rng.i16(..) >> (round % 16)) as u16));
            let spans = with_simd!(vector, simd => spans_of(simd, row));
            assert_eq!(spans, with_simd!(portable, simd => spans_of(simd, row)));
            let end = spans.iter().fold(0, |end, span| {
                assert!(span.start == end && span.weight > 0);
                end + span.weight
            });
            assert!(end < 1 << 16);
        }
    }
}
