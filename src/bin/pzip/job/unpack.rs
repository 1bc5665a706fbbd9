//! Reads one compressed input: pzip streams, gzip members, and any trailing data.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};

use anyhow::bail;
use pzip::{DecodeOptions, Error, Frames, Origin};

use super::formats::{self, LONGEST_MAGIC, SignatureScanner};
use super::gzip;
use crate::files::sink::{OverLimit, Sink};
use crate::files::source::Source;
use crate::ui::listing::Row;
use crate::ui::tally::Tracker;

/// What followed the last complete member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trailing {
    Nothing,
    Zeros,
    Garbage,
    /// Compressed data that pzip cannot read. Removing the input would lose it.
    Foreign(&'static str),
}

/// A handler for each kind of member. Both methods leave `source` just after the member.
pub trait Members {
    fn pzip(&mut self, source: &mut Source) -> anyhow::Result<()>;

    fn gzip(&mut self, source: &mut Source, tracker: &Tracker) -> anyhow::Result<()>;
}

/// Writes the members' contents.
pub struct Unpacker<'a, 'b> {
    pub sink: &'a mut Sink<'b>,
    pub options: DecodeOptions,
    /// Where the first stream starts that follows an unfinished one.
    pub restart: &'a mut Option<u64>,
}

impl Members for Unpacker<'_, '_> {
    fn pzip(&mut self, source: &mut Source) -> anyhow::Result<()> {
        let options = self.options.clone().allow_trailing(true).output_limit(self.sink.room());
        // Unlike `copy`, `copy_range` writes on its own thread, so output continues while a pipe's
        // input stalls.
        let start = source.offset();
        let summary = options.copy_range(&mut *source, &mut *self.sink, ..)?;
        *self.restart = self.restart.or(summary.restart.map(|offset| start + offset));
        source.unread(&summary.unread);
        Ok(())
    }

    fn gzip(&mut self, source: &mut Source, tracker: &Tracker) -> anyhow::Result<()> {
        gzip::unpack_member(source, self.sink, tracker)
    }
}

/// Sums the members' sizes for `-l`.
pub struct Lister {
    pub row: Row,
    /// The memory limit for parsing frame payloads, if their parts are to be shown.
    pub parts_within: Option<u64>,
    /// Applies only when more than headers is read, since that takes time in proportion to the
    /// uncompressed length.
    pub max_output: u64,
}

impl Members for Lister {
    fn pzip(&mut self, source: &mut Source) -> anyhow::Result<()> {
        let mut frames = Frames::new(&mut *source);
        if let Some(limit) = self.parts_within {
            frames =
                frames.with_parts(limit).with_output_limit(self.row.room_within(self.max_output));
        }
        for frame in &mut frames {
            match frame {
                Ok(frame) => {
                    self.row.add_frame(&frame);
                    if let Some(limit) = self.parts_within {
                        self.row.break_down(&frame, limit)?;
                    }
                }
                Err(Error::TrailingData { .. }) => {}
                Err(error) => return Err(error.into()),
            }
        }
        let unread = frames.unread().to_vec();
        source.unread(&unread);
        Ok(())
    }

    /// gzip's own length field wraps at 4 GiB, so the member is decoded.
    fn gzip(&mut self, source: &mut Source, tracker: &Tracker) -> anyhow::Result<()> {
        self.row.add_gzip_member();
        gzip::unpack_member(source, self, tracker)
    }
}

impl Write for Lister {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.len() as u64 > self.row.room_within(self.max_output) {
            return Err(io::Error::other(OverLimit));
        }
        self.row.add_gzip_contents(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A reader that records the bytes read, so that they can be pushed back.
struct Recorder<'a, 'b> {
    source: &'a mut Source<'b>,
    seen: Vec<u8>,
}

impl Read for Recorder<'_, '_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(into)?;
        self.seen.extend_from_slice(&into[..len]);
        Ok(len)
    }
}

