//! What the planner makes of each kind of data.

use super::*;
use crate::engine::EngineId::{Bwt, Cm, Fields, Lz, Mix, Primed};
use crate::method::Level;
use crate::parts::CHUNK;
use crate::testing::{
    arm64_code, batched, edge_cases, machine_code, noise, offsets, samples, table, text, weights,
};

const MIB: usize = 1 << 20;

fn planned(block: &[u8], level: Level) -> Plan {
    plan(block, batched(2), &level.preset(None).tuning).unwrap()
}

/// As if the numbers engine had lost its trials.
fn planned_without_arrays(block: &[u8], level: Level) -> Plan {
    let known = vec![None; block.len().div_ceil(CHUNK)];
    plan_with(&known, block, batched(2), &level.preset(None).tuning).unwrap()
}

/// Each part's bytes, its filter, and the engines that it is sure to be given to.
fn outline(plan: &Plan) -> Vec<(usize, Option<Filter>, Vec<EngineId>)> {
    let sure = |attempt: &Attempt| attempt.only_if_best.is_none().then_some(attempt.engine);
    let outline = |part: &Part| {
        let engines = part.attempts.iter().filter_map(sure).collect();
        (plan.layout.len_of(&part.chunks), part.filter, engines)
    };
    plan.parts.iter().map(outline).collect()
}

/// Numbers of four bytes that grow unevenly, which suits the direct model.
fn rising(len: usize) -> Vec<u8> {
    let jitter = noise(len / 4, 1).into_iter().map(|byte| u32::from(byte % 64));
    let numbers = (0..).step_by(50).zip(jitter).map(|(base, jitter): (u32, _)| base + jitter);
    numbers.flat_map(u32::to_le_bytes).collect()
}

#[test]
fn each_kind_of_data_gets_its_own_engine() {
    let files =
        [text(MIB, 1), offsets(MIB), noise(MIB, 2), machine_code(2 * MIB, 4), table(MIB, 5)];
    let block = files.concat();
    let expected = |for_code, searches| {
        [
            (MIB, None, vec![]),
            (2 * MIB, Some(Filter::FOR_X86), vec![for_code]),
            (MIB, None, vec![Primed, Cm]),
            (MIB, None, vec![Bwt]),
            (MIB, None, vec![Fields; searches]),
        ]
    };
    assert_eq!(outline(&planned(&block, Level::DEFAULT)), expected(Bwt, 1));
    assert_eq!(outline(&planned(&block, Level::BEST)), expected(Cm, 2));
}

#[test]
fn the_direct_model_gets_only_what_a_longer_sample_confirms() {
    let parts = |block: &[u8]| outline(&planned_without_arrays(block, Level::DEFAULT));
    let engines = |block: &[u8]| parts(block).remove(0).2;
    assert!(engines(&rising(4 * MIB)).contains(&Cm));
    // It is still learning this table at the end of a small sample.
    let entry = |(row, kind): (u64, u8)| [row | u64::from(kind % 50) << 32, 24 * row + 4096];
    let table = (0..).zip(noise(200_000, 2)).flat_map(entry).flat_map(u64::to_le_bytes);
    let parts = parts(&table.collect::<Vec<_>>());
    assert!(parts.iter().any(|part| part.0 > 2 * MIB && part.2 == [Cm]), "{parts:?}");
    assert_eq!(engines(&samples(3 * MIB, 3)), [Bwt]);
}

#[test]
fn the_direct_model_gets_binary_tables_where_they_are_much_of_a_block() {
    // Entries of a head that drifts and six short names.
    let entries = |lowest: u8| {
        let (mut rng, mut bytes) = (fastrand::Rng::with_seed(3), Vec::new());
        let name = |_| (0..rng.usize(2..5)).map(|_| rng.u8(b'a'..=b'z')).collect();
        let (names, mut head): (Vec<Vec<_>>, _) = ((0..50).map(name).collect(), [lowest; 24]);
        while bytes.len() < 3 * MIB {
            (0..2).for_each(|_| head[rng.usize(..24)] = lowest + rng.u8(..40));
            bytes.extend(head.iter().chain((0..6).flat_map(|_| &names[rng.usize(..50)])));
        }
        bytes
    };
    let engines = |block: &[u8], number| {
        let parts = outline(&planned(block, Level::new(number).unwrap()));
        parts.into_iter().max_by_key(|part| part.0).unwrap().2
    };
    let (binary, printable) = (entries(0), entries(b' '));
    assert_eq!(engines(&binary, 6), [Cm]);
    assert_eq!(engines(&binary, 5), [Primed]);
    assert_eq!(engines(&printable, 6), [Primed]);
    let among_text = outline(&planned(&[binary, text(13 * MIB, 1)].concat(), Level::DEFAULT));
    assert!(among_text.iter().all(|part| part.2 != [Cm]), "{among_text:?}");
}

