//! Finds matches with a reference.
//!
//! A hash table of the reference's anchors has a bounded size, so in a large reference they are far
//! apart, and find only long matches. A second search then covers every position of the gaps, near
//! the position in the reference at which the previous match would continue.

use std::ops::Range;

use super::search::Search;
use super::table::{STRING, for_each_key};
use crate::buffer::{Buffer, footprint};
use crate::engine::bytes::{join, word_at};
use crate::error::Result;
use crate::history::{FarMatch, History, MAX_DICTIONARY, Reference};
use crate::plan::params::*;

/// The bytes that the second search hashes.
const NEAR_STRING: usize = 16;
/// It takes a gap in pieces of this length, and gives up on the gap if one has no match.
const PIECE: usize = 32 << 10;
/// It looks this much further on either side than the piece is long.
const MARGIN: usize = 512;

/// How many entries a reference's hash table has, unless memory is short.
pub(crate) fn table_len(reference: &Reference) -> usize {
    let anchors = reference.id().len / MIN_REFERENCE_SPACING as u64;
    anchors.next_power_of_two().clamp(2, MAX_REFERENCE_TABLE_LEN as u64) as usize
}

/// The table, the reference's dictionary, and the buffers of indexing or searching.
pub(crate) fn memory(table_len: usize) -> u64 {
    footprint(8 * table_len) + 2 * MAX_DICTIONARY as u64
}

pub(super) struct ReferenceIndex {
    reference: Reference,
    table_len: usize,
    /// The distance of the latest match.
    distance: u64,
}

impl ReferenceIndex {
    pub(super) fn new(reference: &Reference, table_len: usize) -> Self {
        Self { reference: reference.clone(), table_len, distance: reference.id().len }
    }

    fn spacing(&self) -> usize {
        let spacing = self.reference.id().len.div_ceil(self.table_len as u64).next_power_of_two();
        spacing.clamp(MIN_REFERENCE_SPACING as u64, 1 << 24) as usize
    }

    fn build_table(&self) -> Result<Buffer<u64>> {
        const READ: usize = 256 << 10;
        let mut table = Buffer::zeroed(self.table_len).map_err(|fault| fault.at(0))?;
        let (len, mut bytes) = (self.reference.id().len, Vec::new());
        for start in (0..len).step_by(READ) {
            bytes.resize((len - start).min((READ + STRING) as u64) as usize, 0);
            self.reference.read_at(start, &mut bytes)?;
            for_each_key(&bytes, self.spacing(), &mut table[..], |key, table| {
                table[key.slot] = key.entry(start + key.at as u64);
            });
        }
        Ok(table)
    }

    pub(super) fn find(
        &mut self,
        block: &[u8],
        offset: u64,
        history: &mut History,
    ) -> Result<Vec<FarMatch>> {
        // Primed LZ77 will see all of this reference, and finds shorter matches too.
        if block.len() < MIN_SAMPLED && self.reference.id().len <= MAX_DICTIONARY as u64 {
            return Ok(Vec::new());
        }
        let table = self.reference.index(self.table_len, || self.build_table())?;
        let (mut search, mut result) = (Search::new(block, offset, history), Ok(()));
        let latest =
            |search: &Search| search.found.last().map_or(self.distance, |last| last.distance);
        for_each_key(block, self.spacing(), &table[..], |key, table| {
            if result.is_ok() && key.at >= search.covered() {
                // The string may be in the reference many times, and the table has only the last.
                let position = search.start + key.at as u64;
                let distance = key.position_in(table[key.slot]).map(|source| position - source);
                let mut distances = [latest(&search)].into_iter().chain(distance);
                result = distances
                    .try_for_each(|each| search.offer(key.at, each, MIN_REFERENCE_MATCH).map(drop));
            }
        });
        let anchored = result.map(|()| search.found)?;
        let matches = Search::new(block, offset, history).in_gaps(&anchored, |search, gap| {
            let mut start = gap.start;
            while start < gap.end {
                let (piece, covered) = (start..gap.end.min(start + PIECE), search.covered());
                search_near(search, piece.clone(), latest(search))?;
                if search.covered() == covered {
                    break;
                }
                start = piece.end.max(search.covered());
            }
            Ok(())
        })?;
        self.distance = matches.last().map_or(self.distance, |last| last.distance);
        Ok(matches)
    }
}

/// Searches for the bytes of `piece` in the reference, around the position that lies `distance` back.
fn search_near(search: &mut Search, piece: Range<usize>, mut distance: u64) -> Result<()> {
    let (block, reference_len) = (search.block, search.history.position_of(0));
    let margin = (piece.len() + MARGIN) as u64;
    let expected = (search.start + piece.start as u64).saturating_sub(distance);
    let end = reference_len.min(expected + piece.len() as u64 + margin);
    let start = expected.saturating_sub(margin).min(end);
    let mut window = vec![0; (end - start) as usize];
    search.history.copy(start, &mut window)?;

    let mut table = vec![0; (window.len() / 2).next_power_of_two().max(2)];
    let shift = 64 - table.len().ilog2();
    let slot =
        |bytes: &[u8], at| join(join(0, word_at(bytes, at)), word_at(bytes, at + 8)) >> shift;
    for index in (0..window.len().saturating_sub(NEAR_STRING)).step_by(4) {
        table[slot(&window, index) as usize] = index as u32;
    }
    let mut at = piece.start;
    while at < piece.end && at + NEAR_STRING <= block.len() {
        let position = search.start + at as u64;
        let same_distance = position.wrapping_sub(distance).wrapping_sub(start);
        let hashed = u64::from(table[slot(block, at) as usize]);
        let mut next = at + 1;
        for index in [same_distance, hashed] {
            let source = window.get(index.min(window.len() as u64) as usize..).unwrap_or_default();
            if source.starts_with(&block[at..at + NEAR_STRING]) {
                search.offer(at, position - (start + index), MIN_NEAR_MATCH)?;
            }
            if search.covered() > at {
                (next, distance) = (search.covered(), position - (start + index));
                break;
            }
        }
        at = next;
    }
    Ok(())
}
