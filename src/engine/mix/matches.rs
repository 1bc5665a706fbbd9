//! A match model: follows the latest earlier place that had the same bytes before it.

use crate::buffer::Buffer;
use crate::engine::bytes::{GOLDEN, match_len_before, word_at};
use crate::error::Fault;
use crate::simd::prefetch;

/// How many different values [`Matcher::standing`] has.
pub(super) const STANDINGS: usize = 16 * 4;
/// A candidate is compared this far back at most.
const COMPARED: usize = 40;

pub(super) fn table_len(len: usize) -> usize {
    len.clamp(1 << 8, 1 << 22).next_power_of_two()
}

pub(super) struct Matcher {
    /// How many bytes are hashed, up to 16.
    order: usize,
    places: Buffer<u32>,
    /// The slot of the previous byte's context, which is read only now that it has arrived.
    slot: usize,
    /// The place of the byte that is expected next; 0 if there is none.
    place: usize,
    len: usize,
    /// A bit for each of the latest bytes, set if it was not the expected one.
    misses: u16,
    pub(super) expected: u8,
}

impl Matcher {
    pub(super) fn new(order: usize, len: usize) -> Result<Self, Fault> {
        Ok(Self {
            order,
            places: Buffer::zeroed(table_len(len))?,
            slot: 0,
            place: 0,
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
        let is_hit = self.place > 0 && past[at - 1] == self.expected;
        self.len = if is_hit { self.len + 1 } else { 0 };
        self.misses = self.misses << 1 | u16::from(!is_hit);
        self.place += usize::from(self.place > 0);

        let places = &mut self.places[..];
        let candidate = std::mem::replace(&mut places[self.slot], at as u32) as usize;
        if self.len <= self.order && candidate > 0 {
            let len = match_len_before(past, candidate, at, at.saturating_sub(COMPARED));
            if len > self.order {
                (self.place, self.len, self.misses) = (candidate, len, 0);
            }
        }
        let (newer, older) = (word_at(past, at - 8), word_at(past, at - 16));
        let context = match self.order {
            ..=8 => newer >> (64 - 8 * self.order),
            _ => newer ^ (older >> (128 - 8 * self.order)).wrapping_mul(GOLDEN),
        };
        self.slot = (context.wrapping_mul(GOLDEN) >> (64 - places.len().ilog2())) as usize;
        prefetch(&places[self.slot]);
        self.expected = past[self.place];
    }

    /// The length of the match, in 16 steps.
    #[inline(always)]
    pub(super) fn length_step(&self) -> usize {
        match self.len {
            0..8 => self.len,
            8..24 => 6 + self.len / 4,
            _ => (8 + self.len.ilog2() as usize).min(15),
        }
    }

    /// How well the match has done lately.
    #[inline(always)]
    pub(super) fn standing(&self) -> usize {
        4 * self.length_step() + (self.misses.count_ones() as usize).div_ceil(3).min(3)
    }
}
