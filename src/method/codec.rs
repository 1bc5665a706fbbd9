//! The table of model ids. Once released, an id keeps its meaning and its decoder permanently.

use super::{Method, grouped, huffman, order0, segmented};
use crate::engine::EngineId::{
    Bwt, Cm, Fields, LegacyCmInHalves, LegacyCmInStripes, LegacyLzInBundles,
    LegacyLzInFixedSections, LegacyMix, Lz, Mix, Numbers, Primed, Stored,
};
use crate::engine::legacy::counts::Counts;
use crate::engine::{Decode, Engine, Setup, legacy, lz, one_table, stored};
use crate::error::Fault;
use crate::parts::{self, Filter, HeadStyle, Profile};

/// A payload format and how to decode it. Retired formats, which no method writes, are included.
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

static CODECS: [Codec; 15] = [
    STORED,
    ORDER0,
    Codec::whole(2, Method::Static, one_table::decode::<Counts>, one_table::decode_memory),
    HUFFMAN,
    GROUPED,
    Codec::of_engine(5, Method::Lz, &legacy::lz::IN_FIXED_SECTIONS),
    Codec::of_parts(
        6,
        Method::Sort,
        &Profile {
            style: HeadStyle::Narrow,
            engines: &[Stored, LegacyLzInFixedSections, Bwt, LegacyCmInHalves, Primed],
            filters: &[Filter::LEGACY_X86],
        },
    ),
    Codec::of_parts(
        7,
        Method::Mix,
        &Profile {
            style: HeadStyle::Narrow,
            engines: &[Stored, LegacyLzInFixedSections, Bwt, Primed, LegacyMix],
            filters: &[Filter::LEGACY_X86],
        },
    ),
    Codec::of_parts(
        8,
        Method::Sort,
        &Profile {
            style: HeadStyle::Wide,
            engines: &[Stored, LegacyLzInBundles, Bwt, LegacyCmInStripes, Primed, Fields, Numbers],
            filters: &Filter::FOR_CODE,
        },
    ),
    Codec::of_parts(
        9,
        Method::Mix,
        &Profile {
            style: HeadStyle::Wide,
            engines: &[
                Stored,
                LegacyLzInBundles,
                Bwt,
                LegacyCmInStripes,
                Primed,
                LegacyMix,
                Fields,
                Numbers,
            ],
            filters: &Filter::FOR_CODE,
        },
    ),
    STATIC,
    Codec::of_engine(11, Method::Lz, &legacy::lz::IN_BUNDLES),
    SORT,
    MIX,
    LZ,
];

pub(crate) const STORED: Codec = Codec::of_engine(0, Method::Stored, &stored::ENGINE);
const ORDER0: Codec = Codec::whole(1, Method::Order0, order0::decode, order0::decode_memory);
const HUFFMAN: Codec = Codec::whole(
    3,
    Method::Huffman,
    one_table::decode::<huffman::Lengths>,
    one_table::decode_memory,
);
const GROUPED: Codec = Codec::whole(4, Method::Grouped, grouped::decode, grouped::decode_memory);
const STATIC: Codec = Codec::whole(10, Method::Static, segmented::decode, segmented::decode_memory);
const LZ: Codec = Codec::of_engine(14, Method::Lz, &lz::ENGINE);
// Both ids have the same layout. They differ so that the frame header alone tells the method, and
// whether decoding may be slow.
const SORT: Codec = Codec::of_parts(12, Method::Sort, &FAST_ENGINES);
const MIX: Codec = Codec::of_parts(13, Method::Mix, &ALL_ENGINES);

pub(super) const FAST_ENGINES: Profile =
    Profile { engines: &[Stored, Lz, Bwt, Cm, Primed, Fields, Numbers], ..ALL_ENGINES };
pub(super) const ALL_ENGINES: Profile = Profile {
    style: HeadStyle::Wide,
    engines: &[Stored, Lz, Bwt, Cm, Primed, Mix, Fields, Numbers],
    filters: &Filter::ALL,
};

impl Codec {
    const fn whole(
        id: u8,
        method: Method,
        decode: Decode,
        memory: fn(usize, usize) -> u64,
    ) -> Self {
        Self { id, method, payload: Payload::Whole { decode, memory } }
    }

    const fn of_engine(id: u8, method: Method, engine: &Engine) -> Self {
        Self::whole(id, method, engine.decode, engine.decode_memory)
    }

    const fn of_parts(id: u8, method: Method, profile: &'static Profile) -> Self {
        Self { id, method, payload: Payload::Parts(profile) }
    }

    /// The format that `method` writes today.
    pub(crate) fn written_by(method: Method) -> &'static Self {
        match method {
            Method::Stored => &STORED,
            Method::Order0 => &ORDER0,
            Method::Static => &STATIC,
            Method::Huffman => &HUFFMAN,
            Method::Grouped => &GROUPED,
            Method::Lz => &LZ,
            Method::Sort => &SORT,
            Method::Mix => &MIX,
        }
    }

    pub(crate) fn with_id(id: u8) -> Option<&'static Self> {
        CODECS.iter().find(|codec| codec.id == id)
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
