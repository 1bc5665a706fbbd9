//! Samples each column's tokens, together with the tokens that they could be predicted from.

use super::SearchWidth;
use super::column::Token;
use super::tokens::{ColumnStats, Pairs};
use crate::engine::bytes::GOLDEN;

/// A sample is this many runs of tokens, spread evenly.
const RUNS: u32 = 4;
const MIN_ROWS: u32 = 32;
/// To estimate how often tokens recur, this many times as many are scanned as are sampled.
const SCAN_FACTOR: u32 = 4;
/// A column that changes less than once in this many tokens counts as constant. It is too cheap to
/// need a better rule, and of little use as a source.
const NEARLY_CONSTANT: u32 = 200;
/// How many of the most recent pairs are searched for candidate sources.
const HISTORY: usize = 128;

#[derive(Default)]
pub(super) struct Sample {
    /// The candidate sources: the column itself, then the nearest preceding columns that vary.
    pub(super) sources: Vec<u16>,
    /// One row for each sampled token: the token, then the latest token of each source.
    rows: Vec<Token>,
    /// How many tokens the column has in all.
    pub(super) count: u32,
    /// How many tokens were scanned, and roughly how many of those were distinct.
    pub(super) scanned: u32,
    pub(super) distinct: u32,
}

impl Sample {
    pub(super) fn tokens(&self) -> impl ExactSizeIterator<Item = Token> {
        self.rows.iter().step_by(1 + self.sources.len()).copied()
    }

    /// For each sampled token, the latest token that source `index` had at that point.
    pub(super) fn source(&self, index: usize) -> impl Iterator<Item = Token> {
        self.rows.iter().skip(1 + index).step_by(1 + self.sources.len()).copied()
    }

    fn start(&mut self, sources: impl Iterator<Item = u16>, max_sources: usize, rows: u32) {
        for source in sources {
            if !self.sources.contains(&source) {
                self.sources.push(source);
            }
            if self.sources.len() == max_sources {
                break;
            }
        }
        self.rows.reserve_exact(rows as usize * (1 + self.sources.len()));
    }
}

/// The sampling schedule of a slot. Of every `period` pairs, the last `scanned` are scanned for
/// distinct tokens, and the last `run` of those are sampled.
#[derive(Clone, Copy)]
struct Schedule {
    period: u32,
    scanned: u32,
    run: u32,
    /// The number of pairs left in the current period.
    left: u32,
}

/// Returns a sample for each column. The sample of a nearly constant column is empty.
pub(super) fn samples(bytes: &[u8], pairs: &Pairs, width: SearchWidth) -> Vec<Sample> {
    let (max_sources, one_in, max_rows) = match width {
        SearchWidth::Narrow => (17, 32, 2048),
        SearchWidth::Wide => (25, 4, 16384),
    };
    let stats = &pairs.stats;
    let varies = |column_stats: &ColumnStats| {
        column_stats.changes > 2 && column_stats.changes > column_stats.count / NEARLY_CONSTANT
    };
    let varying: Vec<_> = stats.iter().map(varies).collect();
    let wanted_rows =
        |column: usize| u64::from((stats[column].count / one_in).clamp(MIN_ROWS, max_rows));
    // The rows of all samples together take at most about as much memory as the input.
    let budget = ((bytes.len() + (1 << 20)) / ((1 + max_sources) * size_of::<Token>())) as u64;
    let total_wanted: u64 =
        (0..stats.len()).filter(|&column| varying[column]).map(wanted_rows).sum();
    let schedule = |column: usize| {
        let period = (stats[column].count / RUNS).max(RUNS);
        let run = ((wanted_rows(column) * budget.min(total_wanted) / total_wanted.max(1)) as u32)
            .div_ceil(RUNS);
        let is_wanted = varying[column] || varying[column + 1];
        Schedule {
            period,
            scanned: if is_wanted { SCAN_FACTOR * run } else { 0 },
            run,
            left: period,
        }
    };
    let schedules = (0..stats.len()).step_by(2).map(schedule).collect();
    gather(bytes, pairs, &varying, max_sources, schedules)
}

fn gather(
    bytes: &[u8],
    pairs: &Pairs,
    varying: &[bool],
    max_sources: usize,
    mut schedules: Vec<Schedule>,
) -> Vec<Sample> {
    let empty =
        |column_stats: &ColumnStats| Sample { count: column_stats.count, ..Sample::default() };
    let mut samples: Vec<_> = pairs.stats.iter().map(empty).collect();
    let (mut latest, mut history) = (vec![Token::default(); varying.len()], [0; HISTORY]);
    let mut seen = vec![0u64; (bytes.len() / 128).next_power_of_two()];
    for (step, pair) in pairs.iter().enumerate() {
        let schedule = &mut schedules[pair.slot];
        let left = schedule.left;
        schedule.left = if left == 1 { schedule.period } else { left - 1 };
        history[step % HISTORY] = pair.slot as u16;
        if left > schedule.scanned {
            latest.as_chunks_mut().0[pair.slot] = pair.tokens;
            continue;
        }
        for (column, token) in (2 * pair.slot..).zip(pair.tokens) {
            let sample = &mut samples[column];
            if varying[column] {
                let hash = (token.hash(bytes) ^ column as u64).wrapping_mul(GOLDEN) >> 32;
                let index = (hash as usize / 64) & (seen.len() - 1);
                sample.distinct += u32::from(seen[index] >> (hash % 64) & 1 == 0);
                seen[index] |= 1 << (hash % 64);
                sample.scanned += 1;
            }
            if varying[column] && left <= schedule.run {
                if sample.sources.is_empty() {
                    let steps = (step.saturating_sub(HISTORY - 1)..=step).rev();
                    let columns = steps.flat_map(|step| {
                        [1, 0].map(|delimiter| 2 * history[step % HISTORY] + delimiter)
                    });
                    let sources =
                        columns.skip(1 - column % 2).filter(|&source| varying[usize::from(source)]);
                    sample.start(sources, max_sources, RUNS * schedule.run);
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
