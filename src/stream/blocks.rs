//! Turns frames into decoding jobs, subject to the limits and the requested range.

use std::io::{Read, Seek, Write};
use std::ops::{Deref, Range};

use super::DecodeOptions;
use super::landmarks::{Landmark, Landmarks};
use super::pipeline::{Job, Room};
use super::pump::Source;
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::frame::{Frame, FrameReader, Header, Input};
use crate::threads::ThreadBudget;

/// The requested range of a decoded block that has passed its CRC.
#[derive(Default)]
pub(super) struct BlockSlice {
    block: Buffer<u8>,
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

/// No level has longer blocks than this, so a longer frame is taken to be joined from several
/// blocks, and to have many parts.
const LONGEST_SINGLE: usize = 32 << 20;
/// A joined frame counts as one job for every this many bytes.
const BYTES_PER_JOB: usize = 16 << 20;

/// The room needed to read a frame and to compute its exact memory requirement.
pub(super) fn room_to_read(header: &Header) -> Room {
    room_for(header, Frame::min_memory(header))
}

fn room_for(header: &Header, memory: u64) -> Room {
    let is_joined = header.len > LONGEST_SINGLE && header.codec.profile().is_some();
    Room { memory, weight: if is_joined { header.len.div_ceil(BYTES_PER_JOB) } else { 1 } }
}

/// Makes the job that decodes `frame` and passes the result to `then`. Fails if the frame exceeds
/// the memory limit.
pub(super) fn unpacking<T>(
    options: &DecodeOptions,
    mut frame: Frame,
    then: impl FnOnce(Result<Buffer<u8>>) -> T + Send + Sync + 'static,
) -> Result<Job<T>> {
    let (memory, progress) = (options.admit_frame(&mut frame)?, options.progress.clone());
    // A small file of one frame never starts a thread.
    let alone = frame.header.last && frame.header.offset() == 0;
    let worth_a_thread = frame.header.len >= if alone { 1 << 18 } else { 1 << 12 };
    let (room, len) = (room_for(&frame.header, memory), frame.header.len);
    let work =
        Box::new(move |threads: &dyn ThreadBudget| then(frame.unpack(progress.as_ref(), threads)));
    Ok(Job { room, len, worth_a_thread, work })
}

pub(super) struct Blocks<R> {
    pub(super) reader: FrameReader<R>,
    options: DecodeOptions,
    range: Range<u64>,
    /// The total length of the blocks whose headers have been read, and how much of that is in the
    /// requested range.
    position: u64,
    pub(super) delivered: u64,
    /// The offset that the output limit counts from: the start of the first block that is decoded.
    counted_from: Option<u64>,
    next: Option<Next>,
    pub(super) landmarks: Landmarks,
}

/// A frame is fetched in two steps, since its memory requirement is known only once its payload has
/// been read.
enum Next {
    Payload { header: Header, start: u64, wanted: Range<usize> },
    Job(Job<Result<BlockSlice>>),
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(input: Input<R>, options: &DecodeOptions, range: Range<u64>) -> Self {
        let reader = FrameReader::new(input, options.allow_trailing);
        let (options, landmarks) = (options.clone(), Landmarks::default());
        Self {
            reader,
            options,
            range,
            position: 0,
            delivered: 0,
            counted_from: None,
            next: None,
            landmarks,
        }
    }

    pub(super) fn has_unlimited_memory(&self) -> bool {
        self.options.budget.memory() == u64::MAX
    }

    /// The offset in the original at which the fetched jobs end, or `None` while a frame is partly
    /// fetched.
    pub(super) fn fetched_up_to(&self) -> Option<u64> {
        self.next.is_none().then_some(self.position.max(self.range.start))
    }

    /// Skips the original up to `offset`. The skipped bytes count towards the output limit, so the
    /// limit bounds the furthest offset that can be read, not how often data is read again.
    pub(super) fn skip_to(&mut self, offset: u64) {
        (self.range.start, self.delivered, self.counted_from) = (offset, offset, Some(0));
    }

    /// Whether the input read so far ends at a frame boundary, and all its jobs have been fetched.
    pub(super) fn is_between_frames(&self) -> bool {
        self.next.is_none() && self.reader.input.buffered().is_empty()
    }
}

impl<R: Read + Seek> Blocks<R> {
    pub(super) fn restart_at(&mut self, offset: u64) -> Result<()> {
        let mark = self.landmarks.before(offset);
        (self.position, self.next) = (mark.original, None);
        self.skip_to(offset);
        self.reader.jump(mark.packed)
    }

    /// Finds the original's length by reading the remaining headers, without disturbing the frames
    /// in progress.
    pub(super) fn original_len(&mut self) -> Result<u64> {
        self.reader.input.with_second_input(|input| {
            let mut reader = FrameReader::new(input, self.options.allow_trailing);
            let Landmark { packed, mut original } = self.landmarks.last();
            reader.jump(packed)?;
            while let Some(header) = reader.next_header()? {
                self.landmarks.note(Landmark { packed: reader.frame_start(), original });
                original = original.saturating_add(header.len as u64);
            }
            Ok(original)
        })
    }
}

impl<R: Read> Source for Blocks<R> {
    type Output = Result<BlockSlice>;

    fn peek(&mut self) -> Result<Option<Room>> {
        // Even an empty range reads one header, so that a foreign file is an error.
        while self.next.is_none() && self.position < self.range.end.max(1) {
            let Some(header) = self.reader.next_header()? else {
                break;
            };
            let within =
                |offset: u64| offset.saturating_sub(self.position).min(header.len as u64) as usize;
            let wanted = within(self.range.start)..within(self.range.end);
            let start = self.position;
            self.landmarks.note(Landmark { packed: self.reader.frame_start(), original: start });
            self.position = self.position.saturating_add(header.len as u64);
            if !wanted.is_empty() {
                // The whole block counts, since it is decoded in full however little of it is
                // requested.
                self.options
                    .admit_output(self.position - *self.counted_from.get_or_insert(start))?;
            }
            if !wanted.is_empty() || header.len == 0 {
                self.delivered = self.delivered.saturating_add(wanted.len() as u64);
                self.next = Some(Next::Payload { header, start, wanted });
            }
        }
        Ok(self.next.as_ref().map(|next| match next {
            Next::Payload { header, .. } => room_to_read(header),
            Next::Job(job) => job.room,
        }))
    }

    fn fetch(&mut self) -> Result<Option<Job<Result<BlockSlice>>>> {
        if let Some(Next::Payload { header, .. }) = &self.next {
            self.options.admit_payload(header, &mut self.reader.input)?;
            // Buffer the payload before taking `next`, so that this step can be retried if the
            // input would block.
            self.reader.buffer_payload()?;
        }
        let (header, start, wanted) = match self.next.take().ok_or(Error::Aborted)? {
            Next::Payload { header, start, wanted } => (header, start, wanted),
            Next::Job(job) => return Ok(Some(job)),
        };
        let frame = self.reader.read_frame(header)?;
        let job = unpacking(&self.options, frame, move |block| {
            Ok(BlockSlice { block: block?, start, wanted })
        })?;
        self.next = Some(Next::Job(job));
        Ok(None)
    }
}
