//! Maps the library's errors to Python exceptions.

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
create_exception!(padic_zip, WrongReference, PyOSError, "The input needs another `patch_from`.");

/// Converts `error` to an exception. `label` is the message prefix, which holds the file name if
/// there is one.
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
        Error::WrongReference { .. } => WrongReference::new_err(message),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        _ => PyOSError::new_err(message),
    }
}
