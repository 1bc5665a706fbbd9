//! The `Read` adapter.

mod readahead;
mod seek;

use std::fmt;
use std::io::{self, BufRead, Read};

use self::readahead::Readahead;
pub(super) use self::seek::seek_target;
use super::DecodeOptions;
use super::blocks::{BlockSlice, BlockSource};
use super::budget::Budget;
use super::pipeline::{Pipeline, Wait};
use super::pump::Source;
use crate::error::{Error, Result};
use crate::frame::Input;

/// Decompresses one or more streams as it is read.
///
/// [`new`](Self::new) makes a decoder that works on the calling thread, and
/// [`parallel`](Self::parallel) one that uses all cores. If the input can seek, so can the decoder.
///
/// If the input reports `WouldBlock` or `TimedOut`, the decoder first returns all the blocks that
/// have arrived, and then reports that error; the next call resumes from there. A read that fails
/// with `Interrupted` is retried at once. After any other error, reads keep failing until a seek.
///
/// ```
/// use std::io::Read;
///
/// let packed = pzip::compress(b"one line\n")?;
/// let mut decoder = pzip::Decoder::new(&packed[..], &pzip::DecodeOptions::new());
/// let mut text = String::new();
/// decoder.read_to_string(&mut text)?;
/// decoder.finish()?;
/// assert_eq!(text, "one line\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Decoder<R> {
    pub(super) blocks: BlockSource<R>,
    pipeline: Pipeline<BlockSlice>,
    pub(super) current: BlockSlice,
    /// How the input ended. An error is reported after the blocks before it.
    ending: Option<Result<()>>,
    failed: bool,
    readahead: Readahead,
    /// The block that was current before this one. A reader that looks ahead for the end of its
    /// range then seeks back to the start, so that block is cached.
    cached: Option<BlockSlice>,
    caches_block: bool,
}

impl<R> Decoder<R> {
    /// The underlying reader.
    pub fn get_ref(&self) -> &R {
        self.blocks.reader.input.source()
    }

    /// The underlying reader. The decoder never sees bytes that are read from it directly.
    pub fn get_mut(&mut self) -> &mut R {
        self.blocks.reader.input.source_mut()
    }

    /// Returns the underlying reader without checking the rest of the stream. Bytes that were read
    /// ahead are lost; see [`unread`](Self::unread).
    pub fn into_inner(self) -> R {
        self.blocks.reader.input.into_source()
    }

    /// The bytes that have been read from the reader but not consumed. Once reading has reached the
    /// end, or [`Error::TrailingData`], whatever follows the last stream begins with these bytes.
    ///
    /// ```
    /// use std::io::{self, Read};
    ///
    /// let input = [pzip::compress(b"inside")?, b"outside".to_vec()].concat();
    /// let options = pzip::DecodeOptions::new().allow_trailing(true);
    /// let mut decoder = pzip::Decoder::new(&input[..], &options);
    /// assert_eq!(io::read_to_string(&mut decoder)?, "inside");
    /// let rest = io::Cursor::new(decoder.unread().to_vec()).chain(decoder.into_inner());
    /// assert_eq!(io::read_to_string(rest)?, "outside");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn unread(&self) -> &[u8] {
        self.blocks.reader.input.buffered()
    }
}

impl<R: Read> Decoder<R> {
    /// Creates a decoder that reads no frame before it is needed. If `options` set a [thread
    /// count](DecodeOptions::threads) above 1, it behaves like [`parallel`](Self::parallel)
    /// instead.
    pub fn new(input: R, options: &DecodeOptions) -> Self {
        Self::within(
            Budget { threads: options.budget.threads.max(1), ..options.budget },
            input,
            options,
        )
    }

    /// Creates a decoder that reads ahead and decodes on all cores, or on as many as `options`
    /// allow.
    pub fn parallel(input: R, options: &DecodeOptions) -> Self {
        Self::within(options.budget, input, options)
    }

    fn within(budget: Budget, input: R, options: &DecodeOptions) -> Self {
        Self {
            blocks: BlockSource::new(Input::new(input), options, 0..u64::MAX),
            pipeline: Pipeline::new(budget, options.caller_pool.clone()),
            current: BlockSlice::default(),
            ending: None,
            failed: false,
            readahead: Readahead::UNBOUNDED,
            cached: None,
            caches_block: false,
        }
    }

    /// Lets `check` cancel the wait for a block, as described for
    /// [`Encoder::cancel_when`](crate::Encoder::cancel_when).
    #[must_use]
    pub fn cancel_when(mut self, check: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.pipeline.cancel_check = Some(Box::new(check));
        self
    }

