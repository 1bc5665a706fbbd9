//! The thorough parser: several candidates at each place, and a match may give way to a better one
//! that starts a byte later.
//!
//! Each hash has a bucket of recent places. One vector comparison of their tags picks out those
//! worth reading, where a hash chain would miss the cache at each link.

use bytemuck::{Pod, Zeroable};

use super::section::{MIN_COPY, Writer};
use super::{MARGIN, PATIENCE, Parse};
use crate::buffer::Buffer;
use crate::error::Fault;
use crate::method::Effort;
use crate::method::bytes::{hash, match_len, match_len_before, word_at};
use crate::simd::{Row, Simd, prefetch};

const HASHED: u32 = 5;
/// A match this long is taken without looking further.
const GOOD_ENOUGH: usize = 64;
/// Of a long match, only this many places at the end are remembered.
const REMEMBERED: usize = 96;
const PREFETCH_AHEAD: usize = 8;

struct Tuning {
    max_bucket_bits: u32,
    probes: u32,
    /// Whether to look for a better match at the next byte, if the one at hand is shorter than this.
    lazy_below: usize,
}

fn tuning(effort: Effort) -> Tuning {
    match effort {
        ..=1 => Tuning { max_bucket_bits: 13, probes: 3, lazy_below: 8 },
        _ => Tuning { max_bucket_bits: 16, probes: 16, lazy_below: GOOD_ENOUGH },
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
        let count = bucket_count(block_len, effort);
        Ok(Self { buckets: Buffer::zeroed(count)?, heads: vec![0; count], tuning: tuning(effort) })
    }
}

impl Parse for Parser {
    #[inline(always)]
    fn parse(&mut self, simd: impl Simd, block: &[u8], writer: &mut Writer) {
        let (shift, remembered) = (64 - self.heads.len().ilog2(), writer.anchor);
        let Self { buckets, heads, tuning } = self;
        Pass { buckets, heads, tuning, shift, block, writer, remembered }.run(simd);
    }
}

struct Pass<'a> {
    buckets: &'a mut [Bucket],
    heads: &'a mut [u8],
    tuning: &'a Tuning,
    shift: u32,
    block: &'a [u8],
    writer: &'a mut Writer,
    /// The places before this one are in the buckets, or have been passed over.
    remembered: usize,
}

impl Pass<'_> {
    #[inline(always)]
    fn bucket_and_tag(&self, at: usize) -> (usize, u16) {
        let hash = hash(word_at(self.block, at), HASHED);
        ((hash >> self.shift) as usize, (hash >> 32) as u16 | 1)
    }

    #[inline(always)]
    fn remember_before(&mut self, end: usize) {
        for at in self.remembered.max(end.saturating_sub(REMEMBERED))..end {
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
    fn best_match(&mut self, simd: impl Simd, at: usize) -> Match {
        self.remember_before(at);
        let (block, mut best) = (self.block, Match::default());
        let word = word_at(block, at);
        for (place, distance) in self.writer.recent.0.into_iter().enumerate() {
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
    fn run(mut self, simd: impl Simd) {
        let (mut at, limit) = (self.writer.anchor.max(4), self.block.len().saturating_sub(MARGIN));
        while at < limit {
            let mut best = self.best_match(simd, at);
            if best.len < MIN_COPY {
                let skipped = (at - self.writer.anchor.min(at)) >> (PATIENCE + 1);
                self.remember_before(at + 1);
                at += 1 + skipped;
                self.remembered = at;
                continue;
            }
            while best.len < self.tuning.lazy_below && at + 1 < limit {
                let next = self.best_match(simd, at + 1);
                if next.gain <= best.gain + 2 {
                    break;
                }
                (best, at) = (next, at + 1);
            }
            let before = match_len_before(self.block, at - best.distance, at, self.writer.anchor);
            self.writer.push(self.block, at - before, best.distance, before + best.len);
            at += best.len;
        }
    }
}
