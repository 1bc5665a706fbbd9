//! LZ77 over the whole block, laid out for a fast decoder.
//!
//! The block is a series of sections. In each, the fields of the sequences (some literals, then a
//! copy) are gathered into [streams](section), which the coder takes four symbols at a time under
//! fixed tables. Copying is then a separate, tight loop.

mod greedy;
mod lazy;
pub(super) mod primed;
mod replay;
mod section;

use super::{Codec, Effort, Method};
use crate::buffer::footprint;
use crate::error::{Fault, ensure};
use crate::padic::message::Setup;
use crate::simd::{Kernel, Simd};
use section::{SECTION, Section, Writer};

pub(super) const CODEC: Codec = Codec {
    id: 5,
    method: Method::Lz,
    max_total: 1 << 16,
    encode,
    decode,
    encode_memory: |len, effort| {
        let table =
            if effort == 0 { greedy::table_bytes(len) } else { lazy::table_bytes(len, effort) };
        footprint(table) + section::memory(len)
    },
    decode_memory: |len, _| section::memory(len),
    engines: &[],
};

/// After each 2^this bytes without a match, the parser's steps grow by one.
const PATIENCE: u32 = 7;
/// No match starts this near the end, so that whole words can be read.
const MARGIN: usize = 16;

trait Parse {
    /// Finds the copies from the anchor to the end of `block`.
    fn parse(&mut self, simd: impl Simd, block: &[u8], writer: &mut impl Sequences);
}

/// Takes what a parser finds.
trait Sequences {
    /// The first byte that is in no sequence yet.
    fn anchor(&self) -> usize;
    /// The distances that are cheap to use again, newest first; two at least.
    fn recent(&self) -> &[usize];
    /// Adds the literals up to `at`, and a copy there of `len` bytes from `distance` before.
    fn push(&mut self, block: &[u8], at: usize, distance: usize, len: usize);
}

fn encode(block: &[u8], setup: Setup, effort: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    match effort {
        0 => setup.cpu.run(Encoding {
            parser: greedy::Parser::new(block.len())?,
            block,
            setup,
            payload,
        }),
        _ => setup.cpu.run(Encoding {
            parser: lazy::Parser::new(block.len(), effort)?,
            block,
            setup,
            payload,
        }),
    }
}

struct Encoding<'a, P> {
    parser: P,
    block: &'a [u8],
    setup: Setup<'a>,
    payload: &'a mut Vec<u8>,
}

impl<P: Parse> Kernel for Encoding<'_, P> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Self::Output {
        let mut writer = Writer::new(self.block.len());
        for start in (0..self.block.len()).step_by(SECTION) {
            let so_far = &self.block[..self.block.len().min(start + SECTION)];
            self.parser.parse(simd, so_far, &mut writer);
            writer.finish_section(so_far, self.setup, self.payload)?;
            self.setup.meter.reach(so_far.len(), self.block.len());
        }
        Ok(())
    }
}

fn decode(mut payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    let (mut section, mut recent) = (Section::new(block.len()), section::Recent::default());
    for start in (0..block.len()).step_by(SECTION) {
        let end = block.len().min(start + SECTION);
        section.read(&mut payload, end - start, setup)?;
        replay::replay(&section, &mut recent, &mut block[..end], start)?;
        setup.meter.reach(end, block.len());
    }
    ensure(payload.is_empty(), "the payload is longer than its sections")
}

#[cfg(test)]
mod tests;
