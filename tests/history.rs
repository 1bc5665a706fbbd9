//! Frames that copy from their history: at the levels' own sizes, after flushes, and from references.

#[path = "common/data.rs"]
mod data;
#[path = "common/forge.rs"]
mod forge;
#[path = "common/streams.rs"]
mod streams;

use std::io::{self, Cursor, Write};
use std::sync::LazyLock;

use forge::{CONTINUES, Forged, HAS_MATCHES, KEPT, LAST, Links};
use pzip::{DecodeOptions, Encoder, Error, Frames, Level, Options, Reference};
use streams::{flushed, frames_of, lines};

const MIB: usize = 1 << 20;

fn level(number: u32) -> Options {
    Options::new().level(Level::new(number).unwrap())
}

fn reference(bytes: &[u8]) -> Reference {
    Reference::new(Cursor::new(bytes.to_vec())).unwrap()
}

/// Each frame's reach, in MiB.
fn reaches(packed: &[u8]) -> Vec<usize> {
    Frames::new(Cursor::new(packed)).map(|frame| frame.unwrap().reach as usize / MIB).collect()
}

/// Five blocks at the default level, and their stream. Most of the fourth is a copy of the second.
static WITH_A_FAR_REPEAT: LazyLock<(Vec<u8>, Vec<u8>)> = LazyLock::new(|| {
    let [first, second, third, last] = [1, 2, 3, 4].map(|seed| data::noise(4 * MIB, seed));
    let original = [&first, &second, &third, &second[1000..], &last[..2000]].concat();
    let packed = Options::new().threads(3).compress(&original).unwrap();
    (original, packed)
});

#[test]
fn only_a_frame_with_far_repeats_reaches_back() {
    let (original, packed) = &*WITH_A_FAR_REPEAT;
    assert_eq!(reaches(packed), [0, 0, 0, 8, 0]);
    assert!(packed.len() < 12 * MIB + 3000 && pzip::decompress(packed).unwrap() == *original);
    let mut encoder = Encoder::new(Vec::new(), &Options::new().threads(1)).unwrap();
    original.chunks(999_983).for_each(|piece| encoder.write_all(piece).unwrap());
    assert!(encoder.finish().unwrap() == *packed);
}

#[test]
fn independent_frames_and_the_fast_levels_stay_at_version_1() {
    let original = &WITH_A_FAR_REPEAT.0;
    let (independent, set_size) = (level(6).independent(true), level(6).block_size(4 * MIB));
    for options in [independent, set_size, level(6).rsyncable(true), level(1)] {
        let packed = options.compress(original).unwrap();
        assert!(frames_of(&packed).iter().all(|frame| frame[3] == 1), "{options:?}");
    }
    for options in [level(0), level(6).independent(true)] {
        let packed = flushed(lines(&data::log(3000, 1)), &options);
        assert!(frames_of(&packed).iter().all(|frame| frame.starts_with(b"\xb7Pz\x01")));
    }
}

#[test]
fn a_repeat_is_found_across_a_whole_group_and_no_further() {
    let repeated = data::noise(MIB, 1);
    for (distance, is_found) in [(63 * MIB, true), (64 * MIB, false)] {
        let original = [&repeated, &vec![0; distance - MIB], &repeated[..]].concat();
        let packed = pzip::compress(&original).unwrap();
        assert_eq!(packed.len() < MIB + 5000, is_found, "{}", packed.len());
        assert!(pzip::decompress(&packed).unwrap() == original);
    }
}

#[test]
fn a_memory_limit_refuses_only_a_frame_that_reaches_beyond_it() {
    let (original, packed) = &*WITH_A_FAR_REPEAT;
    let (options, mut unpacked) = (DecodeOptions::new().memory_limit(10 << 20), Vec::new());
    let result = options.copy(&packed[..], &mut unpacked);
    let Err(Error::MemoryLimit { needed, .. }) = result else { panic!("{result:?}") };
    assert!(unpacked == original[..12 * MIB]);
    assert!(options.memory_limit(needed).decompress(packed).unwrap() == *original);
}

