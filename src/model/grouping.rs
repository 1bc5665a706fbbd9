//! How to group a large alphabet, after Ryabko, Astola and Egiazarian.

use std::f64::consts::{E, LOG2_E};

use crate::error::{Error, Result};

pub(super) const MAX_LETTERS: usize = 1 << 20;

pub(super) fn check_letters(letters: usize) -> Result<()> {
    if (1..=MAX_LETTERS).contains(&letters) {
        return Ok(());
    }
    Err(Error::invalid(format!("an alphabet has from 1 to {MAX_LETTERS} letters")))
}

/// Groups of letters that are ranked by frequency. The letters of a group count as equally likely.
///
/// The constructors that take a redundancy δ, in bits per letter, use floating point. To be sure of
/// the same groups on another platform, store the [sizes](Self::sizes).
///
/// ```
/// let grouping = pzip::model::Grouping::optimal(1 << 16, 0.16)?;
/// assert_eq!(grouping.sizes().len(), 39);
/// assert!(grouping.redundancy() < 0.16);
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grouping {
    letters: usize,
    sizes: Vec<usize>,
}

impl Grouping {
    /// The fewest groups whose redundancy is below `delta`.
    ///
    /// # Errors
    /// Unless there are from 1 to 2^20 letters, and `delta` is above 0 and at most 1.
    pub fn optimal(letters: usize, delta: f64) -> Result<Self> {
        Self::grow(letters, delta, |before| {
            let too_large = 2 * largest_power_of_two(before, delta);
            first_where(too_large / 2, too_large, |size| redundancy(before, size) >= delta) - 1
        })
    }

    /// Like [`optimal`](Self::optimal), but every size is a power of two, so that an index within a
    /// group takes a whole number of bits.
    ///
    /// # Errors
    /// As for [`optimal`](Self::optimal).
    pub fn powers_of_two(letters: usize, delta: f64) -> Result<Self> {
        Self::grow(letters, delta, |before| largest_power_of_two(before, delta))
    }

    /// The grouping of Theorem 3, which needs no search: the group that follows the first n letters
    /// has δ·e·n / log2(e) letters.
    ///
    /// The paper divides by log2(e) - δ·e, which overshoots δ: see `docs/algorithm.md`.
    ///
    /// # Errors
    /// As for [`optimal`](Self::optimal).
    pub fn closed_form(letters: usize, delta: f64) -> Result<Self> {
        Self::grow(letters, delta, |before| ((delta * E * before as f64 / LOG2_E) as usize).max(1))
    }

    /// The groups of these `sizes`, the commonest letters first.
    ///
    /// # Errors
    /// Unless there are from 1 to 2^20 letters, no group is empty, and the last letter is in the
    /// last group.
    pub fn from_sizes(letters: usize, sizes: &[usize]) -> Result<Self> {
        check_letters(letters)?;
        let (last, others) = sizes.split_last().unwrap_or((&0, &[]));
        let left = others.iter().try_fold(letters, |left, &size| left.checked_sub(size));
        if sizes.contains(&0) || !left.is_some_and(|left| (1..=*last).contains(&left)) {
            return Err(Error::invalid(format!("the groups do not divide up {letters} letters")));
        }
        Ok(Self { letters, sizes: sizes.to_vec() })
    }

    fn grow(letters: usize, delta: f64, size_after: impl Fn(usize) -> usize) -> Result<Self> {
        check_letters(letters)?;
        if !(delta > 0.0 && delta <= 1.0) {
            return Err(Error::invalid("the redundancy must be above 0 and at most 1 bit"));
        }
        let (mut sizes, mut covered) = (Vec::new(), 0);
        while covered < letters {
            let size = size_after(covered);
            sizes.push(size);
            covered += size;
        }
        Ok(Self { letters, sizes })
    }

    /// The size of the alphabet.
    pub fn letters(&self) -> usize {
        self.letters
    }

    /// The size of each group. As in the paper, the last may reach beyond the alphabet.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// The most that this grouping can cost on any ranked source, in bits per letter (Theorem 1).
    pub fn redundancy(&self) -> f64 {
        self.firsts()
            .zip(&self.sizes)
            .map(|(before, &size)| redundancy(before, size))
            .fold(0.0, f64::max)
    }

    /// The rank of each group's first letter.
    pub(super) fn firsts(&self) -> impl Iterator<Item = usize> {
        self.sizes.iter().scan(0, |end: &mut usize, &size| {
            Some(std::mem::replace(end, end.saturating_add(size)))
        })
    }
}

/// The worst-case redundancy of a group of `size` letters that follows `before` letters. The worst
/// source is uniform, and uses only some of the group's letters.
fn redundancy(before: usize, size: usize) -> f64 {
    let cost = |used: usize| {
        used as f64 * (size as f64 / used as f64).log2() / (before as f64 + used as f64)
    };
    // The cost is unimodal in `used`, so a binary search finds its maximum.
    cost(first_where(1, size, |used| cost(used + 1) <= cost(used)))
}

fn largest_power_of_two(before: usize, delta: f64) -> usize {
    let mut size = 1;
    while redundancy(before, 2 * size) < delta {
        size *= 2;
    }
    size
}

/// Binary search for the first number from `low` to `high` for which the monotonic predicate
/// `holds` is true. Returns `high` if there is none.
fn first_where(mut low: usize, mut high: usize, holds: impl Fn(usize) -> bool) -> usize {
    while low < high {
        let middle = low.midpoint(high);
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    low
}
