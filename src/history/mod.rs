//! History: the bytes outside a block that its frame may copy from. They are the earlier blocks of
//! its stream, and a [`Reference`].
//!
//! Both share one numbering. The reference takes the first *positions*, and the stream's original
//! follows it. `docs/format/history.md` defines the format.

mod matches;
mod reference;
#[cfg(test)]
mod tests;

pub(crate) use matches::{FarMatch, FarMatches, MatchList};
pub use reference::Reference;
pub(crate) use reference::{MAX_DICTIONARY, ReferenceId};

use crate::buffer::SharedBlock;
use crate::engine::bytes::common_prefix_len;
use crate::error::Result;

/// How much of a reference is read around a position that is looked at for the first time.
const FIRST_READ: u64 = 8 << 10;
/// How much is read when a match runs on past the bytes that were read last.
const NEXT_READ: u64 = 128 << 10;

#[derive(Clone, Default)]
pub(crate) struct History {
    reference: Option<Reference>,
    /// Earlier blocks in order, each with its offset in the stream's original.
    pub(crate) blocks: Vec<(u64, SharedBlock)>,
    /// The bytes of the reference that were read last, and where they start.
    cached: Vec<u8>,
    cached_start: u64,
}

impl History {
    pub(crate) fn new(reference: Option<Reference>) -> Self {
        Self { reference, ..Self::default() }
    }

    /// The memory that reading a reference takes.
    pub(crate) const MEMORY: u64 = NEXT_READ;

    pub(crate) fn reference(&self) -> Option<&Reference> {
        self.reference.as_ref()
    }

    /// The end of the reference, with which primed LZ77 extends its preset dictionary.
    pub(crate) fn dictionary(&self) -> &[u8] {
        self.reference.as_ref().map_or(&[], Reference::dictionary)
    }

    /// The position of the byte at `offset` in the stream's original.
    pub(crate) fn position_of(&self, offset: u64) -> u64 {
        self.reference.as_ref().map_or(0, |reference| reference.id().len) + offset
    }

    /// Contiguous bytes that include the one at `position`, and its index in them. Returns `None`
    /// if that byte is not available.
    fn around(&mut self, position: u64) -> Result<Option<(&[u8], usize)>> {
        let stream_start = self.position_of(0);
        let Some(reference) = self.reference.as_ref().filter(|_| position < stream_start) else {
            let offset = position - stream_start;
            let count = self.blocks.partition_point(|(start, _)| *start <= offset);
            let block = self.blocks[..count].last();
            return Ok(block.and_then(|(start, block)| within(block, *start, offset)));
        };
        let dictionary = reference.dictionary();
        if let Some(found) = within(dictionary, stream_start - dictionary.len() as u64, position) {
            return Ok(Some(found));
        }
        if within(&self.cached, self.cached_start, position).is_none() {
            let (start, len) = match position == self.cached_start + self.cached.len() as u64 {
                true => (position, NEXT_READ),
                false => (position.saturating_sub(FIRST_READ / 2), FIRST_READ),
            };
            self.cached_start = start;
            self.cached.resize(len.min(stream_start - start) as usize, 0);
            reference.read_at(start, &mut self.cached).inspect_err(|_| self.cached.clear())?;
        }
        Ok(within(&self.cached, self.cached_start, position))
    }

    /// Fills `into` with the bytes from `position` on. Returns false if any is not available.
    pub(crate) fn copy(&mut self, mut position: u64, mut into: &mut [u8]) -> Result<bool> {
        while !into.is_empty() {
            let Some((bytes, index)) = self.around(position)? else { return Ok(false) };
            let len = into.len().min(bytes.len() - index);
            into[..len].copy_from_slice(&bytes[index..index + len]);
            (position, into) = (position + len as u64, &mut into[len..]);
        }
        Ok(true)
    }

    /// How many of the first `bytes` equal those from `position` on.
    pub(crate) fn match_len(&mut self, position: u64, bytes: &[u8]) -> Result<usize> {
        let mut len = 0;
        while len < bytes.len()
            && let Some((source, index)) = self.around(position + len as u64)?
        {
            let equal = common_prefix_len(&source[index..], &bytes[len..]);
            len += equal;
            if index + equal < source.len() {
                break;
            }
        }
        Ok(len)
    }

    /// How many of the last `bytes` equal those just before `position`.
    pub(crate) fn match_len_before(&mut self, position: u64, bytes: &[u8]) -> Result<usize> {
        let mut len = 0;
        while len < bytes.len()
            && let Some(last) = position.checked_sub(len as u64 + 1)
            && let Some((source, index)) = self.around(last)?
        {
            let pairs = source[..=index].iter().rev().zip(bytes[..bytes.len() - len].iter().rev());
            let equal = pairs.take_while(|(one, other)| one == other).count();
            len += equal;
            if equal <= index {
                break;
            }
        }
        Ok(len)
    }
}

/// Returns `bytes`, which begin at `start`, with the index of `position` if they include it.
fn within(bytes: &[u8], start: u64, position: u64) -> Option<(&[u8], usize)> {
    let index = position.checked_sub(start).filter(|&index| index < bytes.len() as u64)?;
    Some((bytes, index as usize))
}
