//! Parses the structure of a payload, without decoding any part.

use super::head::Head;
use super::layout::AssignedChunks;
use super::{Chunks, Filter, Layout, LongMatches, Profile};
use crate::engine::Setup;
use crate::error::{Fault, ensure};
use crate::varint;

/// Describes a part: some bytes of a block that were coded together. The names are meant for
/// display, and later releases may add more.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartInfo {
    /// The engine that coded the part, such as `sorted` (BWT) or `lz`. The entry named `repeats` is
    /// for the long matches that were removed from the whole block first, and the one named `history`
    /// for those that copy from earlier blocks or a reference.
    pub engine: &'static str,
    /// The filter that was applied before the engine, such as `x86`.
    pub filter: Option<&'static str>,
    /// The part's uncompressed length.
    pub original_len: u64,
    /// The part's length in the payload.
    pub packed_len: u64,
}

impl PartInfo {
    pub(crate) fn new(
        engine: &'static str,
        filter: Option<&'static str>,
        original_len: usize,
        packed_len: usize,
    ) -> Self {
        Self { engine, filter, original_len: original_len as u64, packed_len: packed_len as u64 }
    }
}

/// The fields that precede a part's coded bytes.
pub(super) struct PartHeader {
    pub(super) head: Head,
    pub(super) chunks: Chunks,
    pub(super) len: usize,
    /// What the engine decodes to. It differs from `len` only under the UTF-16 filter.
    pub(super) filtered_len: usize,
    /// `None` for the last part, which has the rest of the payload.
    pub(super) coded_len: Option<usize>,
}

/// Reads the headers of the parts in order. The caller takes or skips the coded bytes between them.
pub(super) struct PartReader<'a> {
    profile: &'a Profile,
    layout: Layout,
    /// The coded length of the list of long matches.
    list_len: usize,
    assigned: AssignedChunks,
    /// The first part's head precedes the list of long matches, so it is read ahead.
    first_head: Option<Head>,
    count: usize,
}

impl<'a> PartReader<'a> {
    /// Takes the first head and the list of long matches from the front of `payload`.
    pub(super) fn new(
        payload: &mut &[u8],
        profile: &'a Profile,
        setup: Setup,
        block_len: usize,
    ) -> Result<Self, Fault> {
        let head = Head::read(payload, profile)?;
        let (after_head, mut long_matches) = (payload.len(), LongMatches::default());
        if head.has_long_matches {
            long_matches = LongMatches::read(payload, profile.style, setup, block_len)?;
        }
        let (layout, list_len) = (Layout::new(block_len, long_matches), after_head - payload.len());
        let assigned = AssignedChunks::new(&layout);
        Ok(Self { profile, layout, list_len, assigned, first_head: Some(head), count: 0 })
    }

    /// The most bytes that one part's header can take: two varints for each chunk, and a few more.
    pub(super) fn longest_header(&self) -> usize {
        (self.layout.chunk_count() + 3) * 2 * varint::LONGEST
    }

    /// Takes the next part's header from the front of `payload`.
    pub(super) fn next(&mut self, payload: &mut &[u8]) -> Result<PartHeader, Fault> {
        let style = self.profile.style;
        self.count += 1;
        ensure(style.allows_parts(self.count), "a block has too many parts")?;
        let head = self.first_head.take().map_or_else(|| Head::read(payload, self.profile), Ok)?;
        ensure(self.count == 1 || !head.has_long_matches, "a block has two lists of long matches")?;
        let (chunks, coded_len) = match head.is_last {
            true => (self.assigned.rest(), None),
            false => (self.assigned.read(payload)?, Some(varint::take_len(payload, usize::MAX)?)),
        };
        let len = self.layout.len_of(&chunks);
        ensure(len > 0, "a part is empty")?;
        ensure(style.allows_len(head.engine.id, len), "a part is too long for its engine")?;
        let filtered_len = match head.filter {
            Some(Filter::Utf16(_)) => 1 + varint::take_len(payload, len - 1)?,
            _ => len,
        };
        Ok(PartHeader { head, chunks, len, filtered_len, coded_len })
    }
}

/// A parsed payload.
pub(super) struct Contents<'a> {
    pub(super) layout: Layout,
    list_len: usize,
    pub(super) parts: Vec<CodedPart<'a>>,
}

pub(super) struct CodedPart<'a> {
    pub(super) header: PartHeader,
    pub(super) coded: &'a [u8],
    /// The part's length in the payload, including its header.
    packed_len: usize,
}

impl<'a> Contents<'a> {
    pub(super) fn read(
        mut payload: &'a [u8],
        profile: &Profile,
        setup: Setup,
        block_len: usize,
    ) -> Result<Self, Fault> {
        let payload_len = payload.len();
        let mut reader = PartReader::new(&mut payload, profile, setup, block_len)?;
        let (mut unaccounted, mut parts) = (payload_len - reader.list_len, Vec::new());
        loop {
            let header = reader.next(&mut payload)?;
            let (coded_len, is_last) =
                (header.coded_len.unwrap_or(payload.len()), header.head.is_last);
            let coded = payload.split_off(..coded_len).ok_or(varint::CUT_SHORT)?;
            let packed_len = std::mem::replace(&mut unaccounted, payload.len()) - payload.len();
            parts.push(CodedPart { header, coded, packed_len });
            if is_last {
                return Ok(Self { layout: reader.layout, list_len: reader.list_len, parts });
            }
        }
    }
}

/// Describes the long matches, if there are any, and then the parts. Their lengths add up to those
/// of the block and of the payload.
pub(crate) fn describe(
    payload: &[u8],
    profile: &Profile,
    setup: Setup,
    block_len: usize,
) -> Result<Vec<PartInfo>, Fault> {
    let Contents { list_len, parts, .. } = Contents::read(payload, profile, setup, block_len)?;
    let matched_len = block_len - parts.iter().map(|part| part.header.len).sum::<usize>();
    let long_matches =
        (list_len > 0).then(|| PartInfo::new("repeats", None, matched_len, list_len));
    let parts = parts.iter().map(
        |CodedPart { header: PartHeader { head, len, .. }, packed_len, .. }| {
            PartInfo::new(
                head.engine.name,
                head.filter.map(|filter| filter.name()),
                *len,
                *packed_len,
            )
        },
    );
    Ok(long_matches.into_iter().chain(parts).collect())
}
