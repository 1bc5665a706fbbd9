use proptest::prelude::*;

use super::*;
use crate::engine::bytes::counted_size;
use crate::padic::{Grid, Schedule};
use crate::testing::{batched, noise, patchwork, seeded, text};

fn read(mut payload: &[u8], setup: Setup, like: &[Vec<u8>]) -> Result<Vec<Vec<u8>>, Fault> {
    let mut streams: Vec<_> = like.iter().map(|stream| vec![0; stream.len()]).collect();
    let mut blank: Vec<_> = streams.iter_mut().map(Vec::as_mut_slice).collect();
    BundleReader::new(setup).read(&mut payload, &mut blank)?;
    ensure(payload.is_empty(), "bytes are left").map(|()| streams)
}

fn round_trip(setup: Setup, streams: &[Vec<u8>]) -> Vec<u8> {
    let (counted, mut payload) = (streams.iter().map(|stream| Counted::new(stream)), Vec::new());
    BundleWriter::new(setup).write(counted, &mut payload).unwrap();
    assert!(read(&payload, setup, streams).unwrap() == streams);
    payload
}

fn setups() -> [Setup<'static>; 3] {
    [batched(2), batched(3), Setup::new(Schedule::Stepwise(Grid::new(2, 18).unwrap()))]
}

#[test]
fn random_and_constant_streams_have_little_overhead() {
    for setup in setups() {
        for len in [0, 1, 3, 100, 5000, 1 << 20] {
            assert!(round_trip(setup, &[noise(len, 1)]).len() <= len + 2);
            assert!(round_trip(setup, &[vec![0xfe; len]]).len() <= 5);
        }
    }
}

#[test]
fn short_streams_take_fewer_lanes() {
    let lanes = |len| lanes_for(len, len * 5 / 8);
    assert_eq!([30, 4000, 5000, 20_000, 70_000, BATCH].map(lanes), [1, 1, 2, 8, 32, 64]);
    assert_eq!(lanes_for(BATCH, 100), 8);
    for len in [300, 3000, 30_000, 3_000_000] {
        let bytes = text(len, 2);
        let (least, size) =
            (counted_size(&histogram(&bytes)), round_trip(batched(2), &[bytes]).len());
        assert!(size < least + least / 100 + 50, "{size} for {least}");
    }
}

#[test]
fn streams_may_be_many_or_span_batches() {
    let lens = [BATCH - 1, 0, 2, 3 * BATCH + 1, 17, BATCH / 2];
    let long = lens.map(|len| text(len, len as u64));
    let many: Vec<_> = (0..700).map(|seed| text(200 + seed % 7, seed as u64)).collect();
    for setup in setups() {
        assert!(round_trip(setup, &long).len() < lens.iter().sum::<usize>() * 3 / 4);
        assert!(round_trip(setup, &many).len() < 700 * 170);
    }
}

#[test]
fn damage_to_the_lanes_is_an_error() {
    let streams = [text(70_000, 3), text(999, 4)];
    let (intact, mut rng) = (round_trip(batched(2), &streams), fastrand::Rng::with_seed(5));
    for _ in 0..300 {
        let (mut payload, position) = (intact.clone(), rng.usize(200..intact.len()));
        payload[position] ^= rng.u8(1..);
        assert!(read(&payload, batched(2), &streams).is_err(), "{position}");
        assert!(read(&intact[..position], batched(2), &streams).is_err(), "{position}");
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_streams_round_trip(streams in prop::collection::vec(patchwork(9000), 0..5)) {
        for setup in setups() {
            round_trip(setup, &streams);
        }
    }
}
