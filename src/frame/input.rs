//! Compressed input: finding headers, and reading or skipping payloads.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use memchr::memmem;

use super::header::{Header, MAGIC, Rejection, Unknown, VERSION, wrong_signature_bytes};
use super::short::{self, Run};
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::lookahead::Lookahead;

const CAPACITY: usize = 1 << 15;
/// The initial buffer size, which holds any header. It saves zeroing a full buffer for a small
/// file.
const FIRST_CAPACITY: usize = 1 << 11;

type SeekBy<R> = fn(&mut Lookahead<R>, i64) -> io::Result<()>;

pub(crate) struct Input<R> {
    reader: Lookahead<R>,
    /// `None` if the source cannot seek.
    seek: Option<SeekBy<R>>,
    /// Whether a seek has shown that the source can.
    has_sought: bool,
    /// The source's position at offset 0, cached by [`base`](Self::base).
    base: Option<u64>,
    /// The payload that is being read, and how many of its bytes have arrived.
    payload: Buffer<u8>,
    filled: usize,
}

impl<R: Read + Seek> Input<R> {
    /// An input that skips by seeking, or by reading if that turns out not to work.
    pub(crate) fn seekable(source: R) -> Self {
        Self { seek: Some(Seek::seek_relative), ..Self::new(source) }
    }

    /// The source's position at offset 0.
    pub(crate) fn base(&mut self) -> Result<u64> {
        if let Some(base) = self.base {
            return Ok(base);
        }
        let position = self.source_mut().stream_position().map_err(Error::Read)?;
        Ok(*self.base.insert(position.saturating_sub(self.offset() + self.buffered().len() as u64)))
    }

    /// Seeks to `offset`, even if other code has moved the source since [`base`](Self::base) was
    /// called. From then on, payloads are skipped by seeking.
    pub(crate) fn jump(&mut self, offset: u64) -> Result<()> {
        let base = self.base()?;
        self.seek = Some(Seek::seek_relative);
        (self.payload, self.filled) = (Buffer::default(), 0);
        self.reader.jump(base, offset).map_err(Error::Read)
    }

    /// Runs `work` on a second input over the same source, and then restores the source's position.
    pub(crate) fn with_second_input<T>(
        &mut self,
        work: impl FnOnce(Input<&mut R>) -> Result<T>,
    ) -> Result<T> {
        let base = Some(self.base()?);
        let source = self.source_mut();
        let position = source.stream_position().map_err(Error::Read)?;
        let result = work(Input { base, ..Input::new(&mut *source) });
        source.seek(SeekFrom::Start(position)).map_err(Error::Read)?;
        result
    }
}

impl<R> Input<R> {
    pub(crate) fn new(source: R) -> Self {
        let reader = Lookahead::new(source, FIRST_CAPACITY..=CAPACITY);
        Self {
            reader,
            seek: None,
            has_sought: false,
            base: None,
            payload: Buffer::default(),
            filled: 0,
        }
    }

    pub(crate) fn source(&self) -> &R {
        self.reader.get_ref()
    }

    pub(crate) fn source_mut(&mut self) -> &mut R {
        self.reader.get_mut()
    }

    pub(crate) fn into_source(self) -> R {
        self.reader.into_source()
    }

    pub(crate) fn offset(&self) -> u64 {
        self.reader.offset()
    }

    pub(crate) fn buffered(&self) -> &[u8] {
        self.reader.buffered()
    }
}

impl<R: Read> Input<R> {
    pub(crate) fn can_seek(&mut self) -> bool {
        if !std::mem::replace(&mut self.has_sought, true) {
            self.seek = self.seek.filter(|seek| seek(&mut self.reader, 0).is_ok());
        }
        self.seek.is_some()
    }

    /// Goes back to `offset`, in an input that [can seek](Self::can_seek).
    pub(crate) fn go_back(&mut self, offset: u64) -> Result<()> {
        let (seek, distance) =
            (self.seek.ok_or(Error::Aborted)?, offset.wrapping_sub(self.offset()));
        seek(&mut self.reader, distance as i64).map_err(Error::Read)
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.reader.consume(count);
    }

    fn refill(&mut self) -> Result<bool> {
        self.reader.refill().map_err(Error::Read)
    }

    /// Parses the header at the current offset, and consumes nothing. It may be that of a short frame
    /// only if a `run` is open.
    pub(crate) fn peek_header(
        &mut self,
        run: Option<Run>,
    ) -> Result<Result<(Header, usize), Rejection>> {
        loop {
            let run = run.filter(|_| self.buffered().first() == Some(&short::TAG));
            match run
                .map_or_else(|| Header::parse(self.buffered()), |run| run.parse(self.buffered()))
            {
                Err(Rejection::Incomplete) if self.refill()? => {}
                Err(Rejection::Incomplete)
                    if run.is_none() && wrong_signature_bytes(self.buffered()) > 0 =>
                {
                    return Ok(Err(Header::reject_foreign(self.buffered())));
                }
                parsed => return Ok(parsed),
            }
        }
    }

