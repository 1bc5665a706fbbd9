//! The BWT engine, which `pzip -lvv` calls "sorted": the Burrows-Wheeler [transform],
//! followed by run-length and [rank coding](ranks).

mod ranks;
mod runs;
mod transform;

use super::{Effort, Engine, EngineId, Setup, message};
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::simd::with_simd;
use ranks::Ranks;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Bwt,
    name: "sorted",
    encode_time: 39,
    decode_time: 17,
    encode,
    decode,
    // The BWT's output column, and the scratch space for suffix sorting.
    encode_memory: |len, _| {
        TABLE_MEMORY + footprint(len) + footprint(4 * (len + runs::SCRATCH_SLACK))
    },
    decode_memory: |len, coded_len| {
        TABLE_MEMORY + transform::invert_memory(len).max(message::decode_memory(coded_len))
    },
};

/// The memory for the rank model's rows and the suffix sorter's buckets.
const TABLE_MEMORY: u64 = 256 << 10;

fn encode(bytes: &[u8], setup: Setup, _: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let (mut column, mut scratch) =
        (Buffer::zeroed(bytes.len())?, Buffer::zeroed(bytes.len() + runs::SCRATCH_SLACK)?);
    transform::forward(bytes, &mut column, &mut scratch, payload)?;
    let scratch = bytemuck::cast_slice_mut(&mut scratch);
    let runs = with_simd!(setup.cpu, simd => runs::find(simd, &column, scratch));
    // Suffix sorting takes about two thirds of the time, and cannot report its progress.
    message::encode(setup.with_meter(setup.meter.share(2..3, 3)), Ranks(runs), payload)
}

fn decode(mut payload: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let starts = transform::read_starts(&mut payload, bytes.len())?;
    let [ranks, inverse] = [0..2, 2..3].map(|thirds| setup.meter.share(thirds, 3));
    message::decode(setup.with_meter(ranks), Ranks(runs::Expander::new(bytes)), payload)?;
    transform::invert(bytes, &starts, inverse)
}
