//! Gathers a parser's sequences into sections, and entropy-codes each.

use super::section::{self, MAX_STREAMS};
use super::sequence::{MIN_MATCH, RepeatOffsets, Sequence, Token};
use super::symbols::{Field, Parsed, Symbols};
use super::{PARSE_STEP, SequenceSink};
use crate::engine::Setup;
use crate::engine::bytes::{counted_size, histogram};
use crate::engine::streams::{self, BundleWriter, Counted};
use crate::error::Fault;
use crate::simd::{Cpu, with_simd};
use crate::varint;

/// A section ends once it has about this many symbols. A smaller section would not pay for its
/// frequency tables, and a larger one would adapt too slowly to changes in the data.
const SECTION_TARGET: usize = 1 << 16;
/// A sequence counts as this many symbols, beside its literals.
const SYMBOLS_PER_SEQUENCE: usize = 3;
/// With so few, a section's streams always fit into [`section::CAPACITY`].
const MAX_SEQUENCES: usize = SECTION_TARGET / SYMBOLS_PER_SEQUENCE + PARSE_STEP / MIN_MATCH + 1;

fn max_sequences(block_len: usize) -> usize {
    MAX_SEQUENCES.min(block_len / MIN_MATCH)
}

/// Choosing contexts takes five bytes for each literal, while the section's first coding is still held.
pub(super) fn memory(block_len: usize, has_contexts: bool) -> u64 {
    let symbols = section::capacity(block_len);
    let copies = if has_contexts { 6 } else { 2 };
    (max_sequences(block_len) * size_of::<Sequence>() + copies * symbols) as u64
        + streams::pack_memory(MAX_STREAMS, symbols)
}

pub(super) struct Writer<'a> {
    bundle_writer: BundleWriter<'a>,
    cpu: Cpu,
    has_contexts: bool,
    sequences: Vec<Sequence>,
    /// The number of bytes that the section's matches cover.
    matched: usize,
    repeats: RepeatOffsets,
    anchor: usize,
    /// The position at which the section starts, and the repeat offsets at that position.
    section_start: (usize, RepeatOffsets),
}

impl<'a> Writer<'a> {
    pub(super) fn new(block_len: usize, has_contexts: bool, setup: Setup<'a>) -> Self {
        Self {
            bundle_writer: BundleWriter::new(setup.unmetered()),
            cpu: setup.cpu,
            has_contexts,
            sequences: Vec::with_capacity(max_sequences(block_len)),
            matched: 0,
            repeats: RepeatOffsets::default(),
            anchor: 0,
            section_start: (0, RepeatOffsets::default()),
        }
    }

    /// Whether the section should end at `end`.
    pub(super) fn is_full(&self, end: usize) -> bool {
        let literals = end - self.section_start.0 - self.matched;
        literals + SYMBOLS_PER_SEQUENCE * self.sequences.len() >= SECTION_TARGET
    }

    /// The symbols of the section, if it ended with `block`.
    pub(super) fn symbols(&self, block: &[u8]) -> Symbols {
        let (start, RepeatOffsets([repeat_offset, ..])) = self.section_start;
        let parsed = Parsed { block, start, repeat_offset, sequences: &self.sequences };
        with_simd!(self.cpu, _ => match self.has_contexts {
            true => parsed.with_contexts(),
            false => parsed.plain(),
        })
    }

    /// Adds the rest of `block` as literals, and codes the section. Returns its symbols.
    pub(super) fn finish_section(
        &mut self,
        block: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<Symbols, Fault> {
        let (start, repeats_before) = self.section_start;
        varint::put(payload, (block.len() - start) as u64);
        let (before, mut symbols) = (payload.len(), self.symbols(block));
        self.write(&symbols, payload)?;
        let has_matches = self.matched > 0;
        self.sequences.clear();
        // With a small alphabet, as in DNA, chance matches can cost more than they save, so the
        // section is also tried as literals only. That makes a genome up to 6% smaller.
        if has_matches
            && block.len() - start <= section::CAPACITY
            && estimate_as_literals(&block[start..]) < payload.len() - before
        {
            let (literals_only, mut coded) = (self.symbols(block), Vec::new());
            self.write(&literals_only, &mut coded)?;
            if coded.len() < payload.len() - before {
                payload.splice(before.., coded);
                (symbols, self.repeats) = (literals_only, repeats_before);
            }
        }
        (self.anchor, self.matched) = (block.len(), 0);
        self.section_start = (block.len(), self.repeats);
        Ok(symbols)
    }

    fn write(&mut self, symbols: &Symbols, out: &mut Vec<u8>) -> Result<(), Fault> {
        symbols.contexts.write(out);
        let mut streams = Vec::new();
        for Field { bytes, clusters } in
            symbols.fields.iter().chain([&symbols.long_counts, &symbols.extra_bits])
        {
            let mut rest = &bytes[..];
            for (&counts, len) in clusters.counts.iter().zip(clusters.lens()) {
                varint::put(out, len as u64);
                streams.extend(rest.split_off(..len).map(|bytes| Counted { bytes, counts }));
            }
        }
        self.bundle_writer.write(streams, out)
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
    fn push(&mut self, at: usize, offset: usize, len: usize) {
        let (count, kind) = (at - self.anchor, self.repeats.kind_of(offset));
        let token = Token::new(count, kind, len);
        self.sequences.push(Sequence {
            count: count as u32,
            len: len as u32,
            offset: offset as u32,
            token,
        });
        self.repeats.promote(kind, offset);
        (self.anchor, self.matched) = (at + len, self.matched + len);
    }
}
