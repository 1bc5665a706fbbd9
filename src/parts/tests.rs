//! Plans that no planner would make, and payloads that no encoder would write.

use proptest::prelude::*;

use super::*;
use crate::engine::ENGINES;
use crate::engine::EngineId::{Bwt, Cm, Fields, Lz, Mix, Numbers, Primed, Stored};
use crate::error::Fault;
use crate::testing::{batched, machine_code, noise, patchwork, seeded, text};
use crate::threads::tests::Spare;

const WIDE: Profile = Profile {
    style: HeadStyle::Wide,
    engines: &[Stored, Lz, Bwt, Cm, Primed, Mix, Fields, Numbers],
    filters: &[Filter::X86_WIDE, Filter::Arm64 { phase: 1 }],
};
const NARROW: Profile = Profile { style: HeadStyle::Narrow, ..WIDE };

/// A part for each chunk, with these engines in turn.
fn chunk_by_chunk(block: &[u8], engines: &[EngineId], filter: Option<Filter>) -> Plan {
    let layout = Layout::new(block.len(), LongMatches::default());
    let part = |(chunk, &engine)| part(Chunks(vec![chunk]), filter, engine);
    let parts = (0..layout.chunk_count()).zip(engines.iter().cycle()).map(part).collect();
    Plan { layout, parts }
}

fn part(chunks: Chunks, filter: Option<Filter>, engine: EngineId) -> Part {
    Part { chunks, filter, engine, effort: Effort::FULL, fallback: None }
}

fn decoded(payload: &[u8], profile: &Profile, len: usize) -> Result<Vec<u8>, Fault> {
    let mut block = vec![0; len];
    decode(payload, profile, batched(2), &mut block).map(|()| block)
}

/// The payload, once it has been found to decode and to be accounted for in full.
fn round_trip(block: &[u8], plan: &Plan) -> (Vec<u8>, Vec<PartInfo>) {
    let mut payload = Vec::new();
    encode(block, plan, batched(2), &mut payload).unwrap();
    assert!(decoded(&payload, &WIDE, block.len()).unwrap() == block);
    let parts = describe(&payload, &WIDE, batched(2), block.len()).unwrap();
    let sum = |len: fn(&PartInfo) -> u64| parts.iter().map(len).sum::<u64>() as usize;
    assert_eq!(sum(|part| part.original_len), block.len());
    assert_eq!(sum(|part| part.packed_len), payload.len());
    (payload, parts)
}

fn engines(parts: &[PartInfo]) -> Vec<&str> {
    parts.iter().map(|part| part.engine).collect()
}

#[test]
fn the_fallback_takes_over_from_one_that_declines() {
    let block = b",,,,,,,\n".repeat(CHUNK / 8);
    let mut plan = chunk_by_chunk(&block, &[Fields], None);
    assert_eq!(engines(&round_trip(&block, &plan).1), ["stored"]);
    plan.parts[0].fallback = Some(Fallback { engine: Bwt, above: usize::MAX });
    assert_eq!(engines(&round_trip(&block, &plan).1), ["sorted"]);
}

#[test]
fn any_number_of_parts_decodes_and_threads_change_no_byte() {
    let block = text(40 * CHUNK, 1);
    let plan = chunk_by_chunk(&block, &[Bwt, Cm, Lz, Primed], None);
    let (payload, parts) = round_trip(&block, &plan);
    assert_eq!(engines(&parts), ["sorted", "direct", "lz", "primed"].repeat(10));

    let (threads, mut shared, mut back) =
        (Spare::new(3, 1 << 30), Vec::new(), vec![0; block.len()]);
    encode(&block, &plan, batched(2).with_threads(&threads), &mut shared).unwrap();
    decode(&payload, &WIDE, batched(2).with_threads(&threads), &mut back).unwrap();
    assert!(shared == payload && back == block);
}

