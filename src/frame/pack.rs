//! Encodes a block into a frame.

use std::io::{self, Write};

use super::header::{Header, Origin, Position, VERSION};
use super::links::{Links, MatchFields};
use super::{mask, unpack};
use crate::buffer::{Buffer, SharedBlock, footprint};
use crate::engine::Setup;
use crate::error::{Error, Fault, Result};
use crate::history::{FarMatches, History};
use crate::method::{BlockEncoder, Codec, Method, STORED};
use crate::padic::Schedule;
use crate::progress::Meter;
use crate::threads::ThreadBudget;

type EncodeBlock = fn(&BlockEncoder, &[u8], Setup, &mut Vec<u8>) -> Result<(), Fault>;

/// How blocks are turned into frames.
#[derive(Clone, Copy)]
pub(crate) struct Coding {
    pub(crate) encoder: BlockEncoder,
    /// This is [`BlockEncoder::encode`], unless a test of verification substitutes a faulty encoder.
    pub(crate) encode: EncodeBlock,
    pub(crate) schedule: Schedule,
    /// Whether each frame is decoded again, and compared with its block.
    pub(crate) verify: bool,
}

impl Coding {
    /// The peak memory of [`Packed::new`] on one thread, including the block. With far matches, the
    /// literals and the list take up to another block.
    pub(crate) fn memory(&self, len: usize, has_matches: bool) -> u64 {
        // Verification needs no more memory than encoding did, except for the decoded block.
        let buffers = 2 + u64::from(self.verify) + u64::from(has_matches);
        buffers * footprint(len) + self.encoder.memory(len)
    }
}

/// A block to encode, and its links to the history.
pub(crate) struct Block {
    pub(crate) bytes: SharedBlock,
    /// Where it starts in the original.
    pub(crate) offset: u64,
    pub(crate) matches: FarMatches,
    pub(crate) reach: usize,
    /// The reference, and for verification the blocks that the matches copy from.
    pub(crate) history: History,
    /// As in [`Links`].
    pub(crate) keep: usize,
    pub(crate) flushed: bool,
}

/// An encoded block whose position in the stream has not been filled in yet.
pub(crate) struct Packed {
    header: Header,
    payload: SharedBlock,
}

/// A payload that is shorter than its block.
struct Coded {
    codec: &'static Codec,
    matches: Option<MatchFields>,
    payload: Vec<u8>,
}

impl Packed {
    pub(crate) fn new(
        block: &Block,
        coding: Coding,
        meter: Meter,
        threads: &dyn ThreadBudget,
    ) -> Result<Self> {
        let Block { bytes, offset, history, keep, flushed, .. } = block;
        let setup = Setup::new(coding.schedule).with_threads(threads);
        let setup = setup.with_dictionary(history.dictionary());
        let steps = if coding.verify { 2 } else { 1 };
        let coded = encode(block, coding, setup.with_meter(meter.share(0..1, steps)));
        let coded = coded.map_err(|fault| fault.at(*offset))?;
        let payload = coded.as_ref().map_or(&bytes[..], |coded| &coded.payload);
        let links = Links {
            keep: *keep,
            matches: coded.as_ref().and_then(|coded| coded.matches),
            reference: history.reference().map(|reference| reference.id()),
            flushed: *flushed,
        };
        // Level 0 must write the bytes that it always has, so it hides only headers like its own.
        let is_level_0 = coding.encoder.method() == Method::Order0;
        let mut header = Header {
            codec: coded.as_ref().map_or(&STORED, |coded| coded.codec),
            schedule: coding.schedule,
            len: bytes.len(),
            crc: crc32fast::hash(bytes),
            end: Position { offset: offset + bytes.len() as u64, crc: 0 },
            payload_len: payload.len(),
            payload_check: 0,
            masked: mask::is_needed(payload, if is_level_0 { links.version() } else { VERSION }),
            last: false,
            origin: None,
            links,
            run_dictionary_len: None,
        };
        if coding.verify && coded.is_some() {
            verify(&header, payload, block, setup.with_meter(meter.share(1..2, 2)))?;
        }
        let mut payload = match coded {
            Some(coded) => coded.payload.into(),
            None if !header.masked => return Ok(Self { header, payload: bytes.clone() }),
            None => Buffer::copy_of(bytes).map_err(|fault| fault.at(*offset))?,
        };
        mask::toggle(&header, &mut payload);
        header.payload_check = unpack::payload_check(&payload);
        Ok(Self { header, payload: SharedBlock::new(payload) })
    }

