//! Turns candidates into far matches, by comparing the bytes.

use std::ops::Range;

use crate::error::Result;
use crate::history::{FarMatch, History};

/// A match may replace shorter ones that end up to this far before its candidate. The limit keeps
/// the time linear.
const MAX_REPLACED: usize = 1 << 10;

pub(super) struct Search<'a> {
    pub(super) block: &'a [u8],
    /// The position of the block's first byte.
    pub(super) start: u64,
    pub(super) history: &'a mut History,
    pub(super) found: Vec<FarMatch>,
    /// New matches lie in this range of the block.
    gap: Range<usize>,
}

impl<'a> Search<'a> {
    pub(super) fn new(block: &'a [u8], offset: u64, history: &'a mut History) -> Self {
        let start = history.position_of(offset);
        Self { block, start, history, found: Vec::new(), gap: 0..block.len() }
    }

    /// Where the matches so far end.
    pub(super) fn covered(&self) -> usize {
        self.found.last().map_or(0, |last| last.end())
    }

    /// Keeps the `fixed` matches, and lets `search` offer candidates in each gap that they leave.
    pub(super) fn in_gaps(
        mut self,
        fixed: &[FarMatch],
        mut search: impl FnMut(&mut Self, Range<usize>) -> Result<()>,
    ) -> Result<Vec<FarMatch>> {
        for next in fixed.iter().map(Some).chain([None]) {
            let gap = self.covered()..next.map_or(self.block.len(), |next| next.at);
            self.gap = gap.clone();
            search(&mut self, gap)?;
            self.found.extend(next);
        }
        Ok(self.found)
    }

    /// Extends the candidate at `at` both ways, and takes it if it adds `min_len` bytes to those
    /// that are matched. Returns where its equal bytes end.
    pub(super) fn offer(&mut self, at: usize, distance: u64, min_len: usize) -> Result<usize> {
        let (covered, stream_start) = (self.covered(), self.history.position_of(0));
        let source = (self.start + at as u64).checked_sub(distance);
        let Some(source) = source.filter(|_| (covered..self.gap.end).contains(&at)) else {
            return Ok(at);
        };
        // A match must not run from the reference into the stream, which would add to its reach.
        let (max_before, max_len) = match source.checked_sub(stream_start) {
            Some(offset) => (offset, u64::MAX),
            None => (source, stream_start - source),
        };
        let floor = self.gap.start.max(covered.saturating_sub(MAX_REPLACED));
        let earlier = &self.block[at - max_before.min((at - floor) as u64) as usize..at];
        let later = &self.block[at..at + max_len.min((self.gap.end - at) as u64) as usize];
        let start = at - self.history.match_len_before(source, earlier)?;
        let end = at + self.history.match_len(source, later)?;
        if end - start.max(covered) >= min_len {
            while self.found.pop_if(|last| last.at >= start).is_some() {}
            let at = start.max(self.covered());
            self.found.push(FarMatch { at, len: end - at, distance });
        }
        Ok(end)
    }
}
