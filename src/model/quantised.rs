//! Fixed byte weights that are cheap to send and to look up.
//!
//! Each count is sent as its logarithm, in half octaves. Both sides scale these to a total of 2^12,
//! so narrowing takes a shift, and finding a symbol one load.

use std::ops::RangeInclusive;

use super::Fenwick;
use crate::error::{Fault, ensure};
use crate::padic::lanes::TOTAL;
use crate::padic::{Coder, Distribution};

/// Grade 0 is for a byte that does not occur; the commonest byte has the top grade at most.
const GRADES: usize = 28;

/// A grade for each byte.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Quantised([u8; 256]);

impl Quantised {
    pub(crate) const NONE: Self = Self([0; 256]);

    pub(crate) fn of(counts: &[u32; 256]) -> Self {
        // Rounds 2 * log2(count) to the nearest whole number.
        let half_octaves = |count: u32| u128::from(count).pow(4).ilog2().div_ceil(2);
        let top = counts.iter().max().map_or(0, |&most| half_octaves(most.max(1)));
        let excess = top.saturating_sub(GRADES as u32 - 2);
        let grade = |count| 1 + half_octaves(count).saturating_sub(excess) as u8;
        Self(counts.map(|count| if count == 0 { 0 } else { grade(count) }))
    }

    /// The lowest and the highest byte that occur.
    pub(crate) fn first_and_last(&self) -> [usize; 2] {
        let occurs = |&grade: &u8| grade > 0;
        [self.0.iter().position(occurs), self.0.iter().rposition(occurs)]
            .map(|byte| byte.unwrap_or(0))
    }

    /// They add up to [`TOTAL`], if any byte occurs.
    pub(crate) fn weights(&self) -> [u32; 256] {
        let sizes = self.0.map(|grade| {
            if grade == 0 { 0 } else { [12u64, 17][usize::from(grade % 2)] << (grade / 2) }
        });
        let sum: u64 = sizes.iter().sum();
        // Bytes that are too rare for a weight of their own get 1, and the others share the rest.
        let is_rare = |size: u64| size > 0 && size * u64::from(TOTAL - 256) < sum;
        let (rare, rare_sum) = sizes
            .iter()
            .filter(|&&size| is_rare(size))
            .fold((0, 0), |(n, sum), size| (n + 1, sum + size));
        let (mut room, mut remaining) = (u64::from(TOTAL) - rare, sum - rare_sum);
        let (shared, shared_sum) = (room, remaining);
        sizes.map(|size| {
            if size == 0 || is_rare(size) {
                return size.min(1) as u32;
            }
            remaining -= size;
            let weight = room - remaining * shared / shared_sum;
            room -= weight;
            weight as u32
        })
    }
}

/// A list of the model is halved at this total, well within what every coder takes.
const HALVE_AT: u32 = 1 << 15;

/// Sends the grades of one table after another, and learns what they tend to look like.
pub(crate) struct QuantisedModel {
    /// By the sum of the grades 1 and 16 bytes before, in steps of 8.
    contexts: Vec<Fenwick>,
}

impl QuantisedModel {
    pub(crate) fn new() -> Self {
        Self { contexts: vec![Fenwick::uniform(GRADES); GRADES / 4 + 1] }
    }

    /// Codes the grades of `bytes`. The others are 0, and a decoder gives all as 0.
    #[inline(always)]
    pub(crate) fn code(
        &mut self,
        coder: &mut impl Coder,
        Quantised(mut grades): Quantised,
        bytes: RangeInclusive<usize>,
    ) -> Result<Quantised, Fault> {
        for byte in bytes {
            let before =
                |back| byte.checked_sub(back).map_or(0, |index| usize::from(grades[index]));
            let model = &mut self.contexts[(before(1) + before(16)).div_ceil(8)];
            let grade = coder.code(0, model, grades[byte].into());
            model.add(grade, 8);
            if model.total() >= HALVE_AT {
                model.halve();
            }
            grades[byte] = grade as u8;
        }
        ensure(grades != [0; 256], "a table has no symbols")?;
        Ok(Quantised(grades))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_grades_share_out_the_whole_total() {
        let mut rng = fastrand::Rng::with_seed(21);
        for _ in 0..2000 {
            let (top, density) = (rng.u8(1..GRADES as u8), rng.u8(1..));
            let mut grades =
                [0; 256].map(|_| if rng.u8(..) < density { rng.u8(1..=top) } else { 0 });
            grades[rng.usize(..256)] = rng.u8(1..GRADES as u8);
            let weights = Quantised(grades).weights();
            assert_eq!(weights.iter().sum::<u32>(), TOTAL);
            assert_eq!(weights.map(|weight| weight > 0), grades.map(|grade| grade > 0));
        }
    }
}
