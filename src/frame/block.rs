//! From a block to its frame, and back.

use std::io::{self, Write};

use super::header::{Header, Origin, Position, SIGNATURE};
use crate::buffer::{Buffer, footprint};
use crate::error::{Fault, Result, ensure};
use crate::method::{Effort, Method, STORED};
use crate::padic::message::{Schedule, Setup};
use crate::simd::Cpu;

/// A coded block that does not know its place in the stream yet.
pub(crate) struct Packed {
    header: Header,
    payload: Buffer<u8>,
}

impl Packed {
    /// The most memory that [`new`](Self::new) takes, the block included.
    pub(crate) fn memory(method: Method, effort: Effort, len: usize) -> u64 {
        2 * footprint(len) + (method.codec().encode_memory)(len, effort)
    }

    pub(crate) fn new(
        block: Buffer<u8>,
        method: Method,
        effort: Effort,
        schedule: Schedule,
    ) -> Result<Self> {
        let (len, crc) = (block.len(), crc32fast::hash(&block));
        let (mut codec, mut payload) = (&STORED, block);
        if len > 0 && method != Method::Stored {
            let (setup, mut coded) = (Setup { schedule, cpu: Cpu::detect() }, Vec::new());
            (method.codec().encode)(&payload, setup, effort, &mut coded)
                .map_err(|fault| fault.at(0))?;
            if coded.len() < len {
                (codec, payload) = (method.codec(), coded.into());
            }
        }
        let masked = memchr::memmem::find(&payload, &SIGNATURE).is_some();
        if masked {
            toggle_mask(&mut payload, crc);
        }
        let header = Header {
            codec,
            schedule,
            len,
            crc,
            end: Position::default(),
            payload_len: payload.len(),
            payload_check: if codec.id == STORED.id { 0 } else { payload_check(&payload) },
            masked,
            last: false,
            origin: None,
        };
        Ok(Self { header, payload })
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
        Ok(self.header.end)
    }
}

/// Hides the frames of a `.pz` file that is stored inside this one, so that recovery cannot take
/// them for our own. The key varies with the block, so that nested masks do not cancel.
fn toggle_mask(payload: &mut [u8], crc: u32) {
    let key = (crc | 1).to_le_bytes();
    for chunk in payload.chunks_mut(key.len()) {
        chunk.iter_mut().zip(key).for_each(|(byte, key)| *byte ^= key);
    }
}

fn payload_check(payload: &[u8]) -> u16 {
    crc32fast::hash(payload) as u16
}

/// A frame as it was read. Only its header has been checked.
pub(crate) struct Frame {
    /// Where it starts in the compressed input.
    pub(crate) start: u64,
    pub(crate) header: Header,
    pub(crate) payload: Buffer<u8>,
}

impl Frame {
    /// The most memory that reading and unpacking a frame takes.
    pub(crate) fn memory(header: &Header) -> u64 {
        let block = if header.is_stored() { 0 } else { footprint(header.len) };
        footprint(header.payload_len) + block + (header.codec.decode_memory)(header.len)
    }

    /// The block, once it has passed its CRC.
    pub(crate) fn unpack(self) -> Result<Buffer<u8>> {
        let Self { start, header, payload } = self;
        unpack(&header, payload).map_err(|fault| fault.at(start))
    }
}

fn unpack(header: &Header, mut payload: Buffer<u8>) -> Result<Buffer<u8>, Fault> {
    let intact = header.is_stored() || payload_check(&payload) == header.payload_check;
    ensure(intact, "its payload fails its checksum")?;
    if header.masked {
        toggle_mask(&mut payload, header.crc);
    }
    let block = if header.is_stored() {
        payload
    } else {
        let mut block = Buffer::zeroed(header.len)?;
        let setup = Setup { schedule: header.schedule, cpu: Cpu::detect() };
        (header.codec.decode)(&payload, setup, &mut block)?;
        block
    };
    ensure(crc32fast::hash(&block) == header.crc, "its data fails its CRC")?;
    Ok(block)
}
