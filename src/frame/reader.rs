//! Reads frames in order, and checks that they belong together.

use std::io::{Read, Seek};

use super::header::{Header, Position, Rejection};
use super::{Frame, Input};
use crate::error::{Error, Result};

pub(crate) struct FrameReader<R> {
    pub(crate) input: Input<R>,
    /// The position reached in the current stream; `None` between streams.
    position: Option<Position>,
    /// Set after a seek. The previous frame is then unknown, so the next one is not checked against
    /// it.
    has_jumped: bool,
    allow_trailing: bool,
    /// Where the latest frame starts, and how much of its payload is still to come.
    frame_start: u64,
    unread_payload: usize,
}

impl<R: Read + Seek> FrameReader<R> {
    /// Continues reading at the frame that starts at `offset`.
    pub(crate) fn jump(&mut self, offset: u64) -> Result<()> {
        (self.position, self.has_jumped, self.unread_payload) = (None, offset > 0, 0);
        self.input.jump(offset)
    }
}

impl<R: Read> FrameReader<R> {
    pub(crate) fn new(input: Input<R>, allow_trailing: bool) -> Self {
        Self {
            input,
            position: None,
            has_jumped: false,
            allow_trailing,
            frame_start: 0,
            unread_payload: 0,
        }
    }

    pub(crate) fn frame_start(&self) -> u64 {
        self.frame_start
    }

    /// The next header, or `None` after the last stream. Skips a payload that was not asked for.
    pub(crate) fn next_header(&mut self) -> Result<Option<Header>> {
        self.input.skip(&mut self.unread_payload)?;
        let offset = self.input.offset();
        let may_end = self.position.is_none() && offset > 0 && !self.has_jumped;
        let parsed = self.input.peek_header()?;
        let buffered = self.input.buffered().len() as u64;
        let (header, size) = match parsed {
            Ok(found) => found,
            Err(Rejection::Incomplete) if may_end && buffered == 0 => return Ok(None),
            Err(Rejection::Foreign) if may_end && self.allow_trailing => return Ok(None),
            Err(Rejection::Foreign) if may_end => return Err(Error::TrailingData { offset }),
            Err(rejection) => return Err(rejection.at(offset, offset + buffered)),
        };
        let position = self.position.unwrap_or_default();
        if !std::mem::take(&mut self.has_jumped) && !header.follows(position) {
            let cause = if header.offset() == position.offset {
                "it belongs to another stream than the frame before it"
            } else {
                "frames are missing, repeated or out of order"
            };
            return Err(Error::Damaged { offset, cause });
        }
        self.input.consume(size);
        self.position = (!header.last).then_some(header.end);
        (self.frame_start, self.unread_payload) = (offset, header.payload_len);
        Ok(Some(header))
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
    /// resumes the read.
    pub(crate) fn buffer_payload(&mut self) -> Result<()> {
        self.input.buffer_exact(self.unread_payload)
    }

    /// Reads the payload of the header that was just returned.
    pub(crate) fn read_frame(&mut self, header: Header) -> Result<Frame> {
        let payload = self.input.read_exact(std::mem::take(&mut self.unread_payload))?;
        Ok(Frame { input_range: self.frame_start..self.input.offset(), header, payload })
    }
}
