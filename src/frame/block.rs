//! Encodes a block into a frame, and decodes a frame into its block.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::header::{Header, Origin, Position, SIGNATURE};
use crate::buffer::{Buffer, footprint};
use crate::engine::Setup;
use crate::error::{Error, Fault, Result, ensure};
use crate::method::{STORED, Writer};
use crate::padic::Schedule;
use crate::parts::{self, PartInfo};
use crate::progress::{Meter, Progress, metered};
use crate::threads::ThreadBudget;

type EncodeBlock = fn(&Writer, &[u8], Setup, &mut Vec<u8>) -> Result<(), Fault>;

/// How blocks are turned into frames.
#[derive(Clone, Copy)]
pub(crate) struct Coding {
    pub(crate) writer: Writer,
    /// This is [`Writer::encode`], unless a test of verification substitutes a faulty encoder.
    pub(crate) encode: EncodeBlock,
    pub(crate) schedule: Schedule,
    /// Whether each frame is decoded again, and compared with its block.
    pub(crate) verify: bool,
}

impl Coding {
    /// The peak memory of [`Packed::new`] on one thread, including the block.
    pub(crate) fn memory(&self, len: usize) -> u64 {
        // Verification needs no more memory than encoding did, except for the decoded block.
        let buffers = if self.verify { 3 } else { 2 };
        buffers * footprint(len) + self.writer.memory(len)
    }
}

/// An encoded block whose position in the stream has not been filled in yet.
pub(crate) struct Packed {
    header: Header,
    payload: Buffer<u8>,
}

impl Packed {
    /// Encodes `block`. Its `offset` in the original is used only in error messages.
    pub(crate) fn new(
        block: Buffer<u8>,
        offset: u64,
        coding: Coding,
        meter: Meter,
        threads: &dyn ThreadBudget,
    ) -> Result<Self> {
        let Coding { writer, encode, schedule, verify } = coding;
        let mut codec = writer.codec();
        let setup = Setup::new(schedule).with_threads(threads);
        let (len, crc) = (block.len(), crc32fast::hash(&block));
        let steps = if verify { 2 } else { 1 };
        let mut coded = None;
        if len > 0 && codec.id != STORED.id {
            let setup = setup.with_meter(meter.share(0..1, steps));
            let payload = coded.insert(Vec::new());
            // Failure to reserve is harmless. Reserving lets the allocator reuse the same pages for
            // the next block, whereas a growing vector would fault in new ones.
            let _ = payload.try_reserve(len);
            encode(&writer, &block, setup, payload).map_err(|fault| fault.at(0))?;
        }
        let (mut payload, original) = match coded.filter(|coded| coded.len() < len) {
            Some(coded) => (coded.into(), Some(block)),
            None => {
                codec = &STORED;
                (block, None)
            }
        };
        let mut header = Header {
            codec,
            schedule,
            len,
            crc,
            end: Position::default(),
            payload_len: payload.len(),
            payload_check: 0,
            masked: memchr::memmem::find(&payload, &SIGNATURE).is_some(),
            last: false,
            origin: None,
        };
        toggle_mask(&header, &mut payload);
        if !header.is_stored() {
            header.payload_check = payload_check(&payload);
        }
        let mut packed = Self { header, payload };
        if verify {
            packed.verify(original.as_deref(), offset, setup.with_meter(meter.share(1..2, 2)))?;
        }
        Ok(packed)
    }

    /// Decodes the frame as a reader would, and compares the result with `original`. A stored block
    /// is its own payload, so it has no `original`, and only its CRC is checked.
    fn verify(&mut self, original: Option<&[u8]>, offset: u64, setup: Setup) -> Result<()> {
        let decoded = unpack(&self.header, &mut self.payload, setup);
        toggle_mask(&self.header, &mut self.payload);
        match decoded {
            Ok(block) if block.as_deref() == original => Ok(()),
            Ok(_) | Err(Fault::Malformed(_)) => Err(Error::Mismatch { offset }),
            Err(fault) => Err(fault.at(offset)),
        }
    }

    pub(crate) fn ending_stream(mut self, last: bool) -> Self {
        self.header.last = last;
        self
    }

    /// Writes the frame as the one that follows `position`, and returns the position after it.
    pub(crate) fn write(
        mut self,
        position: Position,
        origin: Option<Origin>,
        out: &mut impl Write,
        progress: Option<&Progress>,
    ) -> io::Result<Position> {
        /// Up to this size, a copy is cheaper than a second system call.
        const JOIN_UP_TO: usize = 1 << 15;
        self.header.end = position.after(self.header.len, self.header.crc);
        self.header.origin = origin;
        let (mut head, mut payload) = (self.header.to_bytes(), &self.payload[..]);
        if payload.len() <= JOIN_UP_TO {
            head.extend_from_slice(std::mem::take(&mut payload));
        }
        out.write_all(&head)?;
        out.write_all(payload)?;
        if let Some(progress) = progress {
            progress.count_frame(self.header.len as u64, (head.len() + payload.len()) as u64);
        }
        Ok(self.header.end)
    }
}

