//! How the built-in methods meet the coders.
//!
//! A method describes its [`Message`] once, against the [`Coder`] trait, and the same code then
//! encodes and decodes with either coder. Symbols are dealt to up to four independent coders, the
//! lanes, so that a processor can work on one while it waits for another's division.

use std::hint::select_unpredictable;
use std::ops::Deref;

use super::{Digits, Distribution, Grid, Span, Uniform, batched, stepwise};
use crate::error::Fault;
use crate::progress::Meter;
use crate::simd::{Cpu, Kernel, Portable, Simd};
use crate::varint;

pub(crate) const LANES: usize = 4;
/// Messages about fewer bytes use one lane, since each further lane costs a few bytes.
const INTERLEAVE_FROM: usize = 1 << 15;
/// The total of a binary decision.
pub(crate) const BIT_TOTAL: u32 = 1 << 16;

/// A loop over at most four lanes, written out. Lanes stay in registers only if their numbers are
/// constants, and the compiler does not unroll loops of this size by itself.
macro_rules! unroll {
    ($index:ident in 0..$count:tt $body:block) => {
        $crate::padic::message::unroll!($index, $count, $body, 0 1 2 3)
    };
    ($index:ident, $count:tt, $body:block, $($value:literal)*) => {
        $(if $value < $count {
            let $index: usize = $value;
            $body
        })*
    };
}
pub(crate) use unroll;

/// Which coder, on which grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Schedule {
    /// Holds the prime's widest word.
    Batched(Grid),
    Stepwise(Grid),
}

impl Schedule {
    pub(crate) fn grid(self) -> Grid {
        let (Self::Batched(grid) | Self::Stepwise(grid)) = self;
        grid
    }

    /// The largest total that a distribution may have. It exceeds 2^21 for the batched coder.
    pub(crate) fn max_total(self) -> u64 {
        match self {
            Self::Batched(word) => word.size(),
            Self::Stepwise(grid) => grid.size() / grid.power(2),
        }
    }
}

/// What a block is coded with. Only the schedule affects the bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setup<'a> {
    pub(crate) schedule: Schedule,
    pub(crate) cpu: Cpu,
    pub(crate) meter: Meter<'a>,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(schedule: Schedule) -> Self {
        Self { schedule, cpu: Cpu::detect(), meter: Meter::NONE }
    }

    pub(crate) fn with_meter(self, meter: Meter<'a>) -> Self {
        Self { meter, ..self }
    }
}

/// An encoder or a decoder. Nothing is checked: totals must suit the schedule, encoded symbols
/// must have weight, and `find` must return a span that holds its target.
pub(crate) trait Coder {
    const DECODES: bool;

    /// An encoder writes `symbol` and returns it. A decoder ignores it and returns what it reads.
    fn code(&mut self, lane: usize, distribution: &impl Distribution, symbol: usize) -> usize;

