//! Turns frames into decoding jobs, subject to the limits and the requested range.
//!
//! A frame in the range may copy from frames before it. A seekable input is read again for those. A
//! pipe cannot be, so there the frames that may be needed are *held*, undecoded.

use std::collections::VecDeque;
use std::io::{Read, Seek, Write};
use std::ops::{Deref, Range};

use super::DecodeOptions;
use super::kept::KeptFrames;
use super::landmarks::{Landmark, Landmarks};
use super::pipeline::{Job, Reservation};
use super::pump::Source;
use crate::buffer::SharedBlock;
use crate::error::{Error, Result};
use crate::frame::{Frame, FrameReader, Header, Input, MAX_RUN};

/// The requested range of a decoded block that has passed its CRC.
#[derive(Default)]
pub(super) struct BlockSlice {
    block: SharedBlock,
    /// Where the block starts in the original.
    start: u64,
    pub(super) wanted: Range<usize>,
}

impl BlockSlice {
    pub(super) fn empty_at(start: u64) -> Self {
        Self { start, ..Self::default() }
    }

    pub(super) fn start(&self) -> u64 {
        self.start
    }

    pub(super) fn position(&self) -> u64 {
        self.start.saturating_add(self.wanted.start as u64)
    }

    pub(super) fn end(&self) -> u64 {
        self.start.saturating_add(self.block.len() as u64)
    }

    pub(super) fn has_bytes(&self) -> bool {
        !self.block.is_empty()
    }

    pub(super) fn reaches(&self, offset: u64) -> bool {
        (self.start..=self.end()).contains(&offset)
    }

    /// Selects the rest of the block from `offset` on. `offset` must be in the block or at its end.
    pub(super) fn go_to(&mut self, offset: u64) {
        self.wanted = (offset - self.start) as usize..self.block.len();
    }
}

impl Deref for BlockSlice {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.block[self.wanted.clone()]
    }
}

/// Writes and flushes a block, since a reader may be waiting for it.
pub(super) fn deliver(output: &mut impl Write, bytes: &[u8]) -> Result<()> {
    output.write_all(bytes).and_then(|()| output.flush()).map_err(Error::Write)
}

pub(super) struct BlockSource<R> {
    pub(super) reader: FrameReader<R>,
    options: DecodeOptions,
    range: Range<u64>,
    /// The blocks from here to the start of the range are decoded too, for those that copy from them.
    decode_from: u64,
    /// The total length of the blocks whose headers have been read, and how much of that is in the
    /// requested range.
    position: u64,
    pub(super) delivered: u64,
    /// The offset that the output limit counts from: the start of the first block that is decoded.
    counted_from: u64,
    steps: VecDeque<Step>,
    kept: KeptFrames,
    pub(super) landmarks: Landmarks,
}

/// A frame is fetched in two steps, since its memory is known only once its payload has been read.
enum Step {
    /// The payload is next in the input. Without a `wanted` range, the frame is only to be held.
    Read {
        header: Header,
        start: u64,
        wanted: Option<Range<usize>>,
    },
    /// A held frame has turned out to be needed.
    Decode {
        frame: Box<Frame>,
        start: u64,
    },
    Submit(Job<BlockSlice>),
}

impl<R: Read> BlockSource<R> {
    pub(super) fn new(input: Input<R>, options: &DecodeOptions, range: Range<u64>) -> Self {
        Self {
            reader: options.frame_reader(input),
            options: options.clone(),
            decode_from: range.start,
            range,
            position: 0,
            delivered: 0,
            counted_from: u64::MAX,
            steps: VecDeque::new(),
            kept: KeptFrames::default(),
            landmarks: Landmarks::default(),
        }
    }

    pub(super) fn has_unlimited_memory(&self) -> bool {
        self.options.budget.memory() == u64::MAX
    }

    /// The offset in the original at which the fetched jobs end, or `None` while a frame is partly
    /// fetched.
    pub(super) fn fetched_up_to(&self) -> Option<u64> {
        self.steps.is_empty().then_some(self.position.max(self.range.start))
    }

    /// Skips the original up to `offset`. The skipped bytes count towards the output limit, so the
    /// limit bounds the furthest offset that can be read, not how often data is read again.
    pub(super) fn skip_to(&mut self, offset: u64) {
        (self.range.start, self.decode_from, self.counted_from) = (offset, offset, 0);
    }

    /// Whether the input read so far ends at a frame boundary, and all its jobs have been fetched.
    pub(super) fn is_between_frames(&self) -> bool {
        self.steps.is_empty() && self.reader.input.buffered().is_empty()
    }

