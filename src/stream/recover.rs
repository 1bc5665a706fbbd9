//! Recovery: scans for every intact header, and writes each block at its original offset.
//!
//! A payload never contains an intact header (it would have been masked). So each header that the
//! scan finds belongs to this file, and also marks the end of a payload that has lost bytes. Every
//! input byte is therefore scanned only once.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use super::DecodeOptions;
use super::blocks::{deliver, room_to_read, unpacking};
use super::pipeline::{Job, Room};
use super::pump::{Source, pump};
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::frame::{Frame, Header, Input, Position};
use crate::threads::ThreadBudget;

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
    /// are preserved. `report` is called for each loss, in order. Returns the number of bytes
    /// written.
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
        let mut salvage = Salvage {
            input: Input::new(input),
            options: self,
            steps: VecDeque::new(),
            unread: None,
            next: None,
            planned: 0,
            stream: None,
            suspect: None,
            gap_estimator: GapEstimator::default(),
            frames: 0,
            ended: false,
        };
        let mut writer = RecoveryWriter { output, report, written: 0, open_loss: None };
        let result = pump(self.budget, self.caller_pool.as_ref(), &mut salvage, |outcome| {
            writer.write(outcome?)
        });
        writer.close_loss();
        result?;
        if salvage.frames == 0 { Err(Error::NotPzip) } else { Ok(writer.written) }
    }
}

/// The next piece of output. `T` is a frame before decoding, and a block after it.
enum Step<T> {
    Found(T),
    Lost(Option<u64>),
}

type Outcome = Result<Step<Buffer<u8>>>;

/// The stream whose last frame has not been seen yet.
#[derive(Clone, Copy)]
struct OpenStream {
    position: Position,
    /// Where its first frame ends, to tell a repeat of that frame from a new stream.
    first: Position,
}

/// Estimates how much of the original can be missing between two frames.
#[derive(Default)]
struct GapEstimator {
    longest_block: u64,
    best_ratio: u64,
}

impl GapEstimator {
    fn observe(&mut self, header: &Header) {
        self.longest_block = self.longest_block.max(header.len as u64);
        self.best_ratio = self.best_ratio.max((header.len / (header.payload_len + 20)) as u64);
    }

    /// Whether `gap` bytes of the original can be missing where `junk` bytes of input were
    /// unreadable. The bound is generous, since deleted bytes leave no trace; it only has to
    /// prevent an enormous run of zeros.
    fn is_plausible(&self, gap: u64, junk: u64) -> bool {
        let overwritten = junk.saturating_mul(4 * self.best_ratio.max(16));
        gap <= overwritten.saturating_add(256 * self.longest_block.max(1 << 20))
    }
}

/// A header that has been found, and whose payload is next in the input.
struct Found {
    header: Header,
    start: u64,
    /// How many bytes before it belong to no frame.
    junk: u64,
}

struct Salvage<'a, R> {
    input: Input<R>,
    options: &'a DecodeOptions,
    steps: VecDeque<Step<Frame>>,
    /// The frame whose payload will be read once the pipeline has room for it.
    unread: Option<Found>,
    /// The job that was peeked at, and the length of the output once it is done.
    next: Option<Job<Outcome>>,
    planned: u64,
    stream: Option<OpenStream>,
    /// A frame with an implausible offset. It is accepted only if the next frame continues it.
    suspect: Option<Frame>,
    gap_estimator: GapEstimator,
    frames: u64,
    ended: bool,
}

