//! Reads damaged input: scans for every intact header, and works out what is missing between them.
//!
//! A payload never contains an intact header (it would have been masked). So each header that the
//! scan finds belongs to this file, and also marks the end of a payload that has lost bytes. Every
//! input byte is therefore scanned only once.
//!
//! Short frames cannot be found by a scan, and nothing checks their lengths until they are decoded.
//! So they are read only where they continue a frame, and only the other frames decide offsets.

use std::collections::VecDeque;
use std::io::Read;

use super::header::{Header, Position, VERSION};
use super::short::Run;
use super::{Frame, Input};
use crate::error::Result;

/// The next piece of output. `T` is a frame before decoding, and a block after it.
pub(crate) enum Step<T> {
    Found(T),
    Short(T),
    /// The short frames since the previous step of another kind count towards the length.
    Lost(Option<u64>),
}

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
pub(crate) struct Found {
    pub(crate) header: Header,
    start: u64,
    /// How many bytes before it belong to no frame.
    junk: u64,
}

pub(crate) struct Scanner<R> {
    pub(crate) input: Input<R>,
    steps: VecDeque<Step<Frame>>,
    /// The frame whose payload is to be [read](Self::read_frame) next, once there is memory for it.
    pub(crate) unread: Option<Found>,
    stream: Option<OpenStream>,
    /// The run that a short frame would continue.
    run: Option<Run>,
    /// A frame with an implausible offset. It is accepted only if the next frame continues it.
    suspect: Option<Frame>,
    gap_estimator: GapEstimator,
    pub(crate) has_found_frame: bool,
    ended: bool,
}

impl<R: Read> Scanner<R> {
    pub(crate) fn new(input: R) -> Self {
        Self {
            input: Input::new(input),
            steps: VecDeque::new(),
            unread: None,
            stream: None,
            run: None,
            suspect: None,
            gap_estimator: GapEstimator::default(),
            has_found_frame: false,
            ended: false,
        }
    }

    /// Returns `None` at the end of the input, and while a frame is [unread](Self::unread).
    pub(crate) fn next_step(&mut self) -> Result<Option<Step<Frame>>> {
        while self.steps.is_empty() && !self.ended && self.unread.is_none() {
            self.advance()?;
        }
        Ok(self.steps.pop_front())
    }

    /// Finds the next header in the input, or plans the step for its end.
    fn advance(&mut self) -> Result<()> {
        let (before, mut only_zeros) = (self.input.offset(), true);
        if let Some(run) = self.run.take()
            && let Ok((header, size)) = self.input.peek_header(Some(run))?
            && header.is_short()
        {
            self.input.consume(size);
            self.run = Run::after(Some(run), &header);
            let payload = self.input.read_exact(header.payload_len)?;
            let input_range = before..self.input.offset();
            self.steps.push_back(Step::Short(Frame { input_range, header, payload }));
            return Ok(());
        }
        let found = self.input.scan(VERSION, u64::MAX, |junk| {
            only_zeros = only_zeros && junk.iter().fold(0, |bits, byte| bits | byte) == 0;
        })?;
        let junk = self.input.offset() - before;
        // Between streams, anything but padding may have been a whole stream of one frame.
        let may_hide_stream = self.stream.is_none() && junk > 0 && (found || !only_zeros);
        if !found {
            self.ended = true;
            if self.has_found_frame
                && (self.stream.is_some() || self.suspect.is_some() || may_hide_stream)
            {
                self.steps.push_back(Step::Lost(None));
            }
            return Ok(());
        }
        let start = self.input.offset();
        let (header, size) = self.input.peek_header(None)?.map_err(|why| why.at(start, start))?;
        self.input.consume(size);
        if may_hide_stream && header.offset() == 0 {
            self.steps.push_back(Step::Lost(None));
        }
        self.unread = Some(Found { header, start, junk });
        Ok(())
    }

    /// Reads a frame and plans its steps. If bytes are missing, the payload ends early at the next
    /// header.
    pub(crate) fn read_frame(&mut self, Found { header, start, junk }: Found) -> Result<()> {
        self.has_found_frame = true;
        self.gap_estimator.observe(&header);
        // The buffer grows as bytes arrive, since the header may claim far more than is there.
        let mut payload = Vec::new();
        // A frame of version 1 may be from a release that did not mask the headers of later ones.
        let (newest, len) = (header.links.version(), header.payload_len);
        let is_next =
            self.input.scan(newest, len as u64, |bytes| payload.extend_from_slice(bytes))?;
        let restarts =
            is_next && self.input.peek_header(None)?.is_ok_and(|(next, _)| next.offset() == 0);
        // If the stream was cut off here, zeros would only pad its end.
        let is_cut = payload.len() < len && (!is_next || restarts && !header.last);
        self.plan_frame(
            Frame { input_range: start..self.input.offset(), header, payload: payload.into() },
            junk,
        );
        if is_cut && self.suspect.is_none() {
            if matches!(self.steps.back(), Some(Step::Lost(Some(_)))) {
                self.steps.pop_back();
            }
            self.steps.push_back(Step::Lost(None));
            self.stream = None;
        }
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
        self.run = Run::after(None, header).filter(|_| is_whole);
        let step = if is_whole { Step::Found(frame) } else { Step::Lost(Some(header.len as u64)) };
        self.steps.push_back(step);
    }
}
