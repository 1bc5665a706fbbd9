//! Tests that apply to every engine in `ENGINES`.

use proptest::prelude::*;

use super::*;
use crate::testing::{batched, edge_cases, log, noise, patchwork, seeded, text};

fn round_trip(engine: &Engine, effort: Effort, setup: Setup, bytes: &[u8]) -> Vec<u8> {
    let (mut coded, mut back) = (Vec::new(), vec![0; bytes.len()]);
    (engine.encode)(bytes, setup, effort, &mut coded).unwrap();
    (engine.decode)(&coded, setup, &mut back).unwrap();
    assert!(back == bytes, "{} on {} bytes", engine.name, bytes.len());
    coded
}

/// Round-trips `bytes` through each engine that has an encoder. Only the fields engine may decline.
fn round_trip_all(effort: Effort, setup: Setup, bytes: &[u8]) {
    let decode_only = [
        EngineId::LegacyLzInFixedSections,
        EngineId::LegacyLzInBundles,
        EngineId::LegacyCmInHalves,
        EngineId::LegacyCmInStripes,
        EngineId::LegacyMix,
    ];
    for engine in ENGINES.iter().filter(|engine| !decode_only.contains(&engine.id)) {
        let declines =
            || (engine.encode)(bytes, setup, effort, &mut Vec::new()) == Err(Fault::Unsuited);
        if engine.id != EngineId::Fields || !declines() {
            round_trip(engine, effort, setup, bytes);
        }
    }
}

#[test]
fn engines_are_listed_in_the_order_of_their_ids() {
    for (index, engine) in ENGINES.iter().enumerate() {
        assert_eq!(engine.id as usize, index, "{}", engine.name);
    }
}

#[test]
fn every_engine_round_trips_the_edge_cases() {
    for bytes in edge_cases().iter().filter(|bytes| !bytes.is_empty()) {
        round_trip_all(Effort::FULL, batched(2), bytes);
    }
}

#[test]
fn primed_lengths_and_offsets_span_any_input() {
    for len in [65_536, 65_537, 140_000, 300_000] {
        let bytes = noise(len, 1).repeat(2);
        let coded = round_trip(&primed::ENGINE, Effort::FULL, batched(2), &bytes);
        assert!(coded.len() < len * 11 / 10, "{len}: {}", coded.len());
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_bytes_round_trip(
        bytes in patchwork(20_000),
        effort in prop::sample::select(&[Effort::LEAST, Effort::FULL]),
        prime in prop::sample::select(&[2, 3, 65521]),
    ) {
        round_trip_all(effort, batched(prime), &bytes);
    }
}

#[test]
fn no_engine_keeps_large_tables_on_the_stack() {
    let bytes = [text(40_000, 1), log(40_000, 2)].concat();
    let work = move || round_trip_all(Effort::FULL, batched(2), &bytes);
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}