#[test]
fn what_was_packed_under_a_memory_limit_unpacks_under_it() {
    const LIMIT: u64 = 100 << 20;
    let original = data::noise(5 * MIB, 1).repeat(12);
    let packed = Options::new().memory_limit(LIMIT).compress(&original).unwrap();
    assert!(packed.len() < 30 * MIB, "{}", packed.len());
    assert!(DecodeOptions::new().memory_limit(LIMIT).decompress(&packed).unwrap() == original);
}

#[test]
fn finished_frames_are_written_without_more_input() {
    let (original, packed) = &*WITH_A_FAR_REPEAT;
    let mut encoder = Encoder::new(Vec::new(), &Options::new().threads(8)).unwrap();
    encoder.write_all(original).unwrap();
    while encoder.write_finished().unwrap() {
        std::thread::yield_now();
    }
    assert!(*encoder.get_ref() == frames_of(packed)[..4].concat());
    assert!(encoder.finish().unwrap() == *packed);
}

#[test]
fn an_interruption_saves_all_input_and_leaves_the_stream_unfinished() {
    let original = data::with_far_repeats(9 * MIB, 6 * MIB, 1);
    for (number, threads) in [(0, 2), (1, 1), (1, 3), (6, 1), (6, 3)] {
        let (mut packed, mut saved) = (Vec::new(), Vec::new());
        let encoder = Encoder::new(&mut packed, &level(number).threads(threads)).unwrap();
        let mut encoder = encoder.interrupt_when(|| true);
        encoder.write_all(&original).unwrap();
        assert!(matches!(encoder.finish(), Err(Error::Cancelled)));
        let result = DecodeOptions::new().copy(&packed[..], &mut saved);
        assert!(matches!(result, Err(Error::Truncated { .. })) && saved == original);
    }
}

#[test]
fn a_flush_after_each_line_costs_about_what_it_does_with_gzip() {
    let log = data::log(700_000, 1);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    lines(&log).for_each(|line| gzip.write_all(line).and_then(|()| gzip.flush()).unwrap());
    let gzip_len = gzip.finish().unwrap().len();
    for number in [1, 6] {
        let packed = flushed(lines(&log), &level(number));
        assert!(packed.len() < gzip_len * 6 / 5, "{} against {gzip_len}", packed.len());
        assert!(pzip::decompress(&packed).unwrap() == log);
        // The first run is full after 512 KiB, and the stream ends with an empty frame.
        assert_eq!(frames_of(&packed).iter().filter(|frame| frame[0] == 0xb7).count(), 3);
    }
}

#[test]
fn a_flushed_piece_may_be_noise_long_or_a_frame() {
    let frame = flushed([&data::noise(40, 1)[..]], &level(6));
    let [noise, long] = [data::noise(500, 2), data::text(40_000, 3)];
    let pieces = [&b"first"[..], &noise, &frame, b"x", &long, &noise, &frame[..2], &frame[2..]];
    for options in [level(6), level(3).prime(3), level(6).prime(5).digits(12).verify(true)] {
        let (packed, mut recovered) = (flushed(pieces, &options), Vec::new());
        DecodeOptions::new()
            .recover(&packed[..], &mut recovered, |loss| panic!("{loss:?}"))
            .unwrap();
        assert!(
            pzip::decompress(&packed).unwrap() == pieces.concat() && recovered == pieces.concat()
        );
    }
}

#[test]
fn a_patch_costs_little_more_than_its_edits_at_every_level() {
    let (old, mut rng) = (data::noise(9 * MIB, 1), fastrand::Rng::with_seed(1));
    let mut new = [&old[5 * MIB..], &old[..5 * MIB]].concat();
    for seed in 0..200 {
        let start = rng.usize(..new.len() - 100);
        new.splice(start..start + rng.usize(..100), data::noise(10, seed));
    }
    let old = reference(&old);
    for number in [0, 1, 6, 9] {
        let patch = level(number).patch_from(old.clone()).compress(&new).unwrap();
        assert!(patch.len() < 200 * (10 + 8), "{number}: {}", patch.len());
        let options = DecodeOptions::new().patch_from(old.clone()).memory_limit(32 << 20);
        assert!(options.decompress(&patch).unwrap() == new);
    }
}

