//! The optimal parser: a shortest path through the positions, where a step is a literal or a match
//! and costs what its symbols would.
//!
//! It keeps one *arrival* for each position, the cheapest so far, so the path is not quite the
//! shortest. A position whose arrival cuts a match short is not searched. That halves the time and
//! loses next to nothing, since a match that starts there is mostly found at the end of the other too.

mod finder;
mod prices;

use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast};

use super::sequence::{LONG_LEN, MIN_MATCH, NEW_OFFSET, RepeatOffsets, Token};
use super::symbols::Symbols;
use super::{MAX_INSERTS_PER_MATCH, Parse, SKIP_SHIFT, SequenceSink};
use crate::engine::bytes::{Counts, match_len, match_len_before};
use crate::error::Fault;
use crate::simd::{Simd, U32x8};
use finder::{COMPARED_LEN, Finder, SLOTS, Tables};
use prices::{BIT, MAX_PRICE, Prices};

/// The most positions that are searched before the path so far is settled.
const WINDOW: usize = 1 << 10;
/// A match this long is taken at once, and ends the window.
const NICE_LEN: usize = 1 << 7;
/// Among such matches, each further byte is worth this much.
const BYTE_VALUE: u32 = 2 * BIT;
/// The lengths that a token holds by itself, which are priced together in vector lanes. The last lane
/// is spare, and has a length that no comparison reaches.
const SHORT_LENS: [[u32; 8]; 2] = [[2, 3, 4, 5, 6, 7, 8, 9], [10, 11, 12, 13, 14, 15, 16, 99]];

pub(super) fn memory(block_len: usize) -> u64 {
    const PRICES: usize = 64 << 10;
    finder::memory(block_len)
        + (WINDOW * (size_of::<Node>() + size_of::<Arrival>()) + PRICES) as u64
}

/// A way to reach a position. From the highest bit, it has the cost from the window's start, whether
/// the last step is a match cut short, that step's length, and its slot. So the least is the cheapest.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Arrival(u32);

impl Arrival {
    /// It counts as cut short, so a position within a long match is not searched either.
    const NONE: Self = Self(u32::MAX);

    const COST_SHIFT: u32 = 12;
    const CUT_SHORT_SHIFT: u32 = 11;
    const LEN_SHIFT: u32 = 4;

    #[inline(always)]
    fn new(cost: u32, len: usize, slot: usize) -> Self {
        Self(cost << Self::COST_SHIFT | (len << Self::LEN_SHIFT | slot) as u32)
    }

    /// The arrivals at `costs` of a match that has `full_len` bytes, if it ends after each of `lens`.
    #[inline(always)]
    fn of_match<S: Simd>(
        simd: S,
        costs: S::U32x8,
        lens: [u32; 8],
        full_len: u32,
        slot: usize,
    ) -> S::U32x8 {
        let (lens, full_len, sign) = (simd.u32x8(lens), simd.splat32(full_len), simd.splat32(31));
        let is_cut_short = lens.minus(full_len).shift_right(sign);
        let is_possible = full_len.minus(lens).shift_right(sign).zeros();
        let arrivals = (costs.shift_left(simd.splat32(Self::COST_SHIFT)))
            .or(is_cut_short.shift_left(simd.splat32(Self::CUT_SHORT_SHIFT)))
            .or(lens.shift_left(simd.splat32(Self::LEN_SHIFT)))
            .or(simd.splat32(slot as u32));
        is_possible.select(arrivals, simd.splat32(Self::NONE.0))
    }

    #[inline(always)]
    fn improve(&mut self, other: Self) {
        self.0 = self.0.min(other.0);
    }

    #[inline(always)]
    fn cost(self) -> u32 {
        self.0 >> Self::COST_SHIFT
    }

    #[inline(always)]
    fn is_cut_short(self) -> bool {
        self.0 >> Self::CUT_SHORT_SHIFT & 1 == 1
    }

    /// A length of 1 is a literal.
    #[inline(always)]
    fn len(self) -> usize {
        (self.0 >> Self::LEN_SHIFT) as usize % NICE_LEN
    }

    #[inline(always)]
    fn slot(self) -> usize {
        self.0 as usize % SLOTS
    }
}

/// What the cheapest path to a position leaves for the next sequence.
#[derive(Clone, Copy, Default)]
struct State {
    repeats: RepeatOffsets,
    /// The number of literals since the last match.
    count: u32,
    token: Token,
}

/// A position that has been searched.
#[derive(Clone, Copy, Default)]
struct Node {
    state: State,
    offsets: [u32; SLOTS],
}

