//! Fixed weights.

use crate::error::{Error, Result};
use crate::padic::{Distribution, Span};

/// A distribution that never changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Weights {
    /// The cumulative weights: the start of each symbol's span, followed by the total.
    cumulative: Vec<u32>,
}

impl Weights {
    /// Gives symbol `i` the weight `weights[i]`, which may be zero.
    ///
    /// # Errors
    /// If the weights add up to zero or do not fit in 32 bits.
    pub fn new(weights: &[u32]) -> Result<Self> {
        let mut cumulative = vec![0u32];
        let total = weights.iter().try_fold(0u32, |sum, &weight| {
            sum.checked_add(weight).inspect(|&end| cumulative.push(end))
        });
        match total {
            Some(1..) => Ok(Self { cumulative }),
            _ => Err(Error::invalid("the weights must add up to between 1 and 2^32 - 1")),
        }
    }
}

impl Distribution for Weights {
    #[inline]
    fn total(&self) -> u32 {
        self.cumulative[self.cumulative.len() - 1]
    }

    #[inline]
    fn span(&self, symbol: usize) -> Span {
        match self.cumulative.get(symbol..) {
            Some(&[start, end, ..]) => Span { start, weight: end - start },
            _ => Span::default(),
        }
    }

    #[inline]
    fn find(&self, target: u32) -> (usize, Span) {
        let symbol = self.cumulative[1..].partition_point(|&end| end <= target);
        (symbol, self.span(symbol))
    }
}