#[test]
fn a_small_reference_serves_as_a_dictionary() {
    let words = data::text(100_000, 1);
    let (samples, document) = (reference(&words[..99_000]), &words[99_000..]);
    let plain_len = pzip::compress(document).unwrap().len();
    for number in [1, 6] {
        let packed = level(number).patch_from(samples.clone()).compress(document).unwrap();
        assert!(packed.len() < plain_len * 4 / 5, "{} against {plain_len}", packed.len());
        let options = DecodeOptions::new().patch_from(samples.clone());
        assert!(options.decompress(&packed).unwrap() == document);
    }
}

#[test]
fn a_missing_or_wrong_reference_is_named_before_any_output() {
    let old = data::text(9000, 1);
    // The first frame has nothing in common with the reference.
    let new = [data::noise(5000, 2), old.clone()].concat();
    let patch = Options::new().block_size(4096).patch_from(reference(&old)).compress(&new).unwrap();
    let wrong = DecodeOptions::new().patch_from(reference(&data::text(9000, 3)));
    for (options, was_left_out) in [(DecodeOptions::new(), true), (wrong, false)] {
        let mut output = Vec::new();
        for error in [
            options.copy(&patch[..], &mut output).unwrap_err(),
            options.recover(&patch[..], &mut output, |_| {}).unwrap_err(),
        ] {
            let Error::WrongReference { len, crc, is_missing, .. } = error else {
                panic!("{error}")
            };
            assert_eq!((len, crc, is_missing), (9000, crc32fast::hash(&old), was_left_out));
        }
        assert!(output.is_empty());
    }
}

#[test]
fn a_claim_to_keep_history_takes_no_more_than_the_limit() {
    let block = data::noise(MIB, 1);
    let frames = (0..40).map(|index| {
        let mut running = crc32fast::Hasher::new();
        (0..=index).for_each(|_| running.update(&block));
        Forged {
            flags: if index == 0 { 0 } else { CONTINUES } | if index == 39 { LAST } else { 0 },
            links: Some(Links { flags: KEPT, keep: 256 << 20, ..Links::default() }),
            continuation: (index << 20, running.finalize()),
            ..Forged::stored(&block)
        }
    });
    let packed: Vec<_> = frames.flat_map(|frame| frame.to_bytes()).collect();
    let options = DecodeOptions::new().memory_limit(2 << 20);
    assert!(options.memory_needed(&packed[..]).unwrap() <= 2 << 20);
    assert_eq!(options.copy(&packed[..], io::sink()).unwrap().original_len, 40 << 20);
}

#[test]
fn false_link_fields_are_refused() {
    let frames = frames_of(&WITH_A_FAR_REPEAT.1);
    let linked = Forged::parse(frames[3]).unwrap();
    let links = linked.links.unwrap();
    assert!(linked.to_bytes() == frames[3] && links.flags == KEPT | HAS_MATCHES);
    let with = |links| {
        let frame = Forged { links: Some(links), ..linked.clone() }.to_bytes();
        let packed = [frames[0], frames[1], frames[2], &frame, frames[4]].concat();
        DecodeOptions::new().copy(&packed[..], io::sink()).unwrap_err()
    };
    for links in [
        Links { reach: 4 << 20, ..links },
        Links { reach: (12 << 20) + 1, ..links },
        Links { keep: (256 << 20) + 1, ..links },
        Links { literal_len: links.literal_len + 1, ..links },
        Links { literal_len: 4 << 20, ..links },
        Links { list_len: 0, ..links },
        Links { list_len: 1 << 20, ..links },
        Links { flags: KEPT, ..links },
    ] {
        assert!(
            matches!(with(links), Error::Damaged { .. } | Error::Truncated { .. }),
            "{links:?}"
        );
    }
    assert!(matches!(with(Links { flags: links.flags | 16, ..links }), Error::Unsupported { .. }));
}
