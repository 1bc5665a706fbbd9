//! How the other engines compare with sorting, on samples of each region of a block.

use std::ops::Range;

use super::survey::{Slices, Survey};
use super::{Percent, Policy, trial};
use crate::engine::EngineId::{self, Bwt, Cm, Primed};
use crate::engine::{Effort, Setup};
use crate::error::Fault;
use crate::parts::CHUNK;
use crate::threads::{Load, run_parallel};

/// Regions end at multiples of this place in the block.
const REGION: usize = 1 << 20;
/// A region goes on until it has this many bytes, so that samples take a small share of the time.
const LEAST_IN_A_REGION: usize = 768 << 10;
/// A region is judged by its start, so that more input can overturn little.
const WINDOW: usize = 256 << 10;
/// A block's start is seldom typical, so its first region is judged as a whole. While that grows,
/// the block is at leisure.
const FIRST_WINDOW: usize = REGION;
/// Many short slices, so that no one of them decides.
const SMALL_SAMPLE: Slices = Slices { len: 2 << 10, count: 8, window: WINDOW };
/// Fewer and longer ones, which flatter the direct model less.
pub(super) const LARGE_SAMPLE: Slices = Slices { len: 16 << 10, count: 4, window: WINDOW };
/// Long enough for sorting to show what it gains from length.
const LONG_SAMPLE: Slices = Slices { len: WINDOW, count: 1, window: WINDOW };
pub(super) const MEDIUM_SAMPLE: Slices = Slices { len: WINDOW / 2, ..LONG_SAMPLE };
pub(super) const TWO_LONG_SAMPLES: Slices = Slices { count: 2, ..LONG_SAMPLE };
/// What a region's samples take at most.
const SAMPLING: Load = Load { nanoseconds: 15_000_000, memory: 4 << 20 };

/// A sample flatters the direct model, so from this score on it is out of the question.
pub(super) const DIRECT_LOSES: Percent = Percent(100);
/// The direct model's scores that a second look checks on the large sample.
const CLOSE_CALLS: Range<Percent> = Percent(82)..DIRECT_LOSES;
/// The direct model follows copies too, so primed LZ77 has no chance unless that scores below this.
const COPIES_POSSIBLE: Percent = Percent(94);
/// Samples are noisy, and parting like data costs, so a score is averaged with those of the last
/// few regions that are this near to it. Later regions have no say, lest more input overturn it.
const ALIKE: Percent = Percent(5);
const REGIONS_RECALLED: usize = 4;

/// Sizes on a region's samples, as shares of sorting's. `None` is one that was not needed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scores {
    /// Sorting's own size, as a share of the sample.
    pub(super) sorted: Percent,
    pub(super) direct: Percent,
    pub(super) direct_again: Option<Percent>,
    pub(super) primed: Option<Percent>,
}

impl Scores {
    pub(super) fn primed_is_below(self, limit: Percent) -> bool {
        self.primed.is_some_and(|primed| primed < limit)
    }
}

/// Cuts `chunks` into regions, and scores each.
pub(super) fn score_regions<'a>(
    survey: &Survey,
    chunks: &'a [usize],
    policy: Policy,
    setup: Setup,
) -> Result<Vec<(&'a [usize], Scores)>, Fault> {
    let regions = regions(survey, chunks);
    let raw = run_parallel(setup.threads, &vec![SAMPLING; regions.len()], |number| {
        let window = if number == 0 { FIRST_WINDOW } else { WINDOW };
        score_region(survey, regions[number], window, policy, setup)
    })?;
    let smoothed = raw.iter().enumerate().map(|(number, own)| {
        let earlier = &raw[number.saturating_sub(REGIONS_RECALLED)..number];
        let mean = |score, of: fn(&Scores) -> Option<Percent>| {
            mean_with_alike(score, earlier.iter().filter_map(of))
        };
        Scores {
            direct: mean(own.direct, |scores| Some(scores.direct)),
            direct_again: own.direct_again.map(|score| mean(score, |scores| scores.direct_again)),
            primed: own.primed.map(|score| mean(score, |scores| scores.primed)),
            ..*own
        }
    });
    Ok(regions.iter().copied().zip(smoothed).collect())
}

