//! Reads one compressed input: pzip streams, members in other formats, and any trailing data.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};

use anyhow::{bail, ensure};
use pzip::{DecodeOptions, Error, Frames, Origin};

use super::formats::{self, LONGEST_MAGIC, SignatureScanner};
use super::members::{self, Format, gzip};
use crate::files::sink::OverLimit;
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

    fn other(&mut self, format: Format, source: &mut Source) -> anyhow::Result<()>;
}

/// How one input is decompressed.
pub struct Unpacking<'a> {
    pub options: DecodeOptions,
    /// The limit in `options`, for the decoders of other formats.
    pub memory_limit: u64,
    /// How many more bytes `--max-output` allows.
    pub room: u64,
    pub tracker: &'a Tracker<'a>,
    /// Where the first stream starts that follows an unfinished one.
    pub restart: &'a mut Option<u64>,
}

/// Writes the members' contents.
pub struct Unpacker<'a, W> {
    pub output: W,
    pub unpacking: Unpacking<'a>,
}

impl<W: Write + Send> Members for Unpacker<'_, W> {
    fn pzip(&mut self, source: &mut Source) -> anyhow::Result<()> {
        let Unpacking { options, room, restart, .. } = &mut self.unpacking;
        let options = options.clone().allow_trailing(true).output_limit(*room);
        // Unlike `copy`, `copy_range` writes on its own thread, so output continues while a pipe's
        // input stalls.
        let start = source.offset();
        let summary = options.copy_range(&mut *source, &mut self.output, ..)?;
        *room -= summary.original_len;
        **restart = restart.or(summary.restart.map(|offset| start + offset));
        source.unread(&summary.unread);
        Ok(())
    }

    fn other(&mut self, format: Format, source: &mut Source) -> anyhow::Result<()> {
        let Unpacking { memory_limit, tracker, .. } = self.unpacking;
        let write = |bytes: &[u8]| {
            let room = &mut self.unpacking.room;
            *room = room.checked_sub(bytes.len() as u64).ok_or(OverLimit)?;
            Ok(self.output.write_all(bytes).map_err(Error::Write)?)
        };
        members::unpack(format, source, write, memory_limit, tracker)
    }
}

/// Sums the members' sizes for `-l`.
pub struct Lister<'a> {
    pub row: Row,
    /// Whether frame payloads are parsed, so that their parts can be shown.
    pub lists_parts: bool,
    pub memory_limit: u64,
    /// Applies only when more than headers is read, since that takes time in proportion to the
    /// uncompressed length.
    pub max_output: u64,
    pub tracker: &'a Tracker<'a>,
}

impl Members for Lister<'_> {
    fn pzip(&mut self, source: &mut Source) -> anyhow::Result<()> {
        let mut frames = Frames::new(&mut *source);
        if self.lists_parts {
            let room = self.row.room_within(self.max_output);
            frames = frames.with_parts(self.memory_limit).with_output_limit(room);
        }
        for frame in &mut frames {
            match frame {
                Ok(frame) => {
                    self.row.add_frame(&frame);
                    if self.lists_parts {
                        self.row.break_down(&frame, self.memory_limit)?;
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

    /// The member is decoded, since gzip's length field wraps at 4 GiB, and bzip2 and zstd may have none.
    fn other(&mut self, format: Format, source: &mut Source) -> anyhow::Result<()> {
        self.row.add_member(format.name());
        let count = |bytes: &[u8]| {
            ensure!(bytes.len() as u64 <= self.row.room_within(self.max_output), OverLimit);
            self.row.add_contents(bytes);
            Ok(())
        };
        members::unpack(format, source, count, self.memory_limit, self.tracker)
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

/// Returns the name and time in the first header, without consuming it. Only pzip and gzip store them.
pub fn peek_origin(source: &mut Source) -> pzip::Result<Option<Origin>> {
    match Format::next(source)? {
        Some(Format::Gzip) => return gzip::peek_origin(source).map_err(Error::Read),
        Some(_) => return Ok(None),
        None => {}
    }
    let mut recorder = Recorder { source, seen: Vec::new() };
    let first = Frames::new(&mut recorder).next().transpose();
    recorder.source.unread(&recorder.seen);
    Ok(first?.and_then(|frame| frame.origin))
}

/// Whether a pzip stream or a member in one of `formats` begins here, even a damaged or truncated one.
pub fn at_member(source: &mut Source, formats: &[Format]) -> pzip::Result<bool> {
    if source.peek(1).map_err(Error::Read)?.is_empty() {
        return Ok(false);
    }
    if let Some(format) = Format::next(source)? {
        return Ok(formats.contains(&format));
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

/// Processes all pzip streams and members in `formats`, of which there must be at least one. Returns
/// the number of zero bytes skipped after the last.
///
/// Tapes and block devices pad members with zeros, so zeros before a member are skipped. Zeros before
/// a pzip frame are instead treated as frames that were overwritten.
pub fn read_members(
    source: &mut Source,
    members: &mut impl Members,
    formats: &[Format],
) -> anyhow::Result<u64> {
    loop {
        let format = Format::next(source)?;
        match format {
            Some(format) => members.other(format, source)?,
            None => members.pzip(source)?,
        }
        if at_member(source, formats)? {
            continue;
        }
        let end = source.offset();
        let zeros = skip_zeros(source).map_err(Error::Read)?;
        if Format::next(source)?.is_some_and(|next| formats.contains(&next)) {
            continue;
        }
        let is_at_end = source.peek(1).map_err(Error::Read)?.is_empty();
        return match format {
            // Padding in units of four bytes is part of an xz file.
            Some(Format::Xz) if is_at_end && zeros.is_multiple_of(4) => Ok(0),
            // Only gzip's users expect trailing garbage to be dropped. It may be a member whose
            // magic number is damaged.
            Some(format) if format != Format::Gzip && !is_at_end => {
                bail!(
                    "damaged or trailing data after the {} that ends at offset {end}",
                    format.member()
                )
            }
            _ => Ok(zeros),
        };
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
