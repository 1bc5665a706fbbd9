//! Whole streams through the library: blocks, threads, adapters, ranges and limits.

#[path = "common/data.rs"]
mod data;
#[path = "common/streams.rs"]
mod streams;

use std::collections::HashSet;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use fastrand::Rng;
use pzip::{
    DecodeOptions, Decoder, Encoder, Error, Frames, Level, Method, Options, Progress,
    SeekableDecoder,
};
use streams::{BLOCK, frames_of, small_blocks};

fn level(number: u32) -> Options {
    Options::new().level(Level::new(number).unwrap())
}

fn block_lens(packed: &[u8]) -> Vec<u64> {
    Frames::new(Cursor::new(packed)).map(|frame| frame.unwrap().original_len).collect()
}

#[test]
fn every_length_around_a_block_round_trips() {
    for &method in Method::ALL {
        for len in [0, 1, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK - 1, 2 * BLOCK, 2 * BLOCK + 1] {
            let original = data::text(len, 1);
            let packed = small_blocks(method).compress(&original).unwrap();
            assert_eq!(frames_of(&packed).len(), len.div_ceil(BLOCK).max(1));
            assert!(pzip::decompress(&packed).unwrap() == original, "{method}, {len}");
        }
    }
}

#[test]
fn more_input_moves_no_block_boundary() {
    const FULL: u64 = 4 << 20;
    for (len, expected) in [(FULL, &[FULL][..]), (FULL + 1, &[FULL, 1])] {
        let original = data::fibonacci(len as usize);
        let packed = level(4).compress(&original).unwrap();
        assert_eq!(block_lens(&packed), expected);
        assert!(pzip::decompress(&packed).unwrap() == original);
    }
}

