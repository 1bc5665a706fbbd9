//! Holds a few blocks back, and joins those that repeat each other into one frame.

use std::collections::VecDeque;

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::plan::kinship::{self, Kinship};

pub(super) struct Window {
    blocks: VecDeque<Buffer<u8>>,
    /// In blocks. With 1, none is held back.
    capacity: usize,
    /// Made when there is a second block. It knows the first few.
    kinship: Option<Kinship>,
}

/// The blocks of one frame.
pub(super) struct Kin(Vec<Buffer<u8>>);

impl Window {
    pub(super) fn new(capacity: usize) -> Self {
        Self { blocks: VecDeque::new(), capacity, kinship: None }
    }

    /// What it takes beside its blocks.
    pub(super) fn memory(capacity: usize) -> u64 {
        if capacity > 1 { footprint(kinship::MEMORY) } else { 0 }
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
        if self.blocks.len() > 1 && self.kinship.is_none() {
            self.kinship = Some(Kinship::new()?);
        }
        if let Some(kinship) = &mut self.kinship {
            self.blocks.range(kinship.len()..).for_each(|block| kinship.push(block));
        }
        Ok(())
    }

    pub(super) fn pop(&mut self) -> Kin {
        let count = self.kinship.as_mut().map_or(self.blocks.len(), Kinship::pop);
        Kin(self.blocks.drain(..count).collect())
    }
}

impl Kin {
    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|block| block.len()).sum()
    }

    /// Each block is given back as soon as it is copied.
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