    /// Hints that the next `len` bytes will be read, so that their blocks are decoded in parallel
    /// even right after a seek. A call to `read` gives the same hint with the length of its buffer.
    pub fn will_read(&mut self, len: u64) {
        self.readahead.on_request(self.current.position().saturating_add(len));
    }

    /// Decodes and checks the rest of the input, and returns the underlying reader.
    ///
    /// # Errors
    /// If the rest is not complete and intact or would block, or an earlier read has failed.
    pub fn finish(mut self) -> Result<R> {
        self.will_read(u64::MAX);
        while self.advance()? {}
        Ok(self.into_inner())
    }

    /// Moves on to the next block. Returns false at the end.
    pub(super) fn advance(&mut self) -> Result<bool> {
        let (position, cached) = (self.current.end(), self.take_cached());
        // A cached block that lies ahead is more useful than the one just finished, so it stays
        // cached.
        if let Some(left) = self.replace_current(BlockSlice::empty_at(position))
            && self.cached.as_ref().is_none_or(|cached| cached.start() < position)
        {
            self.cached = Some(left);
        }
        if std::mem::replace(&mut self.failed, true) {
            return Err(Error::Aborted);
        }
        let next = cached.map_or_else(|| self.next_slice(), |cached| Ok(Some(cached)));
        self.failed = next.as_ref().is_err_and(|error| !is_pause(error));
        let Some(next) = next? else { return Ok(false) };
        // An empty frame may lie before the seek target, so it must not become the current block.
        if next.has_bytes() {
            self.current = next;
        }
        Ok(true)
    }

    /// Takes the cached block, if it comes next and no job has been started to decode it again.
    fn take_cached(&mut self) -> Option<BlockSlice> {
        let position = self.current.end();
        let is_next = self.ending.is_none() && self.blocks.fetched_up_to() == Some(position);
        let mut cached = self.cached.take_if(|cached| is_next && cached.start() == position)?;
        cached.go_to(position);
        self.blocks.skip_to(cached.end());
        Some(cached)
    }

    /// Whether the next frame is beyond the readahead limit, or holds the cached block.
    fn is_far_enough(&self) -> bool {
        let cached = self.cached.as_ref().map(BlockSlice::start);
        self.blocks
            .fetched_up_to()
            .is_some_and(|end| end >= self.readahead.limit() || Some(end) == cached)
    }

    fn next_slice(&mut self) -> Result<Option<BlockSlice>> {
        while self.ending.is_none() {
            // A sender that has flushed may send no more until it has an answer, so at a frame
            // boundary pending blocks are awaited before more is read.
            let may_wait = self.blocks.is_between_frames() || self.is_far_enough();
            if let Some(slice) =
                self.pipeline.take(if may_wait { Wait::UntilEmpty } else { Wait::No })?
            {
                return Ok(Some(slice));
            }
            let fetched = match self.blocks.peek() {
                Ok(Some(reservation)) => match self.pipeline.take(Wait::UntilRoom(reservation))? {
                    Some(slice) => return Ok(Some(slice)),
                    None => self.blocks.fetch(),
                },
                Ok(None) => {
                    self.ending = Some(Ok(()));
                    break;
                }
                Err(error) => Err(error),
            };
            match fetched {
                Ok(Some(job)) => _ = self.pipeline.submit(job)?,
                Ok(None) => {}
                // Wait for a pending block first: a caller that went back to polling the input
                // would not be woken when the block is done.
                Err(error) if is_pause(&error) => {
                    return self.pipeline.take(Wait::UntilEmpty)?.ok_or(error).map(Some);
                }
                Err(error) => self.ending = Some(Err(error)),
            }
        }
        match self.pipeline.take(Wait::UntilEmpty)? {
            Some(slice) => Ok(Some(slice)),
            None => self.ending.replace(Ok(())).transpose().map(|_| None),
        }
    }
}

fn is_pause(error: &Error) -> bool {
    use io::ErrorKind::{TimedOut, WouldBlock};
    matches!(error, Error::Read(cause) if matches!(cause.kind(), WouldBlock | TimedOut))
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Decoder")
            .field("offset", &self.blocks.reader.input.offset())
            .field("failed", &self.failed)
            .finish_non_exhaustive()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.will_read(1);
        while self.current.is_empty() && self.advance()? {}
        Ok(&self.current)
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.current.len());
        self.current.wanted.start += count;
        self.readahead.on_read(count);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if into.is_empty() {
            return Ok(0);
        }
        self.will_read(into.len() as u64);
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}
