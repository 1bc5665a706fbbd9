//! The engine for records, such as logs, JSON, tables and SQL dumps, which it codes by column.
//!
//! The input is split into tokens that alternate between *values* and *delimiters*. A delimiter is
//! all the text between two values: punctuation, keys and fixed words. Each token belongs to a
//! [column](mod@column), which predicts it from earlier tokens and has its own streams. The format
//! knows no syntax: only the encoder decides where [tokens] end and [which rule](search) each
//! column predicts by. `docs/format/fields.md` specifies the format.
//!
//! It does not suit sorted lists, since the BWT of the new tokens loses their order, nor cells that pack
//! numbers between colons, as in VCF, nor long series of records that recur. The CM takes those.

mod column;
mod decoding;
mod digits;
mod encoding;
mod integers;
mod payload;
mod sample;
mod search;
#[cfg(test)]
mod tests;
mod text;
mod tokens;

use super::{Effort, Engine, EngineId, Setup};
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::simd::with_simd;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Fields,
    name: "fields",
    encode_time: 18,
    decode_time: 4,
    encode,
    decode,
    // Both estimates are close to the BWT engine's, so that a memory limit which allows one of the
    // two engines also allows the other.
    encode_memory: |len, _| (4 << 20) + footprint(4 * len),
    decode_memory: |len, _| {
        DECODER_TABLES + DECODER_SLOT * column::max_slots(len) as u64 + footprint(4 * len)
    },
};

const DECODER_TABLES: u64 = 1280 << 10;
const DECODER_SLOT: u64 = 640;

/// How many prediction rules the encoder tries for a column, and so whether its text goes to the
/// BWT or to the slower CM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SearchWidth {
    Narrow,
    Wide,
}

/// Returns [`Fault::Unsuited`] for input that is so unlike records that it would exceed the
/// format's limits or the memory estimate.
fn encode(bytes: &[u8], setup: Setup, effort: Effort, coded: &mut Vec<u8>) -> Result<(), Fault> {
    let (start, unmetered) = (coded.len(), setup.unmetered());
    let pairs = tokens::split(bytes)?;
    setup.meter.reach(1, 4);
    let samples = sample::samples(bytes, &pairs, effort.width).into_iter().enumerate();
    let rule = |(column, sample)| search::best_rule(bytes, column, &sample, effort.width);
    let rules: Vec<_> = samples.map(rule).collect();
    let streams = with_simd!(setup.cpu, _ => encoding::encode_tokens(bytes, pairs, &rules))?;
    setup.meter.reach(2, 4);
    payload::write(streams, &rules, bytes.len(), unmetered, effort.width, coded)?;
    setup.meter.reach(3, 4);

    // This engine has more ways to go wrong than the others, so its output is always decoded and
    // compared with the input.
    let mut decoded = Buffer::zeroed(bytes.len())?;
    match decode(&coded[start..], unmetered, &mut decoded) {
        Ok(()) if *decoded == *bytes => Ok(()),
        Err(fault @ Fault::OutOfMemory { .. }) => Err(fault),
        outcome => {
            debug_assert!(false, "fields did not come back: {outcome:?}");
            Err(Fault::Unsuited)
        }
    }
}

fn decode(coded: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let contents = payload::read(coded, bytes.len(), setup.with_meter(setup.meter.share(0..1, 2)))?;
    with_simd!(setup.cpu, _ => decoding::decode_tokens(&contents, bytes))
}
