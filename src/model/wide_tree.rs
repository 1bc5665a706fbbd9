//! The Fenwick tree over bytes with a fan-out of 16 instead of 2.
//!
//! It has two levels and each node is one vector, so an update is two additions and a search two
//! comparisons. The counts are those of [`Fenwick`](super::Fenwick).

use crate::padic::{Distribution, Reciprocal, Span};
use crate::simd::{I16x16, Simd};

pub(crate) struct WideTree<S, const INCREMENT: u16> {
    simd: S,
    /// The weight before each group of 16 bytes.
    groups: I16x16,
    /// The weight before each byte, within its group.
    members: [I16x16; 16],
    counts: [I16x16; 16],
    total: u16,
}

impl<S: Simd, const INCREMENT: u16> WideTree<S, INCREMENT> {
    /// Row `i` has the increment in the elements after `i`, and zero in the others.
    const STEPS: &[I16x16; 16] = &{
        let mut steps = [I16x16([0; 16]); 16];
        let mut cell = 0;
        while cell < 256 {
            if cell % 16 > cell / 16 {
                steps[cell / 16].0[cell % 16] = INCREMENT;
            }
            cell += 1;
        }
        steps
    };

    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        let (zeros, counts) = (I16x16::default(), [I16x16([1; 16]); 16]);
        let mut tree = Self { simd, groups: zeros, members: [zeros; 16], counts, total: 0 };
        tree.rebuild();
        tree
    }

    #[inline(always)]
    pub(crate) fn total(&self) -> u16 {
        self.total
    }

    /// Raises the count of `byte`. The caller must halve the counts before the total outgrows 16
    /// bits.
    #[inline(always)]
    pub(crate) fn add(&mut self, byte: u8) {
        let (simd, group, member) = (self.simd, usize::from(byte / 16), usize::from(byte % 16));
        for (row, index) in [(&mut self.groups, group), (&mut self.members[group], member)] {
            *row = simd.store(simd.add(simd.load(row), simd.load(&Self::STEPS[index])));
        }
        self.counts[group].0[member] += INCREMENT;
        self.total += INCREMENT;
    }

    #[inline(always)]
    pub(crate) fn halve(&mut self) {
        for row in &mut self.counts {
            row.0 = row.0.map(|count| count - count / 2);
        }
        self.rebuild();
    }

    #[inline(always)]
    fn rebuild(&mut self) {
        let simd = self.simd;
        self.total = 0;
        for group in 0..16 {
            let counts = simd.load(&self.counts[group]);
            let sums = simd.prefix_sums(counts);
            self.members[group] = simd.store(simd.sub(sums, counts));
            self.groups.0[group] = self.total;
            self.total += simd.store(sums).0[15];
        }
    }

    /// The counts as they are now, for coding several symbols before the next update.
    #[inline(always)]
    pub(crate) fn snapshot(&self) -> Snapshot<'_, S, INCREMENT> {
        Snapshot { tree: self, reciprocal: Reciprocal::new(self.total.into()) }
    }
}

pub(crate) struct Snapshot<'a, S, const INCREMENT: u16> {
    tree: &'a WideTree<S, INCREMENT>,
    reciprocal: Reciprocal,
}

impl<S: Simd, const INCREMENT: u16> Distribution for Snapshot<'_, S, INCREMENT> {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.tree.total.into()
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        let (tree, group, member) = (self.tree, symbol / 16 % 16, symbol % 16);
        let start = u32::from(tree.groups.0[group]) + u32::from(tree.members[group].0[member]);
        Span { start, weight: tree.counts[group].0[member].into() }
    }

    #[inline(always)]
    fn find(&self, target: u32) -> (usize, Span) {
        let (tree, simd) = (self.tree, self.tree.simd);
        let group = (simd.count_at_most(simd.load(&tree.groups), target as u16) - 1) % 16;
        let within = target as u16 - tree.groups.0[group];
        let member = (simd.count_at_most(simd.load(&tree.members[group]), within) - 1) % 16;
        (group * 16 + member, self.span(group * 16 + member))
    }

    #[inline(always)]
    fn unit(&self, width: u64) -> u64 {
        self.reciprocal.divide(width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Fenwick;
    use crate::simd::with_simd;

    fn compare_with_binary_tree<S: Simd>(simd: S) {
        let mut rng = fastrand::Rng::with_seed(2);
        let (mut wide, mut binary) = (WideTree::<S, 24>::new(simd), Fenwick::new(256).unwrap());
        for step in 0..100_000 {
            let byte = rng.u8(..) >> (step / 5000 % 9).min(7);
            if wide.total() > u16::MAX - 24 {
                wide.halve();
                binary.halve();
            }
            wide.add(byte);
            binary.add(byte.into(), 24);
            let (symbol, target) = (rng.usize(..256), rng.u32(..binary.total()));
            assert_eq!(wide.snapshot().total(), binary.total());
            assert_eq!(wide.snapshot().span(symbol), binary.span(symbol));
            assert_eq!(wide.snapshot().find(target), binary.find(target));
        }
    }

    #[test]
    fn matches_the_binary_tree() {
        for cpu in crate::testing::portable_and_native() {
            with_simd!(cpu, simd => compare_with_binary_tree(simd));
        }
    }
}
