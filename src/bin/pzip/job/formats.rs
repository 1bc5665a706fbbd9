//! Telling compressed formats by their signatures.

use std::io::{self, Read};

use memchr::memmem;

use super::gzip;

/// A format that pzip knows but cannot read.
struct Foreign {
    magic: &'static [u8],
    /// Bytes near its start that are rare enough to be looked for amid others.
    telltale: Option<&'static [u8]>,
    what: &'static str,
}

const fn distinct(magic: &'static [u8], what: &'static str) -> Foreign {
    Foreign { magic, telltale: Some(magic), what }
}

const FOREIGN: [Foreign; 9] = [
    distinct(b"\xfd7zXZ\0", "an xz file; try xz -d"),
    distinct(b"\x28\xb5\x2f\xfd", "a zstd file; try zstd -d"),
    Foreign { magic: b"BZh", telltale: Some(b"1AY&SY"), what: "a bzip2 file; try bzip2 -d" },
    distinct(b"BZ3v", "a bzip3 file; try bzip3 -d"),
    distinct(b"PK\x03\x04", "a zip file; try unzip"),
    distinct(b"PK\x05\x06", "a zip file; try unzip"),
    distinct(b"\x04\x22\x4d\x18", "an lz4 file; try lz4 -d"),
    distinct(b"7z\xbc\xaf\x27\x1c", "a 7z file; try 7z x"),
    Foreign { magic: b"\x1f\x9d", telltale: None, what: "a compress (.Z) file; try gzip -d" },
];

/// How many bytes [`foreign`] wants to see.
pub const LONGEST_MAGIC: usize = 6;

/// What `head` is the beginning of, if it is a format that pzip knows but cannot read.
pub fn foreign(head: &[u8]) -> Option<&'static str> {
    FOREIGN.iter().find(|format| head.starts_with(format.magic)).map(|format| format.what)
}

/// The same as an addition to a message, which is empty if there is nothing to say.
pub fn hint(head: &[u8]) -> String {
    foreign(head).map_or(String::new(), |what| format!(" (it is {what})"))
}

/// Watches what is read through it for gzip and foreign data, wherever that begins.
pub struct Lookout<R> {
    source: R,
    /// The latest read, after the few bytes before it.
    window: Vec<u8>,
    pub sighted: Option<&'static str>,
}

impl<R> Lookout<R> {
    pub fn new(source: R) -> Self {
        Self { source, window: Vec::new(), sighted: None }
    }
}

impl<R: Read> Read for Lookout<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(into)?;
        if self.sighted.is_none() {
            self.window.drain(..self.window.len().saturating_sub(LONGEST_MAGIC));
            self.window.extend_from_slice(&into[..len]);
            let others = FOREIGN.iter().filter_map(|format| Some((format.telltale?, format.what)));
            let mut all = [(&gzip::SIGNATURE[..], "a gzip member")].into_iter().chain(others);
            let found = all.find(|(telltale, _)| memmem::find(&self.window, telltale).is_some());
            self.sighted = found.map(|(_, what)| what);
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
            let mut lookout = Lookout::new(bytes[..cut].chain(&bytes[cut..]));
            io::copy(&mut lookout, &mut io::sink()).unwrap();
            assert_eq!(lookout.sighted, Some("an xz file; try xz -d"));
        }
    }
}
