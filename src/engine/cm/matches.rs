//! The history, and the two match models that follow earlier positions in it.
//!
//! A match model keeps its position for as long as it predicts well. After a miss it moves to where
//! the latest bytes were last seen: eight of them for the long match, and two for the short one.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use crate::buffer::footprint;
use crate::engine::bytes::GOLDEN;
use crate::engine::message::SymbolBuffer;
use crate::simd::{Simd, prefetch};

/// A byte's *surprise* says how recently the long match failed there. It is this value where it did,
/// and one less with each time that the byte has been copied correctly since.
pub(super) const MAX_SURPRISE: u8 = 3;
/// The most bytes that are compared and copied at once.
pub(super) const WINDOW: usize = 32;

/// The bytes that have been coded, and the surprise of each. An encoder has the later bytes too, but
/// must not predict from them.
pub(super) struct History<'a, T> {
    bytes: T,
    surprises: &'a mut [u8],
    len: usize,
}

/// What the history holds at the long match's position.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub(super) byte: u8,
    pub(super) next: u8,
    pub(super) surprise: u8,
}

impl<'a, T: SymbolBuffer<u8>> History<'a, T> {
    /// `surprises` has a zero for each of `bytes`.
    #[inline(always)]
    pub(super) fn new(bytes: T, surprises: &'a mut [u8]) -> Self {
        Self { bytes, surprises, len: 0 }
    }

    /// How many bytes have been coded.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The byte to encode next. In a decoder it means nothing.
    #[inline(always)]
    pub(super) fn wanted(&self) -> u8 {
        self.bytes[self.len]
    }

    /// A byte that has not been coded counts as zero.
    #[inline(always)]
    pub(super) fn byte(&self, position: u32) -> u8 {
        self.bytes[..self.len].get(position as usize).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub(super) fn source(&self, position: u32) -> Source {
        let surprise = self.surprises[position as usize];
        Source { byte: self.byte(position), next: self.byte(position + 1), surprise }
    }

    /// The bytes from `position` on, coded or not, unless the part ends too soon.
    #[inline(always)]
    pub(super) fn window(&self, position: usize) -> Option<[u8; WINDOW]> {
        self.bytes.get(position..)?.first_chunk().copied()
    }

    /// The window at `position`, and how many of its bytes in a row were coded with no surprise.
    #[inline(always)]
    pub(super) fn calm(&self, simd: impl Simd, position: u32) -> ([u8; WINDOW], usize) {
        let at = position as usize;
        let (Some(window), Some(&surprises)) =
            (self.window(at), self.surprises[at..].first_chunk())
        else {
            return ([0; WINDOW], 0);
        };
        (window, common_len(simd, surprises, [0; WINDOW]).min(self.len - at))
    }

    /// How many of the eight bytes before `position` equal the `recent` ones, going backwards.
    #[inline(always)]
    fn agreeing(&self, position: u32, recent: u64) -> u32 {
        let before = self.bytes.get(..position as usize).and_then(<[u8]>::last_chunk);
        let Some(&before) = before else {
            cold_path();
            return 0;
        };
        (u64::from_le_bytes(before) ^ recent).leading_zeros() / 8
    }

    #[inline(always)]
    pub(super) fn push(&mut self, byte: u8, surprise: u8) {
        self.bytes.put(self.len, byte);
        self.surprises[self.len] = surprise;
        self.len += 1;
    }

    /// Adds the first `len` bytes of `window`. The others are written too, and overwritten later.
    #[inline(always)]
    pub(super) fn push_calm(&mut self, window: [u8; WINDOW], len: usize) {
        self.bytes.put_all(self.len, &window);
        self.len += len;
    }
}

/// Tells the compiler that the branch which calls this is seldom taken.
#[cold]
#[inline(always)]
fn cold_path() {}

/// The length of the common prefix.
#[inline(always)]
pub(super) fn common_len(simd: impl Simd, one: [u8; WINDOW], other: [u8; WINDOW]) -> usize {
    let (one, other) = (simd.load(&bytemuck::cast(one)), simd.load(&bytemuck::cast(other)));
    simd.equal_bytes(one, other).trailing_ones() as usize
}

/// How many values [`MatchModel::state`] has.
pub(super) const STATES: u16 = 32;
/// A state summarises the hits and misses of this many bytes.
const REMEMBERED: u32 = 10;

#[derive(Clone, Copy)]
pub(super) struct MatchModel {
    /// Where the predicted byte is. It is never beyond the next byte to be coded.
    pub(super) position: u32,
    /// A bit for each of the latest bytes, set if it was mispredicted. The newest is the lowest.
    pub(super) misses: u32,
}

impl MatchModel {
    pub(super) const START: Self = Self { position: 0, misses: u32::MAX };

