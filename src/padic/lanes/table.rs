//! The weights of the bytes, packed so that a lane needs one 32-bit load for each byte.

use super::{GROUP, TOTAL};
use crate::error::{Error, Result};
use crate::padic::{Distribution, Span};

/// The bit offset of the weight in an entry of `spans`. The bits below it hold the start.
pub(super) const SPAN_WEIGHT: u32 = 16;
/// The bit offsets in an entry of `by_target`, which holds, from the lowest bit: the byte, its
/// weight minus one, and its start.
pub(super) const TARGET_WEIGHT: u32 = 8;
pub(super) const TARGET_START: u32 = 20;

/// Fixed weights for the bytes, which add up to [`TOTAL`]. Every coder can use it.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) spans: [u32; 256],
    /// The decoding table. The padding at its end lets it be filled with whole vector stores.
    by_target: Box<[u32; TOTAL as usize + 2 * GROUP]>,
}

impl Table {
    /// Gives byte `i` the weight `weights[i]`, and any further bytes none.
    ///
    /// # Errors
    /// Unless there are at most 256 weights, which add up to [`TOTAL`].
    pub fn new(weights: &[u32]) -> Result<Self> {
        if weights.len() > 256
            || weights.iter().copied().map(u64::from).sum::<u64>() != TOTAL.into()
        {
            return Err(Error::invalid(format!(
                "a table has up to 256 weights that add up to {TOTAL}"
            )));
        }
        let mut table = Self::blank();
        table.set(weights, true);
        Ok(table)
    }

    /// An empty table, which must be [set](Self::set) before use.
    pub(crate) fn blank() -> Self {
        Self { spans: [0; 256], by_target: bytemuck::zeroed_box() }
    }

    /// Sets weights that the caller knows to be valid. The decoding table, which is half the work,
    /// is only built if `for_decoding`.
    #[inline(always)]
    pub(crate) fn set(&mut self, weights: &[u32], for_decoding: bool) {
        self.spans = [0; 256];
        let mut start = 0;
        for (byte, &weight) in (0..).zip(weights).filter(|(_, weight)| **weight > 0) {
            self.spans[byte as usize] = weight << SPAN_WEIGHT | start;
            if for_decoding {
                let entry = start << TARGET_START | (weight - 1) << TARGET_WEIGHT | byte;
                for target in (start as usize..(start + weight) as usize).step_by(2 * GROUP) {
                    self.by_target[target..target + 2 * GROUP].fill(entry);
                }
            }
            start += weight;
        }
    }

    #[inline(always)]
    pub(super) fn by_target(&self) -> &[u32; TOTAL as usize] {
        &self.by_target.as_chunks().0[0]
    }
}

impl Distribution for Table {
    #[inline(always)]
    fn total(&self) -> u32 {
        TOTAL
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        let entry = self.spans.get(symbol).copied().unwrap_or(0);
        Span { start: entry % TOTAL, weight: entry >> SPAN_WEIGHT }
    }

    #[inline(always)]
    fn find(&self, target: u32) -> (usize, Span) {
        let entry = self.by_target[(target % TOTAL) as usize];
        let weight = (entry >> TARGET_WEIGHT) % TOTAL + 1;
        (entry as usize % 256, Span { start: entry >> TARGET_START, weight })
    }
}