impl<R: Read> Salvage<'_, R> {
    /// Finds the next header in the input, or plans the step for its end.
    fn advance(&mut self) -> Result<()> {
        let (before, mut only_zeros) = (self.input.offset(), true);
        let found = self.input.scan(u64::MAX, |junk| {
            only_zeros = only_zeros && junk.iter().fold(0, |bits, byte| bits | byte) == 0;
        })?;
        let junk = self.input.offset() - before;
        // Between streams, anything but padding may have been a whole stream of one frame.
        let may_hide_stream = self.stream.is_none() && junk > 0 && (found || !only_zeros);
        if !found {
            self.ended = true;
            if self.frames > 0
                && (self.stream.is_some() || self.suspect.is_some() || may_hide_stream)
            {
                self.steps.push_back(Step::Lost(None));
            }
            return Ok(());
        }
        let start = self.input.offset();
        let (header, size) = self.input.peek_header()?.map_err(|why| why.at(start, start))?;
        self.input.consume(size);
        if may_hide_stream && header.offset() == 0 {
            self.steps.push_back(Step::Lost(None));
        }
        self.unread = Some(Found { header, start, junk });
        Ok(())
    }

    /// Reads a frame and plans its steps. If bytes are missing, the payload ends early at the next
    /// header.
    fn read_frame(&mut self, Found { header, start, junk }: Found) -> Result<()> {
        self.options.admit_payload(&header, &mut self.input)?;
        self.frames += 1;
        self.gap_estimator.observe(&header);
        // The buffer grows as bytes arrive, since the header may claim far more than is there.
        let mut payload = Vec::new();
        self.input.scan(header.payload_len as u64, |bytes| payload.extend_from_slice(bytes))?;
        self.plan_frame(
            Frame { input_range: start..self.input.offset(), header, payload: payload.into() },
            junk,
        );
        Ok(())
    }

    fn plan_frame(&mut self, mut frame: Frame, junk: u64) {
        if let Some(suspect) = self.suspect.take() {
            if frame.header.follows(suspect.header.end) {
                self.steps.push_back(Step::Lost(None));
                self.accept(suspect);
            } else if self.stream.is_none() && frame.header.offset() == 0 {
                self.steps.push_back(Step::Lost(None));
            }
        }
        let (offset, end) = (frame.header.offset(), frame.header.end);
        if let Some(OpenStream { position, first }) = self.stream {
            let continued = position.after(frame.header.len, frame.header.crc);
            if offset > 0 && continued.crc == end.crc {
                // The running CRC proves that it comes next, whatever its offset says.
                frame.header.end = continued;
                return self.accept(frame);
            }
            if offset < position.offset {
                if junk == 0 && (offset > 0 || end == first) {
                    return; // A duplicate, or its offset has already been written.
                }
                self.steps.push_back(Step::Lost(None));
                self.stream = None;
            }
        }
        let gap = offset - self.stream.map_or(0, |stream| stream.position.offset);
        if !self.gap_estimator.is_plausible(gap, junk) {
            self.suspect = Some(frame);
            return;
        }
        if gap > 0 {
            self.steps.push_back(Step::Lost(Some(gap)));
        } else if offset > 0
            && !self.stream.is_some_and(|stream| frame.header.follows(stream.position))
        {
            // The frame has the right offset, but is from another stream than the frame before.
            self.steps.push_back(Step::Lost(None));
        }
        self.accept(frame);
    }

    fn accept(&mut self, frame: Frame) {
        let header = &frame.header;
        let first = self.stream.map_or(header.end, |stream| stream.first);
        self.stream = (!header.last).then_some(OpenStream { position: header.end, first });
        let is_whole = frame.payload.len() == header.payload_len;
        let step = if is_whole { Step::Found(frame) } else { Step::Lost(Some(header.len as u64)) };
        self.steps.push_back(step);
    }

    /// The job for `step`. Zeros count as output, and the limit is checked before any work is done.
    fn job_for(&mut self, step: Step<Frame>) -> Result<Job<Outcome>> {
        let len = match &step {
            Step::Found(frame) => frame.header.len as u64,
            Step::Lost(len) => len.unwrap_or(0),
        };
        self.planned = self.planned.saturating_add(len);
        self.options.admit_output(self.planned)?;
        match step {
            Step::Found(frame) => unpacking(self.options, frame, move |block| match block {
                Err(Error::Damaged { .. }) => Ok(Step::Lost(Some(len))),
                block => block.map(Step::Found),
            }),
            Step::Lost(len) => {
                let work = Box::new(move |_: &dyn ThreadBudget| Ok(Step::Lost(len)));
                Ok(Job { room: Room::for_one(0), len: 0, worth_a_thread: false, work })
            }
        }
    }
}

impl<R: Read> Source for Salvage<'_, R> {
    type Output = Outcome;

    fn peek(&mut self) -> Result<Option<Room>> {
        while self.next.is_none() {
            match self.steps.pop_front() {
                Some(step) => self.next = Some(self.job_for(step)?),
                None if self.ended || self.unread.is_some() => break,
                None => self.advance()?,
            }
        }
        let to_read = || self.unread.as_ref().map(|found| room_to_read(&found.header));
        Ok(self.next.as_ref().map(|job| job.room).or_else(to_read))
    }

    fn fetch(&mut self) -> Result<Option<Job<Outcome>>> {
        if self.next.is_none()
            && let Some(found) = self.unread.take()
        {
            self.read_frame(found)?;
        }
        Ok(self.next.take())
    }
}

/// Writes blocks and zeros, and reports neighbouring losses as one.
struct RecoveryWriter<W, F> {
    output: W,
    report: F,
    written: u64,
    /// The start of the run of zeros that the output currently ends with, if any.
    open_loss: Option<u64>,
}

impl<W: Write, F: FnMut(Loss)> RecoveryWriter<W, F> {
    fn write(&mut self, step: Step<Buffer<u8>>) -> Result<()> {
        match step {
            Step::Found(block) => {
                self.close_loss();
                self.written += block.len() as u64;
                deliver(&mut self.output, &block)
            }
            Step::Lost(Some(len)) => {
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
