use super::contexts::{Contexts, LiteralCoding};
use super::section::CAPACITY;
use super::sequence::OffsetSymbol;
use super::*;
use crate::testing::*;
use crate::varint;

const SEARCHES: [Search; 4] = [Search::Greedy, Search::Quick, Search::Thorough, Search::Optimal];
const PLAIN: Effort = Effort { has_contexts: false, ..Effort::FULL };

/// The payload for `block`, given its matches as (position, offset, length).
fn payload_with(block: &[u8], matches: &[(usize, usize, usize)], has_contexts: bool) -> Vec<u8> {
    let (mut writer, mut payload) =
        (Writer::new(block.len(), has_contexts, batched(2)), Vec::new());
    matches.iter().for_each(|&(at, offset, len)| writer.push(at, offset, len));
    writer.finish_section(block, &mut payload).unwrap();
    payload
}

fn decoded(payload: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let mut block = vec![0; len];
    decode(payload, batched(2), &mut block).map(|()| block)
}

fn round_trip(block: &[u8], effort: Effort) -> Vec<u8> {
    let payload = ENGINE.encoded(block, batched(2), effort).unwrap();
    assert!(decoded(&payload, block.len()).unwrap() == block, "{effort:?}");
    payload
}

fn first_contexts(mut payload: &[u8]) -> Contexts {
    varint::take(&mut payload).unwrap();
    Contexts::read(&mut payload).unwrap()
}

/// Records of 24 bytes, as in a table of relocations: two addresses that rise, and one of a few types.
fn relocations(len: usize) -> Vec<u8> {
    let (mut rng, mut address, mut target) = (fastrand::Rng::with_seed(1), 1u64 << 21, 1u64 << 19);
    let record = || {
        (address, target) = (address + 8 * rng.u64(1..4), target + rng.u64(1..40));
        [address, 6 + rng.u64(..3), target].map(u64::to_le_bytes).concat()
    };
    std::iter::repeat_with(record).flatten().take(len).collect()
}

#[test]
fn matches_of_every_overlap_work_at_both_ends_of_a_block() {
    for offset in 1..=40 {
        for len in (2..=70).chain([144, 145, 20_000]) {
            for tail in [0, 1, 31, 32, 33] {
                let mut block = noise(offset, offset as u64);
                (0..len).for_each(|index| block.push(block[index]));
                block.extend(noise(tail, 1));
                let payload = payload_with(&block, &[(offset, offset, len)], false);
                assert!(decoded(&payload, block.len()).unwrap() == block, "{offset} {len} {tail}");
            }
        }
    }
}

#[test]
fn long_counts_and_lengths_work_at_each_width_of_their_varints() {
    let (mut block, mut matches) = (text(100, 1), Vec::new());
    for (number, excess) in [0, 1, 127, 128, 16_383, 16_384].into_iter().enumerate() {
        block.extend(text(3 + excess, number as u64));
        matches.push((block.len(), 50 + number, 17 + excess));
        (0..17 + excess).for_each(|_| block.push(block[block.len() - 50 - number]));
    }
    for has_contexts in [false, true] {
        assert!(
            decoded(&payload_with(&block, &matches, has_contexts), block.len()).unwrap() == block
        );
    }
}

#[test]
fn every_offset_comes_back_from_its_symbol() {
    for offset in (1..5000).chain((13..=28).flat_map(|bits| (1 << bits) - 9..(1 << bits) + 9)) {
        let (symbol, extra) = OffsetSymbol::of(offset);
        assert_eq!(symbol.offset(extra), offset as usize);
    }
}

#[test]
fn a_malformed_section_is_an_error() {
    let block = noise(10, 1).repeat(10);
    for offset in [11, 1 << 20, 1 << 28] {
        let payload = payload_with(&block, &[(10, offset, 90)], false);
        assert_eq!(
            decoded(&payload, 100),
            Err(Fault::Malformed("a match starts before the block"))
        );
    }
    // The first bytes are the section's length, its flags, and the number of its literals.
    for (index, byte, len, cause) in [
        (0, 99, 99, "a match runs past its section"),
        (0, 101, 101, "the streams of a section do not add up"),
        (0, 100, 99, "a length is out of range"),
        (0, 0, 100, "a section is empty"),
        (0, 3, 3, "a length is out of range"),
        (1, 3, 100, "a section has unknown flags"),
        (1, 128, 100, "a section has unknown flags"),
    ] {
        let mut payload = payload_with(&block, &[(10, 10, 90)], false);
        payload[index] = byte;
        assert_eq!(decoded(&payload, len), Err(Fault::Malformed(cause)), "{byte} at {index}");
    }
}

