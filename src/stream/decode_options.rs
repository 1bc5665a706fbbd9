//! The choices for decompressing, and the calls that decompress a whole input.

use std::io::{Read, Seek, Write};
use std::ops::{Bound, Range, RangeBounds};

use super::blocks::Blocks;
use super::budget::Budget;
use super::pipeline::pump;
use super::recover::{Loss, recover};
use crate::buffer::footprint;
use crate::error::{Error, Result};
use crate::frame::{Frame, Header, Input};
use crate::progress::Progress;

/// How to decompress. Whatever the call, no byte of a block comes out before its CRC has passed.
///
/// ```
/// use pzip::{DecodeOptions, Error};
///
/// let packed = pzip::compress(&[0; 100_000])?;
/// let careful = DecodeOptions::new().memory_limit(64 << 20).output_limit(50_000);
/// assert!(matches!(careful.decompress(&packed), Err(Error::OutputLimit { .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DecodeOptions {
    pub(super) budget: Budget,
    output_limit: Option<u64>,
    pub(super) allow_trailing: bool,
    pub(super) progress: Option<Progress>,
}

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
    /// No limits, and nothing allowed after the last stream.
    pub fn new() -> Self {
        Self::default()
    }

    /// Unpacks up to `threads` blocks at once; 0 means one per core. With 1, no thread is started.
    pub fn threads(mut self, threads: usize) -> Self {
        self.budget.threads = threads;
        self
    }

    /// Uses fewer threads as needed to stay within `bytes`, and refuses a frame that needs more.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.budget.limit = bytes;
        self
    }

    /// Uses fewer threads as needed to stay within `bytes`. Unlike a
    /// [limit](Self::memory_limit), it refuses nothing: a block that needs more is coded alone.
    pub fn memory_target(mut self, bytes: u64) -> Self {
        self.budget.target = bytes;
        self
    }

    /// Keeps `progress` up to date.
    pub fn progress(self, progress: Progress) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Refuses a frame that would take the output beyond `bytes`, before unpacking it.
    pub fn output_limit(self, bytes: u64) -> Self {
        Self { output_limit: Some(bytes), ..self }
    }

    /// Stops without an error at bytes that follow a complete stream and are not a frame.
    pub fn allow_trailing(self, allow_trailing: bool) -> Self {
        Self { allow_trailing, ..self }
    }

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

    /// Writes every intact block of a damaged `input`, with zeros for the lost ones so that offsets
    /// hold. `report` is told of each loss, in order. Returns the number of bytes written.
    ///
    /// # Errors
    /// If there is no frame at all, a frame is from a newer pzip or exceeds a limit, or reading or
    /// writing fails. Damage is not an error.
    pub fn recover(
        &self,
        input: impl Read,
        output: impl Write + Send,
        report: impl FnMut(Loss) + Send,
    ) -> Result<u64> {
        recover(self, input, output, report)
    }

    fn copy_blocks(
        &self,
        input: Input<impl Read>,
        mut output: impl Write + Send,
        range: Range<u64>,
    ) -> Result<Summary> {
        let mut blocks = Blocks::new(input, self, range);
        pump(self.budget, &mut blocks, |piece| deliver(&mut output, &piece?))?;
        let input = &blocks.reader.input;
        let (packed_len, unread) = (input.offset(), input.buffered().to_vec());
        Ok(Summary { packed_len, original_len: blocks.delivered, unread })
    }

    /// Refuses a frame whose payload cannot even be read within the memory limit.
    pub(super) fn admit_payload(&self, header: &Header) -> Result<()> {
        if footprint(header.payload_len) <= self.budget.limit {
            return Ok(());
        }
        self.budget.admit(Frame::most_memory(header))
    }

    /// The memory to set aside for `frame`, unless that is beyond the limit.
    pub(super) fn admit_frame(&self, frame: &mut Frame) -> Result<u64> {
        let most = Frame::most_memory(&frame.header);
        // Looking into the payload takes time, which is wasted if even the worst case is no strain.
        let is_easy =
            most.saturating_mul(2 * self.budget.threads() as u64) <= self.budget.for_jobs();
        let memory = if is_easy { most } else { frame.memory(self.budget.limit) };
        self.budget.admit(memory).map(|()| memory)
    }

    pub(super) fn admit_output(&self, output_len: u64) -> Result<()> {
        match self.output_limit {
            Some(limit) if output_len > limit => Err(Error::OutputLimit { limit }),
            _ => Ok(()),
        }
    }
}

pub(super) fn deliver(output: &mut impl Write, bytes: &[u8]) -> Result<()> {
    output.write_all(bytes).and_then(|()| output.flush()).map_err(Error::Write)
}
