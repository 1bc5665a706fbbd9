//! Chooses the engine for a region: a few candidates, and one cost function.
//!
//! The cost is `log(size) + price * log(time)`, where the time is the geometric mean of encoding and
//! decoding. With logarithms, one price suits both a log file that shrinks to a fortieth and a program
//! that shrinks to a quarter.

use super::classify::Class;
use super::params::*;
use super::trial::{Estimate, Trial, exp, log, repetition, sample_len};
use crate::buffer::footprint;
use crate::engine::EngineId::{self, Bwt, Cm, Fields, Lz, Mix, Numbers, Primed};
use crate::engine::bytes::{counted_size, histogram};
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::parts::{CHUNK, Fallback};

/// How a region is to be coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Choice {
    pub(super) engine: EngineId,
    pub(super) effort: Effort,
    /// Matches of this length or more are removed first.
    pub(super) min_match: usize,
    /// Its threshold is for one whole chunk, and is scaled to the part later.
    pub(super) fallback: Option<Fallback>,
}

/// `block_len` is the length of the block that the region is from.
pub(super) fn choose(
    region: &[u8],
    class: Class,
    block_len: usize,
    tuning: &Tuning,
    setup: Setup,
) -> Result<Choice, Fault> {
    let mut choice = match candidates(region, class, block_len, tuning.price)[..] {
        // LZ77 needs no sample even to tell which matches to remove.
        [engine] => {
            Choice { engine, effort: tuning.effort, min_match: VERY_LONG_MATCH, fallback: None }
        }
        ref engines => cheapest(&Trial::run(region, class, engines, tuning, setup)?, tuning),
    };
    if let Class::Utf16(_) = class {
        // The engine sees about one byte for every two in the block.
        choice.min_match = VERY_LONG_MATCH.min(2 * choice.min_match);
        choice.fallback.iter_mut().for_each(|fallback| fallback.above /= 2);
    }
    // Even pure noise goes through LZ77 before it is stored, but the greedy parser is enough.
    if class == Class::Noise && repetition(region, setup.cpu) < MIN_REPETITION {
        choice.effort = Effort::LEAST;
    } else if tuning.tries_mix {
        choice.min_match = choice.min_match.max(MIN_MATCH_FOR_MIX);
        choice.fallback = Some(Fallback { engine: Mix, above: 0 });
    }
    Ok(choice)
}

/// The memory for choosing: a copy of the region, the hashes of its strings, and one engine on a sample.
pub(super) fn memory(region_len: usize, tuning: &Tuning) -> u64 {
    let len = sample_len(region_len, Log::MAX, tuning);
    let engines = [Lz, Primed, Bwt, Cm, Fields, Numbers]
        .map(|id| (id.engine().encode_memory)(len, Effort::FULL));
    footprint(region_len) + (region_len + 3 * len) as u64 + engines.into_iter().fold(0, u64::max)
}

/// The engines that may be the cheapest for `region`. LZ77, primed or not, is always among them.
pub(super) fn candidates(
    region: &[u8],
    class: Class,
    block_len: usize,
    price: usize,
) -> Vec<EngineId> {
    if class == Class::Noise {
        return vec![Lz];
    }
    let (len, is_sampled) = (region.len(), region.len() >= MIN_SAMPLED);
    let may_be_slow = is_sampled && price <= MAX_PRICE_FOR_SLOW_ENGINES;
    let is_dense = || 100 * counted_size(&histogram(region)) > NUMBERS_ENTROPY * len;
    let engines = [
        (if block_len >= MIN_LONG_BLOCK { Lz } else { Primed }, true),
        // On machine code, the CM is always smaller than the BWT, and LZ77 is nearly as small.
        (Bwt, may_be_slow && !matches!(class, Class::Code(_))),
        (Cm, may_be_slow && len >= price * CM_LEN_PER_PRICE),
        (Fields, matches!(class, Class::Records | Class::Utf16(_)) && is_sampled),
        (Numbers, class == Class::Array && (is_sampled || len >= MIN_SAMPLE / 2 && is_dense())),
    ];
    engines.into_iter().filter_map(|(engine, may_win)| may_win.then_some(engine)).collect()
}

fn cheapest(trial: &Trial, tuning: &Tuning) -> Choice {
    let time_cost = |each: &Estimate| tuning.price as Log * each.time / 1000;
    let cost = |each: &Estimate| each.size + time_cost(each);
    // The engines for one class of data may decline, or fail on what the sample has missed.
    let (special, general): (Vec<_>, Vec<_>) =
        trial.estimates(tuning).partition(|each| matches!(each.engine, Fields | Numbers));
    let Some(best) = general.into_iter().min_by_key(cost) else {
        return Choice::of(Lz, trial, tuning);
    };
    let Some(chosen) = special.into_iter().find(|each| cost(each) < cost(&best)) else {
        return Choice::of(best.engine, trial, tuning);
    };
    // At this size, the two would cost the same.
    let tie = cost(&best) - time_cost(&chosen);
    let above = exp(tie + FAR_FROM_ESTIMATE + log(CHUNK) - log(trial.len));
    let fallback = Some(Fallback { engine: best.engine, above });
    Choice { fallback, ..Choice::of(chosen.engine, trial, tuning) }
}

impl Choice {
    /// The choice of `engine`, with the long matches that suit it.
    pub(super) fn of(engine: EngineId, trial: &Trial, tuning: &Tuning) -> Self {
        let price = tuning.price.clamp(1, PRICE_OF_MATCH_FACTORS);
        let by_ratio = |factor: usize| {
            exp(log(factor * PRICE_OF_MATCH_FACTORS / price) + trial.ratio).min(VERY_LONG_MATCH)
        };
        let min_match = match engine {
            Bwt => by_ratio(MATCH_PER_RATIO_FOR_BWT),
            Cm | Fields => by_ratio(MATCH_PER_RATIO),
            // LZ77 codes shorter matches better itself, and an array must keep its records in step.
            _ => VERY_LONG_MATCH,
        };
        Self { engine, effort: tuning.effort, min_match, fallback: None }
    }
}
