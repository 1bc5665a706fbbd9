//! Moving a decoder to another place in the original.

use std::io::{self, Read, Seek, SeekFrom};
use std::mem::replace;

use super::{Decoder, is_pause};
use crate::error::{Error, Result};
use crate::stream::Landmark;
use crate::stream::blocks::Excerpt;
use crate::stream::seekable::seek_target;

impl<R> Decoder<R> {
    /// Some of the frames whose headers have been read. A seek starts from the nearest of them.
    pub fn landmarks(&self) -> &[Landmark] {
        self.blocks.landmarks.all()
    }

    /// Takes over the [`landmarks`](Self::landmarks) of another decoder of the very same input, and so
    /// is spared the headers before them. Those of another input lead to errors, or to wrong places.
    ///
    /// ```
    /// use std::io::{self, Cursor, Seek, SeekFrom};
    ///
    /// let packed = pzip::compress(b"first, second")?;
    /// let open = || pzip::Decoder::parallel(Cursor::new(&packed), &pzip::DecodeOptions::new());
    /// let (mut scout, mut worker) = (open(), open());
    /// let len = scout.seek(SeekFrom::End(0))?;
    /// worker.add_landmarks(scout.landmarks());
    /// worker.seek(SeekFrom::Start(len - 6))?;
    /// assert_eq!(io::read_to_string(worker)?, "second");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add_landmarks(&mut self, landmarks: &[Landmark]) {
        landmarks.iter().for_each(|&mark| self.blocks.landmarks.note(mark));
    }

    /// Makes `next` the current block, and returns the old one if there is memory to keep it.
    pub(super) fn leave_for(&mut self, next: Excerpt) -> Option<Excerpt> {
        let left = replace(&mut self.current, next);
        (self.keeps_a_block && left.has_bytes()).then_some(left)
    }
}

impl<R: Read> Decoder<R> {
    /// Takes the blocks that are under way, up to one that is `wanted`.
    fn drain(&mut self, wanted: impl Fn(&Excerpt) -> bool) -> Result<Option<Excerpt>> {
        while let Some(result) = self.pipeline.take() {
            match result {
                Ok(excerpt) if wanted(&excerpt) => return Ok(Some(excerpt)),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Ok(_) | Err(_) => {}
            }
        }
        Ok(None)
    }

    /// Makes the block at `target` the current one, if it is at hand. Returns whether the blocks
    /// that are under way follow it.
    fn change_block(&mut self, target: u64) -> Result<bool> {
        let kept = self.kept.take_if(|kept| kept.reaches(target));
        let was_kept = kept.is_some();
        let left = self.leave_for(kept.unwrap_or_else(|| Excerpt::nothing_at(target)));
        self.kept = left.or(self.kept.take());
        if was_kept {
            return Ok(false);
        }
        let ahead = self.drain(|excerpt| excerpt.has_bytes() && excerpt.reaches(target))?;
        Ok(ahead.map(|excerpt| self.current = excerpt).is_some())
    }
}

impl<R: Read + Seek> Decoder<R> {
    fn original_len(&mut self) -> Result<u64> {
        // A source that has failed may not be back where it was.
        let is_lost = |error: &Error| matches!(error, Error::Read(_)) && !is_pause(error);
        self.blocks.original_len().inspect_err(|error| self.failed |= is_lost(error))
    }

    fn go_to(&mut self, target: u64) -> Result<()> {
        self.keeps_a_block = self.blocks.has_memory_to_spare();
        let had_failed = replace(&mut self.failed, true) || matches!(self.ending, Some(Err(_)));
        let stays = self.current.reaches(target);
        self.demand.sought(!stays);
        let runs_on = stays || self.change_block(target)?;
        self.current.go_to(target);
        if had_failed || !runs_on {
            self.drain(|_| false)?;
            self.blocks.restart_at(self.current.end())?;
            self.ending = None;
        }
        self.failed = false;
        Ok(())
    }
}

/// Offsets count the original of all streams together. Headers are read only as far as the target,
/// so what lies before a cut or after a damaged payload can be reached; a seek clears any error.
///
/// From its first seek on, a decoder unpacks the blocks that are asked for, and reads ahead only as
/// far as it has been read in sequence. Without a memory limit or target, it also keeps the block that
/// it left last.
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
