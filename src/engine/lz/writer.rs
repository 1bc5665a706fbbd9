//! Spreads a parser's sequences over a section's streams.

use std::hint::select_unpredictable;

use super::prices::Prices;
use super::section::*;
use super::{STEP, Sequences};
use crate::engine::Setup;
use crate::engine::bytes::{counted_size, histogram};
use crate::engine::streams::{Counted, Packer};
use crate::error::Fault;
use crate::progress::Meter;
use crate::varint;

pub(super) struct Writer<'a> {
    packer: Packer<'a>,
    section: Section,
    recent: RepeatOffsets,
    /// By the last section's literals, or the block's first bytes.
    prices: Prices,
    anchor: usize,
    /// Where the section starts, and the recent distances there.
    opening: (usize, RepeatOffsets),
    /// Extra bits that do not fill a byte yet.
    held: u64,
    held_bits: u32,
}

impl<'a> Writer<'a> {
    pub(super) fn new(block: &[u8], setup: Setup<'a>) -> Self {
        Self {
            packer: Packer::new(setup.with_meter(Meter::NONE)),
            section: Section::new(block.len()),
            prices: Prices::of(&histogram(&block[..block.len().min(STEP)])),
            recent: RepeatOffsets::default(),
            anchor: 0,
            opening: (0, RepeatOffsets::default()),
            held: 0,
            held_bits: 0,
        }
    }

    /// Appends the first `len` of `bytes`. Writing all of them is quicker than counting them out.
    #[inline(always)]
    fn append(&mut self, stream: usize, bytes: &[u8], len: usize) {
        let end = &mut self.section.ends[stream];
        self.section.bytes[*end..*end + bytes.len()].copy_from_slice(bytes);
        *end += len;
    }

    /// Returns the half token for `len`.
    #[inline(always)]
    fn put_length(&mut self, len: usize) -> u8 {
        if let Some(mut rest) = len.checked_sub(LONG) {
            while rest >= 0x80 {
                self.append(LONG_LENGTHS, &[rest as u8 | 0x80], 1);
                rest >>= 7;
            }
            self.append(LONG_LENGTHS, &[rest as u8], 1);
        }
        len.min(LONG) as u8
    }

    /// The bytes in the streams, if the section were to end at `end`.
    pub(super) fn filled(&self, end: usize) -> usize {
        self.section.streams().iter().map(|stream| stream.len()).sum::<usize>() + end - self.anchor
    }

    /// How many the section has so far.
    pub(super) fn copies(&self) -> usize {
        self.section.streams()[TOKENS].len()
    }

    /// Adds the rest of `block` as literals, and codes the section.
    pub(super) fn finish_section(
        &mut self,
        block: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let (start, recent_before) = self.opening;
        varint::put(payload, (block.len() - start) as u64);
        let before = payload.len();
        self.append(EXTRA_BITS, &[self.held as u8], self.held_bits.min(1) as usize);
        self.write_with(&block[self.anchor..], payload)?;
        // Among few letters, as in DNA, copies turn up by chance and cost more than they save.
        if block.len() - start <= ROOM
            && estimate_as_literals(&block[start..]) < payload.len() - before
        {
            let mut plain = Vec::new();
            self.write_with(&block[start..], &mut plain)?;
            if plain.len() < payload.len() - before {
                payload.splice(before.., plain);
                self.recent = recent_before;
            }
        }
        (self.anchor, self.held, self.held_bits) = (block.len(), 0, 0);
        self.opening = (block.len(), self.recent);
        Ok(())
    }

    /// Codes the streams with some last `literals`, and empties them.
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

/// What `bytes` take without any copy, by a sixteenth of them, and with a margin for that.
fn estimate_as_literals(bytes: &[u8]) -> usize {
    const SLICE: usize = 256;
    const MARGIN: usize = 50;
    let sample = bytes.chunks(SLICE).step_by(16).collect::<Vec<_>>().concat();
    let size = counted_size(&histogram(&sample)) as u64 * bytes.len() as u64 / sample.len() as u64;
    size as usize + size as usize / MARGIN
}

impl Sequences for Writer<'_> {
    #[inline(always)]
    fn anchor(&self) -> usize {
        self.anchor
    }

    #[inline(always)]
    fn recent(&self) -> &[usize] {
        &self.recent.0
    }

    #[inline(always)]
    fn prices(&self) -> &Prices {
        &self.prices
    }

    #[inline(always)]
    fn push(&mut self, block: &[u8], at: usize, distance: usize, len: usize) {
        let count = at - self.anchor;
        match block[self.anchor..].first_chunk::<16>() {
            Some(wide) if count <= 16 => self.append(LITERALS, wide, count),
            _ => self.append(LITERALS, &block[self.anchor..at], count),
        }
        self.anchor = at + len;
        let token = self.put_length(count) << 4 | self.put_length(len - MIN_MATCH);
        self.append(TOKENS, &[token], 1);

        // The symbol has the distance's magnitude, and its lowest bits, which aligned data repeats.
        let shifted = distance + 7;
        let mut extra_bits = (shifted / 8).ilog2();
        let mut symbol = RECENT + 8 * extra_bits as usize + shifted % 8;
        for place in (0..RECENT).rev() {
            symbol = select_unpredictable(self.recent.0[place] == distance, place, symbol);
        }
        extra_bits = select_unpredictable(symbol < RECENT, 0, extra_bits);
        self.recent.promote(symbol, distance);
        self.append(distance_stream(token), &[symbol as u8], 1);

        self.held |= ((shifted / 8) as u64 & ((1 << extra_bits) - 1)) << self.held_bits;
        let total_bits = self.held_bits + extra_bits;
        self.append(EXTRA_BITS, &self.held.to_le_bytes(), total_bits as usize / 8);
        (self.held, self.held_bits) = (self.held >> (total_bits & !7), total_bits % 8);
    }
}
