use super::section::SECTION_CAPACITY;
use super::*;
use crate::testing::{batched, noise};

/// The payload for `block`, given its matches as (position, offset, length).
fn payload_with(block: &[u8], matches: &[(usize, usize, usize)]) -> Vec<u8> {
    let (mut writer, mut payload) = (Writer::new(block, batched(2)), Vec::new());
    matches.iter().for_each(|&(at, offset, len)| writer.push(block, at, offset, len));
    writer.finish_section(block, &mut payload).unwrap();
    payload
}

fn decoded(payload: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let mut block = vec![0; len];
    decode(payload, batched(2), &mut block).map(|()| block)
}

#[test]
fn matches_of_every_overlap_work_at_both_ends_of_a_block() {
    for offset in 1..=40 {
        for len in (3..=70).chain([145, 146, 20_000]) {
            for tail in [0, 1, 31, 32, 33] {
                let mut block = noise(offset, offset as u64);
                (0..len).for_each(|index| block.push(block[index]));
                block.extend(noise(tail, 1));
                let payload = payload_with(&block, &[(offset, offset, len)]);
                assert!(decoded(&payload, block.len()).unwrap() == block, "{offset} {len} {tail}");
            }
        }
    }
}

#[test]
fn a_match_outside_the_block_is_an_error() {
    let block = noise(10, 1).repeat(10);
    for offset in [11, 1 << 20, 1 << 28] {
        let payload = payload_with(&block, &[(10, offset, 90)]);
        assert_eq!(decoded(&payload, 100), Err(Fault::Malformed("a copy starts before the block")));
    }
    // The first byte is the section's length.
    let mut payload = payload_with(&block, &[(10, 10, 90)]);
    for (section_len, len, cause) in [
        (99, 99, "a copy runs past its section"),
        (101, 101, "the streams of a section do not add up"),
        (100, 99, "a length is out of range"),
        (0, 100, "a section is empty"),
    ] {
        payload[0] = section_len;
        assert_eq!(decoded(&payload, len), Err(Fault::Malformed(cause)));
    }
}

#[test]
fn matches_reach_across_sections() {
    let block = [
        noise(SECTION_CAPACITY - 5, 2),
        noise(SECTION_CAPACITY / 2, 2),
        vec![0; SECTION_CAPACITY + 9],
    ]
    .concat();
    for search in [Search::Greedy, Search::Quick, Search::Thorough] {
        let mut payload = Vec::new();
        encode(&block, batched(2), Effort { search, ..Effort::FULL }, &mut payload).unwrap();
        assert!(
            payload.len() < SECTION_CAPACITY + SECTION_CAPACITY / 16,
            "{search:?}: {}",
            payload.len()
        );
        assert!(decoded(&payload, block.len()).unwrap() == block);
    }
}
