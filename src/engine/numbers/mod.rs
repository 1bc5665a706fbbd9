//! The engine for arrays of integers or floats, alone or in fixed-length records: grids, audio and
//! model weights.
//!
//! The input is cut into *segments*, each a series of records with one [layout]. A field of
//! a record is either a *plain* byte, which is coded with its own frequency table, or a number,
//! which is [predicted](residual) from the same field of earlier records. Floats need no special
//! handling: smooth series are also smooth when read as integers, and in other floats only the byte
//! with the exponent is compressible. Only the encoder's [search] decides which layout
//! applies where. `docs/format/numbers.md` specifies the format.
//!
//! Only the preceding records predict a number, so the rows of an image and recurring values gain nothing.

mod decoding;
mod encoding;
mod layout;
mod period;
mod residual;
mod search;
#[cfg(test)]
mod tests;

use super::streams::{pack_memory, unpack_memory};
use super::{Engine, EngineId};
pub(crate) use period::Periodicity;
use residual::CONTEXTS;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Numbers,
    name: "numbers",
    encode_time: 9,
    decode_time: 4,
    encode: encoding::encode,
    decode: decoding::decode,
    // The extra memory is for the symbols and the extra bits, in vectors whose capacity may be
    // double their length, and for the histograms of the plain fields.
    encode_memory: |len, _| {
        let len = len.min(SECTION);
        pack_memory(CONTEXTS + max_fields(len), len) + 6 * len as u64 + search::MEMORY
    },
    decode_memory: |len, _| {
        let len = len.min(SECTION);
        unpack_memory(CONTEXTS + max_fields(len), len) + len as u64
    },
};

/// The input is coded in sections of this many bytes. Each has its own frequency tables, and is
/// finished while it is still in the cache.
const SECTION: usize = 1 << 20;

/// The most fields that all the segments of a section may have together.
fn max_fields(section_len: usize) -> usize {
    section_len.min(4096)
}
