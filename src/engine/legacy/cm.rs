//! The CM of model id 6, whose two cursors each take one half of the input.

use super::NO_ENCODER;
use crate::engine::direct::{self, Direct, Variant};
use crate::engine::{Engine, EngineId, message};

pub(in crate::engine) const ENGINE: Engine = Engine {
    id: EngineId::DirectInHalves,
    encode: NO_ENCODER,
    decode: |coded, setup, bytes| message::decode(setup, Direct(bytes, IN_HALVES), coded),
    ..direct::ENGINE
};

const IN_HALVES: Variant = Variant {
    // With an odd length, both halves have the byte in the middle.
    stripes: |len| vec![0..len.div_ceil(2), len / 2..len],
    confirms: false,
    shares_short_table: true,
};
