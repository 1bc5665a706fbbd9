//! From the models' opinions to one probability for each bit, and back from the bit to the models.
//!
//! The loops over inputs are plain integer arithmetic on arrays, which the compiler turns into
//! vector code for whichever instruction set the caller was compiled for.

use std::hint::select_unpredictable;

use super::contexts::{self, COUNT, Contexts, ORDERS};
use super::history::HISTORIES;
use super::logistic::{LIMIT, squash, stretch};
use super::matches::{self, Matcher, STANDINGS};
use super::slots;
use crate::buffer::{Buffer, footprint};
use crate::error::Fault;
use crate::padic::Coder;

const MATCH_ORDERS: [usize; 2] = [12, 5];
/// The histories, the matches, and the bits of this byte alone.
const OPINIONS: usize = COUNT + MATCH_ORDERS.len() + 1;
/// Each opinion as log odds, then the orders' opinions again as probabilities.
const INPUTS: usize = OPINIONS + ORDERS;
/// Estimates have 22 bits, so that slow learning does not stall.
const ONE: i32 = 1 << 22;
/// The mixer adds up one set of weights from each of three tables of 256.
const SETS: usize = 3;
/// What an opinion weighs in each set before anything is learnt.
const FIRST_WEIGHT: i32 = 6 << 10;
/// The final stage interpolates between this many points of the log odds.
const POINTS: usize = 25;

pub(super) fn memory(len: usize) -> u64 {
    slots::memory(len) + 2 * footprint(4 * matches::table_len(len)) + size_of::<Learnt>() as u64
}

/// In units of 2^-16.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Weights([i32; INPUTS]);

/// All that is learnt, but for the histories.
struct Learnt {
    /// For each opinion, the probability of a one after each of its states.
    estimates: [[i32; 256]; OPINIONS],
    weights: [[Weights; 256]; SETS],
    /// The final stage: corrections to the log odds, by the bits of this byte so far.
    corrections: [[i16; POINTS]; 256],
}

/// Everything learns fast at first.
#[derive(Clone, Copy)]
struct Pace {
    estimate_slowness: u32,
    mixer_rate: i32,
}

impl Pace {
    #[inline(always)]
    fn after(bytes: usize) -> Self {
        Self {
            estimate_slowness: ((bytes + 256).ilog2() / 2 + 1).min(9),
            mixer_rate: 6 + (24 << 14) / (bytes as i32 + (1 << 14)),
        }
    }
}

impl Learnt {
    fn new() -> Box<Self> {
        let by_counts = HISTORIES.counts.map(|[zeros, ones, _]| {
            ONE / (5 * i32::from(zeros + ones) + 2) * (5 * i32::from(ones) + 1)
        });
        let by_expected_bit =
            std::array::from_fn(|state| ONE / 4 * [1, 3, 2, 2][state / STANDINGS]);
        let mut estimates = [by_counts; OPINIONS];
        estimates[COUNT..].fill(by_expected_bit);
        estimates[OPINIONS - 1].fill(ONE / 2);

        let first =
            Weights(std::array::from_fn(|input| if input < OPINIONS { FIRST_WEIGHT } else { 0 }));
        Box::new(Self { estimates, weights: [[first; 256]; SETS], corrections: [[0; POINTS]; 256] })
    }

    /// Codes a bit from the opinions' `states`, with the `chosen` weights, and learns from it.
    #[inline(always)]
    fn code_bit(
        &mut self,
        coder: &mut impl Coder,
        states: &[u8; OPINIONS],
        chosen: [u8; SETS],
        pace: Pace,
        bit: bool,
    ) -> bool {
        let mut inputs = [0; INPUTS];
        for (index, &state) in states.iter().enumerate() {
            let estimate = self.estimates[index][usize::from(state)];
            inputs[index] = stretch(estimate >> 6);
            if index < ORDERS {
                inputs[OPINIONS + index] = (estimate - ONE / 2) >> 12;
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
        let error = ((target - squash(mixed)) * pace.mixer_rate) >> 4;
        for (table, set) in self.weights.iter_mut().zip(chosen) {
            for (weight, input) in table[usize::from(set)].0.iter_mut().zip(inputs) {
                *weight = weight.wrapping_add((input * error + (1 << 15)) >> 16);
            }
        }
        for (estimates, &state) in self.estimates.iter_mut().zip(states) {
            let estimate = &mut estimates[usize::from(state)];
            *estimate += (i32::from(bit) * (ONE - 1) - *estimate) >> pace.estimate_slowness;
        }
        bit
    }
}

pub(super) struct Predictor {
    slots: Buffer<u8>,
    matchers: [Matcher; 2],
    learnt: Box<Learnt>,
}

impl Predictor {
    pub(super) fn new(len: usize) -> Result<Self, Fault> {
        let matchers = [Matcher::new(MATCH_ORDERS[0], len)?, Matcher::new(MATCH_ORDERS[1], len)?];
        Ok(Self { slots: slots::allocate(len)?, matchers, learnt: Learnt::new() })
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
        // The matchers work while the slots are on their way.
        slots::announce(table, &hashes);
        let [long, short] = &mut self.matchers;
        long.advance(past);
        short.advance(past);
        let (standings, previous) =
            ([long.standing(), short.standing()], past.last().copied().unwrap_or(0));
        let pace = Pace::after(past.len());
        // The bits so far, behind a leading one.
        let mut partial = 1;
        for half in [4, 0] {
            if half == 0 {
                hashes.iter_mut().for_each(|hash| *hash = contexts::for_low_half(*hash, partial));
                slots::announce(table, &hashes);
            }
            let mut starts = [0; COUNT];
            for (start, &hash) in starts.iter_mut().zip(&hashes) {
                *start = slots::find(table, hash);
            }
            let mut node = 1;
            for shift in (half..half + 4).rev() {
                let mut states = [partial as u8; OPINIONS];
                for (state, &start) in states.iter_mut().zip(&starts) {
                    *state = table[start + node];
                }
                let mut match_step = 0;
                for (index, expected) in [(1, short.expected), (0, long.expected)] {
                    let expected = (usize::from(expected) | 256) >> shift;
                    let agrees = expected / 2 == partial;
                    states[COUNT + index] = select_unpredictable(
                        agrees,
                        (expected % 2 * STANDINGS + standings[index]) as u8,
                        255,
                    );
                    match_step = match_step.max(usize::from(agrees) * (1 + standings[index] / 4));
                }
                let known_orders =
                    states[1..ORDERS].iter().map(|&state| usize::from(state != 0)).sum::<usize>();
                let chosen = [partial as u8, previous, (ORDERS * match_step + known_orders) as u8];
                let bit = usize::from(self.learnt.code_bit(
                    coder,
                    &states,
                    chosen,
                    pace,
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
