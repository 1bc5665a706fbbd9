//! Writes and reads the payload: the columns' rules, streams and text.

use std::ops::Range;

use super::SearchWidth;
use super::column::*;
use super::encoding::Streams;
use super::text;
use crate::buffer::Buffer;
use crate::engine::bits::{unzigzag, zigzag};
use crate::engine::streams::{BundleReader, BundleWriter, Counted};
use crate::engine::{Effort, EngineId, Setup};
use crate::error::{Fault, ensure};
use crate::varint;

/// A column's flags. The last three say which streams the column has.
const HAS_SOURCE: u8 = 1;
const IS_KEYED: u8 = 2;
const IS_NUMERIC: u8 = 4;
const HAS_SELECTORS: u8 = 8;
const HAS_DELTAS: u8 = 16;
const IS_FRONT_CODED: u8 = 32;
/// The flag for each of a column's streams.
const STREAM_FLAGS: [u8; 5] =
    [HAS_SELECTORS, HAS_DELTAS, IS_FRONT_CODED, IS_FRONT_CODED, IS_FRONT_CODED];

/// The most streams in a bundle. This bounds the memory for their frequency tables.
const STREAMS_PER_BUNDLE: usize = 1024;
/// The engines that may code the text.
const TEXT_ENGINES: [EngineId; 3] = [EngineId::Bwt, EngineId::LegacyCmInStripes, EngineId::Cm];

/// The most text that may be passed to a text engine, which needs five times as much memory.
fn max_text(len: usize) -> usize {
    max_stream_bytes(len).min(len / 8 * 5 + (32 << 10))
}

pub(super) fn write(
    streams: Streams,
    rules: &[Rule],
    len: usize,
    setup: Setup,
    width: SearchWidth,
    coded: &mut Vec<u8>,
) -> Result<(), Fault> {
    let Streams { columns, successors, extra_bits } = streams;
    let [mut flags, mut sources, mut lens] = [const { Vec::new() }; 3];
    let (mut bodies, mut texts, mut front_coded_len) = (Vec::new(), Vec::new(), 0);
    for (number, (column, rule)) in columns.into_iter().zip(rules).enumerate() {
        let mut own = vec![column.selectors.finish(), column.deltas.finish()];
        let front_coded = text::front_code_if_random(&column.text);
        let facts = [
            (HAS_SOURCE, usize::from(rule.source) != number),
            (IS_KEYED, rule.is_keyed),
            (IS_NUMERIC, rule.is_numeric),
            (HAS_SELECTORS, !own[0].is_empty()),
            (HAS_DELTAS, !own[1].is_empty()),
            (IS_FRONT_CODED, front_coded.is_some()),
        ];
        flags.push(facts.iter().map(|&(flag, holds)| flag * u8::from(holds)).sum());
        if usize::from(rule.source) != number {
            varint::put(&mut sources, zigzag(number as i64 - i64::from(rule.source)));
        }
        own.retain(|stream| !stream.is_empty());
        front_coded_len += if front_coded.is_some() { column.text.len() } else { 0 };
        texts.push(if front_coded.is_some() { Vec::new() } else { column.text });
        own.extend(front_coded.into_iter().flatten());
        own.iter().for_each(|stream| varint::put(&mut lens, stream.len() as u64));
        bodies.extend(own);
    }
    let mut text = Vec::with_capacity(texts.iter().map(Vec::len).sum());
    in_text_order(texts.len()).for_each(|number| text.extend(std::mem::take(&mut texts[number])));
    // Source code with many digits ends up mostly as text, and coding it here would waste time.
    if text.len() > max_text(len).min(max_stream_bytes(len / 4 * 3))
        || text.len() + front_coded_len > max_stream_bytes(len)
        || bodies.iter().map(Vec::len).sum::<usize>() + successors.len() > max_stream_bytes(len)
    {
        return Err(Fault::Unsuited);
    }

    // The streams are coded first, so that they are freed before the text engine allocates.
    let (mut bundle_writer, index, mut bundles) =
        (BundleWriter::new(setup), [flags, sources, lens, successors], Vec::new());
    index.iter().for_each(|stream| varint::put(&mut bundles, stream.len() as u64));
    for bundle in [&index[..]].into_iter().chain(bodies.chunks(STREAMS_PER_BUNDLE)) {
        bundle_writer.write(bundle.iter().map(|stream| Counted::new(stream)), &mut bundles)?;
    }
    drop((bundle_writer, index, bodies));
    varint::put(coded, front_coded_len as u64);
    varint::put(coded, text.len() as u64);
    varint::put_bytes(coded, &coded_text(&text, setup, width)?);
    coded.extend(bundles);
    coded.extend(extra_bits);
    Ok(())
}

