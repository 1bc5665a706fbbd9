//! Tells which strings and cells are records themselves, such as escaped JSON, a list of
//! `key=value`, or a log message.
//!
//! Such a value is seldom the same twice, so it would go to the text whole, although most of it is
//! fixed. A value that does recur, such as a browser's name, is better left whole. A sample
//! decides for each context, since a column that changed its mind would pay for both ways.

use std::collections::HashSet;

use super::Splitter;
use crate::error::Fault;

/// The sample has a slice from each of this many shares of the input, unless they would be shorter
/// than `SHORTEST_SHARE`.
const SLICES: usize = 8;
const SHORTEST_SHARE: usize = 32 << 10;
/// A slice has whole lines, of about this many bytes in all.
const SLICE: usize = 8 << 10;
/// A value looks like a record if it is this long, and its first `EXAMINED` bytes have this many
/// digits and this many separators. A date and time with its zone has too few separators.
const SHORTEST_RECORD: usize = 24;
const EXAMINED: usize = 128;
const MIN_DIGITS: usize = 4;
const MIN_SEPARATORS: usize = 3;
/// A context is nested if this many distinct records make up half of its bytes.
const MIN_RECORDS: usize = 4;

#[derive(Clone, Copy, Default)]
struct Tally {
    bytes: usize,
    records: usize,
    bytes_in_records: usize,
}

/// The contexts whose values are records.
pub(super) fn nested_contexts(bytes: &[u8]) -> Result<Vec<u64>, Fault> {
    let sample = sample(bytes);
    let mut splitter = Splitter::new(&sample, Vec::new())?;
    if splitter.split().is_err() {
        return Ok(Vec::new());
    }
    let (mut seen, mut tallies) = (HashSet::new(), vec![Tally::default(); splitter.slots.len()]);
    for pair in splitter.pairs.iter() {
        let (value, tally) = (pair.tokens[0], &mut tallies[pair.slot]);
        tally.bytes += value.len();
        if looks_like_a_record(value.of(&sample)) && seen.insert(value.hash(&sample)) {
            tally.records += 1;
            tally.bytes_in_records += value.len();
        }
    }
    let is_nested =
        |tally: &Tally| tally.records >= MIN_RECORDS && 2 * tally.bytes_in_records >= tally.bytes;
    let slots = splitter.slots.iter().zip(tallies).filter(|(_, tally)| is_nested(tally));
    Ok(slots.map(|(slot, _)| slot.context).collect())
}

fn sample(bytes: &[u8]) -> Vec<u8> {
    let mut sample = Vec::new();
    for share in bytes.chunks(bytes.len().div_ceil(SLICES).max(SHORTEST_SHARE)) {
        let next_line = |from: usize| {
            let (from, to) = (from.min(share.len()), share.len().min(from + 2 * SLICE));
            memchr::memchr(b'\n', &share[from..to]).map_or(from, |len| from + len + 1)
        };
        let start = next_line(0);
        sample.extend(&share[start..next_line(start + SLICE)]);
    }
    sample
}

fn looks_like_a_record(value: &[u8]) -> bool {
    let head = &value[..value.len().min(EXAMINED)];
    let is_separator = |byte: &&u8| matches!(byte, b' ' | b';' | b'=' | b'"');
    value.len() >= SHORTEST_RECORD
        && head.iter().filter(|byte| byte.is_ascii_digit()).count() >= MIN_DIGITS
        && head.iter().filter(is_separator).count() >= MIN_SEPARATORS
}
