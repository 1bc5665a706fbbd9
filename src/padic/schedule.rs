//! The choice of a coder and its grid.

use super::Grid;

/// Which coder, on which grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Schedule {
    /// The batched coder, whose grid is the prime's widest word.
    Batched(Grid),
    Stepwise(Grid),
}

impl Schedule {
    /// The default: the batched coder with P = 2.
    pub(crate) const BINARY: Self = Self::Batched(Grid::BINARY_WORD);

    pub(crate) fn grid(self) -> Grid {
        let (Self::Batched(grid) | Self::Stepwise(grid)) = self;
        grid
    }

    /// Whether byte streams go on the [vector lanes](super::lanes).
    pub(crate) fn has_lanes(self) -> bool {
        matches!(self, Self::Batched(word) if word.prime() == 2)
    }

    /// The largest total that a distribution may have. It exceeds 2^21 for the batched coder.
    pub(crate) fn max_total(self) -> u64 {
        match self {
            Self::Batched(word) => word.size(),
            Self::Stepwise(grid) => grid.size() / grid.power(2),
        }
    }
}
