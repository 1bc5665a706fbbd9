//! The nibble-wise context-mixing (CM) model of engines 3 and 6.
//!
//! Each nibble is predicted from the contexts of orders 1 to 3 and from two match models, one with
//! a long context and one with a short. Coding a nibble has to wait for the cache and for two
//! divisions, so two stripes of the input are interleaved to hide that latency. Where the long
//! match is almost certain, one binary decision [confirms](HitProbability) its byte instead.

mod cursor;

use std::hint::select_unpredictable;
use std::ops::Range;

use super::NO_ENCODER;
use crate::buffer::{Buffer, footprint};
use crate::engine::message::{self, Message, SymbolBuffer};
use crate::engine::{Engine, EngineId};
use crate::error::Fault;
use crate::model::additive::{Prediction, dither};
use crate::padic::{Coder, unroll};
use crate::progress::{Meter, STRIDE};
use crate::simd::{I16x16, Simd, prefetch};
use cursor::{
    Cursor, HASHED_FROM, LONG_FROM, MATCH_ROWS, MIN_BITS, PADDING, ROWS_PER_CONTEXT,
    ROWS_PER_MATCH_STATE, hash, long_table_bits,
};

pub(in crate::engine) const IN_STRIPES: Engine = Engine {
    id: EngineId::LegacyCmInStripes,
    name: "direct",
    encode_time: 69,
    decode_time: 67,
    encode: NO_ENCODER,
    decode: |coded, setup, bytes| message::decode(setup, Cm(bytes, STRIPES), coded),
    encode_memory: |_, _| 0,
    decode_memory: |len, coded_len| model_memory(len) + message::decode_memory(coded_len),
};

pub(in crate::engine) const IN_HALVES: Engine = Engine {
    id: EngineId::LegacyCmInHalves,
    decode: |coded, setup, bytes| message::decode(setup, Cm(bytes, HALVES), coded),
    ..IN_STRIPES
};

/// What differs between the two engines.
struct Variant {
    /// The ranges that the two cursors code of this many bytes, in the order in which they take them.
    stripes: fn(usize) -> Vec<Range<usize>>,
    /// Whether one binary decision may confirm the byte that the long match predicts.
    confirms: bool,
    /// Whether both cursors find their short matches in one table.
    shares_short_table: bool,
}

const HALVES: Variant = Variant {
    // With an odd length, both halves include the middle byte.
    stripes: |len| vec![0..len.div_ceil(2), len / 2..len],
    confirms: false,
    shares_short_table: true,
};

const STRIPES: Variant = Variant {
    stripes: |len| {
        let from = |at: usize| {
            (at < len).then(|| at..len.min(at + (at / 4).max(4096).next_multiple_of(48)))
        };
        std::iter::successors(from(0), |stripe| from(stripe.end)).collect()
    },
    confirms: true,
    shares_short_table: false,
};

/// The learning-rate shift for each of the rows that [`Cursor::contexts`] returns.
const RATE_SHIFTS: [u32; 6] = [3, 2, 2, 3, 4, 4];

/// The base-2 logarithm of the number of hashed rows.
fn table_bits(len: usize) -> u32 {
    (len.max(1).ilog2() + 1).clamp(MIN_BITS, 16)
}

/// The number of rows, and the length of the position table.
fn table_lens(bits: u32) -> (usize, usize) {
    (HASHED_FROM + (1 << bits) + ROWS_PER_CONTEXT, LONG_FROM + (1 << long_table_bits(bits)))
}

/// The memory for the tables and the history.
fn model_memory(len: usize) -> u64 {
    let (rows, positions) = table_lens(table_bits(len));
    let hit_table = (size_of::<HitProbability>() << HIT_BITS) as u64;
    footprint(rows * size_of::<I16x16>())
        + footprint(4 * positions)
        + hit_table
        + footprint(PADDING + len)
}

const HIT_BITS: u32 = 14;

/// The probability, out of 2^16, that a long match on a streak predicts the next byte correctly in
/// some context.
#[derive(Clone, Copy)]
struct HitProbability(u16);

impl HitProbability {
    /// A context starts below `THRESHOLD`, so it is used only once it has proved reliable. In other
    /// contexts, the nibble model is better at predicting where a match ends.
    const INITIAL: Self = Self(62_000);
    const THRESHOLD: u16 = 63_000;

    #[inline(always)]
    fn learn(&mut self, was_right: bool) {
        self.0 = select_unpredictable(was_right, self.0 + !self.0 / 32, self.0 - self.0 / 32);
    }
}

struct Model {
    bits: u32,
    rows: Buffer<I16x16>,
    /// The position at which each short context was last seen, then the same for each long context.
    positions: Buffer<u32>,
    /// The last entry is a dummy that is updated for the bytes outside streaks, which saves a
    /// branch.
    hits: Vec<HitProbability>,
    history: Buffer<u8>,
    steps: usize,
    confirms: bool,
}

