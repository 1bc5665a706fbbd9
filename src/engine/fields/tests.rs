use proptest::prelude::*;

use super::column::{MAX_TOKEN_LEN, SLOTS, Token};
use super::integers::{Deltas, Selectors};
use super::*;
use crate::engine::bits::{BitReader, BitWriter};
use crate::testing::{batched, log, noise, seeded, table};

/// Returns `None` if the engine declines the input. In a debug build, the encoder's own
/// verification panics on a mismatch.
fn round_trip(bytes: &[u8], effort: Effort) -> Option<Vec<u8>> {
    let (mut coded, mut back) = (Vec::new(), vec![0; bytes.len()]);
    match encode(bytes, batched(2), effort, &mut coded) {
        Err(Fault::Unsuited) => return None,
        outcome => outcome.unwrap(),
    }
    decode(&coded, batched(2), &mut back).unwrap();
    assert!(back == bytes);
    Some(coded)
}

fn size(bytes: &[u8]) -> usize {
    round_trip(bytes, Effort::FULL).unwrap().len()
}

fn lines(count: usize, line: impl FnMut(usize) -> String) -> Vec<u8> {
    (0..count).map(line).collect::<String>().into_bytes()
}

/// Each non-empty value, with its slot.
fn values(text: &str) -> Vec<(&str, usize)> {
    let pairs = tokens::split(text.as_bytes()).unwrap();
    let value = |pair: tokens::Pair| {
        (&text[pair.tokens[0].position()..][..pair.tokens[0].len()], pair.slot)
    };
    pairs.iter().map(value).filter(|(value, _)| !value.is_empty()).collect()
}

#[test]
fn cells_are_values_without_their_quotes_and_line_ends() {
    let rows = "a;\"b;\"\"c\";1\r\nd;\"e\";2\r\nf;g;3\r\n";
    let expected = [
        ("a", 0),
        ("b;\"\"c", 1),
        ("1", 2),
        ("d", 3),
        ("e", 1),
        ("2", 2),
        ("f", 3),
        ("g", 1),
        ("3", 2),
    ];
    assert_eq!(values(rows), expected);
}

#[test]
fn a_key_selects_the_same_slot_at_any_position() {
    let found = values("{\"a\": 1, \"b\": \"x y\"}\n{\"b\": \"z\", \"c\": true, \"a\": null}\n");
    assert_eq!(found, [("1", 1), ("x y", 2), ("z", 2), ("true", 3), ("null", 1)]);
}

#[test]
fn the_tokeniser_resynchronises_if_a_part_starts_inside_a_string() {
    let found = values("me\", \"b\": \"x\", \"c\": \"y\"}, {\"b\": \"z\"}");
    assert_eq!(found, [("x", 1), ("y", 2), ("z", 1)]);
}

#[test]
fn each_tables_tuples_have_slots_of_their_own() {
    let found =
        values("INSERT INTO a VALUES (1,'p'),(2,NULL),(3,'q');\nINSERT INTO b VALUES (4),(5);\n");
    let slot = |wanted| found.iter().find(|(value, _)| *value == wanted).unwrap().1;
    assert_eq!((slot("2"), slot("NULL")), (slot("3"), slot("q")));
    assert_ne!(slot("2"), slot("5"));
}

/// The values of the last of some lines, each of which `line` makes from a number that looks random.
fn last_values(line: impl Fn(u32) -> String) -> Vec<String> {
    let line =
        |number: usize| line(u32::from_le_bytes(noise(4, number as u64).try_into().unwrap()));
    let (earlier, last) = ((0..40).map(&line).collect::<String>(), line(40));
    let text = earlier.clone() + &last;
    let is_in_last = |value: &&str| value.as_ptr().addr() >= text.as_ptr().addr() + earlier.len();
    let found = values(&text).into_iter().map(|(value, _)| value).filter(is_in_last);
    found.map(|value| value.replace(|c: char| c.is_ascii_digit(), "")).collect()
}

