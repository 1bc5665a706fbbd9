//! The stripes of bytes that the two cursors take on, one after another.

use std::ops::Range;

const LEAST_STRIPE: usize = 4096;
/// A stripe is as long as the bytes before it, over this. Long ones suit the model, and short ones
/// leave little for one cursor to finish alone.
const GROWTH: usize = 4;
/// Common sizes of records divide it, so cursors that keep in step see the same field.
const ALIGNMENT: usize = 48;

/// The stripes grow from the start on, so that more input moves none of them.
pub(super) fn growing(len: usize) -> Vec<Range<usize>> {
    let from = |at: usize| {
        let full = LEAST_STRIPE.max(at / GROWTH).next_multiple_of(ALIGNMENT);
        (at < len).then(|| at..len.min(at + full))
    };
    std::iter::successors(from(0), |stripe| from(stripe.end)).collect()
}