#[test]
fn matches_reach_across_sections() {
    let block = [noise(CAPACITY - 5, 2), noise(CAPACITY / 2, 2), vec![0; CAPACITY + 9]].concat();
    for search in SEARCHES {
        let size = round_trip(&block, Effort { search, ..Effort::FULL }).len();
        assert!(size < CAPACITY + CAPACITY / 16, "{search:?}: {size}");
    }
}

#[test]
fn each_kind_of_data_gets_the_contexts_that_suit_it() {
    let alternating = noise(50_000, 1).into_iter().scan(0, |previous, random| {
        *previous = (*previous / 16 + 1 + random / 128) % 16 * 16 + random % 16;
        Some(*previous)
    });
    for (block, coding, max_percent) in [
        (alternating.collect(), LiteralCoding::AfterByte, 70),
        (weights(50_000, 1), LiteralCoding::ByPosition, 95),
        (relocations(50_000), LiteralCoding::DifferenceByPosition, 90),
    ] {
        let (split, plain) = (round_trip(&block, Effort::FULL), round_trip(&block, PLAIN));
        assert_eq!(first_contexts(&split).literals, coding);
        assert_eq!(first_contexts(&plain), Contexts::default());
        assert!(
            100 * split.len() < max_percent * plain.len(),
            "{coding:?}: {} {}",
            split.len(),
            plain.len()
        );
    }
    let by_position =
        |block: &[u8]| first_contexts(&round_trip(block, Effort::FULL)).tokens_by_position;
    assert_eq!([by_position(&arm64_code(50_000, 1)), by_position(&log(200_000, 1))], [true, false]);
}

#[test]
fn the_optimal_parse_is_smaller_than_the_lazy_one() {
    for (kind, make) in [log, table, machine_code, arm64_code].into_iter().enumerate() {
        let block = make(400_000, 1);
        let [lazy, optimal] = [Search::Thorough, Search::Optimal]
            .map(|search| round_trip(&block, Effort { search, ..Effort::FULL }).len());
        assert!(100 * optimal < 99 * lazy, "{kind}: {optimal} after {lazy}");
    }
}

#[test]
fn every_length_of_a_short_block_round_trips_with_every_parser() {
    let block = [text(60, 1), vec![7; 200], text(60, 1)].concat();
    for search in SEARCHES {
        (1..=block.len())
            .for_each(|len| _ = round_trip(&block[..len], Effort { search, ..Effort::FULL }));
    }
}

#[test]
fn buckets_find_matches_where_their_positions_have_wrapped() {
    let (first, second) = (text(50_000, 1), text(50_000, 2));
    let block = [&first[..], &vec![0; (1 << 24) - 70_000], &second, &second].concat();
    for search in [Search::Quick, Search::Optimal] {
        let size = |block: &[u8]| round_trip(block, Effort { search, ..Effort::FULL }).len();
        assert!(size(&block) < (size(&first) + size(&second)) * 11 / 10, "{search:?}");
    }
}

#[test]
fn vector_code_writes_the_same_bytes_as_portable_code() {
    let block =
        [text(60_000, 1), relocations(60_000), machine_code(60_000, 1), log(60_000, 1)].concat();
    for search in SEARCHES {
        let [portable, native] = portable_and_native().map(|cpu| {
            ENGINE
                .encoded(&block, Setup { cpu, ..batched(2) }, Effort { search, ..Effort::FULL })
                .unwrap()
        });
        assert!(portable == native, "{search:?}");
    }
}

#[test]
fn matches_that_cost_more_than_their_literals_are_dropped() {
    let bases: Vec<_> =
        noise(200_000, 2).iter().map(|byte| b"ACGT"[usize::from(byte % 4)]).collect();
    for search in SEARCHES {
        let size = |bytes: &[u8]| round_trip(bytes, Effort { search, ..Effort::FULL }).len();
        assert!(size(&bases) < bases.len() * 26 / 100, "{search:?}: {}", size(&bases));
        assert!(size(&text(200_000, 3)) < 200_000 * 45 / 100, "{search:?}");
    }
}

#[test]
fn long_matches_are_found_among_chance_matches() {
    let genome: Vec<_> =
        noise(60_000, 2).iter().map(|byte| b"ACGT"[usize::from(byte % 4)]).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let reads: Vec<_> = (0..6000).map(|_| &genome[rng.usize(..59_900)..][..100]).collect();
    for search in SEARCHES {
        let size = round_trip(&reads.concat(), Effort { search, ..Effort::FULL }).len();
        // Coded as literals only, the reads would take 150,000 bytes.
        assert!(size < 75_000, "{search:?}: {size}");
    }
}
