//! Reading one gzip member (RFC 1952).

use std::io::{self, BufRead, Write};

use anyhow::bail;
use flate2::{Decompress, FlushDecompress, Status};
use pzip::{Error, Origin};

use crate::files::source::{CHUNK, Source};
use crate::ui::tally::Tracker;

/// The magic number, followed by the id of deflate, gzip's only compression method.
pub const SIGNATURE: [u8; 3] = [0x1f, 0x8b, 8];
const MAGIC: &[u8] = SIGNATURE.split_at(2).0;

const FIXED_HEADER: usize = 10;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
/// No real file has a longer name, so the search for the terminating NUL stops here.
const LONGEST_NAME: usize = 4096;
const WINDOW_BITS: u8 = 15;

pub fn is_next(source: &mut Source) -> pzip::Result<bool> {
    Ok(source.peek(MAGIC.len()).map_err(Error::Read)?.starts_with(MAGIC))
}

/// Returns the name and time in the next member's header, or `None` if the header is truncated.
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
    // Peek no further than the end of the name, since reading more from a pipe could block.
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

/// Decompresses the next member, and leaves `source` just after it.
///
/// flate2's readers reject a name or comment of 64 KiB, which gzip accepts. This function therefore
/// drives flate2's inflater directly, which skips the header and checks the trailer.
pub fn unpack_member(
    source: &mut Source,
    output: &mut impl Write,
    tracker: &Tracker,
) -> anyhow::Result<()> {
    let start = source.offset();
    let (mut inflater, mut buffer) = (Decompress::new_gzip(WINDOW_BITS), vec![0; CHUNK / 4]);
    let mut has_more = false;
    loop {
        // Do not block for more input while the inflater still has output pending.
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
