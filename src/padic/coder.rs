//! One interface to both coders, in both directions.
//!
//! Symbols are interleaved over up to four independent coders, the lanes, so that a processor can
//! work on one while it waits for another's division.

use std::hint::select_unpredictable;

use super::{Distribution, Span, Uniform, batched, stepwise};

pub(crate) const LANES: usize = 4;
/// The total of a binary decision.
const BIT_TOTAL: u32 = 1 << 16;

/// Unrolls a loop over at most four lanes. Lanes stay in registers only if their indexes are
/// constants, and the compiler does not unroll loops of this size by itself.
macro_rules! unroll {
    ($index:ident in 0..$count:tt $body:block) => {
        $crate::padic::unroll!($index, $count, $body, 0 1 2 3)
    };
    ($index:ident, $count:tt, $body:block, $($value:literal)*) => {
        $(if $value < $count {
            let $index: usize = $value;
            $body
        })*
    };
}
pub(crate) use unroll;

/// An encoder or a decoder. Nothing is checked: totals must be within the schedule's limit, encoded
/// symbols must have a weight above zero, and `find` must return a span that holds its target.
pub(crate) trait Coder {
    const DECODES: bool;

    /// An encoder writes `symbol` and returns it. A decoder ignores it and returns what it reads.
    fn code(&mut self, lane: usize, distribution: &impl Distribution, symbol: usize) -> usize;

    /// Like [`code`](Self::code) on lane 0, but with lower latency, for a symbol on which the next
    /// distribution depends. `predict` maps a fraction of the total, in units of 2^-16, to the
    /// symbol at about that position. A decoder continues speculatively with that symbol while the
    /// exact division verifies it, and decodes normally if it was wrong.
    #[inline(always)]
    fn code_speculatively(
        &mut self,
        distribution: &impl Distribution,
        _predict: impl Fn(u16) -> usize,
        symbol: usize,
    ) -> usize {
        self.code(0, distribution, symbol)
    }

    /// Codes `symbols[i]` on lane `first_lane + i`, in order.
    #[inline(always)]
    fn code_each<D: Distribution, const M: usize>(
        &mut self,
        first_lane: usize,
        distributions: [&D; M],
        mut symbols: [usize; M],
    ) -> [usize; M] {
        unroll!(i in 0..M {
            symbols[i] = self.code(first_lane + i, distributions[i], symbols[i]);
        });
        symbols
    }

    /// Codes a number of up to 16 bits, all values being equally likely.
    #[inline(always)]
    fn code_bits(&mut self, lane: usize, bits: u32, value: usize) -> usize {
        self.code(lane, &Uniform { bits }, value)
    }

    /// Codes a bit that is set with a weight of `ones` (1 to 65535) out of [`BIT_TOTAL`].
    #[inline(always)]
    fn code_bit(&mut self, lane: usize, ones: u32, bit: bool) -> bool {
        self.code(lane, &Bit { ones }, bit.into()) == 1
    }
}

/// The distribution of one bit. The span of symbol 1 comes first, with a weight of `ones`.
struct Bit {
    ones: u32,
}

impl Distribution for Bit {
    #[inline(always)]
    fn total(&self) -> u32 {
        BIT_TOTAL
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        let start = select_unpredictable(symbol == 1, 0, self.ones);
        Span { start, weight: select_unpredictable(symbol == 1, self.ones, BIT_TOTAL - self.ones) }
    }

    #[inline(always)]
    fn find(&self, target: u32) -> (usize, Span) {
        let symbol = usize::from(target < self.ones);
        (symbol, self.span(symbol))
    }
}

impl<const N: usize> Coder for [batched::Encoder; N] {
    const DECODES: bool = false;

    #[inline(always)]
    fn code(&mut self, lane: usize, distribution: &impl Distribution, symbol: usize) -> usize {
        let lane = &mut self[lane % N];
        lane.put(distribution.span(symbol), distribution.unit(lane.width()));
        symbol
    }

