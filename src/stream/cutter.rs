//! Cuts input into blocks. The cuts depend on the bytes alone, not on how they arrive.

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;

/// An input that stays below this size is gathered on the heap, in only the room that it needs.
const SMALL: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cutting {
    /// Full blocks, then the rest.
    Fixed,
    /// The same, but the last two blocks share their bytes evenly, and so finish together.
    EvenTail {
        /// Whether a lone block that is over two thirds full becomes two.
        halves_lone: bool,
    },
    /// Each block ends at a place that its content picks.
    ByContent,
}

impl Cutting {
    /// The longest input that stays in one block.
    fn lone_len(self, block_size: usize) -> usize {
        if self == (Self::EvenTail { halves_lone: true }) { block_size / 3 * 2 } else { block_size }
    }

    /// For any input of up to `input_len` bytes: its longest block, and what the cutter keeps back
    /// while the calling thread codes that.
    pub(super) fn worst_case(self, block_size: usize, input_len: u64) -> (usize, u64) {
        let (len, lone) =
            (input_len.min(2 * block_size as u64) as usize, self.lone_len(block_size));
        match self {
            _ if len <= lone => (len, 0),
            Self::Fixed => (block_size, 0),
            _ => (len.div_ceil(2).max(lone), footprint(len.min(block_size))),
        }
    }

    /// What it holds at most while other threads code blocks, and it goes on filling one.
    pub(super) fn memory(self, block_len: usize) -> u64 {
        footprint(block_len) * if matches!(self, Self::EvenTail { .. }) { 2 } else { 1 }
    }
}

pub(super) struct Cutter {
    cutting: Cutting,
    block_size: usize,
    /// A full block that may turn out to be the last but one.
    held: Option<Buffer<u8>>,
    current: Buffer<u8>,
    filled: usize,
    has_been_full: bool,
}

impl Cutter {
    pub(super) fn new(cutting: Cutting, block_size: usize) -> Self {
        Self {
            cutting,
            block_size,
            held: None,
            current: Buffer::default(),
            filled: 0,
            has_been_full: false,
        }
    }

    pub(super) fn room(&self) -> usize {
        self.block_size - self.filled
    }

    /// Appends `bytes`, which must fit in the [room](Self::room).
    pub(super) fn extend(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let end = self.filled + bytes.len();
        if end > self.current.len() {
            let small = end <= SMALL && !self.has_been_full;
            let capacity = if small { end.max(2 * self.filled) } else { usize::MAX };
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

    /// Makes room when there is none and more input has come. Returns a block if one is settled.
    pub(super) fn cut(&mut self) -> Result<Option<Buffer<u8>>, Fault> {
        self.has_been_full = true;
        let mut block = self.take_current();
        match self.cutting {
            Cutting::Fixed => {}
            Cutting::EvenTail { .. } => return Ok(self.held.replace(block)),
            Cutting::ByContent => {
                let end = content_boundary(&block);
                self.extend(&block[end..])?;
                block.truncate(end);
            }
        }
        Ok(Some(block))
    }

    /// All that is left: perhaps a block, and then one that is empty only if nothing was left.
    pub(super) fn drain(&mut self) -> Result<(Option<Buffer<u8>>, Buffer<u8>), Fault> {
        self.has_been_full = false;
        if self.held.is_none() && self.filled > self.cutting.lone_len(self.block_size) {
            self.held = Some(self.take_current());
            self.current = Buffer::zeroed(self.block_size / 2)?;
        }
        let (mut held, mut last) = (self.held.take(), std::mem::take(&mut self.current));
        let mut len = std::mem::take(&mut self.filled);
        if let Some(held) = &mut held {
            // With a block held, `last` has the capacity for its half.
            let half = (held.len() + len).div_ceil(2);
            let moved = &held[half..];
            last.copy_within(..len, moved.len());
            last[..moved.len()].copy_from_slice(moved);
            len += moved.len();
            held.truncate(half);
        }
        last.truncate(len);
        Ok((held, last))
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
