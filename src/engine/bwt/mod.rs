//! Block sorting: the Burrows-Wheeler [transform](transform), coded as [runs and ranks](ranks).

mod ranks;
mod runs;
mod transform;

use super::{Effort, Engine, EngineId, Setup, message};
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use ranks::Ranks;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Bwt,
    name: "sorted",
    encode_time: 55,
    decode_time: 30,
    encode,
    decode,
    // The column and the sorter's scratch.
    encode_memory: |len, _| TABLES + footprint(len) + footprint(4 * (len + runs::SPARE)),
    decode_memory: |len, coded_len| {
        TABLES + transform::invert_memory(len).max(message::decode_memory(coded_len))
    },
};

/// The rows of the model for ranks, and the sorter's buckets.
const TABLES: u64 = 256 << 10;

fn encode(bytes: &[u8], setup: Setup, _: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let (mut column, mut scratch) =
        (Buffer::zeroed(bytes.len())?, Buffer::zeroed(bytes.len() + runs::SPARE)?);
    transform::forward(bytes, &mut column, &mut scratch, payload)?;
    let runs = setup
        .cpu
        .run(runs::Finder { column: &column, scratch: bytemuck::cast_slice_mut(&mut scratch) });
    // Sorting takes about two thirds of the time, and cannot report on the way.
    message::encode(setup.with_meter(setup.meter.share(2..3, 3)), Ranks(runs), payload)
}

fn decode(mut payload: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let starts = transform::read_starts(&mut payload, bytes.len())?;
    let [ranks, inverse] = [0..2, 2..3].map(|thirds| setup.meter.share(thirds, 3));
    message::decode(setup.with_meter(ranks), Ranks(runs::Expander::new(bytes)), payload)?;
    transform::invert(bytes, &starts, inverse)
}
