//! The table of model ids. Once released, an id keeps its meaning and its decoder permanently.

use super::{Method, grouped, huffman, legacy, order0, segmented};
use crate::engine::{Decode, Engine, Setup, lz, one_table, stored};
use crate::error::Fault;
use crate::parts::{self, Profile};

/// A payload format and how to decode it.
#[derive(Debug)]
pub(crate) struct Codec {
    pub(crate) id: u8,
    pub(crate) method: Method,
    payload: Payload,
}

#[derive(Debug)]
enum Payload {
    /// One decoder for the whole block. `memory` takes the lengths of the block and the payload.
    Whole {
        decode: Decode,
        memory: fn(usize, usize) -> u64,
    },
    Parts(&'static Profile),
}

pub(crate) const STORED: Codec = Codec::of_engine(0, Method::Stored, &stored::ENGINE);

/// What each method writes today, in the order of the variants of [`Method`].
static WRITTEN: [Codec; 8] = [
    STORED,
    Codec::whole(1, Method::Order0, order0::decode, order0::decode_memory),
    Codec::whole(10, Method::Static, segmented::decode, segmented::decode_memory),
    Codec::whole(3, Method::Huffman, huffman::decode, one_table::decode_memory),
    Codec::whole(4, Method::Grouped, grouped::decode, grouped::decode_memory),
    Codec::of_engine(14, Method::Lz, &lz::ENGINE),
    // These two have the same layout. They differ so that the frame header alone tells the method,
    // and whether decoding may be slow.
    Codec::of_parts(12, Method::Sort, &Profile::WITHOUT_MIX),
    Codec::of_parts(13, Method::Mix, &Profile::ALL),
];

impl Codec {
    pub(super) const fn whole(
        id: u8,
        method: Method,
        decode: Decode,
        memory: fn(usize, usize) -> u64,
    ) -> Self {
        Self { id, method, payload: Payload::Whole { decode, memory } }
    }

    pub(super) const fn of_engine(id: u8, method: Method, engine: &Engine) -> Self {
        Self::whole(id, method, engine.decode, engine.decode_memory)
    }

    pub(super) const fn of_parts(id: u8, method: Method, profile: &'static Profile) -> Self {
        Self { id, method, payload: Payload::Parts(profile) }
    }

    /// The format that `method` writes today.
    pub(crate) fn written_by(method: Method) -> &'static Self {
        &WRITTEN[method as usize]
    }

    pub(crate) fn with_id(id: u8) -> Option<&'static Self> {
        WRITTEN.iter().chain(&legacy::CODECS).find(|codec| codec.id == id)
    }

    /// The largest total weight that this format's models use, which the coder must accept.
    pub(crate) fn max_total(&self) -> u64 {
        if self.method == Method::Stored { 0 } else { 1 << 16 }
    }

    /// The engines and filters that the parts may use, if the payload is made of parts.
    pub(crate) fn profile(&self) -> Option<&'static Profile> {
        match self.payload {
            Payload::Whole { .. } => None,
            Payload::Parts(profile) => Some(profile),
        }
    }

    /// Fills a zeroed block from an untrusted payload.
    pub(crate) fn decode(
        &self,
        payload: &[u8],
        setup: Setup,
        block: &mut [u8],
    ) -> Result<(), Fault> {
        match self.payload {
            Payload::Whole { decode, .. } => decode(payload, setup, block),
            Payload::Parts(profile) => parts::decode(payload, profile, setup, block),
        }
    }

    /// The peak memory of decoding on one thread, not counting the block and the payload.
    pub(crate) fn decode_memory(&self, block_len: usize, payload_len: usize) -> u64 {
        match self.payload {
            Payload::Whole { memory, .. } => memory(block_len, payload_len),
            Payload::Parts(profile) => parts::max_memory(profile, block_len, payload_len),
        }
    }
}
