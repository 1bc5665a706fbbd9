//! The `Read` adapter.

use std::io::{self, BufRead, Read};

use super::DecodeOptions;
use super::blocks::{Blocks, Excerpt};
use super::budget::Budget;
use super::pipeline::{Pipeline, Source};
use crate::error::{Error, Result};
use crate::frame::Input;

/// Decompresses one or more streams as it is read.
///
/// By default it reads no frame before it is needed, which suits a live stream. Given a
/// [thread count](DecodeOptions::threads) above 1, it reads ahead and unpacks in parallel.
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
    blocks: Blocks<R>,
    pipeline: Pipeline<Result<Excerpt>>,
    current: Excerpt,
    /// How the input ended. An error is reported after the blocks before it.
    ending: Option<Result<()>>,
    failed: bool,
}

impl<R: Read> Decoder<R> {
    /// Starts on `input`.
    pub fn new(input: R, options: &DecodeOptions) -> Self {
        let budget = Budget { threads: options.budget.threads.max(1), ..options.budget };
        Self {
            blocks: Blocks::new(Input::new(input), options, 0..u64::MAX),
            pipeline: Pipeline::new(budget),
            current: Excerpt::default(),
            ending: None,
            failed: false,
        }
    }

    /// Checks whatever has not been read, and returns the input.
    ///
    /// # Errors
    /// If the rest is not complete and intact, or an earlier read has failed.
    pub fn finish(mut self) -> Result<R> {
        while self.advance()? {}
        Ok(self.blocks.reader.input.into_source())
    }

    /// Moves on to the next block. Returns false at the end.
    fn advance(&mut self) -> Result<bool> {
        self.current = Excerpt::default();
        if std::mem::replace(&mut self.failed, true) {
            return Err(Error::Aborted);
        }
        let next = self.next_excerpt()?;
        self.failed = false;
        Ok(next.map(|excerpt| self.current = excerpt).is_some())
    }

    fn next_excerpt(&mut self) -> Result<Option<Excerpt>> {
        while self.ending.is_none() {
            match self.read_ahead() {
                Ok(Some(excerpt)) => return excerpt.map(Some),
                Ok(None) => {}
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
        if let Some(excerpt) = self.pipeline.take_ready() {
            return Ok(Some(excerpt));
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
