//! What a block is coded with.

use super::Grid;
use crate::crew::{Alone, Crew};
use crate::progress::Meter;
use crate::simd::Cpu;

/// Which coder, on which grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Schedule {
    /// Holds the prime's widest word.
    Batched(Grid),
    Stepwise(Grid),
}

impl Schedule {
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

/// Only the schedule affects the bytes.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub(crate) schedule: Schedule,
    pub(crate) cpu: Cpu,
    pub(crate) meter: Meter<'a>,
    pub(crate) crew: &'a dyn Crew,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(schedule: Schedule) -> Self {
        Self { schedule, cpu: Cpu::detect(), meter: Meter::NONE, crew: &Alone }
    }

    pub(crate) fn with_meter(self, meter: Meter<'a>) -> Self {
        Self { meter, ..self }
    }

    pub(crate) fn with_crew(self, crew: &'a dyn Crew) -> Self {
        Self { crew, ..self }
    }
}
