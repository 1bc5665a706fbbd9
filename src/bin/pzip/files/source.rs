//! An open input.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::time::Duration;

use pzip::Lookahead;

use super::disk::Disk;
use crate::sys::{self, Readiness};

/// Large enough to make system calls cheap, small enough to stay in the cache.
pub const CHUNK: usize = 128 << 10;

pub type Source<'a> = Lookahead<OnDisk<'a>>;

pub struct OnDisk<'a> {
    disk: &'a dyn Disk,
    file: &'a File,
}

/// Wraps `file` in a buffer. `size_hint` avoids allocating a large buffer for a small file.
pub fn source<'a>(disk: &'a dyn Disk, file: &'a File, size_hint: Option<u64>) -> Source<'a> {
    let chunk = size_hint.map_or(CHUNK, |size| size.clamp(4096, CHUNK as u64) as usize);
    Lookahead::new(OnDisk { disk, file }, chunk..=chunk)
}

/// Whether data or end of file arrives within `timeout`.
pub fn arrives_within(source: &Source, timeout: Duration) -> io::Result<bool> {
    Ok(source.is_ready()
        || sys::wait_until(source.get_ref().file, Readiness::ToRead, Some(timeout))?)
}

impl Read for OnDisk<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.disk.read(self.file, into)
    }
}

impl Seek for OnDisk<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        sys::seek(self.file, to)
    }
}
