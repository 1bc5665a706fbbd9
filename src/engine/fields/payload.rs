//! How the rules and the streams are laid out.

use std::ops::Range;

use super::Width;
use super::column::*;
use super::record::Streams;
use super::text;
use crate::buffer::Buffer;
use crate::engine::bits::{unzigzag, zigzag};
use crate::engine::streams::{Counted, Packer, Unpacker};
use crate::engine::{Effort, EngineId, Setup};
use crate::error::{Fault, ensure};
use crate::progress::Meter;
use crate::varint;

/// A column's flags. The last three say which streams it has.
const HAS_SOURCE: u8 = 1;
const IS_KEYED: u8 = 2;
const HAS_NUMBERS: u8 = 4;
const HAS_CHOICES: u8 = 8;
const HAS_DIFFERENCES: u8 = 16;
const HAS_LIST: u8 = 32;
/// The flag for each of a column's streams.
const STREAM_FLAGS: [u8; 5] = [HAS_CHOICES, HAS_DIFFERENCES, HAS_LIST, HAS_LIST, HAS_LIST];

/// A bundle has no more streams than this, since each one's table takes memory.
const STREAMS_A_BUNDLE: usize = 1024;
/// Those that may code the text.
const TEXT_ENGINES: [EngineId; 2] = [EngineId::Bwt, EngineId::Cm];

/// The most text that goes to another engine, which takes five times that in memory.
fn most_text(len: usize) -> usize {
    room(len).min(len / 8 * 5 + (32 << 10))
}

pub(super) fn write(
    streams: Streams,
    rules: &[Rule],
    len: usize,
    setup: Setup,
    width: Width,
    coded: &mut Vec<u8>,
) -> Result<(), Fault> {
    let Streams { columns, successors, low_bits } = streams;
    let [mut flags, mut sources, mut lens] = [const { Vec::new() }; 3];
    let (mut bodies, mut texts, mut listed_len) = (Vec::new(), Vec::new(), 0);
    for (number, (column, rule)) in columns.into_iter().zip(rules).enumerate() {
        let mut own = vec![column.choices.finish(), column.differences.finish()];
        let list = text::list(&column.text);
        let facts = [
            (HAS_SOURCE, usize::from(rule.source) != number),
            (IS_KEYED, rule.is_keyed),
            (HAS_NUMBERS, rule.has_numbers),
            (HAS_CHOICES, !own[0].is_empty()),
            (HAS_DIFFERENCES, !own[1].is_empty()),
            (HAS_LIST, list.is_some()),
        ];
        flags.push(facts.iter().map(|&(flag, holds)| flag * u8::from(holds)).sum());
        if usize::from(rule.source) != number {
            varint::put(&mut sources, zigzag(number as i64 - i64::from(rule.source)));
        }
        own.retain(|stream| !stream.is_empty());
        listed_len += if list.is_some() { column.text.len() } else { 0 };
        texts.push(if list.is_some() { Vec::new() } else { column.text });
        own.extend(list.into_iter().flatten());
        own.iter().for_each(|stream| varint::put(&mut lens, stream.len() as u64));
        bodies.extend(own);
    }
    let mut text = Vec::with_capacity(texts.iter().map(Vec::len).sum());
    in_text_order(texts.len()).for_each(|number| text.extend(std::mem::take(&mut texts[number])));
    // Source code with many digits is mostly text, and coding that would be time lost.
    if text.len() > most_text(len).min(room(len / 4 * 3))
        || text.len() + listed_len > room(len)
        || bodies.iter().map(Vec::len).sum::<usize>() + successors.len() > room(len)
    {
        return Err(Fault::Unsuited);
    }

    // The streams are coded first, so that they are gone before the text's engine takes its memory.
    let (mut packer, index, mut bundles) =
        (Packer::new(setup), [flags, sources, lens, successors], Vec::new());
    index.iter().for_each(|stream| varint::put(&mut bundles, stream.len() as u64));
    for bundle in [&index[..]].into_iter().chain(bodies.chunks(STREAMS_A_BUNDLE)) {
        packer.write(bundle.iter().map(|stream| Counted::new(stream)), &mut bundles)?;
    }
    drop((packer, index, bodies));
    varint::put(coded, listed_len as u64);
    varint::put(coded, text.len() as u64);
    varint::put_bytes(coded, &coded_text(&text, setup, width)?);
    coded.extend(bundles);
    coded.extend(low_bits);
    Ok(())
}

/// Values are more like each other than like glue.
fn in_text_order(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(2).chain((1..count).step_by(2))
}

