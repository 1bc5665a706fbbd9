//! Reading one gzip member (RFC 1952).

use std::io;

use flate2::{Decompress, FlushDecompress, Status};
use pzip::Origin;

use super::{Decoder, Fault, Step};
use crate::files::source::Source;

/// The magic number, followed by the id of deflate, gzip's only compression method.
pub const SIGNATURE: [u8; 3] = [0x1f, 0x8b, 8];
pub const MAGIC: &[u8] = SIGNATURE.split_at(2).0;

const FIXED_HEADER: usize = 10;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
/// No real file has a longer name, so the search for the terminating NUL stops here.
const LONGEST_NAME: usize = 4096;
const WINDOW_BITS: u8 = 15;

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

/// flate2's readers reject a name or comment of 64 KiB, which gzip accepts. Its inflater is therefore
/// driven directly, and skips the header and checks the trailer.
pub(super) fn decoder() -> Box<dyn Decoder> {
    Box::new(Decompress::new_gzip(WINDOW_BITS))
}

impl Decoder for Decompress {
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let before = (self.total_in(), self.total_out());
        let has_ended = match self.decompress(input, output, FlushDecompress::None) {
            Ok(status) => Ok(status == Status::StreamEnd),
            Err(cause) => Err(Fault::Damaged(cause.message().unwrap_or("invalid data").into())),
        };
        Step { taken: self.total_in() - before.0, made: self.total_out() - before.1, has_ended }
    }
}
