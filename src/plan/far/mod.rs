//! Finds a block's far matches: first those with a [reference](mod@reference), and then, in the gaps, those with
//! [earlier blocks](earlier).
//!
//! This runs on the thread that reads the input, so it looks only at [anchors](super::anchors).

mod earlier;
mod reference;
mod search;
mod table;

use crate::buffer::SharedBlock;
use crate::error::Result;
use crate::history::{FarMatches, History, Reference};
use earlier::EarlierBlocks;
pub(crate) use earlier::memory as earlier_blocks_memory;
use reference::ReferenceIndex;
pub(crate) use reference::{memory as reference_memory, table_len as reference_table_len};

/// Finds the far matches of one stream's blocks, which must come in order.
pub(crate) struct Finder {
    history: History,
    reference: Option<ReferenceIndex>,
    earlier: EarlierBlocks,
}

impl Finder {
    /// `reference` comes with the length of its hash table. No block will need one that starts more
    /// than `max_reach` bytes before it, directly or through others.
    pub(crate) fn new(reference: Option<(&Reference, usize)>, max_reach: usize) -> Self {
        Self {
            history: History::new(reference.map(|(reference, _)| reference.clone())),
            reference: reference.map(|(reference, len)| ReferenceIndex::new(reference, len)),
            earlier: EarlierBlocks::new(max_reach),
        }
    }

    /// All that the latest block's matches may copy from.
    pub(crate) fn history(&self) -> &History {
        &self.history
    }

    /// Returns the matches of the block at `offset`, and how far back in the stream they reach.
    /// Later blocks can copy from this one only if it `is_kept`.
    pub(crate) fn find(
        &mut self,
        block: &SharedBlock,
        offset: u64,
        is_kept: bool,
    ) -> Result<(FarMatches, usize)> {
        let mut matches = Vec::new();
        if let Some(reference) = &mut self.reference {
            matches = reference.find(block, offset, &mut self.history)?;
        }
        let reach = self.earlier.find(block, offset, is_kept, &mut self.history, &mut matches)?;
        Ok((FarMatches(matches), reach))
    }

    /// Drops the blocks that are out of reach from the offset `next`. With `None`, the next block
    /// starts a new group. This must follow each call of [`find`](Self::find).
    pub(crate) fn forget_blocks(&mut self, next: Option<u64>) {
        self.earlier.forget(next, &mut self.history);
    }
}
