//! The `Read` adapter.

use std::fmt;
use std::io::{self, BufRead, Read};

use super::DecodeOptions;
use super::blocks::{Blocks, Excerpt};
use super::budget::Budget;
use super::pipeline::Pipeline;
use super::pump::Source;
use crate::error::{Error, Result};
use crate::frame::Input;

/// Decompresses one or more streams as it is read.
///
/// [`new`](Self::new) makes one that works on the calling thread, and [`parallel`](Self::parallel)
/// one that uses all cores.
///
/// If the input reports `WouldBlock` or `TimedOut`, so does the decoder, once it has given out all
/// the blocks that have arrived; the next call goes on from there. `Interrupted` is tried again at
/// once. Any other error is final.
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
    pub(super) blocks: Blocks<R>,
    pipeline: Pipeline<Result<Excerpt>>,
    pub(super) current: Excerpt,
    /// How the input ended. An error is reported after the blocks before it.
    ending: Option<Result<()>>,
    failed: bool,
}

impl<R> Decoder<R> {
    /// The reader that the stream comes from.
    pub fn get_ref(&self) -> &R {
        self.blocks.reader.input.source()
    }

    /// The reader that the stream comes from. What is read from it is missing from the stream.
    pub fn get_mut(&mut self) -> &mut R {
        self.blocks.reader.input.source_mut()
    }

    /// Returns the reader as it is, with nothing more checked. See [`unread`](Self::unread).
    pub fn into_inner(self) -> R {
        self.blocks.reader.input.into_source()
    }

    /// What has been taken from the reader but not used. Once reading has come to the end, or to
    /// [`Error::TrailingData`], whatever follows the last stream begins with these bytes.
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
    /// Starts on `input`, and reads no frame before it is needed. Only a
    /// [thread count](DecodeOptions::threads) above 1 makes it [`parallel`](Self::parallel).
    pub fn new(input: R, options: &DecodeOptions) -> Self {
        Self::within(
            Budget { threads: options.budget.threads.max(1), ..options.budget },
            input,
            options,
        )
    }

    /// Starts on `input`, reads ahead, and unpacks on all cores, or as many as `options` allow.
    pub fn parallel(input: R, options: &DecodeOptions) -> Self {
        Self::within(options.budget, input, options)
    }

    fn within(budget: Budget, input: R, options: &DecodeOptions) -> Self {
        Self {
            blocks: Blocks::new(Input::new(input), options, 0..u64::MAX),
            pipeline: Pipeline::new(budget, options.lent.clone()),
            current: Excerpt::default(),
            ending: None,
            failed: false,
        }
    }

    /// Checks whatever has not been read, and returns the input.
    ///
    /// # Errors
    /// If the rest is not complete and intact or would block, or an earlier read has failed.
    pub fn finish(mut self) -> Result<R> {
        while self.advance()? {}
        Ok(self.into_inner())
    }

    /// Moves on to the next block. Returns false at the end.
    pub(super) fn advance(&mut self) -> Result<bool> {
        self.current = Excerpt::default();
        if std::mem::replace(&mut self.failed, true) {
            return Err(Error::Aborted);
        }
        let next = self.next_excerpt();
        self.failed = next.as_ref().is_err_and(|error| !is_pause(error));
        Ok(next?.map(|excerpt| self.current = excerpt).is_some())
    }

    fn next_excerpt(&mut self) -> Result<Option<Excerpt>> {
        while self.ending.is_none() {
            match self.read_ahead() {
                Ok(Some(excerpt)) => return excerpt.map(Some),
                Ok(None) => {}
                // A caller that waited for the input would not learn when a block is done.
                Err(error) if is_pause(&error) => {
                    return self.pipeline.take().unwrap_or(Err(error)).map(Some);
                }
                Err(error) => self.ending = Some(Err(error)),
            }
        }
        match self.pipeline.take() {
            Some(excerpt) => excerpt.map(Some),
            None => self.ending.replace(Ok(())).transpose().map(|_| None),
        }
    }

    /// Returns a block if one is ready or must make room, and otherwise starts on the next frame.
    fn read_ahead(&mut self) -> Result<Option<Result<Excerpt>>> {
        // A sender that has flushed may send no more until it has an answer.
        let may_wait = self.blocks.is_between_frames();
        let excerpt = if may_wait { self.pipeline.take() } else { self.pipeline.take_ready() };
        if excerpt.is_some() {
            return Ok(excerpt);
        }
        let Some(room) = self.blocks.peek()? else {
            self.ending = Some(Ok(()));
            return Ok(None);
        };
        let excerpt = self.pipeline.make_room(room);
        if excerpt.is_none()
            && let Some(job) = self.blocks.fetch()?
        {
            self.pipeline.submit(job);
        }
        Ok(excerpt)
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
        while self.current.is_empty() && self.advance()? {}
        Ok(&self.current)
    }

    fn consume(&mut self, count: usize) {
        self.current.wanted.start += count.min(self.current.len());
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if into.is_empty() {
            return Ok(0);
        }
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}
