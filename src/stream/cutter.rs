//! Cuts input into blocks. The cuts depend on the bytes alone, not on how they arrive.

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;

/// An input that stays below this size is gathered on the heap, in only the room that it needs.
const SMALL: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cutting {
    /// Full blocks, then the rest. More input never moves a cut, so it never parts what was together.
    Fixed,
    /// Each block ends at a place that its content picks.
    ByContent,
}

impl Cutting {
    /// What the cutter keeps back of `input_len` bytes, while the calling thread codes a block.
    pub(super) fn kept(self, block_size: usize, input_len: u64) -> u64 {
        let carries_over = self == Self::ByContent && input_len > block_size as u64;
        if carries_over { footprint(block_size) } else { 0 }
    }
}

pub(super) struct Cutter {
    cutting: Cutting,
    block_size: usize,
    current: Buffer<u8>,
    filled: usize,
    has_been_full: bool,
}

impl Cutter {
    pub(super) fn new(cutting: Cutting, block_size: usize) -> Self {
        Self { cutting, block_size, current: Buffer::default(), filled: 0, has_been_full: false }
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

    /// Makes room when there is none and more input has come.
    pub(super) fn cut(&mut self) -> Result<Buffer<u8>, Fault> {
        self.has_been_full = true;
        let mut block = self.take_current();
        if self.cutting == Cutting::ByContent {
            let end = content_boundary(&block);
            self.extend(&block[end..])?;
            block.truncate(end);
        }
        Ok(block)
    }

    /// All that is left, which may be nothing.
    pub(super) fn drain(&mut self) -> Buffer<u8> {
        self.has_been_full = false;
        self.take_current()
    }
}

/// The place in the last three quarters of `block` where a hash of the 32 bytes before it is
/// highest. Unlike a threshold, a maximum always exists, however dull the data. Two cutters that
/// start apart agree from the first time that their ranges have the same maximum.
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
