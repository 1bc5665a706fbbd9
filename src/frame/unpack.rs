//! Decodes a frame into its block, in two steps. The first needs no other frame, and does nearly all
//! of the work. The second fills in what comes from the history, and so must go in order.

use std::io::Read;
use std::ops::Range;

use super::header::Header;
use super::mask::{self, Unmasked};
use super::short::{self, MAX_RUN};
use crate::buffer::{Buffer, footprint};
use crate::engine::Setup;
use crate::engine::primed::{self, Series};
use crate::error::{Error, Fault, Result, ensure};
use crate::history::{History, MAX_DICTIONARY, MatchList};
use crate::parts::{self, PartInfo};
use crate::progress::{Progress, metered};
use crate::threads::ThreadBudget;

pub(super) const PAYLOAD_DAMAGED: Fault = Fault::Malformed("its payload fails its checksum");

/// A frame as it was read. Only its header has been checked.
pub(crate) struct Frame {
    /// The frame's byte range in the compressed input.
    pub(crate) input_range: Range<u64>,
    pub(crate) header: Header,
    pub(crate) payload: Buffer<u8>,
}

/// A frame after the first step.
pub(crate) struct Unlinked {
    input_range: Range<u64>,
    header: Header,
    /// The block with its literals at the end, or a short frame's payload.
    bytes: Buffer<u8>,
    list: Option<MatchList>,
}

impl Frame {
    /// An upper bound on the memory for reading and decoding any frame with this header. No figure
    /// here includes the blocks that the frame copies from.
    pub(crate) fn max_memory(header: &Header) -> u64 {
        let (len, coded_len) = (header.literal_len(), header.coded_len());
        Self::min_memory(header)
            + match header.run_dictionary_len {
                Some(dictionary_len) => {
                    (primed::ENGINE.decode_memory)(dictionary_len + MAX_RUN, coded_len)
                }
                None => header.codec.decode_memory(len, coded_len),
            }
    }

    /// A lower bound on that memory: all but the method's own. This is also enough for computing
    /// the exact figure, since the list of long matches is no larger than its block.
    pub(crate) fn min_memory(header: &Header) -> u64 {
        let block = if header.is_raw() { 0 } else { footprint(header.len) };
        let list =
            header.links.matches.map(|_| MatchList::memory(header.len - header.literal_len()));
        // The reference holds its dictionary, and primed LZ77 makes a copy.
        let dictionary = header.links.reference.map(|id| id.len.min(MAX_DICTIONARY as u64));
        let reference = dictionary.map_or(0, |len| 2 * len + History::MEMORY);
        footprint(header.payload_len) + block + list.unwrap_or(0) + reference
    }

    /// The memory for decoding this frame. The figure is exact if the frame fits in `limit`.
    pub(crate) fn memory(&mut self, limit: u64) -> u64 {
        let Self { header, payload, .. } = self;
        let Some(profile) = header.codec.profile() else { return Self::max_memory(header) };
        let (room, setup) =
            (limit.saturating_sub(footprint(payload.len())), Setup::new(header.schedule));
        mask::toggle(header, payload);
        let coded = &payload[..header.coded_len()];
        let working = parts::memory_for(coded, profile, setup, header.literal_len(), room);
        mask::toggle(header, payload);
        match working {
            Some(working) => Self::min_memory(header) + working,
            // The list of long matches alone exceeds the limit. This estimate includes the list, so
            // the frame will be refused.
            None => Self::streamed_memory(header, &payload[..], room),
        }
    }

    /// The memory for decoding a frame, computed within `room` bytes by streaming through its
    /// `payload` without keeping it. If the payload cannot be read or parsed, the figure is an
    /// estimate.
    pub(crate) fn streamed_memory(header: &Header, payload: impl Read, room: u64) -> u64 {
        let Some(profile) = header.codec.profile() else { return Self::max_memory(header) };
        let (len, coded_len, setup) =
            (header.literal_len(), header.coded_len(), Setup::new(header.schedule));
        let coded = Unmasked::new(header, payload.take(coded_len as u64));
        Self::min_memory(header)
            + parts::streamed_memory(coded, coded_len, profile, setup, len, room)
    }

