//! The paper's coder on its own schedule: after each symbol, rescale as far as the digits allow.
//!
//! The rules are stated on paths; they are applied here to indexes, where the first branch of a
//! path is the most significant digit. Rescaling leaves an interval wider than P^(N-2), which is
//! therefore the largest total weight that a [`Distribution`] may have.

use super::distribution::{check_span, check_total};
use super::{Decode, DigitReader, Digits, Distribution, Encode, Grid, Interval, Span};
use crate::error::{Error, Result};

/// A model in the paper's sense: any rule that maps a symbol to a part of the current interval.
///
/// A model may be adaptive, provided that both methods update it in the same way.
pub trait Model {
    /// What messages are made of. An `Option` suits a model with an end-of-message symbol.
    type Symbol;

    /// The part of `interval` that stands for `symbol`.
    fn code(&mut self, symbol: Self::Symbol, interval: Interval) -> Interval;

    /// The symbol whose part of `interval` holds `point`, and that part.
    fn decode(&mut self, point: u64, interval: Interval) -> (Self::Symbol, Interval);
}

/// One step of rescaling. Each widens the interval P times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rescaling {
    /// PR, by p-adic distance: all points share their first branch, which is released.
    Pr {
        /// The shared branch.
        digit: u32,
    },
    /// AR, by Archimedean distance: the interval closely straddles a point of level 1, and is
    /// magnified around it. The digit that this removes is not known yet, so it stays pending.
    Ar {
        /// The point of level 1, which this step does not move.
        stable_point: u32,
    },
    /// A PR step that ends a series of AR steps: the interval has left the stable point, which
    /// determines the pending digits.
    Settle {
        /// The shared branch, released first.
        digit: u32,
        /// The digit that follows: 0 above the stable point, P - 1 below it.
        fill: u32,
        /// How many times it follows.
        count: u64,
    },
}

/// The state that is identical in the encoder and the decoder.
#[derive(Clone, Debug)]
struct State {
    grid: Grid,
    interval: Interval,
    /// P^(N-1) and P^(N-2): the distance between the points of level 1, and of level 2.
    level1: u64,
    level2: u64,
    /// The paper's `sp` and `spn`. The stable point means nothing while `pending` is 0.
    stable_point: u32,
    pending: u64,
}

impl State {
    fn new(grid: Grid) -> Self {
        let level1 = grid.size() / grid.power(1);
        let level2 = level1 / grid.power(1);
        Self { grid, interval: grid.whole(), level1, level2, stable_point: 0, pending: 0 }
    }

    /// The part of the interval that `span` takes of `total`.
    fn share(&self, span: Span, total: u32) -> Interval {
        let Interval { left, right } = self.interval;
        let edge = |weight: u32| {
            left + (u128::from(right - left) * u128::from(weight) / u128::from(total)) as u64
        };
        Interval { left: edge(span.start), right: edge(span.start + span.weight) }
    }

    fn check(&self, part: Interval) -> Result<()> {
        let whole = self.interval;
        if whole.left <= part.left && part.left < part.right && part.right <= whole.right {
            return Ok(());
        }
        Err(Error::invalid(format!("the model's {part:?} is empty or leaves {whole:?}")))
    }

    /// Takes one step of PR or AR rescaling, if either applies.
    fn rescale(&mut self) -> Option<Rescaling> {
        let digit = self.interval.left / self.level1;
        let boundary = (digit + 1) * self.level1;
        if self.interval.right <= boundary {
            return Some(self.rescale_pr(digit as u32));
        }
        let straddles_closely = boundary - self.interval.left <= self.level2
            && self.interval.right - boundary < self.level2;
        straddles_closely.then(|| self.rescale_ar(digit as u32 + 1))
    }

    fn rescale_pr(&mut self, digit: u32) -> Rescaling {
        let origin = u64::from(digit) * self.level1;
        self.magnify(origin, 0);
        match std::mem::take(&mut self.pending) {
            0 => Rescaling::Pr { digit },
            count if digit >= self.stable_point => Rescaling::Settle { digit, fill: 0, count },
            count => Rescaling::Settle { digit, fill: self.grid.prime() - 1, count },
        }
    }

    fn rescale_ar(&mut self, stable_point: u32) -> Rescaling {
        let centre = u64::from(stable_point) * self.level1;
        self.magnify(centre - self.level2, centre - self.level1);
        self.stable_point = stable_point;
        self.pending += 1;
        Rescaling::Ar { stable_point }
    }

    /// Magnifies the grid P times, so that the point `from` lands on `to`.
    fn magnify(&mut self, from: u64, to: u64) {
        let map = |point| (point - from) * self.grid.power(1) + to;
        self.interval = Interval { left: map(self.interval.left), right: map(self.interval.right) };
    }
}

/// The stepwise encoder.
#[derive(Clone, Debug)]
pub struct Encoder {
    state: State,
    released: Digits,
}

impl Encoder {
    /// Starts an empty message.
    pub fn new(grid: Grid) -> Self {
        Self { state: State::new(grid), released: Digits::new(grid) }
    }

    /// The current interval.
    pub fn interval(&self) -> Interval {
        self.state.interval
    }

    /// The digits that rescaling has released so far, trailing zeros included.
    pub fn released(&self) -> &Digits {
        &self.released
    }

