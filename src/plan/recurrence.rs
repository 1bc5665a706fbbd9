//! What comes again in an array: values and rows.
//!
//! The other engines gain from those, but only on more bytes than a sample has.

use super::anchors;
use crate::engine::bytes::{join, log2, word_at};
use crate::simd::Cpu;

/// A table has room for the anchors of this many bytes, which is what sorting sees at once.
const MOST_RECALLED: usize = 8 << 20;
/// Fewer anchors than this tell nothing.
const FEWEST_ANCHORS: u64 = 64;

/// Follows the strings of `LEN` bytes at the anchors.
pub(super) struct Recurrence<const LEN: usize> {
    /// More of a string's hash, and how often it has come.
    table: Vec<(u32, u32)>,
    passed: usize,
}

impl<const LEN: usize> Recurrence<LEN> {
    pub(super) fn new(run_len: usize) -> Self {
        let table_len = (2 * run_len.min(MOST_RECALLED) / anchors::SPACING).next_power_of_two();
        Self { table: vec![(0, 0); table_len], passed: 0 }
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
