//! LZ77 with static tables, laid out for a fast decoder. A match stays within the engine's input, so
//! parts decode in parallel; long and far matches reach the rest.
//!
//! The block is a series of [sections](section). In each, the symbols of the [sequences](sequence) are
//! split into streams by their [contexts], and the streams are entropy-coded as one bundle. The decoder
//! then [executes](execute) the sequences in a separate, tight loop. `docs/format/lz.md` defines the format.

mod buckets;
mod clustering;
mod contexts;
pub(super) mod execute;
mod greedy;
mod key;
pub(super) mod lazy;
mod optimal;
pub(super) mod prices;
mod section;
pub(super) mod sequence;
mod symbols;
#[cfg(test)]
mod tests;
mod writer;

use std::ops::Range;

use super::bytes::histogram;
use super::streams::BundleReader;
use super::{Effort, Engine, EngineId, Setup};
use crate::buffer::footprint;
use crate::error::{Fault, ensure};
use crate::simd::{Simd, with_simd};
use prices::Prices;
use section::Section;
use sequence::RepeatOffsets;
use symbols::Symbols;
use writer::Writer;

pub(crate) const ENGINE: Engine = Engine {
    id: EngineId::Lz,
    name: "lz",
    encode_time: 34,
    decode_time: 2,
    encode,
    decode,
    encode_memory: |len, Effort { search, has_contexts, .. }| {
        let parser = match search {
            Search::Greedy => footprint(greedy::table_bytes(len)),
            Search::Quick => lazy::QUICK.memory(len),
            Search::Thorough => lazy::THOROUGH.memory(len),
            Search::Optimal => optimal::memory(len),
        };
        parser + writer::memory(len, has_contexts)
    },
    decode_memory: |len, _| section::memory(len),
};

/// How hard the parser looks for matches. `Quick` and `Thorough` use the lazy parser. `Optimal` makes
/// programs about 8% smaller than `Thorough`, and takes twice as long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Search {
    Greedy,
    Quick,
    Thorough,
    Optimal,
}

/// How many bytes are parsed between checks of whether the section is full.
const PARSE_STEP: usize = 1 << 14;
/// A parser that needs early prices gets them after this many bytes, and after four times as many.
const FIRST_STEP: usize = 1 << 12;
/// Skip acceleration: after every 2^`SKIP_SHIFT` bytes without a match, the greedy parser's step
/// grows by one byte. The other parsers' steps grow half as fast.
const SKIP_SHIFT: u32 = 7;
/// Only this many positions at the end of a long match are inserted into buckets.
const MAX_INSERTS_PER_MATCH: usize = 96;
/// No match starts this close to the end of the block, so that whole words can be read.
pub(super) const END_MARGIN: usize = 16;

pub(super) trait Parse {
    /// Whether the parse is poor until it has prices from real sequences.
    const NEEDS_EARLY_PRICES: bool = false;

    /// Finds the matches that start at `positions`, and returns the position at which it stopped.
    /// No later call may start before that position.
    fn parse(
        &mut self,
        simd: impl Simd,
        block: &[u8],
        positions: Range<usize>,
        writer: &mut impl SequenceSink,
    ) -> usize;

    /// Takes the prices for what follows from the latest section's symbols.
    fn reprice(&mut self, symbols: &Symbols);
}

/// Receives the sequences that a parser finds.
pub(super) trait SequenceSink {
    /// The position of the first byte that is not yet part of a sequence.
    fn anchor(&self) -> usize;
    /// The repeat offsets, newest first. There are at least two, and the optimal parser needs three.
    fn repeat_offsets(&self) -> &[usize];
    /// Adds a sequence: the literals from the anchor up to `at`, then a match of `len` bytes that
    /// starts `offset` bytes back.
    fn push(&mut self, at: usize, offset: usize, len: usize);
}

fn encode(block: &[u8], setup: Setup, effort: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let (len, counts) = (block.len(), histogram(&block[..block.len().min(PARSE_STEP)]));
    let (writer, prices) = (Writer::new(len, effort.has_contexts, setup), Prices::of(&counts));
    let encoder = Encoder { block, writer, setup, payload };
    match effort.search {
        Search::Greedy => encoder.run(greedy::Parser::new(len, prices)?),
        Search::Quick => encoder.run(lazy::Parser::new(len, lazy::QUICK, prices)?),
        Search::Thorough => encoder.run(lazy::Parser::new(len, lazy::THOROUGH, prices)?),
        Search::Optimal => encoder.run(optimal::Parser::new(len, &counts)?),
    }
}

struct Encoder<'a> {
    block: &'a [u8],
    writer: Writer<'a>,
    setup: Setup<'a>,
    payload: &'a mut Vec<u8>,
}

impl Encoder<'_> {
    fn run<P: Parse>(self, mut parser: P) -> Result<(), Fault> {
        let (Self { block, mut writer, setup, payload }, mut done) = (self, 0);
        while done < block.len() {
            let is_early = P::NEEDS_EARLY_PRICES && done < PARSE_STEP;
            let step = if is_early { FIRST_STEP.max(3 * done).min(PARSE_STEP) } else { PARSE_STEP };
            let end = block.len().min(done + step);
            done = with_simd!(setup.cpu, simd => parser.parse(simd, block, done..end, &mut writer));
            done = done.clamp(end, block.len());
            if writer.is_full(done) || done == block.len() {
                parser.reprice(&writer.finish_section(&block[..done], payload)?);
            } else if is_early {
                parser.reprice(&writer.symbols(&block[..done]));
            }
            setup.meter.reach(done, block.len());
        }
        Ok(())
    }
}

fn decode(mut payload: &[u8], setup: Setup, block: &mut [u8]) -> Result<(), Fault> {
    let mut bundle_reader = BundleReader::new(setup.unmetered());
    let (mut section, mut repeats, mut start) =
        (Section::new(block.len()), RepeatOffsets::default(), 0);
    while start < block.len() {
        let end = start + section.read(&mut payload, &mut bundle_reader, block.len() - start)?;
        execute::execute(&section, &mut repeats, &mut block[..end], start, setup.cpu)?;
        setup.meter.reach(end, block.len());
        start = end;
    }
    ensure(payload.is_empty(), "the payload is longer than its sections")
}
