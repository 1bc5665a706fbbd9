//! The lazy parser: it tries several candidates at each position, and drops a match for a better
//! one that starts a byte or two later.

use std::ops::Range;

use super::buckets::{Buckets, Table};
use super::key::Key;
use super::prices::{BIT, Prices};
use super::symbols::Symbols;
use super::{END_MARGIN, MAX_INSERTS_PER_MATCH, Parse, SKIP_SHIFT, SequenceSink};
use crate::engine::bytes::{hash, match_len, match_len_before, word_at};
use crate::error::Fault;
use crate::simd::Simd;

/// The shortest match that this parser accepts.
const MIN_LEN: usize = 3;
/// A match this long is taken without looking further.
const NICE_LEN: usize = 256;
const PREFETCH_AHEAD: usize = 8;

#[derive(Clone, Copy)]
pub(in crate::engine) struct Params {
    /// There is a bucket for every 2^`spacing_bits` bytes, up to 2^`max_bucket_bits` buckets.
    spacing_bits: u32,
    max_bucket_bits: u32,
    /// The most candidates that are compared at one position.
    probes: usize,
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

    pub(in crate::engine) fn memory(self, len: usize) -> u64 {
        Buckets::memory(self.bucket_count(len))
    }
}

#[derive(Clone, Copy, Default)]
struct Match {
    offset: usize,
    len: usize,
    /// The estimated saving over coding the same bytes as literals.
    gain: isize,
}

pub(in crate::engine) struct Parser {
    buckets: Buckets,
    params: Params,
    prices: Prices,
    key: Key,
}

impl Parser {
    pub(in crate::engine) fn new(
        len: usize,
        params: Params,
        prices: Prices,
    ) -> Result<Self, Fault> {
        let buckets = Buckets::new(params.bucket_count(len))?;
        Ok(Self { buckets, params, prices, key: Key::new(params.key_len) })
    }

    #[inline(always)]
    fn pass<'a>(&'a mut self, block: &'a [u8], next_to_insert: usize) -> Pass<'a> {
        let Self { buckets, params, prices, key } = self;
        Pass { table: buckets.table(), params, prices, key: *key, block, next_to_insert }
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

    fn reprice(&mut self, symbols: &Symbols) {
        self.prices = Prices::of(&symbols.literal_counts);
    }
}

struct Pass<'a> {
    table: Table<'a>,
    params: &'a Params,
    prices: &'a Prices,
    block: &'a [u8],
    /// The positions before this one have been inserted into the buckets, or skipped.
    next_to_insert: usize,
    key: Key,
}

impl Pass<'_> {
    #[inline(always)]
    fn hash_at(&self, at: usize) -> u64 {
        hash(word_at(self.block, at), self.key.len)
    }

    #[inline(always)]
    fn insert_up_to(&mut self, end: usize) {
        for at in self.next_to_insert..end {
            self.table.prefetch(self.hash_at(at + PREFETCH_AHEAD));
            self.table.insert(self.hash_at(at), at);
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
        let gains = self.prices.at(word);
        for (rank, offset) in writer.repeat_offsets().iter().copied().enumerate() {
            if (word_at(block, at - offset) ^ word) << (64 - 8 * MIN_LEN) == 0 {
                let len = match_len(block, at - offset, at);
                let gain = gains.of_repeat(len, rank);
                if gain > best.gain {
                    best = Match { offset, len, gain };
                }
            }
        }
        let mut has_match = false;
        for source in self.table.candidates(simd, self.hash_at(at), at).take(self.params.probes) {
            if best.len >= NICE_LEN {
                break;
            }
            let (offset, len) = (at - source, match_len(block, source, at));
            let gain = gains.of_new(len, offset);
            has_match |= len >= self.key.len as usize;
            best = std::hint::select_unpredictable(
                gain > best.gain,
                Match { offset, len, gain },
                best,
            );
        }
        self.key.unprofitable += usize::from(has_match && best.len == 0);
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
            if best.len < MIN_LEN {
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
            writer.push(at - before, best.offset, before + best.len);
            at += best.len;
            self.next_to_insert = self.next_to_insert.max(at.saturating_sub(MAX_INSERTS_PER_MATCH));
        }
        if at + END_MARGIN <= self.block.len() {
            self.insert_up_to(at);
        }
        at
    }
}
