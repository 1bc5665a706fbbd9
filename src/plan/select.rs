//! Chooses the engine for a region: one sample, one estimate for each candidate, one cost function.
//!
//! The cost is `log(size) + price * log(time)`. With logarithms, one price suits both a log file
//! that shrinks to a fortieth and a program that shrinks to a quarter.

use super::anchors;
use super::classify::Class;
use super::params::*;
use crate::buffer::footprint;
use crate::engine::EngineId::{self, Bwt, Cm, Fields, Lz, Mix, Numbers, Primed};
use crate::engine::bytes::{counted_size, hash, histogram, log2, word_at};
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::parts::{CHUNK, Fallback, Filter};
use crate::progress::Meter;
use crate::simd::Cpu;

/// How a region is to be coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Choice {
    pub(super) engine: EngineId,
    pub(super) effort: Effort,
    /// Matches of this length or more are removed first.
    pub(super) min_match: usize,
    /// Its threshold is the size for one whole chunk.
    pub(super) fallback: Option<Fallback>,
}

pub(super) fn choose(
    region: &[u8],
    class: Class,
    tuning: &Tuning,
    setup: Setup,
) -> Result<Choice, Fault> {
    let mut choice = match candidates(region, class, tuning.price)[..] {
        // LZ77 needs no sample even to tell which matches to remove.
        [engine @ (Lz | Primed)] => {
            Choice { engine, effort: tuning.effort, min_match: VERY_LONG, fallback: None }
        }
        ref engines => Trial::run(region, class, engines, tuning, setup)?.choice(tuning),
    };
    if let Class::Utf16(_) = class {
        // The engine sees about one byte for every two in the block.
        choice.min_match = VERY_LONG.min(2 * choice.min_match);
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

/// What choosing takes: a copy of the region, the hashes of its strings, and one engine on a sample.
pub(super) fn memory(region_len: usize, tuning: &Tuning) -> u64 {
    let len = sample_len(region_len, Log::MAX, tuning);
    let engines = [Lz, Primed, Bwt, Cm, Fields, Numbers]
        .map(|id| (id.engine().encode_memory)(len, Effort::FULL));
    footprint(region_len) + (region_len + 3 * len) as u64 + engines.into_iter().fold(0, u64::max)
}

/// The engines that may be the cheapest for `region`.
pub(super) fn candidates(region: &[u8], class: Class, price: usize) -> Vec<EngineId> {
    let len = region.len();
    let (is_sampled, is_long) = (len >= MIN_SAMPLED, len >= MIN_LONG);
    let is_dense = || 100 * counted_size(&histogram(region)) > NUMBERS_ENTROPY * len;
    match class {
        Class::Noise => return vec![Lz],
        // The CM's lead on ARM64 code grows to a quarter, twice what a sample shows.
        Class::Code(Filter::Arm64 { .. }) if is_long => return vec![Cm],
        _ => {}
    }
    let engines = [
        (Lz, is_long),
        (Primed, !is_long || matches!(class, Class::Array | Class::Other)),
        (Bwt, is_sampled),
        (Cm, is_sampled && len >= price * CM_LEN_PER_PRICE),
        (Fields, matches!(class, Class::Records | Class::Utf16(_)) && is_sampled),
        (Numbers, class == Class::Array && (is_sampled || len >= MIN_SAMPLE / 2 && is_dense())),
    ];
    engines.into_iter().filter_map(|(engine, may_win)| may_win.then_some(engine)).collect()
}

/// What is known about a region once its sample has been coded.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    /// Each candidate that has not declined, and its size on the sample.
    pub(super) sizes: Vec<(EngineId, usize)>,
    len: usize,
    /// The region's length over the sample's.
    scale: Log,
    /// The best compression ratio on the sample.
    ratio: Log,
    /// How often the region has each of its 8-byte strings, on average.
    repetition: Log,
    /// The share of that which is due to matches, and not to a small alphabet.
    matching: Log,
    /// Whether the region repeats itself although contexts predict nothing in the sample. All there
    /// is to find are then matches, which LZ77 codes best.
    has_only_matches: bool,
    has_long_lines: bool,
    class: Class,
}

impl Trial {
    pub(super) fn run(
        region: &[u8],
        class: Class,
        engines: &[EngineId],
        tuning: &Tuning,
        setup: Setup,
    ) -> Result<Self, Fault> {
        let repetition = repetition(region, setup.cpu);
        let (sample, setup) = (
            sample(region, sample_len(region.len(), repetition, tuning)),
            setup.with_meter(Meter::NONE),
        );
        let counts = histogram(&sample);
        let order0 = counted_size(&counts);
        let entropy = (100 * order0 / sample.len().max(1)) as Log;
        let matching = repetition.min(repetition * entropy / SMALL_ALPHABET as Log);
        let mut sizes = Vec::new();
        let needs_bwt = matching < REPETITIVE || class != Class::Records || !engines.contains(&Cm);
        for &engine in engines.iter().filter(|&&engine| engine != Bwt || needs_bwt) {
            match engine.engine().encoded(&sample, setup, Effort::FULL) {
                Err(Fault::Unsuited) => {}
                coded => sizes.push((engine, coded?.len())),
            }
        }
        let least = sizes.iter().map(|&(_, size)| size).fold(sample.len(), usize::min);
        let is_like_order0 =
            |&(id, size): &(_, usize)| id == Numbers || 100 * size > LIKE_ORDER0 * order0;
        let has_only_matches = repetition >= MIN_REPETITION && sizes.iter().all(is_like_order0);
        Ok(Self {
            sizes,
            len: region.len(),
            scale: log(region.len()) - log(sample.len()),
            ratio: log(sample.len()) - log(least),
            repetition,
            matching,
            has_only_matches,
            class,
            has_long_lines: LONG_LINE * (counts[usize::from(b'\n')] as usize) < sample.len(),
        })
    }

    /// An engine's size on the region, given its `size` on the sample.
    pub(super) fn estimate(&self, (engine, size): (EngineId, usize), growth: Growth) -> Log {
        let [mut base, by_ratio, by_repetition] = growth;
        if engine == Cm && matches!(self.class, Class::Array | Class::Other) {
            base -= CM_ON_BINARY;
        }
        let repetition = if engine == Bwt { self.repetition } else { self.matching };
        let exponent = (base * ONE + by_ratio * self.ratio + by_repetition * repetition) / 1000;
        // Data that hardly compresses has little to gain from its length.
        let gain = (ONE - exponent) * ONE.min(self.ratio + self.repetition) / ONE;
        log(size) + self.scale * (ONE - gain) / ONE
    }

    /// Rules out an engine whose estimate is not to be trusted, given its `size` on the sample.
    fn may_win(&self, engine: EngineId, size: usize) -> bool {
        let leads = |rival| {
            self.sizes.iter().all(|&(id, other)| id != rival || 100 * size < MIN_LEAD * other)
        };
        match engine {
            Lz | Primed => true,
            Bwt | Cm if self.has_only_matches => false,
            Bwt => true,
            // An array's records may repeat with a longer period than a slice shows.
            Numbers if self.len >= MIN_LONG => true,
            Numbers => leads(Primed),
            _ => leads(Bwt),
        }
    }

    fn choice(&self, tuning: &Tuning) -> Choice {
        let estimate = |&(id, size): &(EngineId, usize)| {
            let discount =
                if id == Fields && self.has_long_lines { LONG_LINES_DISCOUNT } else { 0 };
            (id, self.estimate((id, size), growth(id)) - discount)
        };
        let estimates =
            self.sizes.iter().filter(|&&(id, size)| self.may_win(id, size)).map(estimate);
        let time_cost = |each| tuning.price as Log * self.time(each) / 1000;
        let cost = |each @ (_, size): (EngineId, Log)| size + time_cost(each);
        // The engines for one class of data may decline, or fail on what the sample has missed.
        let (special, general): (Vec<_>, Vec<_>) =
            estimates.partition(|(id, _)| matches!(id, Fields | Numbers));
        let best @ (best_id, _) =
            general.into_iter().min_by_key(|&each| cost(each)).unwrap_or((Lz, 0));
        let Some(chosen @ (engine, _)) = special.into_iter().find(|&each| cost(each) < cost(best))
        else {
            return self.with(best_id, tuning);
        };
        // At this size, the two would cost the same.
        let tie = cost(best) - time_cost(chosen);
        let above = exp(tie + FAR_FROM_ESTIMATE + log(CHUNK) - log(self.len));
        Choice { fallback: Some(Fallback { engine: best_id, above }), ..self.with(engine, tuning) }
    }

    /// The time for a byte of the region, given an engine's estimated size.
    fn time(&self, (engine, size): (EngineId, Log)) -> Log {
        let (longest, exponent) = time(engine);
        log(OVERHEAD_TIME
            + exp(log(longest) + exponent * (size - log(self.len)).min(SLOWEST_SHARE) / 1000))
    }

    /// The choice of `engine`, with the long matches that suit it.
    pub(super) fn with(&self, engine: EngineId, tuning: &Tuning) -> Choice {
        let by_ratio = |factor: usize| exp(log(factor) + self.ratio).min(VERY_LONG);
        let min_match = match engine {
            Bwt => by_ratio(MATCH_PER_RATIO_FOR_BWT),
            Cm | Fields => by_ratio(MATCH_PER_RATIO),
            // LZ77 codes shorter matches better itself, and an array must keep its records in step.
            _ => VERY_LONG,
        };
        Choice { engine, effort: tuning.effort, min_match, fallback: None }
    }
}

fn log(number: usize) -> Log {
    log2(number.max(1) as u32) as Log
}

/// The inverse of [`log`], within 6%.
fn exp(logarithm: Log) -> usize {
    let logarithm = logarithm.clamp(0, 30 * ONE);
    (((ONE + logarithm % ONE) << (logarithm / ONE)) / ONE) as usize
}

/// Repetitive data gets up to twice the sample, since it is quick to code and tells less in a byte.
fn sample_len(region_len: usize, repetition: Log, tuning: &Tuning) -> usize {
    let usual = tuning.sample_factor * region_len.isqrt();
    let more = usual as Log * repetition.min(2 * ONE) / (2 * ONE);
    (usual + more as usize).max(MIN_SAMPLE).min(region_len.div_ceil(3))
}

/// Joins slices from the middles of equal shares of `region`, up to `len` bytes in all.
pub(super) fn sample(region: &[u8], len: usize) -> Vec<u8> {
    /// The common sizes of an array's records divide this, so the slices keep them in step.
    const ALIGNMENT: usize = 48;
    let count = len.div_ceil(SLICE);
    let aligned = |len: usize| len - len % ALIGNMENT;
    let (slice_len, share) = (aligned(len / count), region.len() / count);
    let start = |number| aligned(number * share + (share - slice_len) / 2);
    let slices: Vec<_> = (0..count).map(|number| &region[start(number)..][..slice_len]).collect();
    slices.concat()
}

/// How often `region` has each of its 8-byte strings, judged by those at its anchors. Unlike a
/// sample, this shows what comes again from afar.
fn repetition(region: &[u8], cpu: Cpu) -> Log {
    let mut strings = Vec::new();
    anchors::for_each::<1>(region, 8, REPETITION_SPACING, cpu, |at| {
        strings.push((hash(word_at(region, at), 8) >> 32) as u32)
    });
    let count = strings.len();
    strings.sort_unstable();
    strings.dedup();
    log(count) - log(strings.len())
}
