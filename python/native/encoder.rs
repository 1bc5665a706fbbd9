//! The native encoder behind `padic_zip`'s writers.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyBufferError;
use pyo3::prelude::*;
use pzip::Level;

use crate::errors::exception;
use crate::file::{CHUNK, File};
use crate::host::Host;
use crate::reference::Reference;

/// Compression options. They are validated on construction, before any file is overwritten.
#[pyclass(frozen, module = "padic_zip._native")]
pub struct Options(pzip::Options);

#[pymethods]
impl Options {
    #[new]
    fn new(
        level: u32,
        is_extreme: bool,
        threads: usize,
        memory_limit: Option<u64>,
        block_size: Option<usize>,
        is_independent: bool,
        reference: Option<&Reference>,
    ) -> PyResult<Self> {
        let level = Level::new(level).map_err(|error| exception("", &error))?;
        let mut options = pzip::Options::new()
            .level(if is_extreme { Level::EXTREME } else { level })
            .threads(threads)
            .independent(is_independent)
            .memory_limit(memory_limit.unwrap_or(u64::MAX));
        if let Some(block_size) = block_size {
            options = options.block_size(block_size);
        }
        if let Some(Reference(reference)) = reference {
            options = options.patch_from(reference.clone());
        }
        options.memory_needed(0).map_err(|error| exception("", &error))?;
        Ok(Self(options))
    }
}

#[pyclass(module = "padic_zip._native")]
pub struct Encoder {
    encoder: pzip::Encoder<File>,
    host: Arc<Host>,
    /// Buffers small writes. Reacquiring the GIL from a busy thread is slow, so the GIL is released
    /// only once a whole chunk has accumulated.
    gathered: Vec<u8>,
    /// The error that broke the stream. Closing raises it again, so that `with` does not hide it.
    failure: Option<PyErr>,
}

#[pymethods]
impl Encoder {
    #[new]
    fn new(file: Py<PyAny>, label: String, options: &Options, grace: f64) -> PyResult<Self> {
        let host = Host::new(label, Duration::try_from_secs_f64(grace).unwrap_or_default());
        let file = File::new(file, &host);
        let encoder = host.settle(pzip::Encoder::new(file, &options.0).map_err(Into::into))?;
        let encoder = encoder.cancel_when(host.check());
        Ok(Self { encoder, host, gathered: Vec::new(), failure: None })
    }

    fn write(&mut self, py: Python, data: PyBuffer<u8>) -> PyResult<usize> {
        self.ensure_intact(py)?;
        let bytes = data.as_slice_ptr().ok_or_else(|| PyBufferError::new_err("data has gaps"))?;
        for start in (0..bytes.len()).step_by(CHUNK) {
            // SAFETY: `data` pins the buffer, and no Python code runs while the bytes are borrowed.
            let rest = unsafe { &bytes.as_ref()[start..] };
            self.gathered.extend_from_slice(&rest[..rest.len().min(CHUNK)]);
            if self.gathered.len() >= CHUNK {
                self.pass_on(py, |_| Ok(()))?;
                py.check_signals()?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self, py: Python) -> PyResult<()> {
        self.pass_on(py, Write::flush)
    }

    fn finish(&mut self, py: Python) -> PyResult<()> {
        self.pass_on(py, |encoder| Ok(encoder.try_finish()?))
    }
}

impl Encoder {
    fn ensure_intact(&self, py: Python) -> PyResult<()> {
        self.failure.as_ref().map_or(Ok(()), |failure| Err(failure.clone_ref(py)))
    }

    fn pass_on(
        &mut self,
        py: Python,
        then: fn(&mut pzip::Encoder<File>) -> io::Result<()>,
    ) -> PyResult<()> {
        self.ensure_intact(py)?;
        let mut is_intact = false;
        let result = self.host.run(py, || {
            self.encoder.write_all(&self.gathered).and_then(|()| then(&mut self.encoder))?;
            is_intact = true;
            Ok(())
        });
        self.gathered.clear();
        result.inspect_err(|error| self.failure = (!is_intact).then(|| error.clone_ref(py)))
    }
}
