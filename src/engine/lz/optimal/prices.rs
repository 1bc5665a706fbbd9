//! What each symbol would cost under the tables of the latest section.

use crate::engine::bytes::{Counts, log2};
use crate::engine::lz::contexts::{self, *};
use crate::engine::lz::sequence::{LONG_COUNT, LONG_LEN, OffsetSymbol, Token};
use crate::engine::lz::symbols::{Field, Symbols};

/// The price of one bit.
pub(super) const BIT: u32 = 16;
/// No symbol costs more than this, since the next section's tables will have room for it.
pub(super) const MAX_PRICE: u32 = 11 * BIT;
/// A new offset is priced this much above its symbols, since it pushes out a repeat offset. Without it,
/// the chance matches of a small alphabet also make their own symbols cheap, and stay.
const NEW_OFFSET_BIAS: u32 = 3 * BIT / 2;
/// The first byte of a varint stands for its price. Any that is longer is priced as this number.
const MAX_EXCESS: usize = 0x7f;

/// A price for each symbol.
type Row = [u32; 256];

pub(super) struct Prices {
    contexts: Contexts,
    /// A row for each stream.
    literals: Vec<Row>,
    tokens: Vec<Row>,
    long_lens: Vec<Row>,
    /// Their contexts are left out, so that one price serves all lengths of a match.
    offsets: Row,
    /// What each count of literals costs beside its token.
    counts: Row,
}

impl Prices {
    /// The prices before any section, from the counts of some of the block's bytes.
    pub(super) fn initial(bytes: &Counts) -> Self {
        let flat = [6 * BIT; 256];
        Self {
            contexts: Contexts::default(),
            literals: vec![row(bytes)],
            tokens: vec![flat],
            long_lens: vec![flat],
            offsets: flat,
            counts: by_count(&[4 * BIT; 256]),
        }
    }

    pub(super) fn of(Symbols { contexts, fields, long_counts, .. }: &Symbols) -> Self {
        let rows = |field: &Field| field.clusters.counts.iter().map(row).collect();
        let offsets = &fields[OFFSETS].clusters.counts;
        Self {
            contexts: *contexts,
            literals: rows(&fields[LITERALS]),
            tokens: rows(&fields[TOKENS]),
            long_lens: rows(&fields[LONG_LENS]),
            offsets: row(&std::array::from_fn(|symbol| {
                offsets.iter().map(|each| each[symbol]).sum()
            })),
            counts: by_count(&row(&long_counts.clusters.counts[0])),
        }
    }

    /// Adds to `cost` the literal at `at`, which has `count` literals before it in its run. The cost
    /// includes the price of that count, so it may fall.
    #[inline(always)]
    pub(super) fn add_literal(
        &self,
        cost: u32,
        block: &[u8],
        at: usize,
        count: usize,
        repeat_offset: usize,
    ) -> u32 {
        let (context, base) =
            self.contexts.literals.context_and_base(block, at, count == 0, repeat_offset);
        let row = &self.literals[self.contexts.maps[LITERALS].stream(context)];
        let [before, after] = [count, count + 1].map(|count| self.counts[count.min(MAX_EXCESS)]);
        cost + row[usize::from(block[at].wrapping_sub(base))] + after - before
    }

    /// The price of each token for a sequence that starts at `at`.
    #[inline(always)]
    pub(super) fn tokens(&self, at: usize, previous: Token) -> &Row {
        let context = contexts::of_token(self.contexts.tokens_by_position, at, previous);
        &self.tokens[self.contexts.maps[TOKENS].stream(context)]
    }

    #[inline(always)]
    pub(super) fn new_offset(&self, offset: u32) -> u32 {
        let (symbol, _) = OffsetSymbol::of(offset);
        self.offsets[usize::from(symbol.0)] + NEW_OFFSET_BIAS + BIT * symbol.extra_bits()
    }

    /// What a length of at least [`LONG_LEN`] costs beside its `token`.
    #[inline(always)]
    pub(super) fn long_len(&self, token: Token, len: usize) -> u32 {
        let stream = self.contexts.maps[LONG_LENS].stream(contexts::of_long_len(token));
        self.long_lens[stream][(len - LONG_LEN).min(MAX_EXCESS)]
    }
}

/// Each count is raised by a half, so that a symbol that has not occurred has a price too.
fn row(counts: &Counts) -> Row {
    let all = log2(2 * counts.iter().sum::<u32>() + 256);
    let price = |count| (all.saturating_sub(log2(2 * count + 1)) * u64::from(BIT)) >> 16;
    counts.map(|count| MAX_PRICE.min(price(count) as u32))
}

fn by_count(long_counts: &Row) -> Row {
    std::array::from_fn(|count| {
        count.checked_sub(LONG_COUNT).map_or(0, |excess| long_counts[excess])
    })
}
