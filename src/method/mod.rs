//! The methods: one block in, one payload out.

mod bytes;
mod fixed;
mod grouped;
mod level;
mod lz;
mod mix;
mod order0;
mod parts;
mod sort;
mod streams;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

pub(crate) use level::Effort;
pub use level::Level;

use crate::error::{Error, Fault, Result};
use crate::padic::message::Setup;

/// How a block is modelled. Every method but `Stored` drives the same p-adic coder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The bytes as they are. Any method falls back on it for a block that would grow.
    Stored,
    /// Adaptive byte counts in a Fenwick tree.
    Order0,
    /// Byte counts that are stored with the block.
    Static,
    /// A P-ary Huffman code, expressed as weights.
    Huffman,
    /// 16-bit symbols, ranked by frequency and coded in groups.
    Grouped,
    /// LZ77 with repeat offsets.
    Lz,
    /// Block sorting: the Burrows-Wheeler transform.
    Sort,
    /// Context mixing.
    Mix,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Order0,
        Self::Lz,
        Self::Sort,
        Self::Mix,
        Self::Static,
        Self::Huffman,
        Self::Grouped,
        Self::Stored,
    ];

    /// The name that `pzip -m` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Order0 => "order0",
            Self::Static => "static",
            Self::Huffman => "huffman",
            Self::Grouped => "grouped",
            Self::Lz => "lz",
            Self::Sort => "sort",
            Self::Mix => "mix",
        }
    }

    /// The codec that writes this method.
    pub(crate) fn codec(self) -> &'static Codec {
        match self {
            Self::Stored => &STORED,
            Self::Order0 => &order0::CODEC,
            Self::Static => &fixed::STATIC,
            Self::Huffman => &fixed::HUFFMAN,
            Self::Grouped => &grouped::CODEC,
            Self::Lz => &lz::CODEC,
            Self::Sort => &sort::CODEC,
            Self::Mix => &mix::CODEC,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::invalid(format!("unknown model {name:?}: choose from {}", names.join(", ")))
        })
    }
}

/// Appends the payload for a block that is not empty. One that comes out no shorter than the block
/// is thrown away, so an encoder may give up by appending the block.
type Encode = fn(&[u8], Setup, Effort, &mut Vec<u8>) -> Result<(), Fault>;

/// Fills a zeroed block from an untrusted payload.
type Decode = fn(&[u8], Setup, &mut [u8]) -> Result<(), Fault>;

/// The most working memory that decoding takes, by the lengths of the block and of the payload.
type DecodeMemory = fn(usize, usize) -> u64;

/// One payload format. Once released, an id keeps its meaning and its decoder for good.
#[derive(Debug)]
pub(crate) struct Codec {
    pub(crate) id: u8,
    pub(crate) method: Method,
    /// The total weight that the coder must be able to take.
    pub(crate) max_total: u64,
    pub(crate) encode: Encode,
    pub(crate) decode: Decode,
    /// Working memory for a block of this length, without the block and the payload.
    pub(crate) encode_memory: fn(usize, Effort) -> u64,
    pub(crate) decode_memory: DecodeMemory,
    /// Those that its parts may use, if its payload is made of parts.
    engines: &'static [&'static parts::Engine],
}

impl Codec {
    pub(crate) fn with_id(id: u8) -> Option<&'static Self> {
        Method::ALL.iter().map(|method| method.codec()).find(|codec| codec.id == id)
    }

    /// The working memory that this very payload takes, if that may be less than the most and can
    /// be found out within `room`.
    pub(crate) fn memory_for(
        &self,
        payload: &[u8],
        setup: Setup,
        len: usize,
        room: u64,
    ) -> Option<u64> {
        if self.engines.is_empty() {
            return None;
        }
        parts::memory_for(payload, setup, self.engines, len, room)
    }
}

pub(crate) const STORED: Codec = Codec {
    id: 0,
    method: Method::Stored,
    max_total: 0,
    encode: |block, _, _, payload| {
        payload.extend_from_slice(block);
        Ok(())
    },
    decode: |payload, _, block| {
        crate::error::ensure(payload.len() == block.len(), "a stored block has the wrong length")?;
        block.copy_from_slice(payload);
        Ok(())
    },
    encode_memory: |_, _| 0,
    decode_memory: |_, _| 0,
    engines: &[],
};
