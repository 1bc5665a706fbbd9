//! Adaptive order-0 coding: a byte's probability follows how often it has occurred recently.

use crate::engine::Setup;
use crate::engine::message::{self, Message, SymbolBuffer};
use crate::error::Fault;
use crate::model::wide_tree::WideTree;
use crate::padic::{Coder, LANES};
use crate::progress::Meter;
use crate::simd::Simd;

pub(super) fn encode(block: &[u8], setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
    message::encode(setup, Bytes(block), payload)
}

pub(super) fn encode_memory(len: usize) -> u64 {
    2 * len as u64
}

pub(super) fn decode(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    message::decode(setup, Bytes(block), payload)
}

pub(super) fn decode_memory(_: usize, payload_len: usize) -> u64 {
    message::decode_memory(payload_len)
}

const INCREMENT: u16 = 32;
/// The bytes coded between model updates, one per lane, so the lanes do not depend on one another.
const ROUND: usize = LANES;

struct Bytes<T>(T);

impl<T: SymbolBuffer<u8>> Message for Bytes<T> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        let Self(mut bytes) = self;
        let mut tree = WideTree::<S, INCREMENT>::new(simd);
        let whole_rounds = bytes.len() - bytes.len() % ROUND;
        for stride in meter.strides(whole_rounds) {
            for start in stride.step_by(ROUND) {
                let mut round = [0; ROUND];
                round.copy_from_slice(&bytes[start..start + ROUND]);
                let counts = tree.snapshot();
                let round = coder
                    .code_each(0, [&counts; LANES], round.map(usize::from))
                    .map(|symbol| symbol as u8);
                bytes.put_all(start, &round);
                if tree.total() > u16::MAX - INCREMENT * ROUND as u16 {
                    tree.halve();
                }
                for byte in round {
                    tree.add(byte);
                }
            }
        }
        for index in whole_rounds..bytes.len() {
            let byte = coder.code(0, &tree.snapshot(), bytes[index].into());
            bytes.put(index, byte as u8);
        }
        Ok(())
    }
}
