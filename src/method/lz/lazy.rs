//! The thorough parser: several candidates at each place, and a match may give way to a better one
//! that starts a byte later.
//!
//! Each hash has a bucket of recent places. One vector comparison of their tags picks out those
//! worth reading, where a hash chain would miss the cache at each link.

use bytemuck::{Pod, Zeroable};

use super::section::MIN_COPY;
use super::{MARGIN, PATIENCE, Parse, Sequences};
use crate::buffer::Buffer;
use crate::error::Fault;
use crate::method::Effort;
use crate::method::bytes::{hash, match_len, match_len_before, word_at};
use crate::simd::{Row, Simd, prefetch};

/// A match this long is taken without looking further.
const GOOD_ENOUGH: usize = 64;
/// Of a long match, only this many places at the end are remembered.
const REMEMBERED: usize = 96;
const PREFETCH_AHEAD: usize = 8;

struct Tuning {
    /// How many bytes are hashed.
    hashed: u32,
    max_bucket_bits: u32,
    probes: u32,
    /// Whether to look for a better match at the next byte, if the one at hand is shorter than this.
    lazy_below: usize,
}

fn tuning(effort: Effort) -> Tuning {
    match effort {
        ..=1 => Tuning { hashed: 5, max_bucket_bits: 13, probes: 3, lazy_below: 8 },
        _ => Tuning { hashed: 5, max_bucket_bits: 16, probes: 16, lazy_below: GOOD_ENOUGH },
    }
}

fn bucket_count(block_len: usize, effort: Effort) -> usize {
    1 << (block_len.max(256).ilog2() - 2).min(tuning(effort).max_bucket_bits)
}

pub(super) fn table_bytes(block_len: usize, effort: Effort) -> usize {
    bucket_count(block_len, effort) * (size_of::<Bucket>() + 1)
}

/// A ring that is filled backwards, so that the places after the head are ever older.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bucket {
    tags: Row,
    places: [u32; 16],
}

#[derive(Clone, Copy, Default)]
struct Match {
    distance: usize,
    len: usize,
    /// Roughly the bits that it saves.
    gain: isize,
}

pub(super) struct Parser {
    buckets: Buffer<Bucket>,
    heads: Vec<u8>,
    tuning: Tuning,
}

impl Parser {
    pub(super) fn new(block_len: usize, effort: Effort) -> Result<Self, Fault> {
        Self::with_buckets(bucket_count(block_len, effort), tuning(effort))
    }

    /// For a text so small that short matches pay, and that clearing the buckets takes a while.
    pub(super) fn for_small(len: usize) -> Result<Self, Fault> {
        let tuning = Tuning { hashed: 4, max_bucket_bits: 13, probes: 12, lazy_below: GOOD_ENOUGH };
        Self::with_buckets(bucket_count(len / 2, 1), tuning)
    }

    fn with_buckets(count: usize, tuning: Tuning) -> Result<Self, Fault> {
        Ok(Self { buckets: Buffer::zeroed(count)?, heads: vec![0; count], tuning })
    }

    #[inline(always)]
    fn pass<'a>(&'a mut self, block: &'a [u8], remembered: usize) -> Pass<'a> {
        let Self { buckets, heads, tuning } = self;
        Pass { shift: 64 - heads.len().ilog2(), buckets, heads, tuning, block, remembered }
    }

    /// Lets later copies come from `start`, with which the block begins.
    #[inline(always)]
    pub(super) fn remember(&mut self, start: &[u8]) {
        self.pass(start, 0).remember_before(start.len().saturating_sub(MARGIN));
    }
}

impl Parse for Parser {
    #[inline(always)]
    fn parse(&mut self, simd: impl Simd, block: &[u8], writer: &mut impl Sequences) {
        self.pass(block, writer.anchor()).run(simd, writer);
    }
}

struct Pass<'a> {
    buckets: &'a mut [Bucket],
    heads: &'a mut [u8],
    tuning: &'a Tuning,
    shift: u32,
    block: &'a [u8],
    /// The places before this one are in the buckets, or have been passed over.
    remembered: usize,
}

impl Pass<'_> {
    #[inline(always)]
    fn bucket_and_tag(&self, at: usize) -> (usize, u16) {
        let hash = hash(word_at(self.block, at), self.tuning.hashed);
        ((hash >> self.shift) as usize, (hash >> 32) as u16 | 1)
    }

    #[inline(always)]
    fn remember_before(&mut self, end: usize) {
        for at in self.remembered..end {
            let ahead = &self.buckets[self.bucket_and_tag(at + PREFETCH_AHEAD).0];
            prefetch(&ahead.tags);
            prefetch(&ahead.places[15]);
            let (index, tag) = self.bucket_and_tag(at);
            let head = self.heads[index].wrapping_sub(1) % 16;
            self.heads[index] = head;
            let bucket = &mut self.buckets[index];
            (bucket.tags.0[usize::from(head)], bucket.places[usize::from(head)]) = (tag, at as u32);
        }
        self.remembered = end;
    }

    /// The match at `at` that gains most. It has no length if there is none.
    #[inline(always)]
    fn best_match(&mut self, simd: impl Simd, at: usize, recent: &[usize]) -> Match {
        self.remember_before(at);
        let (block, mut best) = (self.block, Match::default());
        let word = word_at(block, at);
        for (place, distance) in recent.iter().copied().enumerate() {
            if (word_at(block, at - distance) ^ word) << (64 - 8 * MIN_COPY) == 0 {
                let len = match_len(block, at - distance, at);
                let gain = 5 * len as isize - 9 - place as isize;
                if gain > best.gain {
                    best = Match { distance, len, gain };
                }
            }
        }
        let (index, tag) = self.bucket_and_tag(at);
        let (bucket, head) = (&self.buckets[index], u32::from(self.heads[index]));
        let mut candidates = simd.matches(simd.load(&bucket.tags), tag).rotate_right(2 * head);
        for _ in 0..self.tuning.probes {
            if candidates == 0 || best.len >= GOOD_ENOUGH {
                break;
            }
            let source =
                bucket.places[(candidates.trailing_zeros() / 2 + head) as usize % 16] as usize;
            candidates &= candidates - 1;
            let (distance, len) = (at - source, match_len(block, source, at));
            let gain = 5 * len as isize - 8 - distance.ilog2() as isize;
            best = std::hint::select_unpredictable(
                gain > best.gain,
                Match { distance, len, gain },
                best,
            );
        }
        best
    }

    #[inline(always)]
    fn run(mut self, simd: impl Simd, writer: &mut impl Sequences) {
        let (mut at, limit) = (writer.anchor().max(4), self.block.len().saturating_sub(MARGIN));
        while at < limit {
            let mut best = self.best_match(simd, at, writer.recent());
            if best.len < MIN_COPY {
                let skipped = (at - writer.anchor().min(at)) >> (PATIENCE + 1);
                self.remember_before(at + 1);
                at += 1 + skipped;
                self.remembered = at;
                continue;
            }
            while best.len < self.tuning.lazy_below && at + 1 < limit {
                let next = self.best_match(simd, at + 1, writer.recent());
                if next.gain <= best.gain + 2 {
                    break;
                }
                (best, at) = (next, at + 1);
            }
            let before = match_len_before(self.block, at - best.distance, at, writer.anchor());
            writer.push(self.block, at - before, best.distance, before + best.len);
            at += best.len;
            self.remembered = self.remembered.max(at.saturating_sub(REMEMBERED));
        }
    }
}
