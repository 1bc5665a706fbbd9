//! LZ77 over the whole block, laid out for a fast decoder.
//!
//! The block is a series of sections. In each, the fields of the sequences (some literals, then a
//! copy) are gathered into [streams](section), which the coder takes four symbols at a time under
//! fixed tables. Copying is then a separate, tight loop.

mod greedy;
pub(super) mod lazy;
mod replay;
pub(super) mod section;

use super::{Effort, Engine, EngineId};
use crate::buffer::footprint;
use crate::error::{Fault, ensure};
use crate::padic::Setup;
use crate::simd::{Kernel, Simd};
use section::{SECTION, Section, Writer};

pub(crate) const ENGINE: Engine = Engine {
    id: EngineId::Lz,
    name: "lz",
    encode_time: 20,
    decode_time: 3,
    encode,
    decode,
    encode_memory: |len, effort| {
        let table = match effort.search.lazy() {
            None => greedy::table_bytes(len),
            Some(reach) => reach.table_bytes(len),
        };
        footprint(table) + section::memory(len)
    },
    decode_memory: |len, _| section::memory(len),
};

/// How hard the parser looks for copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Search {
    Greedy,
    Quick,
    Thorough,
}

impl Search {
    /// The settings of the lazy parser, if that is the one to use.
    fn lazy(self) -> Option<lazy::Reach> {
        match self {
            Self::Greedy => None,
            Self::Quick => Some(lazy::QUICK),
            Self::Thorough => Some(lazy::THOROUGH),
        }
    }
}

/// After each 2^this bytes without a match, the parser's steps grow by one.
const PATIENCE: u32 = 7;
/// No match starts this near the end, so that whole words can be read.
const MARGIN: usize = 16;

pub(super) trait Parse {
    /// Finds the copies from the anchor to the end of `block`.
    fn parse(&mut self, simd: impl Simd, block: &[u8], writer: &mut impl Sequences);
}

/// Takes what a parser finds.
pub(super) trait Sequences {
    /// The first byte that is in no sequence yet.
    fn anchor(&self) -> usize;
    /// The distances that are cheap to use again, newest first; two at least.
    fn recent(&self) -> &[usize];
    /// Adds the literals up to `at`, and a copy there of `len` bytes from `distance` before.
    fn push(&mut self, block: &[u8], at: usize, distance: usize, len: usize);
}

fn encode(block: &[u8], setup: Setup, effort: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    match effort.search.lazy() {
        None => setup.cpu.run(Encoding {
            parser: greedy::Parser::new(block.len())?,
            block,
            setup,
            payload,
        }),
        Some(reach) => setup.cpu.run(Encoding {
            parser: lazy::Parser::new(block.len(), reach)?,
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
