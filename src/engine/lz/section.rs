//! The streams of one section, and how a sequence is spread over them.

use std::hint::select_unpredictable;

use crate::error::Fault;
use crate::varint;

/// A section's streams hold no more than this many bytes of a block can need.
pub(in crate::engine) const ROOM: usize = 1 << 18;
pub(in crate::engine) const MIN_MATCH: usize = 3;
/// A length this large in a token's half goes on in the stream of long lengths.
pub(super) const LONG: usize = 15;
/// Distance symbols below this one name a recent distance.
pub(super) const RECENT: usize = 3;
/// Room after each stream, so that it can be read and written in wide steps.
pub(super) const SLACK: usize = 32;

pub(super) const LITERALS: usize = 0;
/// The number of literals in the upper half, the copy's length less `MIN_MATCH` in the lower.
pub(super) const TOKENS: usize = 1;
pub(super) const LONG_LENGTHS: usize = 2;
/// The first of four streams, among which [`distance_stream`] chooses.
pub(super) const DISTANCES: usize = 3;
/// The middle bits of the distances, lowest first.
pub(super) const EXTRA_BITS: usize = 7;
pub(super) const STREAMS: usize = 8;

/// Short copies and those without literals have their own kinds of distance.
#[inline(always)]
pub(super) fn distance_stream(token: u8) -> usize {
    DISTANCES + usize::from(token < 16) + 2 * usize::from(token % 16 < 4)
}

/// The most that stream `index` can hold for a section of `len` bytes.
fn capacity(index: usize, len: usize) -> usize {
    let len = len.min(ROOM);
    match index {
        LITERALS => len,
        EXTRA_BITS => len + len / 8 + 1,
        _ => len / MIN_MATCH,
    }
}

/// What the streams take.
pub(in crate::engine) fn memory(block_len: usize) -> u64 {
    (0..STREAMS).map(|index| (capacity(index, block_len) + SLACK) as u64).sum()
}

/// The distances of the latest copies, newest first.
#[derive(Clone, Copy)]
pub(in crate::engine) struct RepeatOffsets(pub(in crate::engine) [usize; RECENT]);

impl Default for RepeatOffsets {
    fn default() -> Self {
        Self([1, 2, 4])
    }
}

impl RepeatOffsets {
    /// Moves `distance`, which has the place `symbol` or is new, to the front.
    #[inline(always)]
    pub(in crate::engine) fn promote(&mut self, symbol: usize, distance: usize) {
        let [first, second, third] = self.0;
        self.0 = [
            distance,
            select_unpredictable(symbol == 0, second, first),
            select_unpredictable(symbol < 2, third, second),
        ];
    }
}

/// All streams in one allocation: each has its own range, followed by slack.
pub(in crate::engine) struct Section {
    pub(super) bytes: Vec<u8>,
    pub(super) starts: [usize; STREAMS],
    pub(super) ends: [usize; STREAMS],
}

impl Section {
    pub(super) fn new(block_len: usize) -> Self {
        let mut total = 0;
        let starts = std::array::from_fn(|index| {
            let start = total;
            total += capacity(index, block_len) + SLACK;
            start
        });
        Self { bytes: vec![0; total], starts, ends: starts }
    }

    pub(super) fn streams(&self) -> [&[u8]; STREAMS] {
        std::array::from_fn(|index| &self.bytes[self.starts[index]..self.ends[index]])
    }

    /// Takes the lengths of a section's streams from the front of `payload`, and returns the room
    /// for them. The section stands for `len` bytes.
    pub(in crate::engine) fn lay_out(
        &mut self,
        payload: &mut &[u8],
        len: usize,
    ) -> Result<[&mut [u8]; STREAMS], Fault> {
        for index in 0..STREAMS {
            self.ends[index] =
                self.starts[index] + varint::take_len(payload, capacity(index, len))?;
        }
        let ranges: [_; STREAMS] =
            std::array::from_fn(|index| self.starts[index]..self.ends[index]);
        self.bytes.get_disjoint_mut(ranges).map_err(|_| Fault::Malformed("streams overlap"))
    }
}
