//! What the planner makes of each kind of data, and what that costs.

use super::params::MIN_SAMPLED;
use super::trial::Trial;
use super::*;
use crate::engine::EngineId::{Bwt, Cm, Fields, Lz, Mix, Numbers, Primed};
use crate::engine::{BYTES_ENCODED, Effort};
use crate::method::{BlockEncoder, Level};
use crate::parts::Filter;
use crate::testing::*;

const MIB: usize = 1 << 20;

fn planned(block: &[u8], level: Level) -> Plan {
    plan(block, batched(2), &level.preset(None).tuning).unwrap()
}

/// Each part's length, filter and engine.
fn outline(block: &[u8], level: Level) -> Vec<(usize, Option<Filter>, EngineId)> {
    let Plan { layout, parts } = planned(block, level);
    parts.iter().map(|part| (layout.len_of(&part.chunks), part.filter, part.engine)).collect()
}

fn engines(block: &[u8], level: Level) -> Vec<EngineId> {
    planned(block, level).parts.iter().map(|part| part.engine).collect()
}

/// The bytes that engines are given while `block` is planned and coded on this thread.
fn bytes_encoded(block: &[u8], level: Level) -> usize {
    let (writer, before) = (BlockEncoder::new(&level.preset(None), 0), BYTES_ENCODED.get());
    writer.encode(block, batched(2), &mut Vec::new()).unwrap();
    BYTES_ENCODED.get() - before
}

#[test]
fn nothing_is_coded_twice() {
    let kinds = [text, log, table, noise, machine_code, arm64_code, samples, weights];
    // The percentages that samples may add: each candidate codes one, and `-9` takes longer ones.
    let usual = [(2000, 0), (20_000, 65), (64 << 10, 40), (MIB, 13), (3 * MIB, 8)];
    let best = [(2000, 0), (MIB, 50), (3 * MIB, 30)];
    for (number, allowances) in [(4, &usual[..]), (6, &usual), (9, &best)] {
        for &(len, allowance) in allowances {
            for (kind, make) in kinds.into_iter().enumerate() {
                let encoded = bytes_encoded(&make(len, 1), Level::new(number).unwrap());
                let allowed = len / 2..=len + len * allowance / 100;
                assert!(allowed.contains(&encoded), "{kind} at -{number}: {encoded} of {len}");
            }
        }
    }
}

#[test]
fn short_text_is_not_sampled() {
    for make in [text, log] {
        let block = make(MIN_SAMPLED - 1, 1);
        assert_eq!(engines(&block, Level::BEST), [Primed]);
        assert_eq!(bytes_encoded(&block, Level::BEST), block.len());
    }
}

#[test]
fn each_kind_of_data_gets_its_own_engine_at_any_offset() {
    let files = [text(MIB + 3, 1), weights(MIB - 3, 2), noise(MIB, 3), table(MIB, 4)];
    let expected = [Bwt, Numbers, Lz, Fields].map(|engine| (MIB, None, engine));
    assert_eq!(outline(&files.concat(), Level::DEFAULT), expected);
}

#[test]
fn machine_code_gets_its_filter() {
    let level = Level::new(4).unwrap();
    assert_eq!(outline(&machine_code(MIB, 1), level), [(MIB, Some(Filter::X86_WIDE), Lz)]);
    for phase in 0..4 {
        let block = [vec![0; phase.into()], arm64_code(MIB - usize::from(phase), 1)].concat();
        assert_eq!(outline(&block, level), [(MIB, Some(Filter::Arm64 { phase }), Lz)]);
    }
}

#[test]
fn an_array_that_hardly_compresses_keeps_its_quick_engine_at_the_lowest_price() {
    assert_eq!(engines(&weights(4 * MIB, 1), Level::BEST), [Numbers]);
}

#[test]
fn strings_of_a_small_alphabet_are_not_taken_for_matches() {
    let estimate = |region: &[u8], engine| {
        let tuning = &Level::DEFAULT.preset(None).tuning;
        let trial = Trial::run(region, Class::Text, &[Cm], tuning, batched(2)).unwrap();
        trial.size((engine, 1000), params::growth(Cm))
    };
    let digits: Vec<_> = noise(MIB, 1).iter().map(|byte| b'0' + byte % 4).collect();
    assert!(estimate(&digits, Cm) > estimate(&digits, Bwt));
    let words = text(MIB, 1);
    assert_eq!(estimate(&words, Cm), estimate(&words, Bwt));
}

