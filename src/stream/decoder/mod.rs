//! The `Read` adapter.

mod demand;
mod seek;

use std::fmt;
use std::io::{self, BufRead, Read};

use self::demand::Demand;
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
/// one that uses all cores. If the input can seek, so can the decoder.
///
/// If the input reports `WouldBlock` or `TimedOut`, so does the decoder, once it has given out all
/// the blocks that have arrived; the next call goes on from there. `Interrupted` is tried again at
/// once. Any other error is final, short of a seek.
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
    demand: Demand,
    /// The block that was left last. Who looks for the end of a piece comes back to its start.
    kept: Option<Excerpt>,
    keeps_a_block: bool,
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
            demand: Demand::UNBOUNDED,
            kept: None,
            keeps_a_block: false,
        }
    }

    /// Lets `check` break off the wait for a block, as [an encoder's](crate::Encoder::cancel_when) does.
    #[must_use]
    pub fn cancel_when(mut self, check: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.pipeline.cancel_when(Box::new(check));
        self
    }

    /// Says that the next `len` bytes will be read, so that their blocks are unpacked side by side
    /// even right after a seek. A call of `read` says as much by the length of its buffer.
    pub fn will_read(&mut self, len: u64) {
        self.demand.ask(self.current.position().saturating_add(len));
    }

    /// Checks whatever has not been read, and returns the input.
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
        let (position, kept) = (self.current.end(), self.take_kept());
        // A kept block that lies ahead is worth more than the one that is done with.
        if let Some(left) = self.leave_for(Excerpt::nothing_at(position))
            && self.kept.as_ref().is_none_or(|kept| kept.start() < position)
        {
            self.kept = Some(left);
        }
        if std::mem::replace(&mut self.failed, true) {
            return Err(Error::Aborted);
        }
        let next = kept.map_or_else(|| self.next_excerpt(), |kept| Ok(Some(kept)));
        self.failed = next.as_ref().is_err_and(|error| !is_pause(error));
        let Some(next) = next? else { return Ok(false) };
        // An empty frame may lie before the place that was sought.
        if next.has_bytes() {
            self.current = next;
        }
        Ok(true)
    }

    /// The kept block, if it comes next and has not been begun again.
    fn take_kept(&mut self) -> Option<Excerpt> {
        let position = self.current.end();
        let is_next = self.ending.is_none() && self.blocks.fetched_up_to() == Some(position);
        let mut kept = self.kept.take_if(|kept| is_next && kept.start() == position)?;
        kept.go_to(position);
        self.blocks.skip_to(kept.end());
        Some(kept)
    }

    /// Whether the next frame is beyond the demand, or holds the kept block.
    fn is_far_enough(&self) -> bool {
        let kept = self.kept.as_ref().map(Excerpt::start);
        self.blocks
            .fetched_up_to()
            .is_some_and(|end| end >= self.demand.horizon() || Some(end) == kept)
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
                Err(Error::Cancelled) => return Err(Error::Cancelled),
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
        let may_wait = self.blocks.is_between_frames() || self.is_far_enough();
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
            self.pipeline.submit_watched(job)?;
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
        self.will_read(1);
        while self.current.is_empty() && self.advance()? {}
        Ok(&self.current)
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.current.len());
        self.current.wanted.start += count;
        self.demand.gave(count);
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