#[test]
fn a_string_or_cell_that_is_a_record_is_split_and_one_that_repeats_is_not() {
    let in_string =
        |n| format!(r#"{{"log":"{{\"id\":\"i{n}\",\"took\":{n}.5}}\n","to":"out"}}"#) + "\n";
    assert_eq!(last_values(in_string), ["i", ".", "out"]);
    let in_cell = |n| format!(r#"a,"{{""id"":""i{n}"",""took"":{n}.5}}",z"#) + "\n";
    assert_eq!(last_values(in_cell), ["a", "i", ".", "z"]);
    let list = |n| format!("a\tID=i{n};Name=n{n};Kind=gene\tz\n");
    assert_eq!(last_values(list), ["a", "i", "n", "gene", "z"]);
    let repeating = |n: u32| format!("a\tBrowser/5.{} (System 10; like 2000)\tz\n", n % 3);
    assert_eq!(last_values(repeating), ["a", "Browser/. (System ; like )", "z"]);
}

#[test]
fn uris_and_the_text_of_elements_are_values() {
    let triple = |_| "<http://example.org/a> is <https://example.org/b#c> .\n".into();
    assert_eq!(last_values(triple), ["http://example.org/a", "https://example.org/b#c"]);
    let element = |n| format!("<row id=\"r{n}\"><name>Two words</name><n>{n}x</n></row>\n");
    assert_eq!(last_values(element), ["r", "Two words", "x"]);
}

#[test]
fn a_number_in_a_column_of_fixed_width_takes_its_padding_along() {
    let row = |n: u32| {
        format!("ROW  n{:<5}{:6}{:9.2}{:7}\n", n % 7, n % 9 + 10, f64::from(n % 90 + 10), -1)
    };
    assert_eq!(last_values(row), ["ROW", "n", "        ", "    .", "     -"]);
}

#[test]
fn a_stack_trace_is_no_table_with_an_empty_first_cell() {
    let entry = |n| format!("failed {n}x\n{}", "\tat shop.Cart.add(Cart.java:17)\n".repeat(9));
    assert_eq!(last_values(entry)[..2], ["x", "Cart.java:"]);
}

#[test]
fn a_column_that_a_rule_predicts_costs_almost_nothing() {
    let random = |line: usize| u32::from_le_bytes(noise(4, line as u64).try_into().unwrap());
    let name = |number: u32| format!("{:x}-w", random(number as usize % 200));
    let alone = size(&lines(20_000, |line| format!("x,{}\n", name(random(line)))));
    let with = |other: &dyn Fn(usize) -> String| {
        size(&lines(20_000, |line| format!("x,{},{}\n", name(random(line)), other(line))))
    };
    let extras = [
        with(&|line| name(random(line))),
        with(&|line| format!("is{}", ["this", "that", "other"][random(line) as usize % 200 % 3])),
        with(&|line| format!("{}", 7 * line as i64 - 1000)),
        with(&|line| format!("2026-01-01T00:00:{:02}.{:03}Z", line / 1000, line % 1000)),
    ];
    assert!(extras.iter().all(|&size| size < alone + 600), "{alone}: {extras:?}");
}

#[test]
fn random_ids_cost_hardly_more_than_their_bits() {
    let id =
        |line| noise(12, line as u64).iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let size =
        size(&lines(5000, |line| format!("a request came in, and was given id=r-{}\n", id(line))));
    assert!(size < 5000 * 12 * 103 / 100, "{size}");
}

#[test]
fn input_beyond_the_limits_round_trips_or_is_declined() {
    let rows = table(100_000, 1);
    let keys = |count| {
        lines(count, |line| {
            format!("{{\"key{line}\": \"the same long value as in every line\"}}\n")
        })
    };
    let kept = [
        [&rows[..], &noise(70_000, 2), &rows, &[0xfe, 0xff, 0, b'"'].repeat(99)].concat(),
        [&rows.repeat(3)[..], &vec![b'7'; 2 * MAX_TOKEN_LEN], b",", &vec![b' '; MAX_TOKEN_LEN]]
            .concat(),
        keys(3 * SLOTS),
        [&rows[..], b"1,2,"].concat(),
        b"[".repeat(300_000),
        b" \\\"x".repeat(99_999),
    ];
    for (number, bytes) in kept.iter().enumerate() {
        assert!(round_trip(bytes, Effort::FULL).is_some(), "{number}");
    }
    let declined = [b",,,,,,,\n".repeat(40_000), noise(300_000, 3)];
    for (number, bytes) in declined.iter().enumerate() {
        assert!(round_trip(bytes, Effort::FULL).is_none(), "{number}");
    }
}

#[test]
fn a_corrupt_payload_never_causes_a_panic() {
    let ids = lines(300, |line| {
        format!("id={:x}\n", u64::from_le_bytes(noise(8, line as u64).try_into().unwrap()))
    });
    let bytes = [table(3000, 1), log(2000, 2), ids].concat();
    let (coded, mut causes) =
        (round_trip(&bytes, Effort::FULL).unwrap(), std::collections::BTreeSet::new());
    for position in 0..coded.len() {
        let mut changed = coded.clone();
        changed[position] ^= 1 << (position % 8);
        if let Err(Fault::Malformed(cause)) =
            decode(&changed, batched(2), &mut vec![0; bytes.len()])
        {
            causes.insert(cause);
        }
    }
    assert!(causes.len() >= 8, "{causes:?}");
    let decoded = |len| decode(&coded, batched(2), &mut vec![0; len]);
    assert_eq!(decoded(bytes.len() - 2), Err(Fault::Malformed("a field runs past its part")));
    let longer = [&coded[..], &[0]].concat();
    let unspent = Fault::Malformed("the streams of the fields do not add up");
    assert_eq!(decode(&longer, batched(2), &mut vec![0; bytes.len()]), Err(unspent));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn adding_the_delta_turns_one_token_into_the_other(
        tokens in prop_oneof![
            ["-?[0-9]{0,18}", "-?[0-9]{0,18}"],
            ["[-.0-9]{3}", "[-.0-9]{3}"],
            ["x[01]{9}:[0-9]{9}z", "x[01]{9}:[0-9]{9}z"],
        ],
        spare in 0..12usize,
    ) {
        let [old, new] = &tokens;
        let (base, token) = (Token::new(0, old.len(), 0), Token::new(old.len(), new.len(), 0));
        let bytes = [old.as_bytes(), new.as_bytes(), &vec![b'5'; spare]].concat();
        let plain = |text: &str| {
            text.parse::<i64>().ok().filter(|number| number.to_string() == text && number.unsigned_abs() < 10u64.pow(16))
        };
        prop_assert_eq!(digits::integer(base, &bytes), plain(old));
        let delta = digits::delta(base, token, &bytes);
        if let (Some(old), Some(new)) = (plain(old), plain(new)) {
            prop_assert_eq!(delta, Some(new - old));
        }
        if let Some(delta) = delta.filter(|&delta| delta != 0) {
            let mut back = [old.as_bytes(), &vec![0; new.len() + spare]].concat();
            let len = digits::add(&mut back, old.len(), base, delta).unwrap();
            prop_assert_eq!(&back[old.len()..][..len], new.as_bytes());
        }
    }

    #[test]
    fn integer_codes_round_trip(numbers in prop::collection::vec((any::<u64>(), 6..64u32), 1..9)) {
        let (mut writer, mut symbols) = (BitWriter::default(), Vec::new());
        let numbers: Vec<_> = numbers.iter().map(|(number, shift)| [number >> shift >> 35, number >> shift]).collect();
        for &[selector, delta] in &numbers {
            for (number, (symbol, extra_bits)) in [(selector, Selectors::split(selector)), (delta, Deltas::split(delta))] {
                symbols.push(symbol);
                writer.put(number, extra_bits);
            }
        }
        let bits = writer.finish();
        let mut reader = BitReader::new(&bits);
        for (expected, two) in numbers.iter().zip(symbols.chunks(2)) {
            prop_assert_eq!(*expected, [Selectors::join(two[0], &mut reader), Deltas::join(two[1], &mut reader)]);
        }
        prop_assert!(reader.is_at_end());
    }

    #[test]
    fn nested_and_padded_values_round_trip_wherever_the_input_ends(
        pieces in prop::collection::vec("[ a1:=;,<>/\"\\\\]{0,3}|</|  -?[0-9]{2}", 1..8),
        around in prop::sample::select(&[["x,\"", "\"\n"], ["x\t", "\n"], ["{\"k\":\"", "\"}\n"], ["<e>", "</e>\n"], ["", "\n"]]),
        cut in 0..60usize,
    ) {
        let line = |number: usize| {
            let (before, after) = pieces.split_at(number % pieces.len());
            format!("{}{} id={number:07}   {number:5}   7 and{}{}", around[0], before.concat(), after.concat(), around[1])
        };
        let text = lines(20, line);
        prop_assert!(round_trip(&text[..text.len() - cut], Effort::FULL).is_some());
    }

    #[test]
    fn arbitrary_rows_round_trip(
        cells in prop::collection::vec("[-0-2a \"'\\\\:=(),\r\n\u{ff}]{0,5}", 1..6),
        picks in prop::collection::vec(any::<u8>(), 1..200),
        effort in prop::sample::select(&[Effort::FULL, Effort::UTMOST]),
    ) {
        let cell = |(index, pick): (usize, &u8)| {
            let number = if *pick < 100 { pick.to_string() } else { String::new() };
            format!("{}{number}{}", cells[usize::from(*pick) % cells.len()], [",", ",", "\n"][index % 3])
        };
        let text: String = picks.iter().enumerate().map(cell).collect();
        prop_assert!(round_trip(&text.as_bytes()[..text.len().max(2) - 1], effort).is_some());
    }
}
