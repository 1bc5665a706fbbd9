//! `Read`, `Write` and `Seek` on a Python file object.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::host::Host;

/// The most bytes copied at once. The copy holds the GIL, and is not counted in any memory limit.
pub const CHUNK: usize = 1 << 20;
/// The limit for one read. A read may be a network request, so this is large enough for most
/// frames.
const LONGEST_READ: usize = 4 * CHUNK;

pub struct File {
    object: Py<PyAny>,
    host: Arc<Host>,
    /// Whether the object is an `io.RawIOBase`. Only raw files may do short writes, and the return
    /// value of other objects' `write` is unreliable.
    is_raw: bool,
}

impl File {
    pub fn new(object: Bound<PyAny>, host: &Arc<Host>) -> PyResult<Self> {
        let is_raw = object.is_instance(&object.py().import("io")?.getattr("RawIOBase")?)?;
        Ok(Self { object: object.unbind(), host: Arc::clone(host), is_raw })
    }
}

impl Read for File {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.host.call(|py| {
            let wanted = into.len().min(LONGEST_READ);
            let bytes = self.object.call_method1(py, intern!(py, "read"), (wanted,))?;
            let bytes: PyBackedBytes = bytes.extract(py)?;
            let too_long = || PyOSError::new_err("read() returned more than was asked for");
            into.get_mut(..bytes.len()).ok_or_else(too_long)?.copy_from_slice(&bytes);
            Ok(bytes.len())
        })
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (offset, whence): (i128, u8) = match to {
            SeekFrom::Start(offset) => (offset.into(), 0),
            SeekFrom::Current(distance) => (distance.into(), 1),
            SeekFrom::End(distance) => (distance.into(), 2),
        };
        self.host.call(|py| self.object.call_method1(py, "seek", (offset, whence))?.extract(py))
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.host.call(|py| {
            let (file, bytes) = (self.object.bind(py), &bytes[..bytes.len().min(CHUNK)]);
            let count = file.call_method1(intern!(py, "write"), (PyBytes::new(py, bytes),))?;
            if !self.is_raw {
                return Ok(bytes.len());
            }
            let count: Option<usize> = count.extract()?;
            let would_block = || PyBlockingIOError::new_err("the file must be in blocking mode");
            Ok(count.ok_or_else(would_block)?.min(bytes.len()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.host.call(|py| match self.object.bind(py).getattr_opt(intern!(py, "flush"))? {
            Some(flush) => flush.call0().map(drop),
            None => Ok(()),
        })
    }
}
