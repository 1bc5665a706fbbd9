//! Compression options.

use std::sync::Arc;

use rayon::ThreadPool;

use super::Encoder;
use super::budget::Budget;
use super::config::EncoderConfig;
use super::pool::CallerPool;
use super::splitter::Splitting;
use crate::error::{Error, Result};
use crate::frame::{Coding, MAX_BLOCK, MAX_NAME, Origin};
use crate::history::Reference;
use crate::method::{BlockEncoder, Codec, Level, Method};
use crate::padic::{Grid, Schedule};
use crate::plan::far;
use crate::progress::Progress;

const MIN_BLOCK: usize = 4 << 10;
/// An edit to the input changes a block or two, so `rsyncable` keeps blocks small.
const RSYNCABLE_BLOCK: usize = 2 << 20;

/// Options for compressing. The thread count never changes the output. A [memory
/// limit](Self::memory_limit) changes it only where compression would otherwise fail.
///
/// ```
/// use pzip::{Level, Options};
///
/// let options = Options::new().level(Level::new(0)?).prime(3).digits(20);
/// let packed = options.compress(b"ternary digits, one at a time")?;
/// assert_eq!(pzip::decompress(&packed)?, b"ternary digits, one at a time");
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    level: Level,
    method: Option<Method>,
    prime: Option<u32>,
    digits: Option<u32>,
    block_size: Option<usize>,
    /// If set, the block size and the history are fitted to this memory limit instead of the
    /// budget's.
    cut_for: Option<u64>,
    rsyncable: bool,
    independent: bool,
    /// Only tests set this, to link blocks of a chosen size.
    pub(crate) group_len: Option<usize>,
    pub(super) reference: Option<Reference>,
    verify: bool,
    pub(super) progress: Option<Progress>,
    pub(super) origin: Option<Origin>,
    pub(super) budget: Budget,
    pub(super) caller_pool: Option<CallerPool>,
}

impl Options {
    /// The defaults: level 6, P = 2, the batched coder, all cores and no memory limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses a method, its effort and a block size at once.
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Uses `method` whatever the level, with the settings of the nearest level that uses that
    /// method.
    pub fn method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Sets P, the base of the coder's digits: a prime below 2^16.
    pub fn prime(self, prime: u32) -> Self {
        Self { prime: Some(prime), ..self }
    }

    /// Uses the stepwise coder, on a grid of P^`digits` points.
    pub fn digits(self, digits: u32) -> Self {
        Self { digits: Some(digits), ..self }
    }

    /// Sets the block size, from 4 KiB to 256 MiB. If it is set, frames are
    /// [independent](Self::independent).
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Uses content-defined block boundaries, so that a small edit to the input changes little of
    /// the output. Frames are then [independent](Self::independent).
    pub fn rsyncable(self, rsyncable: bool) -> Self {
        Self { rsyncable, ..self }
    }

    /// Lets no frame copy from the frames before it, so that each can be decoded by itself, and
    /// damage to one costs no other. Far repeats are then not found, and a flush takes a whole frame.
    pub fn independent(self, independent: bool) -> Self {
        Self { independent, ..self }
    }

    /// Lets frames copy from `reference`. Decompressing them then needs [the same
    /// one](crate::DecodeOptions::patch_from).
    pub fn patch_from(self, reference: Reference) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// Decodes each block and compares it with its input before it is written, and fails with
    /// [`Error::Mismatch`] if they differ. This adds the time of decompressing, and takes more
    /// memory.
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// Stores a file name and time in the first frame.
    pub fn origin(self, origin: Origin) -> Self {
        Self { origin: Some(origin), ..self }
    }

    /// Encodes up to `threads` blocks or parts at once; 0 means one per core. With 1, no thread is
    /// started.
    pub fn threads(mut self, threads: usize) -> Self {
        self.budget.threads = threads;
        self
    }

