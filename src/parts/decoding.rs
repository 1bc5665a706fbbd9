//! Reading a payload of parts: first what it holds, which tells its memory, then each part.

use std::sync::{Mutex, PoisonError};

use super::head::Head;
use super::layout::Claims;
use super::repeats::{self, Repeats};
use super::{CHUNK, Chunks, Dialect, Filter, Layout};
use crate::buffer::{Buffer, footprint};
use crate::crew::{Load, share_out};
use crate::engine::Engine;
use crate::error::{Fault, ensure};
use crate::padic::Setup;
use crate::progress::Meter;
use crate::varint;

/// Some bytes of a block that were coded together. The names are for people, and later releases
/// add to them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartInfo {
    /// What coded them, such as `sorted` or `lz`. `repeats` stands for the long copies that were
    /// taken out of the whole block first.
    pub engine: &'static str,
    /// What they went through before that, such as `x86`.
    pub filter: Option<&'static str>,
    /// How many bytes they are.
    pub original_len: u64,
    /// What they take in the payload.
    pub packed_len: u64,
}

/// A payload whose parts have been found, but not decoded.
struct Contents<'a> {
    layout: Layout,
    /// What the list of repeats takes in the payload.
    list_len: usize,
    parts: Vec<CodedPart<'a>>,
}

struct CodedPart<'a> {
    head: Head,
    chunks: Chunks,
    len: usize,
    coded: &'a [u8],
    /// With its head and its list of chunks.
    packed_len: usize,
}

impl<'a> Contents<'a> {
    fn read(
        mut payload: &'a [u8],
        dialect: &Dialect,
        setup: Setup,
        block_len: usize,
    ) -> Result<Self, Fault> {
        let mut unaccounted = payload.len();
        let mut head = Head::read(&mut payload, dialect)?;
        let (after_head, mut repeats) = (payload.len(), Repeats::default());
        if head.has_repeats {
            repeats = Repeats::read(&mut payload, dialect.style, setup, block_len)?;
        }
        let (layout, list_len) = (Layout::new(block_len, repeats), after_head - payload.len());
        unaccounted -= list_len;
        let (mut claims, mut parts) = (Claims::new(&layout), Vec::new());
        loop {
            let (chunks, coded) = match head.is_last {
                true => (claims.rest(), std::mem::take(&mut payload)),
                false => (claims.read(&mut payload)?, varint::take_bytes(&mut payload)?),
            };
            let len = layout.len_of(&chunks);
            ensure(len > 0, "a part is empty")?;
            ensure(
                dialect.style.allows_len(head.engine.id, len),
                "a part is too long for its engine",
            )?;
            let packed_len = std::mem::replace(&mut unaccounted, payload.len()) - payload.len();
            parts.push(CodedPart { head, chunks, len, coded, packed_len });
            if head.is_last {
                return Ok(Self { layout, list_len, parts });
            }
            ensure(dialect.style.allows_parts(parts.len() + 1), "a block has too many parts")?;
            head = Head::read(&mut payload, dialect)?;
            ensure(!head.has_repeats, "a block has two lists of repeats")?;
        }
    }
}

impl CodedPart<'_> {
    fn load(&self) -> Load {
        let engine = self.head.engine;
        Load {
            nanoseconds: self.len as u64 * engine.decode_time as u64,
            memory: part_memory(engine, self.len, self.coded.len()),
        }
    }
}

/// What decoding a part takes: its bytes, and the engine's own memory.
fn part_memory(engine: &Engine, len: usize, coded_len: usize) -> u64 {
    footprint(len) + (engine.decode_memory)(len, coded_len)
}

/// The most that any payload takes on one thread: all of the block in one part, and the longest
/// list of repeats.
pub(crate) fn most_memory(dialect: &Dialect, block_len: usize, payload_len: usize) -> u64 {
    let each = dialect.engines.iter().map(|id| part_memory(id.engine(), block_len, payload_len));
    repeats::list_memory(block_len) + each.max().unwrap_or(0)
}

/// What the list of repeats in `payload` takes, once it is read.
pub(crate) fn list_memory(mut payload: &[u8], dialect: &Dialect, block_len: usize) -> u64 {
    let has_repeats = Head::read(&mut payload, dialect).is_ok_and(|head| head.has_repeats);
    if has_repeats { repeats::list_memory_for(payload, block_len) } else { 0 }
}