    /// Consumes bytes until an intact header of a version up to `newest` is next, `max_len` bytes
    /// are consumed, or the input ends. The consumed bytes are passed to `on_skipped`. Returns
    /// whether a header is next.
    pub(crate) fn scan(
        &mut self,
        newest: u8,
        mut max_len: u64,
        mut on_skipped: impl FnMut(&[u8]),
    ) -> Result<bool> {
        let finder = memmem::Finder::new(&MAGIC);
        while max_len > 0 {
            if self.buffered().is_empty() && !self.refill()? {
                break;
            }
            // The magic number may be split across two reads, so its first byte is a candidate too
            // if it is among the last two.
            let window = self.buffered();
            let tail = window.len().saturating_sub(2);
            let cut_short = || memchr::memchr(MAGIC[0], &window[tail..]).map(|at| tail + at);
            let mut count = finder.find(window).or_else(cut_short).unwrap_or(window.len());
            if count == 0 {
                match self.peek_header(None)? {
                    Ok(_) | Err(Rejection::Unsupported(Unknown::Flags | Unknown::ModelId, _))
                        if self.buffered()[MAGIC.len()] <= newest =>
                    {
                        return Ok(true);
                    }
                    _ => count = 1,
                }
            }
            let count = (count as u64).min(max_len) as usize;
            on_skipped(&self.buffered()[..count]);
            self.consume(count);
            max_len -= count as u64;
        }
        Ok(false)
    }

    /// Buffers `len` bytes for [`read_exact`](Self::read_exact). After an error, calling it again
    /// resumes the read.
    pub(crate) fn buffer_exact(&mut self, len: usize) -> Result<()> {
        if self.payload.len() != len {
            self.payload = Buffer::zeroed(len).map_err(|fault| fault.at(self.offset()))?;
        }
        while self.filled < len {
            // The last byte is read through the lookahead buffer, which then shows whether more
            // input has arrived.
            let is_last = self.filled + 1 == len;
            if is_last {
                self.reader.fill_buf().map_err(Error::Read)?;
            }
            let wanted = &mut self.payload[self.filled..len - usize::from(!is_last)];
            match self.reader.read(wanted).map_err(Error::Read)? {
                0 => return Err(Error::Truncated { offset: self.offset() }),
                count => self.filled += count,
            }
        }
        Ok(())
    }

    /// What has arrived of the bytes that are being buffered.
    pub(crate) fn payload(&self) -> &[u8] {
        &self.payload[..self.filled]
    }

    /// Puts those bytes back into the input.
    pub(crate) fn unread_payload(&mut self) {
        self.reader.unread(&std::mem::take(&mut self.payload)[..std::mem::take(&mut self.filled)]);
    }

    pub(crate) fn read_exact(&mut self, len: usize) -> Result<Buffer<u8>> {
        let result = self.buffer_exact(len);
        self.filled = 0;
        let bytes = std::mem::take(&mut self.payload);
        result.map(|()| bytes)
    }

    /// The next `len` bytes, for a caller that does not keep them.
    pub(crate) fn take(&mut self, len: usize) -> io::Take<impl Read> {
        (&mut self.reader).take(len as u64)
    }

    /// Skips `left` bytes, counting it down to 0. After an error, calling it again resumes the
    /// skip.
    pub(crate) fn skip(&mut self, left: &mut usize) -> Result<()> {
        loop {
            let count = self.buffered().len().min(*left);
            self.consume(count);
            *left -= count;
            if *left == 0 {
                return Ok(());
            }
            // Seeking past the end succeeds, so stop one byte short and read that one.
            if let Some(seek) = self.seek.filter(|_| *left > CAPACITY) {
                let distance = *left as i64 - 1;
                if seek(&mut self.reader, distance).is_err() {
                    self.seek = None;
                } else {
                    let len = std::mem::replace(left, 1);
                    if self.refill()? {
                        continue;
                    }
                    // The input is truncated. Seek back and read on, to find the offset at which it
                    // ends.
                    seek(&mut self.reader, -distance).map_err(Error::Read)?;
                    (self.seek, *left) = (None, len);
                }
            }
            if !self.refill()? {
                return Err(Error::Truncated { offset: self.offset() });
            }
        }
    }
}

/// The offset of the first intact frame header in `input`, if there is one.
///
/// This distinguishes trailing garbage from a further stream whose beginning was destroyed.
///
/// # Errors
/// If reading fails.
pub fn find_frame(input: impl Read) -> Result<Option<u64>> {
    let mut input = Input::new(input);
    Ok(input.scan(VERSION, u64::MAX, |_| {})?.then_some(input.offset()))
}
