use super::*;
use crate::padic::{Distribution, Encode, Grid, batched};
use crate::simd::{Cpu, with_simd};

const LANE_COUNTS: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];

fn cpus() -> [Cpu; 2] {
    thread_local!(static CPUS: [Cpu; 2] = crate::testing::portable_and_native());
    // Each test runs on its own thread, so the notice about missing vector code is printed once per
    // test.
    CPUS.with(|cpus| *cpus)
}

/// Three random series, each drawn from its own table. The tables range from nearly uniform to a
/// single large weight.
fn message(rng: &mut fastrand::Rng) -> Vec<(Table, Vec<u8>)> {
    let mut series = || {
        let (mut weights, mut left) = ([0; 256], TOTAL);
        let most = 1 << rng.u32(..=TOTAL_BITS + 1);
        while left > 0 {
            let weight = rng.u32(1..=most).min(left);
            weights[rng.usize(..256)] += weight;
            left -= weight;
        }
        let (table, longest) = (Table::new(&weights).unwrap(), 1 << rng.u32(..12));
        let bytes =
            (0..rng.usize(..longest)).map(|_| table.find(rng.u32(..TOTAL)).0 as u8).collect();
        (table, bytes)
    };
    vec![series(), series(), series()]
}

fn encoded(cpu: Cpu, lanes: usize, message: &[(Table, Vec<u8>)]) -> Vec<u8> {
    let (mut encoder, mut words) = (Encoder::on(cpu), Vec::new());
    encoder.start(lanes);
    message.iter().for_each(|(table, bytes)| encoder.encode(table, bytes));
    encoder.finish(&mut words).unwrap();
    words
}

/// `None` if the decoder rejects `words`, or else whether they decode to `message`.
fn decodes(cpu: Cpu, lanes: usize, words: &[u8], message: &[(Table, Vec<u8>)]) -> Option<bool> {
    let (mut decoder, mut is_same) = (Decoder::start(cpu, lanes, words), true);
    for (table, bytes) in message {
        let mut back = vec![0; bytes.len()];
        decoder.decode(table, &mut back);
        is_same &= back == *bytes;
    }
    decoder.finish().ok().map(|()| is_same)
}

#[test]
fn each_lane_has_the_digits_of_the_batched_coder() {
    let (mut rng, word) = (fastrand::Rng::with_seed(1), Grid::new(2, WORD_BITS).unwrap());
    for lanes in LANE_COUNTS.repeat(30) {
        let message = message(&mut rng);
        let words = encoded(Cpu::detect(), lanes, &message);
        let mut words = words.as_chunks().0.iter().map(|&word| u32::from(u16::from_le_bytes(word)));

        // Splits the shared words by lane: a word belongs to the lane whose own batched coder
        // rescales next.
        let mut coders = vec![batched::Encoder::new(word).unwrap(); lanes];
        let mut own: Vec<_> = words.by_ref().take(lanes).map(|first| vec![first]).collect();
        for (table, bytes) in &message {
            for (lane, &byte) in (0..lanes).cycle().zip(bytes) {
                let weight = table.span(byte.into()).weight;
                if coders[lane].width() / u64::from(TOTAL) * u64::from(weight) < word.size() {
                    own[lane].push(words.next().unwrap());
                }
                coders[lane].encode(table, byte.into()).unwrap();
            }
        }
        assert_eq!(words.next(), None);
        assert_eq!(own, Vec::from_iter(coders.into_iter().map(batched::Encoder::left_edge)));
    }
}

#[test]
fn every_processor_writes_and_reads_the_same_words() {
    let mut rng = fastrand::Rng::with_seed(2);
    for lanes in LANE_COUNTS.repeat(50) {
        let message = message(&mut rng);
        let [words, others] = cpus().map(|cpu| encoded(cpu, lanes, &message));
        assert_eq!(words, others);
        assert_eq!(cpus().map(|cpu| decodes(cpu, lanes, &words, &message)), [Some(true); 2]);
    }
}

#[test]
fn damaged_words_are_rejected_identically_on_every_processor() {
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(3), 0);
    for lanes in LANE_COUNTS.repeat(200) {
        let message = message(&mut rng);
        let mut words = encoded(Cpu::detect(), lanes, &message);
        let position = rng.usize(..words.len());
        match rng.u8(..4) {
            0 => words.truncate(position),
            1 => words.extend(vec![0; rng.usize(1..20)]),
            2 => words.splice(position.., vec![0xff; words.len() - position + 2]).for_each(drop),
            _ => words[position] ^= 1 << rng.u8(..8),
        }
        let [verdict, other] = cpus().map(|cpu| decodes(cpu, lanes, &words, &message));
        assert_eq!(verdict, other);
        accepted += usize::from(verdict.is_some());
    }
    // Damage can go undetected if it turns a byte into another of the same weight.
    assert!(accepted < 14, "{accepted}");
}

#[test]
fn quotients_are_exact_at_every_boundary() {
    let mut rng = fastrand::Rng::with_seed(4);
    let random = (0..600).map(|_| rng.u32(1 << 19..1 << 20) >> rng.u32(..16));
    for unit in (16..64).chain((1 << 20) - 32..1 << 20).chain(random) {
        for edge in (0..=TOTAL).map(|target| target * unit) {
            let near = [0, 1, 2, unit / 2, unit - 1].map(|by| edge.saturating_add(by));
            let [a, b, c, d, e] = near;
            let offsets = [a, b, c, d, e, edge.wrapping_sub(1), u32::MAX - edge, u32::MAX];
            let found = with_simd!(Cpu::detect(), simd => {
                simd.u32x8(offsets).small_quotient(simd.splat32(unit)).to_array()
            });
            let found = found.map(|quotient| quotient.min(TOTAL));
            assert_eq!(found, offsets.map(|offset| (offset / unit).min(TOTAL)), "{edge} / {unit}");
        }
    }
}

#[test]
fn invalid_tables_lane_counts_and_bytes_are_errors() {
    for weights in
        [&[][..], &[4095], &[4096, 1], &[u32::MAX, 4097], &[&[4096][..], &[0; 256]].concat()]
    {
        assert!(Table::new(weights).is_err());
    }
    for lanes in [0, 3, 24, 128] {
        assert!(Encoder::new(lanes).is_err() && Decoder::new(lanes, &[]).is_err());
    }
    let (table, mut words) = (Table::new(&[96, 0, 4000]).unwrap(), Vec::new());
    for lanes in LANE_COUNTS {
        let mut encoder = Encoder::new(lanes).unwrap();
        encoder.encode(&table, &[2, 1, 0].repeat(50));
        assert!(encoder.finish(&mut words).is_err() && words.is_empty());
        assert!(encoder.finish(&mut Vec::new()).is_ok());
    }
}