    #[inline(always)]
    fn code_bit(&mut self, lane: usize, ones: u32, bit: bool) -> bool {
        let lane = &mut self[lane % N];
        let (skipped, width) = subinterval_for_bit(lane.width(), ones, bit);
        lane.narrow(skipped, width);
        bit
    }
}

impl<const N: usize> Coder for [batched::Decoder; N] {
    const DECODES: bool = true;

    #[inline(always)]
    fn code(&mut self, lane: usize, distribution: &impl Distribution, _: usize) -> usize {
        let lane = &mut self[lane % N];
        let unit = distribution.unit(lane.width());
        let (symbol, span) = distribution.find(lane.target(unit, distribution.total()));
        lane.take(span, unit);
        symbol
    }

    #[inline(always)]
    fn code_speculatively(
        &mut self,
        distribution: &impl Distribution,
        predict: impl Fn(u16) -> usize,
        _: usize,
    ) -> usize {
        let lane = &mut self[0];
        let (symbol, unit) = (predict(lane.fraction()), distribution.unit(lane.width()));
        let span = distribution.span(symbol);
        if !lane.is_within(span, unit) {
            return self.code(0, distribution, 0);
        }
        lane.take(span, unit);
        symbol
    }

    /// Does each stage for all lanes before the next, so that their latencies overlap.
    #[inline(always)]
    fn code_each<D: Distribution, const M: usize>(
        &mut self,
        first_lane: usize,
        distributions: [&D; M],
        mut symbols: [usize; M],
    ) -> [usize; M] {
        if N < M {
            unroll!(i in 0..M { symbols[i] = self.code(0, distributions[i], 0); });
            return symbols;
        }
        let (mut units, mut targets, mut spans) = ([0; M], [0; M], [Span::default(); M]);
        unroll!(i in 0..M {
            let lane = &self[(first_lane + i) % N];
            units[i] = distributions[i].unit(lane.width());
            targets[i] = lane.target(units[i], distributions[i].total());
        });
        unroll!(i in 0..M { (symbols[i], spans[i]) = distributions[i].find(targets[i]); });
        unroll!(i in 0..M { self[(first_lane + i) % N].take(spans[i], units[i]); });
        symbols
    }

    #[inline(always)]
    fn code_bit(&mut self, lane: usize, ones: u32, _: bool) -> bool {
        let lane = &mut self[lane % N];
        let bit = lane.is_below(subinterval_for_bit(lane.width(), ones, true).1);
        let (skipped, width) = subinterval_for_bit(lane.width(), ones, bit);
        lane.narrow(skipped, width);
        bit
    }
}

/// The offset and width of the subinterval for `bit`. A zero also gets the rounding remainder: with
/// a small word, wasting it would cost a whole percent on highly predictable data.
#[inline(always)]
fn subinterval_for_bit(width: u64, ones: u32, bit: bool) -> (u64, u64) {
    let split = width / u64::from(BIT_TOTAL) * u64::from(ones);
    (select_unpredictable(bit, 0, split), select_unpredictable(bit, split, width - split))
}

/// An encoder that writes nothing, for training a model without output.
pub(crate) struct NullEncoder;

impl Coder for NullEncoder {
    const DECODES: bool = false;

    #[inline(always)]
    fn code(&mut self, _: usize, _: &impl Distribution, symbol: usize) -> usize {
        symbol
    }
}

impl Coder for stepwise::Encoder {
    const DECODES: bool = false;

    fn code(&mut self, _: usize, distribution: &impl Distribution, symbol: usize) -> usize {
        self.put(distribution.span(symbol), distribution.total());
        symbol
    }
}

impl Coder for stepwise::Decoder {
    const DECODES: bool = true;

    fn code(&mut self, _: usize, distribution: &impl Distribution, _: usize) -> usize {
        let (symbol, span) = distribution.find(self.target(distribution.total()));
        self.take(span, distribution.total());
        symbol
    }
}
