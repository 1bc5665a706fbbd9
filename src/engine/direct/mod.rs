//! The direct model: bytes in their own order, half a byte at a time.
//!
//! Each half is predicted from the last one, two and three bytes and from two earlier places that
//! looked the same, one found by a long context and one by a short. Two stripes of the input are
//! coded in step, so that one works while the other waits.

mod course;

use std::hint::select_unpredictable;
use std::ops::Range;

use super::bytes::{GOLDEN, word_at};
use super::{Engine, EngineId};
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::model::additive::{Prediction, dither};
use crate::padic::message::{self, Message, Tape};
use crate::padic::{Coder, unroll};
use crate::progress::{Meter, STRIDE};
use crate::simd::{Row, Simd, prefetch};
use course::{Course, Stripes};

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Direct,
    name: "direct",
    encode_time: 100,
    decode_time: 110,
    encode: |bytes, setup, _, coded| message::encode(setup, Direct(bytes, Course::Growing), coded),
    decode: |coded, setup, bytes| message::decode(setup, Direct(bytes, Course::Growing), coded),
    encode_memory: |len, _| model_memory(len),
    decode_memory: |len, coded_len| model_memory(len) + message::decode_memory(coded_len),
};

pub(super) const IN_HALVES: Engine = Engine {
    id: EngineId::DirectInHalves,
    encode: |bytes, setup, _, coded| message::encode(setup, Direct(bytes, Course::Halves), coded),
    decode: |coded, setup, bytes| message::decode(setup, Direct(bytes, Course::Halves), coded),
    ..ENGINE
};

/// Zeros before the history, so that the eight bytes before any place can be read.
const LEAD: usize = 8;

/// A context has a row for the high half, then one for the low half after each high half.
const SLOTS: usize = 17;
/// A guess has a row for each high half that it guesses, one for each low half, and one for a low
/// half after a wrong guess. That, for each of its 32 standings.
const GUESS_SLOTS: usize = 33;
const GUESS_ROWS: usize = 32 * GUESS_SLOTS;
const HASHED_FROM: usize = 2 * GUESS_ROWS + 256 * SLOTS;
const SLOWNESS: [u32; 6] = [3, 2, 2, 3, 4, 4];

const MIN_BITS: u32 = 13;
const SHORT_BITS: u32 = 12;
/// Each cursor may have a table of short contexts, so that its guesses stay in its own stripe.
const LONG_FROM: usize = 2 << SHORT_BITS;

/// The hashed rows number 2^this, and the places remembered by long contexts four times as many.
fn table_bits(len: usize) -> u32 {
    (len.max(1).ilog2() + 1).clamp(MIN_BITS, 16)
}

fn table_lens(bits: u32) -> (usize, usize) {
    (HASHED_FROM + (1 << bits) + SLOTS, LONG_FROM + (1 << place_bits(bits)))
}

fn place_bits(bits: u32) -> u32 {
    2 * bits - MIN_BITS
}

/// The tables and the history.
fn model_memory(len: usize) -> u64 {
    let (rows, places) = table_lens(table_bits(len));
    footprint(rows * size_of::<Row>()) + footprint(4 * places) + footprint(LEAD + len)
}

struct Model {
    bits: u32,
    rows: Buffer<Row>,
    /// Where each short context was last seen, then each long one.
    places: Buffer<u32>,
    history: Buffer<u8>,
}

impl Model {
    fn new(len: usize) -> Result<Self, Fault> {
        let bits = table_bits(len);
        let (rows, places) = table_lens(bits);
        let (rows, places) = (Buffer::zeroed(rows)?, Buffer::zeroed(places)?);
        let mut model = Self { bits, rows, places, history: Buffer::zeroed(LEAD + len)? };
        // A guess starts out trusted, the more so the longer it has been right.
        for (index, row) in model.rows[..2 * GUESS_ROWS].iter_mut().enumerate() {
            let (streak, slot) = (index % GUESS_ROWS / GUESS_SLOTS / 4, index % GUESS_SLOTS);
            if slot < 32 {
                row.0[slot % 16] = (384 * streak as u16).wrapping_neg();
            }
        }
        Ok(model)
    }

