//! The reference that `patch_from` names.

use std::fs::File;
use std::io::{self, Cursor};
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pzip::Error;

#[pyclass(frozen, module = "padic_zip._native")]
pub struct Reference(pub pzip::Reference);

#[pymethods]
impl Reference {
    /// The library reads the file itself, so that it never waits for the GIL to do so.
    #[staticmethod]
    fn from_path(py: Python, path: PathBuf, label: &str) -> PyResult<Self> {
        Self::named(
            label,
            py.detach(|| pzip::Reference::new(File::open(path).map_err(Error::ReadReference)?)),
        )
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: PyBackedBytes) -> PyResult<Self> {
        Self::named("", py.detach(|| pzip::Reference::new(Cursor::new(bytes))))
    }
}

impl Reference {
    /// Keeps the kind of an error, so that a missing file raises `FileNotFoundError`.
    fn named(label: &str, result: pzip::Result<pzip::Reference>) -> PyResult<Self> {
        result.map(Self).map_err(|error| {
            let kind = if let Error::ReadReference(cause) = &error {
                cause.kind()
            } else {
                io::ErrorKind::Other
            };
            io::Error::new(kind, format!("{label}{error}")).into()
        })
    }
}
