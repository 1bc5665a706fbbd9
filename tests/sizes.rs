//! Sizes that users can reason about: no jumps as an input grows, and no level worse than a lower.

#[path = "common/data.rs"]
mod data;

use pzip::{Level, Options};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

fn size(level: Level, original: &[u8]) -> usize {
    Options::new().level(level).compress(original).unwrap().len()
}

/// A counter shrinks to so little that its last line alone, if cut short, is over 8% of that.
fn is_steady(before: usize, after: usize) -> bool {
    before.abs_diff(after) <= (before * 8 / 100).max(24)
}

fn kinds(len: usize) -> [(&'static str, Vec<u8>); 8] {
    [
        ("log", data::log(len, 1)),
        ("text", data::text(len, 2)),
        ("samples", data::samples(len, 3)),
        ("code", data::machine_code(len, 4)),
        ("counter", data::counter(len)),
        ("offsets", data::offsets(len)),
        ("table", data::table(len, 6)),
        ("gauges", data::gauges(len, 5)),
    ]
}

#[test]
fn one_byte_more_is_no_cliff_where_the_planner_has_a_threshold() {
    for (name, original) in kinds(4 * MIB + 1) {
        for len in [8 * KIB - 1, 64 * KIB, 128 * KIB, 256 * KIB, MIB, 2 * MIB - 1, 4 * MIB] {
            let [before, after] = [len, len + 1].map(|len| size(Level::DEFAULT, &original[..len]));
            assert!(is_steady(before, after), "{name} at {len}: {before} {after}");
        }
    }
}

#[test]
fn one_byte_more_is_no_cliff_where_records_follow_a_preface() {
    let dump = [data::text(2 * KIB, 1), data::table(200 * KIB, 2)].concat();
    for len in [128 * KIB, 160 * KIB - 1, 160 * KIB] {
        let [before, after] = [len, len + 1].map(|len| size(Level::DEFAULT, &dump[..len]));
        assert!(is_steady(before, after), "at {len}: {before} {after}");
    }
}

#[test]
fn one_byte_more_is_no_cliff_on_short_arrays() {
    let original = data::samples(20 * KIB, 3);
    for len in (KIB..20 * KIB).step_by(499) {
        let [before, after] = [len, len + 1].map(|len| size(Level::DEFAULT, &original[..len]));
        assert!(is_steady(before, after), "at {len}: {before} {after}");
    }
}

#[test]
fn one_byte_more_is_no_cliff_on_regular_numbers() {
    let lines: Vec<u8> = (1..9000).flat_map(|number| format!("{number}\n").into_bytes()).collect();
    for original in [lines, data::counter(40 * KIB), data::offsets(40 * KIB)] {
        let sizes = (504..520)
            .chain(8216..8232)
            .chain(30_000..30_016)
            .map(|len| size(Level::DEFAULT, &original[..len]));
        for run in sizes.collect::<Vec<_>>().chunks(16) {
            assert!(run.windows(2).all(|pair| is_steady(pair[0], pair[1])), "{run:?}");
        }
    }
}

#[test]
fn no_level_loses_on_a_small_file_that_suits_lz77() {
    let hex: Vec<u8> =
        (70_000..80_000).flat_map(|number| format!("{number:08x}\n").into_bytes()).collect();
    for original in [&hex[..700], &hex[..3000], &data::log(3000, 2), &data::offsets(700)] {
        let sizes = (1..=9).map(|number| size(Level::new(number).unwrap(), original));
        let sizes: Vec<_> = sizes.collect();
        assert!(sizes.windows(2).all(|pair| pair[1] * 100 <= pair[0] * 101), "{sizes:?}");
    }
}

#[test]
fn mixing_is_no_larger_than_the_best_sorting_on_a_list_in_order() {
    let names = ["L", "R", "AL", "EN", "ES", "ET", "AN", "CS", "NSM", "BN", "WS", "ON", "LRE"];
    let name = |number: usize| names[number % names.len()];
    let line = |n: usize| {
        format!("{} {} {} {}; 7\n", name(n / 2197), name(n / 169), name(n / 13), name(n))
    };
    let original: String = (0..28_561).map(line).collect();
    let [best, extreme] =
        [Level::BEST, Level::EXTREME].map(|level| size(level, original.as_bytes()));
    assert!(extreme <= best, "{extreme} after {best}");
}

#[test]
fn no_level_is_a_percent_larger_than_a_lower_one() {
    for (len, highest) in [(50 * KIB, Some(Level::EXTREME)), (2500 * KIB, None)] {
        // Long machine code goes to the direct model untried. Real code suits it; made-up code does not.
        for (name, original) in kinds(len).into_iter().filter(|kind| kind.0 != "code" || len < MIB)
        {
            let mut least = original.len();
            for level in (1..=9).map(|number| Level::new(number).unwrap()).chain(highest) {
                let size = size(level, &original);
                assert!(size * 100 <= least * 101, "{name} at {level:?}: {size} after {least}");
                least = least.min(size);
            }
        }
    }
}