    /// Writes the frame as the one that follows `position`. Returns its header and its length.
    pub(crate) fn write(
        self,
        position: Position,
        origin: Option<Origin>,
        last: bool,
        out: &mut impl Write,
    ) -> io::Result<(Header, usize)> {
        /// Up to this size, a copy is cheaper than a second system call.
        const JOIN_UP_TO: usize = 1 << 15;
        let end = position.after(self.header.len, self.header.crc);
        let header = Header { end, origin, last, ..self.header };
        let (mut head, mut payload) = (header.to_bytes(), &self.payload[..]);
        if payload.len() <= JOIN_UP_TO {
            head.extend_from_slice(std::mem::take(&mut payload));
        }
        out.write_all(&head)?;
        out.write_all(payload)?;
        Ok((header, head.len() + payload.len()))
    }
}

/// Codes the literals, and then the list of far matches. Returns `None` if the block is to be stored.
fn encode(block: &Block, coding: Coding, setup: Setup) -> Result<Option<Coded>, Fault> {
    let Block { bytes, matches, reach, history, .. } = block;
    let list = matches.to_list(history.position_of(0));
    let gathered = list.as_ref().map(|_| matches.literals(bytes)).transpose()?;
    let literals = gathered.as_deref().unwrap_or(bytes);
    let encoder = coding.encoder.for_literals(literals.len(), setup.dictionary);
    let (mut codec, mut payload) = (encoder.codec(), Vec::new());
    if !literals.is_empty() && codec.id != STORED.id {
        // Failure to reserve is harmless. Reserving lets the allocator reuse the same pages for the
        // next block, whereas a growing vector would fault in new ones.
        let _ = payload.try_reserve(literals.len());
        (coding.encode)(&encoder, literals, setup, &mut payload)?;
    }
    let shrinks = codec.id != STORED.id && payload.len() < literals.len();
    let Some(list) = list else {
        return Ok(shrinks.then_some(Coded { codec, matches: None, payload }));
    };
    if !shrinks {
        codec = &STORED;
        payload.clear();
        payload.extend_from_slice(literals);
    }
    let mut coded_list = Vec::new();
    list.write(setup, &mut coded_list)?;
    // A vector that doubled would take address space that no limit has allowed for.
    payload.reserve_exact(coded_list.len());
    payload.extend_from_slice(&coded_list);
    let matches = Some(MatchFields {
        reach: *reach,
        literal_len: literals.len(),
        list_len: coded_list.len(),
    });
    Ok((payload.len() < bytes.len()).then_some(Coded { codec, matches, payload }))
}

/// Decodes a payload as a reader would, and compares the result with its block.
fn verify(header: &Header, payload: &[u8], block: &Block, setup: Setup) -> Result<()> {
    let decoded = match unpack::decode(header, payload, setup) {
        Ok((mut bytes, Some(list))) => {
            let history = &mut block.history.clone();
            list.restore(&mut bytes, header.literal_len(), block.offset, history)?.map(|()| bytes)
        }
        decoded => decoded.map(|(bytes, _)| bytes),
    };
    match decoded {
        Ok(bytes) if *bytes == *block.bytes => Ok(()),
        Ok(_) | Err(Fault::Malformed(_)) => Err(Error::Mismatch { offset: block.offset }),
        Err(fault) => Err(fault.at(block.offset)),
    }
}
