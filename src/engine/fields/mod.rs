//! Records, such as logs, JSON, tables and SQL dumps, coded field by field.
//!
//! The bytes alternate between *values* and *glue*: punctuation, keys and fixed words. Each such
//! token belongs to a [column](column), which guesses it from earlier ones and has streams of its
//! own. The format knows no syntax. Where [tokens] end, and by which [rules](choice) the columns
//! guess, is the encoder's business alone. `docs/format/fields.md` defines the rest.

mod choice;
mod column;
mod digits;
mod integers;
mod payload;
mod record;
mod replay;
mod sample;
#[cfg(test)]
mod tests;
mod text;
mod tokens;

use super::{Effort, Engine, EngineId, Setup};
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::progress::Meter;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Fields,
    name: "fields",
    encode_time: 12,
    decode_time: 5,
    encode,
    decode,
    // Both are about what sorting takes, so that a limit which allows for the one allows for the other.
    encode_memory: |len, _| (4 << 20) + footprint(4 * len),
    decode_memory: |len, _| {
        DECODER_TABLES + DECODER_SLOT * column::most_slots(len) as u64 + footprint(4 * len)
    },
};

const DECODER_TABLES: u64 = 1280 << 10;
const DECODER_SLOT: u64 = 640;

/// How widely the encoder searches for rules, and for the text's engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Narrow,
    Wide,
}

/// Bytes that are too unlike records to fit the format or the memory are [`Fault::Unsuited`].
fn encode(bytes: &[u8], setup: Setup, effort: Effort, coded: &mut Vec<u8>) -> Result<(), Fault> {
    let (start, quiet) = (coded.len(), setup.with_meter(Meter::NONE));
    let pairs = setup.cpu.run_scalar(
        #[inline(always)]
        || tokens::split(bytes),
    )?;
    setup.meter.reach(1, 4);
    let samples = sample::samples(bytes, &pairs, effort.width).into_iter().enumerate();
    let rule = |(column, sample)| choice::rule(bytes, column, &sample, effort.width);
    let rules: Vec<_> = samples.map(rule).collect();
    let streams = setup.cpu.run_scalar(
        #[inline(always)]
        || record::record(bytes, pairs, &rules),
    )?;
    setup.meter.reach(2, 4);
    payload::write(streams, &rules, bytes.len(), quiet, effort.width, coded)?;
    setup.meter.reach(3, 4);

    // This engine has more ways to go wrong than the others, so none of its work is taken on trust.
    let mut back = Buffer::zeroed(bytes.len())?;
    match decode(&coded[start..], quiet, &mut back) {
        Ok(()) if *back == *bytes => Ok(()),
        Err(fault @ Fault::OutOfMemory { .. }) => Err(fault),
        outcome => {
            debug_assert!(false, "fields did not come back: {outcome:?}");
            Err(Fault::Unsuited)
        }
    }
}

fn decode(coded: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let contents = payload::read(coded, bytes.len(), setup.with_meter(setup.meter.share(0..1, 2)))?;
    setup.cpu.run_scalar(
        #[inline(always)]
        || replay::replay(&contents, bytes),
    )
}
