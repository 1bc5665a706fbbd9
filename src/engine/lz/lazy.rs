//! The lazy parser: it tries several candidates at each position, and drops a match for a better
//! one that starts a byte or two later.
//!
//! Each hash selects a bucket of recent positions. One vector comparison of their tags picks out
//! the candidates worth reading, where a hash chain would miss the cache at each link.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::key::Key;
use super::prices::BIT;
use super::section::MIN_MATCH;
use super::{END_MARGIN, Parse, SKIP_SHIFT, SequenceSink};
use crate::buffer::Buffer;
use crate::engine::bytes::{hash, match_len, match_len_before, word_at};
use crate::error::Fault;
use crate::simd::{I16x16, Simd, prefetch};

/// Only this many positions at the end of a long match are inserted into the hash table.
const MAX_INSERTS_PER_MATCH: usize = 96;
/// A match this long is taken without looking further.
const NICE_LEN: usize = 256;
const PREFETCH_AHEAD: usize = 8;

#[derive(Clone, Copy)]
pub(in crate::engine) struct Params {
    /// There is a bucket for every 2^`spacing_bits` bytes, up to 2^`max_bucket_bits` buckets.
    spacing_bits: u32,
    max_bucket_bits: u32,
    /// The most candidates that are compared at one position.
    probes: u32,
    key_len: u32,
    /// How much more a match two positions later must gain to replace the current match, or `None`
    /// if that position is not tried.
    lazy2_margin: Option<isize>,
}

pub(super) const THOROUGH: Params = Params {
    spacing_bits: 2,
    max_bucket_bits: 16,
    probes: 8,
    key_len: 6,
    lazy2_margin: Some(4 * BIT),
};
/// These parameters find every match that the greedy parser does, since the key is as long and the
/// table is no smaller.
pub(super) const QUICK: Params =
    Params { max_bucket_bits: 15, probes: 3, lazy2_margin: None, ..THOROUGH };
/// The parameters for the preset-dictionary engine. They use fewer buckets, since clearing the
/// table takes much of the time for a small input.
pub(in crate::engine) const FOR_SHORT_MATCHES: Params =
    Params { spacing_bits: 3, key_len: 4, ..THOROUGH };

impl Params {
    fn bucket_count(self, len: usize) -> usize {
        1 << (len.max(256).ilog2() - self.spacing_bits).min(self.max_bucket_bits)
    }

    pub(in crate::engine) fn table_bytes(self, len: usize) -> usize {
        self.bucket_count(len) * (size_of::<Bucket>() + 1)
    }
}

/// A ring buffer that is filled backwards, so that its entries go from newest to oldest, starting
/// at the head.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bucket {
    tags: I16x16,
    positions: [u32; 16],
}

#[derive(Clone, Copy, Default)]
struct Match {
    offset: usize,
    len: usize,
    /// The estimated saving over coding the same bytes as literals.
    gain: isize,
}

pub(in crate::engine) struct Parser {
    buckets: Buffer<Bucket>,
    heads: Vec<u8>,
    params: Params,
    key: Key,
}

impl Parser {
    pub(in crate::engine) fn new(len: usize, params: Params) -> Result<Self, Fault> {
        let count = params.bucket_count(len);
        Ok(Self {
            buckets: Buffer::zeroed(count)?,
            heads: vec![0; count],
            params,
            key: Key::new(params.key_len),
        })
    }

    #[inline(always)]
    fn pass<'a>(&'a mut self, block: &'a [u8], next_to_insert: usize) -> Pass<'a> {
        let Self { buckets, heads, params, key } = self;
        Pass {
            shift: 64 - heads.len().ilog2(),
            buckets,
            heads,
            params,
            key: *key,
            block,
            next_to_insert,
        }
    }

    /// Inserts the positions of `prefix`, with which the block begins, so that later matches can
    /// refer to it.
    #[inline(always)]
    pub(in crate::engine) fn insert_prefix(&mut self, prefix: &[u8]) {
        self.pass(prefix, 0).insert_up_to(prefix.len().saturating_sub(END_MARGIN));
    }
}

impl Parse for Parser {
    #[inline(always)]
    fn parse(
        &mut self,
        simd: impl Simd,
        block: &[u8],
        positions: Range<usize>,
        writer: &mut impl SequenceSink,
    ) -> usize {
        let mut pass = self.pass(block, positions.start);
        let end = pass.run(simd, positions.clone(), writer);
        self.key = pass.key;
        self.key.adapt(positions.len());
        end
    }
}

