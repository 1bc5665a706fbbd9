//! Block sorting.
//!
//! After the shared [front end](super::parts), most bytes go through the Burrows-Wheeler
//! [transform](bwt) and are coded as [runs and ranks](ranks). Sorting forgets what was near what,
//! which costs dearly on sorted lists, counters, logs and machine code; such parts may go to the
//! [direct] model instead. It also needs room to pay off, so small parts go to [primed] LZ77.

mod bwt;
mod choice;
mod direct;
mod ranks;
mod runs;

use super::lz::{self, primed};
use super::parts::{self, Engine};
use super::{Codec, Effort, Method};
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::padic::message::{self, Setup};
use ranks::Ranks;

pub(super) const CODEC: Codec = Codec {
    id: 6,
    method: Method::Sort,
    max_total: 1 << 16,
    encode: choice::encode,
    decode: |payload, setup, block| parts::decode(payload, setup, ENGINES, block),
    encode_memory,
    decode_memory: |len, payload_len| parts::decode_memory(ENGINES, len, payload_len),
    engines: ENGINES,
};

const ENGINES: &[&Engine] = &[&parts::STORED, &parts::LZ, &SORTED, &direct::ENGINE, &PRIMED];

pub(super) const SORTED: Engine = Engine {
    id: 2,
    encode: encode_sorted,
    decode: decode_sorted,
    decode_memory: |len, coded_len| {
        TABLES + bwt::invert_memory(len).max(message::decode_memory(coded_len))
    },
};

pub(super) const PRIMED: Engine = Engine {
    id: 4,
    encode: primed::encode,
    decode: primed::decode,
    decode_memory: |_, _| primed::DECODE_MEMORY,
};

/// The rows of the model for ranks, and the sorter's buckets.
const TABLES: u64 = 256 << 10;

/// The column and the sorter's scratch.
pub(super) fn sorting_memory(len: usize) -> u64 {
    footprint(len) + footprint(4 * (len + runs::SPARE)) + TABLES
}

fn encode_memory(block_len: usize, effort: Effort) -> u64 {
    let len = choice::longest_part(block_len, effort);
    let lz = (lz::CODEC.encode_memory)(len, 2);
    parts::encode_memory(block_len, len, sorting_memory(len).max(direct::model_memory(len)).max(lz))
}

fn encode_sorted(
    bytes: &[u8],
    setup: Setup,
    _: Effort,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    let (mut column, mut scratch) =
        (Buffer::zeroed(bytes.len())?, Buffer::zeroed(bytes.len() + runs::SPARE)?);
    bwt::forward(bytes, &mut column, &mut scratch, payload)?;
    let runs = setup
        .cpu
        .run(runs::Finder { column: &column, scratch: bytemuck::cast_slice_mut(&mut scratch) });
    // Sorting takes about two thirds of the time, and cannot report on the way.
    message::encode(setup.with_meter(setup.meter.share(2..3, 3)), Ranks(runs), payload)
}

fn decode_sorted(mut payload: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let starts = bwt::read_starts(&mut payload, bytes.len())?;
    let [ranks, inverse] = [0..2, 2..3].map(|thirds| setup.meter.share(thirds, 3));
    message::decode(setup.with_meter(ranks), Ranks(runs::Expander::new(bytes)), payload)?;
    bwt::invert(bytes, &starts, inverse)
}
