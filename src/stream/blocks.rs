//! Turns frames into jobs that unpack them, within the limits and the wanted range.

use std::io::Read;
use std::ops::{Deref, Range};

use super::DecodeOptions;
use super::pipeline::{Job, Source};
use crate::buffer::Buffer;
use crate::error::Result;
use crate::frame::{Frame, FrameReader, Header, Input};

/// The wanted part of a block that has passed its CRC.
#[derive(Default)]
pub(super) struct Piece {
    block: Buffer<u8>,
    pub(super) wanted: Range<usize>,
}

impl Deref for Piece {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.block[self.wanted.clone()]
    }
}

/// Whether to hand a frame to another thread. A small file of one frame never starts any.
pub(super) fn worth_a_thread(header: &Header) -> bool {
    let alone = header.last && header.offset() == 0;
    header.len >= if alone { 1 << 18 } else { 1 << 12 }
}

pub(super) struct Blocks<R> {
    pub(super) reader: FrameReader<R>,
    options: DecodeOptions,
    range: Range<u64>,
    /// The length of all blocks whose headers have been read, and of their wanted parts.
    passed: u64,
    pub(super) delivered: u64,
    peeked: Option<(Header, Range<usize>)>,
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(input: Input<R>, options: &DecodeOptions, range: Range<u64>) -> Self {
        let reader = FrameReader::new(input, options.allow_trailing);
        Self { reader, options: options.clone(), range, passed: 0, delivered: 0, peeked: None }
    }
}

impl<R: Read> Source for Blocks<R> {
    type Output = Result<Piece>;

    fn peek(&mut self) -> Result<Option<u64>> {
        // Even an empty range reads one header, so that a foreign file is an error.
        while self.peeked.is_none() && self.passed < self.range.end.max(1) {
            let Some(header) = self.reader.next_header()? else {
                break;
            };
            let within =
                |offset: u64| offset.saturating_sub(self.passed).min(header.len as u64) as usize;
            let wanted = within(self.range.start)..within(self.range.end);
            self.passed += header.len as u64;
            if !wanted.is_empty() || header.len == 0 {
                self.delivered += wanted.len() as u64;
                self.options.admit(&header, self.delivered)?;
                self.peeked = Some((header, wanted));
            }
        }
        Ok(self.peeked.as_ref().map(|(header, _)| Frame::memory(header)))
    }

    fn fetch(&mut self) -> Result<Job<Result<Piece>>> {
        let (header, wanted) = self.peeked.take().ok_or(crate::Error::Aborted)?;
        let (memory, worth_a_thread) = (Frame::memory(&header), worth_a_thread(&header));
        let frame = self.reader.read_frame(header)?;
        let work = move || Ok(Piece { block: frame.unpack()?, wanted });
        Ok(Job { memory, worth_a_thread, work: Box::new(work) })
    }
}