struct Pass<'a> {
    buckets: &'a mut [Bucket],
    heads: &'a mut [u8],
    params: &'a Params,
    shift: u32,
    block: &'a [u8],
    /// The positions before this one have been inserted into the buckets, or skipped.
    next_to_insert: usize,
    key: Key,
}

impl Pass<'_> {
    #[inline(always)]
    fn bucket_and_tag(&self, at: usize) -> (usize, u16) {
        let hash = hash(word_at(self.block, at), self.key.len);
        ((hash >> self.shift) as usize, (hash >> 32) as u16 | 1)
    }

    #[inline(always)]
    fn insert_up_to(&mut self, end: usize) {
        for at in self.next_to_insert..end {
            let ahead = &self.buckets[self.bucket_and_tag(at + PREFETCH_AHEAD).0];
            prefetch(&ahead.tags);
            prefetch(&ahead.positions[15]);
            let (index, tag) = self.bucket_and_tag(at);
            let head = self.heads[index].wrapping_sub(1) % 16;
            self.heads[index] = head;
            let bucket = &mut self.buckets[index];
            (bucket.tags.0[usize::from(head)], bucket.positions[usize::from(head)]) =
                (tag, at as u32);
        }
        self.next_to_insert = end;
    }

    /// Returns the match at `at` with the largest gain, or one of length 0 if no match gains
    /// anything.
    #[inline(always)]
    fn best_match(&mut self, simd: impl Simd, at: usize, writer: &impl SequenceSink) -> Match {
        self.insert_up_to(at);
        let (block, mut best) = (self.block, Match::default());
        let word = word_at(block, at);
        let gains = writer.prices().at(word);
        for (rank, offset) in writer.repeat_offsets().iter().copied().enumerate() {
            if (word_at(block, at - offset) ^ word) << (64 - 8 * MIN_MATCH) == 0 {
                let len = match_len(block, at - offset, at);
                let gain = gains.of_repeat(len, rank);
                if gain > best.gain {
                    best = Match { offset, len, gain };
                }
            }
        }
        let (index, tag) = self.bucket_and_tag(at);
        let (bucket, head) = (&self.buckets[index], u32::from(self.heads[index]));
        let mut candidates = simd.matches(simd.load(&bucket.tags), tag).rotate_right(2 * head);
        let has_candidates = candidates != 0;
        for _ in 0..self.params.probes {
            if candidates == 0 || best.len >= NICE_LEN {
                break;
            }
            let source =
                bucket.positions[(candidates.trailing_zeros() / 2 + head) as usize % 16] as usize;
            candidates &= candidates - 1;
            let (offset, len) = (at - source, match_len(block, source, at));
            let gain = gains.of_new(len, offset);
            best = std::hint::select_unpredictable(
                gain > best.gain,
                Match { offset, len, gain },
                best,
            );
        }
        self.key.unprofitable += usize::from(has_candidates && best.len == 0);
        best
    }

    #[inline(always)]
    fn run(
        &mut self,
        simd: impl Simd,
        positions: Range<usize>,
        writer: &mut impl SequenceSink,
    ) -> usize {
        let (mut at, limit) = (
            positions.start.max(4),
            positions.end.min(self.block.len().saturating_sub(END_MARGIN)),
        );
        while at < limit {
            let mut best = self.best_match(simd, at, writer);
            if best.len < MIN_MATCH {
                let skipped = (at - writer.anchor().min(at)) >> (SKIP_SHIFT + 1);
                self.insert_up_to(at + 1);
                at += 1 + skipped;
                self.next_to_insert = at;
                continue;
            }
            while best.len < NICE_LEN && at + 1 < limit {
                let next = self.best_match(simd, at + 1, writer);
                if next.gain > best.gain {
                    (best, at) = (next, at + 1);
                    continue;
                }
                // A match at a repeat offset is too cheap to give up, and may be part of a regular
                // pattern.
                let may_defer = at + 2 < limit && !writer.repeat_offsets().contains(&best.offset);
                let Some(lazy2_margin) = self.params.lazy2_margin.filter(|_| may_defer) else {
                    break;
                };
                let next = self.best_match(simd, at + 2, writer);
                if next.gain <= best.gain + lazy2_margin {
                    break;
                }
                (best, at) = (next, at + 2);
            }
            let before = match_len_before(self.block, at - best.offset, at, writer.anchor());
            writer.push(self.block, at - before, best.offset, before + best.len);
            at += best.len;
            self.next_to_insert = self.next_to_insert.max(at.saturating_sub(MAX_INSERTS_PER_MATCH));
        }
        if at + END_MARGIN <= self.block.len() {
            self.insert_up_to(at);
        }
        at
    }
}
