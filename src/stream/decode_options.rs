//! The choices for decompressing, and the limits that they set.

use std::sync::Arc;

use rayon::ThreadPool;

use super::budget::Budget;
use super::pool::Lent;
use crate::buffer::footprint;
use crate::error::{Error, Result};
use crate::frame::{Frame, Header};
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

    /// Refuses a frame that would take the output beyond `bytes`, before unpacking it.
    pub fn output_limit(self, bytes: u64) -> Self {
        Self { output_limit: Some(bytes), ..self }
    }

    /// Stops without an error at bytes that follow a complete stream and are not a frame.
    pub fn allow_trailing(self, allow_trailing: bool) -> Self {
        Self { allow_trailing, ..self }
    }

    /// Refuses a frame whose payload cannot even be read within the memory limit.
    pub(super) fn admit_payload(&self, header: &Header) -> Result<()> {
        if footprint(header.payload_len) <= self.budget.limit {
            return Ok(());
        }
        self.budget.admit(Frame::most_memory(header))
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
