//! Turns frames into jobs that unpack them, within the limits and the wanted range.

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

/// The wanted part of a block that has passed its CRC.
#[derive(Default)]
pub(super) struct Excerpt {
    block: Buffer<u8>,
    /// Where the block starts in the original.
    start: u64,
    pub(super) wanted: Range<usize>,
}

impl Excerpt {
    pub(super) fn nothing_at(start: u64) -> Self {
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

    /// Wants the rest of the block from `offset` on, which it must reach.
    pub(super) fn go_to(&mut self, offset: u64) {
        self.wanted = (offset - self.start) as usize..self.block.len();
    }
}

impl Deref for Excerpt {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.block[self.wanted.clone()]
    }
}

/// Writes a block out at once, for a reader who may be waiting.
pub(super) fn deliver(output: &mut impl Write, bytes: &[u8]) -> Result<()> {
    output.write_all(bytes).and_then(|()| output.flush()).map_err(Error::Write)
}

/// No level has longer blocks than the first, so a longer frame has been joined, and has many parts.
/// It counts as a job for each so many bytes as the second.
const LONGEST_SINGLE: usize = 32 << 20;
const BYTES_FOR_A_PLACE: usize = 16 << 20;

/// The room for reading a frame, and for finding out what it takes.
pub(super) fn room_to_read(header: &Header) -> Room {
    room_for(header, Frame::least_memory(header))
}

fn room_for(header: &Header, memory: u64) -> Room {
    let is_joined = header.len > LONGEST_SINGLE && header.codec.profile().is_some();
    Room { memory, places: if is_joined { header.len.div_ceil(BYTES_FOR_A_PLACE) } else { 1 } }
}

/// The job that unpacks `frame` and gives the outcome to `then`, if it is within the memory limit.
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
    /// The length of all blocks whose headers have been read, and of their wanted parts.
    passed: u64,
    pub(super) delivered: u64,
    /// Where the output limit counts from: the start of the first block that is unpacked.
    counted_from: Option<u64>,
    next: Option<Next>,
    pub(super) landmarks: Landmarks,
}

/// A frame comes in two steps, since only its payload tells how much memory it takes.
enum Next {
    Payload { header: Header, start: u64, wanted: Range<usize> },
    Job(Job<Result<Excerpt>>),
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(input: Input<R>, options: &DecodeOptions, range: Range<u64>) -> Self {
        let reader = FrameReader::new(input, options.allow_trailing);
        let (options, landmarks) = (options.clone(), Landmarks::default());
        Self {
            reader,
            options,
            range,
            passed: 0,
            delivered: 0,
            counted_from: None,
            next: None,
            landmarks,
        }
    }

    pub(super) fn has_memory_to_spare(&self) -> bool {
        self.options.budget.memory() == u64::MAX
    }

    /// Where the jobs that have been fetched end in the original, unless another is half made.
    pub(super) fn fetched_up_to(&self) -> Option<u64> {
        self.next.is_none().then_some(self.passed.max(self.range.start))
    }

    /// Leaves out the original up to `offset`. It counts towards the output limit all the same, which
    /// thus bounds how far a reader gets, and not how often it comes back.
    pub(super) fn skip_to(&mut self, offset: u64) {
        (self.range.start, self.delivered, self.counted_from) = (offset, offset, Some(0));
    }

    /// Whether all that has been read is whole frames, whose jobs have been fetched.
    pub(super) fn is_between_frames(&self) -> bool {
        self.next.is_none() && self.reader.input.buffered().is_empty()
    }
}

impl<R: Read + Seek> Blocks<R> {
    pub(super) fn restart_at(&mut self, offset: u64) -> Result<()> {
        let mark = self.landmarks.before(offset);
        (self.passed, self.next) = (mark.original, None);
        self.skip_to(offset);
        self.reader.jump(mark.packed)
    }

    /// Reads the headers up to the end, and leaves the frames under way as they are.
    pub(super) fn original_len(&mut self) -> Result<u64> {
        self.reader.input.aside(|input| {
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
    type Output = Result<Excerpt>;

    fn peek(&mut self) -> Result<Option<Room>> {
        // Even an empty range reads one header, so that a foreign file is an error.
        while self.next.is_none() && self.passed < self.range.end.max(1) {
            let Some(header) = self.reader.next_header()? else {
                break;
            };
            let within =
                |offset: u64| offset.saturating_sub(self.passed).min(header.len as u64) as usize;
            let wanted = within(self.range.start)..within(self.range.end);
            let start = self.passed;
            self.landmarks.note(Landmark { packed: self.reader.frame_start(), original: start });
            self.passed = self.passed.saturating_add(header.len as u64);
            if !wanted.is_empty() {
                // All of a block is unpacked, however little of it is wanted.
                self.options.admit_output(self.passed - *self.counted_from.get_or_insert(start))?;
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

    fn fetch(&mut self) -> Result<Option<Job<Result<Excerpt>>>> {
        if let Some(Next::Payload { header, .. }) = &self.next {
            self.options.admit_payload(header, &mut self.reader.input)?;
            // First, so that an input which pauses leaves the step to be taken again.
            self.reader.gather_payload()?;
        }
        let (header, start, wanted) = match self.next.take().ok_or(Error::Aborted)? {
            Next::Payload { header, start, wanted } => (header, start, wanted),
            Next::Job(job) => return Ok(Some(job)),
        };
        let frame = self.reader.read_frame(header)?;
        let job = unpacking(&self.options, frame, move |block| {
            Ok(Excerpt { block: block?, start, wanted })
        })?;
        self.next = Some(Next::Job(job));
        Ok(None)
    }
}
