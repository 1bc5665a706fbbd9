//! What decoding a payload of parts takes on one thread, beside the payload and the block.

use std::io::{self, BufRead, Read};

use super::contents::{Contents, PartReader};
use super::head::Head;
use super::{Profile, long_matches};
use crate::buffer::footprint;
use crate::engine::{Engine, Setup};
use crate::error::Fault;
use crate::lookahead::Lookahead;

/// What decoding a part takes: its bytes, and the engine's own memory.
pub(super) fn part_memory(engine: &Engine, len: usize, coded_len: usize) -> u64 {
    footprint(len) + (engine.decode_memory)(len, coded_len)
}

fn most_part_memory(profile: &Profile, len: usize, coded_len: usize) -> u64 {
    profile.engines.iter().map(|id| part_memory(id.engine(), len, coded_len)).max().unwrap_or(0)
}

/// The most that any payload takes: all of the block in one part, and the longest list of repeats.
pub(crate) fn most_memory(profile: &Profile, block_len: usize, payload_len: usize) -> u64 {
    long_matches::list_memory(block_len) + most_part_memory(profile, block_len, payload_len)
}

/// What the list of repeats in `payload` takes, while it is read and afterwards.
pub(crate) fn list_memory(mut payload: &[u8], profile: &Profile, block_len: usize) -> u64 {
    let has_long_matches =
        Head::read(&mut payload, profile).is_ok_and(|head| head.has_long_matches);
    if has_long_matches { long_matches::list_memory_for(payload, block_len) } else { 0 }
}

/// What `payload` takes, or `None` if even its list of repeats might not fit in `room`.
pub(crate) fn memory_for(
    payload: &[u8],
    profile: &Profile,
    setup: Setup,
    block_len: usize,
    room: u64,
) -> Option<u64> {
    let list = Some(list_memory(payload, profile, block_len)).filter(|&list| list <= room)?;
    // Where this fails, decoding fails too, before it has begun on any part.
    let parts = Contents::read(payload, profile, setup, block_len).map(|contents| contents.parts);
    let each = parts.iter().flatten().map(|part| (&part.header, part.coded.len()));
    let each =
        each.map(|(header, coded_len)| part_memory(header.head.engine, header.len, coded_len));
    Some(list + each.max().unwrap_or(0))
}

/// The same figure for a payload that does not fit in memory: it is read through, and not kept.
///
/// If that fails, or its list of repeats does not fit in `room`, this is an estimate. So it serves
/// to tell a user what is needed, and never to admit a frame.
pub(crate) fn skimmed_memory(
    payload: impl Read,
    payload_len: usize,
    profile: &Profile,
    setup: Setup,
    block_len: usize,
    room: u64,
) -> u64 {
    /// A list of 80,000 repeats fits in this. A limit that leaves less room is not worth keeping at
    /// the price of a wrong figure.
    const LEAST_ROOM: u64 = 4 << 20;
    /// The estimate is for parts that have this share of the block, as the default level's may.
    const TYPICAL_PARTS: usize = 8;
    let mut payload = Lookahead::new(payload, READ_AHEAD..=8 * READ_AHEAD);
    let list = list_memory(payload.peek(READ_AHEAD).unwrap_or_default(), profile, block_len);
    // The buffer that holds the coded list may be as large as the list.
    let reader = (2 * list <= room.max(LEAST_ROOM)).then(|| {
        let window = READ_AHEAD + list as usize / 2;
        parse(&mut payload, window, |bytes| PartReader::new(bytes, profile, setup, block_len))
    });
    let largest =
        reader.flatten().and_then(|reader| largest_part(reader, &mut payload, payload_len));
    let typical =
        || most_part_memory(profile, block_len / TYPICAL_PARTS, payload_len / TYPICAL_PARTS);
    list + largest.unwrap_or_else(typical)
}

/// Holds the first head, and the tables of the list of repeats.
const READ_AHEAD: usize = 4 << 10;

fn largest_part(
    mut reader: PartReader,
    payload: &mut Lookahead<impl Read>,
    payload_len: usize,
) -> Option<u64> {
    let mut largest = 0;
    loop {
        let part = parse(payload, reader.longest_header(), |bytes| reader.next(bytes))?;
        let rest = payload_len.checked_sub(payload.offset() as usize)?;
        let coded_len = part.coded_len.unwrap_or(rest).min(rest);
        largest = largest.max(part_memory(part.head.engine, part.len, coded_len));
        if part.head.is_last {
            return Some(largest);
        }
        io::copy(&mut payload.take(coded_len as u64), &mut io::sink()).ok()?;
    }
}

/// Lets `take` see the next `window` bytes or more, and consumes those that it takes.
fn parse<T>(
    payload: &mut Lookahead<impl Read>,
    window: usize,
    take: impl FnOnce(&mut &[u8]) -> Result<T, Fault>,
) -> Option<T> {
    let mut bytes = payload.peek(window).ok()?;
    let before = bytes.len();
    let parsed = take(&mut bytes).ok()?;
    let taken = before - bytes.len();
    payload.consume(taken);
    Some(parsed)
}
