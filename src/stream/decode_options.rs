//! Decompression options, and the checks that enforce their limits.

use std::io::Read;
use std::sync::Arc;

use rayon::ThreadPool;

use super::Landmark;
use super::budget::Budget;
use super::kept::KeptFrames;
use super::pool::CallerPool;
use crate::buffer::footprint;
use crate::error::{Error, Result};
use crate::frame::{Frame, FrameReader, Header, Input};
use crate::history::Reference;
use crate::progress::Progress;

/// Options for decompressing. No call outputs any byte of a block before the block has passed its
/// CRC.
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
    pub(super) caller_pool: Option<CallerPool>,
    output_limit: Option<u64>,
    allow_trailing: bool,
    allow_restarts: bool,
    reference: Option<Reference>,
    pub(super) progress: Option<Progress>,
}

impl DecodeOptions {
    /// The defaults: no limits, and trailing data after the last stream is an error.
    pub fn new() -> Self {
        Self::default()
    }

    /// Decodes up to `threads` blocks or parts at once; 0 means one per core. With 1, no thread is
    /// started.
    pub fn threads(mut self, threads: usize) -> Self {
        self.budget.threads = threads;
        self
    }

    /// Decodes on the threads of `pool`, in the same way as
    /// [`Options::thread_pool`](crate::Options::thread_pool). [`copy_range`](Self::copy_range) and
    /// [`recover`](Self::recover) start one more thread, which writes the output.
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.budget.caller_pool_threads = Some(pool.current_num_threads());
        Self { caller_pool: Some(CallerPool(pool)), ..self }
    }

    /// Uses fewer threads as needed to stay within `bytes`, and refuses a frame that needs more.
    /// That includes the earlier blocks that the frame copies from. Others are kept only while they fit.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.budget.limit = bytes;
        self
    }

    /// Uses fewer threads as needed to stay within `bytes`. Unlike a [limit](Self::memory_limit),
    /// it never causes an error: a block that needs more is decoded with no other in progress.
    pub fn memory_target(mut self, bytes: u64) -> Self {
        self.budget.target = bytes;
        self
    }

    /// Keeps `progress` up to date.
    pub fn progress(self, progress: Progress) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Refuses a frame that would make the output longer than `bytes`, before decoding it. A block
    /// counts in full even if only a [range](Self::copy_range) of it is requested, and so do the
    /// blocks that it copies from, so this bounds the work too.
    pub fn output_limit(self, bytes: u64) -> Self {
        Self { output_limit: Some(bytes), ..self }
    }

    /// Stops without an error at bytes that follow a complete stream and are not a frame.
    pub fn allow_trailing(self, allow_trailing: bool) -> Self {
        Self { allow_trailing, ..self }
    }

    /// Goes on to a new stream that follows an unfinished one, as when a program was stopped and
    /// then appended to the same file. [`Summary::restart`](crate::Summary::restart) tells whether
    /// that happened. Otherwise it is [`Error::Damaged`].
    pub fn allow_restarts(self, allow_restarts: bool) -> Self {
        Self { allow_restarts, ..self }
    }

    /// Provides the reference that the input was [compressed against](crate::Options::patch_from).
    /// Frames that need none ignore it. A frame that needs another fails with
    /// [`Error::WrongReference`], and the first frame of a stream always names it.
    pub fn patch_from(self, reference: Reference) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// The smallest [memory limit](Self::memory_limit) under which every frame of `input` can be
    /// decoded. This reads all of the input, within the limits that are set, and decodes no block.
    ///
    /// The figure is only an estimate if a payload is damaged, or if a frame's list of long matches
    /// alone takes half of the memory limit that is set.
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
        let (mut reader, mut kept) = (self.frame_reader(Input::new(input)), KeptFrames::default());
        let (mut needed, mut original) = (0, 0u64);
        while let Some(header) = reader.next_header()? {
            kept.note(Landmark { packed: reader.frame_start(), original }, &header);
            self.admit_output(original.saturating_add(header.len as u64))?;
            let memory = reader.streamed_frame_memory(&header, self.budget.limit);
            needed = needed.max(kept.need(original, &header, memory));
            original = original.saturating_add(header.len as u64);
        }
        Ok(needed)
    }

    pub(super) fn frame_reader<R: Read>(&self, input: Input<R>) -> FrameReader<R> {
        let mut reader = FrameReader::new(input, self.allow_trailing);
        reader.allow_restarts = self.allow_restarts;
        reader
    }

    /// The reference that a frame names, if it names one.
    pub(super) fn reference_for(&self, header: &Header) -> Result<Option<Reference>> {
        match (header.links.reference, &self.reference) {
            (None, _) => Ok(None),
            (Some(id), Some(given)) if given.id() == id => Ok(Some(given.clone())),
            (Some(id), given) => {
                Err(Error::WrongReference { len: id.len, crc: id.crc, is_missing: given.is_none() })
            }
        }
    }

    /// Refuses a frame whose payload alone exceeds the memory limit. In that case it streams
    /// through the payload, which is next in `input`, so that the error can say what the frame
    /// needs.
    pub(super) fn admit_payload(
        &self,
        header: &Header,
        input: &mut Input<impl Read>,
    ) -> Result<()> {
        let limit = self.budget.limit;
        if footprint(header.payload_len) <= limit {
            return Ok(());
        }
        self.budget.admit(Frame::streamed_memory(header, input.take(header.payload_len), limit))
    }

    /// The memory to reserve for `frame`, while `held` bytes of history are kept.
    pub(super) fn frame_memory(&self, frame: &mut Frame, held: u64) -> u64 {
        let worst_case = Frame::max_memory(&frame.header);
        // Parsing the payload for an exact figure takes time, so it is skipped if the worst case
        // fits easily.
        let history = held + (frame.header.links.keep + frame.header.reach()) as u64;
        let for_all = worst_case.saturating_mul(2 * self.budget.threads() as u64) + history;
        if for_all <= self.budget.for_jobs() { worst_case } else { frame.memory(self.budget.limit) }
    }

    pub(super) fn admit_output(&self, output_len: u64) -> Result<()> {
        match self.output_limit {
            Some(limit) if output_len > limit => Err(Error::OutputLimit { limit }),
            _ => Ok(()),
        }
    }
}
