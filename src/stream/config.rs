//! What an encoder works with once its options are resolved, and the memory that this takes.

use super::splitter::Splitting;
use crate::buffer::footprint;
use crate::frame::Coding;
use crate::plan::far;

/// A memory limit shrinks a reference's hash table to no fewer entries than this.
const MIN_REFERENCE_TABLE_LEN: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct EncoderConfig {
    pub(super) coding: Coding,
    pub(super) block_size: usize,
    pub(super) splitting: Splitting,
    /// How much history the frames ask a decoder to keep, and how much of that they may use. A
    /// memory limit lowers only the latter, so it changes no byte of an input that fits anyway.
    pub(super) keep: usize,
    pub(super) max_reach: usize,
    pub(super) has_short_frames: bool,
    pub(super) reference_table_len: Option<usize>,
}

impl EncoderConfig {
    /// The least memory in which one thread can compress `input_len` bytes.
    pub(super) fn min_memory(&self, input_len: u64) -> u64 {
        let history = self.history_memory(input_len);
        self.coding.memory(input_len.min(self.block_size as u64) as usize, history > 0)
            + history
            + self.splitting.carry_over_memory(self.block_size, input_len)
    }

    /// The memory for finding far matches in `input_len` bytes.
    pub(super) fn history_memory(&self, input_len: u64) -> u64 {
        let count = input_len.saturating_sub(1).min(self.max_reach as u64) / self.block_size as u64;
        let blocks =
            count * footprint(self.block_size) + far::earlier_blocks_memory(self.block_size);
        self.reference_table_len.map_or(0, far::reference_memory)
            + if count > 0 { blocks } else { 0 }
    }

    /// Shrinks the history, and then a reference's table, until they fit in `limit`. If even that is
    /// not enough, also shrinks the block size, but not below `min_block`. It picks the largest size
    /// that fits, so that an input which fits in memory anyway is not split.
    pub(super) fn shortened_to_fit(mut self, limit: u64, min_block: usize) -> Self {
        while self.max_reach > 0 && self.min_memory(u64::MAX) > limit {
            self.max_reach = self.max_reach.saturating_sub(self.block_size);
        }
        while let Some(len) = self.reference_table_len.filter(|&len| len > MIN_REFERENCE_TABLE_LEN)
            && self.min_memory(u64::MAX) > limit
        {
            self.reference_table_len = Some(len / 2);
        }
        let fits = |block_size| Self { block_size, ..self }.min_memory(u64::MAX) <= limit;
        if fits(self.block_size) {
            return self;
        }
        let (mut fitting, mut too_long) = (min_block, self.block_size);
        while fitting + 1 < too_long {
            let block_size = fitting.midpoint(too_long);
            *if fits(block_size) { &mut fitting } else { &mut too_long } = block_size;
        }
        Self { block_size: fitting, ..self }
    }
}
