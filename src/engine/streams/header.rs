//! A bundle's header, which gives the coding mode and the table of each stream.

use crate::engine::bytes::{Counts, counted_size};
use crate::engine::message::Message;
use crate::error::{Fault, ensure};
use crate::model::quantised::{Quantised, QuantisedModel};
use crate::padic::Coder;
use crate::progress::Meter;
use crate::simd::Simd;

/// A stream of at most this length is smallest when raw, so the header has no entry for it.
const ALWAYS_RAW: usize = 2;
/// A table must save the stream's length divided by this, since raw bytes are faster to code.
const MIN_SAVING_DIVISOR: usize = 128;

#[derive(Clone, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "most streams have a table")]
pub(super) enum Mode {
    Raw,
    Constant(u8),
    Quantised(Quantised),
}

/// The estimated coded size in bytes of a stream with these counts, including its table.
pub(crate) fn cost(counts: &Counts) -> usize {
    match counts.iter().filter(|&&count| count > 0).count() {
        ..=1 => 2,
        // A quantised frequency takes about three bits, and a gap between bytes that occur adds a
        // little.
        distinct => {
            3 + (3 * distinct + 2 * distinct.min(256 - distinct)) / 8 + counted_size(counts)
        }
    }
}

/// An upper bound on the header's size. No quantised frequency takes more than 16 bits.
pub(super) fn max_coded_len(stream_count: usize) -> usize {
    (stream_count + 1) * 3 * 256
}

impl Mode {
    /// The mode for `len` bytes with these counts, and their estimated size in that mode.
    pub(super) fn choose(counts: &Counts, len: usize) -> (Self, usize) {
        let cost = cost(counts);
        if len <= ALWAYS_RAW || cost + len / MIN_SAVING_DIVISOR >= len {
            return (Self::Raw, len);
        }
        match counts.iter().position(|&count| count as usize == len) {
            Some(byte) => (Self::Constant(byte as u8), cost),
            None => (Self::Quantised(Quantised::of(counts)), cost),
        }
    }

    /// The weights of the stream's table, or all zeros if it has no table.
    #[inline(always)]
    pub(super) fn weights(&self) -> [u32; 256] {
        if let Self::Quantised(frequencies) = self { frequencies.weights() } else { [0; 256] }
    }
}

/// The header as a message. A decoder must start with every mode set to [`Mode::Raw`].
pub(super) struct Header<'a> {
    pub(super) modes: &'a mut [Mode],
    pub(super) lens: &'a [usize],
}

impl Message for Header<'_> {
    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, _: Meter) -> Result<(), Fault> {
        let mut model = QuantisedModel::new();
        for (mode, _) in self.modes.iter_mut().zip(self.lens).filter(|(_, len)| **len > ALWAYS_RAW)
        {
            if coder.code_bits(0, 1, usize::from(*mode != Mode::Raw)) == 0 {
                continue;
            }
            let (frequencies, ends) = match *mode {
                Mode::Quantised(frequencies) => (frequencies, frequencies.first_and_last()),
                Mode::Constant(byte) => (Quantised::NONE, [byte.into(); 2]),
                Mode::Raw => (Quantised::NONE, [0; 2]),
            };
            let (first, last) = (coder.code_bits(0, 8, ends[0]), coder.code_bits(0, 8, ends[1]));
            ensure(first <= last, "a table has no symbols")?;
            *mode = match first == last {
                true => Mode::Constant(first as u8),
                false => Mode::Quantised(model.code(coder, frequencies, first..=last)?),
            };
        }
        Ok(())
    }
}
