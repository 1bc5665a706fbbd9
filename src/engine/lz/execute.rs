//! Turns a section's streams back into bytes.

use std::hint::select_unpredictable;

use super::section::*;
use crate::engine::bytes::{copy_match, word_at};
use crate::error::{Fault, ensure};
use crate::varint;

const WIDE: usize = 16;
const STREAM_ENDS_EARLY: &str = "a stream ends early";

/// Fills `block[start..]`.
///
/// A cursor may run past its own stream into the next, which does no harm: it is checked against
/// the whole allocation at each step, and against its stream's end once all is done.
pub(super) fn execute(
    section: &Section,
    recent: &mut RepeatOffsets,
    block: &mut [u8],
    start: usize,
) -> Result<(), Fault> {
    let Section { bytes, starts, ends } = section;
    let (mut cursors, mut at, mut latest) = (*starts, start, *recent);
    let (mut literal, mut bit) = (starts[LITERALS], 8 * starts[EXTRA_BITS]);
    let mut long_lengths = &bytes[starts[LONG_LENGTHS]..ends[LONG_LENGTHS]];
    for &token in &bytes[starts[TOKENS]..ends[TOKENS]] {
        let count = length(token >> 4, &mut long_lengths)?;
        let len = MIN_MATCH + length(token % 16, &mut long_lengths)?;

        let cursor = &mut cursors[distance_stream(token)];
        ensure(*cursor < bytes.len() && bit / 8 + 8 <= bytes.len(), STREAM_ENDS_EARLY)?;
        let symbol = usize::from(bytes[*cursor]);
        *cursor += 1;
        let coded = symbol.saturating_sub(RECENT);
        let extra_bits = coded / 8;
        let extra = word_at(bytes, bit / 8) >> (bit % 8) & ((1 << extra_bits) - 1);
        bit += extra_bits;
        let new =
            ((1 << extra_bits | extra) * 8 + coded as u64 % 8 - 7).min(u32::MAX.into()) as usize;
        let mut distance = new;
        for place in 0..RECENT {
            distance = select_unpredictable(symbol == place, latest.0[place], distance);
        }
        latest.promote(symbol, distance);

        let (copy_at, end) = (at + count, at + count + len);
        ensure(distance <= copy_at, "a copy starts before the block")?;
        let has_room = end + 2 * WIDE <= block.len();
        if has_room && count <= WIDE && literal + WIDE <= bytes.len() {
            block[at..at + WIDE].copy_from_slice(&bytes[literal..literal + WIDE]);
        } else {
            ensure(end <= block.len(), "a copy runs past its section")?;
            ensure(literal + count <= bytes.len(), STREAM_ENDS_EARLY)?;
            block[at..copy_at].copy_from_slice(&bytes[literal..literal + count]);
        }
        if has_room && distance >= WIDE {
            copy_wide(&mut block[copy_at - distance..end + 2 * WIDE], distance, len);
        } else {
            copy_match(block, copy_at, distance, len);
        }
        (literal, at) = (literal + count, end);
    }
    (cursors[LITERALS], cursors[TOKENS]) = (literal + block.len() - at, ends[TOKENS]);
    (cursors[LONG_LENGTHS], cursors[EXTRA_BITS]) =
        (ends[LONG_LENGTHS] - long_lengths.len(), bit.div_ceil(8));
    ensure(cursors == *ends, "the streams of a section do not add up")?;
    block[at..].copy_from_slice(&bytes[literal..ends[LITERALS]]);
    *recent = latest;
    Ok(())
}

#[inline(always)]
fn length(half_token: u8, long_lengths: &mut &[u8]) -> Result<usize, Fault> {
    match (usize::from(half_token), *long_lengths) {
        (len @ ..LONG, _) => Ok(len),
        (_, [rest @ ..0x80, later @ ..]) => {
            *long_lengths = later;
            Ok(LONG + usize::from(*rest))
        }
        (_, mut later) => {
            let rest = varint::take_len(&mut later, 1 << 30)?;
            *long_lengths = later;
            Ok(LONG + rest)
        }
    }
}

/// Copies at least `len` bytes from the start of `window` to `distance` further on.
#[inline(always)]
fn copy_wide(window: &mut [u8], distance: usize, len: usize) {
    let mut done = 0;
    loop {
        window.copy_within(done..done + WIDE, distance + done);
        window.copy_within(done + WIDE..done + 2 * WIDE, distance + done + WIDE);
        done += 2 * WIDE;
        if done >= len {
            break;
        }
    }
}
