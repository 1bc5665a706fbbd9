//! The native decoder behind `padic_zip`'s readers.

use std::io::{BufRead, Seek, SeekFrom};
use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use pzip::{DecodeOptions, Landmark};

use crate::file::{CHUNK, File};
use crate::host::Host;
use crate::reference::Reference;

#[pyclass(module = "padic_zip._native")]
pub struct Decoder {
    decoder: pzip::Decoder<File>,
    host: Arc<Host>,
}

#[pymethods]
impl Decoder {
    #[new]
    fn new(
        file: Py<PyAny>,
        label: String,
        is_seekable: bool,
        threads: usize,
        memory_limit: Option<u64>,
        output_limit: Option<u64>,
        reference: Option<&Reference>,
    ) -> PyResult<Self> {
        let mut options = DecodeOptions::new()
            .threads(threads)
            .memory_limit(memory_limit.unwrap_or(u64::MAX))
            .output_limit(output_limit.unwrap_or(u64::MAX));
        if let Some(Reference(reference)) = reference {
            options = options.patch_from(reference.clone());
        }
        let host = Host::new(label, Duration::ZERO);
        let file = File::new(file, &host);
        let mut decoder = pzip::Decoder::parallel(file, &options).cancel_when(host.check());
        if is_seekable {
            // After a first seek, the decoder decompresses only the blocks that are asked for.
            host.settle(decoder.rewind())?;
        }
        Ok(Self { decoder, host })
    }

    /// Reads up to `wanted` bytes. The result is empty only at the end of the stream.
    fn read<'py>(&mut self, py: Python<'py>, wanted: usize) -> PyResult<Bound<'py, PyBytes>> {
        let decoder = &mut self.decoder;
        decoder.will_read(wanted as u64);
        let block = self.host.run(py, || decoder.fill_buf())?;
        let count = block.len().min(wanted).min(CHUNK);
        let bytes = PyBytes::new(py, &block[..count]);
        self.decoder.consume(count);
        Ok(bytes)
    }

    fn seek(&mut self, py: Python, offset: u64) -> PyResult<u64> {
        self.host.run(py, || self.decoder.seek(SeekFrom::Start(offset)))
    }

    fn original_len(&mut self, py: Python) -> PyResult<u64> {
        self.host.run(py, || {
            let (position, len) =
                (self.decoder.stream_position()?, self.decoder.seek(SeekFrom::End(0))?);
            self.decoder.seek(SeekFrom::Start(position)).and(Ok(len))
        })
    }

    fn landmarks(&self) -> Vec<(u64, u64)> {
        self.decoder.landmarks().iter().map(|mark| (mark.packed, mark.original)).collect()
    }

    fn add_landmarks(&mut self, landmarks: Vec<(u64, u64)>) {
        let mark = |(packed, original)| Landmark { packed, original };
        self.decoder.add_landmarks(&Vec::from_iter(landmarks.into_iter().map(mark)));
    }
}