    /// Adds the steps for the frame whose header was just read, or goes back for what it needs.
    fn plan(&mut self, header: Header) -> Result<()> {
        let (start, end) = (self.position, self.position.saturating_add(header.len as u64));
        let at = Landmark { packed: self.reader.frame_start(), original: start };
        if !header.is_short() {
            self.landmarks.note(at);
        }
        self.kept.note(at, &header);
        self.position = end;
        let within = |offset: u64| offset.saturating_sub(start).min(header.len as u64) as usize;
        let wanted = within(self.range.start)..within(self.range.end);
        // The range may begin in a short frame, which needs all of its run.
        let is_needed_later = self.range.start.checked_sub(end).is_some_and(|gap| {
            end > self.decode_from
                || self.kept.has_run()
                || header.links.flushed && gap < MAX_RUN as u64
        });
        if wanted.is_empty() && header.len > 0 && !is_needed_later {
            // The frame that reaches this one may start a run in which the range begins.
            let span = (header.links.keep + MAX_RUN) as u64;
            let may_be_needed = end.saturating_add(span) > self.range.start;
            if header.links.keep > 0 && may_be_needed && !self.reader.input.can_seek() {
                self.steps.push_back(Step::Read { header, start, wanted: None });
            }
            return Ok(());
        }
        if let Some(block) = self.kept.block_at(start).cloned() {
            let slice = if wanted.is_empty() {
                BlockSlice::default()
            } else {
                BlockSlice { block, start, wanted }
            };
            self.steps.push_back(Step::Submit(Job::done(slice)));
            return Ok(());
        }
        let first_missing = self.kept.first_missing(start, &header);
        if header.len > 0 {
            // Whole blocks count, since they are decoded in full however little is requested.
            self.counted_from = self.counted_from.min(first_missing.unwrap_or(start));
            self.options.admit_output(end - self.counted_from)?;
        }
        if let Some(first) = first_missing.filter(|&first| first < self.decode_from) {
            self.decode_from = first;
            if self.reader.input.can_seek() {
                let mark = self.kept.landmark_at(first).unwrap_or(self.landmarks.before(first));
                (self.position, self.range.start) = (mark.original, self.range.start.max(start));
                return self.reader.go_back(mark.packed);
            }
            let held = self.kept.take_held(first);
            self.steps.extend(held.map(|(start, frame)| Step::Decode { frame, start }));
        }
        self.steps.push_back(Step::Read { header, start, wanted: Some(wanted) });
        Ok(())
    }
}

impl<R: Read + Seek> BlockSource<R> {
    /// Makes `offset` the next byte to deliver. Unless the input `must_be_reread`, a skip forwards
    /// goes on from the current frame if no landmark is nearer, which keeps a run of short frames.
    pub(super) fn restart_at(&mut self, offset: u64, must_be_reread: bool) -> Result<()> {
        let mark = self.landmarks.before(offset);
        self.skip_to(offset);
        self.kept.forget_unfinished();
        if !must_be_reread
            && self.kept.has_run()
            && self.steps.is_empty()
            && (mark.original..=offset).contains(&self.position)
        {
            return Ok(());
        }
        self.steps.clear();
        self.position = mark.original;
        self.reader.jump(mark.packed)
    }

    /// Finds the original's length by reading the remaining headers, without disturbing the frames
    /// in progress.
    pub(super) fn original_len(&mut self) -> Result<u64> {
        self.reader.input.with_second_input(|input| {
            let mut reader = self.options.frame_reader(input);
            let Landmark { packed, mut original } = self.landmarks.last();
            reader.jump(packed)?;
            while let Some(header) = reader.next_header()? {
                if !header.is_short() {
                    self.landmarks.note(Landmark { packed: reader.frame_start(), original });
                }
                original = original.saturating_add(header.len as u64);
            }
            Ok(original)
        })
    }
}

impl<R: Read> Source for BlockSource<R> {
    type Output = BlockSlice;

    fn peek(&mut self) -> Result<Option<Reservation>> {
        // Even an empty range reads one header, so that a foreign file is an error.
        while self.steps.is_empty()
            && self.position < self.range.end.max(1)
            && let Some(header) = self.reader.next_header()?
        {
            self.plan(header)?;
        }
        Ok(self.steps.front().map(|step| match step {
            Step::Read { header, .. } => self.kept.reservation_to_read(header),
            Step::Decode { frame, .. } => self.kept.reservation_to_read(&frame.header),
            Step::Submit(job) => job.reservation,
        }))
    }

    fn fetch(&mut self) -> Result<Option<Job<BlockSlice>>> {
        // The payload is buffered before its step is taken, so that the step can be retried if the
        // input would block.
        if let Some(Step::Read { header, start, .. }) = self.steps.front() {
            self.options.admit_payload(header, &mut self.reader.input)?;
            if !self.reader.buffer_payload(header)? {
                self.position = *start;
                self.steps.clear();
                return Ok(None);
            }
        }
        let (frame, start, wanted) = match self.steps.pop_front().ok_or(Error::Aborted)? {
            Step::Read { header, start, wanted } => {
                (self.reader.read_frame(header)?, start, wanted)
            }
            Step::Decode { frame, start } => (*frame, start, Some(0..0)),
            Step::Submit(job) => return Ok(Some(job)),
        };
        let Some(wanted) = wanted else {
            self.kept.hold(start, frame, self.options.budget.limit);
            return Ok(None);
        };
        self.delivered = self.delivered.saturating_add(wanted.len() as u64);
        let is_outside_range = wanted.is_empty() && frame.header.len > 0;
        let job = self.kept.job(&self.options, start, frame, move |block| match block {
            // Damage to a block outside the range matters only if another copies from it.
            Ok(_) | Err(Error::Damaged { .. }) if is_outside_range => Ok(BlockSlice::default()),
            block => Ok(BlockSlice { block: block?, start, wanted }),
        })?;
        self.steps.push_front(Step::Submit(job));
        Ok(None)
    }
}