/// The order of the columns' texts: all values, then all delimiters. Values resemble each other
/// more than they resemble delimiters.
fn in_text_order(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(2).chain((1..count).step_by(2))
}

fn coded_text(text: &[u8], setup: Setup, width: SearchWidth) -> Result<Vec<u8>, Fault> {
    let id = match width {
        _ if text.is_empty() => return Ok(Vec::new()),
        SearchWidth::Narrow => EngineId::Bwt,
        SearchWidth::Wide => EngineId::Cm,
    };
    let mut coded = vec![id as u8];
    (id.engine().encode)(text, setup, Effort::FULL, &mut coded).map(|()| coded)
}

/// A payload with its streams decoded.
pub(super) struct Contents<'a> {
    pub(super) successors: Vec<u8>,
    pub(super) extra_bits: &'a [u8],
    columns: Vec<Column>,
    bodies: Buffer<u8>,
    /// The output of the text engine, followed by the expanded front-coded texts.
    text: Buffer<u8>,
}

struct Column {
    rule: Rule,
    is_front_coded: bool,
    /// Ranges of `Contents::bodies`.
    streams: [Range<u32>; 5],
    text: Range<usize>,
}

impl Column {
    fn stream<'a>(&self, index: usize, bodies: &'a [u8]) -> &'a [u8] {
        &bodies[self.streams[index].start as usize..self.streams[index].end as usize]
    }
}

impl Contents<'_> {
    /// Each column's rule, with its selectors, deltas and text.
    pub(super) fn columns(&self) -> impl Iterator<Item = (Rule, [&[u8]; 3])> {
        self.columns.iter().map(|column| {
            let [selectors, deltas] = [0, 1].map(|index| column.stream(index, &self.bodies));
            (column.rule, [selectors, deltas, &self.text[column.text.clone()]])
        })
    }
}