#[test]
fn a_block_of_mixed_content_round_trips_at_the_bwt_levels() {
    let counter = data::counter(2 << 20);
    let original =
        [data::text(7 << 20, 1), data::machine_code(200_000, 2), data::noise(300_000, 3), counter]
            .concat();
    let sizes = [6, 9].map(|number| {
        let packed = level(number).block_size(12 << 20).compress(&original).unwrap();
        assert!(pzip::decompress(&packed).unwrap() == original);
        packed.len()
    });
    assert!(sizes[1] < sizes[0] && sizes[0] < original.len() / 3, "{sizes:?}");
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory_nor_how_input_arrives() {
    let (original, mut rng) = (data::text(300_000, 2), Rng::with_seed(91));
    for options in [level(0), level(2), level(6), level(3).rsyncable(true)] {
        let options = options.block_size(20_000);
        let expected = options.clone().threads(1).compress(&original).unwrap();
        let least = options.memory_needed(u64::MAX).unwrap();
        for (threads, memory) in [(2, u64::MAX), (64, u64::MAX), (64, least)] {
            let options = options.clone().threads(threads).memory_limit(memory);
            let (mut encoder, mut rest) =
                (Encoder::new(Vec::new(), &options).unwrap(), &original[..]);
            while let Some(piece) = rest
                .split_off(..rng.usize(1..30_000).min(rest.len()))
                .filter(|piece| !piece.is_empty())
            {
                encoder.write_all(piece).unwrap();
            }
            assert!(encoder.finish().unwrap() == expected);
            let mut decoded = Vec::new();
            Decoder::new(&expected[..], &DecodeOptions::new().threads(threads))
                .read_to_end(&mut decoded)
                .unwrap();
            assert!(decoded == original);
        }
        let result = options.memory_limit(least - 1).compress(&original);
        assert!(matches!(result, Err(Error::MemoryLimit { needed, .. }) if needed == least));
    }
}

#[test]
fn the_parts_of_one_block_give_the_same_bytes_on_any_threads_and_memory() {
    let original =
        [data::text(1 << 20, 1), data::counter(1 << 20), data::machine_code(1 << 20, 3)].concat();
    let expected = level(6).threads(1).compress(&original).unwrap();
    let frame = Frames::new(Cursor::new(&expected)).with_parts(u64::MAX).next().unwrap().unwrap();
    assert!(frame.original_len == 3 << 20 && frame.parts.len() >= 3, "{frame:?}");
    for memory in [level(6).memory_needed(3 << 20).unwrap(), u64::MAX] {
        assert!(level(6).threads(4).memory_limit(memory).compress(&original).unwrap() == expected);
        let options = DecodeOptions::new().threads(4).memory_limit(memory);
        assert!(options.decompress(&expected).unwrap() == original);
    }
}

#[test]
fn each_level_still_compresses_within_the_memory_of_the_first_release() {
    let mib_asked = [9, 12, 12, 28, 24, 44, 76, 76, 164, 244];
    for (number, mib) in (0..).zip(mib_asked) {
        let needed = level(number).cut_for_memory(mib << 20).memory_needed(u64::MAX).unwrap();
        assert!(needed <= mib << 20, "{number}");
    }
    let original = data::fibonacci(5 << 20);
    let packed = level(4).memory_limit(24 << 20).compress(&original).unwrap();
    assert!(block_lens(&packed)[0] < 4 << 20 && pzip::decompress(&packed).unwrap() == original);
    let enough = level(4).memory_needed(5 << 20).unwrap();
    let packed = level(4).memory_limit(enough).compress(&original).unwrap();
    assert_eq!(block_lens(&packed), [4 << 20, 1 << 20]);
}

#[test]
fn what_does_not_compress_is_stored_and_what_repeats_is_not() {
    assert!(pzip::compress(b"").unwrap().len() <= 24);
    let noise = data::noise(400_000, 3);
    for &method in Method::ALL {
        let packed = Options::new().method(method).block_size(100_000).compress(&noise).unwrap();
        assert!(packed.len() <= noise.len() + 4 * 40, "{method}");
    }
    for number in [1, 3, 6] {
        let size = |data: &[u8]| level(number).compress(data).unwrap().len();
        assert!(size(&noise.repeat(3)) < noise.len() * 11 / 10);
        assert!(size(&[&noise[..], &data::text(400_000, 4)].concat()) < noise.len() * 3 / 2);
    }
    assert!(pzip::compress(&vec![0; 8 << 20]).unwrap().len() < 128);
}

#[test]
fn the_names_between_an_archives_compressed_members_still_shrink() {
    let names: Vec<_> = (0..600).map(|seed| data::text(60, seed)).collect();
    let members = (0..).zip(&names).flat_map(|(seed, name)| [name.clone(), data::noise(400, seed)]);
    let archive = members.chain(names.clone()).collect::<Vec<_>>().concat();
    let packed = pzip::compress(&archive).unwrap();
    let (members_len, names_len) = (600 * 400, 2 * 600 * 60);
    assert!(packed.len() < members_len + names_len * 4 / 5, "{}", packed.len());
    assert!(pzip::decompress(&packed).unwrap() == archive);
}

#[test]
fn an_insertion_changes_few_rsyncable_frames() {
    let original = data::text(2 << 20, 5);
    let edited = [&original[..1000], b"one more line\n", &original[1000..]].concat();
    let options = level(1).rsyncable(true).block_size(1 << 16);
    let [before, after] = [&original, &edited].map(|data| options.compress(data).unwrap());
    let tail = |frame: &&[u8]| frame[frame.len().min(40)..].last_chunk::<500>().copied();
    let known: HashSet<_> = frames_of(&before).iter().map(tail).collect();
    let frames = frames_of(&after);
    let unchanged = frames.iter().filter(|frame| known.contains(&tail(frame))).count();
    assert!(unchanged * 100 >= frames.len() * 85, "{unchanged} of {}", frames.len());
    assert!(pzip::decompress(&after).unwrap() == edited);
}

#[test]
fn ranges_and_seeks_cross_frames_and_streams() {
    let (original, mut rng) = (data::text(50_000, 6), Rng::with_seed(92));
    let pieces = [(0..9000, Method::Lz), (9000..9000, Method::Lz), (9000..50_000, Method::Order0)];
    let packed = pieces
        .map(|(range, method)| small_blocks(method).compress(&original[range]).unwrap())
        .concat();
    let mut seekable = SeekableDecoder::new(Cursor::new(&packed), &DecodeOptions::new()).unwrap();
    assert_eq!(seekable.original_len(), 50_000);
    for _ in 0..300 {
        let start = [rng.usize(..52_000), rng.usize(..3) * BLOCK, 9000][rng.usize(..3)];
        let len = rng.usize(..10_000) >> rng.u32(..14);
        let expected = &original[start.min(50_000)..(start + len).min(50_000)];
        let (mut copied, mut read) = (Vec::new(), Vec::new());
        DecodeOptions::new()
            .copy_range(Cursor::new(&packed), &mut copied, start as u64..(start + len) as u64)
            .unwrap();
        seekable.seek(SeekFrom::Start(start as u64)).unwrap();
        (&mut seekable).take(len as u64).read_to_end(&mut read).unwrap();
        assert!(copied == expected && read == expected);
    }
    assert!(seekable.seek(SeekFrom::End(-50_001)).is_err());
}

#[test]
fn a_range_decodes_only_its_own_frames() {
    let original = data::text(3 * BLOCK, 7);
    let mut packed = small_blocks(Method::Sort).compress(&original).unwrap();
    packed[100] ^= 1;
    let copy = |start: usize| {
        let mut part = Vec::new();
        DecodeOptions::new()
            .copy_range(Cursor::new(&packed), &mut part, start as u64..)
            .map(|_| part)
    };
    assert!(copy(BLOCK).unwrap() == original[BLOCK..]);
    assert!(matches!(copy(BLOCK - 1), Err(Error::Damaged { offset: 0, .. })));
}

#[test]
fn the_decoder_keeps_to_its_limits() {
    let packed = level(6).block_size(1 << 20).compress(&vec![7; 3 << 20]).unwrap();
    let with_output = |limit| DecodeOptions::new().output_limit(limit).decompress(&packed);
    assert!(with_output(3 << 20).is_ok());
    assert!(matches!(with_output((3 << 20) - 1), Err(Error::OutputLimit { .. })));
    let with_memory =
        |limit| DecodeOptions::new().threads(64).memory_limit(limit).decompress(&packed);
    let Err(Error::MemoryLimit { needed, .. }) = with_memory(1 << 20) else { panic!("admitted") };
    assert!(with_memory(needed).is_ok() && with_memory(needed - 1).is_err());
}

#[test]
fn the_blocks_of_a_range_count_in_full_against_the_output_limit() {
    let packed = small_blocks(Method::Lz).compress(&data::text(6 * BLOCK, 1)).unwrap();
    let block = BLOCK as u64;
    for (range, blocks) in [(0..1, 1), (4 * block..5 * block, 1), (3 * block - 1..3 * block + 1, 2)]
    {
        let copy = |limit| {
            let options = DecodeOptions::new().output_limit(limit);
            options.copy_range(Cursor::new(&packed), io::sink(), range.clone())
        };
        assert_eq!(copy(blocks * block).unwrap().original_len, range.end - range.start);
        assert!(matches!(copy(blocks * block - 1), Err(Error::OutputLimit { .. })), "{range:?}");
    }
}

#[test]
fn every_reader_reports_the_exact_memory_for_a_payload_over_the_limit() {
    // Embedding a frame in the noise causes the payload to be masked.
    let (text, frame) = (data::text(300_000, 1), pzip::compress(b"inside").unwrap());
    let noise = [data::noise(1 << 20, 2), frame, data::noise(1 << 20, 3)].concat();
    let original = [&text, &noise, &data::table(300_000, 4), &text].map(Vec::as_slice).concat();
    let packed = level(6).compress(&original).unwrap();
    let parts =
        Frames::new(Cursor::new(&packed)).with_parts(u64::MAX).next().unwrap().unwrap().parts;
    assert!(packed[4] & 16 != 0 && parts.len() > 3 && parts[0].engine == "repeats", "{parts:?}");

    let within = |limit| DecodeOptions::new().memory_limit(limit);
    let least = within(1).memory_needed(&packed[..]).unwrap();
    assert!(within(least).decompress(&packed).is_ok());
    for limit in [100, 1 << 20, least - 1] {
        let mut seekable =
            SeekableDecoder::new(Cursor::new(&packed), &within(limit.max(999))).unwrap();
        for error in [
            within(limit).decompress(&packed).unwrap_err(),
            within(limit).recover(&packed[..], io::sink(), |_| {}).unwrap_err(),
            seekable.read(&mut [0]).unwrap_err().downcast().unwrap(),
        ] {
            assert!(
                matches!(error, Error::MemoryLimit { needed, .. } if needed == least),
                "{error}"
            );
        }
    }
}

#[test]
fn the_memory_that_a_frame_needs_depends_on_its_parts() {
    let needed = |original: &[u8]| {
        let packed = level(6).block_size(8 << 20).compress(original).unwrap();
        match DecodeOptions::new().memory_limit(7 << 20).decompress(&packed) {
            Err(Error::MemoryLimit { needed, .. }) => needed >> 20,
            _ => panic!("admitted"),
        }
    };
    // Zeros need only the block. Text also needs its payload, a part of 4 MiB, and four bytes for
    // each byte of that part.
    assert_eq!(needed(&vec![0; 8 << 20]), 8);
    assert!((30..=36).contains(&needed(&data::text(8 << 20, 1))));
}

#[test]
fn a_memory_target_refuses_nothing() {
    let original = data::text(300_000, 8);
    let options = level(1).block_size(1 << 16).threads(4);
    let packed = options.clone().memory_target(1).compress(&original).unwrap();
    assert!(packed == options.compress(&original).unwrap());
    assert!(DecodeOptions::new().memory_target(1).decompress(&packed).unwrap() == original);
}

#[test]
fn progress_counts_work_rather_than_input_and_adds_up() {
    let (original, progress) = (data::text(100_000, 9), Progress::new());
    let options = Options::new().block_size(60_000).threads(1).progress(progress.clone());
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    encoder.write_all(&original).unwrap();
    let counts = |progress: &Progress| {
        (progress.input_done(), progress.original_len(), progress.packed_len())
    };
    assert_eq!(counts(&progress), (60_000, 60_000, encoder.get_ref().len() as u64));
    let (packed, progress) = (encoder.finish().unwrap(), Progress::new());
    DecodeOptions::new().progress(progress.clone()).decompress(&packed).unwrap();
    assert_eq!(counts(&progress), (packed.len() as u64, 100_000, packed.len() as u64));
}

#[test]
fn trailing_bytes_are_an_error_unless_allowed() {
    let packed = [pzip::compress(b"data").unwrap(), b"and more".to_vec()].concat();
    assert!(matches!(pzip::decompress(&packed), Err(Error::TrailingData { .. })));
    let summary = DecodeOptions::new().allow_trailing(true).copy(&packed[..], io::sink()).unwrap();
    assert_eq!((summary.original_len, &summary.unread[..]), (4, &b"and more"[..]));
}

#[test]
fn invalid_options_name_the_valid_choices() {
    for (options, expected) in [
        (
            level(0).digits(17),
            "N = 17 is too small for the model: with P = 2 and order0, choose N from 18 to 63",
        ),
        (
            level(0).prime(3).digits(41),
            "N = 41 is too large for a 64-bit word: with P = 3 and order0, choose N from 13 to 40",
        ),
        (level(6).block_size(4095), "a block size of 4095 is not valid: choose from 4K to 256M"),
    ] {
        assert_eq!(options.compress(b"").unwrap_err().to_string(), expected);
    }
}