#[test]
fn what_an_id_lacks_is_not_read() {
    let (block, poor) =
        (machine_code(2 * CHUNK, 2), Profile { engines: &[Stored, Lz], filters: &[], ..WIDE });
    let plan = chunk_by_chunk(&block, &[Lz, Mix], Some(Filter::X86_WIDE));
    let (payload, parts) = round_trip(&block, &plan);
    assert_eq!((engines(&parts), parts[0].filter), (vec!["lz", "mixed"], Some("x86")));
    let refusal = |profile| decoded(&payload, &profile, block.len()).unwrap_err();
    let no_mixing = Profile { filters: WIDE.filters, ..poor };
    assert_eq!(refusal(no_mixing), Fault::Malformed("a part names an unknown engine"));
    assert_eq!(refusal(poor), Fault::Malformed("a part names an unknown filter"));
}

#[test]
fn a_fallback_runs_only_above_its_threshold_and_wins_only_if_it_is_shorter() {
    let winner = |block: &[u8], engine, fallback, above| {
        let mut plan = chunk_by_chunk(block, &[engine], None);
        plan.parts[0].fallback = Some(Fallback { engine: fallback, above });
        round_trip(block, &plan).1[0].engine
    };
    let block = text(CHUNK, 3);
    assert_eq!(winner(&block, Lz, Mix, 100), "mixed");
    assert_eq!(winner(&block, Lz, Mix, CHUNK * 3 / 4), "lz");
    assert_eq!(winner(&block, Mix, Lz, 0), "mixed");
    assert_eq!(winner(&noise(CHUNK, 4), Lz, Mix, 0), "stored");
}

#[test]
fn narrow_heads_keep_their_limits() {
    // Stored parts of one chunk each, and then the last.
    let payload = |count: u8| {
        let part = |chunk| [&[16, 1, chunk, 1, 0x80, 0x80, 2][..], &[7; CHUNK]].concat();
        (0..count - 1).flat_map(part).chain([0, 7]).collect::<Vec<_>>()
    };
    assert!(decoded(&payload(16), &NARROW, 15 * CHUNK + 1) == Ok(vec![7; 15 * CHUNK + 1]));
    for (payload, len, cause) in [
        (payload(17), 16 * CHUNK + 1, "a block has too many parts"),
        (vec![Primed as u8, 0], 65_537, "a part is too long for its engine"),
        (vec![64, 7], 1, "a part names an unknown engine"),
    ] {
        assert_eq!(decoded(&payload, &NARROW, len), Err(Fault::Malformed(cause)));
    }
}

#[test]
fn each_chunk_must_be_in_exactly_one_part() {
    for (payload, cause) in [
        (&[64, 1, 0, 1, 0, 64, 1, 0, 1, 0][..], "a chunk is in two parts"),
        (&[64, 1, 0, 2, 0, 0], "a part is empty"),
        (&[64, 1, 0, 1, 0, 128], "a block has two lists of long matches"),
    ] {
        assert_eq!(decoded(payload, &WIDE, 2 * CHUNK), Err(Fault::Malformed(cause)));
    }
}

#[test]
fn a_long_match_must_end_within_the_block() {
    let mut list = Vec::new();
    LongMatches(vec![LongMatch { at: 100, len: 100, offset: 7 }])
        .write(batched(2), &mut list)
        .unwrap();
    let read =
        |block_len| LongMatches::read(&mut &list[..], HeadStyle::Wide, batched(2), block_len).err();
    assert_eq!(
        [200, 199].map(read),
        [None, Some(Fault::Malformed("a long match leaves the block"))]
    );
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_plan_gives_back_any_block(
        block in patchwork(60_000),
        owners in prop::array::uniform16(0..4usize),
        choices in prop::array::uniform4((0..ENGINES.len(), 0..=WIDE.filters.len())),
        long_matches in any::<bool>(),
    ) {
        let (len, end) = (block.len() as u32 / 2 + 32, block.len() as u32);
        let mut block = block;
        let mut list = LongMatches::default();
        if long_matches {
            (0..len).for_each(|index| block.push(block[index as usize]));
            list.0.push(LongMatch { at: end, len, offset: end });
        }
        let layout = Layout::new(block.len(), list);
        let part = |(owner, (engine, filter)): (usize, (usize, usize))| {
            let chunks = (0..layout.chunk_count()).filter(|at| owners[at % 16] == owner).collect();
            part(Chunks(chunks), WIDE.filters.get(filter).copied(), ENGINES[engine].id)
        };
        let parts = choices.into_iter().enumerate().map(part).collect();
        round_trip(&block, &Plan { layout, parts });
    }
}
