//! Helpers for the unit tests.

#[path = "../tests/common/data.rs"]
mod data;

use std::io::Write;

pub(crate) use data::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::engine::Setup;
use crate::padic::{Grid, Schedule};
use crate::simd::Cpu;

/// The portable code, and the vector code that a test compares with it. Where there is none, the
/// test still passes, so this says that it has shown less than its name claims.
pub(crate) fn portable_and_native() -> [Cpu; 2] {
    if matches!(Cpu::detect(), Cpu::Portable) {
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        let notice = format!(
            "note: {test} has no vector code here, and compares portable code with itself\n"
        );
        // The test runner would hide what `eprint!` writes.
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
    }
    [Cpu::Portable, Cpu::detect()]
}

pub(crate) fn batched(prime: u32) -> Setup<'static> {
    Setup::new(Schedule::Batched(Grid::widest_word(prime).unwrap()))
}

/// The same cases in every run.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// One byte or more, as a few pieces of different kinds, each of which may come twice.
pub(crate) fn patchwork(longest_piece: usize) -> impl Strategy<Value = Vec<u8>> {
    let kinds: [fn(usize, u64) -> Vec<u8>; 10] = [
        text,
        log,
        table,
        noise,
        machine_code,
        arm64_code,
        samples,
        weights,
        readings,
        |len, seed| vec![seed as u8; len],
    ];
    let len = prop_oneof![1..100usize, 1..longest_piece];
    let piece = (0..kinds.len(), len, 0..256u64, 1..=2usize)
        .prop_map(move |(kind, len, seed, times)| kinds[kind](len, seed).repeat(times));
    prop::collection::vec(piece, 1..5).prop_map(|pieces| pieces.concat())
}