    /// Encodes on the threads of `pool`, using at most as many as [`threads`](Self::threads)
    /// allows, and starts no thread. Work that is too small to hand over runs on the calling
    /// thread, which may itself belong to the pool. Each thread needs 1 MiB of stack, which is half
    /// of the default.
    ///
    /// Without this option, a stream of several blocks uses an internal pool, which is kept for
    /// later streams.
    ///
    /// ```
    /// let pool = std::sync::Arc::new(rayon::ThreadPoolBuilder::new().num_threads(3).build()?);
    /// let packed = pzip::Options::new().thread_pool(pool.clone()).compress(b"bytes")?;
    /// assert_eq!(pzip::DecodeOptions::new().thread_pool(pool).decompress(&packed)?, b"bytes");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.budget.caller_pool_threads = Some(pool.current_num_threads());
        Self { caller_pool: Some(CallerPool(pool)), ..self }
    }

    /// Uses fewer threads as needed to stay within `bytes`. If even one thread needs more, less
    /// history is kept and then less of a reference is indexed, so fewer far matches are found. If
    /// that is not enough and no block size is set, levels 2, 4, 5 and 7 also shorten their blocks.
    /// Only then does compression fail, with [`Error::MemoryLimit`].
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.budget.limit = bytes;
        self
    }

    /// Uses fewer threads as needed to stay within `bytes`. Unlike a [limit](Self::memory_limit),
    /// it never causes an error: a block that needs more is encoded with no other in progress.
    pub fn memory_target(mut self, bytes: u64) -> Self {
        self.budget.target = bytes;
        self
    }

    /// Keeps `progress` up to date.
    pub fn progress(self, progress: Progress) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// The smallest memory limit under which `input_len` bytes compress to the same output as with
    /// no limit.
    ///
    /// # Errors
    /// If the options are not valid, which makes this a way to check them early.
    pub fn memory_needed(&self, input_len: u64) -> Result<u64> {
        Ok(self.config_within(u64::MAX)?.min_memory(input_len))
    }

    /// Splits the input as it would be split under a [memory limit](Self::memory_limit) of `bytes`,
    /// whatever the actual limit is. Streams that share that memory then write the same output as
    /// each would alone.
    ///
    /// This is public only for the `pzip` command's batches. It is not part of the API.
    #[doc(hidden)]
    pub fn cut_for_memory(self, bytes: u64) -> Self {
        Self { cut_for: Some(bytes), ..self }
    }

    /// Compresses `data` into one stream.
    ///
    /// # Errors
    /// If the options are not valid, or memory is short.
    pub fn compress(&self, data: &[u8]) -> Result<Vec<u8>> {
        let mut encoder = Encoder::new(Vec::new(), self)?;
        encoder.push(data)?;
        encoder.finish()
    }

    pub(super) fn config(&self) -> Result<EncoderConfig> {
        self.config_within(self.budget.limit)
    }

    fn config_within(&self, limit: u64) -> Result<EncoderConfig> {
        let preset = self.level.preset(self.method);
        let schedule = self.schedule(preset.method)?;
        let (splitting, longest) = match self.rsyncable {
            true => (Splitting::ContentDefined, RSYNCABLE_BLOCK),
            false => (Splitting::Fixed, MAX_BLOCK),
        };
        let [min_block, block_size] = [preset.sizes.min_block, preset.sizes.block]
            .map(|mib| self.block_size.unwrap_or(longest.min(mib << 20)));
        if !(MIN_BLOCK..=MAX_BLOCK).contains(&block_size) {
            return Err(Error::invalid(format!(
                "a block size of {block_size} is not valid: choose from 4K to 256M"
            )));
        }
        let too_large =
            |origin: &Origin| origin.name.len() > MAX_NAME || origin.modified > Some(1 << 62);
        if self.origin.as_ref().is_some_and(too_large) {
            return Err(Error::invalid(
                "a stored name has at most 1024 bytes, and a time is at most 2^62",
            ));
        }
        let coding = Coding {
            encoder: BlockEncoder::new(&preset, block_size),
            encode: BlockEncoder::encode,
            schedule,
            verify: self.verify,
        };
        let is_independent = self.group_len.is_none()
            && (self.independent || self.block_size.is_some() || self.rsyncable);
        let group_len = self.group_len.unwrap_or(preset.sizes.group << 20);
        let keep = if is_independent { 0 } else { group_len.saturating_sub(block_size) };
        let config = EncoderConfig {
            coding,
            block_size,
            splitting,
            keep,
            max_reach: keep,
            has_short_frames: !is_independent && preset.method.finds_matches(),
            reference_table_len: self.reference.as_ref().map(far::reference_table_len),
        };
        Ok(config.shortened_to_fit(self.cut_for.unwrap_or(limit), min_block))
    }

    fn schedule(&self, method: Method) -> Result<Schedule> {
        let word = Grid::widest_word(self.prime.unwrap_or(2))?;
        let Some(digits) = self.digits else {
            return Ok(Schedule::Batched(word));
        };
        let prime = word.prime();
        let suitable = |digits| {
            let schedule = Schedule::Stepwise(Grid::new(prime, digits).ok()?);
            (schedule.max_total() >= Codec::written_by(method).max_total()).then_some(schedule)
        };
        suitable(digits).ok_or_else(|| {
            let most = u64::MAX.ilog(prime.into());
            let least = (1..most).find(|&digits| suitable(digits).is_some()).unwrap_or(most);
            let fault = if digits > most { "large for a 64-bit word" } else { "small for the model" };
            Error::invalid(format!(
                "N = {digits} is too {fault}: with P = {prime} and {method}, choose N from {least} to {most}"
            ))
        })
    }
}
