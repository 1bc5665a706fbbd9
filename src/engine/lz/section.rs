//! Reads a section's header, and entropy-decodes its streams.

use super::contexts::{CONTEXTS, Contexts, FIELDS};
use crate::engine::streams::{self, BundleReader};
use crate::error::{Fault, ensure};
use crate::varint;

/// The streams of a section hold at most this many bytes together, so that they stay in the cache.
pub(super) const CAPACITY: usize = 1 << 18;
/// The streams of the fields with contexts are followed by two more.
pub(super) const MAX_STREAMS: usize = FIELDS * CONTEXTS + 2;
/// Padding after the last stream, so that the streams can be read in fixed-size chunks.
const SLACK: usize = 32;

/// The most bytes that the streams may hold for a section that decodes to `len` bytes.
pub(super) fn capacity(len: usize) -> usize {
    CAPACITY.min(4 * len)
}

pub(super) fn memory(block_len: usize) -> u64 {
    (capacity(block_len) + SLACK) as u64 + streams::unpack_memory(MAX_STREAMS, capacity(block_len))
}

/// A position in each of a section's streams. Those of a field's unused streams are 0.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Cursors {
    pub(super) fields: [[usize; CONTEXTS]; FIELDS],
    pub(super) long_counts: usize,
    pub(super) extra_bits: usize,
}

pub(super) struct Section {
    pub(super) contexts: Contexts,
    /// All streams, end to end, and then at least `SLACK` bytes.
    pub(super) bytes: Vec<u8>,
    pub(super) starts: Cursors,
    pub(super) ends: Cursors,
}

impl Section {
    pub(super) fn new(block_len: usize) -> Self {
        let bytes = Vec::with_capacity(capacity(block_len) + SLACK);
        let [starts, ends] = [Cursors::default(); 2];
        Self { contexts: Contexts::default(), bytes, starts, ends }
    }

    /// Reads the next section from the front of `payload`, and returns how many bytes it decodes to,
    /// which are at most `max_len`.
    pub(super) fn read(
        &mut self,
        payload: &mut &[u8],
        bundle_reader: &mut BundleReader,
        max_len: usize,
    ) -> Result<usize, Fault> {
        let len = varint::take_len(payload, max_len)?;
        ensure(len > 0, "a section is empty")?;
        self.contexts = Contexts::read(payload)?;
        let ([mut starts, mut ends], mut ranges, mut total) = ([Cursors::default(); 2], vec![], 0);
        let mut next_range = || {
            let start = total;
            total += varint::take_len(payload, capacity(len) - total)?;
            ranges.push(start..total);
            Ok((start, total))
        };
        for (field, map) in self.contexts.maps.iter().enumerate() {
            for stream in 0..map.stream_count() {
                (starts.fields[field][stream], ends.fields[field][stream]) = next_range()?;
            }
        }
        (starts.long_counts, ends.long_counts) = next_range()?;
        (starts.extra_bits, ends.extra_bits) = next_range()?;
        (self.starts, self.ends) = (starts, ends);

        self.bytes.resize(self.bytes.len().max(total + SLACK), 0);
        let mut rest = &mut self.bytes[..];
        let streams = ranges.iter().filter_map(|range| rest.split_off_mut(..range.len()));
        bundle_reader.read(payload, &mut streams.collect::<Vec<_>>()).map(|()| len)
    }
}
