//! Salvaging damaged streams.

#[path = "common/data.rs"]
mod data;
#[path = "common/forge.rs"]
mod forge;
#[path = "common/streams.rs"]
mod streams;

use fastrand::Rng;
use forge::{CONTINUES, Forged, LAST};
use pzip::{DecodeOptions, Error, Method};
use streams::{BLOCK, frames_of, small_blocks};

type Losses = Vec<(usize, Option<usize>)>;

fn recover(damaged: &[u8]) -> (Vec<u8>, Losses) {
    let (mut output, mut losses) = (Vec::new(), Vec::new());
    let note =
        |loss: pzip::Loss| losses.push((loss.start as usize, loss.len.map(|len| len as usize)));
    let written = DecodeOptions::new().threads(2).recover(damaged, &mut output, note).unwrap();
    assert_eq!(written, output.len() as u64);
    (output, losses)
}

fn with_zeros(original: &[u8], blocks: std::ops::Range<usize>) -> (Vec<u8>, Losses) {
    let mut expected = original.to_vec();
    expected[blocks.start * BLOCK..blocks.end * BLOCK].fill(0);
    (expected, vec![(blocks.start * BLOCK, Some(blocks.len() * BLOCK))])
}

#[test]
fn one_damaged_spot_costs_only_its_frame() {
    let (original, mut rng) = (data::text(5 * BLOCK, 1), Rng::with_seed(81));
    for &method in Method::ALL {
        let packed = small_blocks(method).compress(&original).unwrap();
        assert!(recover(&packed) == (original.clone(), vec![]));
        let frames = frames_of(&packed);
        for round in 0..48 {
            let (victim, len) = (round % 4, rng.usize(1..10));
            let mut frame = frames[victim].to_vec();
            let offset = rng.usize(1..[20, frame.len() - 20][round / 16 % 2]);
            match round / 4 % 4 {
                0 => frame[offset] ^= rng.u8(1..),
                1 => drop(frame.drain(offset..offset + len)),
                2 => drop(frame.splice(offset..offset, data::noise(100 * len, 2))),
                _ => frame[..offset + 20].fill(0),
            }
            let damaged =
                [&frames[..victim].concat()[..], &frame, &frames[victim + 1..].concat()].concat();
            assert!(
                recover(&damaged) == with_zeros(&original, victim..victim + 1),
                "{method}, {round}"
            );
        }
    }
}

#[test]
fn missing_frames_and_truncation_are_reported() {
    let original = data::text(5 * BLOCK, 2);
    let packed = small_blocks(Method::Lz).compress(&original).unwrap();
    let frames = frames_of(&packed);
    assert!(recover(&[frames[0], frames[3], frames[4]].concat()) == with_zeros(&original, 1..3));
    assert!(recover(&frames[2..].concat()) == with_zeros(&original, 0..2));
    let cut_after = |blocks| (original[..blocks * BLOCK].to_vec(), vec![(blocks * BLOCK, None)]);
    assert!(recover(&packed[..packed.len() - 1]) == cut_after(4));
    assert!(recover(&frames[..3].concat()) == cut_after(3));

    let repeated = [frames[0], frames[1], frames[1], b"junk", &frames[2..].concat()].concat();
    assert!(recover(&repeated) == (original, vec![]));
}

#[test]
fn damage_in_one_stream_leaves_the_next_in_place() {
    let originals = [3, 4].map(|seed| data::text(3 * BLOCK, seed));
    let [first, mut second] =
        originals.each_ref().map(|text| small_blocks(Method::Order0).compress(text).unwrap());
    second[..30].fill(0xee);
    assert!(recover(&[first, second].concat()) == with_zeros(&originals.concat(), 3..4));
}

#[test]
fn a_stream_stored_inside_the_data_is_not_taken_for_ours() {
    let inner = small_blocks(Method::Stored).compress(&data::noise(300, 5)).unwrap();
    let mut original = data::noise(3 * BLOCK, 6);
    original[BLOCK + 100..][..inner.len()].copy_from_slice(&inner);
    for method in [Method::Stored, Method::Sort] {
        let mut packed = small_blocks(method).compress(&original).unwrap();
        assert!(pzip::decompress(&packed).unwrap() == original);
        let second = frames_of(&packed)[0].len();
        packed[second..second + 30].fill(0);
        assert!(recover(&packed) == with_zeros(&original, 1..2));
    }
}

#[test]
fn an_implausible_offset_is_not_filled_with_zeros() {
    let original = data::text(3 * BLOCK, 7);
    let packed = small_blocks(Method::Lz).compress(&original).unwrap();
    let frames = frames_of(&packed);
    for flags in [CONTINUES, CONTINUES | LAST] {
        let absurd =
            Forged { flags, continuation: (1 << 50, 1), ..Forged::stored(b"intruder") }.to_bytes();
        assert!(recover(&[frames[0], &absurd, frames[1], frames[2]].concat()).0 == original);
        assert_eq!(recover(&absurd), (vec![], vec![(0, None)]));
    }
}

#[test]
fn false_magic_numbers_alone_are_no_stream() {
    let decoys = b"\xb7Pz\x01".repeat(100_000);
    let result = DecodeOptions::new().recover(&decoys[..], std::io::sink(), |_| {});
    assert!(matches!(result, Err(Error::NotPzip)));
    assert_eq!(recover(&[decoys, pzip::compress(b"found").unwrap()].concat()).0, b"found");
}
