//! Long matches. They are removed from a block and coded as a separate list, since their bytes
//! would only slow the engines down.

use std::ops::Range;

use super::HeadStyle;
use crate::engine::bytes::copy_match;
use crate::engine::streams::{BundleReader, write_with_lens};
use crate::engine::{Setup, legacy};
use crate::error::{Fault, ensure};
use crate::varint;

/// The format's minimum length of a long match, which bounds their number.
pub(crate) const MIN_LONG_MATCH: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LongMatch {
    pub(crate) at: u32,
    pub(crate) len: u32,
    pub(crate) offset: u32,
}

/// Long matches in order of position. They do not overlap.
#[derive(Debug, Default)]
pub(crate) struct LongMatches(pub(crate) Vec<LongMatch>);

/// The memory per match: its entry, and the span that follows it.
const MEMORY_PER_MATCH: usize = size_of::<LongMatch>() + size_of::<Range<u32>>();

fn longest_stream(block_len: usize) -> usize {
    block_len / MIN_LONG_MATCH * 4
}

/// An upper bound on the number of matches. Each has at least one byte in each of the three
/// streams.
fn max_matches(stream_lens: [usize; 3], block_len: usize) -> usize {
    stream_lens.into_iter().fold(block_len / MIN_LONG_MATCH, usize::min)
}

fn memory(stream_lens: [usize; 3], block_len: usize) -> u64 {
    (stream_lens.iter().sum::<usize>() + max_matches(stream_lens, block_len) * MEMORY_PER_MATCH)
        as u64
}

fn take_stream_lens(payload: &mut &[u8], block_len: usize) -> Result<[usize; 3], Fault> {
    let mut take = || varint::take_len(payload, longest_stream(block_len));
    Ok([take()?, take()?, take()?])
}

/// The most memory that any list for such a block can take.
pub(super) fn list_memory(block_len: usize) -> u64 {
    memory([longest_stream(block_len); 3], block_len)
}

/// The most memory that the list at the front of `payload` can take. It is 0 for a list with
/// invalid stream lengths, which is rejected before anything is allocated.
pub(super) fn list_memory_for(mut payload: &[u8], block_len: usize) -> u64 {
    take_stream_lens(&mut payload, block_len).map_or(0, |lens| memory(lens, block_len))
}

impl LongMatches {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The ranges before, between and after the matches.
    pub(super) fn gaps(&self, block_len: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = [0]
            .into_iter()
            .chain(self.0.iter().map(|long_match| (long_match.at + long_match.len) as usize));
        let ends = self.0.iter().map(|long_match| long_match.at as usize).chain([block_len]);
        starts.zip(ends).map(|(start, end)| start..end)
    }

    /// Copies the matches into `block`, whose gaps must have been decoded already.
    pub(super) fn restore(&self, block: &mut [u8]) {
        for &LongMatch { at, len, offset } in &self.0 {
            copy_match(block, at as usize, offset as usize, len as usize);
        }
    }

    pub(super) fn write(&self, setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
        let mut streams = [const { Vec::new() }; 3];
        let (mut end, mut previous) = (0, 0);
        for &LongMatch { at, len, offset } in &self.0 {
            // An offset of 0 stands for the previous one.
            let code = if offset == previous { 0 } else { offset };
            let fields = [at - end, len - MIN_LONG_MATCH as u32, code];
            for (stream, field) in streams.iter_mut().zip(fields) {
                varint::put(stream, field.into());
            }
            (end, previous) = (at + len, offset);
        }
        write_with_lens(&streams, setup, payload)
    }

    pub(super) fn read(
        payload: &mut &[u8],
        style: HeadStyle,
        setup: Setup,
        block_len: usize,
    ) -> Result<Self, Fault> {
        let stream_lens = take_stream_lens(payload, block_len)?;
        let mut streams = stream_lens.map(|len| vec![0; len]);
        let blank = &mut streams.each_mut().map(Vec::as_mut_slice);
        match style {
            HeadStyle::Narrow => legacy::streams::read(payload, setup, blank, &mut [])?,
            HeadStyle::Wide => BundleReader::new(setup.unmetered()).read(payload, blank)?,
        }

        let [mut gaps, mut lens, mut offsets] = streams.each_ref().map(Vec::as_slice);
        let mut long_matches = Vec::with_capacity(max_matches(stream_lens, block_len));
        let (mut end, mut offset) = (0, 0);
        while !gaps.is_empty() {
            let at = end + varint::take_len(&mut gaps, block_len)?;
            let len = MIN_LONG_MATCH + varint::take_len(&mut lens, block_len)?;
            offset =
                Some(varint::take_len(&mut offsets, at)?).filter(|&new| new > 0).unwrap_or(offset);
            end = at + len;
            ensure(offset > 0 && end <= block_len, "a long match leaves the block")?;
            long_matches.push(LongMatch { at: at as u32, len: len as u32, offset: offset as u32 });
        }
        Ok(Self(long_matches))
    }
}
