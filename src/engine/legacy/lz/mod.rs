//! The LZ77 without contexts, of model ids 5 to 9 and 11.

mod execute;
mod section;

use super::NO_ENCODER;
use crate::engine::lz::sequence::RepeatOffsets;
use crate::engine::streams::{self, BundleReader};
use crate::engine::{Engine, EngineId, Setup, lz, message};
use crate::error::{Fault, ensure};
use crate::varint;
use section::{SECTION_CAPACITY, STREAMS, Section};

/// In model ids 5 to 7, all sections have the same length, and their streams have the older form.
pub(crate) const IN_FIXED_SECTIONS: Engine = Engine {
    id: EngineId::LegacyLzInFixedSections,
    decode: decode_fixed_sections,
    decode_memory: |len, coded_len| {
        section::memory(len)
            + streams::unpack_memory(0, 0)
            + message::decode_memory(coded_len.min(2 * SECTION_CAPACITY))
    },
    ..IN_BUNDLES
};

pub(crate) const IN_BUNDLES: Engine = Engine {
    id: EngineId::LegacyLzInBundles,
    encode: NO_ENCODER,
    decode: decode_bundles,
    decode_memory: |len, _| section::memory(len) + streams::unpack_memory(STREAMS, 2 * len),
    ..lz::ENGINE
};

fn decode_fixed_sections(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    decode_sections(payload, setup, block, |payload, section, left| {
        let len = left.min(SECTION_CAPACITY);
        let [mut modelled @ .., uniform] = section.lay_out(payload, len)?;
        super::streams::read(payload, setup, &mut modelled, uniform).map(|()| len)
    })
}

fn decode_bundles(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    let mut bundle_reader = BundleReader::new(setup.unmetered());
    decode_sections(payload, setup, block, |payload, section, left| {
        let len = varint::take_len(payload, left)?;
        ensure(len > 0, "a section is empty")?;
        let mut streams = section.lay_out(payload, len)?;
        bundle_reader.read(payload, &mut streams).map(|()| len)
    })
}

/// Decodes a block section by section. `read` is given the number of bytes left in the block. It
/// fills in the next section's streams, and returns how many bytes that section decodes to.
fn decode_sections(
    mut payload: &[u8],
    setup: Setup,
    block: &mut [u8],
    mut read: impl FnMut(&mut &[u8], &mut Section, usize) -> Result<usize, Fault>,
) -> Result<(), Fault> {
    let (mut section, mut repeats, mut start) =
        (Section::new(block.len()), RepeatOffsets::default(), 0);
    while start < block.len() {
        let end = start + read(&mut payload, &mut section, block.len() - start)?;
        execute::execute(&section, &mut repeats, &mut block[..end], start)?;
        setup.meter.reach(end, block.len());
        start = end;
    }
    ensure(payload.is_empty(), "the payload is longer than its sections")
}
