//! The `Write` adapter that finishes by itself.

use std::fmt;
use std::io::{self, Write};

use super::Encoder;
use crate::error::Result;

/// An [`Encoder`] that finishes its stream when it is dropped, for code that takes any writer and
/// never gives it back. An error is lost then; [`try_finish`](Self::try_finish) reports it.
///
/// ```
/// let mut packed = Vec::new();
/// let encoder = pzip::Encoder::new(&mut packed, &pzip::Options::new())?;
/// serde_json::to_writer(encoder.auto_finish(), &[1, 2, 3])?;
/// assert_eq!(pzip::decompress(&packed)?, b"[1,2,3]");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct AutoFinishEncoder<W: Write>(Encoder<W>);

impl<W: Write> AutoFinishEncoder<W> {
    pub(super) fn new(encoder: Encoder<W>) -> Self {
        Self(encoder)
    }

    /// See [`Encoder::get_ref`].
    pub fn get_ref(&self) -> &W {
        self.0.get_ref()
    }

    /// See [`Encoder::get_mut`].
    pub fn get_mut(&mut self) -> &mut W {
        self.0.get_mut()
    }

    /// Finishes the stream now.
    ///
    /// # Errors
    /// As for [`Encoder::finish`].
    pub fn try_finish(&mut self) -> Result<()> {
        self.0.try_finish()
    }
}

impl<W: Write> Write for AutoFinishEncoder<W> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W: Write> Drop for AutoFinishEncoder<W> {
    fn drop(&mut self) {
        let _ = self.0.try_finish();
    }
}

impl<W: Write> fmt::Debug for AutoFinishEncoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("AutoFinishEncoder").field(&self.0).finish()
    }
}
