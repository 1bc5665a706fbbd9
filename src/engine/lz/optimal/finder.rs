//! Finds the matches at a position, from the nearest short one to a far long one.
//!
//! Buckets with a short key find most. But a common key soon pushes its older positions out, so a
//! second table has a long key. A third, small one finds the nearest match of three bytes.

use crate::buffer::{Buffer, footprint};
use crate::engine::bytes::{GOLDEN, hash, join, word_at};
use crate::engine::lz::buckets::{self, Buckets};
use crate::engine::lz::sequence::{MIN_MATCH, REPEAT_OFFSETS, RepeatOffsets};
use crate::error::Fault;
use crate::simd::{Simd, prefetch};

const NEAR_KEY_LEN: u32 = 3;
const KEY_LEN: u32 = 4;
const FAR_KEY_LEN: usize = 14;
const NEAR_BITS: u32 = 14;
/// The most candidates that are taken from a bucket. Twice as many gain half a percent.
const PROBES: usize = 6;
/// This many bytes are compared at once, so a longer match is reported as this long.
pub(super) const COMPARED_LEN: usize = 32;
const PREFETCH_AHEAD: usize = 8;

/// The number of slots for a position's candidates. The repeat offsets have the first.
pub(super) const SLOTS: usize = 16;
const NEAR_SLOT: usize = REPEAT_OFFSETS;
const FAR_SLOT: usize = SLOTS - 1;

fn bucket_count(len: usize) -> usize {
    1 << (len.max(256).ilog2() - 4).min(16)
}

fn far_len(len: usize) -> usize {
    1 << (len.max(256).next_power_of_two().ilog2() - 3).min(22)
}

pub(super) fn memory(len: usize) -> u64 {
    Buckets::memory(bucket_count(len)) + footprint(4 * far_len(len)) + (4 << NEAR_BITS)
}

pub(super) struct Tables {
    near: Box<[u32; 1 << NEAR_BITS]>,
    buckets: Buckets,
    far: Buffer<u32>,
}

impl Tables {
    pub(super) fn new(len: usize) -> Result<Self, Fault> {
        let (buckets, far) = (Buckets::new(bucket_count(len))?, Buffer::zeroed(far_len(len))?);
        Ok(Self { near: bytemuck::zeroed_box(), buckets, far })
    }

    #[inline(always)]
    pub(super) fn finder<'a>(&'a mut self, block: &'a [u8], next_to_insert: usize) -> Finder<'a> {
        let Self { near, buckets, far } = self;
        let far_shift = 64 - far.len().ilog2();
        Finder { block, near, buckets: buckets.table(), far, far_shift, next_to_insert }
    }
}

/// It needs [`COMPARED_LEN`] bytes from each position on.
pub(super) struct Finder<'a> {
    block: &'a [u8],
    near: &'a mut [u32; 1 << NEAR_BITS],
    buckets: buckets::Table<'a>,
    far: &'a mut [u32],
    far_shift: u32,
    /// The positions before this one have been inserted, or skipped.
    pub(super) next_to_insert: usize,
}

impl Finder<'_> {
    #[inline(always)]
    fn near_index(word: u64) -> usize {
        (hash(word, NEAR_KEY_LEN) >> (64 - NEAR_BITS)) as usize
    }

    #[inline(always)]
    fn far_index(&self, bytes: &[u8]) -> usize {
        let hash = join(word_at(bytes, 0).wrapping_mul(GOLDEN), word_at(bytes, FAR_KEY_LEN - 8));
        (hash >> self.far_shift) as usize
    }

    #[inline(always)]
    pub(super) fn insert_up_to(&mut self, end: usize) {
        for at in self.next_to_insert..end {
            let bytes = &self.block[at..at + PREFETCH_AHEAD + FAR_KEY_LEN];
            let (word, ahead) = (word_at(bytes, 0), &bytes[PREFETCH_AHEAD..]);
            self.buckets.prefetch(hash(word_at(ahead, 0), KEY_LEN));
            prefetch(self.far.as_ptr().wrapping_add(self.far_index(ahead)));
            self.buckets.insert(hash(word, KEY_LEN), at);
            self.near[Self::near_index(word)] = at as u32;
            // A far match is still found, a byte later, and the table keeps twice as many.
            if at % 2 == 0 {
                self.far[self.far_index(bytes)] = at as u32;
            }
        }
        self.next_to_insert = end;
    }

    /// Compares the candidates at `at`, and puts their offsets and lengths into their slots. Returns a
    /// bit for each slot whose match is longer than all before it. The others cost more for no gain.
    #[inline(always)]
    pub(super) fn find(
        &mut self,
        simd: impl Simd,
        at: usize,
        repeats: RepeatOffsets,
        offsets: &mut [u32; SLOTS],
        lens: &mut [u32; SLOTS],
    ) -> u32 {
        self.insert_up_to(at);
        let (block, bytes) = (self.block, &self.block[at..at + COMPARED_LEN]);
        let (word, far) = (word_at(bytes, 0), self.far[self.far_index(bytes)] as usize);
        let near = self.near[Self::near_index(word)] as usize;
        prefetch(block.as_ptr().wrapping_add(far));
        let here = simd.load(&bytemuck::pod_read_unaligned(bytes));
        let (mut useful, mut longest) = (0, MIN_MATCH as u32 - 1);
        let mut compare = {
            #[inline(always)]
            |slot: usize, source: usize| {
                let there =
                    simd.load(&bytemuck::pod_read_unaligned(&block[source..][..COMPARED_LEN]));
                let len = simd.equal_bytes(here, there).trailing_ones();
                (offsets[slot % SLOTS], lens[slot % SLOTS]) = ((at - source) as u32, len);
                useful |= u32::from(len > longest) << slot;
                // Of two matches that fill the comparison, either may be the longer.
                longest = longest.max(len.min(COMPARED_LEN as u32 - 1));
            }
        };
        for slot in 0..REPEAT_OFFSETS {
            compare(slot, at - repeats.0[slot]);
        }
        compare(NEAR_SLOT, near);
        let candidates = self.buckets.candidates(simd, hash(word, KEY_LEN), at);
        for (slot, source) in (NEAR_SLOT + 1..NEAR_SLOT + 1 + PROBES).zip(candidates) {
            compare(slot, source);
        }
        compare(FAR_SLOT, far);
        useful
    }
}
