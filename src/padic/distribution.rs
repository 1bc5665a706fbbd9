//! The interface between models that give weights and the two coders.

use crate::error::{Error, Result};

/// A symbol's share of the total weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The weight of all symbols before it.
    pub start: u32,
    /// Its own weight.
    pub weight: u32,
}

/// The weights of the symbols `0..n` at one position in a message.
pub trait Distribution {
    /// The sum of all weights.
    fn total(&self) -> u32;

    /// The span of `symbol`. Its weight is zero if the symbol cannot occur.
    fn span(&self, symbol: usize) -> Span;

    /// The symbol whose span holds `target`, which is below the total, and that span.
    fn find(&self, target: u32) -> (usize, Span);

    /// `width / total`, rounded down. Override it if you know a faster way to the same number.
    #[inline(always)]
    fn unit(&self, width: u64) -> u64 {
        width / u64::from(self.total())
    }
}

/// An encoder, either [stepwise](super::stepwise) or [batched](super::batched).
pub trait Encode {
    /// Narrows the interval to the share of `symbol`, and rescales.
    ///
    /// # Errors
    /// If the symbol has no weight, or the total is too large for the grid.
    fn encode(&mut self, distribution: &impl Distribution, symbol: usize) -> Result<()>;
}

/// A decoder, either [stepwise](super::stepwise) or [batched](super::batched).
pub trait Decode {
    /// The next symbol, given the distribution that it was encoded with.
    ///
    /// # Errors
    /// If the total is zero or too large for the grid, or `find` returns an invalid span.
    fn decode(&mut self, distribution: &impl Distribution) -> Result<usize>;
}

pub(super) fn check_total(total: u32, max_total: u64) -> Result<()> {
    if (1..=max_total).contains(&total.into()) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "the weights add up to {total}, but this grid takes totals from 1 to {max_total}"
    )))
}

pub(super) fn check_span(span: Span, total: u32) -> Result<()> {
    if span.weight > 0 && span.start.checked_add(span.weight).is_some_and(|end| end <= total) {
        return Ok(());
    }
    Err(Error::invalid("the symbol has no share of the model's total weight"))
}

/// 2^`bits` symbols of equal weight, for `bits` up to 16.
#[derive(Clone, Copy)]
pub(crate) struct Uniform {
    pub(crate) bits: u32,
}

impl Distribution for Uniform {
    #[inline(always)]
    fn total(&self) -> u32 {
        1 << self.bits
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        Span { start: symbol as u32, weight: 1 }
    }

    #[inline(always)]
    fn find(&self, target: u32) -> (usize, Span) {
        (target as usize, self.span(target as usize))
    }

    #[inline(always)]
    fn unit(&self, width: u64) -> u64 {
        width >> self.bits
    }
}

/// A uniform distribution over this many symbols.
pub(crate) struct OneOf(pub(crate) u32);

impl Distribution for OneOf {
    #[inline]
    fn total(&self) -> u32 {
        self.0
    }

    #[inline]
    fn span(&self, symbol: usize) -> Span {
        Span { start: symbol as u32, weight: 1 }
    }

    #[inline]
    fn find(&self, target: u32) -> (usize, Span) {
        (target as usize, self.span(target as usize))
    }
}

/// Exact division by two multiplications, for a total that several symbols share.
#[derive(Clone, Copy)]
pub(crate) struct Reciprocal {
    divisor: u64,
    factor: u64,
}

impl Reciprocal {
    #[inline(always)]
    pub(crate) fn new(divisor: u32) -> Self {
        Self { divisor: divisor.into(), factor: u64::MAX / u64::from(divisor) }
    }

    #[inline(always)]
    pub(crate) fn divide(self, number: u64) -> u64 {
        // The factor is at most 1 short of 2^64 / divisor, so the estimate is at most 1 short.
        let estimate = ((u128::from(number) * u128::from(self.factor)) >> 64) as u64;
        estimate + u64::from(number - estimate * self.divisor >= self.divisor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reciprocal_divides_exactly() {
        let mut rng = fastrand::Rng::with_seed(1);
        for divisor in 1..=1 << 16 {
            let multiple = rng.u64(1..=u64::MAX / u64::from(divisor)) * u64::from(divisor);
            for number in [0, multiple - 1, multiple, u64::MAX, rng.u64(..)] {
                assert_eq!(Reciprocal::new(divisor).divide(number), number / u64::from(divisor));
            }
        }
    }
}
