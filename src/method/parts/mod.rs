//! The front end that block sorting and context mixing share.
//!
//! Long repeats are taken out first. The block's chunks are then dealt into parts by what they
//! hold, and each part's remaining bytes go to the [`Engine`] that suits them.

mod decoding;
mod layout;
mod repeats;
pub(super) mod survey;
mod x86;

use std::ops::Range;

use super::{Codec, Encode};
use crate::buffer::footprint;
use crate::error::Fault;
use crate::method::{Decode, DecodeMemory, Effort};
use crate::padic::message::Setup;
use crate::progress::Meter;
use crate::varint;
pub(super) use decoding::{decode, decode_memory, memory_for};
pub(super) use layout::{CHUNK, Chunks, Layout};
use repeats::Repeats;

/// The bits of a part's first byte, above the engine's number.
const ENGINE: u8 = 7;
const FILTERED: u8 = 8;
const NOT_LAST: u8 = 16;
const HAS_REPEATS: u8 = 32;
const MAX_PARTS: usize = 16;

/// A way to code the bytes of a part.
#[derive(Debug)]
pub(super) struct Engine {
    pub(super) id: u8,
    pub(super) encode: Encode,
    pub(super) decode: Decode,
    pub(super) decode_memory: DecodeMemory,
}

impl Engine {
    const fn from_codec(id: u8, codec: &Codec) -> Self {
        Self { id, encode: codec.encode, decode: codec.decode, decode_memory: codec.decode_memory }
    }

    /// What decoding a part takes: its bytes, and the engine's own memory.
    fn part_memory(&self, len: usize, coded_len: usize) -> u64 {
        footprint(len) + (self.decode_memory)(len, coded_len)
    }
}

pub(super) const STORED: Engine = Engine::from_codec(0, &super::STORED);
pub(super) const LZ: Engine = Engine::from_codec(1, &super::lz::CODEC);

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
    pub(super) setup: Setup<'a>,
    best: Option<(u8, Vec<u8>)>,
}

impl<'a> Contest<'a> {
    pub(super) fn new(bytes: &'a [u8], setup: Setup<'a>) -> Self {
        Self { bytes, setup, best: None }
    }

    pub(super) fn best_len(&self) -> usize {
        self.best.as_ref().map_or(self.bytes.len(), |(_, coded)| coded.len())
    }

    /// Returns the length of this attempt, which is too quick to count as progress.
    pub(super) fn enter(&mut self, engine: &Engine, effort: Effort) -> Result<usize, Fault> {
        self.attempt(engine, effort, Meter::NONE)
    }

    /// An attempt that takes `share` out of `total` of the part's time.
    pub(super) fn enter_metered(
        &mut self,
        engine: &Engine,
        share: Range<usize>,
        total: usize,
    ) -> Result<usize, Fault> {
        self.attempt(engine, 0, self.setup.meter.share(share, total))
    }

    fn attempt(&mut self, engine: &Engine, effort: Effort, meter: Meter) -> Result<usize, Fault> {
        let mut coded = Vec::new();
        (engine.encode)(self.bytes, self.setup.with_meter(meter), effort, &mut coded)?;
        let len = coded.len();
        if len < self.best_len() {
            self.best = Some((engine.id, coded));
        }
        Ok(len)
    }
}

/// What encoding takes in all, given its longest part and what a model needs for that. The payload's
/// room holds the part's own bytes too, which are not in it yet.
pub(super) fn encode_memory(block_len: usize, part_len: usize, model: u64) -> u64 {
    // The best attempt so far, and this one's digits as they turn into bytes.
    let attempts = 2 * part_len as u64;
    repeats::table_memory(block_len).max(model + attempts)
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
    let (count, total, mut done) = (parts.len(), layout.len_of(&layout.all()), 0);
    for (number, part) in parts.into_iter().enumerate() {
        let mut bytes = layout.gather(block, &part.chunks)?;
        if part.is_machine_code {
            for (span, within) in layout.placed_spans(&part.chunks) {
                x86::to_absolute(&mut bytes[within], span.start);
            }
        }
        let meter = setup.meter.share(done..done + bytes.len(), total);
        done += bytes.len();
        let mut contest = Contest::new(&bytes, setup.with_meter(meter));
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
        meter.reach(1, 1);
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
