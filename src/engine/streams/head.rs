//! What a bundle says of each stream before its bytes.

use crate::engine::bytes::{Counts, counted_size};
use crate::engine::message::Message;
use crate::error::{Fault, ensure};
use crate::model::quantised::{Quantised, QuantisedModel};
use crate::padic::Coder;
use crate::progress::Meter;
use crate::simd::Simd;

/// Any other form takes more than a stream of this length has, so the head passes over it.
const ALWAYS_RAW: usize = 2;
/// A table must save this share of a stream, since raw bytes are quicker.
const LEAST_SAVING: usize = 128;

#[derive(Clone, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "most streams have grades")]
pub(super) enum Form {
    Raw,
    Constant(u8),
    Quantised(Quantised),
}

/// About what a stream with these counts takes, with its table.
pub(crate) fn cost(counts: &Counts) -> usize {
    match counts.iter().filter(|&&count| count > 0).count() {
        ..=1 => 2,
        // A grade takes about three bits, and a gap between bytes that occur a little more.
        kinds => 3 + (3 * kinds + 2 * kinds.min(256 - kinds)) / 8 + counted_size(counts),
    }
}

/// No grade takes more than 16 bits.
pub(super) fn most_coded(stream_count: usize) -> usize {
    (stream_count + 1) * 3 * 256
}

impl Form {
    /// The form for `len` bytes with these counts, and about what they then take.
    pub(super) fn choose(counts: &Counts, len: usize) -> (Self, usize) {
        let cost = cost(counts);
        if len <= ALWAYS_RAW || cost + len / LEAST_SAVING >= len {
            return (Self::Raw, len);
        }
        match counts.iter().position(|&count| count as usize == len) {
            Some(byte) => (Self::Constant(byte as u8), cost),
            None => (Self::Quantised(Quantised::of(counts)), cost),
        }
    }

    /// None, unless it has grades.
    #[inline(always)]
    pub(super) fn weights(&self) -> [u32; 256] {
        if let Self::Quantised(grades) = self { grades.weights() } else { [0; 256] }
    }
}

/// A decoder's forms start as raw.
pub(super) struct Head<'a> {
    pub(super) forms: &'a mut [Form],
    pub(super) lens: &'a [usize],
}

impl Message for Head<'_> {
    const INTERLEAVED: bool = false;

    fn len(&self) -> usize {
        self.forms.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, _: Meter) -> Result<(), Fault> {
        let mut model = QuantisedModel::new();
        for (form, _) in self.forms.iter_mut().zip(self.lens).filter(|(_, len)| **len > ALWAYS_RAW)
        {
            if coder.code_bits(0, 1, usize::from(*form != Form::Raw)) == 0 {
                continue;
            }
            let (grades, ends) = match *form {
                Form::Quantised(grades) => (grades, grades.first_and_last()),
                Form::Constant(byte) => (Quantised::NONE, [byte.into(); 2]),
                Form::Raw => (Quantised::NONE, [0; 2]),
            };
            let (first, last) = (coder.code_bits(0, 8, ends[0]), coder.code_bits(0, 8, ends[1]));
            ensure(first <= last, "a table has no symbols")?;
            *form = match first == last {
                true => Form::Constant(first as u8),
                false => Form::Quantised(model.code(coder, grades, first..=last)?),
            };
        }
        Ok(())
    }
}
