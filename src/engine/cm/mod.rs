//! The direct model: bytes in their own order, half a byte at a time.
//!
//! Each half is predicted from the last one, two and three bytes and from two earlier places that
//! looked the same, one found by a long context and one by a short. A half waits for the cache and
//! for two divisions, so two stripes of the input are coded in step, and where the long guess is all
//! but certain, one binary decision [confirms](Trust) it instead.

mod cursor;
mod stripes;

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Engine, EngineId};
use crate::buffer::{Buffer, footprint};
use crate::engine::message::{self, Message, Tape};
use crate::error::Fault;
use crate::model::additive::{Prediction, dither};
use crate::padic::{Coder, unroll};
use crate::progress::{Meter, STRIDE};
use crate::simd::{I16x16, Simd, prefetch};
use cursor::{
    Cursor, GUESS_ROWS, GUESS_SLOTS, HASHED_FROM, LEAD, LONG_FROM, MIN_BITS, SLOTS, hash,
    place_bits,
};

pub(super) const ENGINE: Engine = Engine {
    id: EngineId::Cm,
    name: "direct",
    encode_time: 80,
    decode_time: 85,
    encode: |bytes, setup, _, coded| message::encode(setup, Cm(bytes, CURRENT), coded),
    decode: |coded, setup, bytes| message::decode(setup, Cm(bytes, CURRENT), coded),
    encode_memory: |len, _| model_memory(len),
    decode_memory: |len, coded_len| model_memory(len) + message::decode_memory(coded_len),
};

/// What differs between this engine and its [earlier form](super::legacy::cm).
pub(super) struct Variant {
    /// The stripe schedule for this many bytes.
    pub(super) stripes: fn(usize) -> Vec<Range<usize>>,
    /// Whether one binary decision may confirm the byte that the long match predicts.
    pub(super) confirms: bool,
    /// Whether both cursors find their short matches in one table.
    pub(super) shares_short_table: bool,
}

const CURRENT: Variant =
    Variant { stripes: stripes::growing, confirms: true, shares_short_table: false };

const SLOWNESS: [u32; 6] = [3, 2, 2, 3, 4, 4];

/// The hashed rows number 2^this.
fn table_bits(len: usize) -> u32 {
    (len.max(1).ilog2() + 1).clamp(MIN_BITS, 16)
}

fn table_lens(bits: u32) -> (usize, usize) {
    (HASHED_FROM + (1 << bits) + SLOTS, LONG_FROM + (1 << place_bits(bits)))
}

/// The tables and the history.
fn model_memory(len: usize) -> u64 {
    let (rows, places) = table_lens(table_bits(len));
    let trusts = (size_of::<Trust>() << TRUST_BITS) as u64;
    footprint(rows * size_of::<I16x16>()) + footprint(4 * places) + trusts + footprint(LEAD + len)
}

const TRUST_BITS: u32 = 14;

/// How often a guess on a streak is right in some context, out of 2^16.
#[derive(Clone, Copy)]
struct Trust(u16);

impl Trust {
    /// It has to be earned, and where it is not, the rows know better where a streak ends.
    const AT_FIRST: Self = Self(62_000);
    const ENOUGH: u16 = 63_000;

    #[inline(always)]
    fn learn(&mut self, was_right: bool) {
        self.0 = select_unpredictable(was_right, self.0 + !self.0 / 32, self.0 - self.0 / 32);
    }
}

struct Model {
    bits: u32,
    rows: Buffer<I16x16>,
    /// Where each short context was last seen, then each long one.
    places: Buffer<u32>,
    /// After these comes one that learns from the bytes outside streaks, which spares a branch.
    trusts: Vec<Trust>,
    history: Buffer<u8>,
    steps: usize,
    confirms: bool,
}

impl Model {
    fn new(len: usize, confirms: bool) -> Result<Self, Fault> {
        let bits = table_bits(len);
        let (rows, places) = table_lens(bits);
        let (mut rows, places) = (Buffer::<I16x16>::zeroed(rows)?, Buffer::zeroed(places)?);
        // A guess starts out believed, the more so the longer it has been right.
        for (index, row) in rows[..2 * GUESS_ROWS].iter_mut().enumerate() {
            let (streak, slot) = (index % GUESS_ROWS / GUESS_SLOTS / 4, index % GUESS_SLOTS);
            if slot < 32 {
                row.0[slot % 16] = (384 * streak as u16).wrapping_neg();
            }
        }
        let trusts = vec![Trust::AT_FIRST; (1 << TRUST_BITS) + 1];
        let history = Buffer::zeroed(LEAD + len)?;
        Ok(Self { bits, rows, places, trusts, history, steps: 0, confirms })
    }

