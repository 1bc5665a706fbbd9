//! Bytes that look random, which should cost no time unless they only look so.

use super::survey::{Slices, Survey};
use super::{Percent, trial};
use crate::engine::{Effort, EngineId, Setup};
use crate::error::Fault;
use crate::parts::Attempt;

/// A sample is a sixteenth of the bytes, in slices that are long enough to hold copies.
const SLICE: usize = 64 << 10;
const SPACING: usize = 16 * SLICE;
/// Up to these lengths, trying takes too little time for a sample to save any.
const PURE_TRIED_UP_TO: usize = 256 << 10;
const IMPURE_TRIED_UP_TO: usize = 2 << 20;
/// LZ77 is tried on all the bytes if it gets the sample below this.
const PROMISING: Percent = Percent(99);
/// The slow engines are tried if LZ77 gets below this. Otherwise the bytes are compressed already,
/// and those would gain next to nothing.
const NOT_COMPRESSED: Percent = Percent(87);
/// Up to this length they are tried on impure noise anyway, since it has no room for tables.
const ALWAYS_UP_TO: usize = 128 << 10;

pub(super) fn attempts(
    survey: &Survey,
    chunks: &[usize],
    pure: bool,
    then: &[EngineId],
    setup: Setup,
) -> Result<Vec<Attempt>, Fault> {
    let len = survey.len(chunks);
    if !pure && len <= ALWAYS_UP_TO {
        return Ok(super::attempts(survey, chunks, then));
    }
    if len > if pure { PURE_TRIED_UP_TO } else { IMPURE_TRIED_UP_TO } {
        let count = len.div_ceil(SPACING);
        let sample = survey.sample(chunks, Slices { len: SLICE, count, window: count * SPACING });
        if trial(EngineId::Lz, Effort::LEAST, &sample, setup)? >= PROMISING.of(sample.len()) {
            return Ok(Vec::new());
        }
    }
    let quick = Attempt { effort: Effort::LEAST, ..Attempt::of(EngineId::Lz) };
    let slow = then
        .iter()
        .chain(&[EngineId::Lz])
        .map(|&engine| Attempt::of(engine).only_if_best(0..NOT_COMPRESSED.of(len)));
    Ok([quick].into_iter().chain(slow).collect())
}