#[derive(Clone, Copy)]
struct Match {
    at: usize,
    offset: usize,
    len: usize,
}

impl Match {
    /// Extends the match backwards, but not to before `floor`. The tables often miss its first bytes.
    #[inline(always)]
    fn extended(self, block: &[u8], floor: usize) -> Self {
        let before = match_len_before(block, self.at - self.offset, self.at, floor);
        Self { at: self.at - before, len: self.len + before, ..self }
    }
}

pub(super) struct Parser {
    tables: Tables,
    prices: Prices,
    nodes: Vec<Node>,
    arrivals: Vec<Arrival>,
    /// The token of the latest sequence.
    token: Token,
}

impl Parser {
    /// `counts` are those of the block's first bytes.
    pub(super) fn new(block_len: usize, counts: &Counts) -> Result<Self, Fault> {
        Ok(Self {
            tables: Tables::new(block_len)?,
            prices: Prices::initial(counts),
            nodes: vec![Node::default(); WINDOW],
            arrivals: vec![Arrival::NONE; WINDOW + NICE_LEN],
            token: Token::default(),
        })
    }
}

impl Parse for Parser {
    const NEEDS_EARLY_PRICES: bool = true;

    #[inline(always)]
    fn parse(
        &mut self,
        simd: impl Simd,
        block: &[u8],
        positions: Range<usize>,
        writer: &mut impl SequenceSink,
    ) -> usize {
        let (mut at, limit) =
            (positions.start.max(4), positions.end.min(block.len().saturating_sub(COMPARED_LEN)));
        let (mut finder, mut path) = (self.tables.finder(block, positions.start), Vec::new());
        let (nodes, arrivals) =
            (&mut self.nodes[..WINDOW], &mut self.arrivals[..WINDOW + NICE_LEN]);
        while at < limit {
            let (repeats, count) = (repeat_offsets(writer), (at - writer.anchor()) as u32);
            nodes[0].state = State { repeats, count, token: self.token };
            let mut window = Window { block, start: at, prices: &self.prices, nodes, arrivals };
            let (end, long) = window.search(simd, &mut finder, WINDOW.min(limit - at));
            path.extend(long.map(|long| long.extended(block, writer.anchor())));
            window.trace_back(end, writer.anchor(), &mut path);
            for Match { at, offset, len } in path.drain(..).rev() {
                let overlap = writer.anchor().saturating_sub(at);
                self.token = Token::new(0, repeat_offsets(writer).kind_of(offset), len - overlap);
                writer.push(at + overlap, offset, len - overlap);
            }
            at = writer.anchor().max(at + end);
            finder.next_to_insert =
                finder.next_to_insert.max(at.saturating_sub(MAX_INSERTS_PER_MATCH));
            let skipped = (at - writer.anchor()) >> (SKIP_SHIFT + 1);
            if skipped > 0 && at < limit {
                finder.insert_up_to(at);
                at += skipped;
                finder.next_to_insert = at;
            }
        }
        if at + COMPARED_LEN <= block.len() {
            finder.insert_up_to(at);
        }
        at
    }

    fn reprice(&mut self, symbols: &Symbols) {
        self.prices = Prices::of(symbols);
    }
}

#[inline(always)]
fn repeat_offsets(writer: &impl SequenceSink) -> RepeatOffsets {
    RepeatOffsets(std::array::from_fn(|index| writer.repeat_offsets()[index]))
}

/// The search from the position `start` on. Its indexes count from there.
struct Window<'a> {
    block: &'a [u8],
    start: usize,
    prices: &'a Prices,
    nodes: &'a mut [Node],
    /// All are [`Arrival::NONE`] before and after.
    arrivals: &'a mut [Arrival],
}

