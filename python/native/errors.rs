//! The exception for each of the library's errors.

use pyo3::exceptions::{PyEOFError, PyMemoryError, PyOSError, PyValueError};
use pyo3::{PyErr, create_exception};
use pzip::Error;

create_exception!(
    padic_zip,
    BadPzipFile,
    PyOSError,
    "The input is damaged, or not in pzip format."
);
create_exception!(padic_zip, LimitError, PyOSError, "The memory limit or output limit is too low.");

/// `label` begins the message, and names the file if it has a name.
pub fn exception(label: &str, error: &Error) -> PyErr {
    let message = format!("{label}{error}");
    match error {
        Error::InvalidArgument(_) => PyValueError::new_err(message),
        Error::Truncated { .. } => PyEOFError::new_err(message),
        Error::NotPzip
        | Error::Damaged { .. }
        | Error::Unsupported { .. }
        | Error::TrailingData { .. } => BadPzipFile::new_err(message),
        Error::MemoryLimit { .. } | Error::OutputLimit { .. } => LimitError::new_err(message),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        _ => PyOSError::new_err(message),
    }
}
