//! Bitwise context mixing, which `pzip -lvv` calls "mixed": many models predict each bit, and an
//! adaptive logistic mixer combines their predictions.
//!
//! Text and binary data each have their own [contexts].

mod contexts;
mod history;
mod logistic;
mod matches;
mod predictor;
mod slots;

use super::{Engine, EngineId};
use crate::engine::message::{self, Message, SymbolBuffer};
use crate::error::Fault;
use crate::padic::Coder;
use crate::progress::Meter;
use crate::simd::Simd;
use contexts::{Contexts, DataKind};
pub(super) use matches::Moves;
use predictor::Predictor;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Mix,
    name: "mixed",
    encode_time: 1000,
    decode_time: 1000,
    encode: |bytes, setup, _, payload| {
        message::encode(setup, Bits(bytes, Moves::AfterAMiss), payload)
    },
    decode: |payload, setup, bytes| message::decode(setup, Bits(bytes, Moves::AfterAMiss), payload),
    encode_memory: |len, _| predictor::memory(len),
    decode_memory: |len, coded_len| predictor::memory(len) + message::decode_memory(coded_len),
};

/// For binary data, a record length is coded at the start of each segment of this many bytes.
const SEGMENT: usize = 1 << 16;

pub(super) struct Bits<T>(pub(super) T, pub(super) Moves);

impl<T: SymbolBuffer<u8>> Message for Bits<T> {
    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, meter: Meter) -> Result<(), Fault> {
        let Self(mut bytes, moves) = self;
        let is_text = !C::DECODES && DataKind::of(&bytes) == DataKind::Text;
        let kind = if coder.code_bits(0, 1, is_text.into()) == 1 {
            DataKind::Text
        } else {
            DataKind::Binary
        };
        let (mut contexts, mut predictor) =
            (Contexts::new(kind), Predictor::new(bytes.len(), moves)?);
        for at in meter.strides(bytes.len()).flatten() {
            if kind == DataKind::Binary && at % SEGMENT == 0 {
                let found = if C::DECODES {
                    0
                } else {
                    contexts::record_len(&bytes[at..bytes.len().min(at + SEGMENT)]) - 1
                };
                contexts.record_len = 1 + coder.code_bits(0, contexts::RECORD_BITS, found);
            }
            let byte = predictor.code_byte(coder, &mut contexts, &bytes[..at], bytes[at]);
            bytes.put(at, byte);
        }
        Ok(())
    }
}
