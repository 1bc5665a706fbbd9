//! Splits a parser's sequences into a section's streams, and entropy-codes each section.

use std::hint::select_unpredictable;

use super::prices::Prices;
use super::section::*;
use super::{PARSE_STEP, SequenceSink};
use crate::engine::Setup;
use crate::engine::bytes::{counted_size, histogram};
use crate::engine::streams::{Counted, Packer};
use crate::error::Fault;
use crate::progress::Meter;
use crate::varint;

pub(super) struct Writer<'a> {
    packer: Packer<'a>,
    section: Section,
    repeats: RepeatOffsets,
    /// Prices from the previous section's literals or, at first, from the block's first bytes.
    prices: Prices,
    anchor: usize,
    /// The position at which the section starts, and the repeat offsets at that position.
    section_start: (usize, RepeatOffsets),
    /// Extra bits that do not fill a byte yet.
    pending: u64,
    pending_bits: u32,
}

impl<'a> Writer<'a> {
    pub(super) fn new(block: &[u8], setup: Setup<'a>) -> Self {
        Self {
            packer: Packer::new(setup.with_meter(Meter::NONE)),
            section: Section::new(block.len()),
            prices: Prices::of(&histogram(&block[..block.len().min(PARSE_STEP)])),
            repeats: RepeatOffsets::default(),
            anchor: 0,
            section_start: (0, RepeatOffsets::default()),
            pending: 0,
            pending_bits: 0,
        }
    }

    /// Appends the first `len` of `bytes` to `stream`. All of `bytes` is copied, since a copy of
    /// fixed size is faster than one of variable size.
    #[inline(always)]
    fn append(&mut self, stream: usize, bytes: &[u8], len: usize) {
        let end = &mut self.section.ends[stream];
        self.section.bytes[*end..*end + bytes.len()].copy_from_slice(bytes);
        *end += len;
    }

    /// Returns the token nibble for `len`, and appends any excess to the stream of long lengths.
    #[inline(always)]
    fn put_length(&mut self, len: usize) -> u8 {
        if let Some(mut rest) = len.checked_sub(LENGTH_ESCAPE) {
            while rest >= 0x80 {
                self.append(LONG_LENGTHS, &[rest as u8 | 0x80], 1);
                rest >>= 7;
            }
            self.append(LONG_LENGTHS, &[rest as u8], 1);
        }
        len.min(LENGTH_ESCAPE) as u8
    }

    /// How many bytes the streams would hold if the section ended at `end`.
    pub(super) fn filled(&self, end: usize) -> usize {
        self.section.streams().iter().map(|stream| stream.len()).sum::<usize>() + end - self.anchor
    }

    /// Adds the rest of `block` as literals, and codes the section.
    pub(super) fn finish_section(
        &mut self,
        block: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let (start, repeats_before) = self.section_start;
        varint::put(payload, (block.len() - start) as u64);
        let before = payload.len();
        self.append(EXTRA_BITS, &[self.pending as u8], self.pending_bits.min(1) as usize);
        self.write_with(&block[self.anchor..], payload)?;
        // With a small alphabet, as in DNA, chance matches can cost more than they save, so the
        // section is also tried as literals only.
        if block.len() - start <= SECTION_CAPACITY
            && estimate_as_literals(&block[start..]) < payload.len() - before
        {
            let mut literals_only = Vec::new();
            self.write_with(&block[start..], &mut literals_only)?;
            if literals_only.len() < payload.len() - before {
                payload.splice(before.., literals_only);
                self.repeats = repeats_before;
            }
        }
        (self.anchor, self.pending, self.pending_bits) = (block.len(), 0, 0);
        self.section_start = (block.len(), self.repeats);
        Ok(())
    }

    /// Appends the trailing `literals`, entropy-codes the streams into `out`, and empties them.
    fn write_with(&mut self, literals: &[u8], out: &mut Vec<u8>) -> Result<(), Fault> {
        self.append(LITERALS, literals, literals.len());
        let streams = self.section.streams();
        streams.iter().for_each(|stream| varint::put(out, stream.len() as u64));
        let counted = streams.map(Counted::new);
        self.prices = Prices::of(&counted[LITERALS].counts);
        self.packer.write(counted, out)?;
        self.section.ends = self.section.starts;
        Ok(())
    }
}

/// Estimates the coded size of `bytes` as literals only, from a sample of a sixteenth of them. It
/// adds 2% for the sampling error.
fn estimate_as_literals(bytes: &[u8]) -> usize {
    const SLICE: usize = 256;
    const MARGIN: usize = 50;
    let sample = bytes.chunks(SLICE).step_by(16).collect::<Vec<_>>().concat();
    let size = counted_size(&histogram(&sample)) as u64 * bytes.len() as u64 / sample.len() as u64;
    size as usize + size as usize / MARGIN
}

impl SequenceSink for Writer<'_> {
    #[inline(always)]
    fn anchor(&self) -> usize {
        self.anchor
    }

    #[inline(always)]
    fn repeat_offsets(&self) -> &[usize] {
        &self.repeats.0
    }

    #[inline(always)]
    fn prices(&self) -> &Prices {
        &self.prices
    }

    #[inline(always)]
    fn push(&mut self, block: &[u8], at: usize, offset: usize, len: usize) {
        let count = at - self.anchor;
        match block[self.anchor..].first_chunk::<16>() {
            Some(chunk) if count <= 16 => self.append(LITERALS, chunk, count),
            _ => self.append(LITERALS, &block[self.anchor..at], count),
        }
        self.anchor = at + len;
        let token = self.put_length(count) << 4 | self.put_length(len - MIN_MATCH);
        self.append(TOKENS, &[token], 1);

        // The symbol holds the offset's magnitude and its lowest three bits, which are predictable
        // in aligned data.
        let shifted = offset + 7;
        let mut extra_bits = (shifted / 8).ilog2();
        let mut symbol = REPEAT_OFFSETS + 8 * extra_bits as usize + shifted % 8;
        for index in (0..REPEAT_OFFSETS).rev() {
            symbol = select_unpredictable(self.repeats.0[index] == offset, index, symbol);
        }
        extra_bits = select_unpredictable(symbol < REPEAT_OFFSETS, 0, extra_bits);
        self.repeats.promote(symbol, offset);
        self.append(offset_stream(token), &[symbol as u8], 1);

        self.pending |= ((shifted / 8) as u64 & ((1 << extra_bits) - 1)) << self.pending_bits;
        let total_bits = self.pending_bits + extra_bits;
        self.append(EXTRA_BITS, &self.pending.to_le_bytes(), total_bits as usize / 8);
        (self.pending, self.pending_bits) = (self.pending >> (total_bits & !7), total_bits % 8);
    }
}
