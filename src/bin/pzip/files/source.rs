//! An open input.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::time::Duration;

use pzip::Lookahead;

use super::disk::Disk;
use crate::sys::{self, Interruption, Readiness};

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

/// Whether data or end of file arrives within `timeout`, and before any `interruption`.
pub fn arrives_within(
    source: &Source,
    timeout: Option<Duration>,
    interruption: Option<&Interruption>,
) -> io::Result<bool> {
    let file = source.get_ref().file;
    match interruption {
        _ if source.is_ready() => Ok(true),
        Some(interruption) => interruption.wait_for_input(file, timeout),
        // The read itself can do the waiting.
        None if timeout.is_none() => Ok(true),
        None => sys::wait_until(file, Readiness::ToRead, timeout),
    }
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
