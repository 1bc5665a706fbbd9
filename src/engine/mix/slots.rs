//! The hash table from a context to the [histories](super::history) of its next half byte.

use std::hint::select_unpredictable;

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::simd::prefetch;

/// A check byte, then a history for each of the 15 nodes of a half byte's tree.
const SLOT: usize = 16;
/// A context may have any of the four slots in one cache line.
const LINE: usize = 64;

fn size(len: usize) -> usize {
    len.clamp(1 << 9, 1 << 20).next_power_of_two() << 7
}

pub(super) fn memory(len: usize) -> u64 {
    footprint(size(len))
}

pub(super) fn allocate(len: usize) -> Result<Buffer<u8>, Fault> {
    Buffer::zeroed(size(len))
}

#[inline(always)]
fn line(table: &[u8], hash: u64) -> usize {
    (hash >> 32) as usize & (table.len() - LINE)
}

#[inline(always)]
pub(super) fn announce(table: &[u8], hashes: &[u64]) {
    for &hash in hashes {
        prefetch(table.as_ptr().wrapping_add(line(table, hash)));
    }
}

/// Where the slot for `hash` starts. A new context takes over the slot that has seen least.
#[inline(always)]
pub(super) fn find(table: &mut [u8], hash: u64) -> usize {
    let (start, check) = (line(table, hash), (hash >> 24) as u8);
    let line = &mut table[start..start + LINE];
    // The least of these keys wins: a match before all else, then the emptiest slot.
    let key = |place: usize| {
        select_unpredictable(line[place] == check, 0, usize::from(line[place + 1]) + 1) * LINE
            + place
    };
    let best = key(0).min(key(SLOT)).min(key(2 * SLOT).min(key(3 * SLOT)));
    let place = best & (LINE - SLOT);
    let slot = &mut line[place..place + SLOT];
    let kept = u128::from_le_bytes(bytemuck::pod_read_unaligned(slot));
    slot.copy_from_slice(&select_unpredictable(best < LINE, kept, check.into()).to_le_bytes());
    start + place
}