impl Window<'_> {
    /// Searches up to `len` positions. Returns where the path ends, and a long match that starts there.
    #[inline(always)]
    fn search(
        &mut self,
        simd: impl Simd,
        finder: &mut Finder,
        len: usize,
    ) -> (usize, Option<Match>) {
        // A literal may lower the cost, by at most the price of the count of those before it.
        let (mut index, mut cost, mut state) = (0, MAX_PRICE, self.nodes[0].state);
        let (mut farthest, mut lens) = (0, [0; SLOTS]);
        loop {
            let (at, count) = (self.start + index, state.count as usize);
            let node = &mut self.nodes[index];
            node.state = state;
            let useful = finder.find(simd, at, state.repeats, &mut node.offsets, &mut lens);
            match self.add_matches(simd, index, cost, useful, &lens) {
                Ok(longest) => farthest = farthest.max(index + longest),
                Err(long) => return (index, Some(long)),
            }
            let literal = self.prices.add_literal(cost, self.block, at, count, state.repeats.0[0]);
            index += 1;
            self.arrivals[index].improve(Arrival::new(literal, 1, 0));
            while self.arrivals[index].is_cut_short() {
                index += 1;
            }
            // A long run of literals ends the window too, so that the caller can skip ahead.
            if index >= len || count >> (SKIP_SHIFT + 1) > 0 && index == farthest {
                return (farthest, None);
            }
            (cost, state) = (self.arrivals[index].cost(), self.state_at(index));
        }
    }

    /// Adds the arrivals of the matches at `index`, which is reached at `cost`. Returns the length of
    /// the longest step from there, or as an error the match that is to be taken at once.
    #[inline(always)]
    fn add_matches(
        &mut self,
        simd: impl Simd,
        index: usize,
        cost: u32,
        mut useful: u32,
        lens: &[u32; SLOTS],
    ) -> Result<usize, Match> {
        let (at, Node { state, offsets }) = (self.start + index, &self.nodes[index]);
        let count = state.count as usize;
        let token_prices = self.prices.tokens(at - count, state.token);
        let (mut short, mut longest, mut long) = ([simd.splat32(Arrival::NONE.0); 2], 1, None);
        while useful != 0 {
            let slot = useful.trailing_zeros() as usize % SLOTS;
            useful &= useful - 1;
            let (offset, len, kind) = (offsets[slot], lens[slot], slot.min(NEW_OFFSET));
            let cost =
                cost + select_unpredictable(kind == NEW_OFFSET, self.prices.new_offset(offset), 0);
            let first = usize::from(Token::new(count, kind, MIN_MATCH).0);
            let prices = token_prices[first..first + 16].as_chunks().0;
            for half in 0..2 {
                let costs = simd.u32x8(prices[half]).plus(simd.splat32(cost));
                short[half] = short[half].min_each(Arrival::of_match(
                    simd,
                    costs,
                    SHORT_LENS[half],
                    len,
                    slot,
                ));
            }
            let (offset, mut len) = (offset as usize, len as usize);
            if len >= LONG_LEN {
                if len == COMPARED_LEN {
                    len = match_len(self.block, at - offset, at);
                }
                if len >= NICE_LEN {
                    let value = len as i64 * i64::from(BYTE_VALUE) - i64::from(cost);
                    if long.is_none_or(|(best, _)| value > best) {
                        long = Some((value, Match { at, offset, len }));
                    }
                    continue;
                }
                let token = Token::new(count, kind, len);
                let cost =
                    cost + token_prices[usize::from(token.0)] + self.prices.long_len(token, len);
                self.arrivals[index + len].improve(Arrival::new(cost, len, slot));
            }
            longest = longest.max(len);
        }
        let arrivals = self.arrivals[index + MIN_MATCH..][..16].as_chunks_mut::<8>().0;
        for half in 0..2 {
            arrivals[half] =
                cast(simd.u32x8(cast(arrivals[half])).min_each(short[half]).to_array());
        }
        long.map_or(Ok(longest), |(_, long)| Err(long))
    }

    #[inline(always)]
    fn state_at(&self, index: usize) -> State {
        let arrival = self.arrivals[index];
        let (len, kind) = (arrival.len(), arrival.slot().min(NEW_OFFSET));
        let Node { state, offsets } = &self.nodes[index - len];
        let State { mut repeats, count, token } = *state;
        // A literal has the slot of the newest repeat offset, so it leaves their order as it is.
        repeats.promote(kind, offsets[arrival.slot()] as usize);
        State {
            repeats,
            count: select_unpredictable(len == 1, count + 1, 0),
            token: select_unpredictable(len == 1, token, Token::new(0, kind, len)),
        }
    }

    /// Adds the matches of the path that ends at `end`, last first, and clears the arrivals. Each is
    /// extended as far as `floor`, and replaces those that it then covers.
    #[inline(always)]
    fn trace_back(&mut self, end: usize, floor: usize, path: &mut Vec<Match>) {
        let mut index = end;
        while index > 0 {
            let arrival = self.arrivals[index];
            index -= arrival.len();
            let (at, len) = (self.start + index, arrival.len());
            if len >= MIN_MATCH && path.last().is_none_or(|later| at < later.at) {
                let offset = self.nodes[index].offsets[arrival.slot()] as usize;
                path.push(Match { at, offset, len }.extended(self.block, floor));
            }
        }
        let used = self.arrivals.len().min(end + NICE_LEN);
        self.arrivals[..used].fill(Arrival::NONE);
    }
}
