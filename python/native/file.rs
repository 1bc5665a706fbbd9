//! `Read`, `Write` and `Seek` on a `StoredFile`, which wraps a Python file object.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use pyo3::exceptions::PyOSError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyString, PyTuple};

use crate::call::call;
use crate::host::Host;

/// The most bytes copied at once. The copy holds the GIL, and is not counted in any memory limit.
pub const CHUNK: usize = 1 << 20;
/// The limit for one read. A read may be a network request, so this is large enough for most
/// frames.
const LONGEST_READ: usize = 4 * CHUNK;

pub struct File {
    object: Py<PyAny>,
    host: Arc<Host>,
}

impl File {
    pub fn new(object: Py<PyAny>, host: &Arc<Host>) -> Self {
        Self { object, host: Arc::clone(host) }
    }

    fn call_method<'py>(
        &self,
        py: Python<'py>,
        name: &Bound<'py, PyString>,
        arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let arguments = arguments.into_pyobject(py).map_err(Into::into)?;
        call(&self.object.bind(py).getattr(name)?, &arguments)
    }
}

impl Read for File {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.host.call(|py| {
            let wanted = into.len().min(LONGEST_READ);
            let bytes = self.call_method(py, intern!(py, "read"), (wanted,))?;
            let bytes: PyBackedBytes = bytes.extract()?;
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
        self.host.call(|py| self.call_method(py, intern!(py, "seek"), (offset, whence))?.extract())
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.host.call(|py| {
            let bytes = &bytes[..bytes.len().min(CHUNK)];
            self.call_method(py, intern!(py, "write"), (PyBytes::new(py, bytes),))?.extract()
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.host.call(|py| self.call_method(py, intern!(py, "flush"), ()).map(drop))
    }
}
