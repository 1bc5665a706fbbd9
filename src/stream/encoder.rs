//! The `Write` adapter.

use std::fmt;
use std::io::{self, Write};

use super::AutoFinishEncoder;
use super::budget::Budget;
use super::config::EncoderConfig;
use super::frame_writer::{Ending, FrameWriter};
use super::options::Options;
use super::pipeline::Wait;
use super::splitter::Splitter;
use crate::error::{Error, Result};

/// Small writes are buffered up to this length, as by a `BufWriter`.
const WRITE_BUFFER_LEN: usize = 8 << 10;

/// Compresses what is written to it, several blocks at a time.
///
/// Call [`finish`](Self::finish) at the end: if the encoder is merely dropped, the stream lacks its
/// last frame and reads as truncated. Small writes need no `BufWriter`. Any error from the writer
/// other than `Interrupted` is fatal, so do not use a non-blocking writer.
///
/// The encoder has no thread to write on, so frames reach the writer only during a call. Before a
/// pause, call [`flush`](Write::flush): it waits for the blocks in progress and ends the current
/// frame, so that a reader can decode all that was written so far. That is cheap enough for every
/// line of a log, but each flush starts the search for far repeats afresh.
/// [`write_finished`](Self::write_finished) only passes on what is done, and changes no byte.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = pzip::Encoder::new(Vec::new(), &pzip::Options::new())?;
/// writeln!(encoder, "one line")?;
/// let packed = encoder.finish()?;
/// assert_eq!(pzip::decompress(&packed)?, b"one line\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "the stream is incomplete until `finish` is called"]
pub struct Encoder<W> {
    frames: FrameWriter<W>,
    config: EncoderConfig,
    budget: Budget,
    splitter: Splitter,
    accepted: u64,
    state: State,
    /// Small writes that have not been pushed yet, and the limit on their total length.
    buffered: Vec<u8>,
    buffer_limit: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    Finished,
    Failed,
}

impl<W: Write> Encoder<W> {
    /// Starts a stream on `output`.
    ///
    /// # Errors
    /// If the options are not valid.
    pub fn new(output: W, options: &Options) -> Result<Self> {
        let config = options.config()?;
        Ok(Self {
            frames: FrameWriter::new(output, config, options),
            config,
            budget: options.budget,
            splitter: Splitter::new(config.splitting, config.block_size),
            accepted: 0,
            state: State::Open,
            buffered: Vec::new(),
            buffer_limit: 0,
        })
    }

