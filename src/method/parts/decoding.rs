//! Reading a payload of parts: first what it holds, which tells its memory, then each part.

use std::ops::Range;

use super::repeats::{self, Repeats};
use super::{Chunks, ENGINE, Engine, FILTERED, HAS_REPEATS, Layout, MAX_PARTS, NOT_LAST, x86};
use crate::buffer::Buffer;
use crate::error::{Fault, ensure};
use crate::padic::message::Setup;
use crate::varint;

/// A payload whose parts have been found, but not decoded.
struct Contents<'a> {
    repeats: Repeats,
    layout: Layout,
    parts: Vec<CodedPart<'a>>,
}

struct CodedPart<'a> {
    engine: &'a Engine,
    chunks: Chunks,
    len: usize,
    is_filtered: bool,
    coded: &'a [u8],
}

impl<'a> Contents<'a> {
    fn read(
        mut payload: &'a [u8],
        setup: Setup,
        engines: &[&'a Engine],
        block_len: usize,
    ) -> Result<Self, Fault> {
        let take_head =
            |payload: &mut &[u8]| payload.split_off_first().copied().ok_or(varint::CUT_SHORT);
        let mut head = take_head(&mut payload)?;
        let repeats = match head & HAS_REPEATS {
            0 => Repeats::default(),
            _ => Repeats::read(&mut payload, setup, block_len)?,
        };
        head &= !HAS_REPEATS;
        let layout = Layout::new(block_len, &repeats);
        let (mut unclaimed, mut parts) = (layout.all(), Vec::new());
        for _ in 0..MAX_PARTS {
            let engine =
                engines.iter().find(|engine| engine.id == head & ENGINE && head < HAS_REPEATS);
            let engine = engine.ok_or(Fault::Malformed("a part is of an unknown kind"))?;
            let (chunks, coded) = match head & NOT_LAST {
                0 => (std::mem::take(&mut unclaimed), payload),
                _ => (unclaimed.claim(&mut payload)?, varint::take_bytes(&mut payload)?),
            };
            let len = layout.len_of(&chunks);
            ensure(len > 0, "a part is empty")?;
            parts.push(CodedPart { engine, chunks, len, is_filtered: head & FILTERED != 0, coded });
            if head & NOT_LAST == 0 {
                return Ok(Self { repeats, layout, parts });
            }
            head = take_head(&mut payload)?;
        }
        Err(Fault::Malformed("a block has too many parts"))
    }
}

/// The most that any payload takes: all of the block in one part, and the longest list of repeats.
pub(in crate::method) fn decode_memory(
    engines: &[&Engine],
    block_len: usize,
    payload_len: usize,
) -> u64 {
    let part = engines.iter().map(|engine| engine.part_memory(block_len, payload_len)).max();
    repeats::list_memory(block_len) + part.unwrap_or(0)
}

/// What `payload` takes, or `None` if even its list of repeats might not fit in `room`.
pub(in crate::method) fn memory_for(
    payload: &[u8],
    setup: Setup,
    engines: &[&Engine],
    block_len: usize,
    room: u64,
) -> Option<u64> {
    let list = match payload {
        [head, rest @ ..] if head & HAS_REPEATS != 0 => repeats::list_memory_for(rest, block_len),
        _ => 0,
    };
    if list > room {
        return None;
    }
    // Where this fails, decoding fails too, before it has begun on any part.
    let parts = Contents::read(payload, setup, engines, block_len).map(|contents| contents.parts);
    let each =
        parts.iter().flatten().map(|part| part.engine.part_memory(part.len, part.coded.len()));
    Some(list + each.max().unwrap_or(0))
}

pub(in crate::method) fn decode(
    payload: &[u8],
    setup: Setup,
    engines: &[&Engine],
    block: &mut [u8],
) -> Result<(), Fault> {
    let Contents { repeats, layout, parts } = Contents::read(payload, setup, engines, block.len())?;
    let (total, mut done) = (parts.iter().map(|part| part.len).sum(), 0);
    for part in parts {
        let (mut bytes, meter) =
            (Buffer::zeroed(part.len)?, setup.meter.share(done..done + part.len, total));
        (part.engine.decode)(part.coded, setup.with_meter(meter), &mut bytes)?;
        for (span, within) in layout.placed_spans(&part.chunks) {
            scatter(&bytes[within], block, span, part.is_filtered);
        }
        done += part.len;
    }
    repeats.restore(block);
    Ok(())
}

fn scatter(bytes: &[u8], block: &mut [u8], span: Range<usize>, is_filtered: bool) {
    block[span.clone()].copy_from_slice(bytes);
    if is_filtered {
        x86::to_relative(&mut block[span.clone()], span.start);
    }
}
