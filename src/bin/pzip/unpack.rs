//! Reading one compressed input: pzip streams, gzip members, and whatever trails them.

use std::io::{self, BufRead, BufReader, Read, Write};

use anyhow::{anyhow, bail};
use flate2::bufread::GzDecoder;
use pzip::{DecodeOptions, Error, Frames, Origin};

use crate::formats::{self, GZIP, LONGEST_MAGIC};
use crate::pack::feed;
use crate::source::{CHUNK, Source};

/// Enough for any pzip header, and for a gzip header with a name of ordinary length.
const HEADER_ROOM: usize = 4096;

/// What followed the last complete member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trailing {
    Nothing,
    Zeros,
    Garbage,
    /// Compressed data that pzip cannot read. Removing the input would lose it.
    Foreign(&'static str),
}

/// What to do with each kind of member.
pub trait Members {
    /// Goes through pzip streams, and leaves `source` right after them.
    fn pzip(&mut self, source: &mut Source) -> pzip::Result<()>;

    /// Takes the contents of a gzip member.
    fn gzip(&mut self, contents: &mut impl BufRead) -> pzip::Result<()>;
}

/// Writes the members' contents.
pub struct Unpacker<W> {
    pub output: W,
    pub options: DecodeOptions,
}

impl<W: Write + Send> Members for Unpacker<W> {
    fn pzip(&mut self, source: &mut Source) -> pzip::Result<()> {
        let summary =
            self.options.clone().allow_trailing(true).copy(&mut *source, &mut self.output)?;
        source.unread(&summary.unread);
        Ok(())
    }

    fn gzip(&mut self, contents: &mut impl BufRead) -> pzip::Result<()> {
        feed(contents, &mut self.output)
    }
}

/// Remembers what has been read, so that it can be put back.
struct Recorder<'a, R> {
    source: &'a mut R,
    seen: Vec<u8>,
}

impl<R: Read> Read for Recorder<'_, R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(into)?;
        self.seen.extend_from_slice(&into[..len]);
        Ok(len)
    }
}

impl<R> io::Seek for Recorder<'_, R> {
    fn seek(&mut self, _: io::SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Reads the first header, of either format, and puts it back.
pub fn peek_origin(source: &mut Source) -> pzip::Result<Option<Origin>> {
    if is_gzip(source)? {
        let member = GzDecoder::new(source.peek(HEADER_ROOM).map_err(Error::Read)?);
        return Ok(member.header().map(|header| {
            let time = Some(header.mtime().into()).filter(|&time| time > 0);
            Origin::new(header.filename().unwrap_or_default(), time)
        }));
    }
    let mut recorder = Recorder { source, seen: Vec::new() };
    let first = Frames::new(&mut recorder).next().transpose();
    recorder.source.unread(&recorder.seen);
    Ok(first?.and_then(|frame| frame.origin))
}

pub fn is_gzip(source: &mut Source) -> pzip::Result<bool> {
    Ok(source.peek(GZIP.len()).map_err(Error::Read)?.starts_with(&GZIP))
}

/// Whether a member begins here, be it damaged or cut short.
pub fn at_member(source: &mut Source) -> pzip::Result<bool> {
    match peek_origin(source) {
        Err(Error::NotPzip) => Ok(false),
        Err(error @ Error::Read(_)) => Err(error),
        _ => Ok(!source.peek(1).map_err(Error::Read)?.is_empty()),
    }
}

/// Goes through all members, of which there must be one at least.
pub fn read_members(source: &mut Source, members: &mut impl Members) -> anyhow::Result<()> {
    loop {
        if is_gzip(source)? {
            let start = source.offset();
            let result = members
                .gzip(&mut BufReader::with_capacity(CHUNK / 4, GzDecoder::new(&mut *source)));
            result.map_err(|error| match error {
                Error::Read(cause) if cause.raw_os_error().is_none() => {
                    anyhow!("damaged gzip member at offset {start}: {cause}")
                }
                other => other.into(),
            })?;
        } else {
            members.pzip(source)?;
        }
        if source.peek(1).map_err(Error::Read)?.is_empty() || !at_member(source)? {
            return Ok(());
        }
    }
}

/// Reads what follows the members, and makes sure that it is not more of them.
pub fn read_trailing(source: &mut Source) -> anyhow::Result<Trailing> {
    let start = source.offset();
    match source.peek(LONGEST_MAGIC).map_err(Error::Read)? {
        [] => return Ok(Trailing::Nothing),
        // As in gzip, a lone byte counts as a header that was cut short.
        [1..=255] => bail!("unexpected end of file at offset {}", start + 1),
        head => {
            if let Some(what) = formats::foreign(head) {
                return Ok(Trailing::Foreign(what));
            }
        }
    }
    loop {
        let chunk = source.fill_buf().map_err(Error::Read)?;
        match chunk.len() {
            0 => return Ok(Trailing::Zeros),
            len if chunk.iter().fold(0, |bits, byte| bits | byte) == 0 => source.consume(len),
            _ => break,
        }
    }
    match pzip::find_frame(source)? {
        None => Ok(Trailing::Garbage),
        Some(_) => bail!(
            "damaged data at offset {start}, with frames after it (--recover may salvage them)"
        ),
    }
}
