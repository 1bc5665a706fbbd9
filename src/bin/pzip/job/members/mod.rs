//! Decompresses the formats of other tools. *Member* is gzip's word for one of several compressed
//! streams that follow each other in a file. xz and bzip2 say stream, and zstd says frame.

mod bzip2;
pub mod gzip;
mod xz;
mod zstd;

use std::io::BufRead;

use anyhow::bail;
use pzip::Error;

use crate::files::source::{CHUNK, Source};
use crate::ui::tally::Tracker;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Gzip,
    Xz,
    Zstd,
    Bzip2,
}

impl Format {
    pub const ALL: &[Self] = &[Self::Gzip, Self::Xz, Self::Zstd, Self::Bzip2];

    /// Returns the format of the member that begins here, if one does.
    pub fn next(source: &mut Source) -> pzip::Result<Option<Self>> {
        // The first byte tells how many more to wait for, so that a pipe is not read too far.
        let (format, len, is_magic): (_, _, fn(&[u8]) -> bool) =
            match source.peek(1).map_err(Error::Read)? {
                [0x1f, ..] => (Self::Gzip, gzip::MAGIC.len(), |head| head == gzip::MAGIC),
                [0xfd, ..] => (Self::Xz, xz::MAGIC.len(), |head| head == xz::MAGIC),
                [0x28 | 0x50..=0x5f, ..] => (Self::Zstd, zstd::MAGIC.len(), zstd::is_magic),
                [b'B', ..] => (Self::Bzip2, bzip2::MAGIC_LEN, bzip2::is_magic),
                _ => return Ok(None),
            };
        let head = source.peek(len).map_err(Error::Read)?;
        Ok(head.get(..len).is_some_and(is_magic).then_some(format))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
        }
    }

    /// The name of a member, for messages.
    pub fn member(self) -> &'static str {
        match self {
            Self::Gzip => "gzip member",
            Self::Xz => "xz stream",
            Self::Zstd => "zstd frame",
            Self::Bzip2 => "bzip2 stream",
        }
    }

    /// Bytes near the start of a member that are distinctive enough to search for at any offset,
    /// and a description of the find.
    pub fn signature(self) -> (&'static [u8], &'static str) {
        match self {
            Self::Gzip => (&gzip::SIGNATURE, "a gzip member"),
            Self::Xz => (xz::MAGIC, "an xz stream"),
            Self::Zstd => (zstd::MAGIC, "a zstd frame"),
            Self::Bzip2 => (bzip2::BLOCK_MAGIC, "a bzip2 stream"),
        }
    }
}

/// A member that needs more memory than it may have.
#[derive(Debug, thiserror::Error)]
pub enum MemoryError {
    /// The member needs this many bytes.
    #[error("the memory limit is too low")]
    OverLimit(u64),
    #[error("out of memory")]
    Exhausted,
}

/// Why a member cannot be decompressed.
enum Fault {
    Damaged(String),
    Unsupported(&'static str),
    Memory(MemoryError),
}

/// One call of a crate's streaming decoder.
struct Step {
    taken: u64,
    made: u64,
    /// Whether the member has ended, and all of its output has been made.
    has_ended: Result<bool, Fault>,
}

trait Decoder {
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step;
}

/// Decompresses the next member into `write`, and leaves `source` just after it.
pub fn unpack(
    format: Format,
    source: &mut Source,
    write: impl FnMut(&[u8]) -> anyhow::Result<()>,
    memory_limit: u64,
    tracker: &Tracker,
) -> anyhow::Result<()> {
    let (start, member) = (source.offset(), format.member());
    let decoder = match format {
        Format::Gzip => Ok(gzip::decoder()),
        Format::Xz => xz::decoder(memory_limit),
        Format::Zstd => zstd::decoder(zstd::peek_header(source)?, memory_limit),
        Format::Bzip2 => bzip2::decoder(source.buffered(), memory_limit),
    };
    let result = match decoder {
        Ok(mut decoder) => run(&mut *decoder, source, write, tracker)?,
        Err(fault) => Err(fault),
    };
    match result {
        Ok(()) => Ok(()),
        Err(Fault::Damaged(cause)) => bail!("damaged {member} at offset {start}: {cause}"),
        Err(Fault::Unsupported(cause)) => bail!("unsupported {member} at offset {start}: {cause}"),
        Err(Fault::Memory(error)) => Err(error.into()),
    }
}

/// Feeds `decoder` until its member ends. The outer error is one of reading or writing.
fn run(
    decoder: &mut dyn Decoder,
    source: &mut Source,
    mut write: impl FnMut(&[u8]) -> anyhow::Result<()>,
    tracker: &Tracker,
) -> anyhow::Result<Result<(), Fault>> {
    let (mut buffer, mut has_more) = (vec![0; CHUNK / 2], false);
    loop {
        // Do not block for more input while the decoder still has output pending.
        let input = source.peek(usize::from(!has_more)).map_err(Error::Read)?;
        let is_cut = input.is_empty() && !has_more;
        let Step { taken, made, has_ended } = decoder.step(input, &mut buffer);
        source.consume(taken as usize);
        write(&buffer[..made as usize])?;
        tracker.count_unpacked(taken, made);
        has_more = made as usize == buffer.len();
        match has_ended {
            Ok(false) if is_cut => return Ok(Err(Fault::Damaged("unexpected end of file".into()))),
            Ok(false) => {}
            ended => return Ok(ended.map(drop)),
        }
    }
}

fn admit(needed: u64, limit: u64) -> Result<(), Fault> {
    if needed <= limit { Ok(()) } else { Err(Fault::Memory(MemoryError::OverLimit(needed))) }
}
