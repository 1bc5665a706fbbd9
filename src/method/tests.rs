//! What every method must do, whatever the coder, the prime and the processor.

use super::level::Preset;
use super::*;
use crate::engine::Setup;
use crate::padic::{Grid, Schedule};
use crate::progress::{Progress, metered};
use crate::testing::{batched, edge_cases, text};

/// Each method, with each effort that a level gives it.
fn variants() -> Vec<Preset> {
    let levels = (0..=9).map(|number| Level::new(number).unwrap());
    let mut presets: Vec<_> = levels.map(|level| level.preset(None)).collect();
    presets.extend(Method::ALL.iter().map(|&method| Level::DEFAULT.preset(Some(method))));
    let key = |preset: &Preset| (preset.method, preset.tuning.effort, preset.tuning.tries_mix);
    let is_first = |&(place, preset): &(usize, &Preset)| {
        !presets[..place].iter().any(|earlier| key(earlier) == key(preset))
    };
    presets.iter().enumerate().filter(is_first).map(|(_, &preset)| preset).collect()
}

fn setups(preset: &Preset) -> Vec<Setup<'static>> {
    let codec = Codec::written_by(preset.method);
    let mut setups: Vec<_> = [2, 3, 1627, 65521].map(batched).into();
    for prime in [2, 5, 65521] {
        let grids = (2..64).filter_map(|digits| Grid::new(prime, digits).ok());
        let fitting: Vec<_> =
            grids.map(Schedule::Stepwise).filter(|s| s.max_total() >= codec.max_total()).collect();
        for schedule in [fitting[0], fitting[fitting.len() - 1]] {
            setups.push(Setup::new(schedule));
        }
    }
    setups
}

fn round_trip(preset: &Preset, setup: Setup, block: &[u8]) -> Vec<u8> {
    let (codec, mut payload) = (Codec::written_by(preset.method), Vec::new());
    BlockEncoder::new(preset, 0).encode(block, setup, &mut payload).unwrap();
    if payload != block {
        let mut back = vec![0; block.len()];
        codec.decode(&payload, setup, &mut back).unwrap();
        assert!(back == block, "{} {:?} on {} bytes", codec.method, setup.schedule, block.len());
    }
    payload
}

#[test]
fn every_released_id_keeps_its_method() {
    assert!(Method::ALL.iter().all(|&method| Codec::written_by(method).method == method));
    let methods = (0..=u8::MAX).map_while(Codec::with_id).map(|codec| codec.method.name());
    let expected =
        "stored order0 static huffman grouped lz sort mix sort mix static lz sort mix lz";
    assert_eq!(methods.collect::<Vec<_>>().join(" "), expected);
}

#[test]
fn edge_cases_round_trip_and_do_not_depend_on_the_processor() {
    let setups = crate::testing::portable_and_native().map(|cpu| Setup { cpu, ..batched(2) });
    for preset in &variants() {
        for block in edge_cases().iter().filter(|block| !block.is_empty()) {
            let payloads = setups.map(|setup| round_trip(preset, setup, block));
            assert!(payloads[0] == payloads[1], "{} on {} bytes", preset.method, block.len());
        }
    }
}

#[test]
fn every_coder_and_prime_round_trips() {
    for preset in &variants() {
        for setup in setups(preset) {
            for len in [1, 777, 40_001] {
                round_trip(preset, setup, &text(len, 3));
            }
        }
    }
}

#[test]
fn every_model_reports_its_progress_inside_a_block() {
    let block = text(1 << 20, 2);
    for preset in variants().iter().filter(|preset| preset.method != Method::Stored) {
        let (encoder, codec) = (BlockEncoder::new(preset, 0), Codec::written_by(preset.method));
        let (mut payload, mut back) = (Vec::new(), vec![0; block.len()]);
        for decodes in [false, true] {
            let progress = Progress::new();
            metered(Some(&progress), 1 << 20, |meter| {
                let setup = batched(2).with_meter(meter);
                match decodes {
                    false => encoder.encode(&block, setup, &mut payload).unwrap(),
                    true => codec.decode(&payload, setup, &mut back).unwrap(),
                }
                assert!(
                    meter.advances() >= 4 && progress.input_done() > 3 << 18,
                    "{}",
                    preset.method
                );
            });
        }
    }
}

#[test]
fn base64_costs_six_bits_a_letter() {
    let letters: Vec<_> = (0..128).filter(u8::is_ascii_alphanumeric).chain(*b"+/").collect();
    let block: Vec<_> = crate::testing::noise(1600, 9)
        .iter()
        .map(|&byte| letters[usize::from(byte % 64)])
        .collect();
    let size = round_trip(&Level::DEFAULT.preset(None), batched(2), &block).len();
    assert!((1200..1230).contains(&size), "{size}");
}

#[test]
fn an_odd_prime_costs_under_one_percent() {
    let block = text(200_000, 4);
    // A Huffman code spends whole digits, so its size does depend on the prime.
    for preset in variants().iter().filter(|preset| preset.method != Method::Huffman) {
        let size = |prime| round_trip(preset, batched(prime), &block).len();
        let binary = size(2);
        for prime in [3, 5, 251, 257, 1627, 65521] {
            assert!(size(prime) * 100 <= binary * 101, "{} with P = {prime}", preset.method);
        }
    }
}

#[test]
fn a_hostile_payload_ends_in_an_error_or_a_block() {
    let mut rng = fastrand::Rng::with_seed(5);
    let blocks = [text(300, 6), text(40_000, 7), crate::testing::machine_code(9000, 8)];
    for preset in &variants() {
        let setups = setups(preset);
        let mut noticed = 0;
        for (block, &setup) in
            blocks.iter().flat_map(|block| [0, 1, 4].map(|i| (block, &setups[i])))
        {
            let intact = round_trip(preset, setup, block);
            for _ in 0..if block.len() < 1000 { 150 } else { 12 } {
                let mut payload = intact.clone();
                let reach = if rng.bool() { 24.min(payload.len()) } else { payload.len() };
                match rng.u8(..4) {
                    0 => payload.truncate(rng.usize(..reach)),
                    1 => payload[rng.usize(..reach)..].fill(0xff),
                    _ => payload[rng.usize(..reach)] ^= rng.u8(1..),
                }
                let mut back = vec![0; block.len() - usize::from(rng.u8(..8) == 0)];
                let result = Codec::written_by(preset.method).decode(&payload, setup, &mut back);
                noticed += usize::from(result.is_err() || back != *block);
            }
        }
        assert!(noticed > 400, "{}: only {noticed} changes had an effect", preset.method);
    }
}
