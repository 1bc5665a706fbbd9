//! The coding state along one stripe: the latest bytes, two match models, and the rows that they
//! select.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::engine::bytes::{GOLDEN, word_at};
use crate::simd::prefetch;

/// The number of zeros before the history, so that the eight bytes before any position can be read.
pub(super) const PADDING: usize = 8;

/// A context has one row for the high nibble, then one for the low nibble after each high nibble.
pub(super) const ROWS_PER_CONTEXT: usize = 17;
/// In each of its 32 states, a match model has a row for each high nibble that it can predict, one
/// for each low nibble, and one for the low nibble after a mispredicted high nibble.
pub(super) const ROWS_PER_MATCH_STATE: usize = 33;
pub(super) const MATCH_ROWS: usize = 32 * ROWS_PER_MATCH_STATE;
/// The hashed rows follow those of the two match models and the order-1 context.
pub(super) const HASHED_FROM: usize = 2 * MATCH_ROWS + 256 * ROWS_PER_CONTEXT;

pub(super) const MIN_BITS: u32 = 13;
const SHORT_BITS: u32 = 12;
/// The position table starts with a short-context table for each cursor, so that a cursor's short
/// matches can stay within its own stripe. The shared long-context table starts here.
pub(super) const LONG_FROM: usize = 2 << SHORT_BITS;

/// The base-2 logarithm of the long-context table's length, for 2^`bits` hashed rows.
pub(super) fn long_table_bits(bits: u32) -> u32 {
    2 * bits - MIN_BITS
}

#[inline(always)]
pub(super) fn hash(context: u64, bits: u32) -> usize {
    (context.wrapping_mul(GOLDEN) >> (64 - bits)) as usize
}

/// A match model: it follows an earlier position, and predicts that the byte there comes next.
#[derive(Clone, Copy, Default)]
struct MatchModel {
    position: usize,
    /// A bit for each of the latest bytes, set if it was mispredicted. The newest bit is the
    /// lowest.
    misses: u32,
    byte: u8,
}

impl MatchModel {
    #[inline(always)]
    fn read(&mut self, history: &[u8]) {
        // A match that follows the other cursor can run past the end of the history.
        self.byte = history.get(self.position).copied().unwrap_or(0);
    }

    /// After a misprediction, moves to `candidate` if at least `order` bytes before it equal the
    /// `recent` bytes. Returns the row for the high nibble, counted from this model's first row.
    #[inline(always)]
    fn update(&mut self, candidate: usize, order: u32, history: &[u8], recent: u64) -> usize {
        let candidate = candidate.max(PADDING);
        let agreeing = (word_at(history, candidate - 8) ^ recent).leading_zeros() / 8;
        let moves = (agreeing >= order) & (self.misses & 1 == 1);
        self.position = select_unpredictable(moves, candidate, self.position);
        self.misses = select_unpredictable(moves, 1 << agreeing, self.misses);
        self.read(history);

        const STREAKS: [u8; 17] = [0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7];
        let latest = self.misses as u16;
        let state = 4 * usize::from(STREAKS[latest.trailing_zeros() as usize])
            + (latest.count_ones() as usize / 2).min(3);
        state * ROWS_PER_MATCH_STATE + usize::from(self.byte / 16)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    /// The position of the cursor's next byte. Its stripe ends at `end`.
    pub(super) at: usize,
    end: usize,
    /// Where the cursor's short-context table starts in the position table.
    pub(super) short_from: usize,
    /// The last eight bytes, with the newest in the highest byte.
    recent: u64,
    /// The match models for the long context and for the short one.
    matches: [MatchModel; 2],
    /// The long context's slot is computed two bytes early and read one byte early, so that
    /// prefetching hides the cache misses in the position table and in the history.
    long_slot: usize,
    long_candidate: usize,
}

/// Once the long match has predicted this many bytes in a row, one binary decision may confirm its
/// next prediction, instead of the byte being coded as two nibbles.
const STREAK_TO_CONFIRM: u32 = 6;

impl Cursor {
    pub(super) fn begin(&mut self, stripe: Range<usize>) {
        (self.at, self.end) = (stripe.start, stripe.end);
    }

