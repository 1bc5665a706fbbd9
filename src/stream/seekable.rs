//! The `Read + Seek` adapter.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};

use super::DecodeOptions;
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::frame::{Frame, FrameReader, Header, Input};
use crate::threads::NoThreads;

/// Gives random access to the original, decoding only the blocks that are read.
///
/// It reads and checks all headers first, and decodes on the calling thread. A
/// [`Decoder`](super::Decoder) can seek too; it reads headers only as needed, and can use all
/// cores.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let packed = [pzip::compress(b"first, ")?, pzip::compress(b"second")?].concat();
/// let mut decoder = pzip::SeekableDecoder::new(Cursor::new(packed), &pzip::DecodeOptions::new())?;
/// decoder.seek(SeekFrom::End(-9))?;
/// let mut text = String::new();
/// decoder.read_to_string(&mut text)?;
/// assert_eq!(text, "t, second");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SeekableDecoder<R> {
    input: Input<R>,
    options: DecodeOptions,
    /// The frames that are not empty.
    index: Vec<Entry>,
    position: u64,
    /// The most recently decoded block, with its entry's number in `index`.
    cached: Option<(usize, Buffer<u8>)>,
}

struct Entry {
    header: Header,
    frame_start: u64,
    payload_start: u64,
    /// Where the block ends in the original, counted across all streams.
    end: u64,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// Reads every header from the source's current position on.
    ///
    /// # Errors
    /// If the headers do not form complete streams, the original exceeds the output limit, or the
    /// source fails. A damaged payload is detected only when its block is read.
    pub fn new(source: R, options: &DecodeOptions) -> Result<Self> {
        let mut reader = FrameReader::new(Input::seekable(source), options.allow_trailing);
        reader.input.base()?;
        let (mut index, mut end) = (Vec::new(), 0);
        while let Some(header) = reader.next_header()? {
            end += header.len as u64;
            options.admit_output(end)?;
            if header.len > 0 {
                let (frame_start, payload_start) = (reader.frame_start(), reader.input.offset());
                let header = Header { origin: None, ..header };
                index.push(Entry { header, frame_start, payload_start, end });
                options.budget.admit(size_of_val(&index[..]) as u64)?;
            }
        }
        Ok(Self { input: reader.input, options: options.clone(), index, position: 0, cached: None })
    }

    /// The length of the original.
    pub fn original_len(&self) -> u64 {
        self.index.last().map_or(0, |entry| entry.end)
    }

    fn block(&mut self, number: usize) -> Result<&[u8]> {
        let block = match self.cached.take().filter(|(cached, _)| *cached == number) {
            Some((_, block)) => block,
            None => {
                let Entry { header, frame_start, payload_start, .. } = &self.index[number];
                self.input.jump(*payload_start)?;
                self.options.admit_payload(header, &mut self.input)?;
                let payload = self.input.read_exact(header.payload_len)?;
                let input_range = *frame_start..self.input.offset();
                let mut frame = Frame { input_range, header: header.clone(), payload };
                self.options.admit_frame(&mut frame)?;
                frame.unpack(self.options.progress.as_ref(), &NoThreads)?
            }
        };
        Ok(&self.cached.insert((number, block)).1)
    }
}

impl<R> fmt::Debug for SeekableDecoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("SeekableDecoder")
            .field("frames", &self.index.len())
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}

impl<R: Read + Seek> Read for SeekableDecoder<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let number = self.index.partition_point(|entry| entry.end <= self.position);
        let Some(entry) = self.index.get(number) else {
            return Ok(0);
        };
        let left = (entry.end - self.position) as usize;
        let block = self.block(number)?;
        let count = (&block[block.len() - left..]).read(into)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl<R: Read + Seek> Seek for SeekableDecoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = seek_target(to, self.position, || Ok(self.original_len()))?;
        Ok(self.position)
    }
}

/// Resolves `to` to an absolute offset. `end` is called only for a seek from the end.
pub(super) fn seek_target(
    to: SeekFrom,
    position: u64,
    end: impl FnOnce() -> Result<u64>,
) -> Result<u64> {
    let target = match to {
        SeekFrom::Start(target) => Some(target),
        SeekFrom::End(distance) => end()?.checked_add_signed(distance),
        SeekFrom::Current(distance) => position.checked_add_signed(distance),
    };
    target.ok_or_else(|| Error::invalid("cannot seek outside 0 to 2^64 - 1"))
}
