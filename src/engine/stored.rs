//! The engine that stores bytes uncompressed.

use super::{Engine, EngineId};
use crate::error::ensure;

pub(crate) const ENGINE: Engine = Engine {
    id: EngineId::Stored,
    name: "stored",
    encode_time: 0,
    decode_time: 0,
    encode: |bytes, _, _, coded| {
        coded.extend_from_slice(bytes);
        Ok(())
    },
    decode: |coded, _, bytes| {
        ensure(coded.len() == bytes.len(), "stored bytes have the wrong length")?;
        bytes.copy_from_slice(coded);
        Ok(())
    },
    encode_memory: |_, _| 0,
    decode_memory: |_, _| 0,
};