/// `slices` from all over `chunks`.
pub(super) fn sample_all_over<'a>(
    survey: &Survey,
    chunks: &[usize],
    slices: Slices,
    setup: Setup<'a>,
) -> Result<Sample<'a>, Fault> {
    Sample::new(survey.sample(chunks, slices.all_over(survey.len(chunks))), setup)
}

/// `slices` from the first region's worth of `chunks`, which more input leaves as they are.
pub(super) fn sample_start<'a>(
    survey: &Survey,
    chunks: &[usize],
    slices: Slices,
    setup: Setup<'a>,
) -> Result<Sample<'a>, Fault> {
    let window = survey.len(chunks).min(REGION);
    Sample::new(survey.sample(chunks, slices.all_over(window)), setup)
}

/// Primed LZ77's score on one long sample.
pub(super) fn score_copies(
    survey: &Survey,
    chunks: &[usize],
    setup: Setup,
) -> Result<Percent, Fault> {
    Sample::new(survey.sample(chunks, LONG_SAMPLE), setup)?.score(Primed)
}

fn regions<'a>(survey: &Survey, chunks: &'a [usize]) -> Vec<&'a [usize]> {
    let (mut regions, mut start, mut end) = (Vec::new(), 0, 0);
    for stride in chunks.chunk_by(|one, next| one * CHUNK / REGION == next * CHUNK / REGION) {
        end += stride.len();
        if survey.len(&chunks[start..end]) >= LEAST_IN_A_REGION || end == chunks.len() {
            regions.push(&chunks[std::mem::replace(&mut start, end)..end]);
        }
    }
    regions
}

fn score_region(
    survey: &Survey,
    region: &[usize],
    window: usize,
    policy: Policy,
    setup: Setup,
) -> Result<Scores, Fault> {
    let sample =
        |slices: Slices| Sample::new(survey.sample(region, slices.all_over(window)), setup);
    let small = sample(SMALL_SAMPLE)?;
    let (sorted, direct) =
        (Percent::between(small.sorted_len, small.bytes.len()), small.score(Cm)?);
    let primed = (direct < COPIES_POSSIBLE).then(|| small.score(Primed));
    let direct_again = (policy.is_thorough && CLOSE_CALLS.contains(&direct))
        .then(|| sample(LARGE_SAMPLE)?.score(Cm));
    Ok(Scores {
        sorted,
        direct,
        direct_again: direct_again.transpose()?,
        primed: primed.transpose()?,
    })
}

pub(super) struct Sample<'a> {
    bytes: Vec<u8>,
    sorted_len: usize,
    setup: Setup<'a>,
}

impl<'a> Sample<'a> {
    fn new(bytes: Vec<u8>, setup: Setup<'a>) -> Result<Self, Fault> {
        // Engines take one byte at least, and repeats may have left none.
        let bytes = if bytes.is_empty() { vec![0] } else { bytes };
        Ok(Self { sorted_len: trial(Bwt, Effort::FULL, &bytes, setup)?, bytes, setup })
    }

    /// `engine`'s size, as a share of sorting's.
    pub(super) fn score(&self, engine: EngineId) -> Result<Percent, Fault> {
        Ok(Percent::between(trial(engine, Effort::FULL, &self.bytes, self.setup)?, self.sorted_len))
    }
}

fn mean_with_alike(own: Percent, others: impl Iterator<Item = Percent>) -> Percent {
    let alike = others.filter(|other| other.0.abs_diff(own.0) <= ALIKE.0);
    let (sum, count) = alike.fold((own.0, 1), |(sum, count), other| (sum + other.0, count + 1));
    Percent(sum / count)
}