    /// As [`code`](Self::code), for a symbol that the next one's distribution has to wait for.
    /// `guess` takes a point as a fraction of the total, in units of 2^-16, and returns the symbol
    /// that is about there. A decoder goes on with that while its divisions confirm it.
    #[inline(always)]
    fn code_guessing(
        &mut self,
        distribution: &impl Distribution,
        _guess: impl Fn(u16) -> usize,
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

/// The symbols of a message: `&[T]` when encoding, `&mut [T]` when decoding.
pub(crate) trait Tape<T: Copy>: Deref<Target = [T]> {
    /// The symbols, if they are to be written.
    fn as_output(&mut self) -> Option<&mut [T]>;

    /// Records what the coder returned, which an encoder's tape holds already.
    #[inline(always)]
    fn put_all(&mut self, start: usize, values: &[T]) {
        if let Some(output) = self.as_output() {
            output[start..start + values.len()].copy_from_slice(values);
        }
    }

    #[inline(always)]
    fn put(&mut self, index: usize, value: T) {
        self.put_all(index, &[value]);
    }
}

impl<T: Copy> Tape<T> for &[T] {
    #[inline(always)]
    fn as_output(&mut self) -> Option<&mut [T]> {
        None
    }
}

impl<T: Copy> Tape<T> for &mut [T] {
    #[inline(always)]
    fn as_output(&mut self) -> Option<&mut [T]> {
        Some(self)
    }
}

pub(crate) trait Message {
    /// Whether the message uses lanes other than 0.
    const INTERLEAVED: bool;

    /// The number of bytes that the message stands for, which both directions know.
    fn len(&self) -> usize;

    /// Codes the whole message. Mark it `#[inline(always)]`, so that it gets the vector unit.
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault>;
}

/// Appends the coded `message` to `out`. It must end where its decoder's input will.
pub(crate) fn encode<M: Message>(setup: Setup, message: M, out: &mut Vec<u8>) -> Result<(), Fault> {
    fn batched<M: Message, const N: usize>(setup: Setup, message: M) -> Result<Vec<Digits>, Fault> {
        let coder: [_; N] = std::array::from_fn(|_| batched::Encoder::start(setup.schedule.grid()));
        let run = Run { message, coder, meter: setup.meter };
        Ok(setup.cpu.run(run)?.map(batched::Encoder::finish).into())
    }
    let lanes = match setup.schedule {
        Schedule::Stepwise(grid) => {
            let coder = stepwise::Encoder::new(grid);
            vec![Run { message, coder, meter: setup.meter }.run(Portable)?.finish()]
        }
        _ if M::INTERLEAVED && message.len() >= INTERLEAVE_FROM => {
            batched::<M, LANES>(setup, message)?
        }
        _ => batched::<M, 1>(setup, message)?,
    };
    let last = lanes.len() - 1;
    for (lane, digits) in lanes.into_iter().enumerate() {
        let bytes = digits.to_bytes();
        if lane < last { varint::put_bytes(out, &bytes) } else { out.extend_from_slice(&bytes) }
    }
    Ok(())
}

/// What [`decode`] takes for its copy of the digits. The worst prime fills 21 bits of each word.
pub(crate) fn decode_memory(input_len: usize) -> u64 {
    input_len as u64 * 3 / 2
}

/// Fills in `message` from what [`encode`] wrote.
pub(crate) fn decode<M: Message>(setup: Setup, message: M, input: &[u8]) -> Result<(), Fault> {
    const NOT_DIGITS: Fault = Fault::Malformed("the payload is not made of digits");
    fn batched<M: Message, const N: usize>(
        setup: Setup,
        message: M,
        mut input: &[u8],
    ) -> Result<(), Fault> {
        let word = setup.schedule.grid();
        let mut lanes = Vec::with_capacity(N);
        for lane in 1..=N {
            let bytes = if lane < N { varint::take_bytes(&mut input)? } else { input };
            let digits = Digits::from_bytes(word, bytes);
            lanes.extend(digits.and_then(|digits| batched::Decoder::new(word, digits)));
        }
        let coder: [_; N] = lanes.try_into().map_err(|_| NOT_DIGITS)?;
        setup.cpu.run(Run { message, coder, meter: setup.meter }).map(drop)
    }
    match setup.schedule {
        Schedule::Stepwise(grid) => {
            let digits = Digits::from_bytes(grid, input);
            let coder = digits.and_then(|digits| stepwise::Decoder::new(grid, digits));
            let coder = coder.map_err(|_| NOT_DIGITS)?;
            Run { message, coder, meter: setup.meter }.run(Portable).map(drop)
        }
        _ if M::INTERLEAVED && message.len() >= INTERLEAVE_FROM => {
            batched::<M, LANES>(setup, message, input)
        }
        _ => batched::<M, 1>(setup, message, input),
    }
}

struct Run<'a, M, C> {
    message: M,
    coder: C,
    meter: Meter<'a>,
}

impl<M: Message, C: Coder> Kernel for Run<'_, M, C> {
    type Output = Result<C, Fault>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { message, mut coder, meter } = self;
        message.code(&mut coder, simd, meter)?;
        Ok(coder)
    }
}

/// Symbol 1 comes first, with a weight of `ones`.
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
        let (skipped, width) = part_for_bit(lane.width(), ones, bit);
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
    fn code_guessing(
        &mut self,
        distribution: &impl Distribution,
        guess: impl Fn(u16) -> usize,
        _: usize,
    ) -> usize {
        let lane = &mut self[0];
        let (symbol, unit) = (guess(lane.fraction()), distribution.unit(lane.width()));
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
        let bit = lane.is_below(part_for_bit(lane.width(), ones, true).1);
        let (skipped, width) = part_for_bit(lane.width(), ones, bit);
        lane.narrow(skipped, width);
        bit
    }
}

/// The points that `bit` skips, and those it takes. A zero also takes what rounding leaves over:
/// with a small word, that would otherwise cost a confident model a whole percent.
#[inline(always)]
fn part_for_bit(width: u64, ones: u32, bit: bool) -> (u64, u64) {
    let split = width / u64::from(BIT_TOTAL) * u64::from(ones);
    (select_unpredictable(bit, 0, split), select_unpredictable(bit, split, width - split))
}

/// An encoder that writes nothing, for letting a model learn.
pub(crate) struct Silent;

impl Coder for Silent {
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