pub(super) fn read<'a>(
    mut coded: &'a [u8],
    len: usize,
    setup: Setup,
) -> Result<Contents<'a>, Fault> {
    let front_coded_len = varint::take_len(&mut coded, max_stream_bytes(len))?;
    let text_len =
        varint::take_len(&mut coded, max_text(len).min(max_stream_bytes(len) - front_coded_len))?;
    let mut text = Buffer::zeroed(text_len + front_coded_len)?;
    read_text(varint::take_bytes(&mut coded)?, setup, &mut text[..text_len])?;

    let mut bundle_reader = BundleReader::new(setup.unmetered());
    let max_columns = 2 * max_slots(len);
    let mut index = [const { Vec::new() }; 4];
    for (stream, most) in index.iter_mut().zip([
        max_columns,
        2 * max_columns,
        32 * max_columns,
        max_stream_bytes(len),
    ]) {
        stream.resize(varint::take_len(&mut coded, most)?, 0);
    }
    bundle_reader.read(&mut coded, &mut index.each_mut().map(Vec::as_mut_slice))?;
    let [flags, sources, lens, successors] = index;
    let (mut columns, body_lens) =
        read_columns(&flags, &sources, &lens, max_stream_bytes(len) - successors.len())?;

    let mut bodies = Buffer::zeroed(body_lens.iter().sum())?;
    let mut rest = &mut bodies[..];
    for bundle in body_lens.chunks(STREAMS_PER_BUNDLE) {
        let mut streams: Vec<_> =
            bundle.iter().filter_map(|&len| rest.split_off_mut(..len)).collect();
        bundle_reader.read(&mut coded, &mut streams)?;
    }

    let (mut start, mut front_coded_start) = (0, text_len);
    for number in in_text_order(columns.len()) {
        let column = &mut columns[number];
        let (start, len) = if column.is_front_coded {
            let front_coded = [2, 3, 4].map(|index| column.stream(index, &bodies));
            let len = text::expand_front_coded(front_coded, &mut text[front_coded_start..])?;
            (&mut front_coded_start, len)
        } else {
            let later = memchr::memchr_iter(NEW as u8, column.stream(0, &bodies)).count();
            let len = text::len_of(&text[start..text_len], 1 + later)?;
            (&mut start, len)
        };
        column.text = *start..*start + len;
        *start += len;
    }
    ensure(
        (start, front_coded_start) == (text_len, text.len()),
        "the text of the fields is too long",
    )?;
    Ok(Contents { successors, extra_bits: coded, columns, bodies, text })
}

/// Returns the columns and the lengths of their streams, which add up to at most `room`.
fn read_columns(
    flags: &[u8],
    mut sources: &[u8],
    mut lens: &[u8],
    room: usize,
) -> Result<(Vec<Column>, Vec<usize>), Fault> {
    ensure(!flags.is_empty() && flags.len().is_multiple_of(2), "the columns are not in pairs")?;
    let (mut columns, mut body_lens, mut end) = (Vec::with_capacity(flags.len()), Vec::new(), 0);
    for (number, &own) in flags.iter().enumerate() {
        let back =
            if own & HAS_SOURCE == 0 { 0 } else { varint::take_len(&mut sources, 2 * COLUMNS)? };
        let source = number.wrapping_add_signed(-unzigzag(back as u64) as isize);
        let (is_keyed, is_numeric) = (own & IS_KEYED != 0, own & IS_NUMERIC != 0);
        // Only delimiters have a successor, and it is only meaningful in their own column. So no
        // column may copy a token from another column if either holds delimiters.
        let suits_its_kind = match is_delimiter(number) {
            true => !is_numeric && (is_keyed || source == number),
            false => is_keyed || !is_delimiter(source),
        };
        ensure(
            own < 2 * IS_FRONT_CODED && source < flags.len() && suits_its_kind,
            "a column has no such rule",
        )?;
        let mut streams = [const { 0..0 }; 5];
        for (stream, _) in streams.iter_mut().zip(STREAM_FLAGS).filter(|(_, flag)| own & flag != 0)
        {
            let len = varint::take_len(&mut lens, room - end)?;
            *stream = end as u32..(end + len) as u32;
            end += len;
            body_lens.push(len);
        }
        let rule = Rule { source: source as u16, is_keyed, is_numeric };
        columns.push(Column {
            rule,
            is_front_coded: own & IS_FRONT_CODED != 0,
            streams,
            text: 0..0,
        });
    }
    ensure(sources.is_empty() && lens.is_empty(), "the list of columns is too long")?;
    Ok((columns, body_lens))
}

fn read_text(coded: &[u8], setup: Setup, text: &mut [u8]) -> Result<(), Fault> {
    let Some((&id, coded)) = coded.split_first().filter(|_| !text.is_empty()) else {
        return ensure(
            coded.is_empty() && text.is_empty(),
            "the text of the fields does not add up",
        );
    };
    let id = TEXT_ENGINES.into_iter().find(|&engine| engine as u8 == id);
    (id.ok_or(Fault::Malformed("no such engine for text"))?.engine().decode)(coded, setup, text)
}
