//! The calls that decompress a whole input, or a range of it.

use std::io::{Read, Seek, Write};
use std::ops::{Bound, Range, RangeBounds};

use super::DecodeOptions;
use super::blocks::{Blocks, deliver};
use super::pipeline::pump;
use crate::error::Result;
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

    /// Decompresses `input` to `output`. Each block is written and flushed as soon as its frame has
    /// arrived and been unpacked.
    ///
    /// # Errors
    /// If the input is not complete and intact, a limit is exceeded, or reading or writing fails.
    /// The blocks before the fault have been written by then.
    pub fn copy(&self, input: impl Read, output: impl Write + Send) -> Result<Summary> {
        self.copy_blocks(Input::new(input), output, 0..u64::MAX)
    }

    /// Writes the part of the original that lies in `range`, unpacking only the frames that hold
    /// it. Others are skipped by seeking, or by reading if `input` turns out to be a pipe.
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
        output: impl Write + Send,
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
        self.copy_blocks(Input::seekable(input), output, start..end.max(start))
    }

    fn copy_blocks(
        &self,
        input: Input<impl Read>,
        mut output: impl Write + Send,
        range: Range<u64>,
    ) -> Result<Summary> {
        let mut blocks = Blocks::new(input, self, range);
        pump(self.budget, &mut blocks, |excerpt| deliver(&mut output, &excerpt?))?;
        let input = &blocks.reader.input;
        let (packed_len, unread) = (input.offset(), input.buffered().to_vec());
        Ok(Summary { packed_len, original_len: blocks.delivered, unread })
    }
}
