//! The memory for decoding a payload of parts on one thread, not counting the payload and the
//! block.

use std::io::{self, BufRead, Read};

use super::contents::{Contents, PartHeader, PartReader};
use super::head::Head;
use super::{Filter, Profile, long_matches};
use crate::buffer::footprint;
use crate::engine::Setup;
use crate::error::Fault;
use crate::lookahead::Lookahead;

/// The memory for decoding a part: its output, and the engine's working memory. Once that is free,
/// the UTF-16 filter needs a copy of what the engine has decoded.
pub(super) fn part_memory(part: &PartHeader, coded_len: usize) -> u64 {
    let is_copied = matches!(part.head.filter, Some(Filter::Utf16(_)));
    let copy = if is_copied { footprint(part.filtered_len) } else { 0 };
    footprint(part.len) + (part.head.engine.decode_memory)(part.filtered_len, coded_len).max(copy)
}

fn max_part_memory(profile: &Profile, len: usize, coded_len: usize) -> u64 {
    let engines = profile.engines.iter().map(|id| (id.engine().decode_memory)(len, coded_len));
    footprint(len) + engines.fold(footprint(len), u64::max)
}

/// The worst case for any payload: the whole block in one part, and the longest list of long
/// matches.
pub(crate) fn max_memory(profile: &Profile, block_len: usize, payload_len: usize) -> u64 {
    long_matches::list_memory(block_len) + max_part_memory(profile, block_len, payload_len)
}

/// The memory for the list of long matches in `payload`, while it is read and afterwards.
pub(crate) fn list_memory(mut payload: &[u8], profile: &Profile, block_len: usize) -> u64 {
    let has_long_matches =
        Head::read(&mut payload, profile).is_ok_and(|head| head.has_long_matches);
    if has_long_matches { long_matches::list_memory_for(payload, block_len) } else { 0 }
}

/// The memory for decoding `payload`, or `None` if even its list of long matches might not fit in
/// `room`.
pub(crate) fn memory_for(
    payload: &[u8],
    profile: &Profile,
    setup: Setup,
    block_len: usize,
    room: u64,
) -> Option<u64> {
    let list = Some(list_memory(payload, profile, block_len)).filter(|&list| list <= room)?;
    // If parsing fails here, decoding fails in the same way before it starts on any part.
    let parts = Contents::read(payload, profile, setup, block_len).map(|contents| contents.parts);
    let each = parts.iter().flatten().map(|part| part_memory(&part.header, part.coded.len()));
    Some(list + each.max().unwrap_or(0))
}

/// As [`memory_for`], for a payload that does not fit in memory: it is streamed through and not
/// kept.
///
/// If reading fails, or the list of long matches does not fit in `room`, the result is an estimate.
/// So it serves to tell a user what is needed, and never to admit a frame.
pub(crate) fn streamed_memory(
    payload: impl Read,
    payload_len: usize,
    profile: &Profile,
    setup: Setup,
    block_len: usize,
    room: u64,
) -> u64 {
    /// A list of 80,000 long matches fits in this. If the limit leaves less room, this much is used
    /// anyway, since a correct figure matters more.
    const MIN_ROOM: u64 = 4 << 20;
    /// The estimate assumes a block of this many equal parts, as the default level may write.
    const TYPICAL_PARTS: usize = 8;
    let mut payload = Lookahead::new(payload, READ_AHEAD..=8 * READ_AHEAD);
    let list = list_memory(payload.peek(READ_AHEAD).unwrap_or_default(), profile, block_len);
    // The buffer that holds the coded list may be as large as the list.
    let reader = (2 * list <= room.max(MIN_ROOM)).then(|| {
        let window = READ_AHEAD + list as usize / 2;
        parse(&mut payload, window, |bytes| PartReader::new(bytes, profile, setup, block_len))
    });
    let largest =
        reader.flatten().and_then(|reader| largest_part(reader, &mut payload, payload_len));
    let typical =
        || max_part_memory(profile, block_len / TYPICAL_PARTS, payload_len / TYPICAL_PARTS);
    list + largest.unwrap_or_else(typical)
}

/// Enough for the first head, and for the frequency tables of the list of long matches.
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
        largest = largest.max(part_memory(&part, coded_len));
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
