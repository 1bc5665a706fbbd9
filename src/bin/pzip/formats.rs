//! Telling compressed formats by their first bytes.

pub const GZIP: [u8; 2] = [0x1f, 0x8b];

const FOREIGN: [(&[u8], &str); 9] = [
    (b"\xfd7zXZ\0", "an xz file; try xz -d"),
    (b"\x28\xb5\x2f\xfd", "a zstd file; try zstd -d"),
    (b"BZh", "a bzip2 file; try bzip2 -d"),
    (b"BZ3v", "a bzip3 file; try bzip3 -d"),
    (b"PK\x03\x04", "a zip file; try unzip"),
    (b"PK\x05\x06", "a zip file; try unzip"),
    (b"\x04\x22\x4d\x18", "an lz4 file; try lz4 -d"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z file; try 7z x"),
    (b"\x1f\x9d", "a compress (.Z) file; try gzip -d"),
];

/// How many bytes [`foreign`] wants to see.
pub const LONGEST_MAGIC: usize = 6;

/// What `head` is the beginning of, if it is a format that pzip knows but cannot read.
pub fn foreign(head: &[u8]) -> Option<&'static str> {
    FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, what)| *what)
}
