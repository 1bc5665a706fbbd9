//! The direct model: bytes in their own order, half a byte at a time.
//!
//! Each half is predicted from the last one, two and three bytes and from two earlier places that
//! looked the same, one found by a long context and one by a short. The two halves of the input are
//! coded in step, sharing all tables, so that one works while the other waits.

use std::hint::select_unpredictable;

use super::bytes::{GOLDEN, word_at};
use super::{Engine, EngineId};
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::model::additive::{Prediction, dither};
use crate::padic::message::{self, Message, Tape};
use crate::padic::{Coder, unroll};
use crate::progress::{Meter, STRIDE};
use crate::simd::{Row, Simd, prefetch};

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Direct,
    name: "direct",
    encode_time: 100,
    decode_time: 110,
    encode: |bytes, setup, _, payload| message::encode(setup, Direct(bytes), payload),
    decode: |payload, setup, bytes| message::decode(setup, Direct(bytes), payload),
    encode_memory: |len, _| model_memory(len),
    decode_memory: |len, coded_len| model_memory(len) + message::decode_memory(coded_len),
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

/// The hashed rows number 2^this, and the places remembered by long contexts four times as many.
fn table_bits(len: usize) -> u32 {
    (len.max(1).ilog2() + 1).clamp(MIN_BITS, 16)
}

fn table_lens(bits: u32) -> (usize, usize) {
    (HASHED_FROM + (1 << bits) + SLOTS, (1 << SHORT_BITS) + (1 << place_bits(bits)))
}

fn place_bits(bits: u32) -> u32 {
    2 * bits - MIN_BITS
}

/// The tables and the history.
fn model_memory(len: usize) -> u64 {
    let (rows, places) = table_lens(table_bits(len));
    footprint(rows * size_of::<Row>()) + footprint(4 * places) + footprint(LEAD + len + 1)
}

struct Model {
    bits: u32,
    rows: Buffer<Row>,
    /// Where each short context was last seen, then each long one.
    places: Buffer<u32>,
}

impl Model {
    fn new(bits: u32) -> Result<Self, Fault> {
        let (rows, places) = table_lens(bits);
        let mut model = Self { bits, rows: Buffer::zeroed(rows)?, places: Buffer::zeroed(places)? };
        // A guess starts out trusted, the more so the longer it has been right.
        for (index, row) in model.rows[..2 * GUESS_ROWS].iter_mut().enumerate() {
            let (streak, slot) = (index % GUESS_ROWS / GUESS_SLOTS / 4, index % GUESS_SLOTS);
            if slot < 32 {
                row.0[slot % 16] = (384 * streak as u16).wrapping_neg();
            }
        }
        Ok(model)
    }

    /// Codes `bytes`, and writes them into `history` as it goes. Guesses read only
    /// the history, so both directions see the same, even where nothing has been written yet.
    #[inline(always)]
    fn code(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        mut bytes: impl Tape<u8>,
        history: &mut [u8],
        meter: Meter,
    ) {
        let (rows, places, bits) = (&mut self.rows[..], &mut self.places[..], self.bits);
        let half = bytes.len().div_ceil(2);
        // With an odd length, both halves code the byte in the middle.
        let offsets = [0, bytes.len() - half];
        let mut cursors = [Cursor::default(); 2];
        for step in 0..half {
            if step % STRIDE == 0 {
                meter.reach(step, half);
            }
            let mut coded = [0; 2];
            let mut indexes = [[0; 6]; 2];
            unroll!(i in 0..2 { indexes[i] = cursors[i].contexts(places, history, LEAD + offsets[i] + step, bits); });
            let wanted = [bytes[offsets[0] + step], bytes[offsets[1] + step]].map(usize::from);
            unroll!(part in 0..2 {
                let predictions = [Prediction::normalised(simd, rows, &indexes[0]), Prediction::normalised(simd, rows, &indexes[1])];
                let halves = wanted.map(|byte| if part == 0 { byte / 16 } else { byte % 16 });
                let halves = coder.code_each(2 * part, predictions.each_ref(), halves);
                unroll!(i in 0..2 {
                    predictions[i].learn(halves[i], rows, &indexes[i], SLOWNESS, dither(2 * step + part));
                    coded[i] = coded[i] * 16 + halves[i] as u8;
                    if part == 0 {
                        cursors[i].move_to_low_half(&mut indexes[i], halves[i]);
                    }
                });
            });
            unroll!(i in 0..2 {
                bytes.put(offsets[i] + step, coded[i]);
                history[LEAD + offsets[i] + step] = coded[i];
                cursors[i].advance(coded[i]);
            });
        }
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
        self.byte = history[self.place];

        const STREAKS: [u8; 17] = [0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7];
        let latest = self.misses as u16;
        let standing = 4 * usize::from(STREAKS[latest.trailing_zeros() as usize])
            + (latest.count_ones() as usize / 2).min(3);
        standing * GUESS_SLOTS + usize::from(self.byte / 16)
    }
}

/// The state of one half of the input.
#[derive(Clone, Copy, Default)]
struct Cursor {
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
            exchange(hash(recent >> 48, SHORT_BITS)),
            2,
            history,
            recent,
        );
        let long = self.guesses[0].reconsider(self.long_candidate, 6, history, recent);
        self.long_candidate = exchange((1 << SHORT_BITS) + self.long_slot) + 1;
        self.long_slot = hash(recent >> 24, place_bits(bits));
        prefetch(history.as_ptr().wrapping_add(self.long_candidate));
        prefetch(places.as_ptr().wrapping_add((1 << SHORT_BITS) + self.long_slot));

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

struct Direct<T>(T);

impl<T: Tape<u8>> Message for Direct<T> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        // A guess may point just past the last byte.
        let mut history = Buffer::zeroed(LEAD + self.len() + 1)?;
        Model::new(table_bits(self.len()))?.code(coder, simd, self.0, &mut history, meter);
        Ok(())
    }
}
