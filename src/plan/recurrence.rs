//! What comes again in an array: values, rows and whole passages.
//!
//! The other engines gain from those, but only on more bytes than a sample has.

use std::ops::Range;

use super::repeats::VERY_LONG;
use super::{Percent, anchors};
use crate::engine::bytes::{join, log2, match_len, match_len_before, word_at};
use crate::simd::Cpu;

/// A table has room for the anchors of this many bytes, which is what sorting sees at once.
const MOST_RECALLED: usize = 8 << 20;
/// Fewer anchors than this tell nothing.
const FEWEST_ANCHORS: u64 = 64;

fn table_len(len: usize) -> usize {
    (2 * len.min(MOST_RECALLED) / anchors::SPACING).next_power_of_two()
}

/// Follows the strings of `LEN` bytes at the anchors.
pub(super) struct Recurrence<const LEN: usize> {
    /// More of a string's hash, and how often it has come.
    table: Vec<(u32, u32)>,
    passed: usize,
}

impl<const LEN: usize> Recurrence<LEN> {
    pub(super) fn new(run_len: usize) -> Self {
        Self { table: vec![(0, 0); table_len(run_len)], passed: 0 }
    }

    /// What `len` of these bytes take, if so many that are new take `as_new`.
    pub(super) fn size(&mut self, bytes: &[u8], len: usize, as_new: usize, cpu: Cpu) -> usize {
        // In units of 2^-16 bits, as logarithms are.
        const BYTE: u64 = 8 << 16;
        let new_string = (as_new * LEN) as u64 * BYTE / len as u64;
        // A string that starts with a value comes again more often than one that straddles two.
        let mut phases = [(0, 0); 4];
        anchors::for_each(bytes, LEN.max(8), cpu, |at| {
            let word = |offset| word_at(bytes, at + offset) << (64 - 8 * LEN.min(8));
            let hash =
                (0..LEN).step_by(8).map(word).fold(0, |hash, word| join(join(hash, word), 0));
            let slot = (hash >> 40) as usize & (self.table.len() - 1);
            let (tag, count) = &mut self.table[slot];
            if std::mem::replace(tag, (hash >> 8) as u32) != *tag {
                *count = 0;
            }
            let (cost, strings) = &mut phases[at % 4];
            *cost += match *count {
                0 => new_string,
                count => log2((self.passed + at + 1) as u32).saturating_sub(log2(count)),
            };
            (*count, *strings) = (*count + 1, *strings + 1);
        });
        self.passed += bytes.len();
        let telling = phases.into_iter().filter(|&(_, strings)| strings >= FEWEST_ANCHORS);
        let least = telling.map(|(cost, strings)| cost / strings).min().unwrap_or(new_string);
        (least * len as u64 / (LEN as u64 * BYTE)) as usize
    }
}

/// Equal bytes are a passage from this length on, and this far apart. Nearer ones show in samples.
const PASSAGE: usize = 32;
const LEAST_DISTANCE: usize = 4096;

/// Follows the passages in a block's arrays.
pub(super) struct Copies<'a> {
    block: &'a [u8],
    /// More of a passage's hash, and its latest place. Made when it is needed.
    table: Vec<(u32, u32)>,
}

impl<'a> Copies<'a> {
    pub(super) fn new(block: &'a [u8]) -> Self {
        Self { block, table: Vec::new() }
    }

    /// The share of `span` that is a copy from the spans so far. What is long enough to be
    /// taken out of an array as a repeat counts neither way.
    pub(super) fn share(&mut self, span: Range<usize>, cpu: Cpu) -> Percent {
        let (block, table) = (self.block, &mut self.table);
        table.resize(table_len(block.len()), (0, 0));
        let (mut all, mut copied, mut latest) = (0, 0, 0..0);
        anchors::for_each(&block[span.clone()], PASSAGE, cpu, |offset| {
            let at = span.start + offset;
            let words = (0..PASSAGE).step_by(8).map(|offset| word_at(block, at + offset));
            let hash = join(words.fold(0, join), 0);
            let (slot, tag) = ((hash >> 40) as usize & (table.len() - 1), (hash >> 8) as u32);
            let (old_tag, source) = std::mem::replace(&mut table[slot], (tag, at as u32));
            let source = source as usize;
            if old_tag == tag && source + LEAST_DISTANCE <= at && at >= latest.end {
                let before = match_len_before(block, source, at, latest.end);
                latest = at - before..at + match_len(&block[..span.end], source, at);
            }
            let is_copy = latest.contains(&at);
            if !is_copy || latest.len() < VERY_LONG {
                (all, copied) = (all + 1, copied + usize::from(is_copy));
            }
        });
        Percent::between(copied, all.max(FEWEST_ANCHORS as usize))
    }
}
