//! Takes an encoder's blocks in order: links each to its history, has it coded, and writes its frame.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;

use super::config::EncoderConfig;
use super::options::Options;
use super::pipeline::{CancelCheck, InOrder, Job, Pipeline, Reservation, Wait};
use crate::buffer::{Buffer, SharedBlock, footprint};
use crate::error::{Error, Result};
use crate::frame::{Block, Origin, Packed, Position, RunEncoder};
use crate::history::History;
use crate::plan::far::Finder;
use crate::progress::{Meter, metered};
use crate::threads::ThreadBudget;

/// What comes after a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    MoreInput,
    Flush,
    Stream,
}

/// What happens when the pipeline's check returns true.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OnCheck {
    Cancel,
    Interrupt,
    HasInterrupted,
}

pub(super) struct FrameWriter<W> {
    pub(super) output: W,
    pub(super) config: EncoderConfig,
    options: Options,
    finder: Finder,
    pipeline: Pipeline<Packed>,
    /// What is in the pipeline. A block is held only if an interruption would code it again, or if
    /// short frames may follow it.
    pending: VecDeque<(Option<Arc<Block>>, Ending)>,
    on_check: OnCheck,
    /// How much of the input has been submitted, and written out as frames.
    submitted: u64,
    written: Position,
    /// The name and time to store in the first frame.
    origin: Option<Origin>,
    /// The run that a short frame would continue.
    run: Option<RunEncoder>,
}

impl<W: Write> FrameWriter<W> {
    pub(super) fn new(output: W, config: EncoderConfig, options: &Options) -> Self {
        let reference = options.reference.as_ref().zip(config.reference_table_len);
        Self {
            output,
            config,
            options: options.clone(),
            finder: Finder::new(reference, config.max_reach),
            pipeline: Pipeline::new(options.budget, options.caller_pool.clone()),
            pending: VecDeque::new(),
            on_check: OnCheck::Cancel,
            submitted: 0,
            written: Position::default(),
            origin: options.origin.clone(),
            run: None,
        }
    }

    pub(super) fn set_check(&mut self, check: CancelCheck, interrupts: bool) {
        self.pipeline.cancel_check = Some(check);
        self.on_check = if interrupts { OnCheck::Interrupt } else { OnCheck::Cancel };
    }

