//! From a section's records to its streams.

use std::ops::Range;

use super::SECTION;
use super::residual::{CONTEXTS, Column, Loudness, split};
use super::search::Search;
use super::shape::{Field, MOST_IN_A_RECORD, Segment, with_width};
use crate::engine::bits::BitWriter;
use crate::engine::bytes::{Counts, histogram};
use crate::engine::streams::{Counted, Packer, cost};
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::progress::Meter;
use crate::varint;

pub(super) fn encode(
    bytes: &[u8],
    setup: Setup,
    _: Effort,
    coded: &mut Vec<u8>,
) -> Result<(), Fault> {
    let (mut packer, mut search) = (Packer::new(setup.with_meter(Meter::NONE)), Search::default());
    let mut symbols = [const { Vec::new() }; CONTEXTS];
    for (number, section) in bytes.chunks(SECTION).enumerate() {
        setup.meter.reach(number * SECTION, bytes.len());
        let tiles = search.tiles(section, setup.cpu);
        write_section(section, tiles, &mut symbols, setup, &mut packer, coded)?;
    }
    Ok(())
}

/// `tiles` make up the section. `symbols` is only room, to be used again.
pub(super) fn write_section(
    section: &[u8],
    tiles: Vec<Segment>,
    symbols: &mut [Vec<u8>; CONTEXTS],
    setup: Setup,
    packer: &mut Packer,
    coded: &mut Vec<u8>,
) -> Result<(), Fault> {
    let segments = joined(section, tiles);
    let mut writer = Writer { symbols, bits: BitWriter::default() };
    setup.cpu.run_scalar(
        #[inline(always)]
        || writer.take(&segments, section),
    );
    segments.iter().for_each(|each| each.segment.write(coded));
    let used =
        CONTEXTS - writer.symbols.iter().rev().take_while(|stream| stream.is_empty()).count();
    writer.symbols[..used].iter().for_each(|stream| varint::put(coded, stream.len() as u64));
    varint::put_bytes(coded, &writer.bits.finish());
    let plain = segments.iter().flat_map(|each| &each.plain);
    let plain = plain.map(|Plain { bytes, counts }| Counted { bytes, counts: *counts });
    packer.write(symbols.iter().map(|stream| Counted::new(stream)).chain(plain), coded)?;
    symbols.iter_mut().for_each(Vec::clear);
    Ok(())
}

/// One plain field of all a segment's records.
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
        let plain = |place: usize| {
            let records = bytes.chunks_exact(segment.shape.len());
            let bytes: Vec<_> = records.map(|record| record[place]).collect();
            Plain { counts: histogram(&bytes), bytes }
        };
        Self { plain: segment.shape.plain_places().map(plain).collect(), segment }
    }

    /// Takes in `next` if it has this shape, and would gain nothing from tables of its own.
    fn absorb(&mut self, next: &Self) -> bool {
        let sum = |(one, other): (&Plain, &Plain)| -> Counts {
            std::array::from_fn(|byte| one.counts[byte] + other.counts[byte])
        };
        if self.segment.shape != next.segment.shape {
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

fn joined(mut section: &[u8], tiles: Vec<Segment>) -> Vec<Gathered> {
    let mut segments = Vec::<Gathered>::new();
    for tile in tiles {
        let bytes = section.split_off(..tile.len()).unwrap_or_default();
        let tile = Gathered::new(tile, bytes);
        if !segments.last_mut().is_some_and(|last| last.absorb(&tile)) {
            segments.push(tile);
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
    fn take(&mut self, segments: &[Gathered], section: &[u8]) {
        let (mut start, mut loudness) = (0, [Loudness::default(); MOST_IN_A_RECORD]);
        for Gathered { segment, .. } in segments {
            let (record_len, end) = (segment.shape.len(), start + segment.len());
            for ((place, field), loudness) in segment.shape.placed().zip(&mut loudness) {
                if field != Field::PLAIN {
                    let places = start + place..end;
                    with_width!(field.width, W => {
                        self.take_numbers(section, places, Column::<W> { record_len, field }, loudness)
                    });
                }
            }
            start = end;
        }
    }

    #[inline(always)]
    fn take_numbers<const W: usize>(
        &mut self,
        section: &[u8],
        places: Range<usize>,
        column: Column<W>,
        kept: &mut Loudness,
    ) {
        let mut predictor = column.predictor(section, places.start);
        let (mut loudness, mut bits) = (*kept, std::mem::take(&mut self.bits));
        for at in places.step_by(column.record_len) {
            let symbol = split::<W>(predictor.residual_of(column.get(section, at)), &mut bits);
            self.symbols[loudness.context()].push(symbol);
            loudness.learn(symbol);
        }
        (*kept, self.bits) = (loudness, bits);
    }
}
