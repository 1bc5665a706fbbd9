//! Fixed byte weights that are cheap to send and to look up.
//!
//! Each count is sent as its logarithm, in half octaves. Both sides scale these to a total of 2^12,
//! so narrowing takes a shift, and finding a symbol one load.

use super::Fenwick;
use crate::error::{Fault, ensure};
use crate::padic::{Coder, Distribution, Span};

const TOTAL: u32 = 1 << 12;
/// Grade 0 is for a byte that does not occur; the commonest byte has the top grade at most.
const GRADES: usize = 28;

/// Sends the grades of one table after another, and learns what they tend to look like.
pub(crate) struct GradeModel {
    /// By the sum of the grades 1 and 16 bytes before, in steps of 8.
    contexts: Vec<Fenwick>,
}

impl GradeModel {
    /// The grades of 16 tables fit without halving.
    pub(crate) fn new() -> Self {
        Self { contexts: vec![Fenwick::uniform(GRADES); GRADES / 4 + 1] }
    }

    /// Codes the table for a histogram, which a decoder need not fill in.
    #[inline(always)]
    pub(crate) fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        counts: &[u32; 256],
    ) -> Result<Table, Fault> {
        let mut grades = if C::DECODES { [0; 256] } else { grade(counts) };
        for byte in 0..256usize {
            let before =
                |back| byte.checked_sub(back).map_or(0, |index| usize::from(grades[index]));
            let model = &mut self.contexts[(before(1) + before(16)).div_ceil(8)];
            let grade = coder.code(0, model, grades[byte].into());
            model.add(grade, 8);
            grades[byte] = grade as u8;
        }
        ensure(grades != [0; 256], "a table has no symbols")?;
        Ok(Table::new(&grades, C::DECODES))
    }
}

fn grade(counts: &[u32; 256]) -> [u8; 256] {
    // Rounds 2 * log2(count) to the nearest whole number.
    let half_octaves = |count: u32| u128::from(count).pow(4).ilog2().div_ceil(2);
    let top = counts.iter().max().map_or(0, |&most| half_octaves(most.max(1)));
    let excess = top.saturating_sub(GRADES as u32 - 2);
    counts.map(
        |count| if count == 0 { 0 } else { 1 + half_octaves(count).saturating_sub(excess) as u8 },
    )
}

pub(crate) struct Table {
    spans: [Span; 256],
    /// For each target: its byte, and that byte's start and weight less one in 12 bits each.
    lookup: [u32; TOTAL as usize],
}

impl Table {
    fn new(grades: &[u8; 256], with_lookup: bool) -> Self {
        let sizes = grades.map(|grade| {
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
        let mut table = Self { spans: [Span::default(); 256], lookup: [0; TOTAL as usize] };
        let (shared, shared_sum, mut start) = (room, remaining, 0);
        for (byte, &size) in sizes.iter().enumerate().filter(|(_, size)| **size > 0) {
            let mut weight = 1;
            if !is_rare(size) {
                remaining -= size;
                weight = (room - remaining * shared / shared_sum) as u32;
                room -= u64::from(weight);
            }
            table.spans[byte] = Span { start, weight };
            if with_lookup {
                let entry = byte as u32 | start << 8 | (weight - 1) << 20;
                table.lookup[start as usize..][..weight as usize].fill(entry);
            }
            start += weight;
        }
        table
    }
}

impl Distribution for Table {
    #[inline(always)]
    fn total(&self) -> u32 {
        TOTAL
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        self.spans[symbol % 256]
    }

    #[inline(always)]
    fn find(&self, target: u32) -> (usize, Span) {
        let entry = self.lookup[(target % TOTAL) as usize];
        (entry as usize % 256, Span { start: (entry >> 8) % TOTAL, weight: (entry >> 20) + 1 })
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
            let table = Table::new(&grades, true);
            assert_eq!(table.spans.iter().map(|span| span.weight).sum::<u32>(), TOTAL);
            for (byte, span) in table.spans.into_iter().enumerate() {
                assert_eq!(span.weight > 0, grades[byte] > 0);
                assert!(
                    span.weight == 0 || table.find(span.start + span.weight - 1) == (byte, span)
                );
            }
        }
    }
}
