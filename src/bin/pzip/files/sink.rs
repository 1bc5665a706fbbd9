//! Where one input's result goes.

use std::io::{self, Write};

use super::disk::Disk;
use super::staging::Staged;
use crate::sys::Handle;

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
}

impl Sink<'_> {
    /// How much more it takes.
    pub fn room(&self) -> u64 {
        self.limit - self.written
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if data.len() as u64 > self.room() {
            return Err(io::Error::other(OverLimit));
        }
        let len = match &mut self.destination {
            Destination::File(staged) => self.disk.write(staged.file(), data)?,
            Destination::Stream(file) => self.disk.write(file, data)?,
            Destination::Memory { bytes, limit } if bytes.len() + data.len() <= *limit => {
                bytes.write(data)?
            }
            Destination::Memory { .. } => return Err(io::ErrorKind::OutOfMemory.into()),
            Destination::Discard => data.len(),
        };
        self.written += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