    /// Codes the bytes that are `steps` after each cursor's start, and writes them into the history.
    /// Guesses read only that, so both directions see the same, even where it is still blank.
    #[inline(always)]
    fn code<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        bytes: &mut impl Tape<u8>,
        kept: &mut [Cursor; N],
        steps: Range<usize>,
    ) {
        let (rows, places, bits) = (&mut self.rows[..], &mut self.places[..], self.bits);
        let (history, mut cursors) = (&mut self.history[..], *kept);
        for step in steps {
            let (mut coded, mut wanted, mut indexes) = ([0; N], [0; N], [[0; 6]; N]);
            unroll!(i in 0..N {
                let at = cursors[i].start + step;
                indexes[i] = cursors[i].contexts(places, history, LEAD + at, bits);
                wanted[i] = usize::from(bytes[at]);
            });
            unroll!(part in 0..2 {
                let predictions: [_; N] = std::array::from_fn(
                    #[inline(always)]
                    |i| Prediction::normalised(simd, rows, &indexes[i]),
                );
                let halves = wanted.map(|byte| if part == 0 { byte / 16 } else { byte % 16 });
                let halves = coder.code_each(2 * part, predictions.each_ref(), halves);
                unroll!(i in 0..N {
                    predictions[i].learn(halves[i], rows, &indexes[i], SLOWNESS, dither(2 * step + part));
                    coded[i] = coded[i] * 16 + halves[i] as u8;
                    if part == 0 {
                        cursors[i].move_to_low_half(&mut indexes[i], halves[i]);
                    }
                });
            });
            unroll!(i in 0..N {
                let at = cursors[i].start + step;
                bytes.put(at, coded[i]);
                history[LEAD + at] = coded[i];
                cursors[i].advance(coded[i]);
            });
        }
        *kept = cursors;
    }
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
    /// After a miss, moves to `candidate` if at least `order` bytes before it are the `recent` ones.
    /// Returns the guess's first row.
    #[inline(always)]
    fn reconsider(&mut self, candidate: usize, order: u32, history: &[u8], recent: u64) -> usize {
        let candidate = candidate.max(LEAD);
        let agreeing = (word_at(history, candidate - 8) ^ recent).leading_zeros() / 8;
        let moves = (agreeing >= order) & (self.misses & 1 == 1);
        self.place = select_unpredictable(moves, candidate, self.place);
        self.misses = select_unpredictable(moves, 1 << agreeing, self.misses);
        // A guess that follows the other cursor can pass the end.
        self.byte = history.get(self.place).copied().unwrap_or(0);

        const STREAKS: [u8; 17] = [0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7];
        let latest = self.misses as u16;
        let standing = 4 * usize::from(STREAKS[latest.trailing_zeros() as usize])
            + (latest.count_ones() as usize / 2).min(3);
        standing * GUESS_SLOTS + usize::from(self.byte / 16)
    }
}

/// What is known along one stripe.
#[derive(Clone, Copy, Default)]
struct Cursor {
    start: usize,
    /// Where its table of short contexts begins among the places.
    short_from: usize,
    /// The last eight bytes, the newest highest.
    recent: u64,
    /// By long context, and by short.
    guesses: [Guess; 2],
    /// The long context's slot is found two bytes early and read one byte early, so that nothing
    /// waits for the table or the history.
    long_slot: usize,
    long_candidate: usize,
}

impl Cursor {
    /// The rows for the high half of the byte at `at`.
    #[inline(always)]
    fn contexts(&mut self, places: &mut [u32], history: &[u8], at: usize, bits: u32) -> [usize; 6] {
        let recent = self.recent;
        let hash = |context: u64, bits: u32| (context.wrapping_mul(GOLDEN) >> (64 - bits)) as usize;
        let mut exchange = |slot: usize| std::mem::replace(&mut places[slot], at as u32) as usize;
        let short = self.guesses[1].reconsider(
            exchange(self.short_from + hash(recent >> 48, SHORT_BITS)),
            2,
            history,
            recent,
        );
        let long = self.guesses[0].reconsider(self.long_candidate, 6, history, recent);
        self.long_candidate = exchange(LONG_FROM + self.long_slot) + 1;
        self.long_slot = hash(recent >> 24, place_bits(bits));
        prefetch(history.as_ptr().wrapping_add(self.long_candidate));
        prefetch(places.as_ptr().wrapping_add(LONG_FROM + self.long_slot));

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
    fn move_to_low_half(&self, indexes: &mut [usize; 6], high: usize) {
        indexes[..4].iter_mut().for_each(|index| *index += 1 + high);
        for (index, guess) in indexes[4..].iter_mut().zip(&self.guesses) {
            let (guessed_high, guessed_low) =
                (usize::from(guess.byte / 16), usize::from(guess.byte % 16));
            *index +=
                select_unpredictable(guessed_high == high, 16 + guessed_low, 32) - guessed_high;
        }
    }

    #[inline(always)]
    fn advance(&mut self, byte: u8) {
        self.recent = self.recent >> 8 | u64::from(byte) << 56;
        for guess in &mut self.guesses {
            guess.misses = guess.misses << 1 | u32::from(guess.byte != byte);
            guess.place += 1;
        }
    }
}

struct Direct<T>(T, Course);

impl<T: Tape<u8>> Message for Direct<T> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        let (len, Self(mut bytes, course)) = (self.len(), self);
        let (mut model, mut cursors, mut at) = (Model::new(len)?, [Cursor::default(); 2], 0);
        if course == Course::Growing {
            cursors[1].short_from = LONG_FROM / 2;
        }
        while at < len {
            let Stripes { starts, lens } = course.stripes(at, len);
            [cursors[0].start, cursors[1].start] = starts;
            for done in (0..lens[1]).step_by(STRIDE) {
                meter.reach(at + 2 * done, len);
                model.code(coder, simd, &mut bytes, &mut cursors, done..lens[1].min(done + STRIDE));
            }
            for done in (lens[1]..lens[0]).step_by(STRIDE) {
                meter.reach(at + lens[1] + done, len);
                let alone = std::array::from_mut(&mut cursors[0]);
                model.code(coder, simd, &mut bytes, alone, done..lens[0].min(done + STRIDE));
            }
            at = starts[1] + lens[1];
            // The second goes on where it stopped.
            cursors.swap(0, 1);
        }
        Ok(())
    }
}