    /// Codes bytes until a cursor is done or progress is due, and writes them into the history.
    /// Guesses read only that, so both directions see the same, even where it is still blank.
    #[inline(always)]
    fn code<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        bytes: &mut impl Tape<u8>,
        kept: &mut [Cursor; N],
    ) {
        let (rows, places, bits) = (&mut self.rows[..], &mut self.places[..], self.bits);
        let (history, mut cursors, mut step) = (&mut self.history[..], *kept, self.steps);
        let trusts = &mut self.trusts[..=1 << TRUST_BITS];
        // Pausing for progress must change nothing, so a cursor that is done ends the loop here too.
        while step < self.steps + STRIDE && !cursors.iter().any(Cursor::is_done) {
            let mut learning = [1 << TRUST_BITS; N];
            unroll!(i in 0..N {
                let cursor = &mut cursors[i];
                while self.confirms && let Some((guess, context)) = cursor.streak(history) {
                    let slot = hash(context, TRUST_BITS);
                    let Trust(trust) = trusts[slot];
                    let is_right = bytes[cursor.at] == guess;
                    if trust < Trust::ENOUGH || !coder.code_bit(2 * i, trust.into(), is_right) {
                        learning[i] = slot;
                        break;
                    }
                    trusts[slot].learn(true);
                    cursor.enter(places, bits);
                    bytes.put(cursor.at, guess);
                    history[LEAD + cursor.at] = guess;
                    cursor.advance(guess);
                }
            });
            if cursors.iter().any(Cursor::is_done) {
                break;
            }
            let (mut coded, mut wanted, mut indexes) = ([0; N], [0; N], [[0; 6]; N]);
            unroll!(i in 0..N {
                indexes[i] = cursors[i].contexts(places, history, bits);
                wanted[i] = usize::from(bytes[cursors[i].at]);
                // The low half's hashed rows, in case the guess is right.
                let low = 1 + usize::from(cursors[i].long_guess() / 16);
                for index in &indexes[i][1..4] {
                    prefetch(rows.as_ptr().wrapping_add(index + low));
                }
            });
            unroll!(part in 0..2 {
                // `from_fn` would not be inlined in every build, and so lose the vector unit.
                let mut predictions = [Prediction::normalised(simd, rows, &indexes[0]); N];
                if N > 1 {
                    predictions[N - 1] = Prediction::normalised(simd, rows, &indexes[N - 1]);
                }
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
                bytes.put(cursors[i].at, coded[i]);
                history[LEAD + cursors[i].at] = coded[i];
                trusts[learning[i]].learn(coded[i] == cursors[i].long_guess());
                cursors[i].advance(coded[i]);
            });
            step += 1;
        }
        (*kept, self.steps) = (cursors, step);
    }
}

pub(super) struct Cm<T>(pub(super) T, pub(super) Variant);

impl<T: Tape<u8>> Message for Cm<T> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        let (len, Self(mut bytes, variant)) = (self.len(), self);
        let mut model = Model::new(len, variant.confirms)?;
        let (mut stripes, mut cursors) =
            ((variant.stripes)(len).into_iter(), [Cursor::default(); 2]);
        if !variant.shares_short_table {
            cursors[1].short_from = LONG_FROM / 2;
        }
        loop {
            for cursor in cursors.iter_mut().filter(|cursor| cursor.is_done()) {
                if let Some(stripe) = stripes.next() {
                    cursor.begin(stripe);
                }
            }
            meter.reach(cursors[0].at.midpoint(cursors[1].at), len);
            match cursors.each_ref().map(Cursor::is_done) {
                [true, true] => return Ok(()),
                [false, false] => model.code(coder, simd, &mut bytes, &mut cursors),
                [is_first_done, _] => {
                    let alone = std::array::from_mut(&mut cursors[usize::from(is_first_done)]);
                    model.code(coder, simd, &mut bytes, alone);
                }
            }
        }
    }
}
