//! Mixes the models' predictions into one probability for each bit, and updates the models with the
//! bit that was coded.
//!
//! The loops over inputs are plain integer arithmetic on arrays, which the compiler turns into
//! vector code for whichever instruction set the caller was compiled for.

use std::hint::select_unpredictable;

use bytemuck::Zeroable;

use super::contexts::{self, COUNT, Contexts, ORDERS};
use super::history::HISTORIES;
use super::logistic::{LIMIT, squash, stretch};
use super::matches::{self, CONFIDENCES, MatchModel, Moves};
use super::slots;
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::padic::Coder;

const MATCH_ORDERS: [usize; 2] = [12, 5];
/// The number of models: a bit history for each context, the match models, and an order-0 model
/// whose context is the current byte's bits so far.
const MODELS: usize = COUNT + MATCH_ORDERS.len() + 1;
/// The mixer's inputs are each model's prediction as log odds, then the predictions of the order-n
/// contexts again as probabilities.
const INPUTS: usize = MODELS + ORDERS;
/// A probability of 1. Estimates have 22 bits, so that updates at a low rate do not round to zero.
const ONE: i32 = 1 << 22;
/// The mixer selects one weight set from each of this many tables of 256, and adds them up.
const SETS: usize = 3;
/// The initial weight of each model in each set.
const INITIAL_WEIGHT: i32 = 6 << 10;
/// The final adaptive probability map (APM) interpolates between this many points of the log odds.
const APM_POINTS: usize = 25;

pub(super) fn memory(len: usize) -> u64 {
    slots::memory(len) + 2 * footprint(4 * matches::table_len(len)) + size_of::<Mixer>() as u64
}

/// A set of mixer weights, in units of 2^-16.
#[derive(Clone, Copy, Zeroable)]
#[repr(align(64))]
struct Weights([i32; INPUTS]);

/// All adaptive state apart from the bit histories and the match models.
#[derive(Zeroable)]
struct Mixer {
    /// For each model, the probability of a one in each of its states.
    estimates: [[i32; 256]; MODELS],
    weights: [[Weights; 256]; SETS],
    /// The APM: corrections to the mixer's log odds, selected by the current byte's bits so far.
    corrections: [[i16; APM_POINTS]; 256],
}

/// The learning rates, which start high and decay with the number of bytes coded.
#[derive(Clone, Copy)]
struct LearningRates {
    estimate_shift: u32,
    mixer_rate: i32,
}

impl LearningRates {
    #[inline(always)]
    fn after(bytes: usize) -> Self {
        Self {
            estimate_shift: ((bytes + 256).ilog2() / 2 + 1).min(9),
            mixer_rate: 6 + (24 << 14) / (bytes as i32 + (1 << 14)),
        }
    }
}

impl Mixer {
    fn new() -> Box<Self> {
        let by_counts = HISTORIES.counts.map(|[zeros, ones, _]| {
            ONE / (5 * i32::from(zeros + ones) + 2) * (5 * i32::from(ones) + 1)
        });
        let by_expected_bit =
            std::array::from_fn(|state| ONE / 4 * [1, 3, 2, 2][state / CONFIDENCES]);
        // `Box::new` would build the tables on the stack first.
        let mut mixer: Box<Self> = bytemuck::zeroed_box();
        mixer.estimates[..COUNT].fill(by_counts);
        mixer.estimates[COUNT..].fill(by_expected_bit);
        mixer.estimates[MODELS - 1].fill(ONE / 2);

        let first =
            Weights(std::array::from_fn(|input| if input < MODELS { INITIAL_WEIGHT } else { 0 }));
        mixer.weights.as_flattened_mut().fill(first);
        mixer
    }

