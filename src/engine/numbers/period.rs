//! Detects the record length from how similar the bytes are at each lag, using the average
//! magnitude difference function (AMDF), a relative of autocorrelation.

use crate::simd::{Cpu, with_simd};

/// The longest record that is looked for.
pub(super) const LONGEST_RECORD: usize = 128;
/// How many pairs of bytes are compared for each lag.
const PAIRS: usize = 1 << 10;
/// A lag counts as a period if its distance per pair is this far below the mean of all lags.
/// Unrelated bytes have a distance of 64, give or take 1 when averaged over all pairs. For the
/// arrays with the weakest period, random eight-byte floats, the best lag is 9 below the mean.
const PERIOD_THRESHOLD: u32 = 6;

pub(crate) struct Periodicity {
    /// For each lag from 1 on, the sum of the distances of all pairs.
    distances: Vec<u32>,
    least: u32,
    mean: u32,
    pairs: u32,
}

impl Periodicity {
    /// Measures the start of `bytes`.
    pub(crate) fn of(bytes: &[u8], cpu: Cpu) -> Self {
        let lags = LONGEST_RECORD.min(bytes.len() / 4);
        let first = &bytes[..PAIRS.min(bytes.len() - lags)];
        let mut distances = vec![0; lags];
        for (lag, total) in (1..).zip(&mut distances) {
            *total = with_simd!(cpu, _ => distance(first, &bytes[lag..]));
        }
        let least = distances.iter().copied().min().unwrap_or(0);
        let mean = distances.iter().sum::<u32>() / lags.max(1) as u32;
        Self { distances, least, mean, pairs: first.len() as u32 }
    }

    /// Whether the best lag has a much smaller distance than the mean.
    pub(crate) fn has_a_period(&self) -> bool {
        self.mean - self.least > (PERIOD_THRESHOLD * self.pairs).min(self.mean / 4)
    }

    /// Whether the distance at `lag` is nearer to the smallest distance than to the mean.
    pub(super) fn is_plausible(&self, lag: usize) -> bool {
        self.distances.get(lag - 1).is_some_and(|&each| each <= self.least.midpoint(self.mean))
    }

    /// The record lengths that are worth trying, shortest first. The best lag alone is not enough:
    /// a waveform is most similar a whole cycle later, and neighbouring channels resemble each
    /// other.
    pub(super) fn record_lens(&self) -> Vec<usize> {
        let near_best = self.least + (self.mean - self.least) / 4;
        let first = |is_good: &dyn Fn(usize) -> bool| {
            (1..=self.distances.len()).find(|&lag| is_good(lag)).unwrap_or(1)
        };
        let plausible = first(&|lag| self.is_plausible(lag));
        let best = first(&|lag| self.distances[lag - 1] <= near_best);
        let mut lens = vec![plausible, best];
        lens.extend([2 * plausible, 2 * best].into_iter().filter(|&len| len <= 8));
        lens.sort_unstable();
        lens.dedup();
        lens
    }
}

#[inline(always)]
fn distance(first: &[u8], second: &[u8]) -> u32 {
    let apart = |(one, other): (&u8, &u8)| {
        // The top bit is left out, since it may be a float's sign.
        let difference = one.wrapping_sub(*other).wrapping_mul(2);
        u16::from(difference.min(difference.wrapping_neg()))
    };
    // The sum of 256 distances fits in 16 bits, which gives more lanes per vector.
    let mut total = 0;
    for (first, second) in first.chunks(256).zip(second.chunks(256)) {
        total += u32::from(first.iter().zip(second).map(apart).sum::<u16>());
    }
    total
}
