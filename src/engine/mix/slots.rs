//! The hash table from a context to the [bit histories](super::history) for the next nibble.

use std::hint::select_unpredictable;

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::simd::prefetch;

/// A slot is a check byte, then a bit history for each of the 15 nodes of a nibble's binary tree.
const SLOT: usize = 16;
/// The table is four-way associative: a context may use any of the four slots in one cache line.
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
pub(super) fn prefetch_lines(table: &[u8], hashes: &[u64]) {
    for &hash in hashes {
        prefetch(table.as_ptr().wrapping_add(line(table, hash)));
    }
}

/// Returns the offset of the slot for `hash`. A new context replaces the slot in its cache line
/// whose first bit history has the lowest count.
#[inline(always)]
pub(super) fn find(table: &mut [u8], hash: u64) -> usize {
    let (start, check) = (line(table, hash), (hash >> 24) as u8);
    let line = &mut table[start..start + LINE];
    // The slot with the smallest key is chosen: one whose check byte matches, or else the least
    // used.
    let key = |offset: usize| {
        select_unpredictable(line[offset] == check, 0, usize::from(line[offset + 1]) + 1) * LINE
            + offset
    };
    let best = key(0).min(key(SLOT)).min(key(2 * SLOT).min(key(3 * SLOT)));
    let offset = best & (LINE - SLOT);
    let slot = &mut line[offset..offset + SLOT];
    let kept = u128::from_le_bytes(bytemuck::pod_read_unaligned(slot));
    slot.copy_from_slice(&select_unpredictable(best < LINE, kept, check.into()).to_le_bytes());
    start + offset
}
