//! Helpers for the unit tests.

#[path = "../tests/common/data.rs"]
mod data;

pub(crate) use data::*;

use crate::padic::Grid;
use crate::padic::message::{Schedule, Setup};

pub(crate) fn batched(prime: u32) -> Setup<'static> {
    Setup::new(Schedule::Batched(Grid::widest_word(prime).unwrap()))
}
