//! Seeking in a decoder's output.
//!
//! The format has no index, so a decoder reads from header to header, and notes some frames as
//! landmarks. If a frame copies from blocks that are not kept, it goes back for them.

use std::io::{self, Read, Seek, SeekFrom};
use std::mem::replace;

use super::{Decoder, is_pause};
use crate::error::{Error, Result};
use crate::stream::Landmark;
use crate::stream::blocks::BlockSlice;
use crate::stream::pipeline::Wait;

impl<R> Decoder<R> {
    /// The decoder's seek index: a subset of the frames whose headers it has read. A seek starts
    /// from the nearest of them at or before its target.
    pub fn landmarks(&self) -> &[Landmark] {
        self.blocks.landmarks.all()
    }

    /// Imports the [`landmarks`](Self::landmarks) of another decoder, so that this one need not
    /// read the headers before them. Both must have exactly the same input: landmarks of another
    /// input lead to errors, or to data from the wrong offsets.
    ///
    /// ```
    /// use std::io::{self, Cursor, Seek, SeekFrom};
    ///
    /// let packed = pzip::compress(b"first, second")?;
    /// let open = || pzip::Decoder::parallel(Cursor::new(&packed), &pzip::DecodeOptions::new());
    /// let (mut indexer, mut worker) = (open(), open());
    /// let len = indexer.seek(SeekFrom::End(0))?;
    /// worker.add_landmarks(indexer.landmarks());
    /// worker.seek(SeekFrom::Start(len - 6))?;
    /// assert_eq!(io::read_to_string(worker)?, "second");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add_landmarks(&mut self, landmarks: &[Landmark]) {
        landmarks.iter().for_each(|&mark| self.blocks.landmarks.note(mark));
    }

    /// Makes `next` the current block, and returns the old one if it may be cached.
    pub(super) fn replace_current(&mut self, next: BlockSlice) -> Option<BlockSlice> {
        let left = replace(&mut self.current, next);
        (self.caches_block && left.has_bytes()).then_some(left)
    }
}

impl<R: Read> Decoder<R> {
    /// Discards the blocks in the pipeline until one is `wanted`, and returns that one.
    fn drain(&mut self, wanted: impl Fn(&BlockSlice) -> bool) -> Result<Option<BlockSlice>> {
        loop {
            match self.pipeline.take(Wait::UntilEmpty) {
                Ok(slice) if slice.as_ref().is_none_or(&wanted) => return Ok(slice),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Ok(_) | Err(_) => {}
            }
        }
    }

    /// Makes the block at `target` the current one, if it is cached or in the pipeline. Returns
    /// whether the rest of the pipeline follows on from that block.
    fn change_block(&mut self, target: u64) -> Result<bool> {
        let cached = self.cached.take_if(|cached| cached.reaches(target));
        let was_cached = cached.is_some();
        let left = self.replace_current(cached.unwrap_or_else(|| BlockSlice::empty_at(target)));
        self.cached = left.or(self.cached.take());
        if was_cached {
            return Ok(false);
        }
        let ahead = self.drain(|slice| slice.has_bytes() && slice.reaches(target))?;
        Ok(ahead.map(|slice| self.current = slice).is_some())
    }
}

impl<R: Read + Seek> Decoder<R> {
    fn original_len(&mut self) -> Result<u64> {
        // After a read error, the source may not have been restored to its position.
        let is_fatal = |error: &Error| matches!(error, Error::Read(_)) && !is_pause(error);
        self.blocks.original_len().inspect_err(|error| self.failed |= is_fatal(error))
    }

    fn go_to(&mut self, target: u64) -> Result<()> {
        self.caches_block = self.blocks.has_unlimited_memory();
        let had_failed = replace(&mut self.failed, true) || matches!(self.ending, Some(Err(_)));
        let stays = self.current.reaches(target);
        self.readahead.on_seek(!stays);
        let pipeline_follows = stays || self.change_block(target)?;
        self.current.go_to(target);
        if had_failed || !pipeline_follows {
            self.drain(|_| false)?;
            let must_be_reread = self.ending.take().is_some() || had_failed;
            self.blocks.restart_at(self.current.end(), must_be_reread)?;
        }
        self.failed = false;
        Ok(())
    }
}

/// Offsets are in the original, counted across all streams. Headers are read only as far as the
/// target, so the data before a truncation or after a damaged payload can still be reached. A seek
/// clears any earlier error.
///
/// From its first seek on, a decoder decodes the blocks that are requested and those that they copy
/// from, and reads ahead only by as many bytes as have been read sequentially. If no memory limit or
/// target is set, it also caches the previous block.
impl<R: Read + Seek> Seek for Decoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        // This fails on a pipe, before anything has changed.
        self.blocks.reader.input.base()?;
        let target = seek_target(to, self.current.position(), || self.original_len())?;
        self.go_to(target)?;
        Ok(target)
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.current.position())
    }
}

/// Resolves `to` to an absolute offset. `end` is called only for a seek from the end.
pub(in crate::stream) fn seek_target(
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
