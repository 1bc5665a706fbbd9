//! Grouped alphabets: the theorems, the ranking and the adaptive coder.

#[path = "common/alphabets.rs"]
mod alphabets;
#[path = "common/data.rs"]
mod data;

use std::f64::consts::{E, LOG2_E};

use alphabets::{Adaptive, Ungrouped, zipf};
use fastrand::Rng;
use pzip::model::{Fenwick, Grouped, Grouping, Ranking};
use pzip::padic::{Grid, stepwise};
use pzip::{Method, Options};

fn repeated(runs: &[(usize, usize)]) -> Vec<usize> {
    runs.iter().flat_map(|&(size, times)| vec![size; times]).collect()
}

#[test]
fn the_papers_groupings_come_out_as_printed() {
    let mut sizes = repeated(&[(1, 12), (2, 4), (3, 2), (4, 2)]);
    sizes.extend([5, 6, 7, 8, 9, 11, 12, 14, 16, 19, 22, 25, 29, 34, 39]);
    assert_eq!((Grouping::optimal(256, 0.08).unwrap().sizes(), 35), (&sizes[..], sizes.len()));
    let sizes = repeated(&[(1, 12), (2, 7), (4, 7), (8, 6), (16, 7), (32, 2)]);
    assert_eq!(
        (Grouping::powers_of_two(256, 0.08).unwrap().sizes(), 41),
        (&sizes[..], sizes.len())
    );
    assert_eq!(Grouping::optimal(1 << 16, 0.16).unwrap().sizes().len(), 39);
    assert_eq!(Grouping::optimal(1 << 20, 0.20).unwrap().sizes().len(), 40);
}

/// The redundancy of a grouping on a source with these weights, computed from its definition.
fn cost(sizes: &[usize], mut weights: &[f64]) -> f64 {
    let (total, mut bits) = (weights.iter().sum::<f64>(), 0.0);
    for &size in sizes {
        let group = weights.split_off(..size).unwrap();
        let mean = group.iter().sum::<f64>() / size as f64;
        bits +=
            group.iter().filter(|&&w| w > 0.0).map(|w| w / total * (w / mean).log2()).sum::<f64>();
    }
    bits
}

#[test]
fn theorem_1_gives_the_worst_case_over_ranked_sources() {
    let mut rng = Rng::with_seed(71);
    for _ in 0..200 {
        let sizes: Vec<_> = (0..rng.usize(1..9)).map(|group| rng.usize(1..3 + 4 * group)).collect();
        let letters = sizes.iter().sum();
        let bound = Grouping::from_sizes(letters, &sizes).unwrap().redundancy();
        let uniform_on = |used| (0..letters).map(|rank| f64::from(rank < used)).collect::<Vec<_>>();
        let worst = (1..=letters).map(|used| cost(&sizes, &uniform_on(used))).fold(0.0, f64::max);
        assert!((worst - bound).abs() < 1e-9, "{sizes:?}: {worst} {bound}");

        let mut weights: Vec<_> = (0..letters).map(|_| rng.f64().powi(6)).collect();
        weights.sort_by(|one, other| other.total_cmp(one));
        assert!(cost(&sizes, &weights) <= bound + 1e-9);
    }
}

#[test]
fn every_construction_keeps_its_bound_and_the_optimal_one_has_fewest_groups() {
    for letters in [1, 2, 256, 5000, 1 << 20] {
        for delta in [0.01, 0.08, 0.2, 1.0] {
            let all = [Grouping::optimal, Grouping::powers_of_two, Grouping::closed_form]
                .map(|construct| construct(letters, delta).unwrap());
            for grouping in &all {
                assert!(
                    grouping.redundancy() < delta && grouping.sizes().len() >= all[0].sizes().len()
                );
                assert_eq!(&Grouping::from_sizes(letters, grouping.sizes()).unwrap(), grouping);
            }
        }
    }
}

