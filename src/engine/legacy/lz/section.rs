//! The streams of one section, and how the fields of a sequence are split among them.

use crate::error::Fault;
use crate::varint;

/// The streams of a section are sized for the worst case of this many input bytes. A section may
/// cover more bytes, as long as its streams fit.
pub(super) const SECTION_CAPACITY: usize = 1 << 18;
pub(super) const MIN_MATCH: usize = 3;
/// A token nibble with this value means that the rest of the length is in `LONG_LENGTHS`.
pub(super) const LENGTH_ESCAPE: usize = 15;
/// Padding after each stream, so that it can be read in fixed-size chunks.
const SLACK: usize = 32;

pub(super) const LITERALS: usize = 0;
/// A token has the number of literals in its high nibble, and the match length minus `MIN_MATCH` in
/// its low nibble.
pub(super) const TOKENS: usize = 1;
pub(super) const LONG_LENGTHS: usize = 2;
/// The first of four streams of offset symbols, among which [`offset_stream`] chooses. The lowest
/// symbols stand for the repeat offsets.
pub(super) const OFFSETS: usize = 3;
/// The middle bits of the offsets, least significant first. The symbol implies the other bits.
pub(super) const EXTRA_BITS: usize = 7;
pub(super) const STREAMS: usize = 8;

/// Chooses the stream for a token's offset symbol. Short matches, and matches with no literals
/// before them, have different offset statistics and so get separate streams.
#[inline(always)]
pub(super) fn offset_stream(token: u8) -> usize {
    OFFSETS + usize::from(token < 16) + 2 * usize::from(token % 16 < 4)
}

/// The most bytes that stream `index` can hold for a section of `len` bytes.
fn capacity(index: usize, len: usize) -> usize {
    let len = len.min(SECTION_CAPACITY);
    match index {
        LITERALS => len,
        EXTRA_BITS => len + len / 8 + 1,
        _ => len / MIN_MATCH,
    }
}

/// The memory that a section's streams need, in bytes.
pub(super) fn memory(block_len: usize) -> u64 {
    (0..STREAMS).map(|index| (capacity(index, block_len) + SLACK) as u64).sum()
}

/// All streams in one allocation: each has its own range, followed by slack.
pub(super) struct Section {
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

    /// Reads the lengths of a section's streams from the front of `payload`, and returns a slice of
    /// each length to decode the stream into. The section decodes to `len` bytes.
    pub(super) fn lay_out(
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
