//! Tests the fields engine on logs, tables and JSON, in the variants that people save them in.

#[path = "common/data.rs"]
mod data;

use std::io::Cursor;

use pzip::{Frames, Level, Options};

/// Long enough for the planner to sample every engine.
const LEN: usize = 2200 << 10;

/// The compressed size, and how many of the original bytes the fields engine coded.
fn packed(level: Level, original: &[u8]) -> (usize, usize) {
    let packed = Options::new().level(level).compress(original).unwrap();
    assert!(pzip::decompress(&packed).unwrap() == original);
    let frames = Frames::new(Cursor::new(&packed)).with_parts(u64::MAX);
    let parts = frames.flat_map(|frame| frame.unwrap().parts);
    let in_fields = parts.filter(|part| part.engine == "fields").map(|part| part.original_len);
    (packed.len(), in_fields.sum::<u64>() as usize)
}

fn table() -> String {
    let rows = String::from_utf8(data::table(LEN, 1)).unwrap();
    rows[..=rows.rfind('\n').unwrap()].into()
}

/// The table with each row reformatted by `row`, which gets the row's number and its cells.
fn rewritten(row: impl Fn(usize, Vec<&str>) -> String) -> String {
    table()
        .lines()
        .enumerate()
        .map(|(number, line)| row(number, line.split(',').collect()))
        .collect()
}

#[test]
fn a_table_costs_the_same_however_it_is_saved() {
    let (clean, in_fields) = packed(Level::DEFAULT, table().as_bytes());
    assert_eq!(in_fields, table().len());
    let variants = [
        ("CRLF", table().replace('\n', "\r\n")),
        ("BOM", format!("\u{feff}{}", table())),
        ("semicolons", table().replace(',', ";")),
        ("tabs", table().replace(',', "\t")),
        ("bars", table().replace(',', "|")),
        ("title", format!("Sales, by the minute\n\n{}", table())),
        ("mid-line", table()[11..].into()),
        ("quoted", rewritten(|_, cells| format!("\"{}\"\n", cells.join("\",\"")))),
        (
            "empty rows",
            rewritten(|number, cells| cells.join(",") + ["\n\n", "\n"][(number % 97).min(1)]),
        ),
        ("ragged", rewritten(|number, cells| cells[..4 + (number % 53).min(2)].join(",") + "\n")),
    ];
    for (name, variant) in variants {
        let (size, _) = packed(Level::DEFAULT, variant.as_bytes());
        assert!(size * 100 <= clean * 104, "{name}: {size} for {clean}");
    }
}

