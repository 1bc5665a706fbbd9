//! The fastest parser: one probe at each place.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::key::Key;
use super::{MARGIN, PATIENCE, Parse, Sequences};
use crate::buffer::Buffer;
use crate::engine::bytes::{hash, match_len, match_len_before, word_at};
use crate::error::Fault;
use crate::simd::Simd;

const MAX_BITS: u32 = 17;
const KEY_LEN: u32 = 6;
/// A match is at least this long. From the second length on, it is taken to pay.
const SHORTEST: usize = 4;
const ALWAYS_PAYS: usize = 10;

fn table_bits(block_len: usize) -> u32 {
    (block_len.max(256).ilog2() + 1).min(MAX_BITS)
}

pub(super) fn table_bytes(block_len: usize) -> usize {
    size_of::<u32>() << table_bits(block_len)
}

pub(super) struct Parser {
    entries: Buffer<u32>,
    place_mask: u32,
    key: Key,
}

/// The latest place with each hash. The bits that a place leaves free hold more of its hash, so
/// that a false candidate is seldom read from the block, where it would miss the cache.
struct Table<'a> {
    entries: &'a mut [u32],
    key_len: u32,
    shift: u32,
    place_mask: u32,
}

impl Table<'_> {
    /// Enters the place `at`, where `word` is, and returns the one before it with the same hash.
    #[inline(always)]
    fn exchange(&mut self, word: u64, at: usize) -> Option<usize> {
        let hash = hash(word, self.key_len);
        let tag = (hash >> 15) as u32 & !self.place_mask;
        let place =
            std::mem::replace(&mut self.entries[(hash >> self.shift) as usize], tag | at as u32)
                ^ tag;
        (place <= self.place_mask).then_some(place as usize)
    }
}

impl Parser {
    pub(super) fn new(block_len: usize) -> Result<Self, Fault> {
        let place_mask = block_len.next_power_of_two() as u32 - 1;
        Ok(Self {
            entries: Buffer::zeroed(1 << table_bits(block_len))?,
            place_mask,
            key: Key::new(KEY_LEN),
        })
    }
}

impl Parse for Parser {
    #[inline(always)]
    fn parse(
        &mut self,
        _: impl Simd,
        block: &[u8],
        places: Range<usize>,
        writer: &mut impl Sequences,
    ) -> usize {
        let shift = 64 - self.entries.len().ilog2();
        let mut table = Table {
            entries: &mut self.entries,
            key_len: self.key.len,
            shift,
            place_mask: self.place_mask,
        };
        let (mut at, limit) =
            (places.start.max(4), places.end.min(block.len().saturating_sub(MARGIN)));
        while at < limit {
            let word = word_at(block, at);
            let candidate = table.exchange(word, at);
            let (latest, second) = (writer.recent()[0], writer.recent()[1]);
            let (mut source, mut start) =
                if word_at(block, at + 1 - latest) as u32 == (word >> 8) as u32 {
                    (at + 1 - latest, at + 1)
                } else if word_at(block, at - second) as u32 == word as u32 {
                    (at - second, at)
                } else if let Some(source) = candidate {
                    (source, at)
                } else {
                    at += 1 + ((at - writer.anchor().min(at)) >> PATIENCE);
                    continue;
                };
            let mut end = start + match_len(block, source, start);
            // The next place has to be entered anyway, and its match may be much longer.
            if let Some(rival) = table.exchange(word >> 8, at + 1) {
                let rival_end = at + 1 + match_len(block, rival, at + 1);
                let is_better = rival_end > end + 1;
                (source, start, end) = select_unpredictable(
                    is_better,
                    (rival, at + 1, rival_end),
                    (source, start, end),
                );
            }
            let (len, distance) = (end - start, start - source);
            if len < ALWAYS_PAYS {
                let worth = writer.prices().at(word);
                let is_recent = distance == latest || distance == second;
                let gain = select_unpredictable(
                    is_recent,
                    worth.of_recent(len, 0),
                    worth.of_new(len, distance),
                );
                if len < SHORTEST || gain < 0 {
                    self.key.in_vain += 1;
                    at += 2;
                    continue;
                }
            }
            let before = match_len_before(block, source, start, writer.anchor());
            writer.push(block, start - before, distance, before + len);
            if end + MARGIN < block.len() {
                let (head, tail) = (word_at(block, at + 2), word_at(block, end - 3));
                table.exchange(head, at + 2);
                table.exchange(head >> 8, at + 3);
                (0..3).for_each(|i| _ = table.exchange(tail >> (8 * i), end - 3 + i));
            }
            at = end;
        }
        self.key.review(places.len());
        at
    }
}