#[test]
fn theorem_3_as_printed_overshoots() {
    let (delta, before) = (0.08, 10_000);
    let printed = (delta * E * before as f64 / (LOG2_E - delta * E)) as usize;
    let sizes = repeated(&[(1, before), (printed, 1)]);
    let redundancy = Grouping::from_sizes(before + printed, &sizes).unwrap().redundancy();
    assert!((0.088..0.089).contains(&redundancy), "{redundancy}");
}

#[test]
fn arguments_out_of_range_are_errors() {
    for (letters, delta) in [(0, 0.1), ((1 << 20) + 1, 0.1), (9, 0.0), (9, 1.5), (9, f64::NAN)] {
        assert!(Grouping::optimal(letters, delta).is_err());
    }
    for sizes in [&[][..], &[1, 2], &[4, 1], &[1, 0, 3], &[usize::MAX, usize::MAX]] {
        assert!(Grouping::from_sizes(4, sizes).is_err());
    }
    let mut model = Grouped::new(&Grouping::from_sizes(4, &[1, usize::MAX]).unwrap(), 0);
    let mut encoder = stepwise::Encoder::new(Grid::new(3, 20).unwrap());
    assert!(model.encode(&mut encoder, 3).is_ok() && model.encode(&mut encoder, 4).is_err());
}

#[test]
fn the_ranking_stays_sorted_through_increments_and_decrements() {
    const LETTERS: usize = 40;
    let mut rng = Rng::with_seed(72);
    let (mut ranking, mut counts) = (Ranking::new(LETTERS).unwrap(), [0u32; LETTERS]);
    for step in 0..20_000 {
        let letter = rng.usize(..LETTERS).min(rng.usize(..LETTERS));
        if rng.u8(..10) < [7, 3][step / 2000 % 2] {
            ranking.increment(letter);
            counts[letter] += 1;
        } else {
            ranking.decrement(letter);
            counts[letter] = counts[letter].saturating_sub(1);
        }
        let order: Vec<_> = (0..LETTERS).map(|rank| ranking.letter(rank).unwrap()).collect();
        assert!(order.iter().map(|&letter| counts[letter]).rev().is_sorted());
        assert!(order.iter().enumerate().all(|(rank, &letter)| ranking.rank(letter) == Some(rank)));
        assert_eq!(ranking.count(letter), counts[letter]);
    }
}

#[test]
fn the_grouped_model_stays_within_delta_of_a_fenwick_model() {
    const LEN: usize = 200_000;
    let mut rng = Rng::with_seed(73);
    for (letters, delta) in [(1 << 8, 0.08), (1 << 16, 0.16), (1 << 20, 0.20)] {
        let model = Grouped::new(&Grouping::optimal(letters, delta).unwrap(), 1 << 17);
        // A source that is uniform on a part of the alphabet is the worst case of Theorem 1.
        let [few, all] = [60, letters].map(|used| (0..LEN).map(|_| rng.usize(..used)).collect());
        for message in [zipf(letters, LEN, 1), few, all] {
            let digits = model.clone().encode_all(&message);
            let ungrouped =
                |step| Ungrouped(Fenwick::new(letters).unwrap(), step).encode_all(&message).len();
            let best = [1, 2, 32].map(ungrouped).into_iter().min().unwrap();
            let excess = (digits.len() as f64 - best as f64) / LEN as f64;
            assert!(excess < delta, "{letters} letters: {excess} bits more");
            assert!(model.clone().decode_all(digits, LEN) == message);
        }
    }
}

#[test]
fn grouped_beats_order_0_on_utf_16() {
    for (first_letter, len) in [(0, 1000), (0, 100_000), (0x3d0, 100_000), (0x4e00, 100_000)] {
        let unit = |byte: u8| u16::from(byte) + if byte > b' ' { first_letter } else { 0 };
        let mut text: Vec<_> =
            data::text(len, 1).into_iter().map(unit).flat_map(u16::to_le_bytes).collect();
        text.push(b'!');
        let [grouped, order0] = [Method::Grouped, Method::Order0]
            .map(|method| Options::new().method(method).compress(&text).unwrap());
        assert!(grouped.len() < order0.len() * 9 / 10, "{} {}", grouped.len(), order0.len());
        assert!(pzip::decompress(&grouped).unwrap() == text);
    }
}
