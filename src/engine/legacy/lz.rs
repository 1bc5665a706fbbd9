//! The LZ77 of model ids 5 to 7, whose sections all have the same length.

use super::NO_ENCODER;
use crate::engine::lz::section::{self, SECTION_CAPACITY};
use crate::engine::lz::{self, decode_sections};
use crate::engine::{Engine, EngineId, Setup, message, streams};
use crate::error::Fault;

pub(crate) const ENGINE: Engine = Engine {
    id: EngineId::LegacyLz,
    encode: NO_ENCODER,
    decode,
    decode_memory: |len, coded_len| {
        section::memory(len)
            + streams::unpack_memory(0, 0)
            + message::decode_memory(coded_len.min(2 * SECTION_CAPACITY))
    },
    ..lz::ENGINE
};

fn decode(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    decode_sections(payload, setup, block, |payload, section, left| {
        let len = left.min(SECTION_CAPACITY);
        let [mut modelled @ .., uniform] = section.lay_out(payload, len)?;
        super::streams::read(payload, setup, &mut modelled, uniform).map(|()| len)
    })
}
