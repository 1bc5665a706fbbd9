//! The stripes of bytes that the two cursors take on, one after another.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Course {
    /// Retired: how the halves line up depends on the length, and on regular data so does the size.
    Halves,
    /// Stripes that grow from the start on, so that more input moves none of them.
    Growing,
}

const LEAST_STRIPE: usize = 4096;
/// A stripe is as long as the bytes before it, over this. Long ones suit the model, and short ones
/// leave little for one cursor to finish alone.
const GROWTH: usize = 4;
/// Common sizes of records divide it, so cursors that keep in step see the same field.
const ALIGNMENT: usize = 48;

impl Course {
    pub(super) fn stripes(self, len: usize) -> Vec<Range<usize>> {
        if self == Self::Halves {
            // With an odd length, both have the byte in the middle.
            return vec![0..len.div_ceil(2), len / 2..len];
        }
        let from = |at: usize| {
            let full = LEAST_STRIPE.max(at / GROWTH).next_multiple_of(ALIGNMENT);
            (at < len).then(|| at..len.min(at + full))
        };
        std::iter::successors(from(0), |stripe| from(stripe.end)).collect()
    }
}
