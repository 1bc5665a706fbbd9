//! How alike bytes are that lie a fixed step apart, which gives away the length of a record.

use crate::simd::Cpu;

/// The longest record that is looked for.
pub(super) const LONGEST_RECORD: usize = 128;
/// The pairs of bytes that are compared for each step.
const PAIRS: usize = 1 << 10;
/// Bytes that have nothing in common are 64 apart, give or take 1 over all pairs. Of the numbers
/// that stand out least, random floats of eight bytes, the best step is 9 below the mean.
const STANDS_OUT_BY: u32 = 6;

pub(crate) struct Likeness {
    /// For each step from 1 on, the distances of all pairs.
    distances: Vec<u32>,
    least: u32,
    mean: u32,
    pairs: u32,
}

impl Likeness {
    /// Of the first bytes.
    pub(crate) fn of(bytes: &[u8], cpu: Cpu) -> Self {
        let steps = LONGEST_RECORD.min(bytes.len() / 4);
        let first = &bytes[..PAIRS.min(bytes.len() - steps)];
        let mut distances = vec![0; steps];
        for (step, total) in (1..).zip(&mut distances) {
            *total = cpu.run_scalar(
                #[inline(always)]
                || distance(first, &bytes[step..]),
            );
        }
        let least = distances.iter().copied().min().unwrap_or(0);
        let mean = distances.iter().sum::<u32>() / steps.max(1) as u32;
        Self { distances, least, mean, pairs: first.len() as u32 }
    }

    /// Whether some step is far better than most.
    pub(crate) fn has_a_period(&self) -> bool {
        self.mean - self.least > (STANDS_OUT_BY * self.pairs).min(self.mean / 4)
    }

    /// Whether `step` is nearer to the best than to the mean.
    pub(super) fn is_fair(&self, step: usize) -> bool {
        self.distances.get(step - 1).is_some_and(|&each| each <= self.least.midpoint(self.mean))
    }

    /// The lengths that are worth a try, shortest first. A wave is most alike a whole period later,
    /// and one channel is much like the next, so the best step is not the only one.
    pub(super) fn record_lens(&self) -> Vec<usize> {
        let near_best = self.least + (self.mean - self.least) / 4;
        let first = |is_good: &dyn Fn(usize) -> bool| {
            (1..=self.distances.len()).find(|&step| is_good(step)).unwrap_or(1)
        };
        let fair = first(&|step| self.is_fair(step));
        let best = first(&|step| self.distances[step - 1] <= near_best);
        let mut lens = vec![fair, best];
        lens.extend([2 * fair, 2 * best].into_iter().filter(|&len| len <= 8));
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
    // Sixteen bits are enough for a batch, and make for wide vectors.
    let mut total = 0;
    for (first, second) in first.chunks(256).zip(second.chunks(256)) {
        total += u32::from(first.iter().zip(second).map(apart).sum::<u16>());
    }
    total
}
