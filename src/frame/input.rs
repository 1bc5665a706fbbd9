//! Compressed input: finding headers, and reading or skipping payloads.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use memchr::memmem;

use super::header::{Header, Novelty, Rejection, SIGNATURE};
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::lookahead::Lookahead;

const CAPACITY: usize = 1 << 15;
/// Holds any header. A small file is spared the clearing of more.
const FIRST_CAPACITY: usize = 1 << 11;

type SeekBy<R> = fn(&mut Lookahead<R>, i64) -> io::Result<()>;

pub(crate) struct Input<R> {
    reader: Lookahead<R>,
    /// `None` if the source cannot seek.
    seek: Option<SeekBy<R>>,
    /// Where the source stood at offset 0, once that has been asked.
    base: Option<u64>,
    /// The payload that is being read, and how much of it has come.
    gathered: Buffer<u8>,
    filled: usize,
}

impl<R: Read + Seek> Input<R> {
    /// An input that skips by seeking, or by reading if that turns out not to work.
    pub(crate) fn seekable(source: R) -> Self {
        Self { seek: Some(Seek::seek_relative), ..Self::new(source) }
    }

    /// Where the source stood at offset 0.
    pub(crate) fn base(&mut self) -> Result<u64> {
        if let Some(base) = self.base {
            return Ok(base);
        }
        let place = self.source_mut().stream_position().map_err(Error::Read)?;
        Ok(*self.base.insert(place.saturating_sub(self.offset() + self.buffered().len() as u64)))
    }

    /// Goes to `offset`, even if others have moved the source since [`base`](Self::base). From
    /// then on it skips by seeking.
    pub(crate) fn jump(&mut self, offset: u64) -> Result<()> {
        let base = self.base()?;
        self.seek = Some(Seek::seek_relative);
        (self.gathered, self.filled) = (Buffer::default(), 0);
        self.reader.jump(base, offset).map_err(Error::Read)
    }

    /// Lends the source to a second input, and then puts it back where it was.
    pub(crate) fn aside<T>(&mut self, work: impl FnOnce(Input<&mut R>) -> Result<T>) -> Result<T> {
        let base = Some(self.base()?);
        let source = self.source_mut();
        let place = source.stream_position().map_err(Error::Read)?;
        let result = work(Input { base, ..Input::new(&mut *source) });
        source.seek(SeekFrom::Start(place)).map_err(Error::Read)?;
        result
    }
}

impl<R> Input<R> {
    pub(crate) fn new(source: R) -> Self {
        let reader = Lookahead::new(source, FIRST_CAPACITY..=CAPACITY);
        Self { reader, seek: None, base: None, gathered: Buffer::default(), filled: 0 }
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
    pub(crate) fn consume(&mut self, count: usize) {
        self.reader.consume(count);
    }

    fn refill(&mut self) -> Result<bool> {
        self.reader.refill().map_err(Error::Read)
    }

    /// Parses the header at the current offset, and consumes nothing.
    pub(crate) fn peek_header(&mut self) -> Result<Result<(Header, usize), Rejection>> {
        loop {
            match Header::parse(self.buffered()) {
                Err(Rejection::Incomplete) if self.refill()? => {}
                Err(Rejection::Incomplete) if !self.may_be_signature() => {
                    return Ok(Err(Header::reject_foreign(self.buffered())));
                }
                verdict => return Ok(verdict),
            }
        }
    }

    fn may_be_signature(&self) -> bool {
        self.buffered().iter().zip(&SIGNATURE).all(|(found, ours)| found == ours)
    }

    /// Consumes bytes until an intact header is next, `most` are gone, or the input ends. `passed`
    /// sees them. Returns whether a header is next.
    pub(crate) fn scan(&mut self, mut most: u64, mut passed: impl FnMut(&[u8])) -> Result<bool> {
        let finder = memmem::Finder::new(&SIGNATURE[..3]);
        while most > 0 {
            if self.buffered().is_empty() && !self.refill()? {
                break;
            }
            // A header may begin in the last bytes, so those count as a candidate too.
            let window = self.buffered();
            let tail = window.len().saturating_sub(2);
            let cut_short = || memchr::memchr(SIGNATURE[0], &window[tail..]).map(|at| tail + at);
            let mut count = finder.find(window).or_else(cut_short).unwrap_or(window.len());
            if count == 0 {
                match self.peek_header()? {
                    Ok(_) | Err(Rejection::Unsupported(Novelty::Flags | Novelty::ModelId, _)) => {
                        return Ok(true);
                    }
                    Err(_) => count = 1,
                }
            }
            let count = (count as u64).min(most) as usize;
            passed(&self.buffered()[..count]);
            self.consume(count);
            most -= count as u64;
        }
        Ok(false)
    }

    /// Reads `len` bytes for [`read_exact`](Self::read_exact). After an error it goes on where it was.
    pub(crate) fn gather(&mut self, len: usize) -> Result<()> {
        if self.gathered.len() != len {
            self.gathered = Buffer::zeroed(len).map_err(|fault| fault.at(self.offset()))?;
        }
        while self.filled < len {
            // The last byte comes by way of the buffer, which then shows whether more has arrived.
            let is_last = self.filled + 1 == len;
            if is_last {
                self.reader.fill_buf().map_err(Error::Read)?;
            }
            let wanted = &mut self.gathered[self.filled..len - usize::from(!is_last)];
            match self.reader.read(wanted).map_err(Error::Read)? {
                0 => return Err(Error::Truncated { offset: self.offset() }),
                count => self.filled += count,
            }
        }
        Ok(())
    }

    pub(crate) fn read_exact(&mut self, len: usize) -> Result<Buffer<u8>> {
        let gathered = self.gather(len);
        self.filled = 0;
        let bytes = std::mem::take(&mut self.gathered);
        gathered.map(|()| bytes)
    }

    /// The next `len` bytes, for a caller that does not keep them.
    pub(crate) fn take(&mut self, len: usize) -> io::Take<impl Read> {
        (&mut self.reader).take(len as u64)
    }

    /// Counts `left` down to 0. After an error it goes on where it was.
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
                    // Go back and read on, to learn where the input really stops.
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
/// This tells mere garbage after a stream from a further stream whose beginning was destroyed.
///
/// # Errors
/// If reading fails.
pub fn find_frame(input: impl Read) -> Result<Option<u64>> {
    let mut input = Input::new(input);
    Ok(input.scan(u64::MAX, |_| {})?.then_some(input.offset()))
}