impl Model {
    fn new(len: usize, confirms: bool) -> Result<Self, Fault> {
        let bits = table_bits(len);
        let (rows, positions) = table_lens(bits);
        let (mut rows, positions) = (Buffer::<I16x16>::zeroed(rows)?, Buffer::zeroed(positions)?);
        // A match model's rows start with a bias towards the predicted nibble, which grows with the
        // length of the streak.
        for (index, row) in rows[..2 * MATCH_ROWS].iter_mut().enumerate() {
            let (streak, slot) =
                (index % MATCH_ROWS / ROWS_PER_MATCH_STATE / 4, index % ROWS_PER_MATCH_STATE);
            if slot < 32 {
                row.0[slot % 16] = (384 * streak as u16).wrapping_neg();
            }
        }
        let hits = vec![HitProbability::INITIAL; (1 << HIT_BITS) + 1];
        let history = Buffer::zeroed(PADDING + len)?;
        Ok(Self { bits, rows, positions, hits, history, steps: 0, confirms })
    }

    /// Codes bytes until a cursor is done or a progress report is due, and writes them into the
    /// history. The match models read only the history, so encoder and decoder see the same bytes,
    /// including the zeros at positions that are not coded yet.
    #[inline(always)]
    fn code<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        bytes: &mut impl SymbolBuffer<u8>,
        saved_cursors: &mut [Cursor; N],
    ) {
        let (rows, positions, bits) = (&mut self.rows[..], &mut self.positions[..], self.bits);
        let (history, mut cursors, mut step) = (&mut self.history[..], *saved_cursors, self.steps);
        let hits = &mut self.hits[..=1 << HIT_BITS];
        // Returning to report progress must not change the output, so the loop also checks here
        // whether a cursor is done, as the caller does.
        while step < self.steps + STRIDE && !cursors.iter().any(Cursor::is_done) {
            let mut hit_slots = [1 << HIT_BITS; N];
            unroll!(i in 0..N {
                let cursor = &mut cursors[i];
                while self.confirms && let Some((predicted, context)) = cursor.streak(history) {
                    let slot = hash(context, HIT_BITS);
                    let HitProbability(hit) = hits[slot];
                    let is_right = bytes[cursor.at] == predicted;
                    if hit < HitProbability::THRESHOLD
                        || !coder.code_bit(2 * i, hit.into(), is_right)
                    {
                        hit_slots[i] = slot;
                        break;
                    }
                    hits[slot].learn(true);
                    cursor.insert(positions, bits);
                    bytes.put(cursor.at, predicted);
                    history[PADDING + cursor.at] = predicted;
                    cursor.advance(predicted);
                }
            });
            if cursors.iter().any(Cursor::is_done) {
                break;
            }
            let (mut coded, mut wanted, mut indexes) = ([0; N], [0; N], [[0; 6]; N]);
            unroll!(i in 0..N {
                indexes[i] = cursors[i].contexts(positions, history, bits);
                wanted[i] = usize::from(bytes[cursors[i].at]);
                // Prefetch the hashed rows that the low nibble needs if the long match is right.
                let low = 1 + usize::from(cursors[i].predicted_byte() / 16);
                for index in &indexes[i][1..4] {
                    prefetch(rows.as_ptr().wrapping_add(index + low));
                }
            });
            unroll!(part in 0..2 {
                // `from_fn` is not inlined in every build, and would then be compiled without SIMD.
                let mut predictions = [Prediction::normalised(simd, rows, &indexes[0]); N];
                if N > 1 {
                    predictions[N - 1] = Prediction::normalised(simd, rows, &indexes[N - 1]);
                }
                let nibbles = wanted.map(|byte| if part == 0 { byte / 16 } else { byte % 16 });
                let nibbles = coder.code_each(2 * part, predictions.each_ref(), nibbles);
                unroll!(i in 0..N {
                    predictions[i].learn(
                        nibbles[i], rows, &indexes[i], RATE_SHIFTS, dither(2 * step + part)
                    );
                    coded[i] = coded[i] * 16 + nibbles[i] as u8;
                    if part == 0 {
                        cursors[i].move_to_low_nibble(&mut indexes[i], nibbles[i]);
                    }
                });
            });
            unroll!(i in 0..N {
                bytes.put(cursors[i].at, coded[i]);
                history[PADDING + cursors[i].at] = coded[i];
                hits[hit_slots[i]].learn(coded[i] == cursors[i].predicted_byte());
                cursors[i].advance(coded[i]);
            });
            step += 1;
        }
        (*saved_cursors, self.steps) = (cursors, step);
    }
}

struct Cm<T>(T, Variant);

impl<T: SymbolBuffer<u8>> Message for Cm<T> {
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
