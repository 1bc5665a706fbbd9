//! The byte streams of model ids 5 to 7.

use crate::engine::Setup;
use crate::engine::message::{self, Message};
use crate::engine::streams::scalar::{code_singly, code_stream};
use crate::error::Fault;
use crate::model::quantised::{Quantised, QuantisedModel};
use crate::padic::lanes::Table;
use crate::padic::{Coder, LANES, Uniform};
use crate::progress::Meter;
use crate::simd::Simd;
use crate::varint;

/// A shorter stream has no table, and its bytes are coded as equally likely.
const MIN_LEN_FOR_TABLE: usize = 24;

/// Fills the streams from the front of `payload`. The bytes of `uniform` are all equally likely.
pub(crate) fn read(
    payload: &mut &[u8],
    setup: Setup,
    modelled: &mut [&mut [u8]],
    uniform: &mut [u8],
) -> Result<(), Fault> {
    message::decode(setup, Streams { modelled, uniform }, varint::take_bytes(payload)?)
}

struct Streams<'a, 'b> {
    modelled: &'a mut [&'b mut [u8]],
    uniform: &'a mut [u8],
}

impl Message for Streams<'_, '_> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        self.modelled.iter().map(|stream| stream.len()).sum::<usize>() + self.uniform.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, _: Meter) -> Result<(), Fault> {
        let (mut model, mut table) = (QuantisedModel::new(), Table::blank());
        let (byte, pair) = (Uniform { bits: 8 }, Uniform { bits: 16 });
        for stream in self.modelled {
            if stream.len() < MIN_LEN_FOR_TABLE {
                code_singly(coder, &byte, &mut **stream, 0);
            } else {
                table.set(&model.code(coder, Quantised::NONE, 0..=255)?.weights(), true);
                code_stream(coder, &table, &mut **stream, Meter::NONE);
            }
        }
        // Uniform bytes go in pairs, in rounds of one pair per lane.
        let (rounds, rest) = self.uniform.as_chunks_mut::<{ 2 * LANES }>();
        for round in rounds {
            let pairs = coder.code_each(0, [&pair; LANES], [0; LANES]);
            round.copy_from_slice(pairs.map(|pair| (pair as u16).to_le_bytes()).as_flattened());
        }
        code_singly(coder, &byte, rest, 0);
        Ok(())
    }
}
