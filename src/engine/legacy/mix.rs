//! The bitwise context mixing of models 7 and 9, whose match models move more readily.

use super::NO_ENCODER;
use crate::engine::mix::{self, Bits, Moves};
use crate::engine::{Engine, EngineId, message};

pub(in crate::engine) const ENGINE: Engine = Engine {
    id: EngineId::LegacyMix,
    encode: NO_ENCODER,
    decode: |coded, setup, bytes| message::decode(setup, Bits(bytes, Moves::WhileShort), coded),
    ..mix::ENGINE
};