/// What `payload` takes on one thread, or `None` if even its list of repeats might not fit in `room`.
pub(crate) fn memory_for(
    payload: &[u8],
    dialect: &Dialect,
    setup: Setup,
    block_len: usize,
    room: u64,
) -> Option<u64> {
    let list = Some(list_memory(payload, dialect, block_len)).filter(|&list| list <= room)?;
    // Where this fails, decoding fails too, before it has begun on any part.
    let parts = Contents::read(payload, dialect, setup, block_len).map(|contents| contents.parts);
    Some(list + parts.iter().flatten().map(|part| part.load().memory).max().unwrap_or(0))
}

/// The repeats, if there are any, and the parts. They add up to the block and to the payload.
pub(crate) fn describe(
    payload: &[u8],
    dialect: &Dialect,
    setup: Setup,
    block_len: usize,
) -> Result<Vec<PartInfo>, Fault> {
    let Contents { list_len, parts, .. } = Contents::read(payload, dialect, setup, block_len)?;
    let info = |engine, filter, original_len: usize, packed_len: usize| PartInfo {
        engine,
        filter,
        original_len: original_len as u64,
        packed_len: packed_len as u64,
    };
    let repeated = block_len - parts.iter().map(|part| part.len).sum::<usize>();
    let repeats = (list_len > 0).then(|| info("repeats", None, repeated, list_len));
    let parts = parts.iter().map(|CodedPart { head, len, packed_len, .. }| {
        info(head.engine.name, head.filter.map(Filter::name), *len, *packed_len)
    });
    Ok(repeats.into_iter().chain(parts).collect())
}

pub(crate) fn decode(
    payload: &[u8],
    dialect: &Dialect,
    setup: Setup,
    block: &mut [u8],
) -> Result<(), Fault> {
    let Contents { layout, parts, .. } = Contents::read(payload, dialect, setup, block.len())?;
    let loads: Vec<_> = parts.iter().map(CodedPart::load).collect();
    let (total, homes) = (loads.iter().map(|load| load.nanoseconds).sum(), homes(&parts, block));
    share_out(setup.crew, &loads, |number| {
        let CodedPart { head, chunks, len, coded, .. } = &parts[number];
        let decode_into = |bytes: &mut [u8]| {
            let decode = |meter: Meter| (head.engine.decode)(coded, setup.with_meter(meter), bytes);
            setup.meter.beside(loads[number].nanoseconds, total, decode)?;
            if let Some(filter) = head.filter {
                for (span, within) in layout.placed_spans(chunks) {
                    filter.undo(&mut bytes[within], span.start);
                }
            }
            Ok(())
        };
        let mut home = homes[number].lock().unwrap_or_else(PoisonError::into_inner);
        if let [(start, room)] = &mut home[..] {
            // Decoded at the front, its spans can move apart from the last one on.
            decode_into(&mut room[..*len])?;
            let mut end = *len;
            for span in chunks.0.iter().rev().flat_map(|&chunk| layout.spans(chunk).rev()) {
                if span.end - *start == end {
                    break;
                }
                room.copy_within(end - span.len()..end, span.start - *start);
                end -= span.len();
            }
        } else {
            let mut bytes = Buffer::zeroed(*len)?;
            decode_into(&mut bytes)?;
            for (span, within) in layout.placed_spans(chunks) {
                let index = home.partition_point(|(start, _)| *start <= span.start) - 1;
                let (start, room) = &mut home[index];
                room[span.start - *start..][..span.len()].copy_from_slice(&bytes[within]);
            }
        }
        Ok(())
    })?;
    drop(homes);
    layout.repeats.restore(block);
    Ok(())
}

/// The ranges of the block that one part's chunks take up, each with its place.
type Home<'a> = Vec<(usize, &'a mut [u8])>;

/// One for each part. Every chunk is in one of them.
fn homes<'a>(parts: &[CodedPart], mut block: &'a mut [u8]) -> Vec<Mutex<Home<'a>>> {
    let starts = parts.iter().enumerate().flat_map(|(number, part)| {
        part.chunks.ranges().map(move |range| (range[0] * CHUNK, number))
    });
    let (mut starts, mut homes): (Vec<_>, Vec<Home>) =
        (starts.collect(), parts.iter().map(|_| Vec::new()).collect());
    starts.sort_unstable();
    for (start, number) in starts.into_iter().rev() {
        homes[number].extend(block.split_off_mut(start..).map(|room| (start, room)));
    }
    homes.iter_mut().for_each(|home| home.reverse());
    homes.into_iter().map(Mutex::new).collect()
}