#[test]
fn the_bwt_is_left_out_for_repeated_records_but_not_for_a_small_alphabet() {
    let tries_bwt = |region: &[u8]| {
        let tuning = &Level::DEFAULT.preset(None).tuning;
        let trial = Trial::run(region, Class::Records, &[Bwt, Cm], tuning, batched(2));
        trial.unwrap().sizes.iter().any(|&(engine, _)| engine == Bwt)
    };
    // Both have each 8-byte string about 16 times.
    let digits: Vec<_> = noise(MIB, 1).iter().map(|byte| b'0' + byte % 4).collect();
    assert!(tries_bwt(&digits[..MIB / 256].repeat(16)));
    assert!(!tries_bwt(&noise(MIB / 256, 1).repeat(16)));
}

#[test]
fn a_higher_price_never_chooses_a_slower_engine() {
    let block = text(MIB, 1);
    let time = |price| {
        let tuning = Tuning { price, ..Level::DEFAULT.preset(None).tuning };
        let engine = plan(&block, batched(2), &tuning).unwrap().parts[0].engine.engine();
        engine.encode_time + engine.decode_time
    };
    let times = [0, 50, 120, 300, 1000].map(time);
    assert!(
        times.is_sorted_by(|cheaper, dearer| cheaper >= dearer) && times[0] > times[4],
        "{times:?}"
    );
}

#[test]
fn level_4_tries_neither_the_bwt_nor_the_cm() {
    let price = Level::new(4).unwrap().preset(None).tuning.price;
    let candidates = |class| select::candidates(&text(MIB, 1), class, MIB, price);
    assert_eq!([Class::Text, Class::Records].map(candidates), [vec![Lz], vec![Lz, Fields]]);
}

#[test]
fn a_long_block_has_one_lz77_even_for_its_short_regions() {
    let block = [noise(MIB + CHUNK, 1), arm64_code(CHUNK, 2)].concat();
    assert_eq!(engines(&block, Level::DEFAULT), [Lz, Lz]);
    assert_eq!(engines(&block[MIB..], Level::DEFAULT), [Lz, Primed]);
}

#[test]
fn long_lines_favour_the_fields_engine_but_one_endless_line_does_not() {
    let (lines, tuning) = (table(MIB, 1), &Level::DEFAULT.preset(None).tuning);
    // What is taken off the estimate if only every n-th line end is kept.
    let discount = |every: usize| {
        let mut region = lines.clone();
        let ends = region.iter_mut().filter(|byte| **byte == b'\n').enumerate();
        ends.filter(|(number, _)| number % every > 0).for_each(|(_, byte)| *byte = b';');
        let trial = Trial::run(&region, Class::Records, &[Fields], tuning, batched(2)).unwrap();
        trial.size(trial.sizes[0], params::growth(Fields))
            - trial.estimates(tuning).next().unwrap().size
    };
    assert_eq!([1, 50, MIB].map(discount), [0, params::LONG_LINES_DISCOUNT, 0]);
}

#[test]
fn a_short_table_stays_with_the_text_around_it() {
    let block = |table_len| [text(MIB, 1), table(table_len, 2), text(MIB, 3)].concat();
    assert_eq!(engines(&block(4 * CHUNK), Level::DEFAULT), [Bwt]);
    assert_eq!(engines(&block(MIB), Level::DEFAULT), [Bwt, Fields]);
}

#[test]
fn only_a_specialist_has_a_fallback_and_its_threshold_is_above_the_real_size() {
    for (block, is_specialist) in
        [(table(MIB, 1), true), (weights(MIB, 1), true), (text(MIB, 1), false)]
    {
        let Part { engine, fallback, .. } = planned(&block, Level::DEFAULT).parts[0];
        let size =
            |id: EngineId| id.engine().encoded(&block, batched(2), Effort::FULL).unwrap().len();
        let is_between =
            fallback.map(|other| (size(engine)..3 * size(other.engine)).contains(&other.above));
        assert_eq!(is_between, is_specialist.then_some(true), "{engine:?} {fallback:?}");
    }
}

#[test]
fn noise_gets_the_levels_parser_only_if_it_repeats_itself() {
    let choice = |block: &[u8]| {
        let Part { engine, effort, .. } = planned(block, Level::DEFAULT).parts[0];
        (engine, effort)
    };
    assert_eq!(choice(&noise(MIB, 1)), (Lz, Effort::LEAST));
    let pieces: Vec<_> = (0..4000).flat_map(|seed| noise(150, seed).repeat(2)).collect();
    assert_eq!(choice(&pieces), (Lz, Effort::FULL));
}

