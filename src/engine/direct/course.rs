//! Which bytes the two cursors code side by side.

/// The bytes that each cursor codes.
pub(super) struct Stripes {
    pub(super) starts: [usize; 2],
    /// The second is never the longer.
    pub(super) lens: [usize; 2],
}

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
/// Common sizes of records divide it, so the cursors see the same field at the same time.
const ALIGNMENT: usize = 48;

impl Course {
    /// The stripes that begin at `at`, in `len` bytes.
    pub(super) fn stripes(self, at: usize, len: usize) -> Stripes {
        match self {
            // With an odd length, both code the byte in the middle.
            Self::Halves => Stripes { starts: [0, len / 2], lens: [len.div_ceil(2); 2] },
            Self::Growing => {
                let full = LEAST_STRIPE.max(at / GROWTH).next_multiple_of(ALIGNMENT);
                let starts = [at, len.min(at + full)];
                Stripes { starts, lens: starts.map(|start| full.min(len - start)) }
            }
        }
    }
}
