//! The context-mixing (CM) engine, which `pzip -lvv` calls "direct". It codes the bytes in their
//! original order, and needs to know nothing of their syntax.
//!
//! A byte is coded as its path through a [16-ary tree](tree), and each step is predicted by mixing
//! six [contexts](mixing), among them two [match models](mod@matches). That is slow, so where the long
//! match is reliable, one binary decision takes a [shortcut](shortcuts) past a byte or a whole
//! stretch. `docs/format/cm.md` specifies the format.
//!
//! The input is coded from one position. Two interleaved cursors decode 5% faster, but encode 5%
//! slower, and make the output 2% larger. A separate, smaller model for random ids makes logs 1 to 2%
//! larger.

mod header;
mod matches;
mod mixing;
mod model;
mod shortcuts;
#[cfg(test)]
mod tests;
mod tree;

use super::{Engine, EngineId};
use crate::buffer::{Buffer, footprint};
use crate::engine::message::{self, Message, SymbolBuffer};
use crate::error::Fault;
use crate::padic::Coder;
use crate::progress::Meter;
use crate::simd::Simd;
use header::Header;
use matches::{History, LongTable};
use mixing::Mixer;
use model::{Model, Tables};
use shortcuts::Shortcuts;
use tree::Tree;

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Cm,
    name: "direct",
    encode_time: 46,
    decode_time: 48,
    encode: |bytes, setup, _, coded| message::encode(setup, Cm(bytes), coded),
    decode: |coded, setup, bytes| message::decode(setup, Cm(bytes), coded),
    encode_memory: |len, _| model_memory(len),
    decode_memory: |len, coded_len| model_memory(len) + message::decode_memory(coded_len),
};

/// The memory for the tables, and for the surprise of each byte.
fn model_memory(len: usize) -> u64 {
    let small = size_of::<Shortcuts>() + size_of::<Tree>() + size_of::<matches::ShortTable>();
    Mixer::memory() + LongTable::memory(header::max_long_bits(len)) + small as u64 + footprint(len)
}

struct Cm<T>(T);

impl<T: SymbolBuffer<u8>> Message for Cm<T> {
    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        let (len, Self(bytes)) = (self.0.len(), self);
        let header = Header::code(coder, &bytes);
        let tree = Tree::new(&header.depths)?;
        let (mut rows, mut positions) = (Mixer::rows()?, Buffer::zeroed(1 << header.long_bits)?);
        let mut surprises = Buffer::zeroed(len)?;
        let tables = Tables {
            long: LongTable::new(&mut positions, len),
            short: &mut bytemuck::zeroed_box(),
            shortcuts: &mut Shortcuts::new(),
            mixer: Mixer::new(&mut rows, &tree, &header, len),
        };
        let mut model = Model::new(History::new(bytes, &mut surprises[..len]), tables);
        for stride in meter.strides(len) {
            while model.history.len() < stride.end {
                model.code_next(coder, simd);
            }
        }
        Ok(())
    }
}
