//! A sample of each column's tokens, beside those that they might be guessed from.

use super::Width;
use super::column::Token;
use super::tokens::{Pairs, Tally};
use crate::engine::bytes::GOLDEN;

/// A sample is this many runs of tokens, spread evenly.
const RUNS: u32 = 4;
const FEWEST_ROWS: u32 = 32;
/// This many times a sample's tokens are looked at, to see how often they come again.
const LOOKED_AT: u32 = 4;
/// A column that changes less often than once in this many tokens is too cheap to need a better
/// rule, and tells others too little.
const QUIET: u32 = 200;
/// How many pairs back sources are sought.
const TRAIL: usize = 128;

#[derive(Default)]
pub(super) struct Sample {
    /// The column itself, and then the nearest ones before it that vary.
    pub(super) sources: Vec<u16>,
    /// For each token: itself, and the latest of each source.
    rows: Vec<Token>,
    /// How many tokens the column has in all.
    pub(super) count: u32,
    /// How many of them were looked at, and about how many different ones those are.
    pub(super) looked_at: u32,
    pub(super) kinds: u32,
}

impl Sample {
    pub(super) fn tokens(&self) -> impl ExactSizeIterator<Item = Token> {
        self.rows.iter().step_by(1 + self.sources.len()).copied()
    }

    /// What the source with this `index` held when each of the tokens came.
    pub(super) fn source(&self, index: usize) -> impl Iterator<Item = Token> {
        self.rows.iter().skip(1 + index).step_by(1 + self.sources.len()).copied()
    }

    fn start(&mut self, sources: impl Iterator<Item = u16>, most_sources: usize, rows: u32) {
        for source in sources {
            if !self.sources.contains(&source) {
                self.sources.push(source);
            }
            if self.sources.len() == most_sources {
                break;
            }
        }
        self.rows.reserve_exact(rows as usize * (1 + self.sources.len()));
    }
}

/// Which of a slot's pairs are looked at: the last `looked_at` of each `period`. The last `run` of
/// those are sampled.
#[derive(Clone, Copy)]
struct Rhythm {
    period: u32,
    looked_at: u32,
    run: u32,
    /// Of this period.
    left: u32,
}

/// One for each column. That of a quiet one is empty.
pub(super) fn samples(bytes: &[u8], pairs: &Pairs, width: Width) -> Vec<Sample> {
    let (most_sources, one_in, most_rows) = match width {
        Width::Narrow => (17, 32, 2048),
        Width::Wide => (25, 4, 16384),
    };
    let tallies = &pairs.tallies;
    let varies = |tally: &Tally| tally.changes > 2 && tally.changes > tally.count / QUIET;
    let varying: Vec<_> = tallies.iter().map(varies).collect();
    let wish =
        |column: usize| u64::from((tallies[column].count / one_in).clamp(FEWEST_ROWS, most_rows));
    // All rows together take about as much memory as the bytes do, at most.
    let budget = ((bytes.len() + (1 << 20)) / ((1 + most_sources) * size_of::<Token>())) as u64;
    let wished: u64 = (0..tallies.len()).filter(|&column| varying[column]).map(wish).sum();
    let rhythm = |column: usize| {
        let period = (tallies[column].count / RUNS).max(RUNS);
        let run = ((wish(column) * budget.min(wished) / wished.max(1)) as u32).div_ceil(RUNS);
        let is_wanted = varying[column] || varying[column + 1];
        Rhythm { period, looked_at: if is_wanted { LOOKED_AT * run } else { 0 }, run, left: period }
    };
    let rhythms = (0..tallies.len()).step_by(2).map(rhythm).collect();
    gather(bytes, pairs, &varying, most_sources, rhythms)
}

fn gather(
    bytes: &[u8],
    pairs: &Pairs,
    varying: &[bool],
    most_sources: usize,
    mut rhythms: Vec<Rhythm>,
) -> Vec<Sample> {
    let empty = |tally: &Tally| Sample { count: tally.count, ..Sample::default() };
    let mut samples: Vec<_> = pairs.tallies.iter().map(empty).collect();
    let (mut latest, mut trail) = (vec![Token::default(); varying.len()], [0; TRAIL]);
    let mut seen = vec![0u64; (bytes.len() / 128).next_power_of_two()];
    for (step, pair) in pairs.iter().enumerate() {
        let rhythm = &mut rhythms[pair.slot];
        let left = rhythm.left;
        rhythm.left = if left == 1 { rhythm.period } else { left - 1 };
        trail[step % TRAIL] = pair.slot as u16;
        if left > rhythm.looked_at {
            latest.as_chunks_mut().0[pair.slot] = pair.tokens;
            continue;
        }
        for (column, token) in (2 * pair.slot..).zip(pair.tokens) {
            let sample = &mut samples[column];
            if varying[column] {
                let hash = (token.hash(bytes) ^ column as u64).wrapping_mul(GOLDEN) >> 32;
                let index = (hash as usize / 64) & (seen.len() - 1);
                sample.kinds += u32::from(seen[index] >> (hash % 64) & 1 == 0);
                seen[index] |= 1 << (hash % 64);
                sample.looked_at += 1;
            }
            if varying[column] && left <= rhythm.run {
                if sample.sources.is_empty() {
                    let steps = (step.saturating_sub(TRAIL - 1)..=step).rev();
                    let columns =
                        steps.flat_map(|step| [1, 0].map(|glue| 2 * trail[step % TRAIL] + glue));
                    let sources =
                        columns.skip(1 - column % 2).filter(|&source| varying[usize::from(source)]);
                    sample.start(sources, most_sources, RUNS * rhythm.run);
                }
                sample.rows.push(token);
                sample
                    .rows
                    .extend(sample.sources.iter().map(|&source| latest[usize::from(source)]));
            }
            latest[column] = token;
        }
    }
    samples
}
