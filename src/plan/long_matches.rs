//! Finding a block's long repeats.
//!
//! A hash of 24 bytes is entered at every eighth place and looked up at every seventh. The two meet
//! within 56 bytes, so a repeat of 80 is found for about a quarter of a probe a byte.

use crate::buffer::{Buffer, footprint};
use crate::engine::bytes::{GOLDEN, match_len, match_len_before, word_at};
use crate::error::Fault;
use crate::parts::{CHUNK, LongMatch, LongMatches, SHORTEST_LONG_MATCH};
use crate::simd::prefetch;

const WINDOW: usize = 24;
const ENTER_EVERY: usize = 8;
const PROBE_EVERY: usize = 7;
const PROBES_AHEAD: usize = 12;
/// Where only repeats this long are wanted, the steps are 256 and 255. Those meet within 64 KiB, which
/// is enough to find a file that comes twice.
pub(super) const VERY_LONG: usize = 4096;
const STRIDE_FOR_VERY_LONG: usize = 248;
/// Of a repeat, only this many bytes at the end are entered again.
const REENTERED: usize = 256;

fn table_len(block_len: usize) -> usize {
    (block_len / 16).next_power_of_two().clamp(1 << 10, 1 << 23)
}

pub(super) fn memory(block_len: usize) -> u64 {
    footprint(4 * table_len(block_len))
}

/// The latest place with each hash. The bits that a place leaves free hold more of the hash.
struct Table<'a> {
    block: &'a [u8],
    entries: &'a mut [u32],
    shift: u32,
    place_mask: u32,
}

/// Equal bytes, from `start` up to `end`.
#[derive(Clone, Copy)]
struct Match {
    start: usize,
    end: usize,
    distance: usize,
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
        ((hash >> self.shift) as usize, (hash >> 12) as u32 & !self.place_mask)
    }

    #[inline(always)]
    fn enter(&mut self, at: usize) {
        let (slot, tag) = self.slot_and_tag(at);
        self.entries[slot] = tag | at as u32;
    }

    /// How far back the bytes at `at` were seen.
    #[inline(always)]
    fn distance(&self, at: usize) -> Option<usize> {
        let (slot, tag) = self.slot_and_tag(at);
        let source = self.entries[slot] ^ tag;
        (source <= self.place_mask).then(|| at - source as usize)
    }

    /// Has the entry for a later probe fetched, so that the probe need not wait for it.
    #[inline(always)]
    fn expect_probe(&self, at: usize) {
        if at + WINDOW <= self.block.len() {
            prefetch(self.entries.as_ptr().wrapping_add(self.slot_and_tag(at).0));
        }
    }

    /// The match around `at`, which starts at `floor` or later.
    #[inline(always)]
    fn measure(&self, at: usize, distance: usize, floor: usize) -> Match {
        let before = match_len_before(self.block, at - distance, at, floor);
        Match { start: at - before, end: at + match_len(self.block, at - distance, at), distance }
    }

    /// A probe sees only the sources that are in step with it, an eighth of all. The next places
    /// show the others, and the longest of those makes logs a tenth smaller.
    fn longest_near(&self, at: usize, first: Match, floor: usize) -> Match {
        let places = at + 1..(at + ENTER_EVERY).min(first.end).min(self.block.len() - WINDOW);
        places.fold(first, |best, at| {
            let other = self.distance(at).filter(|&distance| distance != best.distance);
            let other = other.map(|distance| self.measure(at, distance, floor));
            other.filter(|other| other.len() > best.len()).unwrap_or(best)
        })
    }
}

/// The repeats that are as long as `min_len` asks of their place, and whose bytes are `wanted`.
pub(super) fn find(
    block: &[u8],
    min_len: impl Fn(usize) -> usize,
    wanted: impl Fn(&[u8]) -> bool,
) -> Result<LongMatches, Fault> {
    let entries = &mut Buffer::<u32>::zeroed(table_len(block.len()))?[..];
    let (shift, place_mask) =
        (64 - entries.len().ilog2(), block.len().next_power_of_two() as u32 - 1);
    let mut table = Table { block, entries, shift, place_mask };
    let (mut long_matches, mut covered, mut entered, mut at) = (Vec::new(), 0, 0, 1);
    let (mut stride, mut chunk_end) = (0, 0);
    while at + WINDOW <= block.len() {
        // Asking at every probe would slow this loop by half.
        if at >= chunk_end {
            chunk_end = (at + 1).next_multiple_of(CHUNK);
            stride = if min_len(at) >= VERY_LONG { STRIDE_FOR_VERY_LONG } else { 0 };
        }
        while entered < at {
            table.enter(entered);
            entered += ENTER_EVERY + stride;
        }
        table.expect_probe(at + PROBES_AHEAD * (PROBE_EVERY + stride));
        if let Some(distance) = table.distance(at) {
            let found = table.measure(at, distance, covered);
            if found.len() >= min_len(at).max(SHORTEST_LONG_MATCH)
                && wanted(&block[found.start..found.end])
            {
                let longest = table.longest_near(at, found, covered);
                // The last repeat's distance costs next to nothing, so it wins a tie.
                let again = long_matches
                    .last()
                    .map(|last: &LongMatch| table.measure(at, last.distance as usize, covered));
                let Match { start, end, distance } =
                    again.filter(|again| again.len() >= longest.len()).unwrap_or(longest);
                let [at_32, len, distance] = [start, end - start, distance].map(|n| n as u32);
                long_matches.push(LongMatch { at: at_32, len, distance });
                (covered, at, entered) = (end, end, entered.max(end.saturating_sub(REENTERED)));
                continue;
            }
            // Further probes within this match would mostly find it again.
            at += (found.end - at).saturating_sub(WINDOW);
        }
        at += PROBE_EVERY + stride;
    }
    Ok(LongMatches(long_matches))
}
