//! The payload of several parts: how to write one from a [`Plan`], and how to read one.
//!
//! Long repeats are taken out of a block. Its chunks are dealt into parts, and each part's remaining
//! bytes go through a filter, if it has one, and an engine. `docs/format/parts.md` defines it.

mod arm64;
mod contents;
mod decoding;
mod encoding;
mod filter;
mod head;
mod layout;
mod long_matches;
mod memory;
#[cfg(test)]
mod tests;
mod x86;

use std::ops::Range;

use crate::engine::{Effort, EngineId};
pub(crate) use arm64::phase_of as arm64_phase;
pub use contents::PartInfo;
pub(crate) use contents::describe;
pub(crate) use decoding::decode;
pub(crate) use encoding::{encode, encode_memory};
pub(crate) use filter::Filter;
pub(crate) use head::{HeadStyle, Profile};
pub(crate) use layout::{CHUNK, Chunks, Layout};
pub(crate) use long_matches::{LongMatch, LongMatches, SHORTEST_LONG_MATCH};
pub(crate) use memory::{list_memory, max_memory, memory_for, streamed_memory};
pub(crate) use x86::is_code as is_x86_code;

/// What to do with a block. Whichever engines it names, its payload decodes.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) layout: Layout,
    /// Each chunk that has bytes left is in one of them.
    pub(crate) parts: Vec<Part>,
    /// Engines for the bytes of all parts as one. The best takes their place if it does better.
    pub(crate) mergers: Vec<Attempt>,
    /// The same for the whole block as it is, with its repeats in it.
    pub(crate) rivals: Vec<Attempt>,
    pub(crate) doubt: Doubt,
}

/// When a plan without records is to be tried too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    Never,
    Always,
    /// If the fields engine's parts come to well over this many bytes.
    Above(usize),
}

impl Doubt {
    /// That plan codes the whole block again, so it must promise to save one byte in this many.
    const WORTH_IT: usize = 50;

    fn comes_true(self, spent_on_fields: usize, payload_len: usize) -> bool {
        match self {
            Self::Never => false,
            Self::Always => true,
            Self::Above(len) => spent_on_fields > len + payload_len / Self::WORTH_IT,
        }
    }
}

/// Chunks that are coded together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Part {
    pub(crate) chunks: Chunks,
    pub(crate) filter: Option<Filter>,
    /// Made in this order. The shortest is kept, or else the bytes are stored.
    pub(crate) attempts: Vec<Attempt>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub(crate) engine: EngineId,
    pub(crate) effort: Effort,
    /// If given, the attempt is made only when the shortest length so far is in this range.
    pub(crate) only_if_best: Option<Range<usize>>,
}

impl Attempt {
    pub(crate) fn of(engine: EngineId) -> Self {
        Self { engine, effort: Effort::FULL, only_if_best: None }
    }

    pub(crate) fn only_if_best(self, lengths: Range<usize>) -> Self {
        Self { only_if_best: Some(lengths), ..self }
    }
}
