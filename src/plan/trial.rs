//! Codes one sample of a region with each candidate, and estimates their sizes and times on the whole.

use super::anchors;
use super::classify::Class;
use super::params::*;
use crate::engine::EngineId::{self, Bwt, Cm, Fields, Lz, Numbers, Primed};
use crate::engine::bytes::{counted_size, hash, histogram, log2, word_at};
use crate::engine::fields::SearchWidth;
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::simd::Cpu;

/// What is known about a region once its sample has been coded.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    /// Each candidate that has not declined, and its size on the sample.
    pub(super) sizes: Vec<(EngineId, usize)>,
    pub(super) len: usize,
    /// The best compression ratio on the sample.
    pub(super) ratio: Log,
    /// The region's length over the sample's.
    scale: Log,
    /// How often the region has each of its 8-byte strings, on average.
    repetition: Log,
    /// The share of that which is due to matches, and not to a small alphabet.
    matching: Log,
    /// Whether the region repeats itself although contexts predict nothing in the sample. All there
    /// is to find are then matches, which LZ77 codes best.
    has_only_matches: bool,
    /// One endless line does not count, since its records are not lines.
    has_long_lines: bool,
    class: Class,
}

/// What an engine is expected to make of a whole region.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) engine: EngineId,
    pub(super) size: Log,
    /// The geometric mean of the times for encoding and for decoding one byte.
    pub(super) time: Log,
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
        let slice = if engines.contains(&Fields) { SLICE_OF_RECORDS } else { SLICE };
        let sample = sample(region, sample_len(region.len(), repetition, tuning), slice);
        let counts = histogram(&sample);
        let (order0, lines) = (counted_size(&counts), counts[usize::from(b'\n')] as usize);
        let entropy = (100 * order0 / sample.len().max(1)) as Log;
        let matching = repetition.min(repetition * entropy / SMALL_ALPHABET as Log);
        let needs_bwt = matching < REPETITIVE || class != Class::Records || !engines.contains(&Cm);
        let (setup, mut sizes) = (setup.unmetered(), Vec::new());
        let effort = Effort { width: SearchWidth::Narrow, ..tuning.effort };
        for &engine in engines.iter().filter(|&&engine| engine != Bwt || needs_bwt) {
            match engine.engine().encoded(&sample, setup, effort) {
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
            ratio: log(sample.len()) - log(least),
            scale: log(region.len()) - log(sample.len()),
            repetition,
            matching,
            has_only_matches,
            has_long_lines: lines > 0 && LONG_LINE * lines < sample.len(),
            class,
        })
    }

    /// The estimates of the engines that may win.
    pub(super) fn estimates(&self, tuning: &Tuning) -> impl Iterator<Item = Estimate> {
        let estimate = |&(engine, size): &(EngineId, usize)| {
            let mut size = self.size((engine, size), growth(engine));
            if engine == Fields {
                size += log(self.len.div_ceil(tuning.max_len_for(Fields))) * FIELDS_BY_PARTS / 1000;
                size -= if self.has_long_lines { LONG_LINES_DISCOUNT } else { 0 };
            }
            let share = (size - log(self.len)).min(SLOWEST_SHARE);
            Estimate { engine, size, time: mean_time(times(engine, tuning.effort), share) }
        };
        self.sizes.iter().filter(|&&(id, size)| self.may_win(id, size)).map(estimate)
    }

    /// An engine's size on the region, given its `size` on the sample.
    pub(super) fn size(&self, (engine, size): (EngineId, usize), growth: Growth) -> Log {
        let [mut base, by_ratio, by_repetition] = growth;
        if engine == Lz && !self.class.is_text() {
            base -= LZ_ON_BINARY;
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
            Bwt | Cm if self.has_only_matches => false,
            Cm | Fields => leads(Bwt),
            Numbers => leads(Primed),
            _ => true,
        }
    }
}

/// The geometric mean of an engine's two `times`, for data of which it leaves this `share`.
fn mean_time(times: [Time; 2], share: Log) -> Log {
    /// Whole nanoseconds would be too coarse for the fastest decoders.
    const TICKS: usize = 16;
    let one_way = |((longest, exponent), overhead): (Time, usize)| {
        log(TICKS * overhead + exp(log(TICKS * longest) + exponent * share / 1000))
    };
    times.into_iter().zip(OVERHEAD_TIMES).map(one_way).sum::<Log>() / 2
}

pub(super) fn log(number: usize) -> Log {
    log2(number.max(1) as u32) as Log
}

/// The inverse of [`log`], within half a percent.
pub(super) fn exp(logarithm: Log) -> usize {
    let logarithm = logarithm.clamp(0, 30 * ONE);
    let fraction = logarithm % ONE;
    let mantissa = ONE + fraction - fraction * (ONE - fraction) / ONE * 11 / 32;
    ((mantissa << (logarithm / ONE)) / ONE) as usize
}

/// Repetitive data gets up to twice the sample, since it is quick to code and tells less in a byte.
pub(super) fn sample_len(region_len: usize, repetition: Log, tuning: &Tuning) -> usize {
    let usual = tuning.sample_factor * region_len.isqrt();
    let more = usual as Log * repetition.min(2 * ONE) / (2 * ONE);
    (usual + more as usize).max(MIN_SAMPLE).min(region_len.div_ceil(3))
}

/// Joins slices of up to `slice` bytes from the middles of equal shares of `region`, up to `len` bytes in
/// all.
pub(super) fn sample(region: &[u8], len: usize, slice: usize) -> Vec<u8> {
    /// The common sizes of an array's records divide this, so the slices keep them in step.
    const ALIGNMENT: usize = 48;
    let count = len.div_ceil(slice);
    let aligned = |len: usize| len - len % ALIGNMENT;
    let (slice_len, share) = (aligned(len / count), region.len() / count);
    let start = |number| aligned(number * share + (share - slice_len) / 2);
    let slices: Vec<_> = (0..count).map(|number| &region[start(number)..][..slice_len]).collect();
    slices.concat()
}

/// How often `region` has each of its 8-byte strings, judged by those at its anchors. Unlike a
/// sample, this shows what recurs at long distances.
pub(super) fn repetition(region: &[u8], cpu: Cpu) -> Log {
    let mut strings = Vec::new();
    anchors::for_each::<1>(region, 8, REPETITION_SPACING, cpu, |at| {
        strings.push((hash(word_at(region, at), 8) >> 32) as u32)
    });
    let count = strings.len();
    strings.sort_unstable();
    strings.dedup();
    log(count) - log(strings.len())
}
