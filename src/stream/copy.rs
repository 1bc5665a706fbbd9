//! The calls that decompress a whole input, or a range of it.

use std::io::{self, Read, Seek, Write};
use std::ops::{Bound, RangeBounds};

use super::blocks::{Blocks, Excerpt, deliver};
use super::pump::pump;
use super::{DecodeOptions, Decoder};
use crate::error::{Error, Result};
use crate::frame::Input;

/// What [`DecodeOptions::copy`] or [`DecodeOptions::copy_range`] went through.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The length of the frames that were read or skipped.
    pub packed_len: u64,
    /// The number of bytes written.
    pub original_len: u64,
    /// What was read beyond those frames; the input continues after it. After `copy`, it is empty
    /// unless [trailing bytes](DecodeOptions::allow_trailing) were found.
    pub unread: Vec<u8>,
}

impl Summary {
    fn of<R>(blocks: &Blocks<R>) -> Self {
        let input = &blocks.reader.input;
        let (packed_len, unread) = (input.offset(), input.buffered().to_vec());
        Self { packed_len, original_len: blocks.delivered, unread }
    }
}

impl DecodeOptions {
    /// Decompresses one or more streams.
    ///
    /// # Errors
    /// As for [`copy`](Self::copy).
    pub fn decompress(&self, packed: &[u8]) -> Result<Vec<u8>> {
        let mut original = Vec::new();
        self.copy(packed, &mut original)?;
        Ok(original)
    }

    /// Decompresses `input` to `output`, on all cores by default. Both are used on the calling thread
    /// only. The blocks that have arrived are written and flushed before more is read if the input
    /// shows signs of pausing: it stops at a frame's end, as after a sender's flush, or gives a short
    /// read that ends inside a page.
    ///
    /// # Errors
    /// If the input is not complete and intact, a limit is exceeded, or reading or writing fails.
    /// The blocks before the fault have been written by then.
    pub fn copy(&self, input: impl Read, mut output: impl Write) -> Result<Summary> {
        let mut decoder = Decoder::parallel(Wary { input, offset: 0, has_run_dry: false }, self);
        loop {
            match decoder.advance() {
                Ok(true) => deliver(&mut output, &decoder.current)?,
                Ok(false) => return Ok(Summary::of(&decoder.blocks)),
                // The decoder passes a pause on only when it has no block left.
                Err(Error::Read(_)) if std::mem::take(&mut decoder.get_mut().has_run_dry) => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Writes the part of the original that lies in `range`, unpacking only the frames that hold
    /// it. Others are skipped by seeking, or by reading if `input` turns out to be a pipe. A thread
    /// of its own writes each block as soon as it is unpacked, whatever the input does.
    ///
    /// ```
    /// let packed = pzip::compress(b"0123456789")?;
    /// let mut part = Vec::new();
    /// pzip::DecodeOptions::new().copy_range(std::io::Cursor::new(packed), &mut part, 7..)?;
    /// assert_eq!(part, b"789");
    /// # Ok::<(), pzip::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`copy`](Self::copy), but damage in a skipped payload or after the range goes unseen.
    pub fn copy_range(
        &self,
        input: impl Read + Seek,
        mut output: impl Write + Send,
        range: impl RangeBounds<u64>,
    ) -> Result<Summary> {
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        let mut blocks = Blocks::new(Input::seekable(input), self, start..end.max(start));
        let sink = |excerpt: Result<Excerpt>| deliver(&mut output, &excerpt?);
        pump(self.budget, self.lent.as_ref(), &mut blocks, sink)?;
        Ok(Summary::of(&blocks))
    }
}

/// An input that says it would block where it may: after it has given less than was asked for.
struct Wary<R> {
    input: R,
    offset: u64,
    has_run_dry: bool,
}

impl<R: Read> Read for Wary<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        /// A read that stops at a multiple of this has met the end of a buffer, as in a full pipe.
        const PAGE: u64 = 4096;
        if self.has_run_dry {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let count = self.input.read(into)?;
        self.offset += count as u64;
        self.has_run_dry = 0 < count && count < into.len() && !self.offset.is_multiple_of(PAGE);
        Ok(count)
    }
}
