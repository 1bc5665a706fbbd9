//! The XOR mask on a payload. It hides the headers of a `.pz` file that is stored inside this one,
//! so that recovery cannot mistake them for the outer file's.

use std::io::{self, Read};

use memchr::memmem;

use super::header::{Header, MAGIC};

/// Whether `payload` holds the magic number, followed by a version up to `newest`.
pub(super) fn is_needed(payload: &[u8], newest: u8) -> bool {
    let version_at = |start: usize| payload.get(start + MAGIC.len());
    memmem::find_iter(payload, &MAGIC)
        .filter_map(version_at)
        .any(|version| (1..=newest).contains(version))
}

/// Applies or removes the mask, if the header asks for one.
pub(super) fn toggle(header: &Header, payload: &mut [u8]) {
    toggle_from(0, header, payload);
}

/// As [`toggle`], for `bytes` that start at `offset` in the payload.
fn toggle_from(offset: usize, header: &Header, bytes: &mut [u8]) {
    if !header.masked {
        return;
    }
    // The key varies with the block, so that nested masks do not cancel.
    let key = (header.crc | 1).rotate_right(8 * (offset % 4) as u32).to_le_bytes();
    for chunk in bytes.chunks_mut(key.len()) {
        chunk.iter_mut().zip(key).for_each(|(byte, key)| *byte ^= key);
    }
}

/// Unmasks a payload as it is read.
pub(super) struct Unmasked<'a, R> {
    header: &'a Header,
    payload: R,
    offset: usize,
}

impl<'a, R> Unmasked<'a, R> {
    pub(super) fn new(header: &'a Header, payload: R) -> Self {
        Self { header, payload, offset: 0 }
    }
}

impl<R: Read> Read for Unmasked<'_, R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.payload.read(into)?;
        toggle_from(self.offset, self.header, &mut into[..len]);
        self.offset += len;
        Ok(len)
    }
}