#[test]
fn arrays_are_found_among_other_data_at_any_offset() {
    for array in [weights, samples] {
        let block = [text(2 * MIB + 3, 1), array(MIB - 3, 2), text(MIB, 3)].concat();
        let parts = |level| outline(&planned(&block, level));
        assert_eq!(parts(Level::DEFAULT), [(3 * MIB, None, vec![Bwt]), (MIB, None, vec![Numbers])]);
        assert_eq!(parts(Level::EXTREME)[1], (MIB, None, vec![Numbers, Mix]));
    }
}

#[test]
fn an_array_whose_values_or_rows_come_again_is_not_left_to_the_numbers_engine() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (len, kinds) in [(4, 300), (4, 30_000), (64, 5000)] {
        let known = weights(len * kinds, 1);
        let picks = (0..3 * MIB / len).flat_map(|_| &known[len * rng.usize(..kinds)..][..len]);
        let parts = outline(&planned(&picks.copied().collect::<Vec<_>>(), Level::DEFAULT));
        assert!(parts.iter().all(|part| part.2 != [Numbers]), "{len} {kinds}: {parts:?}");
    }
}

#[test]
fn an_array_that_comes_twice_is_coded_once() {
    let parts = outline(&planned(&weights(MIB + 5, 1).repeat(3), Level::DEFAULT));
    assert_eq!(parts.iter().map(|part| part.0).sum::<usize>(), MIB + 5);
    assert!(parts.iter().all(|part| part.2.contains(&Numbers)), "{parts:?}");
}

#[test]
fn an_array_with_many_short_copies_from_afar_is_not_left_to_the_numbers_engine() {
    let mut array = weights(3 * MIB, 1);
    assert_eq!(outline(&planned(&array, Level::DEFAULT)), [(3 * MIB, None, vec![Numbers])]);
    for at in (MIB / 2..3 * MIB - 200).step_by(600) {
        array.copy_within(at - MIB / 2..at - MIB / 2 + 200, at);
    }
    let parts = outline(&planned(&array, Level::DEFAULT));
    assert!(parts.iter().all(|part| part.2 != [Numbers]), "{parts:?}");
}

#[test]
fn a_regular_array_that_lz77_does_as_well_on_is_not_left_to_the_numbers_engine() {
    let mut array = rising(3 * MIB);
    let is_certain = |array: &[u8]| {
        outline(&planned(array, Level::DEFAULT)).iter().any(|part| part.2 == [Numbers])
    };
    assert!(is_certain(&array));
    // These copies are too short to be counted as passages.
    for at in (MIB / 2..3 * MIB - 32).step_by(32) {
        array.copy_within(at - MIB / 2..at - MIB / 2 + 28, at);
    }
    assert!(!is_certain(&array));
}

#[test]
fn code_among_doubtful_arrays_keeps_its_filter() {
    let (block, known) =
        (arm64_code(2 * MIB, 1), vec![Some(Content::PerhapsNumbers); 2 * MIB / CHUNK]);
    let plan = plan_with(&known, &block, batched(2), &Level::DEFAULT.preset(None).tuning).unwrap();
    assert_eq!(outline(&plan)[0].1, Some(Filter::Arm64 { phase: 0 }));
}

#[test]
fn thorough_levels_take_short_repeats_out_of_binary_data_only() {
    let long_matches = |make: fn(usize, u64) -> Vec<u8>, level| {
        let mut block = make(3 * MIB, 1);
        (1..=100).for_each(|copy| block.copy_within(copy * 1000..copy * 1000 + 200, copy << 14));
        planned(&block, level)
            .layout
            .long_matches
            .0
            .iter()
            .filter(|repeat| repeat.len < 300)
            .count()
    };
    assert!(long_matches(machine_code, Level::BEST) >= 90);
    assert_eq!(
        [long_matches(text, Level::BEST), long_matches(machine_code, Level::EXTREME)],
        [0, 0]
    );
}

