//! Predicts each step through the tree by [adding up](crate::model::additive) six rows, one for
//! each context.

use super::header::Header;
use super::matches::{MAX_SURPRISE, MatchModel, STATES, Source};
use super::tree::{Child, NO_BRANCH, NODES, ROOT, Tree};
use crate::buffer::{Buffer, footprint};
use crate::engine::bytes::GOLDEN;
use crate::error::Fault;
use crate::model::additive::{Prediction, dither};
use crate::padic::Coder;
use crate::simd::{I16x16, Simd, prefetch};

/// With this many rows, an index of 16 bits needs no bounds check. Not all of them are used.
const ROWS: usize = 1 << 16;

/// In each state, a match model has a row for each branch that it can predict and one for none:
/// first for the root, and then for all other nodes.
const BRANCH_ROWS: u16 = NO_BRANCH + 1;
const STATE_ROWS: u16 = 2 * BRANCH_ROWS;
/// The long match has its states once for each surprise. One that it cannot be in stands for a
/// prediction that a shortcut has shown to be wrong.
const REFUTED: u16 = STATES - 1;
const SHORT_FROM: u16 = (MAX_SURPRISE as u16 + 1) * STATES * STATE_ROWS;
/// The other contexts have a row for each node.
const ORDER1_FROM: u16 = SHORT_FROM + STATES * STATE_ROWS;
const HASHED_FROM: u16 = ORDER1_FROM + 256 * NODES;
/// The hashed rows take at most 1 MiB. Twice as many make text 1% smaller, and outgrow the cache.
const MAX_HASH_BITS: u32 = 15;

/// The learning-rate shifts of the four contexts, and of the two match models.
const RATE_SHIFTS: [u32; 6] = [2, 2, 2, 2, 3, 3];

/// What the prediction of one byte depends on.
#[derive(Clone, Copy)]
pub(super) struct Contexts {
    /// The first row of each of the four contexts.
    plain: [u16; 4],
    /// The first row of each match model's state, and the byte that it predicts.
    matches: [(u16, u8); 2],
}

pub(super) struct Mixer<'a> {
    rows: &'a mut [I16x16; ROWS],
    tree: &'a Tree,
    hash_shift: u32,
    /// Which bits of the recent bytes make the second context.
    second_mask: u64,
    steps: usize,
}

impl<'a> Mixer<'a> {
    pub(super) fn memory() -> u64 {
        footprint(ROWS * size_of::<I16x16>())
    }

    /// A match model's rows start with a bias towards the predicted branch, which grows with the
    /// streak. All others start at zero.
    pub(super) fn rows() -> Result<Buffer<I16x16>, Fault> {
        let mut rows = Buffer::<I16x16>::zeroed(ROWS)?;
        for (index, row) in (0..ORDER1_FROM).zip(rows.iter_mut()) {
            let (streak, branch) = (index / STATE_ROWS % STATES / 4, index % BRANCH_ROWS);
            if branch != NO_BRANCH && index / STATE_ROWS != REFUTED {
                row.0[usize::from(branch)] = (512 * streak).wrapping_neg();
            }
        }
        Ok(rows)
    }

    /// `rows` comes from [`Self::rows`], and `len` is the length of the part.
    #[inline(always)]
    pub(super) fn new(rows: &'a mut [I16x16], tree: &'a Tree, header: &Header, len: usize) -> Self {
        Self {
            rows: &mut rows.as_chunks_mut().0[0],
            tree,
            hash_shift: 64 - len.ilog2().clamp(11, MAX_HASH_BITS),
            second_mask: if header.is_numeric { 0xf0f0_f0f0_f0f0_f0f0 } else { 0xffff << 48 },
            steps: 0,
        }
    }

    /// Selects the rows for the byte after the `recent` ones, and starts to fetch them.
    #[inline(always)]
    pub(super) fn contexts(
        &self,
        recent: u64,
        (long, source): (MatchModel, Source),
        is_refuted: bool,
        (short, short_byte): (MatchModel, u8),
    ) -> Contexts {
        let hashed = |context: u64| {
            let index = HASHED_FROM + (context.wrapping_mul(GOLDEN) >> self.hash_shift) as u16;
            prefetch(&self.rows[usize::from(index)]);
            index
        };
        // Where the source has another value, the byte after its next tells when that value ends.
        let at_source = [source.byte, source.next, long.misses as u8 % 4, 0, 0, 1, 0, 0];
        let long_state = u16::from(source.surprise) * STATES + long.state();
        Contexts {
            plain: [
                ORDER1_FROM + (recent >> 56) as u16 * NODES,
                hashed(((recent & self.second_mask) >> 4) + 1),
                hashed(recent >> 40),
                hashed(u64::from_le_bytes(at_source)),
            ],
            matches: [
                (if is_refuted { REFUTED } else { long_state } * STATE_ROWS, source.byte),
                (SHORT_FROM + short.state() * STATE_ROWS, short_byte),
            ],
        }
    }

    /// Codes `byte`, which a decoder ignores, and returns it.
    #[inline(always)]
    pub(super) fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        simd: impl Simd,
        contexts: Contexts,
        byte: u8,
    ) -> u8 {
        // The first step stands apart, so that it is compiled for the root.
        let mut child = self.step(coder, simd, contexts, ROOT, byte);
        loop {
            match child {
                Child::Node(node) => child = self.step(coder, simd, contexts, node, byte),
                // An encoder's next byte then need not wait for this one's lookups.
                Child::Byte(decoded) => return if C::DECODES { decoded } else { byte },
            }
        }
    }

    /// Codes the branch from `node` towards `byte`, and learns from it.
    #[inline(always)]
    fn step(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        Contexts { plain, matches }: Contexts,
        node: u16,
        byte: u8,
    ) -> Child {
        let level = if node == ROOT { 0 } else { BRANCH_ROWS };
        let of_node = |first: u16| usize::from(first + node);
        let of_branch = |(first, byte)| usize::from(first + level + self.tree.branch(node, byte));
        let indexes = [
            of_node(plain[0]),
            of_node(plain[1]),
            of_node(plain[2]),
            of_node(plain[3]),
            of_branch(matches[0]),
            of_branch(matches[1]),
        ];
        let prediction = Prediction::normalised(simd, self.rows, &indexes);
        let branch = coder.code_speculatively(
            &prediction,
            #[inline(always)]
            |fraction| prediction.symbol_at(fraction),
            self.tree.branch(node, byte).into(),
        );
        prediction.learn(branch, self.rows, &indexes, RATE_SHIFTS, dither(self.steps));
        self.steps += 1;
        self.tree.child(node, branch)
    }
}
