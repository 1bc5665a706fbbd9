//! The `Read + Seek` adapter.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::panic::AssertUnwindSafe;

use super::{DecodeOptions, Decoder};
use crate::error::Result;

/// Gives random access to the original, decoding only the blocks that are read and those that they
/// copy from.
///
/// It is a [`Decoder`] that reads and checks all headers first, and decodes on the calling thread.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let packed = [pzip::compress(b"first, ")?, pzip::compress(b"second")?].concat();
/// let mut decoder = pzip::SeekableDecoder::new(Cursor::new(packed), &pzip::DecodeOptions::new())?;
/// decoder.seek(SeekFrom::End(-9))?;
/// let mut text = String::new();
/// decoder.read_to_string(&mut text)?;
/// assert_eq!(text, "t, second");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SeekableDecoder<R> {
    /// Every read seeks first, which clears whatever an error or a panic has left behind.
    decoder: AssertUnwindSafe<Decoder<R>>,
    position: u64,
    original_len: u64,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// Reads every header from the source's current position on.
    ///
    /// # Errors
    /// If the headers do not form complete streams, the original exceeds the output limit, or the
    /// source fails. A damaged payload is detected only when its block is read.
    pub fn new(source: R, options: &DecodeOptions) -> Result<Self> {
        let mut decoder = Decoder::new(source, &options.clone().threads(1));
        let original_len = decoder.blocks.original_len()?;
        options.admit_output(original_len)?;
        Ok(Self { decoder: AssertUnwindSafe(decoder), position: 0, original_len })
    }

    /// The length of the original.
    pub fn original_len(&self) -> u64 {
        self.original_len
    }
}

impl<R> fmt::Debug for SeekableDecoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("SeekableDecoder")
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}

impl<R: Read + Seek> Read for SeekableDecoder<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.original_len {
            return Ok(0);
        }
        self.decoder.seek(SeekFrom::Start(self.position))?;
        let count = self.decoder.read(into)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl<R: Read + Seek> Seek for SeekableDecoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = super::decoder::seek_target(to, self.position, || Ok(self.original_len))?;
        Ok(self.position)
    }
}
