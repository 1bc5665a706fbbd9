//! The context-mixing model of id 6, whose two cursors each code one half of the input.

use super::NO_ENCODER;
use crate::engine::cm::{self, Cm, Variant};
use crate::engine::{Engine, EngineId, message};

pub(in crate::engine) const ENGINE: Engine = Engine {
    id: EngineId::LegacyCm,
    encode: NO_ENCODER,
    decode: |coded, setup, bytes| message::decode(setup, Cm(bytes, IN_HALVES), coded),
    ..cm::ENGINE
};

const IN_HALVES: Variant = Variant {
    // With an odd length, both halves include the middle byte.
    stripes: |len| vec![0..len.div_ceil(2), len / 2..len],
    confirms: false,
    shares_short_table: true,
};
