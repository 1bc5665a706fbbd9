//! Helpers for the unit tests.

#[path = "../tests/common/data.rs"]
mod data;

pub(crate) use data::*;

use crate::padic::Grid;
use crate::padic::message::{Schedule, Setup};
use crate::simd::Cpu;

pub(crate) fn batched(prime: u32) -> Setup {
    Setup { schedule: Schedule::Batched(Grid::widest_word(prime).unwrap()), cpu: Cpu::detect() }
}
