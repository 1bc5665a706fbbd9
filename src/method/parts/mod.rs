//! The front end that block sorting and context mixing share.
//!
//! Long repeats are taken out first. The block's chunks are then dealt into parts by what they
//! hold, and each part's remaining bytes go to the [`Engine`] that suits them.

mod layout;
mod repeats;
pub(super) mod survey;
mod x86;

use std::ops::Range;

use super::Encode;
use crate::buffer::{Buffer, footprint};
use crate::error::{Fault, ensure};
use crate::method::{Decode, Effort};
use crate::padic::message::Setup;
use crate::varint;
pub(super) use layout::{CHUNK, Chunks, Layout};
use repeats::Repeats;

/// The bits of a part's first byte, above the engine's number.
const ENGINE: u8 = 7;
const FILTERED: u8 = 8;
const NOT_LAST: u8 = 16;
const HAS_REPEATS: u8 = 32;
const MAX_PARTS: usize = 16;

/// A way to code the bytes of a part.
pub(super) struct Engine {
    pub(super) id: u8,
    pub(super) encode: Encode,
    pub(super) decode: Decode,
}

pub(super) const STORED: Engine =
    Engine { id: 0, encode: super::STORED.encode, decode: super::STORED.decode };
pub(super) const LZ: Engine =
    Engine { id: 1, encode: super::lz::CODEC.encode, decode: super::lz::CODEC.decode };

/// Chunks that are coded together.
pub(super) struct Part<K> {
    /// What the method makes of them.
    pub(super) kind: K,
    pub(super) chunks: Chunks,
    pub(super) is_machine_code: bool,
}

/// Keeps the shortest of several attempts at a part, beginning with its bytes as they are.
pub(super) struct Contest<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) setup: Setup,
    best: Option<(u8, Vec<u8>)>,
}

impl<'a> Contest<'a> {
    pub(super) fn new(bytes: &'a [u8], setup: Setup) -> Self {
        Self { bytes, setup, best: None }
    }

    pub(super) fn best_len(&self) -> usize {
        self.best.as_ref().map_or(self.bytes.len(), |(_, coded)| coded.len())
    }

    /// Returns the length of this attempt.
    pub(super) fn enter(&mut self, engine: &Engine, effort: Effort) -> Result<usize, Fault> {
        let mut coded = Vec::new();
        (engine.encode)(self.bytes, self.setup, effort, &mut coded)?;
        let len = coded.len();
        if len < self.best_len() {
            self.best = Some((engine.id, coded));
        }
        Ok(len)
    }
}

/// What decoding takes beside an engine's memory: a part's bytes, and the repeats.
pub(super) fn decode_memory(block_len: usize) -> u64 {
    footprint(block_len) + repeats::list_memory(block_len)
}

/// What encoding takes in all, given its longest part and what an engine needs for that. Repeats,
/// and a part's best attempt, take less room than their bytes are allowed in the payload.
pub(super) fn encode_memory(block_len: usize, part_len: usize, engine: u64) -> u64 {
    repeats::table_memory(block_len).max(footprint(part_len) + engine)
}

/// Takes out repeats of `min_repeat` bytes or more, lets `divide` deal out the chunks, and lets
/// `code` try engines on each part.
pub(super) fn encode<K>(
    block: &[u8],
    setup: Setup,
    min_repeat: usize,
    divide: impl FnOnce(&Layout) -> Result<Vec<Part<K>>, Fault>,
    code: impl Fn(K, &mut Contest) -> Result<(), Fault>,
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    let repeats = Repeats::find(block, min_repeat)?;
    let layout = Layout::new(block.len(), &repeats);
    let mut parts = divide(&layout)?;
    // No repeat covers the first byte, so one part at least is left.
    parts.retain(|part| layout.len_of(&part.chunks) > 0);
    let count = parts.len();
    for (number, part) in parts.into_iter().enumerate() {
        let mut bytes = layout.gather(block, &part.chunks)?;
        if part.is_machine_code {
            for (span, within) in layout.placed_spans(&part.chunks) {
                x86::to_absolute(&mut bytes[within], span.start);
            }
        }
        let mut contest = Contest::new(&bytes, setup);
        code(part.kind, &mut contest)?;
        let (engine, coded) =
            contest.best.as_ref().map_or((STORED.id, &bytes[..]), |(id, coded)| (*id, coded));

        let (not_last, has_repeats) = (number + 1 < count, number == 0 && !repeats.is_empty());
        let flags = (FILTERED * u8::from(part.is_machine_code))
            | (NOT_LAST * u8::from(not_last))
            | (HAS_REPEATS * u8::from(has_repeats));
        payload.push(engine | flags);
        if has_repeats {
            repeats.write(setup, payload)?;
        }
        if not_last {
            part.chunks.write(payload);
            varint::put(payload, coded.len() as u64);
        }
        payload.extend_from_slice(coded);
    }
    Ok(())
}

/// The payload that gives all of `block`, as it is, to one engine.
pub(super) fn encode_whole(
    block: &[u8],
    setup: Setup,
    engine: &Engine,
    effort: Effort,
) -> Result<Vec<u8>, Fault> {
    let mut payload = vec![engine.id];
    (engine.encode)(block, setup, effort, &mut payload).map(|()| payload)
}

pub(super) fn decode(
    mut payload: &[u8],
    setup: Setup,
    engines: &[&Engine],
    block: &mut [u8],
) -> Result<(), Fault> {
    let take_head =
        |payload: &mut &[u8]| payload.split_off_first().copied().ok_or(varint::CUT_SHORT);
    let mut head = take_head(&mut payload)?;
    let repeats = match head & HAS_REPEATS {
        0 => Repeats::default(),
        _ => Repeats::read(&mut payload, setup, block.len())?,
    };
    head &= !HAS_REPEATS;
    let layout = Layout::new(block.len(), &repeats);
    let mut unclaimed = layout.all();
    for _ in 0..MAX_PARTS {
        let engine = engines.iter().find(|engine| engine.id == head & ENGINE && head < HAS_REPEATS);
        let engine = engine.ok_or(Fault::Malformed("a part is of an unknown kind"))?;
        let (chunks, coded) = match head & NOT_LAST {
            0 => (std::mem::take(&mut unclaimed), payload),
            _ => (unclaimed.claim(&mut payload)?, varint::take_bytes(&mut payload)?),
        };
        let len = layout.len_of(&chunks);
        ensure(len > 0, "a part is empty")?;
        let mut bytes = Buffer::zeroed(len)?;
        (engine.decode)(coded, setup, &mut bytes)?;
        for (span, within) in layout.placed_spans(&chunks) {
            scatter(&bytes[within], block, span, head & FILTERED != 0);
        }
        if head & NOT_LAST == 0 {
            repeats.restore(block);
            return Ok(());
        }
        head = take_head(&mut payload)?;
    }
    Err(Fault::Malformed("a block has too many parts"))
}

fn scatter(bytes: &[u8], block: &mut [u8], span: Range<usize>, is_filtered: bool) {
    block[span.clone()].copy_from_slice(bytes);
    if is_filtered {
        x86::to_relative(&mut block[span.clone()], span.start);
    }
}
