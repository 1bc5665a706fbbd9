//! Where one input's result goes.

use std::fs::File;
use std::io::{self, Write};

use super::disk::{Disk, Writer};
use super::sparse::Holes;
use super::staging::Staged;
use crate::sys::{self, Handle};

pub enum Destination<'a> {
    /// A file that takes its name when complete.
    File(Box<Staged<'a>>),
    /// Standard output, a device or a pipe: written as it is.
    Stream(Handle),
    /// Held for standard output until it is this file's turn, up to a limit.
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

    /// A file that is open for appending does not: another process may append at any moment, and
    /// only a write is sure to land after that. On Windows every file counts as one.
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

/// A destination that counts what it is given.
pub struct Sink<'a> {
    pub disk: &'a dyn Disk,
    pub destination: Destination<'a>,
    pub written: u64,
    pub limit: u64,
    /// Present if the output is to be sparse.
    pub holes: Option<Holes>,
}

impl Sink<'_> {
    /// How much more it takes.
    pub fn room(&self) -> u64 {
        self.limit - self.written
    }

    /// Sees to it that all it has taken is in the destination.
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
    fn an_output_file_takes_holes_except_on_windows() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("out");
        let place =
            Placement { path, old_output: None, inherits_mode: true, syncing: Syncing::Never };
        let destination = Destination::File(Box::new(Staged::new(&SystemDisk, place).unwrap()));
        assert_eq!(destination.takes_holes(), !cfg!(windows));
    }
}
