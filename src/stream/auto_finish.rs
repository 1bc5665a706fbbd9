//! The `Write` adapter that finishes its stream when dropped.

use std::fmt;
use std::io::{self, Write};
use std::thread;

use super::Encoder;
use crate::error::Result;

/// An [`Encoder`] that finishes its stream when it is dropped, for code that takes ownership of a
/// writer and never returns it. Errors during the drop are ignored; call
/// [`try_finish`](Self::try_finish) to see them.
///
/// If it is dropped during a panic, the stream is left unfinished, so that a reader sees it as
/// truncated rather than complete.
///
/// ```
/// let mut packed = Vec::new();
/// let encoder = pzip::Encoder::new(&mut packed, &pzip::Options::new())?;
/// serde_json::to_writer(encoder.auto_finish(), &[1, 2, 3])?;
/// assert_eq!(pzip::decompress(&packed)?, b"[1,2,3]");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct AutoFinishEncoder<W: Write> {
    encoder: Encoder<W>,
    /// Whether a panic was already unwinding when this was created. A destructor may write a whole
    /// stream during unwinding, and that stream is finished normally.
    began_in_panic: bool,
}

impl<W: Write> AutoFinishEncoder<W> {
    pub(super) fn new(encoder: Encoder<W>) -> Self {
        Self { encoder, began_in_panic: thread::panicking() }
    }

    /// See [`Encoder::get_ref`].
    pub fn get_ref(&self) -> &W {
        self.encoder.get_ref()
    }

    /// See [`Encoder::get_mut`].
    pub fn get_mut(&mut self) -> &mut W {
        self.encoder.get_mut()
    }

    /// Finishes the stream now.
    ///
    /// # Errors
    /// As for [`Encoder::finish`].
    pub fn try_finish(&mut self) -> Result<()> {
        self.encoder.try_finish()
    }
}

impl<W: Write> Write for AutoFinishEncoder<W> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.encoder.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.encoder.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.encoder.flush()
    }
}

impl<W: Write> Drop for AutoFinishEncoder<W> {
    fn drop(&mut self) {
        if self.began_in_panic || !thread::panicking() {
            let _ = self.encoder.try_finish();
        }
    }
}

impl<W: Write> fmt::Debug for AutoFinishEncoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("AutoFinishEncoder").field(&self.encoder).finish()
    }
}