#[test]
fn thorough_levels_leave_the_padding_of_records_in_place() {
    let padded = |name: &[u8]| [name, &[1], &[0; 200]].concat();
    let block: Vec<_> = noise(250_000, 1).chunks(20).flat_map(padded).collect();
    let long_matches = |level| planned_without_arrays(&block, level).layout.long_matches.0.len();
    assert!(long_matches(Level::DEFAULT) > 10_000);
    assert_eq!(long_matches(Level::BEST), 0);
}

#[test]
fn arm64_code_gets_the_filter_for_its_offset_and_the_direct_model() {
    for phase in 0..4 {
        let block = [vec![0; phase.into()], arm64_code(2 * MIB - usize::from(phase), 1)].concat();
        let (_, filter, engines) = outline(&planned(&block, Level::DEFAULT)).remove(0);
        assert_eq!((filter, engines), (Some(Filter::Arm64 { phase }), vec![Cm]));
    }
}

#[test]
fn lz77_rivals_a_block_that_short_repeats_have_torn_apart() {
    let lines = (0..20_000).flat_map(|line| [text(150, line % 7), noise(9, line)].concat());
    let torn: Vec<_> = lines.collect();
    let Attempt { engine, only_if_best, .. } = planned(&torn, Level::DEFAULT).rivals.remove(0);
    // The noise alone is 180,000 bytes, and no size far below that is worth a try.
    let sizes = only_if_best.unwrap();
    assert!(engine == Lz && sizes.contains(&200_000) && !sizes.contains(&100_000), "{sizes:?}");
    assert_eq!(planned(&torn, Level::BEST).rivals, []);
    assert_eq!(planned(&text(torn.len(), 1), Level::DEFAULT).rivals, []);
}

#[test]
fn lz77_rivals_an_archive_unless_two_payloads_would_be_too_much() {
    let has_rival = |mib| {
        let archive = [noise(mib * MIB, 1), text(MIB, 2)].concat();
        planned(&archive, Level::DEFAULT).rivals.iter().any(|rival| rival.engine == Lz)
    };
    assert_eq!([8, 40].map(has_rival), [true, false]);
}

#[test]
fn mixing_keeps_text_apart_from_binary_data_unless_there_is_little_of_it() {
    let block = |binary| [text(MIB, 1), samples(binary, 2)].concat();
    let parts = |binary| outline(&planned_without_arrays(&block(binary), Level::EXTREME));
    assert_eq!(parts(MIB / 2), [(MIB / 2, None, vec![Mix]), (MIB, None, vec![Mix])]);
    assert_eq!(parts(CHUNK), [(MIB + CHUNK, None, vec![Mix])]);
}

#[test]
fn a_small_block_is_tried_in_every_way_that_may_win() {
    let engines = |block: Vec<u8>| outline(&planned(&block, Level::DEFAULT)).remove(0).2;
    assert_eq!(engines(text(1000, 1)), [Primed]);
    assert_eq!(engines(samples(1000, 1)), [Primed, Bwt, Cm]);
    assert_eq!(engines(text(100_000, 1)), [Primed, Bwt, Cm]);
}

#[test]
fn noise_with_copies_in_it_is_not_just_stored() {
    let pieces = (0..4000).flat_map(|seed| noise(150, seed).repeat(2));
    let plan = planned(&pieces.collect::<Vec<_>>(), Level::DEFAULT);
    let (len, _, engines) = outline(&plan).remove(0);
    assert!(len > MIB / 2 && engines == [Lz], "{:?}", outline(&plan));
}

#[test]
fn a_long_part_is_cut_into_full_pieces_and_a_rest() {
    let plan = planned(&text(7 * MIB, 1), Level::new(4).unwrap());
    let lens: Vec<_> = outline(&plan).iter().map(|part| part.0).collect();
    assert_eq!(lens, [3 * MIB, 3 * MIB, MIB]);
}

