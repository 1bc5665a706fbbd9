//! A buffered reader that can peek, push bytes back and report its offset.
//!
//! It reads from the source only when the buffer cannot satisfy a request, so it never blocks on a
//! live stream while the bytes that are wanted have already arrived.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::RangeInclusive;

/// This is public only so that the `pzip` command can use it. It is not part of the API.
#[doc(hidden)]
#[derive(Debug)]
pub struct Lookahead<R> {
    source: R,
    /// The buffer's initial size, and the size that it grows to once a read has filled it.
    capacity: RangeInclusive<usize>,
    buffer: Vec<u8>,
    /// The unconsumed part of the buffer.
    start: usize,
    end: usize,
    /// The offset of `buffer[start]`.
    offset: u64,
    /// Records the end of the input, because a terminal reports it only once.
    has_ended: bool,
}

impl<R> Lookahead<R> {
    pub fn new(source: R, capacity: RangeInclusive<usize>) -> Self {
        Self { source, capacity, buffer: Vec::new(), start: 0, end: 0, offset: 0, has_ended: false }
    }

    pub fn get_ref(&self) -> &R {
        &self.source
    }

    pub(crate) fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    pub fn into_source(self) -> R {
        self.source
    }

    /// The offset of the next byte.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The bytes that have been read from the source but not consumed.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether the next read would return without reading from the source.
    pub fn is_ready(&self) -> bool {
        self.start < self.end || self.has_ended
    }

    /// Puts back the bytes that were read last.
    pub fn unread(&mut self, bytes: &[u8]) {
        self.buffer.splice(..self.start, bytes.iter().copied());
        (self.start, self.end) = (0, bytes.len() + self.end - self.start);
        self.offset -= bytes.len() as u64;
    }
}

impl<R: Read> Lookahead<R> {
    /// The next bytes, at least `len` of them unless the input ends first.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.end - self.start < len && self.refill()? {}
        Ok(self.buffered())
    }

    /// Reads once. Returns false at the end of the input.
    pub(crate) fn refill(&mut self) -> io::Result<bool> {
        if !self.has_ended {
            let was_filled = self.end > 0 && self.end == self.buffer.len();
            let room = *if was_filled { self.capacity.end() } else { self.capacity.start() };
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer.resize(self.buffer.len().max(room).max(2 * self.end), 0);
            let count = read_some(&mut self.source, &mut self.buffer[self.end..])?;
            self.end += count;
            self.has_ended = count == 0;
        }
        Ok(!self.has_ended)
    }
}

fn read_some(source: &mut impl Read, into: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(into) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

impl<R: Read> Read for Lookahead<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.is_ready() || into.is_empty() {
            let count = self.buffered().read(into)?;
            self.consume(count);
            return Ok(count);
        }
        let count = read_some(&mut self.source, into)?;
        self.offset += count as u64;
        self.has_ended = count == 0;
        Ok(count)
    }
}

impl<R: Read> BufRead for Lookahead<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
    }
}

impl<R: Seek> Lookahead<R> {
    /// Seeks to `offset`, even if other code has moved the source. `base` is the source's position
    /// at offset 0.
    pub(crate) fn jump(&mut self, base: u64, offset: u64) -> io::Result<()> {
        self.source.seek(SeekFrom::Start(base.saturating_add(offset)))?;
        self.restart_at(offset);
        Ok(())
    }

    fn restart_at(&mut self, offset: u64) {
        // Start again with the small buffer: after a seek the caller may want only a few bytes, and
        // reading more from a remote source is expensive.
        self.buffer.clear();
        (self.start, self.end, self.offset, self.has_ended) = (0, 0, offset, false);
    }
}

/// Only relative seeks are supported, since offsets count from the source's initial position.
impl<R: Seek> Seek for Lookahead<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(distance) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        self.source.seek(SeekFrom::Current(distance - (self.end - self.start) as i64))?;
        self.restart_at(self.offset.saturating_add_signed(distance));
        Ok(self.offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn the_offset_is_right_after_any_series_of_operations() {
        let (bytes, mut rng) = (noise(3000, 1), fastrand::Rng::with_seed(2));
        let (mut reader, mut at) = (Lookahead::new(io::Cursor::new(&bytes), 4..=16), 0);
        for _ in 0..5000 {
            let (ahead, back) = (rng.usize(..50).min(bytes.len() - at), rng.usize(..20).min(at));
            match rng.u8(..4) {
                0 => assert_eq!(reader.peek(ahead).unwrap()[..ahead], bytes[at..at + ahead]),
                1 => {
                    let mut read = vec![0; ahead];
                    reader.read_exact(&mut read).unwrap();
                    assert_eq!(read, bytes[at..at + ahead]);
                    at += ahead;
                }
                2 => {
                    reader.unread(&bytes[at - back..at]);
                    at -= back;
                }
                _ => {
                    let to = rng.usize(..=bytes.len());
                    reader.seek_relative(to as i64 - at as i64).unwrap();
                    at = to;
                }
            }
            assert_eq!(reader.offset(), at as u64);
        }
    }

    #[test]
    fn a_source_that_has_ended_is_not_asked_again() {
        struct Terminal(Vec<&'static [u8]>);
        impl Read for Terminal {
            fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
                self.0.remove(0).read(into)
            }
        }
        let mut reader = Lookahead::new(Terminal(vec![b"typed", b"", b"later"]), 64..=64);
        assert_eq!(reader.peek(9).unwrap(), b"typed");
        assert_eq!(io::read_to_string(reader).unwrap(), "typed");
    }
}
