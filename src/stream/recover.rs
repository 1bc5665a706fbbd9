//! Recovery: decodes every frame that a [`Scanner`] finds, and writes each block at its original offset.

use std::io::{self, Read, Write};

use super::blocks::deliver;
use super::kept::KeptFrames;
use super::pipeline::{Job, Pipeline, Reservation};
use super::pump::{Source, pump};
use super::{DecodeOptions, Landmark};
use crate::buffer::SharedBlock;
use crate::error::{Error, Result};
use crate::frame::{Frame, Scanner, Step};

/// A part of the original that could not be recovered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// Where the lost range starts in the output.
    pub start: u64,
    /// The number of zeros written in its place. `None` if the length is unknown, as when the end
    /// of a stream is missing: nothing is written for it, and later bytes may be at the wrong
    /// offsets.
    pub len: Option<u64>,
}

impl DecodeOptions {
    /// Writes every intact block of a damaged `input`, and zeros for the lost ones so that offsets
    /// are preserved. A block that copies from a lost one is lost too. Nothing is written for the
    /// missing end of a stream that was cut off. `report` is called for each loss, in order. Returns
    /// the number of bytes written.
    ///
    /// # Errors
    /// If there is no frame at all, a frame is from a newer pzip or exceeds a limit, or reading or
    /// writing fails. Damage is not an error.
    pub fn recover(
        &self,
        input: impl Read,
        output: impl Write + Send,
        report: impl FnMut(Loss) + Send,
    ) -> Result<u64> {
        let (scanner, kept) = (Scanner::new(input), KeptFrames::default());
        let mut salvage =
            Salvage { scanner, options: self, next: None, planned: 0, planned_in_run: 0, kept };
        let mut writer = RecoveryWriter { output, report, written: 0, in_run: 0, open_loss: None };
        let pipeline = Pipeline::new(self.budget, self.caller_pool.clone());
        let result = pump(&pipeline, &mut salvage, |outcome| writer.write(outcome));
        writer.close_loss();
        result?;
        if salvage.scanner.has_found_frame { Ok(writer.written) } else { Err(Error::NotPzip) }
    }
}

type Outcome = Step<SharedBlock>;

struct Salvage<'a, R> {
    scanner: Scanner<R>,
    options: &'a DecodeOptions,
    /// The job that was peeked at, and the length of the output once it is done.
    next: Option<Job<Outcome>>,
    planned: u64,
    /// How much of `planned` is in the short frames of the current run.
    planned_in_run: u64,
    kept: KeptFrames,
}

impl<R: Read> Salvage<'_, R> {
    /// The job for `step`. Zeros count as output, and the limit is checked before any work is done.
    fn job_for(&mut self, step: Step<Frame>) -> Result<Job<Outcome>> {
        let in_run = std::mem::take(&mut self.planned_in_run);
        let len = match &step {
            Step::Found(frame) | Step::Short(frame) => frame.header.len as u64,
            Step::Lost(len) => len.unwrap_or(0).saturating_sub(in_run),
        };
        let original = self.planned;
        self.planned = self.planned.saturating_add(len);
        self.options.admit_output(self.planned)?;
        let (frame, is_short) = match step {
            Step::Found(frame) => (frame, false),
            Step::Short(frame) => (frame, true),
            Step::Lost(len) => return Ok(Job::done(Step::Lost(len))),
        };
        self.planned_in_run = if is_short { in_run + len } else { 0 };
        self.kept.note(Landmark { packed: frame.input_range.start, original }, &frame.header);
        self.kept.job(self.options, original, frame, move |block| match block {
            // The next frame that is not short will tell how much is missing.
            Err(Error::Damaged { .. }) if is_short => Ok(Step::Short(SharedBlock::default())),
            Err(Error::Damaged { .. }) => Ok(Step::Lost(Some(len))),
            block => block.map(if is_short { Step::Short } else { Step::Found }),
        })
    }
}

impl<R: Read> Source for Salvage<'_, R> {
    type Output = Outcome;

    fn peek(&mut self) -> Result<Option<Reservation>> {
        if self.next.is_none() {
            self.next = self.scanner.next_step()?.map(|step| self.job_for(step)).transpose()?;
        }
        let unread = self.scanner.unread.as_ref();
        let to_read = || unread.map(|found| self.kept.reservation_to_read(&found.header));
        Ok(self.next.as_ref().map(|job| job.reservation).or_else(to_read))
    }

    fn fetch(&mut self) -> Result<Option<Job<Outcome>>> {
        if self.next.is_none()
            && let Some(found) = self.scanner.unread.take()
        {
            self.options.admit_payload(&found.header, &mut self.scanner.input)?;
            self.scanner.read_frame(found)?;
        }
        Ok(self.next.take())
    }
}

/// Writes blocks and zeros, and reports neighbouring losses as one.
struct RecoveryWriter<W, F> {
    output: W,
    report: F,
    written: u64,
    /// How much of that is from short frames since the last step of another kind.
    in_run: u64,
    /// The start of the run of zeros that the output currently ends with, if any.
    open_loss: Option<u64>,
}

impl<W: Write, F: FnMut(Loss)> RecoveryWriter<W, F> {
    fn write(&mut self, step: Outcome) -> Result<()> {
        let in_run = std::mem::take(&mut self.in_run);
        if let Step::Short(block) = &step {
            self.in_run = in_run + block.len() as u64;
        }
        match step {
            Step::Short(block) if block.is_empty() => Ok(()),
            Step::Found(block) | Step::Short(block) => {
                self.close_loss();
                self.written += block.len() as u64;
                deliver(&mut self.output, &block)
            }
            Step::Lost(Some(len)) => {
                let len = len.saturating_sub(in_run);
                self.open_loss.get_or_insert(self.written);
                self.written += len;
                let zeros = io::copy(&mut io::repeat(0).take(len), &mut self.output);
                zeros.and_then(|_| self.output.flush()).map_err(Error::Write)
            }
            Step::Lost(None) => {
                self.close_loss();
                (self.report)(Loss { start: self.written, len: None });
                Ok(())
            }
        }
    }

    fn close_loss(&mut self) {
        if let Some(start) = self.open_loss.take().filter(|&start| start < self.written) {
            (self.report)(Loss { start, len: Some(self.written - start) });
        }
    }
}