#[test]
fn levels_cut_records_and_the_direct_models_parts_alike() {
    let parts = |block: &[u8], level| outline(&planned(block, Level::new(level).unwrap()));
    let (rows, numbers) = (table(5 * MIB, 1), rising(5 * MIB));
    let first_len = |level| parts(&rows, level)[0].0;
    assert_eq!([4, 6, 8, 9].map(first_len), [4 * MIB; 4]);
    for level in [6, 9] {
        assert_eq!(
            outline(&planned_without_arrays(&numbers, Level::new(level).unwrap())),
            [4 * MIB, MIB].map(|len| (len, None, vec![Primed, Cm]))
        );
    }
}

#[test]
fn a_small_block_whose_start_is_tried_apart_is_also_sorted_whole() {
    let is_sorted_whole =
        |block: &[u8]| planned_without_arrays(block, Level::DEFAULT).mergers == [Attempt::of(Bwt)];
    // Close calls, and then text that is not.
    let close_calls = |len| [samples(MIB / 8, 3), rising(MIB / 8), text(len, 1)].concat();
    assert!(is_sorted_whole(&close_calls(MIB)));
    assert!(!is_sorted_whole(&close_calls(MIB / 2)) && !is_sorted_whole(&close_calls(2 * MIB)));
}

#[test]
fn records_whose_lines_are_new_are_in_doubt_only_if_there_is_time() {
    let doubt = |block: &[u8]| planned(block, Level::DEFAULT).doubt;
    assert_eq!(doubt(&table(MIB, 1)), Doubt::Always);
    assert_eq!(doubt(&text(MIB, 1)), Doubt::Never);
    let rows = table(3 * MIB, 1);
    assert_eq!(doubt(&rows), Doubt::Never);
    let stuttering = rows.split_inclusive(|&byte| byte == b'\n').flat_map(|row| row.repeat(2));
    assert_eq!(doubt(&stuttering.collect::<Vec<_>>()), Doubt::Never);
}

#[test]
fn a_block_that_is_planned_twice_meets_its_rivals_once() {
    assert_eq!(planned(&table(100_000, 1), Level::DEFAULT).rivals, []);
    assert_ne!(planned(&text(100_000, 1), Level::DEFAULT).rivals, []);
}

#[test]
fn leisure_ends_by_degrees() {
    let lens = [1000, MIB, MIB + 1, 2 * MIB - 1, 2 * MIB, 9 * MIB];
    assert_eq!(lens.map(leisure), [1000, MIB, MIB - 1, 1, 0, 0]);
}

#[test]
fn every_byte_is_in_one_part_or_one_repeat() {
    for block in edge_cases().iter().filter(|block| !block.is_empty()) {
        for level in [Level::DEFAULT, Level::BEST, Level::EXTREME] {
            let Plan { layout, parts, .. } = planned(block, level);
            let mut times = vec![0; block.len()];
            let spans = parts.iter().flat_map(|part| layout.spans_with_offsets(&part.chunks));
            spans.flat_map(|(span, _)| span).for_each(|at| times[at] += 1);
            for repeat in &layout.long_matches.0 {
                for at in repeat.at as usize..(repeat.at + repeat.len) as usize {
                    assert_eq!(block[at], block[at - repeat.distance as usize]);
                    times[at] += 1;
                }
            }
            assert!(times.iter().all(|&times| times == 1), "{} bytes", block.len());
        }
    }
}

#[test]
fn a_repeat_keeps_the_last_distance_where_that_is_as_long() {
    let record = noise(600, 1);
    let block: Vec<_> = noise(5000, 2).chunks(5).flat_map(|id| [&record, id].concat()).collect();
    let long_matches = planned(&block, Level::DEFAULT).layout.long_matches.0;
    let changes =
        long_matches.windows(2).filter(|pair| pair[0].distance != pair[1].distance).count();
    assert!(long_matches.len() > 300 && changes < 100, "{changes} in {}", long_matches.len());
}

#[test]
fn repeated_noise_is_left_once() {
    let plan = planned(&noise(100_003, 1).repeat(4), Level::DEFAULT);
    assert_eq!(outline(&plan).iter().map(|part| part.0).sum::<usize>(), 100_003);
}
