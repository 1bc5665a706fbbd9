//! Buffered compressed input that knows its offset.
//!
//! It never reads more than once to get bytes that it does not need, so a frame that has arrived
//! on a live stream is never held up by the next.

use std::io::{self, Read, Seek, SeekFrom};

use memchr::memmem;

use super::header::{Header, Novelty, Rejection, SIGNATURE};
use crate::buffer::Buffer;
use crate::error::{Error, Result};

const CAPACITY: usize = 1 << 15;
/// Holds any header. A small file is spared the clearing of more.
const FIRST_CAPACITY: usize = 1 << 11;

pub(crate) struct Input<R> {
    source: R,
    /// Moves the source forward, if it can seek.
    seek: Option<fn(&mut R, i64) -> io::Result<u64>>,
    buffer: Vec<u8>,
    /// The unconsumed part of the buffer.
    start: usize,
    end: usize,
    /// The offset of `buffer[start]`.
    offset: u64,
    /// A terminal reports its end only once.
    exhausted: bool,
}

impl<R: Read + Seek> Input<R> {
    /// An input that skips by seeking, or by reading if that turns out not to work.
    pub(crate) fn seekable(source: R) -> Self {
        Self { seek: Some(|source, by| source.seek(SeekFrom::Current(by))), ..Self::new(source) }
    }

    /// Goes to `offset`. `base` is where the source stood at offset 0.
    pub(crate) fn jump(&mut self, base: u64, offset: u64) -> Result<()> {
        self.source.seek(SeekFrom::Start(base + offset)).map_err(Error::Read)?;
        (self.start, self.end, self.offset, self.exhausted) = (0, 0, offset, false);
        Ok(())
    }
}

impl<R: Read> Input<R> {
    pub(crate) fn new(source: R) -> Self {
        let buffer = vec![0; FIRST_CAPACITY];
        Self { source, seek: None, buffer, start: 0, end: 0, offset: 0, exhausted: false }
    }

    pub(crate) fn into_source(self) -> R {
        self.source
    }

    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// The bytes that have been read from the source but not consumed.
    pub(crate) fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
    }

    /// Reads more into the buffer, which must not be full. Returns false at the end of the input.
    fn refill(&mut self) -> Result<bool> {
        if !self.exhausted {
            if self.end == self.buffer.len() {
                self.buffer.resize(CAPACITY, 0);
            }
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            let count = read_some(&mut self.source, &mut self.buffer[self.end..])?;
            self.end += count;
            self.exhausted = count == 0;
        }
        Ok(!self.exhausted)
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

    pub(crate) fn read_exact(&mut self, len: usize) -> Result<Buffer<u8>> {
        let mut bytes = Buffer::zeroed(len).map_err(|fault| fault.at(self.offset))?;
        let mut filled = len.min(self.buffered().len());
        bytes[..filled].copy_from_slice(&self.buffered()[..filled]);
        self.consume(filled);
        while filled < len {
            let count =
                if self.exhausted { 0 } else { read_some(&mut self.source, &mut bytes[filled..])? };
            if count == 0 {
                return Err(Error::Truncated { offset: self.offset });
            }
            filled += count;
            self.offset += count as u64;
        }
        Ok(bytes)
    }

    pub(crate) fn skip(&mut self, mut len: usize) -> Result<()> {
        loop {
            let count = len.min(self.buffered().len());
            self.consume(count);
            len -= count;
            if len == 0 {
                return Ok(());
            }
            // Seeking past the end succeeds, so stop one byte short and read that one.
            if let Some(seek) = self.seek.filter(|_| len > CAPACITY) {
                let distance = len as i64 - 1;
                if seek(&mut self.source, distance).is_err() {
                    self.seek = None;
                } else if self.refill()? {
                    (self.offset, len) = (self.offset + distance as u64, 1);
                    continue;
                } else {
                    // Go back and read on, to learn where the input really stops.
                    seek(&mut self.source, -distance).map_err(Error::Read)?;
                    (self.seek, self.exhausted) = (None, false);
                }
            }
            if !self.refill()? {
                return Err(Error::Truncated { offset: self.offset });
            }
        }
    }
}

fn read_some(source: &mut impl Read, into: &mut [u8]) -> Result<usize> {
    loop {
        match source.read(into) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(Error::Read),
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
    Ok(input.scan(u64::MAX, |_| {})?.then_some(input.offset))
}
