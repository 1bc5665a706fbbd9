//! Encodes each section's records into streams.

use std::ops::Range;

use super::SECTION;
use super::layout::{Field, MAX_RECORD_FIELDS, Segment, with_width};
use super::residual::{CONTEXTS, Column, MeanResidualSize, split};
use super::search::Search;
use crate::engine::bits::BitWriter;
use crate::engine::bytes::{Counts, histogram};
use crate::engine::streams::{BundleWriter, Counted, cost};
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::simd::with_simd;
use crate::varint;

pub(super) fn encode(
    bytes: &[u8],
    setup: Setup,
    _: Effort,
    coded: &mut Vec<u8>,
) -> Result<(), Fault> {
    let (mut bundle_writer, mut search) = (BundleWriter::new(setup.unmetered()), Search::default());
    let mut symbols = [const { Vec::new() }; CONTEXTS];
    for (number, section) in bytes.chunks(SECTION).enumerate() {
        setup.meter.reach(number * SECTION, bytes.len());
        let windows = search.windows(section, setup.cpu);
        write_section(section, windows, &mut symbols, setup, &mut bundle_writer, coded)?;
    }
    Ok(())
}

/// Codes `section`, which the segments in `windows` must cover exactly. `symbols` is scratch space
/// that is reused between calls.
pub(super) fn write_section(
    section: &[u8],
    windows: Vec<Segment>,
    symbols: &mut [Vec<u8>; CONTEXTS],
    setup: Setup,
    bundle_writer: &mut BundleWriter,
    coded: &mut Vec<u8>,
) -> Result<(), Fault> {
    let segments = merge_windows(section, windows);
    let mut writer = Writer { symbols, bits: BitWriter::default() };
    with_simd!(setup.cpu, _ => writer.write_segments(&segments, section));
    segments.iter().for_each(|each| each.segment.write(coded));
    let used =
        CONTEXTS - writer.symbols.iter().rev().take_while(|stream| stream.is_empty()).count();
    writer.symbols[..used].iter().for_each(|stream| varint::put(coded, stream.len() as u64));
    varint::put_bytes(coded, &writer.bits.finish());
    let plain = segments.iter().flat_map(|each| &each.plain);
    let plain = plain.map(|Plain { bytes, counts }| Counted { bytes, counts: *counts });
    bundle_writer.write(symbols.iter().map(|stream| Counted::new(stream)).chain(plain), coded)?;
    symbols.iter_mut().for_each(Vec::clear);
    Ok(())
}

/// The bytes of one plain field from all of a segment's records, with their histogram.
struct Plain {
    bytes: Vec<u8>,
    counts: Counts,
}

struct Gathered {
    segment: Segment,
    plain: Vec<Plain>,
}

impl Gathered {
    fn new(segment: Segment, bytes: &[u8]) -> Self {
        let plain = |offset: usize| {
            let records = bytes.chunks_exact(segment.layout.len());
            let bytes: Vec<_> = records.map(|record| record[offset]).collect();
            Plain { counts: histogram(&bytes), bytes }
        };
        Self { plain: segment.layout.plain_offsets().map(plain).collect(), segment }
    }

    /// Appends `next` if it has the same layout and would gain nothing from its own frequency
    /// tables. Returns whether it was appended.
    fn try_merge(&mut self, next: &Self) -> bool {
        let sum = |(one, other): (&Plain, &Plain)| -> Counts {
            std::array::from_fn(|byte| one.counts[byte] + other.counts[byte])
        };
        if self.segment.layout != next.segment.layout {
            return false;
        }
        let sums: Vec<_> = self.plain.iter().zip(&next.plain).map(sum).collect();
        let apart: usize =
            self.plain.iter().chain(&next.plain).map(|each| cost(&each.counts)).sum();
        if sums.iter().map(cost).sum::<usize>() > apart {
            return false;
        }
        for ((plain, more), counts) in self.plain.iter_mut().zip(&next.plain).zip(sums) {
            plain.bytes.extend_from_slice(&more.bytes);
            plain.counts = counts;
        }
        self.segment.records += next.segment.records;
        true
    }
}

fn merge_windows(mut section: &[u8], windows: Vec<Segment>) -> Vec<Gathered> {
    let mut segments = Vec::<Gathered>::new();
    for window in windows {
        let bytes = section.split_off(..window.len()).unwrap_or_default();
        let window = Gathered::new(window, bytes);
        if !segments.last_mut().is_some_and(|last| last.try_merge(&window)) {
            segments.push(window);
        }
    }
    segments
}

struct Writer<'a> {
    symbols: &'a mut [Vec<u8>; CONTEXTS],
    bits: BitWriter,
}

impl Writer<'_> {
    #[inline(always)]
    fn write_segments(&mut self, segments: &[Gathered], section: &[u8]) {
        let (mut start, mut mean_size) = (0, [MeanResidualSize::default(); MAX_RECORD_FIELDS]);
        for Gathered { segment, .. } in segments {
            let (record_len, end) = (segment.layout.len(), start + segment.len());
            for ((offset, field), mean_size) in segment.layout.with_offsets().zip(&mut mean_size) {
                if field != Field::PLAIN {
                    let positions = start + offset..end;
                    with_width!(field.width, W => {
                        self.write_numbers(section, positions, Column::<W> { record_len, field }, mean_size)
                    });
                }
            }
            start = end;
        }
    }

    #[inline(always)]
    fn write_numbers<const W: usize>(
        &mut self,
        section: &[u8],
        positions: Range<usize>,
        column: Column<W>,
        saved: &mut MeanResidualSize,
    ) {
        let mut predictor = column.predictor(section, positions.start);
        let (mut mean_size, mut bits) = (*saved, std::mem::take(&mut self.bits));
        for at in positions.step_by(column.record_len) {
            let symbol = split::<W>(predictor.residual_of(column.get(section, at)), &mut bits);
            self.symbols[mean_size.context()].push(symbol);
            mean_size.update(symbol);
        }
        (*saved, self.bits) = (mean_size, bits);
    }
}
