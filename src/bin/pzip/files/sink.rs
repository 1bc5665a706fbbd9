//! The destination of one input's result.

use std::fs::File;
use std::io::{self, Write};

use super::disk::{Disk, Writer};
use super::sparse::Holes;
use super::staging::Staged;
use crate::sys::{self, Handle};

pub enum Destination<'a> {
    /// A staged file, which gets its name when it is complete.
    File(Box<Staged<'a>>),
    /// Standard output, a device or a pipe, which is written directly.
    Stream(Handle),
    /// A buffer of limited size that holds the result until it is this file's turn on standard
    /// output.
    Memory {
        bytes: Vec<u8>,
        limit: usize,
    },
    Discard,
}

impl Destination<'_> {
    fn file(&self) -> Option<&File> {
        match self {
            Self::File(staged) => Some(staged.file()),
            Self::Stream(file) => Some(file),
            Self::Memory { .. } | Self::Discard => None,
        }
    }

    /// Whether the output can be sparse. A file in append mode cannot: another process may append
    /// at any moment, and only a write is guaranteed to land after that. On Windows every file is
    /// assumed to be in append mode.
    pub fn takes_holes(&self) -> bool {
        let is_regular = match self {
            Self::Stream(file) => sys::metadata_of(file).is_ok_and(|metadata| metadata.is_file()),
            _ => true,
        };
        is_regular && self.file().is_some_and(|file| !sys::appends(file))
    }
}

/// What a [`Sink`] wraps in its error when it is given more than its limit.
#[derive(Debug, thiserror::Error)]
#[error("the output exceeds its limit")]
pub struct OverLimit;

/// A destination that counts the bytes written to it, and enforces a limit on them.
pub struct Sink<'a> {
    pub disk: &'a dyn Disk,
    pub destination: Destination<'a>,
    pub written: u64,
    pub limit: u64,
    /// Present if the output is to be sparse.
    pub holes: Option<Holes>,
}

impl Sink<'_> {
    /// How many more bytes the limit allows.
    pub fn room(&self) -> u64 {
        self.limit - self.written
    }

    /// Writes out any pending zeros of a sparse output.
    pub fn finish(&mut self) -> io::Result<()> {
        match (self.holes.take(), self.destination.file()) {
            (Some(holes), Some(file)) => holes.finish(Writer { disk: self.disk, file }),
            _ => Ok(()),
        }
    }

    fn put(&mut self, data: &[u8]) -> io::Result<usize> {
        if let Destination::Memory { bytes, limit } = &mut self.destination {
            let fits = bytes.len() + data.len() <= *limit;
            return if fits { bytes.write(data) } else { Err(io::ErrorKind::OutOfMemory.into()) };
        }
        let Some(file) = self.destination.file() else { return Ok(data.len()) };
        match &mut self.holes {
            Some(holes) => holes.write(Writer { disk: self.disk, file }, self.written, data),
            None => self.disk.write(file, data),
        }
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if data.len() as u64 > self.room() {
            return Err(io::Error::other(OverLimit));
        }
        let len = self.put(data)?;
        self.written += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::disk::SystemDisk;
    use crate::files::durability::Syncing;
    use crate::files::staging::Placement;

    #[test]
    fn an_output_file_can_be_sparse_except_on_windows() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("out");
        let placement =
            Placement { path, old_output: None, inherits_mode: true, syncing: Syncing::Never };
        let destination = Destination::File(Box::new(Staged::new(&SystemDisk, placement).unwrap()));
        assert_eq!(destination.takes_holes(), !cfg!(windows));
    }
}
