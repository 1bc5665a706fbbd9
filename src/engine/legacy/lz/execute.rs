//! Sequence execution: turns a section's streams back into bytes.

use std::hint::select_unpredictable;

use super::section::*;
use crate::engine::bytes::{copy_match, word_at};
use crate::engine::lz::execute::{CHUNK, STREAM_ENDS_EARLY, copy_chunks};
use crate::engine::lz::sequence::{REPEAT_OFFSETS, RepeatOffsets};
use crate::error::{Fault, ensure};
use crate::varint;

/// Executes the sequences of `section`, which fill `block[start..]`.
///
/// A cursor may run past its own stream into the next, which does no harm: it is checked against
/// the whole allocation at each step, and against its stream's end after the last sequence.
pub(super) fn execute(
    section: &Section,
    repeats: &mut RepeatOffsets,
    block: &mut [u8],
    start: usize,
) -> Result<(), Fault> {
    let Section { bytes, starts, ends } = section;
    let (mut cursors, mut at, mut offsets) = (*starts, start, *repeats);
    let (mut literal, mut bit) = (starts[LITERALS], 8 * starts[EXTRA_BITS]);
    let mut long_lengths = &bytes[starts[LONG_LENGTHS]..ends[LONG_LENGTHS]];
    for &token in &bytes[starts[TOKENS]..ends[TOKENS]] {
        let count = length(token >> 4, &mut long_lengths)?;
        let len = MIN_MATCH + length(token % 16, &mut long_lengths)?;

        let cursor = &mut cursors[offset_stream(token)];
        ensure(*cursor < bytes.len() && bit / 8 + 8 <= bytes.len(), STREAM_ENDS_EARLY)?;
        let symbol = usize::from(bytes[*cursor]);
        *cursor += 1;
        let coded = symbol.saturating_sub(REPEAT_OFFSETS);
        let extra_bits = coded / 8;
        let extra = word_at(bytes, bit / 8) >> (bit % 8) & ((1 << extra_bits) - 1);
        bit += extra_bits;
        let new =
            ((1 << extra_bits | extra) * 8 + coded as u64 % 8 - 7).min(u32::MAX.into()) as usize;
        let mut offset = new;
        for index in 0..REPEAT_OFFSETS {
            offset = select_unpredictable(symbol == index, offsets.0[index], offset);
        }
        offsets.promote(symbol, offset);

        let (match_at, end) = (at + count, at + count + len);
        ensure(offset <= match_at, "a match starts before the block")?;
        let has_room = end + 2 * CHUNK <= block.len();
        if has_room && count <= CHUNK && literal + CHUNK <= bytes.len() {
            block[at..at + CHUNK].copy_from_slice(&bytes[literal..literal + CHUNK]);
        } else {
            ensure(end <= block.len(), "a match runs past its section")?;
            ensure(literal + count <= bytes.len(), STREAM_ENDS_EARLY)?;
            block[at..match_at].copy_from_slice(&bytes[literal..literal + count]);
        }
        if has_room && offset >= CHUNK {
            copy_chunks(&mut block[match_at - offset..end + 2 * CHUNK], offset, len);
        } else {
            copy_match(block, match_at, offset, len);
        }
        (literal, at) = (literal + count, end);
    }
    (cursors[LITERALS], cursors[TOKENS]) = (literal + block.len() - at, ends[TOKENS]);
    (cursors[LONG_LENGTHS], cursors[EXTRA_BITS]) =
        (ends[LONG_LENGTHS] - long_lengths.len(), bit.div_ceil(8));
    ensure(cursors == *ends, "the streams of a section do not add up")?;
    block[at..].copy_from_slice(&bytes[literal..ends[LITERALS]]);
    *repeats = offsets;
    Ok(())
}

/// Decodes a length from one nibble of a token and, if that is `LENGTH_ESCAPE`, from a varint.
#[inline(always)]
fn length(nibble: u8, long_lengths: &mut &[u8]) -> Result<usize, Fault> {
    match (usize::from(nibble), *long_lengths) {
        (len @ ..LENGTH_ESCAPE, _) => Ok(len),
        (_, [rest @ ..0x80, later @ ..]) => {
            *long_lengths = later;
            Ok(LENGTH_ESCAPE + usize::from(*rest))
        }
        (_, mut later) => {
            let rest = varint::take_len(&mut later, 1 << 30)?;
            *long_lengths = later;
            Ok(LENGTH_ESCAPE + rest)
        }
    }
}