    /// The part of the current interval that [`Encode::encode`] would give to `symbol`.
    ///
    /// # Errors
    /// If the symbol has no weight, or the total exceeds P^(N-2).
    pub fn share(&self, distribution: &impl Distribution, symbol: usize) -> Result<Interval> {
        let (span, total) = (distribution.span(symbol), distribution.total());
        check_total(total, self.state.level2)?;
        check_span(span, total)?;
        Ok(self.state.share(span, total))
    }

    /// Encodes `symbol` by narrowing to the interval that `model` gives it.
    ///
    /// # Errors
    /// If the model's interval is empty or leaves the current one.
    pub fn encode_with<M: Model>(&mut self, model: &mut M, symbol: M::Symbol) -> Result<()> {
        self.narrow(model.code(symbol, self.interval()), |_, _| {})
    }

    /// Narrows the interval to `part` and rescales. `observe` sees each step and its result.
    ///
    /// # Errors
    /// If `part` is empty or leaves the current interval.
    pub fn narrow(
        &mut self,
        part: Interval,
        observe: impl FnMut(Rescaling, Interval),
    ) -> Result<()> {
        self.state.check(part)?;
        self.narrow_unchecked(part, observe);
        Ok(())
    }

    fn narrow_unchecked(&mut self, part: Interval, mut observe: impl FnMut(Rescaling, Interval)) {
        self.state.interval = part;
        while let Some(step) = self.state.rescale() {
            match step {
                Rescaling::Pr { digit } => self.released.push(digit),
                Rescaling::Ar { .. } => {}
                Rescaling::Settle { digit, fill, count } => {
                    self.released.push(digit);
                    (0..count).for_each(|_| self.released.push(fill));
                }
            }
            observe(step, self.state.interval);
        }
    }

    /// Encodes a span that the caller knows to be valid.
    pub(super) fn put(&mut self, span: Span, total: u32) {
        self.narrow_unchecked(self.state.share(span, total), |_, _| {});
    }

    /// Ends the message on the interval's shortest point. Trailing zeros are dropped.
    pub fn finish(mut self) -> Digits {
        let State { grid, interval, stable_point, pending, .. } = self.state;
        if pending > 0 {
            self.released.push(stable_point);
        } else {
            let path = grid.path(grid.shortest_point(interval));
            grid.branches(path).for_each(|digit| self.released.push(digit));
        }
        self.released.trimmed()
    }
}

impl Encode for Encoder {
    fn encode(&mut self, distribution: &impl Distribution, symbol: usize) -> Result<()> {
        self.narrow(self.share(distribution, symbol)?, |_, _| {})
    }
}

/// The stepwise decoder.
#[derive(Clone, Debug)]
pub struct Decoder {
    state: State,
    /// The message's point, which is always within the interval.
    point: u64,
    input: DigitReader,
}

impl Decoder {
    /// Starts decoding the message in `digits`.
    ///
    /// # Errors
    /// If the digits are not in the grid's base.
    pub fn new(grid: Grid, digits: Digits) -> Result<Self> {
        digits.check_base(grid)?;
        let mut input = DigitReader::new(digits);
        Ok(Self { state: State::new(grid), point: input.read_point(grid), input })
    }

    /// Decodes a symbol that was encoded with the same `model`.
    ///
    /// # Errors
    /// If the model's interval misses the point or leaves the current interval.
    pub fn decode_with<M: Model>(&mut self, model: &mut M) -> Result<M::Symbol> {
        let (symbol, part) = model.decode(self.point, self.state.interval);
        self.narrow(part)?;
        Ok(symbol)
    }

    fn narrow(&mut self, part: Interval) -> Result<()> {
        self.state.check(part)?;
        if !part.contains(self.point) {
            return Err(Error::invalid(format!(
                "the model's {part:?} misses point {}",
                self.point
            )));
        }
        self.narrow_unchecked(part);
        Ok(())
    }

    fn narrow_unchecked(&mut self, part: Interval) {
        // Both kinds of step multiply the interval's width, and the point's offset in it, by P.
        let mut offset = self.point - part.left;
        self.state.interval = part;
        while self.state.rescale().is_some() {
            offset = offset * self.state.grid.power(1) + u64::from(self.input.read());
        }
        self.point = self.state.interval.left + offset;
    }

    /// The largest cumulative weight whose boundary in the interval is at or below the point.
    pub(super) fn target(&self, total: u32) -> u32 {
        let interval = self.state.interval;
        let reach = u128::from(self.point - interval.left + 1) * u128::from(total);
        ((reach - 1) / u128::from(interval.width())) as u32
    }

    /// Narrows the interval to `span`, which must hold the [target](Self::target), and rescales.
    pub(super) fn take(&mut self, span: Span, total: u32) {
        self.narrow_unchecked(self.state.share(span, total));
    }
}

impl Decode for Decoder {
    fn decode(&mut self, distribution: &impl Distribution) -> Result<usize> {
        let total = distribution.total();
        check_total(total, self.state.level2)?;
        let (symbol, span) = distribution.find(self.target(total));
        check_span(span, total)?;
        self.narrow(self.state.share(span, total))?;
        Ok(symbol)
    }
}
