//! Streams that the parent process opened, and may have left non-blocking.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Deref;

use super::{Readiness, wait_until, write};

/// An owned file, or a borrowed standard stream, which needs no extra descriptor.
pub enum Handle {
    Own(File),
    Standard(&'static File),
}

impl Deref for Handle {
    type Target = File;

    fn deref(&self) -> &File {
        match self {
            Self::Own(file) => file,
            Self::Standard(file) => file,
        }
    }
}

/// Gives blocking reads and writes on a descriptor that may be non-blocking, by polling it.
/// Clearing `O_NONBLOCK` instead would affect the other processes that share it.
pub struct Blocking<'a>(pub &'a File);

impl Blocking<'_> {
    fn retry(
        &self,
        readiness: Readiness,
        mut call: impl FnMut(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match call(self.0) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    wait_until(self.0, readiness, None)?;
                }
                result => return result,
            }
        }
    }
}

impl Read for Blocking<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.retry(Readiness::ToRead, |mut file| file.read(into))
    }
}

impl Write for Blocking<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(Readiness::ToWrite, |file| write(file, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
