//! The thorough parser: several candidates at each place, and a match may give way to a better one
//! that starts a byte or two later.
//!
//! Each hash has a bucket of recent places. One vector comparison of their tags picks out those
//! worth reading, where a hash chain would miss the cache at each link.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::key::Key;
use super::prices::BIT;
use super::section::MIN_MATCH;
use super::{MARGIN, PATIENCE, Parse, Sequences};
use crate::buffer::Buffer;
use crate::engine::bytes::{hash, match_len, match_len_before, word_at};
use crate::error::Fault;
use crate::simd::{I16x16, Simd, prefetch};

/// Of a long match, only this many places at the end are remembered.
const REMEMBERED: usize = 96;
const PREFETCH_AHEAD: usize = 8;

#[derive(Clone, Copy)]
pub(in crate::engine) struct Reach {
    /// There is a bucket for every 2^this bytes, until there are 2^`max_bucket_bits`.
    spacing_bits: u32,
    max_bucket_bits: u32,
    probes: u32,
    key_len: u32,
    /// A match this long is taken without looking further.
    good_enough: usize,
    /// How much more a match at the next byte must gain, to replace the one at hand.
    one_on: isize,
    /// The same for the byte after that, if it is tried.
    two_on: Option<isize>,
}

pub(super) const THOROUGH: Reach = Reach {
    spacing_bits: 2,
    max_bucket_bits: 16,
    probes: 8,
    key_len: 6,
    good_enough: 256,
    one_on: 0,
    two_on: Some(4 * BIT),
};
/// It finds all that the greedy parser does: the key is as long, and the table no smaller.
pub(super) const QUICK: Reach = Reach { max_bucket_bits: 15, probes: 3, two_on: None, ..THOROUGH };
/// Sparing with buckets, since clearing them is much of a small text's time.
pub(in crate::engine) const FOR_SHORT_COPIES: Reach = Reach {
    spacing_bits: 3,
    probes: 12,
    key_len: 4,
    good_enough: 64,
    two_on: None,
    one_on: 2 * BIT,
    ..THOROUGH
};

impl Reach {
    fn bucket_count(self, len: usize) -> usize {
        1 << (len.max(256).ilog2() - self.spacing_bits).min(self.max_bucket_bits)
    }

    pub(in crate::engine) fn table_bytes(self, len: usize) -> usize {
        self.bucket_count(len) * (size_of::<Bucket>() + 1)
    }
}

/// A ring that is filled backwards, so that the places after the head are ever older.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bucket {
    tags: I16x16,
    places: [u32; 16],
}

#[derive(Clone, Copy, Default)]
struct Match {
    distance: usize,
    len: usize,
    /// About what it saves.
    gain: isize,
}

pub(in crate::engine) struct Parser {
    buckets: Buffer<Bucket>,
    heads: Vec<u8>,
    reach: Reach,
    key: Key,
}

impl Parser {
    pub(in crate::engine) fn new(len: usize, reach: Reach) -> Result<Self, Fault> {
        let count = reach.bucket_count(len);
        Ok(Self {
            buckets: Buffer::zeroed(count)?,
            heads: vec![0; count],
            reach,
            key: Key::new(reach.key_len),
        })
    }

    #[inline(always)]
    fn pass<'a>(&'a mut self, block: &'a [u8], remembered: usize) -> Pass<'a> {
        let Self { buckets, heads, reach, key } = self;
        Pass {
            shift: 64 - heads.len().ilog2(),
            buckets,
            heads,
            reach,
            key: *key,
            block,
            remembered,
        }
    }

    /// Lets later copies come from `start`, with which the block begins.
    #[inline(always)]
    pub(in crate::engine) fn remember(&mut self, start: &[u8]) {
        self.pass(start, 0).remember_before(start.len().saturating_sub(MARGIN));
    }
}

