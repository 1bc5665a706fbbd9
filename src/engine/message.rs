//! Encodes a message, which is a series of modelled symbols, to bytes and decodes it again.
//!
//! A model describes its [`Message`] once, against the [`Coder`] trait, and the same code then
//! encodes and decodes with either coder.

use std::ops::{Deref, Range};

use super::Setup;
use crate::error::Fault;
use crate::padic::{Coder, Digits, LANES, Schedule, batched, stepwise};
use crate::progress::Meter;
use crate::simd::{Portable, Simd, with_simd};
use crate::varint;

/// Messages for fewer input bytes than this use one lane, since each further lane costs a few
/// bytes.
const MIN_INTERLEAVED_LEN: usize = 1 << 15;

/// The symbols of a message: `&[T]` when encoding, `&mut [T]` when decoding.
pub(crate) trait SymbolBuffer<T: Copy>: Deref<Target = [T]> {
    /// The symbols as a mutable slice when decoding, or `None` when encoding.
    fn as_output(&mut self) -> Option<&mut [T]>;

    fn part(&mut self, range: Range<usize>) -> impl SymbolBuffer<T>;

    /// Stores decoded symbols from `start` on. When encoding, this does nothing.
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

impl<T: Copy> SymbolBuffer<T> for &[T] {
    #[inline(always)]
    fn as_output(&mut self) -> Option<&mut [T]> {
        None
    }

    #[inline(always)]
    fn part(&mut self, range: Range<usize>) -> impl SymbolBuffer<T> {
        &self[range]
    }
}

impl<T: Copy> SymbolBuffer<T> for &mut [T] {
    #[inline(always)]
    fn as_output(&mut self) -> Option<&mut [T]> {
        Some(self)
    }

    #[inline(always)]
    fn part(&mut self, range: Range<usize>) -> impl SymbolBuffer<T> {
        &mut self[range]
    }
}

pub(crate) trait Message {
    /// Whether the message uses lanes other than 0.
    const INTERLEAVED: bool = false;

    /// The number of uncompressed bytes, which encoder and decoder both know. It decides the number of
    /// lanes, so only an interleaved message needs to give it.
    fn len(&self) -> usize {
        0
    }

    /// Codes the whole message. Mark the implementation `#[inline(always)]`, so that it is compiled
    /// with the vector instructions enabled.
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault>;
}

/// Appends the coded `message` to `out`. Its length is not stored, so the decoder's input must end
/// exactly where these bytes do.
pub(crate) fn encode<M: Message>(setup: Setup, message: M, out: &mut Vec<u8>) -> Result<(), Fault> {
    fn batched<M: Message, const N: usize>(setup: Setup, message: M) -> Result<Vec<Digits>, Fault> {
        let coder: [_; N] = std::array::from_fn(|_| batched::Encoder::start(setup.schedule.grid()));
        let coder = with_simd!(setup.cpu, simd => run(message, coder, simd, setup.meter))?;
        Ok(coder.map(batched::Encoder::finish).into())
    }
    let lanes = match setup.schedule {
        Schedule::Stepwise(grid) => {
            vec![run(message, stepwise::Encoder::new(grid), Portable, setup.meter)?.finish()]
        }
        _ if M::INTERLEAVED && message.len() >= MIN_INTERLEAVED_LEN => {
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

/// The memory that [`decode`] needs for its copy of the digits. With the worst prime, a 32-bit word
/// holds only 21 bits of input.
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
        with_simd!(setup.cpu, simd => run(message, coder, simd, setup.meter)).map(drop)
    }
    match setup.schedule {
        Schedule::Stepwise(grid) => {
            let digits = Digits::from_bytes(grid, input);
            let coder = digits.and_then(|digits| stepwise::Decoder::new(grid, digits));
            run(message, coder.map_err(|_| NOT_DIGITS)?, Portable, setup.meter).map(drop)
        }
        _ if M::INTERLEAVED && message.len() >= MIN_INTERLEAVED_LEN => {
            batched::<M, LANES>(setup, message, input)
        }
        _ => batched::<M, 1>(setup, message, input),
    }
}

/// It takes the coder by value, so that the coder's state can stay in registers.
#[inline(always)]
fn run<C: Coder>(
    message: impl Message,
    mut coder: C,
    simd: impl Simd,
    meter: Meter,
) -> Result<C, Fault> {
    message.code(&mut coder, simd, meter).map(|()| coder)
}
