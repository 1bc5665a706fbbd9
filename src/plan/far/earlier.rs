//! Finds matches with the earlier blocks of the stream, and decides how far back to reach.
//!
//! Only a string that is new to the block counts as a gain, since the engines would find the others
//! themselves. Most logs and tables are therefore not linked at all.
//!
//! A frame and all that it needs, directly or through others, span at most a *group*. That bounds a
//! seek's work, a decoder's memory and the spread of damage. Groups slide: they have no fixed boundaries.

use super::search::Search;
use super::table::{POSITION_MASK, for_each_key};
use crate::buffer::{Buffer, SharedBlock, footprint};
use crate::engine::{Effort, EngineId, Setup};
use crate::error::Result;
use crate::history::{FarMatch, History};
use crate::padic::Schedule;
use crate::plan::params::*;
use crate::plan::trial;

/// The memory for linking blocks of `block_len` bytes, without those blocks.
pub(crate) fn memory(block_len: usize) -> u64 {
    footprint(8 * HISTORY_TABLE_LEN) + block_len as u64
}

pub(super) struct EarlierBlocks {
    max_reach: usize,
    /// It is allocated for the first block that has another after it.
    table: Buffer<u64>,
    /// For each block in the history, the offset of the first block that it needs, directly or
    /// through others.
    needs_from: Vec<u64>,
}

/// An anchor of the current block, and how far back its string was last seen, or 0 if nowhere.
#[derive(Clone, Copy)]
struct Anchor {
    at: u32,
    distance: u32,
}

impl Anchor {
    fn is_in_earlier_block(self) -> bool {
        self.distance > self.at
    }

    fn is_new_to_block(self) -> bool {
        self.distance == 0 || self.is_in_earlier_block()
    }
}

impl EarlierBlocks {
    pub(super) fn new(max_reach: usize) -> Self {
        Self { max_reach, table: Buffer::default(), needs_from: Vec::new() }
    }

    /// Drops the blocks that one at the offset `next` cannot copy from, or all if there is none.
    pub(super) fn forget(&mut self, next: Option<u64>, history: &mut History) {
        // To reach a block is to need all later ones too, and whatever they need.
        let is_too_far =
            |&first: &u64| next.is_none_or(|next| next - first > self.max_reach as u64);
        let count = self.needs_from.iter().rposition(is_too_far).map_or(0, |last| last + 1);
        history.blocks.drain(..count);
        self.needs_from.drain(..count);
    }

    /// Adds to the `matches` of the block at `offset`, and returns their reach.
    pub(super) fn find(
        &mut self,
        block: &SharedBlock,
        offset: u64,
        is_kept: bool,
        history: &mut History,
        matches: &mut Vec<FarMatch>,
    ) -> Result<usize> {
        if self.max_reach == 0 || !is_kept && history.blocks.is_empty() {
            return Ok(0);
        }
        let available = history.blocks.first().map_or(0, |(start, _)| offset - start);
        let anchors = self.look_up_and_insert(block, offset, available)?;
        let new_strings: Vec<_> =
            anchors.iter().filter(|anchor| anchor.is_new_to_block()).collect();
        let worth_linking = (new_strings.len() * WORTH_LINKING / 1000).max(MIN_STRINGS);
        let mut reach = 0;
        if anchors.iter().filter(|anchor| anchor.is_in_earlier_block()).count() >= worth_linking {
            *matches =
                extend(Search::new(block, offset, history), matches, &anchors, min_match(block)?)?;
            let reach_of = |found: &FarMatch| {
                Some(found.distance - found.at as u64).filter(|&reach| reach <= offset).unwrap_or(0)
            };
            // The farthest matches are dropped, as many as together spare too few strings.
            let mut gains: Vec<_> = new_strings
                .iter()
                .filter_map(|anchor| covering(matches, anchor.at as usize).map(reach_of))
                .collect();
            gains.sort_unstable();
            let limit = gains.len().checked_sub(worth_linking).map_or(0, |index| gains[index]);
            // A decoder needs whole blocks, so the rest of the farthest one is free.
            let reaches = history.blocks.iter().map(|(start, _)| offset - start);
            reach = reaches.chain([0]).rfind(|&reach| reach >= limit).unwrap_or(0);
            matches.retain(|found| reach_of(found) <= reach);
        }
        if is_kept {
            let reached = history.blocks.partition_point(|(start, _)| offset - start > reach);
            self.needs_from.push(self.needs_from[reached..].iter().copied().fold(offset, u64::min));
            history.blocks.push((offset, block.clone()));
        }
        Ok(reach as usize)
    }

    /// Returns the block's anchors in order. `available` bytes before it are in the history.
    fn look_up_and_insert(
        &mut self,
        block: &[u8],
        offset: u64,
        available: u64,
    ) -> Result<Vec<Anchor>> {
        if self.table.is_empty() {
            self.table = Buffer::zeroed(HISTORY_TABLE_LEN).map_err(|fault| fault.at(0))?;
        }
        let mut anchors = Vec::<Anchor>::new();
        for_each_key(block, HISTORY_SPACING, &mut self.table[..], |key, table| {
            let position = offset + key.at as u64;
            let entry = std::mem::replace(&mut table[key.slot], key.entry(position));
            let distance =
                key.position_in(entry).map(|old| position.wrapping_sub(old) & POSITION_MASK);
            let distance = distance.filter(|&distance| distance <= available + key.at as u64);
            if anchors.last().is_none_or(|last| (last.at as usize) < key.at) {
                anchors.push(Anchor { at: key.at as u32, distance: distance.unwrap_or(0) as u32 });
            }
        });
        Ok(anchors)
    }
}

/// The shortest match that is worth removing from `block`. As with long matches, that grows with the
/// compression ratio, for which the quickest engine on a small sample is enough.
fn min_match(block: &[u8]) -> Result<usize> {
    let sample = trial::sample(block, FAR_SAMPLE.min(block.len()), SLICE_OF_RECORDS);
    let coded = EngineId::Lz.engine().encoded(&sample, Setup::new(Schedule::BINARY), Effort::LEAST);
    let (len, size) =
        (sample.len() as u64, coded.map_err(|fault| fault.at(0))?.len().max(1) as u64);
    let min_len = (FAR_MATCH_FACTOR.pow(2) * len.pow(3) / size.pow(3)).isqrt();
    Ok(min_len.min(VERY_LONG_MATCH as u64) as usize)
}

/// Adds the matches of `min_len` bytes or more at `anchors` to those that are `fixed`.
fn extend(
    search: Search,
    fixed: &[FarMatch],
    mut anchors: &[Anchor],
    min_len: usize,
) -> Result<Vec<FarMatch>> {
    search.in_gaps(fixed, |search, gap| {
        let count = anchors.partition_point(|anchor| (anchor.at as usize) < gap.end);
        for anchor in anchors.split_off(..count).unwrap_or_default() {
            let (at, distance) = (anchor.at as usize, anchor.distance as usize);
            // If the string was last seen within a far match, the engines will not see it there.
            let further = match at.checked_sub(distance) {
                _ if distance == 0 || at < search.covered() => None,
                Some(source) => covering(&search.found, source).map(|found| found.distance),
                None => Some(0),
            };
            if let Some(further) = further {
                search.offer(at, distance as u64 + further, min_len)?;
            }
        }
        Ok(())
    })
}

fn covering(matches: &[FarMatch], at: usize) -> Option<&FarMatch> {
    matches.get(matches.partition_point(|found| found.end() <= at)).filter(|found| found.at <= at)
}