impl Seek for Recorder<'_, '_> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Returns the name and time in the first header, of either format, without consuming it.
pub fn peek_origin(source: &mut Source) -> pzip::Result<Option<Origin>> {
    if gzip::is_next(source)? {
        return gzip::peek_origin(source).map_err(Error::Read);
    }
    let mut recorder = Recorder { source, seen: Vec::new() };
    let first = Frames::new(&mut recorder).next().transpose();
    recorder.source.unread(&recorder.seen);
    Ok(first?.and_then(|frame| frame.origin))
}

/// Whether a member begins here, even a damaged or truncated one.
pub fn at_member(source: &mut Source) -> pzip::Result<bool> {
    if source.peek(1).map_err(Error::Read)?.is_empty() {
        return Ok(false);
    }
    if gzip::is_next(source)? {
        return Ok(true);
    }
    match peek_origin(source) {
        Err(Error::NotPzip) => Ok(false),
        Err(error @ Error::Read(_)) => Err(error),
        _ => Ok(true),
    }
}

/// Sums the lengths in a regular file's frame headers, so that a file that exceeds `limit` is
/// refused before any of it is decompressed. Damage is left for the decoder to report.
pub fn refuse_early(mut file: &File, limit: u64) -> anyhow::Result<()> {
    let start = file.stream_position().map_err(Error::Read)?;
    if let Some(Err(error @ Error::OutputLimit { .. })) =
        Frames::new(file).allow_restarts(true).with_output_limit(limit).last()
    {
        return Err(error.into());
    }
    file.seek(SeekFrom::Start(start)).map_err(Error::Read)?;
    Ok(())
}

/// Processes all members, of which there must be at least one. Returns the number of zero bytes
/// skipped after the last.
///
/// Tapes and block devices pad gzip members with zeros, so zeros before a gzip member are skipped.
/// Zeros before a pzip frame are instead treated as frames that were overwritten.
pub fn read_members(
    source: &mut Source,
    members: &mut impl Members,
    tracker: &Tracker,
) -> anyhow::Result<u64> {
    loop {
        if gzip::is_next(source)? {
            members.gzip(source, tracker)?;
        } else {
            members.pzip(source)?;
        }
        if at_member(source)? {
            continue;
        }
        let zeros = skip_zeros(source).map_err(Error::Read)?;
        if !source.peek(gzip::SIGNATURE.len()).map_err(Error::Read)?.starts_with(&gzip::SIGNATURE) {
            return Ok(zeros);
        }
    }
}

pub fn skip_zeros(source: &mut Source) -> io::Result<u64> {
    let start = source.offset();
    loop {
        let chunk = source.fill_buf()?;
        // Compare 16 bytes at a time first, which is many times faster on a long run.
        let words = 16 * chunk.as_chunks().0.iter().take_while(|&&word| word == [0; 16]).count();
        let zeros = words + chunk[words..].iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(source.offset() - start);
        }
        source.consume(zeros);
    }
}

/// Classifies the data that follows the members and `zeros` bytes of padding. It is an error if
/// that data contains more pzip frames.
pub fn read_trailing(source: &mut Source, zeros: u64) -> anyhow::Result<Trailing> {
    let start = source.offset() - zeros;
    let at_start = match source.peek(LONGEST_MAGIC).map_err(Error::Read)? {
        [] if zeros == 0 => return Ok(Trailing::Nothing),
        [] => return Ok(Trailing::Zeros),
        // As in gzip, a single trailing byte counts as a truncated header.
        [_] if zeros == 0 => bail!("unexpected end of file at offset {}", start + 1),
        head => formats::foreign(head),
    };
    if let Some(what) = at_start {
        return Ok(Trailing::Foreign(what));
    }
    let mut scanner = SignatureScanner::new(source);
    match pzip::find_frame(&mut scanner)? {
        None => Ok(scanner.detected.map_or(Trailing::Garbage, Trailing::Foreign)),
        Some(_) => bail!(
            "damaged data at offset {start}, with frames after it (--recover may salvage them)"
        ),
    }
}
