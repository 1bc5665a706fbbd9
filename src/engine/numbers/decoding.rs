//! Decodes each section's streams into its records.

use std::ops::Range;

use super::layout::{Field, MAX_RECORD_FIELDS, Segment, with_width};
use super::residual::{CONTEXTS, Column, MeanResidualSize, join};
use super::{SECTION, max_fields};
use crate::buffer::Buffer;
use crate::engine::Setup;
use crate::engine::bits::BitReader;
use crate::engine::streams::BundleReader;
use crate::error::{Fault, ensure};
use crate::simd::with_simd;
use crate::varint;

const MISCOUNTED: &str = "a section's streams do not match its numbers";

pub(super) fn decode(mut coded: &[u8], setup: Setup, bytes: &mut [u8]) -> Result<(), Fault> {
    let (len, mut bundle_reader) = (bytes.len(), BundleReader::new(setup.unmetered()));
    let mut room = Buffer::zeroed(len.min(SECTION))?;
    for (number, section) in bytes.chunks_mut(SECTION).enumerate() {
        setup.meter.reach(number * SECTION, len);
        let segments = read_segments(&mut coded, section.len())?;
        let mut lens = read_context_lens(&mut coded, &segments)?;
        let starts = std::array::from_fn(|context| lens[..context].iter().sum::<usize>() as u32);
        let ends = std::array::from_fn(|context| starts[context] + lens[context] as u32);
        for segment in &segments {
            lens.extend(segment.layout.plain_offsets().map(|_| segment.records));
        }
        let bits = BitReader::new(varint::take_bytes(&mut coded)?);
        let mut rest = &mut room[..];
        let mut streams: Vec<_> = lens.iter().flat_map(|&len| rest.split_off_mut(..len)).collect();
        bundle_reader.read(&mut coded, &mut streams)?;

        let (symbols, plain) = room.split_at(ends[CONTEXTS - 1] as usize);
        let mut reader = Reader { symbols, next: starts, bits, plain };
        with_simd!(setup.cpu, _ => reader.fill(&segments, section));
        ensure(reader.next == ends && reader.bits.is_at_end(), MISCOUNTED)?;
    }
    ensure(coded.is_empty(), "bytes follow the last section of numbers")
}

fn read_segments(coded: &mut &[u8], section_len: usize) -> Result<Vec<Segment>, Fault> {
    let (mut segments, mut room, mut fields) = (Vec::new(), section_len, 0);
    while room > 0 {
        let segment = Segment::read(coded, room)?;
        (room, fields) = (room - segment.len(), fields + segment.layout.0.len());
        ensure(fields <= max_fields(section_len), "a section has too many fields")?;
        segments.push(segment);
    }
    Ok(segments)
}

/// Reads the length of each context's stream. Lengths are stored only until they add up to the
/// count of numbers in the segments, and the rest are 0.
fn read_context_lens(coded: &mut &[u8], segments: &[Segment]) -> Result<Vec<usize>, Fault> {
    let numbers = |segment: &Segment| {
        segment.records * segment.layout.0.iter().filter(|&&field| field != Field::PLAIN).count()
    };
    let (mut lens, mut left) = (vec![0; CONTEXTS], segments.iter().map(numbers).sum());
    for len in &mut lens {
        if left > 0 {
            *len = varint::take_len(coded, left)?;
            left -= *len;
        }
    }
    ensure(left == 0, MISCOUNTED).map(|()| lens)
}

struct Reader<'a> {
    /// The contexts' streams, concatenated. `next` has the read position of each.
    symbols: &'a [u8],
    next: [u32; CONTEXTS],
    bits: BitReader<'a>,
    plain: &'a [u8],
}

impl Reader<'_> {
    #[inline(always)]
    fn fill(&mut self, segments: &[Segment], section: &mut [u8]) {
        let (mut start, mut mean_size) = (0, [MeanResidualSize::default(); MAX_RECORD_FIELDS]);
        for segment in segments {
            let (record_len, end) = (segment.layout.len(), start + segment.len());
            for ((offset, field), mean_size) in segment.layout.with_offsets().zip(&mut mean_size) {
                if field == Field::PLAIN {
                    let column = self.plain.split_off(..segment.records).unwrap_or_default();
                    let records = section[start..end].chunks_exact_mut(record_len);
                    records.zip(column).for_each(|(record, &byte)| record[offset] = byte);
                } else {
                    let positions = start + offset..end;
                    with_width!(field.width, W => {
                        self.fill_numbers(section, positions, Column::<W> { record_len, field }, mean_size)
                    });
                }
            }
            start = end;
        }
    }

    #[inline(always)]
    fn fill_numbers<const W: usize>(
        &mut self,
        section: &mut [u8],
        positions: Range<usize>,
        column: Column<W>,
        saved: &mut MeanResidualSize,
    ) {
        let mut predictor = column.predictor(section, positions.start);
        let (mut mean_size, mut bits) = (*saved, self.bits);
        for at in positions.step_by(column.record_len) {
            let next = &mut self.next[mean_size.context()];
            // A read past the end of a stream is detected after the section has been decoded.
            let symbol = self.symbols.get(*next as usize).copied().unwrap_or(0);
            *next += 1;
            mean_size.update(symbol);
            column.set(section, at, predictor.number_of(join::<W>(symbol, &mut bits)));
        }
        (*saved, self.bits) = (mean_size, bits);
    }
}
