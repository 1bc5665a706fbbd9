//! Encodes one block with a method.

use super::level::Preset;
use super::{Codec, Level, Method, grouped, huffman, order0, segmented};
use crate::engine::{Setup, lz, one_table, stored};
use crate::error::Fault;
use crate::parts::{self, Profile};
use crate::plan::{self, MIN_SAMPLED, Tuning};

/// A method, with the settings that a level gives it.
#[derive(Clone, Copy)]
pub(crate) struct BlockEncoder {
    method: Method,
    tuning: Tuning,
}

impl BlockEncoder {
    pub(crate) fn new(preset: &Preset, block_size: usize) -> Self {
        Self { method: preset.method, tuning: preset.tuning.for_blocks_of(block_size) }
    }

    pub(crate) fn method(&self) -> Method {
        self.method
    }

    /// The encoder for the `len` bytes that far matches have left of a block. Only primed LZ77
    /// can use a `dictionary`, so a short input that has one goes through the planner, which picks it.
    pub(crate) fn for_literals(self, len: usize, dictionary: &[u8]) -> Self {
        let needs_planner =
            self.method == Method::Lz && len < MIN_SAMPLED && !dictionary.is_empty();
        if needs_planner { Self { method: Method::Sort, ..self } } else { self }
    }

    /// Level 1's encoder, unless this one is about as fast.
    pub(crate) fn fastest(self) -> Self {
        match self.method.finds_matches() {
            true => Self::new(&Level::FAST.preset(None), 0),
            false => self,
        }
    }

    /// Appends the payload for a block that is not empty. It may be longer than the block.
    pub(crate) fn encode(
        &self,
        block: &[u8],
        setup: Setup,
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let tuning = &self.tuning;
        match self.method {
            Method::Stored => stored::ENGINE.encode(block, setup, tuning.effort, payload),
            Method::Order0 => order0::encode(block, setup, payload),
            Method::Static => segmented::encode(block, setup, payload),
            Method::Huffman => huffman::encode(block, setup, payload),
            Method::Grouped => grouped::encode(block, setup, payload),
            Method::Lz => lz::ENGINE.encode(block, setup, tuning.effort, payload),
            Method::Sort | Method::Mix => {
                parts::encode(block, &plan::plan(block, setup, tuning)?, setup, payload)
            }
        }
    }

    /// The memory for encoding `len` bytes on one thread, not counting the block and the payload.
    pub(crate) fn memory(&self, len: usize) -> u64 {
        match self.method {
            Method::Stored => 0,
            Method::Order0 => order0::encode_memory(len),
            Method::Static => segmented::encode_memory(len),
            Method::Huffman => one_table::encode_memory(len),
            Method::Grouped => grouped::encode_memory(len),
            Method::Lz => (lz::ENGINE.encode_memory)(len, self.tuning.effort),
            Method::Sort => parts_memory(&Profile::WITHOUT_MIX, len, &self.tuning),
            Method::Mix => parts_memory(&Profile::ALL, len, &self.tuning),
        }
    }

    pub(crate) fn codec(&self) -> &'static Codec {
        Codec::written_by(self.method)
    }
}

fn parts_memory(profile: &Profile, block_len: usize, tuning: &Tuning) -> u64 {
    let part_len = block_len.min(tuning.max_part_len);
    parts::encode_memory(profile, block_len, part_len).max(plan::memory(block_len, tuning))
}
