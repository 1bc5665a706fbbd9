//! Recognises compressed data that pzip does not decompress, by its magic numbers.

use std::io::{self, Read};

use memchr::memmem;

use super::members::Format;

/// A format that pzip recognises but cannot decompress.
struct Foreign {
    magic: &'static [u8],
    /// A byte string near the start of the format that is distinctive enough to search for at any
    /// offset.
    signature: Option<&'static [u8]>,
    what: &'static str,
}

const fn distinct(magic: &'static [u8], what: &'static str) -> Foreign {
    Foreign { magic, signature: Some(magic), what }
}

const FOREIGN: [Foreign; 6] = [
    distinct(b"BZ3v", "a bzip3 file; try bzip3 -d"),
    distinct(b"PK\x03\x04", "a zip file; try unzip"),
    distinct(b"PK\x05\x06", "a zip file; try unzip"),
    distinct(b"\x04\x22\x4d\x18", "an lz4 file; try lz4 -d"),
    distinct(b"7z\xbc\xaf\x27\x1c", "a 7z file; try 7z x"),
    Foreign { magic: b"\x1f\x9d", signature: None, what: "a compress (.Z) file; try gzip -d" },
];

/// How many leading bytes [`foreign`] needs.
pub const LONGEST_MAGIC: usize = 6;

/// Describes the format that `head` begins with, if pzip recognises it but cannot decompress it.
pub fn foreign(head: &[u8]) -> Option<&'static str> {
    FOREIGN.iter().find(|format| head.starts_with(format.magic)).map(|format| format.what)
}

/// Formats the result of [`foreign`] as a suffix for a message. It is empty for an unknown format.
pub fn hint(head: &[u8]) -> String {
    foreign(head).map_or(String::new(), |what| format!(" (it is {what})"))
}

/// A reader that scans the data for the signatures of all other formats, at any offset.
pub struct SignatureScanner<R> {
    source: R,
    /// The latest read, preceded by a few earlier bytes so that a signature can span two reads.
    window: Vec<u8>,
    pub detected: Option<&'static str>,
}

impl<R> SignatureScanner<R> {
    pub fn new(source: R) -> Self {
        Self { source, window: Vec::new(), detected: None }
    }
}

impl<R: Read> Read for SignatureScanner<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(into)?;
        if self.detected.is_none() {
            self.window.drain(..self.window.len().saturating_sub(LONGEST_MAGIC));
            self.window.extend_from_slice(&into[..len]);
            let others = FOREIGN.iter().filter_map(|format| Some((format.signature?, format.what)));
            let mut all = Format::ALL.iter().map(|format| format.signature()).chain(others);
            let found = all.find(|(signature, _)| memmem::find(&self.window, signature).is_some());
            self.detected = found.map(|(_, what)| what);
        }
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_is_seen_across_reads() {
        let bytes = b"some junk \xfd7zXZ\0 and more";
        for cut in 0..bytes.len() {
            let mut scanner = SignatureScanner::new(bytes[..cut].chain(&bytes[cut..]));
            io::copy(&mut scanner, &mut io::sink()).unwrap();
            assert_eq!(scanner.detected, Some("an xz stream"));
        }
    }
}