    /// Codes a bit, given the models' `states` and the `chosen` weight sets, and then updates the
    /// estimates, the weights and the APM.
    #[inline(always)]
    fn code_bit(
        &mut self,
        coder: &mut impl Coder,
        states: &[u8; MODELS],
        chosen: [u8; SETS],
        rates: LearningRates,
        bit: bool,
    ) -> bool {
        let mut inputs = [0; INPUTS];
        for (index, &state) in states.iter().enumerate() {
            let estimate = self.estimates[index][usize::from(state)];
            inputs[index] = stretch(estimate >> 6);
            if index < ORDERS {
                inputs[MODELS + index] = (estimate - ONE / 2) >> 12;
            }
        }
        let mut sum = 0i32;
        for (index, &input) in inputs.iter().enumerate() {
            let weight = |set: usize| self.weights[set][usize::from(chosen[set])].0[index];
            sum = sum.wrapping_add(
                (weight(0).wrapping_add(weight(1)).wrapping_add(weight(2)) >> 4)
                    .wrapping_mul(input),
            );
        }
        let mixed = (sum >> 12).clamp(-LIMIT, LIMIT);

        let (point, fraction) = ((mixed + LIMIT) as usize / 256, (mixed + LIMIT) % 256);
        let (points, shares) = (
            &mut self.corrections[usize::from(chosen[0])][point..point + 2],
            [256 - fraction, fraction],
        );
        let corrected = squash(
            mixed + ((i32::from(points[0]) * shares[0] + i32::from(points[1]) * shares[1]) >> 13),
        );

        let bit = coder.code_bit(0, corrected as u32, bit);

        let target = i32::from(bit) << 16;
        for (point, share) in points.iter_mut().zip(shares) {
            *point =
                point.saturating_add((((target - corrected) * share + (1 << 16)) >> 17) as i16);
        }
        let error = ((target - squash(mixed)) * rates.mixer_rate) >> 4;
        for (table, set) in self.weights.iter_mut().zip(chosen) {
            for (weight, input) in table[usize::from(set)].0.iter_mut().zip(inputs) {
                *weight = weight.wrapping_add((input * error + (1 << 15)) >> 16);
            }
        }
        for (estimates, &state) in self.estimates.iter_mut().zip(states) {
            let estimate = &mut estimates[usize::from(state)];
            *estimate += (i32::from(bit) * (ONE - 1) - *estimate) >> rates.estimate_shift;
        }
        bit
    }
}

pub(super) struct Predictor {
    slots: Buffer<u8>,
    match_models: [MatchModel; 2],
    mixer: Box<Mixer>,
}

impl Predictor {
    pub(super) fn new(len: usize, moves: Moves) -> Result<Self, Fault> {
        let match_models = [
            MatchModel::new(MATCH_ORDERS[0], len, moves)?,
            MatchModel::new(MATCH_ORDERS[1], len, moves)?,
        ];
        Ok(Self { slots: slots::allocate(len)?, match_models, mixer: Mixer::new() })
    }

    /// Codes the byte that follows `past`.
    #[inline(always)]
    pub(super) fn code_byte(
        &mut self,
        coder: &mut impl Coder,
        contexts: &mut Contexts,
        past: &[u8],
        byte: u8,
    ) -> u8 {
        let (table, mut hashes) = (&mut self.slots[..], contexts.advance(past));
        // The match models are updated while the slots are being prefetched.
        slots::prefetch_lines(table, &hashes);
        let [long, short] = &mut self.match_models;
        long.advance(past);
        short.advance(past);
        let (confidences, previous) =
            ([long.confidence(), short.confidence()], past.last().copied().unwrap_or(0));
        let rates = LearningRates::after(past.len());
        // The current byte's bits so far, after a leading 1.
        let mut partial = 1;
        for nibble_shift in [4, 0] {
            if nibble_shift == 0 {
                hashes.iter_mut().for_each(|hash| *hash = contexts::for_low_nibble(*hash, partial));
                slots::prefetch_lines(table, &hashes);
            }
            let mut starts = [0; COUNT];
            for (start, &hash) in starts.iter_mut().zip(&hashes) {
                *start = slots::find(table, hash);
            }
            let mut node = 1;
            for shift in (nibble_shift..nibble_shift + 4).rev() {
                let mut states = [partial as u8; MODELS];
                for (state, &start) in states.iter_mut().zip(&starts) {
                    *state = table[start + node];
                }
                let mut match_bucket = 0;
                for (index, expected) in [(1, short.expected), (0, long.expected)] {
                    let expected = (usize::from(expected) | 256) >> shift;
                    let agrees = expected / 2 == partial;
                    states[COUNT + index] = select_unpredictable(
                        agrees,
                        (expected % 2 * CONFIDENCES + confidences[index]) as u8,
                        255,
                    );
                    match_bucket =
                        match_bucket.max(usize::from(agrees) * (1 + confidences[index] / 4));
                }
                let known_orders =
                    states[1..ORDERS].iter().map(|&state| usize::from(state != 0)).sum::<usize>();
                let chosen =
                    [partial as u8, previous, (ORDERS * match_bucket + known_orders) as u8];
                let bit = usize::from(self.mixer.code_bit(
                    coder,
                    &states,
                    chosen,
                    rates,
                    byte >> shift & 1 == 1,
                ));
                for (&state, &start) in states.iter().zip(&starts) {
                    table[start + node] = HISTORIES.next[usize::from(state)][bit];
                }
                (partial, node) = (2 * partial + bit, 2 * node + bit);
            }
        }
        partial as u8
    }
}
