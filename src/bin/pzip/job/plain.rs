//! Pass-through of uncompressed input, for `-cdf` and the tools.

use std::io::{self, BufRead, Read, Write};

use anyhow::bail;
use pzip::Error;

use super::formats::{self, LONGEST_MAGIC};
use crate::files::sink::Sink;
use crate::files::source::Source;
use crate::ui::tally::Tracker;

#[cfg(unix)]
pub fn begins_with_member(file: &std::fs::File) -> pzip::Result<bool> {
    use crate::files::{disk::SystemDisk, source::source};
    super::unpack::at_member(&mut source(&SystemDisk, file, Some(0)), super::members::Format::ALL)
}

/// Writes `zeros` zero bytes, and then copies the rest of `source` unchanged.
pub fn pass_all(
    source: &mut Source,
    zeros: u64,
    sink: &mut Sink,
    tracker: &Tracker,
) -> pzip::Result<()> {
    io::copy(&mut io::repeat(0).take(zeros), sink).map_err(Error::Write)?;
    pass_while(source, sink, tracker, |_| true).map(drop)
}

/// Like [`pass_all`], for input that was expected to be compressed. Anything but text or zero
/// padding is an error: it may be compressed data that has lost its header, in which a search would
/// silently find nothing.
pub fn pass_text(
    source: &mut Source,
    zeros: u64,
    sink: &mut Sink,
    tracker: &Tracker,
) -> anyhow::Result<()> {
    let start = source.offset() - zeros;
    let head = source.peek(LONGEST_MAGIC).map_err(Error::Read)?;
    if head.is_empty() && start == 0 {
        bail!("unexpected end of file at offset 0");
    }
    let hint = formats::hint(head);
    if !pass_while(source, sink, tracker, |chunk| zeros == 0 && is_text(chunk))? {
        bail!("damaged, or not in a format that pzip reads, from offset {start} on{hint}");
    }
    Ok(())
}

/// Whether `bytes` has no control characters other than those for layout and colour.
fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| matches!(byte, 0x07..=0x0d | 0x1b | b' '..))
}

/// Copies chunks while `may_pass` accepts them. Returns whether all of `source` was copied.
fn pass_while(
    source: &mut Source,
    sink: &mut Sink,
    tracker: &Tracker,
    may_pass: impl Fn(&[u8]) -> bool,
) -> pzip::Result<bool> {
    loop {
        let chunk = source.fill_buf().map_err(Error::Read)?;
        let len = chunk.len();
        if len == 0 || !may_pass(chunk) {
            return Ok(len == 0);
        }
        sink.write_all(chunk).map_err(Error::Write)?;
        source.consume(len);
        tracker.count_unpacked(len as u64, len as u64);
    }
}