    #[inline(always)]
    pub(super) fn is_done(&self) -> bool {
        self.at == self.end
    }

    /// If the long match has been right long enough to be confirmed, returns its predicted byte and
    /// the context for the binary decision.
    #[inline(always)]
    pub(super) fn streak(&mut self, history: &[u8]) -> Option<(u8, u64)> {
        let streak = self.matches[0].misses.trailing_zeros();
        if streak < STREAK_TO_CONFIRM || self.is_done() {
            return None;
        }
        self.matches.iter_mut().for_each(|model| model.read(history));
        let [long, short] = self.matches.map(|model| model.byte);
        let confidence = 2 * u64::from(streak / 16) + u64::from(long == short);
        Some((long, self.recent >> 56 << 11 | u64::from(long) << 3 | confidence))
    }

    #[inline(always)]
    pub(super) fn predicted_byte(&self) -> u8 {
        self.matches[0].byte
    }

    /// Inserts the cursor's position into the long-context and short-context tables, and returns
    /// the match candidates from both, in that order.
    #[inline(always)]
    pub(super) fn insert(&mut self, positions: &mut [u32], bits: u32) -> [usize; 2] {
        let position = (PADDING + self.at) as u32;
        let mut exchange = |slot: usize| std::mem::replace(&mut positions[slot], position) as usize;
        let short = exchange(self.short_from + hash(self.recent >> 48, SHORT_BITS));
        let upcoming = exchange(LONG_FROM + self.long_slot) + 1;
        self.long_slot = hash(self.recent >> 24, long_table_bits(bits));
        prefetch(positions.as_ptr().wrapping_add(LONG_FROM + self.long_slot));
        [std::mem::replace(&mut self.long_candidate, upcoming), short]
    }

    /// Updates the match models, and returns the rows for the high nibble of the next byte: those
    /// for orders 1, 2 and 3, order 1 with the short match's byte, the long match and the short
    /// match.
    #[inline(always)]
    pub(super) fn contexts(
        &mut self,
        positions: &mut [u32],
        history: &[u8],
        bits: u32,
    ) -> [usize; 6] {
        let (recent, [long, short]) = (self.recent, self.insert(positions, bits));
        prefetch(history.as_ptr().wrapping_add(self.long_candidate));
        let short = self.matches[1].update(short, 2, history, recent);
        let long = self.matches[0].update(long, 6, history, recent);

        let hashed = |context: u64, kind: u64| HASHED_FROM + hash(context << 2 | kind, bits);
        [
            2 * MATCH_ROWS + (recent >> 56) as usize * ROWS_PER_CONTEXT,
            hashed(recent >> 48, 1),
            hashed(recent >> 40, 2),
            hashed(recent >> 56 << 8 | u64::from(self.matches[1].byte), 3),
            long,
            MATCH_ROWS + short,
        ]
    }

    #[inline(always)]
    pub(super) fn move_to_low_nibble(&self, indexes: &mut [usize; 6], high: usize) {
        indexes[..4].iter_mut().for_each(|index| *index += 1 + high);
        for (index, model) in indexes[4..].iter_mut().zip(&self.matches) {
            let (predicted_high, predicted_low) =
                (usize::from(model.byte / 16), usize::from(model.byte % 16));
            *index += select_unpredictable(predicted_high == high, 16 + predicted_low, 32)
                - predicted_high;
        }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, byte: u8) {
        self.at += 1;
        self.recent = self.recent >> 8 | u64::from(byte) << 56;
        for model in &mut self.matches {
            model.misses = model.misses << 1 | u32::from(model.byte != byte);
            model.position += 1;
        }
    }
}
