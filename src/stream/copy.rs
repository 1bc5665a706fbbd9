//! The calls that decompress a whole input, or a range of it.

use std::io::{self, Read, Seek, Write};
use std::ops::{Bound, RangeBounds};

use super::blocks::{BlockSlice, BlockSource, deliver};
use super::pipeline::Pipeline;
use super::pump::pump;
use super::{DecodeOptions, Decoder};
use crate::error::{Error, Result};
use crate::frame::Input;

/// How much [`DecodeOptions::copy`] or [`DecodeOptions::copy_range`] read and wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The length of the frames that were read or skipped.
    pub packed_len: u64,
    /// The number of bytes written.
    pub original_len: u64,
    /// The bytes that were read beyond those frames; the input continues after them. After `copy`,
    /// this is empty unless [trailing bytes](DecodeOptions::allow_trailing) were found.
    pub unread: Vec<u8>,
    /// Where the first stream starts that has [followed an unfinished
    /// one](DecodeOptions::allow_restarts), as an offset in the input.
    pub restart: Option<u64>,
}

impl Summary {
    fn of<R>(blocks: &BlockSource<R>) -> Self {
        let input = &blocks.reader.input;
        let (packed_len, unread) = (input.offset(), input.buffered().to_vec());
        Self {
            packed_len,
            original_len: blocks.delivered,
            unread,
            restart: blocks.reader.first_restart,
        }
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

    /// Decompresses `input` to `output`, on all cores by default. Only the calling thread uses
    /// `input` and `output`.
    ///
    /// If the input looks about to block, all blocks received so far are written and flushed before
    /// the next read. That is the case when the data read ends at a frame boundary, as it does
    /// after a sender's flush, or after a short read that does not end at a multiple of 4096 bytes.
    ///
    /// # Errors
    /// If the input is not complete and intact, a limit is exceeded, or reading or writing fails.
    /// The blocks before the error have been written by then.
    pub fn copy(&self, input: impl Read, mut output: impl Write) -> Result<Summary> {
        let mut decoder =
            Decoder::parallel(PauseDetector { input, offset: 0, had_short_read: false }, self);
        loop {
            match decoder.advance() {
                Ok(true) => deliver(&mut output, &decoder.current)?,
                Ok(false) => return Ok(Summary::of(&decoder.blocks)),
                // The decoder reports `WouldBlock` only after it has returned every pending block,
                // so it is now safe to wait for input.
                Err(Error::Read(_)) if std::mem::take(&mut decoder.get_mut().had_short_read) => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Writes the bytes of the original that lie in `range`, decoding only the frames that hold
    /// them and those that these copy from. Other frames are skipped by seeking, or by reading if
    /// `input` turns out to be a pipe.
    /// A separate thread writes each block as soon as it is decoded, even while the input blocks.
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
    /// As for [`copy`](Self::copy), but damage in a skipped payload or after the range is not
    /// detected.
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
        let mut blocks = BlockSource::new(Input::seekable(input), self, start..end.max(start));
        let pipeline = Pipeline::new(self.budget, self.caller_pool.clone());
        pump(&pipeline, &mut blocks, |slice: BlockSlice| deliver(&mut output, &slice))?;
        Ok(Summary::of(&blocks))
    }
}

/// Wraps a reader, and reports `WouldBlock` after a short read, since the next read may block.
struct PauseDetector<R> {
    input: R,
    offset: u64,
    had_short_read: bool,
}

impl<R: Read> Read for PauseDetector<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        /// A short read that ends at a multiple of this has probably just emptied a full buffer,
        /// such as a pipe's, and is not taken for a pause.
        const PAGE: u64 = 4096;
        if self.had_short_read {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let count = self.input.read(into)?;
        self.offset += count as u64;
        self.had_short_read = 0 < count && count < into.len() && !self.offset.is_multiple_of(PAGE);
        Ok(count)
    }
}