#[test]
fn other_kinds_of_records_cost_about_what_the_table_does() {
    let (clean, _) = packed(Level::DEFAULT, table().as_bytes());
    let each = |cells: Vec<&str>, field: fn(&str, &str) -> String| -> String {
        ["id", "time", "shop", "town", "price", "count"]
            .iter()
            .zip(cells)
            .map(|(key, cell)| field(key, cell))
            .collect()
    };
    let tuple = |number: usize, cells: Vec<&str>| {
        let [id, time, shop, town, price, count] = cells[..] else { panic!("{cells:?}") };
        let start =
            if number.is_multiple_of(5000) { ";\nINSERT INTO `sales` VALUES " } else { "," };
        format!("{start}({id},'{time}','{shop}','{town}',{price},{count})")
    };
    let kinds = [
        (
            "one line",
            rewritten(|_, cells| {
                format!("{{{}}},", each(cells, |key, cell| format!("\"{key}\":\"{cell}\",")))
            }),
        ),
        (
            "pretty",
            rewritten(|_, cells| {
                format!(
                    " {{\n{} }},\n",
                    each(cells, |key, cell| format!("  \"{key}\": \"{cell}\",\n"))
                )
            }),
        ),
        ("logfmt", rewritten(|_, cells| each(cells, |key, cell| format!("{key}={cell} ")) + "\n")),
        ("SQL", rewritten(tuple)),
        (
            "escaped JSON",
            rewritten(|_, cells| {
                let inner = each(cells, |key, cell| format!(r#"\"{key}\":\"{cell}\","#));
                format!("{{\"log\":\"{{{inner}}}\",\"stream\":\"stdout\"}}\n")
            }),
        ),
        (
            "list in a cell",
            rewritten(|_, cells| {
                format!("sale\t{}\n", each(cells, |key, cell| format!("{key}={cell};")))
            }),
        ),
        (
            "XML elements",
            rewritten(|_, cells| each(cells, |key, cell| format!(" <{key}>{cell}</{key}>\n"))),
        ),
        (
            "fixed width",
            rewritten(|_, cells| {
                each(cells, |_, cell| {
                    let is_number = cell.starts_with(|first: char| first.is_ascii_digit());
                    if is_number { format!("{cell:>22}  ") } else { format!("{cell:<22}") }
                }) + "\n"
            }),
        ),
        (
            "XML",
            rewritten(|_, cells| {
                format!("<sale {}/>\n", each(cells, |key, cell| format!("{key}=\"{cell}\" ")))
            }),
        ),
    ];
    for (name, records) in kinds {
        let (size, in_fields) = packed(Level::DEFAULT, records.as_bytes());
        assert!(
            in_fields == records.len() && size * 100 <= clean * 115,
            "{name}: {size} for {clean}"
        );
    }
}

#[test]
fn a_log_in_utf16_costs_what_it_does_in_utf8() {
    let log =
        String::from_utf8(data::log(LEN / 2, 4)).unwrap().replace("took", "t\u{f6}k \u{1f600}");
    let (in_utf8, _) = packed(Level::DEFAULT, log.as_bytes());
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let units = [0xfeff].into_iter().chain(log.encode_utf16()).chain([0xd800]);
        let bytes: Vec<_> = units.flat_map(to_bytes).collect();
        for variant in [&bytes[..], &bytes[1..], &bytes[..bytes.len() - 1]] {
            let (size, _) = packed(Level::DEFAULT, variant);
            assert!(size * 100 <= in_utf8 * 105, "{size} for {in_utf8}");
        }
    }
}

#[test]
fn long_records_are_found_wherever_the_input_starts() {
    let steps = data::noise(LEN, 5);
    let (mut counters, mut lines) = ([100_000; 200], String::new());
    for steps in steps.chunks(counters.len()).take(600) {
        for (number, (counter, step)) in counters.iter_mut().zip(steps).enumerate() {
            *counter += number + usize::from(step % 4);
            lines += &format!("\"node.gauge{number}\":{counter},");
        }
        lines += "\n";
    }
    for start in [0, 1000, 100_000] {
        let (_, in_fields) = packed(Level::DEFAULT, &lines.as_bytes()[start..]);
        assert_eq!(in_fields, lines.len() - start);
    }
}

#[test]
fn rows_that_repeat_at_long_range_are_coded_as_matches() {
    let table = table();
    let rows: Vec<_> = table.split_inclusive('\n').take(4000).collect();
    let draws = data::noise(2 * LEN / rows[0].len(), 2);
    let drawn =
        draws.as_chunks().0.iter().map(|&two| rows[usize::from(u16::from_le_bytes(two)) % 4000]);
    let resampled: String = rows.iter().copied().chain(drawn).collect();
    for level in [Level::DEFAULT, Level::BEST] {
        // A match for an earlier row takes a byte and a half. Coding its fields would take over six
        // bytes.
        let (size, _) = packed(level, resampled.as_bytes());
        assert!(size < 3 * resampled.lines().count(), "{level:?}: {size}");
    }
}

#[test]
fn records_are_found_among_other_files() {
    let files = [data::text(700_000, 1), data::table(900_000, 2), data::machine_code(700_000, 3)];
    let (_, in_fields) = packed(Level::DEFAULT, &files.concat());
    assert!((850_000..950_000).contains(&in_fields), "{in_fields}");
}

#[test]
fn levels_from_4_use_the_fields_engine_for_tables_but_not_for_prose() {
    let rows = data::table(300_000, 3);
    let (quickest, _) = packed(Level::new(3).unwrap(), &rows);
    for level in [Level::new(4).unwrap(), Level::BEST, Level::EXTREME] {
        let (size, in_fields) = packed(level, &rows);
        assert!(
            in_fields == rows.len() && size < quickest * 6 / 10,
            "{level:?}: {size} for {quickest}"
        );
    }
    assert_eq!(packed(Level::DEFAULT, &data::text(LEN, 4)).1, 0);
}
