//! The grouped method: little-endian 16-bit symbols, with the model for [grouped
//! alphabets](Grouped).

use crate::engine::Setup;
use crate::engine::message::{self, Message, SymbolBuffer};
use crate::error::Fault;
use crate::model::{Grouped, Grouping};
use crate::padic::Coder;
use crate::progress::{Meter, STRIDE};
use crate::simd::Simd;

pub(super) fn encode(block: &[u8], setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
    message::encode(setup, Pairs(block), payload)
}

pub(super) fn encode_memory(len: usize) -> u64 {
    model_memory(len) + 2 * len as u64
}

pub(super) fn decode(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    message::decode(setup, Pairs(block), payload)
}

pub(super) fn decode_memory(len: usize, payload_len: usize) -> u64 {
    model_memory(len) + message::decode_memory(payload_len)
}

const LETTERS: usize = 1 << 16;
const WINDOW: usize = 1 << 17;

/// The optimal grouping for δ = 0.16, written out so that the format needs no floating point.
const SIZES: [usize; 39] = [
    1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 5, 7, 9, 12, 16, 22, 29, 39, 52, 70, 93, 124, 166, 222, 297, 397,
    531, 710, 949, 1268, 1695, 2266, 3030, 4050, 5414, 7238, 9676, 12935, 17292,
];

/// The memory for the ranking and the sliding window.
fn model_memory(len: usize) -> u64 {
    (12 * LETTERS + 16 * WINDOW.min(len)) as u64
}

struct Pairs<T>(T);

impl<T: SymbolBuffer<u8>> Message for Pairs<T> {
    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, _: S, meter: Meter) -> Result<(), Fault> {
        let Self(mut bytes) = self;
        let grouping = Grouping::from_sizes(LETTERS, &SIZES);
        let grouping = grouping.map_err(|_| Fault::Malformed("the groups are not valid"))?;
        let mut model = Grouped::new(&grouping, WINDOW);
        for at in (1..bytes.len()).step_by(2) {
            if at % STRIDE == 1 {
                meter.reach(at, bytes.len());
            }
            let letter = u16::from_le_bytes([bytes[at - 1], bytes[at]]);
            let known = if C::DECODES { None } else { model.locate(letter.into()) };
            let (group, index) = known.unwrap_or_default();
            let group = coder.code(0, model.groups(), group);
            let index = coder.code(0, &model.members(group), index);
            bytes.put_all(at - 1, &(model.learn(group, index) as u16).to_le_bytes());
        }
        if bytes.len() % 2 == 1 {
            let last = bytes.len() - 1;
            let byte = coder.code_bits(0, 8, bytes[last].into());
            bytes.put(last, byte as u8);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sizes_are_the_optimal_grouping() {
        assert_eq!(Grouping::optimal(LETTERS, 0.16).unwrap().sizes(), SIZES);
    }
}
