//! LZ77 over the whole block, laid out for a fast decoder.
//!
//! The block is a series of sections. In each, the fields of the sequences (a run of literals, then
//! a match) are split into [streams](section), which are entropy-coded as one [bundle](streams).
//! The decoder then executes the sequences in a separate, tight loop.

mod execute;
mod greedy;
mod key;
pub(super) mod lazy;
pub(super) mod prices;
pub(super) mod section;
mod writer;

use std::ops::Range;

use super::streams::{self, Unpacker};
use super::{Effort, Engine, EngineId, Setup};
use crate::buffer::footprint;
use crate::error::{Fault, ensure};
use crate::progress::Meter;
use crate::simd::{Kernel, Simd};
use crate::varint;
use prices::Prices;
use section::{RepeatOffsets, STREAMS, Section};
use writer::Writer;

pub(crate) const ENGINE: Engine = Engine {
    id: EngineId::Lz,
    name: "lz",
    encode_time: 22,
    decode_time: 2,
    encode,
    decode,
    encode_memory: |len, effort| {
        let table = match effort.search.lazy() {
            None => greedy::table_bytes(len),
            Some(params) => params.table_bytes(len),
        };
        footprint(table) + section::memory(len) + streams::pack_memory(STREAMS, 2 * len)
    },
    decode_memory: |len, _| section::memory(len) + streams::unpack_memory(STREAMS, 2 * len),
};

/// How hard the parser looks for matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Search {
    Greedy,
    Quick,
    Thorough,
}

impl Search {
    /// The parameters of the lazy parser, or `None` for the greedy one.
    fn lazy(self) -> Option<lazy::Params> {
        match self {
            Self::Greedy => None,
            Self::Quick => Some(lazy::QUICK),
            Self::Thorough => Some(lazy::THOROUGH),
        }
    }
}

/// A section ends once its streams hold this many bytes. A smaller section would not pay for its
/// frequency tables, and a larger one would adapt too slowly to changes in the data.
const SECTION_TARGET: usize = 1 << 16;
/// How many bytes are parsed between checks of whether the section is full.
const PARSE_STEP: usize = 1 << 14;
/// Skip acceleration: after every 2^`SKIP_SHIFT` bytes without a match, the greedy parser's step
/// grows by one byte. The lazy parser's step grows half as fast.
const SKIP_SHIFT: u32 = 7;
/// No match starts this close to the end of the block, so that whole words can be read.
pub(super) const END_MARGIN: usize = 16;

pub(super) trait Parse {
    /// Finds the matches that start at `positions`, and returns the position at which it stopped.
    /// No later call may start before that position.
    fn parse(
        &mut self,
        simd: impl Simd,
        block: &[u8],
        positions: Range<usize>,
        writer: &mut impl SequenceSink,
    ) -> usize;
}

/// Receives the sequences that a parser finds.
pub(super) trait SequenceSink {
    /// The position of the first byte that is not yet part of a sequence.
    fn anchor(&self) -> usize;
    /// The repeat offsets, newest first. There are at least two.
    fn repeat_offsets(&self) -> &[usize];
    fn prices(&self) -> &Prices;
    /// Adds a sequence: the literals from the anchor up to `at`, then a match of `len` bytes that
    /// starts `offset` bytes back.
    fn push(&mut self, block: &[u8], at: usize, offset: usize, len: usize);
}

fn encode(block: &[u8], setup: Setup, effort: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    match effort.search.lazy() {
        None => {
            let parser = greedy::Parser::new(block.len())?;
            setup.cpu.run(Encoding { parser, block, setup, payload })
        }
        Some(params) => {
            let parser = lazy::Parser::new(block.len(), params)?;
            setup.cpu.run(Encoding { parser, block, setup, payload })
        }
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
        let (block, mut done) = (self.block, 0);
        let mut writer = Writer::new(block, self.setup);
        while done < block.len() {
            let end = block.len().min(done + PARSE_STEP);
            done = self.parser.parse(simd, block, done..end, &mut writer).clamp(end, block.len());
            if writer.filled(done) >= SECTION_TARGET || done == block.len() {
                writer.finish_section(&block[..done], self.payload)?;
            }
            self.setup.meter.reach(done, block.len());
        }
        Ok(())
    }
}

fn decode(payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    let mut unpacker = Unpacker::new(setup.with_meter(Meter::NONE));
    decode_sections(payload, setup, block, |payload, section, left| {
        let len = varint::take_len(payload, left)?;
        ensure(len > 0, "a section is empty")?;
        let mut streams = section.lay_out(payload, len)?;
        unpacker.read(payload, &mut streams).map(|()| len)
    })
}

/// Decodes a block section by section. `read` is given the number of bytes left in the block. It
/// fills in the next section's streams, and returns how many bytes that section decodes to.
pub(super) fn decode_sections(
    mut payload: &[u8],
    setup: Setup,
    block: &mut [u8],
    mut read: impl FnMut(&mut &[u8], &mut Section, usize) -> Result<usize, Fault>,
) -> Result<(), Fault> {
    let (mut section, mut repeats, mut start) =
        (Section::new(block.len()), RepeatOffsets::default(), 0);
    while start < block.len() {
        let end = start + read(&mut payload, &mut section, block.len() - start)?;
        execute::execute(&section, &mut repeats, &mut block[..end], start)?;
        setup.meter.reach(end, block.len());
        start = end;
    }
    ensure(payload.is_empty(), "the payload is longer than its sections")
}

#[cfg(test)]
mod tests;
