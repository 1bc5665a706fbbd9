//! The header fields that version 2 of the frame adds. They link a frame to its history.

use super::header::{MAX_BLOCK, Rejection, Unknown, take};
use crate::error::{Fault, ensure};
use crate::history::ReferenceId;
use crate::varint;

const KEPT: u8 = 1;
const HAS_MATCHES: u8 = 2;
const HAS_REFERENCE: u8 = 4;
const FLUSHED: u8 = 8;
const KNOWN_FLAGS: u8 = 15;

/// A frame copies from no more than this many frames before it.
pub(crate) const MAX_REACHED_FRAMES: usize = 64;

/// A frame that has none of these is written as version 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Links {
    /// Later blocks may copy from this one if they start at most this many bytes after its start.
    pub(crate) keep: usize,
    pub(crate) matches: Option<MatchFields>,
    pub(crate) reference: Option<ReferenceId>,
    /// Whether short frames may follow.
    pub(crate) flushed: bool,
}

/// Describes a frame's far matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MatchFields {
    /// How far before its block in the stream they copy from.
    pub(crate) reach: usize,
    /// The bytes of the block that they leave for the method.
    pub(crate) literal_len: usize,
    /// The length of their list, which ends the payload.
    pub(crate) list_len: usize,
}

impl Links {
    pub(crate) fn version(&self) -> u8 {
        if *self == Self::default() { 1 } else { 2 }
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let flags = [
            (KEPT, self.keep > 0),
            (HAS_MATCHES, self.matches.is_some()),
            (HAS_REFERENCE, self.reference.is_some()),
            (FLUSHED, self.flushed),
        ];
        out.push(flags.iter().filter(|(_, set)| *set).map(|(flag, _)| flag).sum());
        if self.keep > 0 {
            varint::put(out, self.keep as u64);
        }
        if let Some(MatchFields { reach, literal_len, list_len }) = self.matches {
            [reach, literal_len, list_len].into_iter().for_each(|len| varint::put(out, len as u64));
        }
        if let Some(ReferenceId { len, crc }) = self.reference {
            varint::put(out, len);
            out.extend(crc.to_le_bytes());
        }
    }

    /// Takes the fields from the front of `input`. Returns them with their flags, which the caller
    /// [checks](Self::check_flags) once the header has passed its checksum.
    pub(super) fn take(input: &mut &[u8]) -> Result<(Self, u8), Fault> {
        let [flags] = take(input)?;
        let mut links = Self { flushed: flags & FLUSHED != 0, ..Self::default() };
        let mut take_len = || varint::take_len(input, MAX_BLOCK);
        if flags & KEPT != 0 {
            links.keep = take_len()?;
        }
        if flags & HAS_MATCHES != 0 {
            let (reach, literal_len, list_len) = (take_len()?, take_len()?, take_len()?);
            links.matches = Some(MatchFields { reach, literal_len, list_len });
        }
        if flags & HAS_REFERENCE != 0 {
            let (len, crc) = (varint::take(input)?, u32::from_le_bytes(take(input)?));
            links.reference = Some(ReferenceId { len, crc });
        }
        Ok((links, flags))
    }

    pub(super) fn check_flags(flags: u8) -> Result<(), Rejection> {
        match flags & !KNOWN_FLAGS {
            0 => Ok(()),
            unknown => Err(Rejection::Unsupported(Unknown::Flags, u32::from(unknown) << 8)),
        }
    }
}

impl MatchFields {
    /// Checks the fields against the rest of the header.
    pub(super) fn validate(
        self,
        offset: u64,
        len: u64,
        payload_len: u64,
        is_stored: bool,
    ) -> Result<(), Fault> {
        ensure(self.reach as u64 <= offset, "it reaches back beyond the start of its stream")?;
        let (literal_len, coded_len) =
            (self.literal_len as u64, payload_len.checked_sub(self.list_len as u64));
        let fits =
            |coded_len| if is_stored { coded_len == literal_len } else { coded_len < literal_len };
        ensure(literal_len < len && coded_len.is_some_and(fits), "its far matches do not fit it")
    }
}