fn coded_text(text: &[u8], setup: Setup, width: Width) -> Result<Vec<u8>, Fault> {
    let tried = match width {
        _ if text.is_empty() => &[],
        Width::Narrow => &TEXT_ENGINES[..1],
        Width::Wide => &TEXT_ENGINES[..],
    };
    let mut best = Vec::new();
    for &id in tried {
        let mut attempt = vec![id as u8];
        (id.engine().encode)(text, setup, Effort::FULL, &mut attempt)?;
        if best.is_empty() || attempt.len() < best.len() {
            best = attempt;
        }
    }
    Ok(best)
}

/// A payload with its streams decoded.
pub(super) struct Contents<'a> {
    pub(super) successors: Vec<u8>,
    pub(super) low_bits: &'a [u8],
    columns: Vec<Column>,
    bodies: Buffer<u8>,
    /// What another engine coded, and then the texts that were listed.
    text: Buffer<u8>,
}

struct Column {
    rule: Rule,
    is_listed: bool,
    /// In the bodies.
    streams: [Range<u32>; 5],
    text: Range<usize>,
}

impl Column {
    fn stream<'a>(&self, index: usize, bodies: &'a [u8]) -> &'a [u8] {
        &bodies[self.streams[index].start as usize..self.streams[index].end as usize]
    }
}

impl Contents<'_> {
    /// Each one's rule, and its choices, differences and text.
    pub(super) fn columns(&self) -> impl Iterator<Item = (Rule, [&[u8]; 3])> {
        self.columns.iter().map(|column| {
            let [choices, differences] = [0, 1].map(|index| column.stream(index, &self.bodies));
            (column.rule, [choices, differences, &self.text[column.text.clone()]])
        })
    }
}

pub(super) fn read<'a>(
    mut coded: &'a [u8],
    len: usize,
    setup: Setup,
) -> Result<Contents<'a>, Fault> {
    let listed_len = varint::take_len(&mut coded, room(len))?;
    let text_len = varint::take_len(&mut coded, most_text(len).min(room(len) - listed_len))?;
    let mut text = Buffer::zeroed(text_len + listed_len)?;
    read_text(varint::take_bytes(&mut coded)?, setup, &mut text[..text_len])?;

    let mut unpacker = Unpacker::new(setup.with_meter(Meter::NONE));
    let most_columns = 2 * most_slots(len);
    let mut index = [const { Vec::new() }; 4];
    for (stream, most) in
        index.iter_mut().zip([most_columns, 2 * most_columns, 32 * most_columns, room(len)])
    {
        stream.resize(varint::take_len(&mut coded, most)?, 0);
    }
    unpacker.read(&mut coded, &mut index.each_mut().map(Vec::as_mut_slice))?;
    let [flags, sources, lens, successors] = index;
    let (mut columns, body_lens) =
        read_columns(&flags, &sources, &lens, room(len) - successors.len())?;

    let mut bodies = Buffer::zeroed(body_lens.iter().sum())?;
    let mut rest = &mut bodies[..];
    for bundle in body_lens.chunks(STREAMS_A_BUNDLE) {
        let mut streams: Vec<_> =
            bundle.iter().filter_map(|&len| rest.split_off_mut(..len)).collect();
        unpacker.read(&mut coded, &mut streams)?;
    }

    let (mut start, mut listed_start) = (0, text_len);
    for number in in_text_order(columns.len()) {
        let column = &mut columns[number];
        let (start, len) = if column.is_listed {
            let list = [2, 3, 4].map(|index| column.stream(index, &bodies));
            let len = text::unlist(list, &mut text[listed_start..])?;
            (&mut listed_start, len)
        } else {
            let later = memchr::memchr_iter(NEW as u8, column.stream(0, &bodies)).count();
            let len = text::len_of(&text[start..text_len], 1 + later)?;
            (&mut start, len)
        };
        column.text = *start..*start + len;
        *start += len;
    }
    ensure((start, listed_start) == (text_len, text.len()), "the text of the fields is too long")?;
    Ok(Contents { successors, low_bits: coded, columns, bodies, text })
}

/// The columns, and the lengths of the streams that they have, which add up to `room` at most.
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
        let (is_keyed, has_numbers) = (own & IS_KEYED != 0, own & HAS_NUMBERS != 0);
        // Only glue has a successor, and only its own column's is of use.
        let suits_its_kind = match is_glue(number) {
            true => !has_numbers && (is_keyed || source == number),
            false => is_keyed || !is_glue(source),
        };
        ensure(
            own < 2 * HAS_LIST && source < flags.len() && suits_its_kind,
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
        let rule = Rule { source: source as u16, is_keyed, has_numbers };
        columns.push(Column { rule, is_listed: own & HAS_LIST != 0, streams, text: 0..0 });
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
