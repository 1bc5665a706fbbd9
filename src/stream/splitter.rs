//! Splits input into blocks. The boundaries depend on the bytes alone, not on how they arrive.

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;

/// An input of up to this size is kept in a heap buffer that grows as needed, rather than in one of
/// a full block.
const SMALL: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Splitting {
    /// Full blocks, then the remainder. Appending input never moves a boundary, so bytes that
    /// shared a block still do.
    Fixed,
    /// Content-defined chunking: a rolling hash chooses where each block ends.
    ContentDefined,
}

impl Splitting {
    /// The memory for the bytes carried over to the next block while the calling thread codes one,
    /// for an input of `input_len` bytes.
    pub(super) fn carry_over_memory(self, block_size: usize, input_len: u64) -> u64 {
        let carries_over = self == Self::ContentDefined && input_len > block_size as u64;
        if carries_over { footprint(block_size) } else { 0 }
    }
}

pub(super) struct Splitter {
    splitting: Splitting,
    block_size: usize,
    current: Buffer<u8>,
    filled: usize,
    has_been_full: bool,
}

impl Splitter {
    pub(super) fn new(splitting: Splitting, block_size: usize) -> Self {
        Self { splitting, block_size, current: Buffer::default(), filled: 0, has_been_full: false }
    }

    pub(super) fn room(&self) -> usize {
        self.block_size - self.filled
    }

    /// Appends `bytes`, which must fit in the [room](Self::room).
    pub(super) fn extend(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let end = self.filled + bytes.len();
        if end > self.current.len() {
            let small = end <= SMALL && !self.has_been_full;
            let capacity = if small { end.max(2 * self.filled) } else { self.block_size };
            let mut grown = Buffer::zeroed(capacity.min(self.block_size))?;
            grown[..self.filled].copy_from_slice(&self.current[..self.filled]);
            self.current = grown;
        }
        self.current[self.filled..end].copy_from_slice(bytes);
        self.filled = end;
        Ok(())
    }

    fn take_current(&mut self) -> Buffer<u8> {
        let mut block = std::mem::take(&mut self.current);
        block.truncate(std::mem::take(&mut self.filled));
        block
    }

    /// Removes and returns the next block. It is called when the buffer is full and more input has
    /// arrived.
    pub(super) fn cut(&mut self) -> Result<Buffer<u8>, Fault> {
        self.has_been_full = true;
        let mut block = self.take_current();
        if self.splitting == Splitting::ContentDefined {
            let end = content_boundary(&block);
            self.extend(&block[end..])?;
            block.truncate(end);
        }
        Ok(block)
    }

    /// Removes and returns all buffered bytes, which may be none.
    pub(super) fn drain(&mut self) -> Buffer<u8> {
        self.has_been_full = false;
        self.take_current()
    }
}

/// The position in the last three quarters of `block` where a rolling hash of the preceding 32
/// bytes is highest. A threshold might never be met on uniform data, but a maximum always exists.
/// Two splitters that start at different offsets synchronise as soon as their search ranges have
/// the same maximum.
fn content_boundary(block: &[u8]) -> usize {
    let first = block.len() / 4;
    let (mut window, mut best, mut boundary) = (0u64, 0, block.len());
    for (index, &byte) in block.iter().enumerate().skip(first - 32) {
        window =
            (window << 2).wrapping_add((u64::from(byte) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let hash = (window ^ window >> 29).wrapping_mul(0xd6e8_feb8_6659_fd93);
        if hash >= best && index >= first {
            (best, boundary) = (hash, index + 1);
        }
    }
    boundary
}
