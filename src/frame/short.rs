//! Short frames, which make a flush cheap.
//!
//! They continue a *flushed* frame, take from it all that their own headers leave out, and are coded
//! by primed LZ77 against it and each other. Such a series is a *run*.

use memchr::memmem;

use super::header::{Header, MAGIC, Position, Rejection, take};
use super::links::Links;
use crate::engine::Setup;
use crate::engine::primed::Series;
use crate::error::{Error, Fault, Result, ensure};
use crate::history::{MAX_DICTIONARY, ReferenceId};
use crate::method::{Codec, Method, STORED};
use crate::padic::Schedule;
use crate::varint;

/// The first byte of a short frame.
pub(super) const TAG: u8 = 0xb8;
/// The longest block of a short frame.
pub(crate) const MAX_SHORT_BLOCK: usize = 32 << 10;
/// The most bytes in the short frames of one run. This bounds what a seek decodes, what damage
/// costs, and a decoder's memory.
pub(crate) const MAX_RUN: usize = 512 << 10;

/// What the next short frame continues.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    schedule: Schedule,
    position: Position,
    /// How many more bytes its blocks may have.
    room: usize,
    reference: Option<ReferenceId>,
    dictionary_len: usize,
}

impl Run {
    /// The run that may go on after the frame with `header`, which has followed `run`.
    pub(crate) fn after(run: Option<Self>, header: &Header) -> Option<Self> {
        if header.is_short() {
            return run.map(|run| Self {
                position: header.end,
                room: run.room - header.len,
                ..run
            });
        }
        let reference_len = header.links.reference.map_or(0, |reference| reference.len);
        (header.links.flushed && !header.last).then(|| Self {
            schedule: header.schedule,
            position: header.end,
            room: MAX_RUN,
            reference: header.links.reference,
            dictionary_len: (reference_len + header.len as u64).min(MAX_DICTIONARY as u64) as usize,
        })
    }

    /// Parses the short frame that `bytes` begin with, and returns its header with that one's
    /// length. The payload must be there too.
    pub(super) fn parse(self, bytes: &[u8]) -> Result<(Header, usize), Rejection> {
        let rest = &mut &bytes[1..];
        let len = varint::take_len(rest, MAX_SHORT_BLOCK.min(self.room))?;
        let payload_len = varint::take_len(rest, len)?;
        let end = Position {
            offset: self.position.offset + len as u64,
            crc: u32::from_le_bytes(take(rest)?),
        };
        let size = bytes.len() - rest.len();
        // No checksum covers the lengths, so this is what shows that the frame was cut off, and
        // that another has begun.
        let frame = &bytes[..bytes.len().min(size + payload_len + MAGIC.len() - 1)];
        ensure(memmem::find(frame, &MAGIC).is_none(), "another frame begins inside it")?;
        let codec = if payload_len == len { &STORED } else { Codec::written_by(Method::Lz) };
        ensure(len > 0 && self.schedule.max_total() >= codec.max_total(), "it is not valid")?;
        if rest.len() < payload_len {
            return Err(Rejection::Incomplete);
        }
        let header = Header {
            codec,
            schedule: self.schedule,
            len,
            // A CRC is linear, so the block's own follows from the running ones on either side.
            crc: end.crc ^ self.position.after(len, 0).crc,
            end,
            payload_len,
            payload_check: 0,
            masked: false,
            last: false,
            origin: None,
            links: Links { reference: self.reference, ..Links::default() },
            run_dictionary_len: Some(self.dictionary_len),
        };
        Ok((header, size))
    }
}

/// Starts the series for the run after a flushed `block`. `dictionary` is the end of the reference.
pub(crate) fn series_after(dictionary: &[u8], block: &[u8]) -> Series {
    let block = &block[block.len().saturating_sub(MAX_DICTIONARY)..];
    let dictionary = &dictionary[(dictionary.len() + block.len()).saturating_sub(MAX_DICTIONARY)..];
    Series::new([dictionary, block], MAX_RUN)
}

/// Decodes a short frame's payload as the next of `series`.
pub(super) fn decode(
    header: &Header,
    payload: &[u8],
    series: &mut Series,
) -> Result<Vec<u8>, Fault> {
    if header.is_stored() {
        series.push(payload);
        return Ok(payload.to_vec());
    }
    series.decode(payload, Setup::new(header.schedule), header.len).map(<[u8]>::to_vec)
}

/// Makes the short frames of one run.
pub(crate) struct RunEncoder {
    run: Run,
    series: Series,
    /// A decoder's series, if frames are verified.
    verifier: Option<Series>,
}

impl RunEncoder {
    /// Returns `None` unless `header` is that of a flushed frame.
    pub(crate) fn new(
        header: &Header,
        dictionary: &[u8],
        block: &[u8],
        verify: bool,
    ) -> Option<Self> {
        let series = || series_after(dictionary, block);
        Some(Self {
            run: Run::after(None, header)?,
            series: series(),
            verifier: verify.then(series),
        })
    }

    /// Returns the short frame for `block`, and the position after it. If the block cannot be in a
    /// short frame, returns `None`, and the run is over.
    pub(crate) fn encode(&mut self, block: &[u8]) -> Result<Option<(Vec<u8>, Position)>> {
        if block.len() > MAX_SHORT_BLOCK.min(self.run.room) {
            return Ok(None);
        }
        let (Position { offset, crc }, mut coded) = (self.run.position, Vec::new());
        let encoded = self.series.encode(block, Setup::new(self.run.schedule), &mut coded);
        encoded.map_err(|fault| fault.at(offset))?;
        let payload = if coded.len() < block.len() { &coded } else { block };
        let mut running = crc32fast::Hasher::new_with_initial(crc);
        running.update(block);
        let mut frame = vec![TAG];
        varint::put(&mut frame, block.len() as u64);
        varint::put(&mut frame, payload.len() as u64);
        frame.extend(running.finalize().to_le_bytes());
        frame.extend_from_slice(payload);
        // A frame that holds the magic number is refused here as it would be by a decoder.
        let Ok((header, _)) = self.run.parse(&frame) else { return Ok(None) };
        if let Some(series) = &mut self.verifier
            && decode(&header, payload, series).as_deref() != Ok(block)
        {
            return Err(Error::Mismatch { offset });
        }
        self.run = Run::after(Some(self.run), &header).unwrap_or(self.run);
        Ok(Some((frame, header.end)))
    }
}
