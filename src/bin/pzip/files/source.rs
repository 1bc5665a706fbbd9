//! An open input: buffered, able to look ahead, and counted.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::time::Duration;

use super::disk::Disk;
use crate::sys::{self, Readiness};

/// Large enough to make system calls cheap, small enough to stay in the cache.
pub const CHUNK: usize = 128 << 10;

pub struct Source<'a> {
    disk: &'a dyn Disk,
    file: &'a File,
    /// How much to ask for at a time.
    chunk: usize,
    buffer: Vec<u8>,
    start: usize,
    /// How far into the input the file has been read or moved.
    fetched: u64,
    /// A terminal reports its end only once.
    ended: bool,
}

impl<'a> Source<'a> {
    /// `size_hint` spares a small file a large buffer.
    pub fn new(disk: &'a dyn Disk, file: &'a File, size_hint: Option<u64>) -> Self {
        let chunk = size_hint.map_or(CHUNK, |size| size.clamp(4096, CHUNK as u64) as usize);
        Self { disk, file, chunk, buffer: Vec::new(), start: 0, fetched: 0, ended: false }
    }

    /// Whether input, or its end, arrives within `timeout`.
    pub fn arrives_within(&self, timeout: Duration) -> io::Result<bool> {
        let is_here = self.start < self.buffer.len() || self.ended;
        Ok(is_here || sys::wait_until(self.file, Readiness::ToRead, Some(timeout))?)
    }

    /// The offset of the next byte.
    pub fn offset(&self) -> u64 {
        self.fetched - (self.buffer.len() - self.start) as u64
    }

    /// The next bytes, at least `len` of them unless the input ends first.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.start < len && !self.ended {
            let mut buffer = std::mem::take(&mut self.buffer);
            let kept = buffer.len() - self.start;
            buffer.copy_within(std::mem::take(&mut self.start).., 0);
            buffer.resize(kept + self.chunk, 0);
            let result = self.read_file(&mut buffer[kept..]);
            buffer.truncate(kept + result.as_ref().unwrap_or(&0));
            self.buffer = buffer;
            result?;
        }
        Ok(&self.buffer[self.start..])
    }

    /// Puts back the bytes that were read last.
    pub fn unread(&mut self, bytes: &[u8]) {
        self.buffer.splice(..std::mem::take(&mut self.start), bytes.iter().copied());
    }

    fn read_file(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.ended || into.is_empty() {
            return Ok(0);
        }
        let len = self.disk.read(self.file, into)?;
        self.fetched += len as u64;
        self.ended = len == 0;
        Ok(len)
    }
}

impl Read for Source<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.start == self.buffer.len() {
            return self.read_file(into);
        }
        let len = (&self.buffer[self.start..]).read(into)?;
        self.start += len;
        Ok(len)
    }
}

impl BufRead for Source<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
    }
}

/// Only relative seeks, which is all that skipping a payload takes.
impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(distance) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        let distance = distance - (self.buffer.len() - self.start) as i64;
        self.file.seek(SeekFrom::Current(distance))?;
        self.fetched = self.fetched.saturating_add_signed(distance);
        (self.start, self.ended) = (self.buffer.len(), false);
        Ok(self.fetched)
    }
}
