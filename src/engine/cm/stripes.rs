//! The stripe schedule: the ranges of the input that the two cursors code, in the order in which
//! they take them.

use std::ops::Range;

const MIN_STRIPE: usize = 4096;
/// A stripe's length is its start position divided by this. Long stripes compress better, and short
/// ones leave less for one cursor to finish alone.
const GROWTH: usize = 4;
/// Stripe lengths are multiples of this. Common record sizes divide it, so cursors that advance
/// together see the same field of a record.
const ALIGNMENT: usize = 48;

/// The stripes grow from the start of the input, so appending input moves none of their starts.
pub(super) fn growing(len: usize) -> Vec<Range<usize>> {
    let from = |at: usize| {
        let full = MIN_STRIPE.max(at / GROWTH).next_multiple_of(ALIGNMENT);
        (at < len).then(|| at..len.min(at + full))
    };
    std::iter::successors(from(0), |stripe| from(stripe.end)).collect()
}
