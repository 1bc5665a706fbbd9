//! `padic_zip._native`: the library's encoder and decoder, on Python's file objects.
//!
//! The Python layer validates arguments, and keeps two threads from using one stream at once.
//! This crate has a workspace of its own and no binary, so the main crate builds and installs without
//! Python. The two versions must match.

mod call;
mod decoder;
mod encoder;
mod errors;
mod file;
mod host;
mod reference;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::decoder::Decoder;
    #[pymodule_export]
    use crate::encoder::{Encoder, Options};
    #[pymodule_export]
    use crate::errors::{BadPzipFile, LimitError, WrongReference};
    #[pymodule_export]
    use crate::reference::Reference;

    #[pymodule_export]
    const MAGIC: &[u8] = &pzip::MAGIC;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
