//! LZ77 over the whole block, laid out for a fast decoder.
//!
//! The block is a series of sections. In each, the fields of the sequences (some literals, then a
//! copy) are gathered into [streams](section), which are coded as one [bundle](streams). Copying is
//! then a separate, tight loop.

mod execute;
mod greedy;
mod key;
pub(super) mod lazy;
pub(super) mod prices;
pub(super) mod section;
mod writer;

use std::ops::Range;

use super::bytes::keep_shorter;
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
    encode_time: 20,
    decode_time: 2,
    encode,
    decode,
    encode_memory: |len, effort| {
        let table = match effort.search.lazy() {
            None => greedy::table_bytes(len),
            Some(reach) => reach.table_bytes(len),
        };
        footprint(table) + section::memory(len) + streams::pack_memory(STREAMS, 2 * len)
    },
    decode_memory: |len, _| section::memory(len) + streams::unpack_memory(STREAMS, 2 * len),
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

    fn lesser(self) -> Option<Self> {
        match self {
            Self::Greedy => None,
            Self::Quick => Some(Self::Greedy),
            Self::Thorough => Some(Self::Quick),
        }
    }
}

/// A section ends once its streams hold this much. Fewer bytes would not pay for their tables, and
/// more would blur changes in the data.
const FULL: usize = 1 << 16;
/// How much is parsed before that is checked.
const STEP: usize = 1 << 14;
/// After each 2^this bytes without a match, the parser's steps grow by one.
const PATIENCE: u32 = 7;
/// No match starts this near the end, so that whole words can be read.
const MARGIN: usize = 16;
/// Where a copy and its literals take fewer bits than this, as in a counter, the data is one pattern
/// over and over. A better copy can then cost more than it saves, by breaking the pattern. Text and
/// programs take 18 bits and more.
const REGULAR_BELOW: usize = 14;
/// A payload this short has too few copies for the parsers' luck to even out. Nor has one below the
/// second length, if its copies are so long that it is a sixth of the block.
const FEW_BYTES: usize = 768;
const FEW_LONG_COPIES: usize = 16 << 10;

pub(super) trait Parse {
    /// Finds the copies that begin at `places`, and returns where it stopped. No later call may
    /// begin before that.
    fn parse(
        &mut self,
        simd: impl Simd,
        block: &[u8],
        places: Range<usize>,
        writer: &mut impl Sequences,
    ) -> usize;
}

/// Takes what a parser finds.
pub(super) trait Sequences {
    /// The first byte that is in no sequence yet.
    fn anchor(&self) -> usize;
    /// The distances that are cheap to use again, newest first; two at least.
    fn recent(&self) -> &[usize];
    fn prices(&self) -> &Prices;
    /// Adds the literals up to `at`, and a copy there of `len` bytes from `distance` before.
    fn push(&mut self, block: &[u8], at: usize, distance: usize, len: usize);
}

/// On regular data and on little, the lesser searches are tried too, so that no level loses to a lower one.
fn encode(block: &[u8], setup: Setup, effort: Effort, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let start = payload.len();
    let copies = encode_with(effort.search, block, setup, payload, usize::MAX)?;
    let len = payload.len() - start;
    // Two payloads must fit in the room for one.
    let is_regular = 8 * len < REGULAR_BELOW * copies && len <= block.len() / 3;
    let is_little = len < FEW_BYTES.max(FEW_LONG_COPIES.min(block.len() / 6));
    if !is_regular && !is_little {
        return Ok(());
    }
    for search in std::iter::successors(effort.search.lesser(), |search| search.lesser()) {
        let (end, to_beat) = (payload.len(), payload.len() - start);
        encode_with(search, block, setup.with_meter(Meter::NONE), payload, to_beat)?;
        keep_shorter(payload, start..end);
    }
    Ok(())
}

/// Returns the number of copies. It stops early once it has appended `to_beat` bytes.
fn encode_with(
    search: Search,
    block: &[u8],
    setup: Setup,
    payload: &mut Vec<u8>,
    to_beat: usize,
) -> Result<usize, Fault> {
    match search.lazy() {
        None => {
            let parser = greedy::Parser::new(block.len())?;
            setup.cpu.run(Encoding { parser, block, setup, payload, to_beat })
        }
        Some(reach) => {
            let parser = lazy::Parser::new(block.len(), reach)?;
            setup.cpu.run(Encoding { parser, block, setup, payload, to_beat })
        }
    }
}

struct Encoding<'a, P> {
    parser: P,
    block: &'a [u8],
    setup: Setup<'a>,
    payload: &'a mut Vec<u8>,
    to_beat: usize,
}

impl<P: Parse> Kernel for Encoding<'_, P> {
    type Output = Result<usize, Fault>;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Self::Output {
        let (block, start, mut done, mut copies) = (self.block, self.payload.len(), 0, 0);
        let mut writer = Writer::new(block, self.setup);
        while done < block.len() && self.payload.len() - start < self.to_beat {
            let end = block.len().min(done + STEP);
            done = self.parser.parse(simd, block, done..end, &mut writer).clamp(end, block.len());
            if writer.filled(done) >= FULL || done == block.len() {
                copies += writer.copies();
                writer.finish_section(&block[..done], self.payload)?;
            }
            self.setup.meter.reach(done, block.len());
        }
        Ok(copies)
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

/// `read` fills in the next section, and says how many of the bytes that are left it stands for.
pub(super) fn decode_sections(
    mut payload: &[u8],
    setup: Setup,
    block: &mut [u8],
    mut read: impl FnMut(&mut &[u8], &mut Section, usize) -> Result<usize, Fault>,
) -> Result<(), Fault> {
    let (mut section, mut recent, mut start) =
        (Section::new(block.len()), RepeatOffsets::default(), 0);
    while start < block.len() {
        let end = start + read(&mut payload, &mut section, block.len() - start)?;
        execute::execute(&section, &mut recent, &mut block[..end], start)?;
        setup.meter.reach(end, block.len());
        start = end;
    }
    ensure(payload.is_empty(), "the payload is longer than its sections")
}

#[cfg(test)]
mod tests;
