//! `--range=-SIZE:`, which gives the end of the original.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use anyhow::ensure;
use pzip::{DecodeOptions, Error, Frames, Summary};

use super::Memory;
use crate::files::source::Source;

/// Where the last `len` bytes begin in the original of a regular file. Only whole frames count, so
/// a file that is cut off, or still being written, gives the end of what it has.
pub fn start_in_file(source: &Source, mut file: &File, len: u64) -> io::Result<u64> {
    let position = file.stream_position()?;
    let first_frame = file.seek(SeekFrom::Current(-(source.buffered().len() as i64)))?;
    let room = file.metadata()?.len().saturating_sub(first_frame);
    // Damage is left for the decoder to report.
    let frames = Frames::new(file).allow_restarts(true).map_while(Result::ok);
    let whole = frames.filter(|frame| frame.start + frame.packed_len <= room);
    let original_len = whole.fold(0, |sum: u64, frame| sum.saturating_add(frame.original_len));
    file.seek(SeekFrom::Start(position))?;
    Ok(original_len.saturating_sub(len))
}

/// Decodes all of a pipe, whose length is not known until its end, and writes the last `len` bytes.
/// They are written even if the stream then fails.
pub fn copy_from_pipe(
    source: &mut Source,
    mut output: impl Write,
    options: DecodeOptions,
    len: u64,
    memory: Memory,
) -> anyhow::Result<Summary> {
    ensure!(
        len <= memory.limit / 2,
        "the end of a pipe is held in memory, and {len} bytes are over half the limit; see --memory-limit"
    );
    let mut last = LastBytes { bytes: VecDeque::new(), max_len: len.try_into()? };
    let Memory { limit, target, .. } = memory.without(len);
    let options = options.memory_limit(limit).memory_target(target);
    let summary = options.copy_range(source, &mut last, ..);
    io::copy(&mut last.bytes, &mut output).map_err(Error::Write)?;
    Ok(summary?)
}

struct LastBytes {
    bytes: VecDeque<u8>,
    max_len: usize,
}

impl Write for LastBytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let new = &bytes[bytes.len().saturating_sub(self.max_len)..];
        self.bytes.drain(..(self.bytes.len() + new.len()).saturating_sub(self.max_len));
        // The buffer doubles, but not beyond the memory that has been allowed for it.
        let capacity = (self.bytes.len() + new.len()).next_power_of_two().min(self.max_len);
        self.bytes.reserve_exact(capacity - self.bytes.len());
        self.bytes.extend(new);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