#[test]
fn mixing_gets_text_and_binary_data_apart_and_no_noise() {
    let block = [text(MIB, 1), offsets(MIB), noise(MIB, 2)].concat();
    let always = Some(Fallback { engine: Mix, above: 0 });
    let parts = planned(&block, Level::EXTREME).parts;
    assert_eq!(parts.iter().map(|part| part.fallback).collect::<Vec<_>>(), [always, always, None]);
}

#[test]
fn parts_are_of_nearly_equal_length_and_within_the_levels_limit() {
    let layout = |len| Layout::new(len, Default::default());
    for (chunks, expected) in [(8, &[8][..]), (9, &[5, 4]), (16, &[8, 8]), (17, &[6, 6, 5])] {
        let groups = group(&vec![(); chunks], &layout(chunks * CHUNK), |()| 8 * CHUNK);
        assert_eq!(groups.iter().map(|(_, chunks)| chunks.0.len()).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn fields_have_no_longer_parts_at_a_high_level() {
    assert_eq!(outline(&log(12 * MIB, 1), Level::BEST), [(4 * MIB, None, Fields); 3]);
}

#[test]
fn data_that_comes_again_is_coded_once() {
    for (once, engine) in [(weights(MIB + 5, 1), Numbers), (noise(100_003, 1), Lz)] {
        assert_eq!(outline(&once.repeat(3), Level::DEFAULT), [(once.len(), None, engine)]);
    }
}

#[test]
fn the_better_data_compresses_the_longer_a_match_must_be() {
    let min_match = |region: &[u8]| {
        let tuning = &Level::DEFAULT.preset(None).tuning;
        let trial = Trial::run(region, Class::Other, &[Bwt], tuning, batched(2)).unwrap();
        Choice::of(Bwt, &trial, tuning).min_match
    };
    let words = text(MIB, 1);
    let stretched: Vec<_> = words.iter().flat_map(|&byte| [byte; 4]).take(MIB).collect();
    let (short, long) = (min_match(&words), min_match(&stretched));
    assert!((32..150).contains(&short) && long > 2 * short, "{short} {long}");
}

#[test]
fn matches_of_the_wanted_length_are_found() {
    // Short matches take small steps, which fill the table, so a distant source may be overwritten.
    for (wanted, least) in [(100, 25), (400, 35), (1500, 45), (VERY_LONG_MATCH, 50)] {
        let mut block = noise(MIB, 1);
        let len = wanted + 2 * wanted.isqrt() + 24;
        (0..50).for_each(|copy| {
            block.copy_within(copy * 9001..copy * 9001 + len, MIB / 2 + copy * 8999)
        });
        let found = long_matches::find(&block, |_| wanted).unwrap().0.len();
        assert!((least..=50).contains(&found), "{found} of {wanted} bytes");
        assert_eq!(long_matches::find(&block, |_| 2 * len).unwrap().0.len(), 0, "{wanted}");
    }
}

#[test]
fn a_long_match_keeps_the_last_offset_where_that_is_as_long() {
    let record = noise(600, 1);
    let block: Vec<_> = noise(5000, 2).chunks(5).flat_map(|id| [&record, id].concat()).collect();
    let matches = long_matches::find(&block, |_| 72).unwrap().0;
    let changes = matches.windows(2).filter(|pair| pair[0].offset != pair[1].offset).count();
    assert!(matches.len() > 300 && changes < 100, "{changes} in {}", matches.len());
}

#[test]
fn every_byte_is_in_one_part_or_one_long_match() {
    for block in edge_cases().iter().filter(|block| !block.is_empty()) {
        for level in [Level::DEFAULT, Level::BEST, Level::EXTREME] {
            let Plan { layout, parts } = planned(block, level);
            let mut times = vec![0; block.len()];
            let spans = parts.iter().flat_map(|part| layout.spans_with_offsets(&part.chunks));
            spans.flat_map(|(span, _)| span).for_each(|at| times[at] += 1);
            for long_match in &layout.long_matches.0 {
                for at in long_match.at as usize..(long_match.at + long_match.len) as usize {
                    assert_eq!(block[at], block[at - long_match.offset as usize]);
                    times[at] += 1;
                }
            }
            assert!(times.iter().all(|&times| times == 1), "{} bytes", block.len());
        }
    }
}
