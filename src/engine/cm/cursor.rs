//! What is known along one stripe: the latest bytes, two guesses, and the rows that these select.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::engine::bytes::{GOLDEN, word_at};
use crate::simd::prefetch;

/// Zeros before the history, so that the eight bytes before any place can be read.
pub(super) const LEAD: usize = 8;

/// A context has a row for the high half, then one for the low half after each high half.
pub(super) const SLOTS: usize = 17;
/// A guess has a row for each high half that it guesses, one for each low half, and one for a low
/// half after a wrong guess. That, for each of its 32 standings.
pub(super) const GUESS_SLOTS: usize = 33;
pub(super) const GUESS_ROWS: usize = 32 * GUESS_SLOTS;
pub(super) const HASHED_FROM: usize = 2 * GUESS_ROWS + 256 * SLOTS;

pub(super) const MIN_BITS: u32 = 13;
const SHORT_BITS: u32 = 12;
/// Each cursor may have a table of short contexts, so that its guesses stay in its own stripe.
pub(super) const LONG_FROM: usize = 2 << SHORT_BITS;

/// The places remembered by long contexts number 2^this, for 2^`bits` hashed rows.
pub(super) fn place_bits(bits: u32) -> u32 {
    2 * bits - MIN_BITS
}

#[inline(always)]
pub(super) fn hash(context: u64, bits: u32) -> usize {
    (context.wrapping_mul(GOLDEN) >> (64 - bits)) as usize
}

/// An earlier place that is followed in step with the present.
#[derive(Clone, Copy, Default)]
struct Guess {
    place: usize,
    /// A bit for each of the latest bytes, set if it was guessed wrong. The newest is lowest.
    misses: u32,
    byte: u8,
}

impl Guess {
    #[inline(always)]
    fn read(&mut self, history: &[u8]) {
        // A guess that follows the other cursor can pass the end.
        self.byte = history.get(self.place).copied().unwrap_or(0);
    }

    /// After a miss, moves to `candidate` if at least `order` bytes before it are the `recent` ones.
    /// Returns the guess's first row.
    #[inline(always)]
    fn reconsider(&mut self, candidate: usize, order: u32, history: &[u8], recent: u64) -> usize {
        let candidate = candidate.max(LEAD);
        let agreeing = (word_at(history, candidate - 8) ^ recent).leading_zeros() / 8;
        let moves = (agreeing >= order) & (self.misses & 1 == 1);
        self.place = select_unpredictable(moves, candidate, self.place);
        self.misses = select_unpredictable(moves, 1 << agreeing, self.misses);
        self.read(history);

        const STREAKS: [u8; 17] = [0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7];
        let latest = self.misses as u16;
        let standing = 4 * usize::from(STREAKS[latest.trailing_zeros() as usize])
            + (latest.count_ones() as usize / 2).min(3);
        standing * GUESS_SLOTS + usize::from(self.byte / 16)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    /// The place of its next byte, and the end of its stripe.
    pub(super) at: usize,
    end: usize,
    /// Where its table of short contexts begins among the places.
    pub(super) short_from: usize,
    /// The last eight bytes, the newest highest.
    recent: u64,
    /// By long context, and by short.
    guesses: [Guess; 2],
    /// The long context's slot is found two bytes early and read one byte early, so that nothing
    /// waits for the table or the history.
    long_slot: usize,
    long_candidate: usize,
}

/// A long guess that has been right this many times in a row may be confirmed in place of its byte.
const STREAK_TO_CONFIRM: u32 = 6;

impl Cursor {
    pub(super) fn begin(&mut self, stripe: Range<usize>) {
        (self.at, self.end) = (stripe.start, stripe.end);
    }

    #[inline(always)]
    pub(super) fn is_done(&self) -> bool {
        self.at == self.end
    }

    /// If the long guess is on a streak: its byte, and the context for whether that is right.
    #[inline(always)]
    pub(super) fn streak(&mut self, history: &[u8]) -> Option<(u8, u64)> {
        let streak = self.guesses[0].misses.trailing_zeros();
        if streak < STREAK_TO_CONFIRM || self.is_done() {
            return None;
        }
        self.guesses.iter_mut().for_each(|guess| guess.read(history));
        let [long, short] = self.guesses.map(|guess| guess.byte);
        let standing = 2 * u64::from(streak / 16) + u64::from(long == short);
        Some((long, self.recent >> 56 << 11 | u64::from(long) << 3 | standing))
    }

    #[inline(always)]
    pub(super) fn long_guess(&self) -> u8 {
        self.guesses[0].byte
    }

    /// Enters its place under both contexts, and returns the candidates for the two guesses.
    #[inline(always)]
    pub(super) fn enter(&mut self, places: &mut [u32], bits: u32) -> [usize; 2] {
        let place = (LEAD + self.at) as u32;
        let mut exchange = |slot: usize| std::mem::replace(&mut places[slot], place) as usize;
        let short = exchange(self.short_from + hash(self.recent >> 48, SHORT_BITS));
        let upcoming = exchange(LONG_FROM + self.long_slot) + 1;
        self.long_slot = hash(self.recent >> 24, place_bits(bits));
        prefetch(places.as_ptr().wrapping_add(LONG_FROM + self.long_slot));
        [std::mem::replace(&mut self.long_candidate, upcoming), short]
    }

    /// The rows for the high half of its next byte.
    #[inline(always)]
    pub(super) fn contexts(&mut self, places: &mut [u32], history: &[u8], bits: u32) -> [usize; 6] {
        let (recent, [long, short]) = (self.recent, self.enter(places, bits));
        prefetch(history.as_ptr().wrapping_add(self.long_candidate));
        let short = self.guesses[1].reconsider(short, 2, history, recent);
        let long = self.guesses[0].reconsider(long, 6, history, recent);

        let hashed = |context: u64, kind: u64| HASHED_FROM + hash(context << 2 | kind, bits);
        [
            2 * GUESS_ROWS + (recent >> 56) as usize * SLOTS,
            hashed(recent >> 48, 1),
            hashed(recent >> 40, 2),
            hashed(recent >> 56 << 8 | u64::from(self.guesses[1].byte), 3),
            long,
            GUESS_ROWS + short,
        ]
    }

    #[inline(always)]
    pub(super) fn move_to_low_half(&self, indexes: &mut [usize; 6], high: usize) {
        indexes[..4].iter_mut().for_each(|index| *index += 1 + high);
        for (index, guess) in indexes[4..].iter_mut().zip(&self.guesses) {
            let (guessed_high, guessed_low) =
                (usize::from(guess.byte / 16), usize::from(guess.byte % 16));
            *index +=
                select_unpredictable(guessed_high == high, 16 + guessed_low, 32) - guessed_high;
        }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, byte: u8) {
        self.at += 1;
        self.recent = self.recent >> 8 | u64::from(byte) << 56;
        for guess in &mut self.guesses {
            guess.misses = guess.misses << 1 | u32::from(guess.byte != byte);
            guess.place += 1;
        }
    }
}
