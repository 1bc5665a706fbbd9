//! The model ids that only earlier releases wrote.

use super::{Codec, Method};
use crate::engine::EngineId::*;
use crate::engine::{legacy, one_table};
use crate::parts::{Filter, HeadStyle, Profile};

pub(super) static CODECS: [Codec; 7] = [
    Codec::whole(2, Method::Static, legacy::counts::decode, one_table::decode_memory),
    Codec::of_engine(5, Method::Lz, &legacy::lz::IN_FIXED_SECTIONS),
    Codec::of_parts(6, Method::Sort, &SORT_1_0),
    Codec::of_parts(7, Method::Mix, &MIX_1_0),
    Codec::of_parts(8, Method::Sort, &SORT_1_1),
    Codec::of_parts(9, Method::Mix, &MIX_1_1),
    Codec::of_engine(11, Method::Lz, &legacy::lz::IN_BUNDLES),
];

const SORT_1_0: Profile = Profile {
    style: HeadStyle::Narrow,
    engines: &[Stored, LegacyLzInFixedSections, Bwt, LegacyCmInHalves, Primed],
    filters: &[Filter::X86_NARROW],
};
const MIX_1_0: Profile =
    Profile { engines: &[Stored, LegacyLzInFixedSections, Bwt, Primed, LegacyMix], ..SORT_1_0 };

const SORT_1_1: Profile = Profile {
    style: HeadStyle::Wide,
    engines: &[Stored, LegacyLzInBundles, Bwt, LegacyCmInStripes, Primed, Fields, Numbers],
    filters: &[
        Filter::X86_WIDE,
        Filter::Arm64 { phase: 0 },
        Filter::Arm64 { phase: 1 },
        Filter::Arm64 { phase: 2 },
        Filter::Arm64 { phase: 3 },
    ],
};
const MIX_1_1: Profile = Profile {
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
    ..SORT_1_1
};
