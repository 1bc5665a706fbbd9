//! The choices for decompressing, and the limits that they set.

use std::io::Read;
use std::sync::Arc;

use rayon::ThreadPool;

use super::budget::Budget;
use super::pool::Lent;
use crate::buffer::footprint;
use crate::error::{Error, Result};
use crate::frame::{Frame, FrameReader, Header, Input};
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
    pub(super) lent: Option<Lent>,
    output_limit: Option<u64>,
    pub(super) allow_trailing: bool,
    pub(super) progress: Option<Progress>,
}

impl DecodeOptions {
    /// No limits, and nothing allowed after the last stream.
    pub fn new() -> Self {
        Self::default()
    }

    /// Unpacks up to `threads` blocks or parts at once; 0 means one per core. With 1, no thread is started.
    pub fn threads(mut self, threads: usize) -> Self {
        self.budget.threads = threads;
        self
    }

    /// Unpacks on the threads of `pool`, as [`Options::thread_pool`](crate::Options::thread_pool)
    /// packs. [`copy_range`](Self::copy_range) and [`recover`](Self::recover) add one that writes.
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.budget.lent_threads = Some(pool.current_num_threads());
        Self { lent: Some(Lent(pool)), ..self }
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

    /// Refuses a frame that would take the output beyond `bytes`, before unpacking it. A block counts
    /// in full even if only a [range](Self::copy_range) of it is wanted, so this bounds the work too.
    pub fn output_limit(self, bytes: u64) -> Self {
        Self { output_limit: Some(bytes), ..self }
    }

    /// Stops without an error at bytes that follow a complete stream and are not a frame.
    pub fn allow_trailing(self, allow_trailing: bool) -> Self {
        Self { allow_trailing, ..self }
    }

    /// The smallest [memory limit](Self::memory_limit) that admits every frame of `input`. It reads
    /// all of the input, within the limits that are set, and unpacks nothing.
    ///
    /// The figure is only an estimate if a payload is damaged, or if a frame's list of repeats alone
    /// takes half of the memory limit that is set.
    ///
    /// ```
    /// let packed = pzip::compress(&b"some bytes, ".repeat(1000))?;
    /// let needed = pzip::DecodeOptions::new().memory_needed(&packed[..])?;
    /// let within = |bytes| pzip::DecodeOptions::new().memory_limit(bytes).decompress(&packed);
    /// assert!(within(needed).is_ok() && within(needed - 1).is_err());
    /// # Ok::<(), pzip::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the headers do not make complete streams, the original exceeds the output limit, or
    /// reading fails.
    pub fn memory_needed(&self, input: impl Read) -> Result<u64> {
        let mut reader = FrameReader::new(Input::new(input), self.allow_trailing);
        let (mut needed, mut original_len) = (0, 0u64);
        while let Some(header) = reader.next_header()? {
            original_len = original_len.saturating_add(header.len as u64);
            self.admit_output(original_len)?;
            needed = needed.max(reader.skim_frame(&header, self.budget.limit));
        }
        Ok(needed)
    }

    /// Refuses a frame whose payload cannot even be held within the memory limit. In that case it
    /// reads the payload, which is next in `input`, to say what the frame needs.
    pub(super) fn admit_payload(
        &self,
        header: &Header,
        input: &mut Input<impl Read>,
    ) -> Result<()> {
        let limit = self.budget.limit;
        if footprint(header.payload_len) <= limit {
            return Ok(());
        }
        self.budget.admit(Frame::skimmed_memory(header, input.take(header.payload_len), limit))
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
