//! The streams of one section, and how a sequence is spread over them.

use std::hint::select_unpredictable;

use super::Sequences;
use crate::engine::bytes::{counted_size, histogram};
use crate::engine::streams::Streams;
use crate::error::Fault;
use crate::padic::Setup;
use crate::padic::message;
use crate::varint;

/// The bytes of a block that share one set of tables.
pub(super) const SECTION: usize = 1 << 18;
pub(in crate::engine) const MIN_COPY: usize = 3;
/// A length this large in a token's half goes on in the stream of long lengths.
pub(super) const LONG: usize = 15;
/// Distance symbols below this one name a recent distance.
pub(super) const RECENT: usize = 3;
/// Room after each stream, so that it can be read and written in wide steps.
pub(super) const SLACK: usize = 32;

pub(super) const LITERALS: usize = 0;
/// The number of literals in the upper half, the copy's length less `MIN_COPY` in the lower.
pub(super) const TOKENS: usize = 1;
pub(super) const LONG_LENGTHS: usize = 2;
/// The first of four streams, among which [`distance_stream`] chooses.
pub(super) const DISTANCES: usize = 3;
/// The middle bits of the distances, lowest first.
pub(super) const EXTRA_BITS: usize = 7;
const STREAMS: usize = 8;

/// Short copies and those without literals have their own kinds of distance.
#[inline(always)]
pub(super) fn distance_stream(token: u8) -> usize {
    DISTANCES + usize::from(token < 16) + 2 * usize::from(token % 16 < 4)
}

/// The most that stream `index` can hold for a section of `len` bytes.
fn capacity(index: usize, len: usize) -> usize {
    match index {
        LITERALS => len,
        EXTRA_BITS => len + len / 8 + 1,
        _ => len / MIN_COPY,
    }
}

/// The streams, and the coder's digits in both their forms.
pub(super) fn memory(block_len: usize) -> u64 {
    8 * block_len.min(SECTION) as u64 + (32 << 10)
}

/// The distances of the latest copies, newest first.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Recent(pub(in crate::engine) [usize; RECENT]);

impl Default for Recent {
    fn default() -> Self {
        Self([1, 2, 4])
    }
}

impl Recent {
    /// Moves `distance`, which has the place `symbol` or is new, to the front.
    #[inline(always)]
    pub(in crate::engine) fn promote(&mut self, symbol: usize, distance: usize) {
        let [first, second, third] = self.0;
        self.0 = [
            distance,
            select_unpredictable(symbol == 0, second, first),
            select_unpredictable(symbol < 2, third, second),
        ];
    }
}

/// All streams in one allocation: each has its own range, followed by slack.
pub(super) struct Section {
    pub(super) bytes: Vec<u8>,
    pub(super) starts: [usize; STREAMS],
    pub(super) ends: [usize; STREAMS],
}

impl Section {
    pub(super) fn new(block_len: usize) -> Self {
        let mut total = 0;
        let starts = std::array::from_fn(|index| {
            let start = total;
            total += capacity(index, block_len.min(SECTION)) + SLACK;
            start
        });
        Self { bytes: vec![0; total], starts, ends: starts }
    }

    fn write(&self, setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
        let streams: [_; STREAMS] =
            std::array::from_fn(|index| &self.bytes[self.starts[index]..self.ends[index]]);
        streams.iter().for_each(|stream| varint::put(payload, stream.len() as u64));
        let ([modelled @ .., uniform], mut coded) = (streams, Vec::new());
        message::encode(setup, Streams { modelled, uniform }, &mut coded)?;
        varint::put_bytes(payload, &coded);
        Ok(())
    }

    /// Decodes the streams of a section of `len` bytes from the front of `payload`.
    pub(super) fn read(
        &mut self,
        payload: &mut &[u8],
        len: usize,
        setup: Setup,
    ) -> Result<(), Fault> {
        for index in 0..STREAMS {
            self.ends[index] =
                self.starts[index] + varint::take_len(payload, capacity(index, len))?;
        }
        let ranges: [_; STREAMS] =
            std::array::from_fn(|index| self.starts[index]..self.ends[index]);
        let streams =
            self.bytes.get_disjoint_mut(ranges).map_err(|_| Fault::Malformed("streams overlap"))?;
        let [modelled @ .., uniform] = streams;
        message::decode(setup, Streams { modelled, uniform }, varint::take_bytes(payload)?)
    }
}

/// Spreads a parser's sequences over a section's streams.
pub(super) struct Writer {
    section: Section,
    recent: Recent,
    anchor: usize,
    /// Where the section starts, and the recent distances there.
    opening: (usize, Recent),
    /// Extra bits that do not fill a byte yet.
    held: u64,
    held_bits: u32,
}

impl Writer {
    pub(super) fn new(block_len: usize) -> Self {
        Self {
            section: Section::new(block_len),
            recent: Recent::default(),
            anchor: 0,
            opening: (0, Recent::default()),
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

    /// Adds the rest of `block` as literals, and codes the section.
    pub(super) fn finish_section(
        &mut self,
        block: &[u8],
        setup: Setup,
        payload: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let (start, recent_before) = self.opening;
        let before = payload.len();
        self.append(EXTRA_BITS, &[self.held as u8], self.held_bits.min(1) as usize);
        self.write_with(&block[self.anchor..], setup, payload)?;
        // Among few letters, as in DNA, copies turn up by chance and cost more than they save.
        if estimate_as_literals(&block[start..]) < payload.len() - before {
            let mut plain = Vec::new();
            self.write_with(&block[start..], setup, &mut plain)?;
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
    fn write_with(
        &mut self,
        literals: &[u8],
        setup: Setup,
        out: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        self.append(LITERALS, literals, literals.len());
        self.section.write(setup, out)?;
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

impl Sequences for Writer {
    #[inline(always)]
    fn anchor(&self) -> usize {
        self.anchor
    }

    #[inline(always)]
    fn recent(&self) -> &[usize] {
        &self.recent.0
    }

    #[inline(always)]
    fn push(&mut self, block: &[u8], at: usize, distance: usize, len: usize) {
        let count = at - self.anchor;
        match block[self.anchor..].first_chunk::<16>() {
            Some(wide) if count <= 16 => self.append(LITERALS, wide, count),
            _ => self.append(LITERALS, &block[self.anchor..at], count),
        }
        self.anchor = at + len;
        let token = self.put_length(count) << 4 | self.put_length(len - MIN_COPY);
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
