//! What a level sets for the planner.

use crate::engine::Effort;

/// One size as a share of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Percent(pub(crate) usize);

impl Percent {
    pub(super) fn between(size: usize, whole: usize) -> Self {
        Self(100 * size / whole.max(1))
    }

    pub(super) fn of(self, whole: usize) -> usize {
        (whole as u64 * self.0 as u64 / 100) as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub(crate) effort: Effort,
    /// Taking out repeats of this length or more saves the engines time, and costs some size.
    pub(crate) min_repeat: usize,
    /// The longest part. Sorting slows down as it outgrows the cache, and
    /// pieces can go to different cores.
    pub(crate) piece_len: usize,
    /// That for records and the direct model. Length can cost them a few percent as well as gain
    /// it, so levels cut them alike, lest luck favour the lower.
    pub(crate) common_piece_len: usize,
    pub(crate) strategy: Strategy,
}

/// How the engines for a chunk are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// Block sorting, unless samples speak for another engine.
    Sorting(Policy),
    Mixing,
}

/// How readily the direct model is used, which is three times as slow as sorting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Policy {
    /// In haste, it keeps its regions if it is below this share of sorting's size on a long sample.
    pub(crate) direct_below: Percent,
    /// Whether it gets the binary data on which samples leave it level with primed LZ77.
    pub(crate) direct_for_tables: bool,
    /// Whether it also gets machine code and short copies, and close calls get a larger sample.
    pub(crate) is_thorough: bool,
}

/// Whoever asks for a large block wants far contexts too, but cores must still get even shares of it.
const MOST_PIECES: usize = 8;

impl Tuning {
    pub(crate) fn for_blocks_of(self, block_size: usize) -> Self {
        let widened = |len: usize| len.max(block_size / MOST_PIECES);
        Self {
            piece_len: widened(self.piece_len),
            common_piece_len: widened(self.common_piece_len),
            ..self
        }
    }

    pub(crate) fn longest_part(&self, block_len: usize) -> usize {
        self.piece_len.max(self.common_piece_len).min(block_len)
    }
}
