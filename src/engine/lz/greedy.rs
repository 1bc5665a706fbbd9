//! The greedy parser, which is the fastest: it makes one hash probe at each position.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::key::Key;
use super::prices::Prices;
use super::symbols::Symbols;
use super::{END_MARGIN, Parse, SKIP_SHIFT, SequenceSink};
use crate::buffer::Buffer;
use crate::engine::bytes::{hash, match_len, match_len_before, word_at};
use crate::error::Fault;
use crate::simd::Simd;

const MAX_BITS: u32 = 17;
const KEY_LEN: u32 = 6;
/// The shortest match that this parser accepts.
const MIN_LEN: usize = 4;
/// A match at least this long is accepted without being priced.
const ALWAYS_ACCEPT_LEN: usize = 10;

fn table_bits(block_len: usize) -> u32 {
    (block_len.max(256).ilog2() + 1).min(MAX_BITS)
}

pub(super) fn table_bytes(block_len: usize) -> usize {
    size_of::<u32>() << table_bits(block_len)
}

pub(super) struct Parser {
    entries: Buffer<u32>,
    position_mask: u32,
    prices: Prices,
    key: Key,
}

/// A hash table of the latest position with each hash. The bits of an entry that the position
/// leaves free hold a tag of further hash bits, so that a false candidate is seldom read from the
/// block, where it would miss the cache.
struct Table<'a> {
    entries: &'a mut [u32],
    key_len: u32,
    shift: u32,
    position_mask: u32,
}

impl Table<'_> {
    /// Inserts the position `at`, whose bytes are `word`. Returns the position that it replaces, if
    /// that has the same tag.
    #[inline(always)]
    fn insert(&mut self, word: u64, at: usize) -> Option<usize> {
        let hash = hash(word, self.key_len);
        let tag = (hash >> 15) as u32 & !self.position_mask;
        let position =
            std::mem::replace(&mut self.entries[(hash >> self.shift) as usize], tag | at as u32)
                ^ tag;
        (position <= self.position_mask).then_some(position as usize)
    }
}

impl Parser {
    pub(super) fn new(block_len: usize, prices: Prices) -> Result<Self, Fault> {
        let position_mask = block_len.next_power_of_two() as u32 - 1;
        Ok(Self {
            entries: Buffer::zeroed(1 << table_bits(block_len))?,
            position_mask,
            prices,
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
        positions: Range<usize>,
        writer: &mut impl SequenceSink,
    ) -> usize {
        let shift = 64 - self.entries.len().ilog2();
        let mut table = Table {
            entries: &mut self.entries,
            key_len: self.key.len,
            shift,
            position_mask: self.position_mask,
        };
        let (mut at, limit) =
            (positions.start.max(4), positions.end.min(block.len().saturating_sub(END_MARGIN)));
        while at < limit {
            let word = word_at(block, at);
            let candidate = table.insert(word, at);
            let (latest, second) = (writer.repeat_offsets()[0], writer.repeat_offsets()[1]);
            let (mut source, mut start) =
                if word_at(block, at + 1 - latest) as u32 == (word >> 8) as u32 {
                    (at + 1 - latest, at + 1)
                } else if word_at(block, at - second) as u32 == word as u32 {
                    (at - second, at)
                } else if let Some(source) = candidate {
                    (source, at)
                } else {
                    at += 1 + ((at - writer.anchor().min(at)) >> SKIP_SHIFT);
                    continue;
                };
            let mut end = start + match_len(block, source, start);
            // The next position has to be inserted anyway, and its match may be much longer.
            if let Some(next_source) = table.insert(word >> 8, at + 1) {
                let next_end = at + 1 + match_len(block, next_source, at + 1);
                let is_better = next_end > end + 1;
                (source, start, end) = select_unpredictable(
                    is_better,
                    (next_source, at + 1, next_end),
                    (source, start, end),
                );
            }
            let (len, offset) = (end - start, start - source);
            if len < ALWAYS_ACCEPT_LEN {
                let gains = self.prices.at(word);
                let is_repeat = offset == latest || offset == second;
                let gain = select_unpredictable(
                    is_repeat,
                    gains.of_repeat(len, 0),
                    gains.of_new(len, offset),
                );
                if len < MIN_LEN || gain < 0 {
                    self.key.unprofitable += 1;
                    at += 2;
                    continue;
                }
            }
            let before = match_len_before(block, source, start, writer.anchor());
            writer.push(start - before, offset, before + len);
            if end + END_MARGIN < block.len() {
                let (head, tail) = (word_at(block, at + 2), word_at(block, end - 3));
                table.insert(head, at + 2);
                table.insert(head >> 8, at + 3);
                (0..3).for_each(|i| _ = table.insert(tail >> (8 * i), end - 3 + i));
            }
            at = end;
        }
        self.key.adapt(positions.len());
        at
    }

    fn reprice(&mut self, symbols: &Symbols) {
        self.prices = Prices::of(&symbols.literal_counts);
    }
}