    #[inline(always)]
    pub(super) fn has_just_missed(self) -> bool {
        self.misses & 1 == 1
    }

    /// Four times the class of the current streak of hits, plus that of the number of misses.
    #[inline(always)]
    pub(super) fn state(self) -> u16 {
        static BY_MISSES: [u8; 1 << REMEMBERED] = {
            const STREAKS: [u8; REMEMBERED as usize + 1] = [0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 7];
            const COUNTS: [u8; REMEMBERED as usize + 1] = [0, 0, 1, 2, 2, 3, 3, 3, 3, 3, 3];
            let (mut states, mut misses) = ([0; 1 << REMEMBERED], 0usize);
            while misses < states.len() {
                let streak = (misses | 1 << REMEMBERED).trailing_zeros();
                states[misses] =
                    4 * STREAKS[streak as usize] + COUNTS[misses.count_ones() as usize];
                misses += 1;
            }
            states
        };
        BY_MISSES[self.misses as usize % BY_MISSES.len()].into()
    }

    /// Moves past `len` bytes, of which all but the last were hits.
    #[inline(always)]
    pub(super) fn advance(&mut self, len: usize, is_miss: bool) {
        self.position += len as u32;
        self.misses = (u64::from(self.misses) << len) as u32 | u32::from(is_miss);
    }

    /// Moves past `len` bytes that this model was not asked about. They count as one miss, so that
    /// it looks for a new position.
    #[inline(always)]
    pub(super) fn skip(&mut self, len: usize) {
        self.position += len as u32;
        self.misses = self.misses << 1 | 1;
    }
}

/// The latest position after each eight bytes. The bits that a position leaves free hold more of the
/// hash, which spares most wrong candidates a cache miss in the history.
pub(super) struct LongTable<'a> {
    entries: &'a mut [u32],
    shift: u32,
    tag_mask: u32,
}

impl<'a> LongTable<'a> {
    /// A new match counts as having been right this many times.
    const FIRST_STREAK: u32 = 6;

    pub(super) fn memory(bits: u32) -> u64 {
        footprint(size_of::<u32>() << bits)
    }

    /// The number of `entries` is a power of two, at least 16. Positions go up to `len`.
    #[inline(always)]
    pub(super) fn new(entries: &'a mut [u32], len: usize) -> Self {
        let (shift, tag_mask) =
            (64 - entries.len().ilog2(), !((len + 1).next_power_of_two() as u32 - 1));
        Self { entries, shift, tag_mask }
    }

    /// The first seven bytes choose a cache line, and the last one only the entry in it. So the line
    /// can be fetched while the byte after `recent` is being coded.
    #[inline(always)]
    pub(super) fn prefetch_next(&self, recent: u64) {
        let slot = (recent & !0xff).wrapping_mul(GOLDEN) >> self.shift;
        prefetch(self.entries.as_ptr().wrapping_add(slot as usize));
    }

    /// Inserts the position after the `recent` bytes, and offers `model` the last one.
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        model: &mut MatchModel,
        history: &History<impl SymbolBuffer<u8>>,
        recent: u64,
    ) {
        let (hash, newest) = ((recent << 8).wrapping_mul(GOLDEN), recent >> 56);
        let slot = (hash >> self.shift) ^ ((newest ^ (newest / 16)) % 16);
        let tag = ((hash >> 16) ^ (newest << 24)) as u32 & self.tag_mask;
        let candidate =
            std::mem::replace(&mut self.entries[slot as usize], history.len() as u32 | tag) ^ tag;
        if model.has_just_missed() & (candidate & self.tag_mask == 0)
            && history.agreeing(candidate, recent) == 8
        {
            *model = MatchModel { position: candidate, misses: 1 << Self::FIRST_STREAK };
        }
    }
}

const SHORT_BITS: u32 = 12;

/// The latest position after each two bytes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct ShortTable([u32; 1 << SHORT_BITS]);

impl ShortTable {
    /// As [`LongTable::update`]. A move is too common here for a branch to predict.
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        model: &mut MatchModel,
        history: &History<impl SymbolBuffer<u8>>,
        recent: u64,
    ) {
        let slot = (recent >> 48).wrapping_mul(GOLDEN) >> (64 - SHORT_BITS);
        let candidate = std::mem::replace(&mut self.0[slot as usize], history.len() as u32);
        let agreeing = history.agreeing(candidate, recent);
        let moves = model.has_just_missed() & (agreeing >= 2);
        model.position = select_unpredictable(moves, candidate, model.position);
        model.misses = select_unpredictable(moves, 1 << agreeing, model.misses);
    }
}