    /// Makes the encoder cancellable. The calling thread calls `check` whenever it has to wait for
    /// a block, and every 50 ms while it waits. If `check` returns true, the current call fails
    /// with [`Error::Cancelled`]. Blocks already started run to completion, and their results are
    /// discarded.
    ///
    /// To keep the calling thread free for `check`, long blocks run on another thread even if the
    /// thread count is 1. If the calling thread belongs to the pool given to
    /// [`Options::thread_pool`], it never calls `check`.
    ///
    /// ```
    /// use std::io::Write;
    /// use std::time::{Duration, Instant};
    ///
    /// let deadline = Instant::now() + Duration::from_secs(60);
    /// let encoder = pzip::Encoder::new(Vec::new(), &pzip::Options::new())?;
    /// let mut encoder = encoder.cancel_when(move || Instant::now() > deadline);
    /// encoder.write_all(b"in good time")?;
    /// assert_eq!(pzip::decompress(&encoder.finish()?)?, b"in good time");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cancel_when(mut self, check: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.frames.set_check(Box::new(check), false);
        self
    }

    /// As [`cancel_when`](Self::cancel_when), which it replaces, but for a program that is told to
    /// stop and must lose nothing. Once `check` has returned true, the blocks in progress and all
    /// later ones are coded at level 1, so that a [`flush`](Write::flush) is quick at any level.
    ///
    /// The stream then stays unfinished, to show that more was to come: [`finish`](Self::finish)
    /// writes all the input, and fails with [`Error::Cancelled`].
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut packed = Vec::new();
    /// let encoder = pzip::Encoder::new(&mut packed, &pzip::Options::new())?;
    /// let mut encoder = encoder.interrupt_when(|| true);
    /// encoder.write_all(b"so far")?;
    /// assert!(matches!(encoder.finish(), Err(pzip::Error::Cancelled)));
    /// let mut saved = Vec::new();
    /// let result = pzip::DecodeOptions::new().copy(&packed[..], &mut saved);
    /// assert!(saved == b"so far" && matches!(result, Err(pzip::Error::Truncated { .. })));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn interrupt_when(mut self, check: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.frames.set_check(Box::new(check), true);
        self
    }

    /// Writes the frames that are done, and flushes the writer, without waiting for any block.
    /// Returns whether blocks are still in progress. A program that waits for input can call this
    /// now and then until it returns false.
    ///
    /// # Errors
    /// As for [`finish`](Self::finish).
    pub fn write_finished(&mut self) -> Result<bool> {
        self.guarded(|encoder| encoder.frames.write_frames(Wait::No))?;
        self.frames.output.flush().map_err(Error::Write)?;
        Ok(self.frames.has_pending())
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        &self.frames.output
    }

    /// The underlying writer. Writing to it before the stream is finished corrupts the stream.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.frames.output
    }

    /// Writes the last frame, flushes the writer and returns it.
    ///
    /// # Errors
    /// If writing fails now or has failed before, or memory is short.
    pub fn finish(mut self) -> Result<W> {
        self.try_finish()?;
        Ok(self.frames.output)
    }

    /// As [`finish`](Self::finish), but keeps the writer. Once it has succeeded, finishing again does
    /// nothing, and writing is an error.
    ///
    /// # Errors
    /// As for `finish`.
    pub fn try_finish(&mut self) -> Result<()> {
        if self.state != State::Finished {
            self.guarded(|encoder| encoder.drain(Ending::Stream))?;
            self.state = State::Finished;
        }
        Ok(())
    }

    /// Wraps the encoder in a writer that finishes the stream when it is dropped, except during a
    /// panic.
    pub fn auto_finish(self) -> AutoFinishEncoder<W> {
        AutoFinishEncoder::new(self)
    }

    /// Pushes any buffered writes, and then runs `step`. Fails if an earlier step failed, since
    /// that may have left a gap in the stream.
    fn guarded(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match self.state {
            State::Open => (self.state, self.buffer_limit) = (State::Failed, 0),
            State::Finished => return Err(Error::invalid("the stream is finished")),
            State::Failed => return Err(Error::Aborted),
        }
        if !self.buffered.is_empty() {
            let mut buffered = std::mem::take(&mut self.buffered);
            self.push(&buffered)?;
            buffered.clear();
            self.buffered = buffered;
        }
        step(self)?;
        self.state = State::Open;
        Ok(())
    }

    /// Pushes `bytes`, and then sets the buffer limit so that buffered writes can neither complete
    /// a block nor exceed the memory limit.
    #[cold]
    fn write_through(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.guarded(|encoder| encoder.push(bytes))?;
        let buffer_limit = WRITE_BUFFER_LEN.min(self.splitter.room());
        if self.budget.admit(self.config.min_memory(self.accepted + buffer_limit as u64)).is_ok() {
            self.buffer_limit = buffer_limit;
        }
        Ok(())
    }

    pub(super) fn push(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.accepted += bytes.len() as u64;
        if self.budget.admit(self.config.min_memory(self.accepted)).is_err() {
            // More input may follow, so report the limit that is enough for any amount.
            return self.budget.admit(self.config.min_memory(u64::MAX));
        }
        while !bytes.is_empty() {
            // A full block is held until the next byte arrives, which shows that it is not the
            // last.
            if self.splitter.room() == 0 {
                let block = self.splitter.cut().map_err(|fault| fault.at(0))?;
                self.frames.submit(block, Ending::MoreInput)?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.splitter.room()));
            self.splitter.extend(now).map_err(|fault| fault.at(0))?;
            bytes = later;
        }
        self.frames.write_frames(Wait::No)
    }

    fn drain(&mut self, ending: Ending) -> Result<()> {
        self.frames.drain(self.splitter.drain(), ending)
    }
}

impl<W: Write> Write for Encoder<W> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.buffered.len() + bytes.len() >= self.buffer_limit {
            return self.write_through(bytes);
        }
        self.buffered.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.state == State::Finished {
            return self.frames.output.flush();
        }
        Ok(self.guarded(|encoder| encoder.drain(Ending::Flush))?)
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Encoder")
            .field("accepted", &(self.accepted + self.buffered.len() as u64))
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Setup;
    use crate::method::{BlockEncoder, Method};
    use crate::testing::text;

    #[test]
    fn verifying_stops_at_the_block_that_a_faulty_encoder_corrupts() {
        let faulty = |writer: &BlockEncoder, block: &[u8], setup: Setup, payload: &mut Vec<u8>| {
            let spoiled: Vec<_> =
                block.iter().map(|&byte| if byte == b'#' { b'?' } else { byte }).collect();
            writer.encode(&spoiled, setup, payload)
        };
        let mut original = text(5 * 4096, 1);
        original[2 * 4096 + 7] = b'#';
        for threads in [1, 3] {
            let pack = |verify| {
                let options = Options::new().method(Method::Lz).block_size(4096).threads(threads);
                let mut packed = Vec::new();
                let mut encoder = Encoder::new(&mut packed, &options.verify(verify)).unwrap();
                encoder.frames.config.coding.encode = faulty;
                let result = encoder.push(&original).and_then(|()| encoder.finish().map(drop));
                (result, packed)
            };
            let (unchecked, packed) = pack(false);
            assert!(unchecked.is_ok() && crate::decompress(&packed).is_err());
            let (checked, packed) = pack(true);
            assert!(matches!(checked, Err(Error::Mismatch { offset: 8192 })), "{checked:?}");
            let mut written = Vec::new();
            let result = crate::DecodeOptions::new().copy(&packed[..], &mut written);
            assert!(matches!(result, Err(Error::Truncated { .. })) && written == original[..8192]);
        }
    }
}
