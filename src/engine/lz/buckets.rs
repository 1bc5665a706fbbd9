//! A hash table whose buckets hold the 16 latest positions with their hash.
//!
//! A bucket is one cache line. A vector comparison of its tags picks out the candidates worth
//! reading, where a hash chain would miss the cache at each link.

use bytemuck::{Pod, Zeroable};

use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::simd::{I16x16, Simd, prefetch};

const ENTRIES: usize = 16;
/// An entry has this many of a position's lowest bits, and above them a byte of the hash as its tag.
/// The table is too small to keep positions that lie further back than that.
const POSITION_BITS: u32 = 24;
const POSITION_MASK: usize = (1 << POSITION_BITS) - 1;

/// A ring buffer of little-endian entries. It is filled backwards, so that they go from newest to
/// oldest, starting at the head.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Bucket([[u8; 4]; ENTRIES]);

pub(super) struct Buckets {
    buckets: Buffer<Bucket>,
    heads: Vec<u8>,
}

impl Buckets {
    /// `count` is a power of two.
    pub(super) fn new(count: usize) -> Result<Self, Fault> {
        Ok(Self { buckets: Buffer::zeroed(count)?, heads: vec![0; count] })
    }

    pub(super) fn memory(count: usize) -> u64 {
        footprint(count * size_of::<Bucket>()) + count as u64
    }

    #[inline(always)]
    pub(super) fn table(&mut self) -> Table<'_> {
        let count = self.heads.len();
        Table {
            buckets: &mut self.buckets[..count],
            heads: &mut self.heads,
            shift: 64 - count.ilog2(),
        }
    }
}

/// The buckets as plain slices, which a parser's loop can keep in registers.
pub(super) struct Table<'a> {
    buckets: &'a mut [Bucket],
    heads: &'a mut [u8],
    shift: u32,
}

impl Table<'_> {
    #[inline(always)]
    fn index_and_tag(&self, hash: u64) -> (usize, u8) {
        ((hash >> self.shift) as usize, (hash >> 40) as u8)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u64) {
        prefetch(self.buckets.as_ptr().wrapping_add(self.index_and_tag(hash).0));
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, hash: u64, at: usize) {
        let (index, tag) = self.index_and_tag(hash);
        let head = usize::from(self.heads[index]).wrapping_sub(1) % ENTRIES;
        self.heads[index] = head as u8;
        let entry = u32::from(tag) << POSITION_BITS | (at & POSITION_MASK) as u32;
        self.buckets[index].0[head] = entry.to_le_bytes();
    }

    /// The candidates for a match at `at`, which is after all positions that have been inserted.
    #[inline(always)]
    pub(super) fn candidates(&self, simd: impl Simd, hash: u64, at: usize) -> Candidates<'_> {
        const TAG_BYTES: u64 = 0x8888_8888_8888_8888;
        let (index, tag) = self.index_and_tag(hash);
        let (bucket, head) = (&self.buckets[index], u32::from(self.heads[index]));
        let ([low, high], tags): (&[I16x16; 2], _) =
            (bytemuck::cast_ref(bucket), simd.splat(u16::from_le_bytes([tag; 2])));
        let equal = u64::from(simd.equal_bytes(simd.load(low), tags))
            | u64::from(simd.equal_bytes(simd.load(high), tags)) << 32;
        Candidates { bucket, head, at, bitmask: (equal & TAG_BYTES).rotate_right(4 * head) }
    }
}

/// Earlier positions that are likely to have some hash, newest first.
pub(super) struct Candidates<'a> {
    bucket: &'a Bucket,
    head: u32,
    at: usize,
    /// Every fourth bit stands for an entry, from the head on.
    bitmask: u64,
}

impl Iterator for Candidates<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.bitmask == 0 {
            return None;
        }
        let entry =
            self.bucket.0[(self.bitmask.trailing_zeros() / 4 + self.head) as usize % ENTRIES];
        self.bitmask &= self.bitmask - 1;
        let last = self.at - 1;
        Some(last - (last.wrapping_sub(u32::from_le_bytes(entry) as usize) & POSITION_MASK))
    }
}
