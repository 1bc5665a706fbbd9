//! The methods, each of which turns one block into one payload.

mod block_encoder;
mod codec;
mod grouped;
mod huffman;
mod legacy;
mod level;
mod order0;
mod segmented;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

pub(crate) use block_encoder::BlockEncoder;
pub(crate) use codec::{Codec, STORED};
pub use level::Level;

use crate::error::{Error, Result};

/// How a block is modelled. Every method but `Stored` drives the same p-adic coder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// No compression. Every method falls back on this for a block that would grow.
    Stored,
    /// Adaptive byte counts in a Fenwick tree.
    Order0,
    /// Static order-0 coding: byte frequencies are stored with the block, with a new table wherever
    /// the statistics change.
    Static,
    /// A P-ary Huffman code, expressed as weights.
    Huffman,
    /// 16-bit symbols, ranked by frequency and coded in groups.
    Grouped,
    /// LZ77 with repeat offsets.
    Lz,
    /// Parts that each get the engine that suits them: LZ77, the Burrows-Wheeler transform (BWT),
    /// context mixing, or one for records or arrays.
    Sort,
    /// Parts that are coded by context mixing.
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

    pub(crate) fn finds_matches(self) -> bool {
        matches!(self, Self::Lz | Self::Sort | Self::Mix)
    }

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
