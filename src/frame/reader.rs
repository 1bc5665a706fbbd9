//! Reads frames in order, and checks that they belong together.

use std::io::{Read, Seek};

use memchr::memmem;

use super::header::{Header, MAGIC, Position, Rejection, VERSION};
use super::short::{MAX_SHORT_BLOCK, Run};
use super::unpack::{PAYLOAD_DAMAGED, is_intact};
use super::{Frame, Input};
use crate::error::{Error, Result};

/// No header, and no short frame, is longer than this.
const MAX_HEADER_OR_SHORT_FRAME: u64 = MAX_SHORT_BLOCK as u64 + 32;

pub(crate) struct FrameReader<R> {
    pub(crate) input: Input<R>,
    /// The position reached in the current stream; `None` between streams.
    position: Option<Position>,
    run: Option<Run>,
    /// Set after a seek. The previous frame is then unknown, so the next one is not checked against
    /// it.
    has_jumped: bool,
    allow_trailing: bool,
    /// Whether a new stream may follow an unfinished one, and where the first such stream starts.
    pub(crate) allow_restarts: bool,
    pub(crate) first_restart: Option<u64>,
    /// Where the latest frame starts, and how much of its payload is still to come.
    frame_start: u64,
    unread_payload: usize,
}

impl<R: Read + Seek> FrameReader<R> {
    /// Continues reading at the frame that starts at `offset`.
    pub(crate) fn jump(&mut self, offset: u64) -> Result<()> {
        self.forget_position(offset > 0);
        self.input.jump(offset)
    }
}

impl<R: Read> FrameReader<R> {
    pub(crate) fn new(input: Input<R>, allow_trailing: bool) -> Self {
        Self {
            input,
            position: None,
            run: None,
            has_jumped: false,
            allow_trailing,
            allow_restarts: false,
            first_restart: None,
            frame_start: 0,
            unread_payload: 0,
        }
    }

    pub(crate) fn frame_start(&self) -> u64 {
        self.frame_start
    }

    fn forget_position(&mut self, has_jumped: bool) {
        (self.position, self.run) = (None, None);
        (self.has_jumped, self.unread_payload) = (has_jumped, 0);
    }

    /// As [`jump`](Self::jump), to an earlier frame of an input that can seek.
    pub(crate) fn go_back(&mut self, offset: u64) -> Result<()> {
        self.forget_position(offset > 0);
        self.input.go_back(offset)
    }

    /// The next header, or `None` after the last stream. Skips a payload that was not asked for.
    pub(crate) fn next_header(&mut self) -> Result<Option<Header>> {
        self.input.skip(&mut self.unread_payload)?;
        let offset = self.input.offset();
        let may_end = self.position.is_none() && offset > 0 && !self.has_jumped;
        let parsed = self.input.peek_header(self.run)?;
        let (buffered, is_open) = (self.input.buffered().len() as u64, self.position.is_some());
        let (header, size) = match parsed {
            Ok(found) => found,
            Err(Rejection::Incomplete) if may_end && buffered == 0 => return Ok(None),
            Err(Rejection::Foreign) if may_end && self.allow_trailing => return Ok(None),
            Err(Rejection::Foreign) if may_end => return Err(Error::TrailingData { offset }),
            Err(_) if is_open && self.skip_to_restart(MAX_HEADER_OR_SHORT_FRAME)? => {
                return self.next_header();
            }
            Err(rejection) => return Err(rejection.at(offset, offset + buffered)),
        };
        let position = self.position.unwrap_or_default();
        if !std::mem::take(&mut self.has_jumped)
            && !header.follows(position)
            && !self.skip_to_restart(1)?
        {
            let cause = match header.offset() {
                0 => "a new stream begins there, and the one before it is unfinished",
                same if same == position.offset => {
                    "it belongs to another stream than the frame before it"
                }
                _ => "frames are missing, repeated or out of order",
            };
            return Err(Error::Damaged { offset, cause });
        }
        self.input.consume(size);
        (self.position, self.run) =
            ((!header.last).then_some(header.end), Run::after(self.run, &header));
        (self.frame_start, self.unread_payload) = (offset, header.payload_len);
        Ok(Some(header))
    }

    /// Gives up the current stream, if that is allowed and a new one starts within `max_len` bytes.
    fn skip_to_restart(&mut self, max_len: u64) -> Result<bool> {
        let is_found = self.allow_restarts
            && self.input.scan(VERSION, max_len, |_| {})?
            && self.input.peek_header(None)?.is_ok_and(|(header, _)| header.offset() == 0);
        if is_found {
            self.first_restart.get_or_insert(self.input.offset());
            self.forget_position(false);
        }
        Ok(is_found)
    }

    /// The memory for decoding the frame whose header was just returned. See
    /// [`Frame::streamed_memory`].
    pub(crate) fn streamed_frame_memory(&mut self, header: &Header, room: u64) -> u64 {
        let mut payload = self.input.take(self.unread_payload);
        let memory = Frame::streamed_memory(header, &mut payload, room);
        self.unread_payload = payload.limit() as usize;
        memory
    }

    /// Buffers the payload for [`read_frame`](Self::read_frame). After an error, calling it again
    /// resumes the read. Returns false if the frame was cut off, and a new stream has begun instead.
    pub(crate) fn buffer_payload(&mut self, header: &Header) -> Result<bool> {
        let result = self.input.buffer_exact(self.unread_payload);
        let payload = self.input.payload();
        let may_hold_header = || {
            memmem::find(payload, &MAGIC).is_some()
                || (1..MAGIC.len()).any(|len| payload.ends_with(&MAGIC[..len]))
        };
        let may_be_cut = self.allow_restarts && !header.is_short() && may_hold_header();
        let error = match result {
            Ok(()) if may_be_cut && !is_intact(header, payload) => {
                PAYLOAD_DAMAGED.at(self.frame_start)
            }
            Err(error @ Error::Truncated { .. }) if may_be_cut => error,
            result => return result.map(|()| true),
        };
        self.input.unread_payload();
        if self.skip_to_restart(header.payload_len as u64)? { Ok(false) } else { Err(error) }
    }

    /// Reads the payload of the header that was just returned.
    pub(crate) fn read_frame(&mut self, header: Header) -> Result<Frame> {
        let payload = self.input.read_exact(std::mem::take(&mut self.unread_payload))?;
        Ok(Frame { input_range: self.frame_start..self.input.offset(), header, payload })
    }
}
