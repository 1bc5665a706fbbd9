//! Data that no short sample does justice to: the planner must still not throw its repeats away.

#[path = "common/data.rs"]
mod data;

use pzip::{Level, Options};

/// Checks that the levels from `-6` up come near `-3`, which finds matches without a sample.
fn assert_near_lz77(name: &str, original: &[u8]) {
    let size = |level| Options::new().level(level).compress(original).unwrap().len();
    let quick = size(Level::new(3).unwrap());
    assert!(quick < original.len() * 2 / 3, "{name} has too little to find: {quick}");
    for level in (6..=9).map(|level| Level::new(level).unwrap()) {
        let size = size(level);
        assert!(size * 100 <= quick * 105, "{name} at {level:?}: {size} after {quick}");
    }
}

/// `count` random picks among `items`, end to end.
fn picks(items: &[&[u8]], count: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count).flat_map(|_| items[rng.usize(..items.len())]).copied().collect()
}

#[test]
fn random_keys_that_come_again_are_not_stored() {
    for len in [8, 20] {
        let keys = data::noise(40_000 * len, 1);
        assert_near_lz77("keys", &picks(&keys.chunks(len).collect::<Vec<_>>(), 200_000));
    }
}

#[test]
fn hexadecimal_keys_that_come_again_are_matched() {
    let line = |key: &[u8]| key.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n";
    let lines: Vec<_> = data::noise(16 * 15_000, 1).chunks(16).map(line).collect();
    assert_near_lz77(
        "hex",
        &picks(&lines.iter().map(String::as_bytes).collect::<Vec<_>>(), 60_000),
    );
}

#[test]
fn an_arrays_rows_that_come_again_are_matched() {
    let rows = data::weights(64 * 5000, 1);
    assert_near_lz77("rows", &picks(&rows.chunks(64).collect::<Vec<_>>(), 40_000));
}

#[test]
fn snapshots_of_an_array_are_matched() {
    let (mut state, mut rng) = (data::weights(200_000, 1), fastrand::Rng::with_seed(1));
    let snapshots = (2..14).flat_map(|seed| {
        let fresh = data::weights(state.len(), seed);
        let values = state.chunks_mut(4).zip(fresh.chunks(4));
        values.filter(|_| rng.u8(..10) == 0).for_each(|(old, new)| old.copy_from_slice(new));
        state.clone()
    });
    assert_near_lz77("snapshots", &snapshots.collect::<Vec<_>>());
}