    /// Describes the payload's far matches and its parts, without decoding them.
    pub(crate) fn parts(self, limit: u64) -> Result<Vec<PartInfo>> {
        let Self { input_range, header, mut payload } = self;
        let at_start = |fault: Fault| fault.at(input_range.start);
        check_and_unmask(&header, &mut payload).map_err(at_start)?;
        let (len, coded) = (header.literal_len(), &payload[..header.coded_len()]);
        let far_matches = header.links.matches;
        let mut parts = Vec::from_iter(
            far_matches
                .map(|fields| PartInfo::new("history", None, header.len - len, fields.list_len)),
        );
        if let Some(profile) = header.codec.profile() {
            Error::admit(
                footprint(payload.len()) + parts::list_memory(coded, profile, len),
                limit,
            )?;
            parts.extend(
                parts::describe(coded, profile, Setup::new(header.schedule), len)
                    .map_err(at_start)?,
            );
        } else if len > 0 {
            parts.push(PartInfo::new(header.codec.method.name(), None, len, coded.len()));
        }
        Ok(parts)
    }

    /// The first step. `dictionary` is the end of the frame's reference.
    pub(crate) fn decode(
        self,
        dictionary: &[u8],
        progress: Option<&Progress>,
        threads: &dyn ThreadBudget,
    ) -> Result<Unlinked> {
        let Self { input_range, header, mut payload } = self;
        let setup = Setup::new(header.schedule).with_dictionary(dictionary).with_threads(threads);
        let decoded = metered(progress, input_range.end - input_range.start, |meter| {
            if header.is_short() {
                return Ok((payload, None));
            }
            check_and_unmask(&header, &mut payload)?;
            let (bytes, list) = match header.is_raw() {
                true => (payload, None),
                false => decode(&header, &payload, setup.with_meter(meter))?,
            };
            if list.is_none() {
                check_crc(&header, &bytes)?;
            }
            Ok((bytes, list))
        });
        let (bytes, list) = decoded.map_err(|fault: Fault| fault.at(input_range.start))?;
        Ok(Unlinked { input_range, header, bytes, list })
    }
}

impl Unlinked {
    /// The second step, which returns the block if it passes its CRC. A short frame needs the
    /// `series` of its run.
    pub(crate) fn link(
        self,
        history: &mut History,
        series: Option<&mut Series>,
        progress: Option<&Progress>,
    ) -> Result<Buffer<u8>> {
        let Self { input_range, header, mut bytes, list } = self;
        let checked = |bytes: Buffer<u8>| check_crc(&header, &bytes).map(|()| bytes);
        let block = match (list, series) {
            (Some(list), _) => list
                .restore(&mut bytes, header.literal_len(), header.offset(), history)?
                .and_then(|()| checked(bytes)),
            _ if !header.is_short() => Ok(bytes),
            (_, Some(series)) => {
                short::decode(&header, &bytes, series).and_then(|block| checked(block.into()))
            }
            (_, None) => Err(Fault::Malformed("the frame that it continues is missing")),
        };
        if let (Some(progress), Ok(block)) = (progress, &block) {
            progress.count_frame(block.len() as u64, input_range.end - input_range.start);
        }
        block.map_err(|fault| fault.at(input_range.start))
    }
}

pub(super) fn payload_check(payload: &[u8]) -> u16 {
    crc32fast::hash(payload) as u16
}

/// Whether a payload, as it is in the file, passes the check that its header has for it.
pub(super) fn is_intact(header: &Header, payload: &[u8]) -> bool {
    match header.is_raw() {
        true => {
            let mut block = payload.to_vec();
            mask::toggle(header, &mut block);
            check_crc(header, &block).is_ok()
        }
        false => payload_check(payload) == header.payload_check,
    }
}

fn check_and_unmask(header: &Header, payload: &mut [u8]) -> Result<(), Fault> {
    if !header.is_raw() && !is_intact(header, payload) {
        return Err(PAYLOAD_DAMAGED);
    }
    mask::toggle(header, payload);
    Ok(())
}

fn check_crc(header: &Header, block: &[u8]) -> Result<(), Fault> {
    ensure(crc32fast::hash(block) == header.crc, "its data fails its CRC")
}

/// Decodes an unmasked payload: its literals into the end of a new block, and its list of far matches.
pub(super) fn decode(
    header: &Header,
    payload: &[u8],
    setup: Setup,
) -> Result<(Buffer<u8>, Option<MatchList>), Fault> {
    let (coded, coded_list) = payload.split_at(header.coded_len());
    let (mut block, matched_len) = (Buffer::zeroed(header.len)?, header.len - header.literal_len());
    header.codec.decode(coded, setup, &mut block[matched_len..])?;
    let list = header.links.matches.map(|_| MatchList::read(coded_list, setup, matched_len));
    Ok((block, list.transpose()?))
}
