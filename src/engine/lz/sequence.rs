//! A sequence is a run of literals, then a match. This file defines the symbols that code one.

use std::hint::select_unpredictable;

pub(super) const MIN_MATCH: usize = 2;
/// From this many literals on, the rest of their count is a symbol of its own.
pub(super) const LONG_COUNT: usize = 3;
/// From this length on, the rest of a match's length is a symbol of its own.
pub(super) const LONG_LEN: usize = MIN_MATCH + 15;
pub(in crate::engine) const REPEAT_OFFSETS: usize = 3;
/// The *kind* of an offset is its index among the repeat offsets, or this if it is none of them.
pub(super) const NEW_OFFSET: usize = REPEAT_OFFSETS;

#[derive(Clone, Copy)]
pub(super) struct Sequence {
    /// The number of literals.
    pub(super) count: u32,
    pub(super) len: u32,
    pub(super) offset: u32,
    pub(super) token: Token,
}

/// From the highest bit: two bits for the count of literals, two for the kind of offset, and four
/// for the length of the match.
#[derive(Clone, Copy, Default)]
pub(super) struct Token(pub(super) u8);

impl Token {
    #[inline(always)]
    pub(super) fn new(count: usize, kind: usize, len: usize) -> Self {
        let len = len.clamp(MIN_MATCH, LONG_LEN) - MIN_MATCH;
        Self((count.min(LONG_COUNT) << 6 | kind << 4 | len) as u8)
    }

    /// The count of literals, up to [`LONG_COUNT`].
    #[inline(always)]
    pub(super) fn count(self) -> usize {
        usize::from(self.0 >> 6)
    }

    #[inline(always)]
    pub(super) fn kind(self) -> usize {
        usize::from(self.0 >> 4 & 3)
    }

    /// The length of the match, up to [`LONG_LEN`].
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        MIN_MATCH + usize::from(self.0 % 16)
    }
}

/// The symbol of a new offset. It holds the offset's magnitude and its lowest three bits, which are
/// predictable in aligned data. The bits between them are *extra bits*, and are not modelled.
#[derive(Clone, Copy)]
pub(super) struct OffsetSymbol(pub(super) u8);

impl OffsetSymbol {
    /// Returns the symbol for `offset`, and a number whose lowest bits are the extra bits.
    #[inline(always)]
    pub(super) fn of(offset: u32) -> (Self, u64) {
        let shifted = offset + 7;
        let high = shifted / 8;
        (Self((8 * (high | 1).ilog2() + shifted % 8) as u8), high.into())
    }

    #[inline(always)]
    pub(super) fn extra_bits(self) -> u32 {
        u32::from(self.0 / 8)
    }

    /// The offset, given a number whose lowest bits are the extra bits. It is at least 1.
    #[inline(always)]
    pub(super) fn offset(self, extra: u64) -> usize {
        let top = 1 << self.extra_bits();
        let offset = (top | extra & (top - 1)) * 8 + u64::from(self.0 % 8) - 7;
        usize::try_from(offset).unwrap_or(usize::MAX)
    }
}

/// The offsets of the latest matches, newest first.
#[derive(Clone, Copy)]
pub(in crate::engine) struct RepeatOffsets(pub(in crate::engine) [usize; REPEAT_OFFSETS]);

impl Default for RepeatOffsets {
    fn default() -> Self {
        Self([1, 2, 4])
    }
}

impl RepeatOffsets {
    #[inline(always)]
    pub(super) fn kind_of(&self, offset: usize) -> usize {
        let check = |kind, index| select_unpredictable(self.0[index] == offset, index, kind);
        (0..REPEAT_OFFSETS).rev().fold(NEW_OFFSET, check)
    }

    /// Moves `offset` to the front. `kind` is its index in the list, or any larger number if the
    /// offset is new, in which case the oldest is dropped.
    #[inline(always)]
    pub(in crate::engine) fn promote(&mut self, kind: usize, offset: usize) {
        let [first, second, third] = self.0;
        self.0 = [
            offset,
            select_unpredictable(kind == 0, second, first),
            select_unpredictable(kind < 2, third, second),
        ];
    }
}
