//! A match model: it finds the most recent earlier occurrence of the current context, and predicts
//! the byte that followed it.

use crate::buffer::Buffer;
use crate::engine::bytes::{GOLDEN, match_len_before, word_at};
use crate::error::Fault;
use crate::simd::prefetch;

/// The number of different values of [`MatchModel::confidence`].
pub(super) const CONFIDENCES: usize = 16 * 4;
/// A candidate is verified over at most this many preceding bytes.
const MAX_VERIFIED: usize = 40;

pub(super) fn table_len(len: usize) -> usize {
    len.clamp(1 << 8, 1 << 22).next_power_of_two()
}

/// When a match model may take a new position.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Moves {
    /// A match that has recovered then stays with its record, which makes logs 2% smaller.
    AfterAMiss,
    /// Until it has been right for longer than its order.
    WhileShort,
}

pub(super) struct MatchModel {
    /// How many bytes are hashed, up to 16.
    order: usize,
    /// The model keeps its position while its match is longer than this.
    longest_to_leave: usize,
    positions: Buffer<u32>,
    /// The slot for the previous byte's context. It is read one byte late, so that its prefetch has
    /// time to finish.
    slot: usize,
    /// The position of the predicted byte, or 0 if there is no match.
    position: usize,
    len: usize,
    /// A bit for each of the latest bytes, set if it was mispredicted.
    misses: u16,
    pub(super) expected: u8,
}

impl MatchModel {
    pub(super) fn new(order: usize, len: usize, moves: Moves) -> Result<Self, Fault> {
        Ok(Self {
            order,
            longest_to_leave: match moves {
                Moves::AfterAMiss => 0,
                Moves::WhileShort => order,
            },
            positions: Buffer::zeroed(table_len(len))?,
            slot: 0,
            position: 0,
            len: 0,
            misses: u16::MAX,
            expected: 0,
        })
    }

    /// Moves on to the byte that follows `past`.
    #[inline(always)]
    pub(super) fn advance(&mut self, past: &[u8]) {
        let at = past.len();
        if at < 16 {
            return;
        }
        let is_hit = self.position > 0 && past[at - 1] == self.expected;
        self.len = if is_hit { self.len + 1 } else { 0 };
        self.misses = self.misses << 1 | u16::from(!is_hit);
        self.position += usize::from(self.position > 0);

        let positions = &mut self.positions[..];
        let candidate = std::mem::replace(&mut positions[self.slot], at as u32) as usize;
        if self.len <= self.longest_to_leave && candidate > 0 {
            let len = match_len_before(past, candidate, at, at.saturating_sub(MAX_VERIFIED));
            if len > self.order {
                (self.position, self.len, self.misses) = (candidate, len, 0);
            }
        }
        let (newer, older) = (word_at(past, at - 8), word_at(past, at - 16));
        let context = match self.order {
            ..=8 => newer >> (64 - 8 * self.order),
            _ => newer ^ (older >> (128 - 8 * self.order)).wrapping_mul(GOLDEN),
        };
        self.slot = (context.wrapping_mul(GOLDEN) >> (64 - positions.len().ilog2())) as usize;
        prefetch(&positions[self.slot]);
        self.expected = past[self.position];
    }

    /// The length of the match, quantised to 16 buckets.
    #[inline(always)]
    pub(super) fn length_bucket(&self) -> usize {
        match self.len {
            0..8 => self.len,
            8..24 => 6 + self.len / 4,
            _ => (8 + self.len.ilog2() as usize).min(15),
        }
    }

    /// The length bucket, combined with the number of recent mispredictions quantised to four
    /// levels.
    #[inline(always)]
    pub(super) fn confidence(&self) -> usize {
        4 * self.length_bucket() + (self.misses.count_ones() as usize).div_ceil(3).min(3)
    }
}
