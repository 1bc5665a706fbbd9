//! Buffers a few blocks, and joins those that have long matches between them into one frame.

use std::collections::VecDeque;

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::plan::similarity::{self, Similarity};

pub(super) struct Window {
    blocks: VecDeque<Buffer<u8>>,
    /// The capacity in blocks. With 1, no block is held back.
    capacity: usize,
    /// Measures how much the blocks share. It is created when a second block arrives, and has
    /// indexed the first `similarity.len()` blocks.
    similarity: Option<Similarity>,
}

/// The blocks of one frame.
pub(super) struct BlockGroup(Vec<Buffer<u8>>);

impl Window {
    pub(super) fn new(capacity: usize) -> Self {
        Self { blocks: VecDeque::new(), capacity, similarity: None }
    }

    /// The window's memory, not counting its blocks.
    pub(super) fn memory(capacity: usize) -> u64 {
        if capacity > 1 { footprint(similarity::MEMORY) } else { 0 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub(super) fn is_half_full(&self) -> bool {
        2 * self.blocks.len() >= self.capacity
    }

    pub(super) fn is_full(&self) -> bool {
        self.blocks.len() >= self.capacity
    }

    pub(super) fn push(&mut self, block: Buffer<u8>) -> Result<(), Fault> {
        self.blocks.push_back(block);
        if self.blocks.len() > 1 && self.similarity.is_none() {
            self.similarity = Some(Similarity::new()?);
        }
        if let Some(similarity) = &mut self.similarity {
            self.blocks.range(similarity.len()..).for_each(|block| similarity.push(block));
        }
        Ok(())
    }

    pub(super) fn pop(&mut self) -> BlockGroup {
        let count = self.similarity.as_mut().map_or(self.blocks.len(), Similarity::pop);
        BlockGroup(self.blocks.drain(..count).collect())
    }
}

impl BlockGroup {
    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|block| block.len()).sum()
    }

    /// Concatenates the blocks, and frees each as soon as it has been copied.
    pub(super) fn joined(mut self) -> Result<Buffer<u8>, Fault> {
        if self.count() == 1 {
            return Ok(self.0.remove(0));
        }
        let (mut all, mut at) = (Buffer::zeroed(self.len())?, 0);
        for block in self.0 {
            all[at..at + block.len()].copy_from_slice(&block);
            at += block.len();
        }
        Ok(all)
    }
}
