//! Which bytes of a block are in which part.

use std::ops::Range;

use super::repeats::Repeats;
use crate::buffer::Buffer;
use crate::error::{Fault, ensure};
use crate::varint;

/// The unit in which a block is dealt into parts.
pub(in crate::method) const CHUNK: usize = 1 << 15;

/// The numbers of some chunks, in ascending order.
#[derive(Clone, Debug, Default)]
pub(in crate::method) struct Chunks(pub(in crate::method) Vec<usize>);

impl Chunks {
    /// Writes the stretches of neighbours: how many, then each one's gap and length.
    pub(super) fn write(&self, payload: &mut Vec<u8>) {
        let stretches = self.0.chunk_by(|one, next| one + 1 == *next);
        varint::put(payload, stretches.clone().count() as u64);
        let mut end = 0;
        for stretch in stretches {
            varint::put(payload, (stretch[0] - end) as u64);
            varint::put(payload, stretch.len() as u64);
            end = stretch[0] + stretch.len();
        }
    }

    /// Reads what [`write`](Self::write) wrote, and takes those chunks out of `self`.
    pub(super) fn claim(&mut self, payload: &mut &[u8]) -> Result<Self, Fault> {
        let limit = self.0.last().map_or(0, |last| last + 1);
        let (mut claimed, mut end) = (Vec::new(), 0);
        for _ in 0..varint::take_len(payload, limit)? {
            let start = end + varint::take_len(payload, limit - end)?;
            end = start + varint::take_len(payload, limit - start)?;
            claimed.extend(start..end);
        }
        let before = self.0.len();
        self.0.retain(|chunk| claimed.binary_search(chunk).is_err());
        ensure(before - self.0.len() == claimed.len(), "a chunk is in two parts")?;
        Ok(Self(claimed))
    }
}

/// The spans of a block that no repeat covers, chunk by chunk.
pub(in crate::method) struct Layout {
    spans: Vec<Range<u32>>,
    /// The first span of each chunk, and the number of spans at the end.
    firsts: Vec<usize>,
}

impl Layout {
    pub(super) fn new(block_len: usize, repeats: &Repeats) -> Self {
        let mut spans = Vec::new();
        for Range { mut start, end } in repeats.gaps(block_len) {
            while start < end {
                let stop = end.min((start + 1).next_multiple_of(CHUNK));
                spans.push(start as u32..stop as u32);
                start = stop;
            }
        }
        let first_from =
            |chunk| spans.partition_point(|span| (span.start as usize) < chunk * CHUNK);
        Self { firsts: (0..=block_len.div_ceil(CHUNK)).map(first_from).collect(), spans }
    }

    pub(in crate::method) fn all(&self) -> Chunks {
        Chunks((0..self.firsts.len() - 1).collect())
    }

    pub(in crate::method) fn spans(&self, chunk: usize) -> impl Iterator<Item = Range<usize>> {
        let spans = &self.spans[self.firsts[chunk]..self.firsts[chunk + 1]];
        spans.iter().map(|span| span.start as usize..span.end as usize)
    }

    /// Each span of `chunks`, and where it is when they are put end to end.
    pub(super) fn placed_spans(
        &self,
        chunks: &Chunks,
    ) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        chunks.0.iter().flat_map(|&chunk| self.spans(chunk)).scan(0, |end, span| {
            *end += span.len();
            Some((span.clone(), *end - span.len()..*end))
        })
    }

    pub(in crate::method) fn len_of(&self, chunks: &Chunks) -> usize {
        self.placed_spans(chunks).last().map_or(0, |(_, within)| within.end)
    }

    pub(in crate::method) fn gather(
        &self,
        block: &[u8],
        chunks: &Chunks,
    ) -> Result<Buffer<u8>, Fault> {
        let mut bytes = Buffer::zeroed(self.len_of(chunks))?;
        self.placed_spans(chunks)
            .for_each(|(span, within)| bytes[within].copy_from_slice(&block[span]));
        Ok(bytes)
    }
}
