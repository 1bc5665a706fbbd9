//! A hash table from the strings at anchors to their positions.

use crate::engine::bytes::{join, word_at};
use crate::plan::anchors;
use crate::simd::{Cpu, prefetch};

/// The bytes at an anchor that are hashed.
pub(super) const STRING: usize = 32;
/// An entry has this many bits of a position, below more bits of its string's hash.
const POSITION_BITS: u32 = 44;
pub(super) const POSITION_MASK: u64 = (1 << POSITION_BITS) - 1;
/// Anchors are hashed for this many bytes at a time, so that their entries can be prefetched.
const BATCH: usize = 8 << 10;

/// The string at an anchor.
#[derive(Clone, Copy)]
pub(super) struct Key {
    pub(super) at: usize,
    pub(super) slot: usize,
    tag: u64,
}

impl Key {
    pub(super) fn entry(self, position: u64) -> u64 {
        self.tag | position & POSITION_MASK
    }

    /// The position in `entry`, if that is probably one of this string.
    pub(super) fn position_in(self, entry: u64) -> Option<u64> {
        Some(entry ^ self.tag).filter(|&position| position <= POSITION_MASK)
    }
}

/// Visits the keys of `bytes`, roughly in order, for a table whose length is a power of two.
pub(super) fn for_each_key<T: AsRef<[u64]>>(
    bytes: &[u8],
    spacing: usize,
    mut table: T,
    mut visit: impl FnMut(Key, &mut T),
) {
    let (cpu, mut keys) = (Cpu::detect(), Vec::new());
    for start in (0..bytes.len()).step_by(BATCH) {
        let batch = &bytes[start..bytes.len().min(start + BATCH + STRING + 7)];
        let entries = table.as_ref();
        anchors::for_each::<2>(batch, STRING, spacing, cpu, |at| {
            let words = (0..STRING).step_by(8).map(|index| word_at(batch, at + index));
            let hash = join(words.fold(0, join), 0);
            let slot = (hash >> (64 - entries.len().ilog2())) as usize;
            prefetch(entries.as_ptr().wrapping_add(slot));
            // The lowest bit of the tag is set, so that an empty entry matches no string.
            keys.push(Key { at: start + at, slot, tag: (hash >> 16 | 1) << POSITION_BITS });
        });
        keys.drain(..).for_each(|key| visit(key, &mut table));
    }
}
