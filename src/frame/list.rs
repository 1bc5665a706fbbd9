//! Lists frames by reading their headers and skipping their payloads.

use std::fmt;
use std::io::{Read, Seek};

use super::{FrameReader, Header, Input, Origin};
use crate::buffer::footprint;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::padic::Schedule;
use crate::parts::PartInfo;

/// What a frame's header says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameInfo {
    /// Where the frame starts in the compressed input.
    pub start: u64,
    /// The frame's length, header included.
    pub packed_len: u64,
    /// The block's length.
    pub original_len: u64,
    /// The block's CRC-32.
    pub crc: u32,
    /// The method that compressed the block.
    pub method: Method,
    /// P, the prime base of the coder's digits.
    pub prime: u32,
    /// N, the number of digits in the coder's grid. The batched coder's grid is two words wide.
    pub digits: u32,
    /// Whether the stepwise coder wrote the payload, rather than the batched one.
    pub stepwise: bool,
    /// Whether the frame is the last of its stream. Another stream may follow.
    pub last: bool,
    /// The name and time, which only the first frame of a stream may have.
    pub origin: Option<Origin>,
    /// The parts of a `Sort` or `Mix` frame, or of one that copies from its history. This is empty
    /// unless [`Frames::with_parts`] was used.
    pub parts: Vec<PartInfo>,
    /// How many bytes of the original before this block must be decoded first. The frames that hold
    /// them may reach further in their turn.
    pub reach: u64,
}

/// Iterates over the frames of one or more streams, and ends after the first error.
///
/// Headers and their order are checked; payloads are skipped. If seeking fails, as on a `File` that
/// is a pipe, the payloads are read and discarded instead.
///
/// ```
/// let packed = pzip::Options::new().block_size(4096).compress(&[7; 10_000])?;
/// let frames = pzip::Frames::new(std::io::Cursor::new(packed)).collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(frames.iter().map(|f| f.original_len).collect::<Vec<_>>(), [4096, 4096, 1808]);
/// # Ok::<(), pzip::Error>(())
/// ```
pub struct Frames<R> {
    reader: FrameReader<R>,
    /// The memory limit for parsing payloads, or `None` if they are skipped.
    parts_within: Option<u64>,
    output_limit: u64,
    /// The length of the blocks so far.
    original_len: u64,
    /// Where the block of the latest frame that is not short starts.
    run_start: u64,
    ended: bool,
}

impl<R: Read + Seek> Frames<R> {
    /// Starts at the source's current position, which counts as offset 0.
    pub fn new(source: R) -> Self {
        Self {
            reader: FrameReader::new(Input::seekable(source), false),
            parts_within: None,
            output_limit: u64::MAX,
            original_len: 0,
            run_start: 0,
            ended: false,
        }
    }

    /// Also reads and checks the payloads that consist of parts, to fill in [`FrameInfo::parts`].
    /// No part is decoded. If parsing a frame needs more than `memory_limit` bytes, iteration ends
    /// with [`Error::MemoryLimit`].
    ///
    /// ```
    /// let packed = pzip::compress(b"one small part, one small part")?;
    /// let mut frames = pzip::Frames::new(std::io::Cursor::new(packed)).with_parts(64 << 20);
    /// assert_eq!(frames.next().unwrap()?.parts[0].original_len, 30);
    /// # Ok::<(), pzip::Error>(())
    /// ```
    #[must_use]
    pub fn with_parts(self, memory_limit: u64) -> Self {
        Self { parts_within: Some(memory_limit), ..self }
    }

    /// Ends with [`Error::OutputLimit`] at the first frame that makes the original longer than
    /// `bytes`, before its payload is parsed. Set this when using [`with_parts`](Self::with_parts)
    /// on untrusted input: the time for parsing grows with the length of the block, however short
    /// its frame is.
    ///
    /// ```
    /// let packed = std::io::Cursor::new(pzip::compress(&[0; 100_000])?);
    /// let mut frames = pzip::Frames::new(packed).with_parts(64 << 20).with_output_limit(50_000);
    /// assert!(matches!(frames.next(), Some(Err(pzip::Error::OutputLimit { .. }))));
    /// # Ok::<(), pzip::Error>(())
    /// ```
    #[must_use]
    pub fn with_output_limit(self, bytes: u64) -> Self {
        Self { output_limit: bytes, ..self }
    }

    /// Goes on to a new stream that follows an unfinished one, rather than end with an error. Since
    /// payloads are skipped, the unfinished stream must end with a whole frame.
    #[must_use]
    pub fn allow_restarts(mut self, allow_restarts: bool) -> Self {
        self.reader.allow_restarts = allow_restarts;
        self
    }

    /// The bytes that have been read from the source but not consumed. After
    /// [`Error::TrailingData`], the trailing data begins with them.
    pub fn unread(&self) -> &[u8] {
        self.reader.input.buffered()
    }

    fn describe(&mut self, header: Header) -> Result<FrameInfo> {
        let earlier_len = self.original_len;
        if !header.is_short() {
            self.run_start = earlier_len;
        }
        self.original_len = self.original_len.saturating_add(header.len as u64);
        if self.original_len > self.output_limit {
            return Err(Error::OutputLimit { limit: self.output_limit });
        }
        let start = self.reader.frame_start();
        let mut info = FrameInfo {
            start,
            packed_len: self.reader.input.offset() - start + header.payload_len as u64,
            original_len: header.len as u64,
            crc: header.crc,
            method: header.codec.method,
            prime: header.schedule.grid().prime(),
            digits: header.digits(),
            stepwise: matches!(header.schedule, Schedule::Stepwise(_)),
            last: header.last,
            origin: header.origin.clone(),
            parts: Vec::new(),
            reach: header.reach() as u64 + (earlier_len - self.run_start),
        };
        let has_parts = header.codec.profile().is_some() || header.links.matches.is_some();
        if let Some(limit) = self.parts_within.filter(|_| has_parts) {
            Error::admit(footprint(header.payload_len), limit)?;
            info.parts = self.reader.read_frame(header)?.parts(limit)?;
        }
        Ok(info)
    }
}

impl<R> fmt::Debug for Frames<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Frames")
            .field("offset", &self.reader.input.offset())
            .finish_non_exhaustive()
    }
}

impl<R: Read + Seek> Iterator for Frames<R> {
    type Item = Result<FrameInfo>;

    fn next(&mut self) -> Option<Self::Item> {
        if std::mem::replace(&mut self.ended, true) {
            return None;
        }
        let info = self.reader.next_header().transpose()?.and_then(|header| self.describe(header));
        self.ended = info.is_err();
        Some(info)
    }
}