    pub(super) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Writes all blocks, and then `rest`, for a flush or for the end of the stream.
    pub(super) fn drain(&mut self, rest: Buffer<u8>, ending: Ending) -> Result<()> {
        if ending == Ending::Stream || !rest.is_empty() && !self.write_short(&rest)? {
            self.submit(rest, ending)?;
        }
        self.write_frames(Wait::UntilEmpty)?;
        self.output.flush().map_err(Error::Write)?;
        let is_unfinished = ending == Ending::Stream && self.on_check == OnCheck::HasInterrupted;
        if is_unfinished { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Writes `block` as a short frame, and returns false if it cannot be one.
    fn write_short(&mut self, block: &[u8]) -> Result<bool> {
        let Some(run) = &mut self.run else { return Ok(false) };
        let progress = self.options.progress.as_ref();
        let Some((frame, end)) = run.encode(block)? else { return Ok(false) };
        metered(progress, block.len() as u64, |_| self.output.write_all(&frame))
            .map_err(Error::Write)?;
        progress.inspect(|progress| progress.count_frame(block.len() as u64, frame.len() as u64));
        (self.submitted, self.written) = (end.offset, end);
        Ok(true)
    }

    pub(super) fn submit(&mut self, bytes: Buffer<u8>, ending: Ending) -> Result<()> {
        self.run = None;
        let (bytes, offset) = (SharedBlock::new(bytes), self.submitted);
        self.submitted += bytes.len() as u64;
        let is_kept = ending == Ending::MoreInput && self.config.max_reach > 0;
        let (matches, reach) = self.finder.find(&bytes, offset, is_kept)?;
        let history = match self.config.coding.verify {
            true => self.finder.history().clone(),
            false => History::new(self.options.reference.clone()),
        };
        // A flush ends the group. Short blocks would gain from a long reach, and a log would then
        // need far more memory to unpack than its frames do.
        self.finder.forget_blocks(is_kept.then_some(self.submitted));
        let keep = if is_kept { self.config.keep } else { 0 };
        let flushed = ending == Ending::Flush && self.config.has_short_frames;
        self.start(
            Arc::new(Block { bytes, offset, matches, reach, history, keep, flushed }),
            ending,
        )
    }

    fn start(&mut self, block: Arc<Block>, ending: Ending) -> Result<()> {
        self.write_frames(Wait::UntilRoom(self.reservation_for(&block)))?;
        let is_held = block.flushed || !self.is_quick();
        self.pending.push_back((is_held.then(|| Arc::clone(&block)), ending));
        let submitted = self.pipeline.submit(self.job(block, ending));
        submitted.map(drop).or_else(|error| self.interrupt(error))
    }

    fn reservation_for(&self, block: &Block) -> Reservation {
        let memory = self.config.coding.memory(block.bytes.len(), !block.matches.0.is_empty());
        // The next block goes on filling while this one is coded.
        let held =
            self.config.history_memory(self.submitted + 1) + footprint(self.config.block_size);
        Reservation { memory, held, extra_weight: 0 }
    }

    fn job(&self, block: Arc<Block>, ending: Ending) -> Job<Packed> {
        let (coding, progress) = (self.config.coding, self.options.progress.clone());
        let (reservation, len) = (self.reservation_for(&block), block.bytes.len());
        let worth_a_thread = ending == Ending::MoreInput || block.offset > self.written.offset;
        let work = Box::new(move |threads: &dyn ThreadBudget| -> InOrder<Packed> {
            let pack = |meter: Meter| Packed::new(&block, coding, meter, threads);
            let packed = metered(progress.as_ref(), len as u64, pack);
            Box::new(|| packed)
        });
        Job { reservation, len, worth_a_thread, work }
    }

    /// Whether the method is so fast that an interruption may as well wait for the jobs in progress.
    fn is_quick(&self) -> bool {
        let encoder = self.config.coding.encoder;
        encoder.fastest().method() == encoder.method()
    }

    /// Passes on `error`, unless it is an interruption. In that case slow jobs are abandoned, and
    /// their blocks are coded again, quickly.
    fn interrupt(&mut self, error: Error) -> Result<()> {
        if !matches!((&error, self.on_check), (Error::Cancelled, OnCheck::Interrupt)) {
            return Err(error);
        }
        (self.on_check, self.pipeline.cancel_check) = (OnCheck::HasInterrupted, None);
        let was_quick = self.is_quick();
        self.config.coding.encoder = self.config.coding.encoder.fastest();
        if !was_quick {
            // The abandoned jobs still occupy their threads, so the new pipeline leases others before
            // the old one gives its own back.
            let quick = Pipeline::new(self.options.budget, None);
            let _abandoned = std::mem::replace(&mut self.pipeline, quick);
            for (block, ending) in std::mem::take(&mut self.pending) {
                self.start(block.ok_or(Error::Aborted)?, ending)?;
            }
        }
        self.write_frames(Wait::UntilEmpty)
    }

    pub(super) fn write_frames(&mut self, wait: Wait) -> Result<()> {
        loop {
            let packed =
                self.pipeline.take(wait).or_else(|error| self.interrupt(error).map(|()| None))?;
            let Some((packed, (block, ending))) =
                packed.and_then(|packed| Some((packed, self.pending.pop_front()?)))
            else {
                return Ok(());
            };
            // The check is asked as late as possible, since the input may have ended only because
            // its producer was stopped first.
            let is_interrupted =
                || self.pipeline.cancel_check.as_ref().is_some_and(|check| check());
            if ending == Ending::Stream && self.on_check == OnCheck::Interrupt && is_interrupted() {
                self.on_check = OnCheck::HasInterrupted;
            }
            let is_last = ending == Ending::Stream && self.on_check != OnCheck::HasInterrupted;
            let written = packed.write(self.written, self.origin.take(), is_last, &mut self.output);
            let (header, packed_len) = written.map_err(Error::Write)?;
            if let Some(progress) = &self.options.progress {
                progress.count_frame(header.len as u64, packed_len as u64);
            }
            self.written = header.end;
            let verify = self.config.coding.verify;
            self.run = block.and_then(|block| {
                RunEncoder::new(&header, block.history.dictionary(), &block.bytes, verify)
            });
        }
    }
}
