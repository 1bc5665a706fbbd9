//! Arrays of integers or floats, alone or in fixed records: grids, audio and model weights.
//!
//! The bytes are cut into *segments*, each a series of records of one [shape](shape). A field of a
//! record is a plain byte, which gets a table of its own, or a number that the ones before it
//! [predict](residual). Floats need nothing more: smooth ones are smooth as integers, and of the
//! others only the byte with the exponent shrinks. Which shape fits where is the business of the
//! encoder's [search](search) alone. `docs/format/numbers.md` defines the rest.

mod decoding;
mod encoding;
mod likeness;
mod residual;
mod search;
mod shape;
#[cfg(test)]
mod tests;

use super::streams::{pack_memory, unpack_memory};
use super::{Engine, EngineId};
pub(crate) use likeness::Likeness;
use residual::CONTEXTS;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Numbers,
    name: "numbers",
    encode_time: 5,
    decode_time: 3,
    encode: encoding::encode,
    decode: decoding::decode,
    // The symbols and the low bits, in vectors that may have doubled, and the plain bytes' counts.
    encode_memory: |len, _| {
        let len = len.min(SECTION);
        pack_memory(CONTEXTS + most_fields(len), len) + 6 * len as u64 + search::MEMORY
    },
    decode_memory: |len, _| {
        let len = len.min(SECTION);
        unpack_memory(CONTEXTS + most_fields(len), len) + len as u64
    },
};

/// Each so many bytes have their own tables, and are done while they are in the cache.
const SECTION: usize = 1 << 20;

/// What the segments of a section may have in all.
fn most_fields(section_len: usize) -> usize {
    section_len.min(4096)
}