/// Applies or removes the XOR mask. Masking hides the headers of a `.pz` file that is stored inside
/// this one, so that recovery cannot mistake them for the outer file's. The key varies with the
/// block, so that nested masks do not cancel.
fn toggle_mask(header: &Header, payload: &mut [u8]) {
    toggle_mask_from(0, header, payload);
}

/// Applies or removes the mask on `bytes`, which start at `offset` in the payload.
fn toggle_mask_from(offset: usize, header: &Header, bytes: &mut [u8]) {
    if !header.masked {
        return;
    }
    let key = (header.crc | 1).rotate_right(8 * (offset % 4) as u32).to_le_bytes();
    for chunk in bytes.chunks_mut(key.len()) {
        chunk.iter_mut().zip(key).for_each(|(byte, key)| *byte ^= key);
    }
}

/// Unmasks a payload as it is read.
struct Unmasked<'a, R> {
    header: &'a Header,
    payload: R,
    offset: usize,
}

impl<R: Read> Read for Unmasked<'_, R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.payload.read(into)?;
        toggle_mask_from(self.offset, self.header, &mut into[..len]);
        self.offset += len;
        Ok(len)
    }
}

fn payload_check(payload: &[u8]) -> u16 {
    crc32fast::hash(payload) as u16
}

/// A frame as it was read. Only its header has been checked.
pub(crate) struct Frame {
    /// The frame's byte range in the compressed input.
    pub(crate) input_range: Range<u64>,
    pub(crate) header: Header,
    pub(crate) payload: Buffer<u8>,
}

impl Frame {
    /// An upper bound on the memory for reading and decoding any frame with this header.
    pub(crate) fn max_memory(header: &Header) -> u64 {
        Self::min_memory(header) + header.codec.decode_memory(header.len, header.payload_len)
    }

    /// A lower bound on that memory: the payload plus the block, which share a buffer if the frame
    /// is stored. This is also enough for computing the exact figure, since the list of long
    /// matches is no larger than its block.
    pub(crate) fn min_memory(header: &Header) -> u64 {
        footprint(header.payload_len) + if header.is_stored() { 0 } else { footprint(header.len) }
    }

    /// The memory for decoding this frame. The figure is exact if the frame fits in `limit`.
    pub(crate) fn memory(&mut self, limit: u64) -> u64 {
        let Self { header, payload, .. } = self;
        let Some(profile) = header.codec.profile() else { return Self::max_memory(header) };
        let room = limit.saturating_sub(footprint(payload.len()));
        toggle_mask(header, payload);
        let working =
            parts::memory_for(payload, profile, Setup::new(header.schedule), header.len, room);
        toggle_mask(header, payload);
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
        let (payload, setup) =
            (Unmasked { header, payload, offset: 0 }, Setup::new(header.schedule));
        Self::min_memory(header)
            + parts::streamed_memory(payload, header.payload_len, profile, setup, header.len, room)
    }

    /// Describes the payload's parts without decoding them. The list is empty for a model that has
    /// no parts.
    pub(crate) fn parts(self, limit: u64) -> Result<Vec<PartInfo>> {
        let Self { input_range, header, mut payload } = self;
        let Some(profile) = header.codec.profile() else { return Ok(Vec::new()) };
        check_and_unmask(&header, &mut payload).map_err(|fault| fault.at(input_range.start))?;
        let list = parts::list_memory(&payload, profile, header.len);
        Error::admit(footprint(payload.len()) + list, limit)?;
        parts::describe(&payload, profile, Setup::new(header.schedule), header.len)
            .map_err(|fault| fault.at(input_range.start))
    }

    /// Decodes the frame, and returns the block if it passes its CRC.
    pub(crate) fn unpack(
        self,
        progress: Option<&Progress>,
        threads: &dyn ThreadBudget,
    ) -> Result<Buffer<u8>> {
        let Self { input_range, header, mut payload } = self;
        let packed_len = input_range.end - input_range.start;
        let setup = Setup::new(header.schedule).with_threads(threads);
        let block = metered(progress, packed_len, |meter| {
            unpack(&header, &mut payload, setup.with_meter(meter))
        });
        let block = block.map(|decoded| decoded.unwrap_or(payload));
        if let (Some(progress), Ok(block)) = (progress, &block) {
            progress.count_frame(block.len() as u64, packed_len);
        }
        block.map_err(|fault| fault.at(input_range.start))
    }
}

fn check_and_unmask(header: &Header, payload: &mut [u8]) -> Result<(), Fault> {
    let intact = header.is_stored() || payload_check(payload) == header.payload_check;
    ensure(intact, "its payload fails its checksum")?;
    toggle_mask(header, payload);
    Ok(())
}

/// Checks, unmasks and decodes the payload. Returns `None` for a stored frame, whose block is the
/// payload itself.
fn unpack(header: &Header, payload: &mut [u8], setup: Setup) -> Result<Option<Buffer<u8>>, Fault> {
    check_and_unmask(header, payload)?;
    let mut decoded = None;
    if !header.is_stored() {
        let block = decoded.insert(Buffer::zeroed(header.len)?);
        header.codec.decode(payload, setup, block)?;
    }
    let block = decoded.as_deref().unwrap_or(payload);
    ensure(crc32fast::hash(block) == header.crc, "its data fails its CRC")?;
    Ok(decoded)
}
