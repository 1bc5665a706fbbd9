//! Finds a block's long matches, which are removed before the engines see it.
//!
//! A hash of 24 bytes is inserted at every n-th position and looked up at every (n - 1)-th. The two
//! meet within n² bytes, so n is the square root of the shortest match that is wanted.

use crate::buffer::{Buffer, footprint};
use crate::engine::bytes::{GOLDEN, match_len, match_len_before, word_at};
use crate::error::Fault;
use crate::parts::{CHUNK, LongMatch, LongMatches, MIN_LONG_MATCH};
use crate::simd::prefetch;

/// The bytes that are hashed.
const WINDOW: usize = 24;
/// A smaller step would take longer than the matches that it finds can save.
const MIN_STEP: usize = 8;
const PREFETCH_AHEAD: usize = 12;
/// Only this many bytes at the end of a match are inserted, since its source has the others.
const INSERTED_TAIL: usize = 256;

fn table_len(block_len: usize) -> usize {
    (block_len / 16).next_power_of_two().clamp(1 << 10, 1 << 23)
}

pub(super) fn memory(block_len: usize) -> u64 {
    footprint(4 * table_len(block_len))
}

/// The latest position with each hash. The bits that a position leaves free hold more of the hash.
struct Table<'a> {
    block: &'a [u8],
    entries: &'a mut [u32],
    shift: u32,
    position_mask: u32,
}

/// The bytes from `start` up to `end` equal those `offset` before them.
#[derive(Clone, Copy)]
struct Match {
    start: usize,
    end: usize,
    offset: usize,
}

impl Match {
    fn len(self) -> usize {
        self.end - self.start
    }
}

impl Table<'_> {
    #[inline(always)]
    fn slot_and_tag(&self, at: usize) -> (usize, u32) {
        let window = &self.block[at..at + WINDOW];
        let word = |index: usize| word_at(window, 8 * index);
        let first_two = (word(0) ^ word(1).rotate_left(27)).wrapping_mul(GOLDEN);
        let hash = (first_two.rotate_left(31) ^ word(2)).wrapping_mul(GOLDEN);
        ((hash >> self.shift) as usize, (hash >> 12) as u32 & !self.position_mask)
    }

    #[inline(always)]
    fn insert(&mut self, at: usize) {
        let (slot, tag) = self.slot_and_tag(at);
        self.entries[slot] = tag | at as u32;
    }

    /// How far back the bytes at `at` were last inserted.
    #[inline(always)]
    fn offset(&self, at: usize) -> Option<usize> {
        let (slot, tag) = self.slot_and_tag(at);
        let source = self.entries[slot] ^ tag;
        (source <= self.position_mask).then(|| at - source as usize)
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        if at + WINDOW <= self.block.len() {
            prefetch(self.entries.as_ptr().wrapping_add(self.slot_and_tag(at).0));
        }
    }

    /// Extends the match at `at` both ways, but not to before `floor`.
    #[inline(always)]
    fn extend(&self, at: usize, offset: usize, floor: usize) -> Match {
        let before = match_len_before(self.block, at - offset, at, floor);
        Match { start: at - before, end: at + match_len(self.block, at - offset, at), offset }
    }

    /// One lookup sees only one source in `step`. The next positions show the others, and taking
    /// the longest of them makes logs up to half a percent smaller.
    fn longest_near(&self, at: usize, step: usize, first: Match, floor: usize) -> Match {
        let positions = at + 1..(at + step).min(first.end).min(self.block.len() - WINDOW);
        positions.fold(first, |best, at| {
            let other = self.offset(at).filter(|&offset| offset != best.offset);
            let other = other.map(|offset| self.extend(at, offset, floor));
            other.filter(|other| other.len() > best.len()).unwrap_or(best)
        })
    }
}

/// Finds the matches that are at least as long as `min_len` asks for their chunk.
pub(super) fn find(block: &[u8], min_len: impl Fn(usize) -> usize) -> Result<LongMatches, Fault> {
    let entries = &mut Buffer::<u32>::zeroed(table_len(block.len()))?[..];
    let (shift, position_mask) =
        (64 - entries.len().ilog2(), block.len().next_power_of_two() as u32 - 1);
    let mut table = Table { block, entries, shift, position_mask };
    let (mut matches, mut covered, mut inserted, mut at) = (Vec::new(), 0, 0, 1);
    let (mut wanted, mut step, mut chunk_end) = (0, 0, 0);
    while at + WINDOW <= block.len() {
        if at >= chunk_end {
            chunk_end = (at + 1).next_multiple_of(CHUNK);
            wanted = min_len(at / CHUNK).max(MIN_LONG_MATCH);
            // With a power of two, the lookups also meet what another chunk's step has inserted.
            step = MIN_STEP.max(1 << (wanted.ilog2() / 2));
        }
        while inserted < at {
            table.insert(inserted);
            inserted += step;
        }
        table.prefetch(at + PREFETCH_AHEAD * (step - 1));
        if let Some(offset) = table.offset(at) {
            let found = table.extend(at, offset, covered);
            if found.len() >= wanted {
                let longest = table.longest_near(at, step, found, covered);
                // A repeat offset costs next to nothing, so it wins a tie.
                let repeat = matches
                    .last()
                    .map(|last: &LongMatch| table.extend(at, last.offset as usize, covered));
                let Match { start, end, offset } =
                    repeat.filter(|repeat| repeat.len() >= longest.len()).unwrap_or(longest);
                let [start, len, offset] = [start, end - start, offset].map(|n| n as u32);
                matches.push(LongMatch { at: start, len, offset });
                (covered, at, inserted) =
                    (end, end, inserted.max(end.saturating_sub(INSERTED_TAIL)));
                continue;
            }
            // Further lookups within this match would mostly find it again.
            at += (found.end - at).saturating_sub(WINDOW);
        }
        at += step - 1;
    }
    Ok(LongMatches(matches))
}