impl Parse for Parser {
    #[inline(always)]
    fn parse(
        &mut self,
        simd: impl Simd,
        block: &[u8],
        places: Range<usize>,
        writer: &mut impl Sequences,
    ) -> usize {
        let mut pass = self.pass(block, places.start);
        let end = pass.run(simd, places.clone(), writer);
        self.key = pass.key;
        self.key.review(places.len());
        end
    }
}

struct Pass<'a> {
    buckets: &'a mut [Bucket],
    heads: &'a mut [u8],
    reach: &'a Reach,
    shift: u32,
    block: &'a [u8],
    /// The places before this one are in the buckets, or have been passed over.
    remembered: usize,
    key: Key,
}

impl Pass<'_> {
    #[inline(always)]
    fn bucket_and_tag(&self, at: usize) -> (usize, u16) {
        let hash = hash(word_at(self.block, at), self.key.len);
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
    fn best_match(&mut self, simd: impl Simd, at: usize, writer: &impl Sequences) -> Match {
        self.remember_before(at);
        let (block, mut best) = (self.block, Match::default());
        let word = word_at(block, at);
        let worth = writer.prices().at(word);
        for (rank, distance) in writer.recent().iter().copied().enumerate() {
            if (word_at(block, at - distance) ^ word) << (64 - 8 * MIN_MATCH) == 0 {
                let len = match_len(block, at - distance, at);
                let gain = worth.of_recent(len, rank);
                if gain > best.gain {
                    best = Match { distance, len, gain };
                }
            }
        }
        let (index, tag) = self.bucket_and_tag(at);
        let (bucket, head) = (&self.buckets[index], u32::from(self.heads[index]));
        let mut candidates = simd.matches(simd.load(&bucket.tags), tag).rotate_right(2 * head);
        let has_candidates = candidates != 0;
        for _ in 0..self.reach.probes {
            if candidates == 0 || best.len >= self.reach.good_enough {
                break;
            }
            let source =
                bucket.places[(candidates.trailing_zeros() / 2 + head) as usize % 16] as usize;
            candidates &= candidates - 1;
            let (distance, len) = (at - source, match_len(block, source, at));
            let gain = worth.of_new(len, distance);
            best = std::hint::select_unpredictable(
                gain > best.gain,
                Match { distance, len, gain },
                best,
            );
        }
        self.key.in_vain += usize::from(has_candidates && best.len == 0);
        best
    }

    #[inline(always)]
    fn run(&mut self, simd: impl Simd, places: Range<usize>, writer: &mut impl Sequences) -> usize {
        let (mut at, limit) =
            (places.start.max(4), places.end.min(self.block.len().saturating_sub(MARGIN)));
        while at < limit {
            let mut best = self.best_match(simd, at, writer);
            if best.len < MIN_MATCH {
                let skipped = (at - writer.anchor().min(at)) >> (PATIENCE + 1);
                self.remember_before(at + 1);
                at += 1 + skipped;
                self.remembered = at;
                continue;
            }
            while best.len < self.reach.good_enough && at + 1 < limit {
                let next = self.best_match(simd, at + 1, writer);
                if next.gain > best.gain + self.reach.one_on {
                    (best, at) = (next, at + 1);
                    continue;
                }
                // A copy from a recent distance is too cheap to give up, and may be part of a pattern.
                let may_yield = at + 2 < limit && !writer.recent().contains(&best.distance);
                let Some(two_on) = self.reach.two_on.filter(|_| may_yield) else { break };
                let next = self.best_match(simd, at + 2, writer);
                if next.gain <= best.gain + two_on {
                    break;
                }
                (best, at) = (next, at + 2);
            }
            let before = match_len_before(self.block, at - best.distance, at, writer.anchor());
            writer.push(self.block, at - before, best.distance, before + best.len);
            at += best.len;
            self.remembered = self.remembered.max(at.saturating_sub(REMEMBERED));
        }
        if at + MARGIN <= self.block.len() {
            self.remember_before(at);
        }
        at
    }
}
