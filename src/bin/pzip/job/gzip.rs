//! Reading one gzip member (RFC 1952).

use std::io::{self, BufRead, Write};

use anyhow::bail;
use flate2::{Decompress, FlushDecompress, Status};
use pzip::{Error, Origin};

use crate::files::source::{CHUNK, Source};
use crate::ui::tally::Tracker;

/// The magic number, and the one method that there is.
pub const SIGNATURE: [u8; 3] = [0x1f, 0x8b, 8];
const MAGIC: &[u8] = SIGNATURE.split_at(2).0;

const FIXED_HEADER: usize = 10;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
/// A longer name is no file's, and is not looked for.
const LONGEST_NAME: usize = 4096;
const WINDOW_BITS: u8 = 15;

pub fn is_next(source: &mut Source) -> pzip::Result<bool> {
    Ok(source.peek(MAGIC.len()).map_err(Error::Read)?.starts_with(MAGIC))
}

/// The name and time of the member that is next, unless its header is cut short.
pub fn peek_origin(source: &mut Source) -> io::Result<Option<Origin>> {
    let Some(&[_, _, _, flags, t0, t1, t2, t3, _, _, e0, e1]) =
        source.peek(FIXED_HEADER + 2)?.first_chunk()
    else {
        return Ok(None);
    };
    let time = Some(u32::from_le_bytes([t0, t1, t2, t3]).into()).filter(|&time| time > 0);
    if flags & HAS_NAME == 0 {
        return Ok(Some(Origin::new([], time)));
    }
    let extra =
        if flags & HAS_EXTRA == 0 { 0 } else { 2 + usize::from(u16::from_le_bytes([e0, e1])) };
    let (start, mut seen) = (FIXED_HEADER + extra, 0);
    // No further than the name goes, since a pipe may have no more for now.
    let name = loop {
        let rest = source.peek(start + seen + 1)?.get(start..).unwrap_or_default();
        match memchr::memchr(0, rest) {
            Some(len) if len < LONGEST_NAME => break &rest[..len],
            None if (seen + 1..LONGEST_NAME).contains(&rest.len()) => seen = rest.len(),
            _ => break &[],
        }
    };
    Ok(Some(Origin::new(name, time)))
}

/// Writes the contents of the member that is next, and leaves `source` right after it.
///
/// flate2's readers refuse a name or comment of 64 KiB, which gzip takes, so this drives its
/// inflater, which skips the header and checks the trailer.
pub fn unpack_member(
    source: &mut Source,
    output: &mut impl Write,
    tracker: &Tracker,
) -> anyhow::Result<()> {
    let start = source.offset();
    let (mut inflater, mut buffer) = (Decompress::new_gzip(WINDOW_BITS), vec![0; CHUNK / 4]);
    let mut has_more = false;
    loop {
        // What the inflater still holds must not wait for further input.
        let input = source.peek(usize::from(!has_more)).map_err(Error::Read)?;
        let is_cut = input.is_empty() && !has_more;
        let before = (inflater.total_in(), inflater.total_out());
        let status = inflater.decompress(input, &mut buffer, FlushDecompress::None);
        let (taken, made) = (inflater.total_in() - before.0, inflater.total_out() - before.1);
        source.consume(taken as usize);
        output.write_all(&buffer[..made as usize]).map_err(Error::Write)?;
        tracker.count_unpacked(taken, made);
        has_more = made as usize == buffer.len();
        match status {
            Ok(Status::StreamEnd) => return Ok(()),
            Ok(_) if is_cut => {
                bail!("damaged gzip member at offset {start}: unexpected end of file")
            }
            Ok(_) => {}
            Err(cause) => {
                let cause = cause.message().unwrap_or("invalid data");
                bail!("damaged gzip member at offset {start}: {cause}")
            }
        }
    }
}
