//! Which bytes of a block are in which part.

use std::ops::{Deref, Range};

use super::long_matches::LongMatches;
use super::{Filter, utf16};
use crate::buffer::Buffer;
use crate::error::{Fault, ensure};
use crate::varint;

/// The unit in which a block's bytes are assigned to parts.
pub(crate) const CHUNK: usize = 1 << 15;

/// The numbers of some chunks, in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Chunks(pub(crate) Vec<usize>);

impl Chunks {
    /// The runs of consecutive chunks.
    pub(super) fn ranges(&self) -> impl Iterator<Item = &[usize]> + Clone {
        self.0.chunk_by(|one, next| one + 1 == *next)
    }

    /// Writes the ranges: how many, then each one's gap and length.
    pub(super) fn write(&self, payload: &mut Vec<u8>) {
        let ranges = self.ranges();
        varint::put(payload, ranges.clone().count() as u64);
        let mut end = 0;
        for range in ranges {
            varint::put(payload, (range[0] - end) as u64);
            varint::put(payload, range.len() as u64);
            end = range[0] + range.len();
        }
    }
}

/// For each chunk of a block, whether it has been assigned to a part.
pub(super) struct AssignedChunks(Vec<bool>);

impl AssignedChunks {
    pub(super) fn new(layout: &Layout) -> Self {
        Self(vec![false; layout.chunk_count()])
    }

    /// Reads what [`Chunks::write`] wrote, and marks those chunks as assigned.
    pub(super) fn read(&mut self, payload: &mut &[u8]) -> Result<Chunks, Fault> {
        let (count, mut claimed, mut end) = (self.0.len(), Vec::new(), 0);
        for _ in 0..varint::take_len(payload, count)? {
            let start = end + varint::take_len(payload, count - end)?;
            end = start + varint::take_len(payload, count - start)?;
            ensure(!self.0[start..end].contains(&true), "a chunk is in two parts")?;
            self.0[start..end].fill(true);
            claimed.extend(start..end);
        }
        Ok(Chunks(claimed))
    }

    pub(super) fn rest(&self) -> Chunks {
        Chunks((0..self.0.len()).filter(|&chunk| !self.0[chunk]).collect())
    }
}

/// A block's long matches, and for each chunk the spans of bytes that they leave uncovered.
#[derive(Debug)]
pub(crate) struct Layout {
    pub(crate) long_matches: LongMatches,
    spans: Vec<Range<u32>>,
    /// The index of each chunk's first span, followed by the total number of spans.
    first_spans: Vec<usize>,
}

impl Layout {
    pub(crate) fn new(block_len: usize, long_matches: LongMatches) -> Self {
        // Reserve exactly: a vector that grew by doubling would take more than the memory estimate
        // allows for.
        let mut spans = Vec::with_capacity(long_matches.0.len() + block_len.div_ceil(CHUNK));
        for Range { mut start, end } in long_matches.gaps(block_len) {
            while start < end {
                let stop = end.min((start + 1).next_multiple_of(CHUNK));
                spans.push(start as u32..stop as u32);
                start = stop;
            }
        }
        let first_from =
            |chunk| spans.partition_point(|span| (span.start as usize) < chunk * CHUNK);
        Self {
            first_spans: (0..=block_len.div_ceil(CHUNK)).map(first_from).collect(),
            spans,
            long_matches,
        }
    }

    pub(crate) fn chunk_count(&self) -> usize {
        self.first_spans.len() - 1
    }

    pub(crate) fn spans(&self, chunk: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
        let spans = &self.spans[self.first_spans[chunk]..self.first_spans[chunk + 1]];
        spans.iter().map(|span| span.start as usize..span.end as usize)
    }

    /// Each span of `chunks`, as its range in the block and its range in their concatenation.
    pub(crate) fn spans_with_offsets(
        &self,
        chunks: &Chunks,
    ) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        chunks.0.iter().flat_map(|&chunk| self.spans(chunk)).scan(0, |end, span| {
            *end += span.len();
            Some((span.clone(), *end - span.len()..*end))
        })
    }

    pub(crate) fn len_of(&self, chunks: &Chunks) -> usize {
        chunks.0.iter().map(|&chunk| self.chunk_len(chunk)).sum()
    }

    /// The bytes that the long matches leave of one chunk.
    pub(crate) fn chunk_len(&self, chunk: usize) -> usize {
        self.spans(chunk).map(|span| span.len()).sum()
    }

    /// The range of `chunks` in the block, if their spans are contiguous.
    fn contiguous_range(&self, chunks: &Chunks) -> Option<Range<usize>> {
        let mut spans = self.spans_with_offsets(chunks).map(|(span, _)| span);
        let first = spans.next()?;
        spans.try_fold(first, |all, span| (all.end == span.start).then_some(all.start..span.end))
    }

    /// Returns the bytes that `chunks` have left, end to end and filtered. They are copied only
    /// where that changes them. The UTF-16 filter is left out unless it makes them shorter.
    pub(crate) fn bytes_of<'a>(
        &self,
        block: &'a [u8],
        chunks: &Chunks,
        filter: Option<Filter>,
    ) -> Result<Gathered<'a>, Fault> {
        if let Some(Filter::Utf16(order)) = filter {
            let units = self.bytes_of(block, chunks, None)?;
            return Ok(utf16::to_utf8(&units, order)?.map_or(units, Gathered::Copied));
        }
        if let (Some(span), None) = (self.contiguous_range(chunks), filter) {
            return Ok(Gathered::Borrowed(&block[span]));
        }
        let mut bytes = Buffer::zeroed(self.len_of(chunks))?;
        for (span, within) in self.spans_with_offsets(chunks) {
            let (start, copy) = (span.start, &mut bytes[within]);
            copy.copy_from_slice(&block[span]);
            if let Some(filter) = filter {
                filter.apply(copy, start);
            }
        }
        Ok(Gathered::Copied(bytes))
    }
}

/// The bytes of some chunks, as an engine gets them.
pub(crate) enum Gathered<'a> {
    Borrowed(&'a [u8]),
    Copied(Buffer<u8>),
}

impl Deref for Gathered<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Borrowed(bytes) => bytes,
            Self::Copied(bytes) => bytes,
        }
    }
}
