//! The payload of several parts: how to write one from a [`Plan`], and how to read one.
//!
//! Long matches are removed from a block. Its chunks are assigned to parts, and the bytes that each
//! part has left go through a filter, if it has one, and an engine. `docs/format/parts.md` defines it.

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
mod utf16;
mod x86;

use crate::engine::{Effort, EngineId};
pub(crate) use arm64::phase_of as arm64_phase;
pub use contents::PartInfo;
pub(crate) use contents::describe;
pub(crate) use decoding::decode;
pub(crate) use encoding::{encode, encode_memory};
pub(crate) use filter::Filter;
pub(crate) use head::{HeadStyle, Profile};
pub(crate) use layout::{CHUNK, Chunks, Layout};
pub(crate) use long_matches::{LongMatch, LongMatches, MIN_LONG_MATCH};
pub(crate) use memory::{list_memory, max_memory, memory_for, streamed_memory};
pub(crate) use utf16::{ByteOrder, to_utf8};
pub(crate) use x86::is_code as is_x86_code;

/// How to code a block. It may name only engines and filters that the model id has.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) layout: Layout,
    /// Each chunk that has bytes left is in one of these parts.
    pub(crate) parts: Vec<Part>,
}

/// Chunks that are coded together. They are stored instead if the engine does not shrink them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Part {
    pub(crate) chunks: Chunks,
    pub(crate) filter: Option<Filter>,
    pub(crate) engine: EngineId,
    pub(crate) effort: Effort,
    pub(crate) fallback: Option<Fallback>,
}

/// A second engine for a part. Its result is kept if it is the shorter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fallback {
    pub(crate) engine: EngineId,
    /// It runs only if the first engine declines, or leaves more than this many bytes.
    pub(crate) above: usize,
}
