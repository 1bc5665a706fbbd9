//! Files that were written once, and must be read alike by every later version.
//!
//! A name says what to expect. `good-<original>-<how>.pz` gives the data that [`original`] names,
//! and from model id 8 on it ends in the id. `bad-*` is damaged, and `unsupported-*` looks like the
//! work of a newer version. Never change or remove one; add new ones with
//! `cargo test --test golden -- --ignored`.

#[path = "common/forge.rs"]
mod forge;
#[path = "common/streams.rs"]
mod streams;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs;
use std::io::Cursor;
use std::path::PathBuf;

use forge::Forged;
use pzip::{Error, Frames, Level, Method, Options, Origin};

fn directory() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "golden"].iter().collect()
}

/// Lines of a few words in an order that looks random. No crate's generator is used, since its
/// numbers might change.
fn prose(len: usize) -> Vec<u8> {
    const WORDS: [&str; 8] =
        ["the ", "grid ", "of ", "paths ", "and ", "digits ", "narrows", ".\n"];
    scrambled().flat_map(|number| WORDS[number % 8].bytes()).take(len).collect()
}

fn scrambled() -> impl Iterator<Item = usize> {
    (0u32..).map(|index| {
        (crc32fast::hash(&index.wrapping_mul(index).to_le_bytes()).wrapping_mul(0x9e37_79b1) >> 8)
            as usize
    })
}

/// Calls to a few places, as in x86 code, between loads relative to the instruction pointer.
fn calls(count: i32) -> Vec<u8> {
    let call = |(index, number): (i32, usize)| {
        let [target, datum] = [(number % 4) as i32 * 999 - 12 * index, 70_000 - 12 * index];
        [&[0xe8][..], &target.to_le_bytes(), &[0x48, 0x8b, 0x05], &datum.to_le_bytes()].concat()
    };
    (0..count).zip(scrambled()).flat_map(call).collect()
}

/// The same in ARM64 code, with the pages of addresses and other common instructions.
fn arm64_calls(count: u32) -> Vec<u8> {
    let word = |(index, number): (u32, usize)| match number as u32 % 8 {
        6 => 0x9400_0000 | (number as u32 / 8 % 4 * 999).wrapping_sub(index) & 0x03ff_ffff,
        7 => {
            let page = 5u32.wrapping_sub(index >> 10);
            0x9000_0000 | (page & 3) << 29 | (page >> 2 & 0x7_ffff) << 5
        }
        kind => [0xaa, 0xf9, 0xa9, 0x91, 0x54, 0x52][kind as usize] << 24 | kind,
    };
    (0..count).zip(scrambled()).map(word).flat_map(u32::to_le_bytes).collect()
}

/// Records with numbers of every width, byte order and order of differences, and a plain byte.
fn readings(count: usize) -> Vec<u8> {
    let (mut time, mut level, mut wave, mut turn, mut byte) =
        (0u64, [0u32; 2], [0u16; 3], 0u64, 0u8);
    let record = |number: usize| {
        time = time.wrapping_add((number as u64 % 64) << 36 | 12_345);
        level[1] = level[1].wrapping_add(number as u32 / 64 % 601).wrapping_sub(300);
        level[0] = level[0].wrapping_add(level[1]);
        wave[2] = wave[2].wrapping_add(number as u16 % 7).wrapping_sub(3);
        wave[1] = wave[1].wrapping_add(wave[2]);
        wave[0] = wave[0].wrapping_add(wave[1]);
        (turn, byte) = (turn.wrapping_sub(1 << 57 | 99), byte.wrapping_add(number as u8 % 3));
        let [time, turn] = [time.to_le_bytes(), turn.to_be_bytes()];
        let rest = [byte, [9, 200][number / 8 % 2]];
        [&time[..], &level[0].to_be_bytes(), &wave[0].to_le_bytes(), &turn, &rest].concat()
    };
    scrambled().take(count).flat_map(record).collect()
}

fn original(name: &str) -> Vec<u8> {
    let noise = |len| scrambled().map(|number| number as u8).take(len).collect::<Vec<_>>();
    match name {
        "empty" => Vec::new(),
        "short" => prose(1501),
        // Long enough for four lanes, and for two legs of a sorted column.
        "long" => prose(34_001),
        // Long enough for the grouped model's window to slide, and for two sections of LZ77.
        "sparse" => [prose(3000), vec![b'-'; 270_000], prose(3000)].concat(),
        // Longer than a primed part may be under ids 6 and 7.
        "counter" => (0..12_000).flat_map(|number| format!("{number:05}\n").into_bytes()).collect(),
        // Block sorting beats the direct model only on a richer vocabulary.
        "words" => {
            let letters: Vec<_> = noise(4000).iter().map(|byte| b'a' + byte % 26).collect();
            let word = |number: usize| &letters[number % 64 * (number / 64 % 64) / 16 * 9..][..9];
            scrambled().take(7000).flat_map(|number| [word(number), b" of the "].concat()).collect()
        }
        "skewed" => scrambled().take(900).map(|number| (number | number >> 8) as u8).collect(),
        // Its literals learn more slowly from a step that falls between the halves of a byte.
        "dashed" => [vec![b'-'; 8], original("skewed")].concat(),
        // A match that goes back to the first byte, from a place that has zeros before it.
        "echo" => [noise(12), prose(3000), vec![0; 40], noise(12), prose(60)].concat(),
        "base64" => {
            let letters: Vec<_> = (0..128).filter(u8::is_ascii_alphanumeric).collect();
            scrambled().take(900).map(|number| letters[number % 62]).collect()
        }
        "tail" => [b"ab".repeat(1 << 14), noise(4200)].concat(),
        // Streams of every form, all 64 lanes, and several sections with copies between them.
        "varied" => {
            let bases = noise(96 << 10).iter().map(|byte| b'A' + byte % 4).collect();
            [prose(16 << 10), bases, vec![0; 16 << 10], prose(16 << 10), noise(300)].concat()
        }
        // One table for three batches.
        "rare" => noise(270_001).iter().map(|&byte| u8::from(byte < 4)).collect(),
        // Columns under every rule, listed ids, escapes, and numbers that are long or change their width.
        "records" => {
            let row = |(line, number): (usize, usize)| {
                let (shop, id) =
                    (number % 150, (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16);
                let (town, odd) = (shop % 7, ["-", "\u{e9}", "0.5"][number % 3]);
                let (step, long) = (line as i64 * 3 - 120, 99_990_000 + number % 50_000 + line);
                let time =
                    format!("12:{:02}:{:02}.{:03}", line / 600, line / 10 % 60, number % 999);
                format!("{time},s{shop}x,{id:012x},town-{town},{step},{long},{},{odd}\n", long + 1)
            };
            let rows: String = (0..1500).zip(scrambled()).map(row).collect();
            let entry = |number: usize| match number % 3 {
                0 => format!("{{\"a\": {}, \"b\": \"\u{ff}\"}}\n", number % 99),
                kind => format!("{{\"kind\": {kind}, \"key{kind}\": null}}\n"),
            };
            let entries: String = scrambled().take(900).map(entry).collect();
            [rows.as_bytes(), &[0xfe, 0xff, b'\n'], entries.as_bytes()].concat()
        }
        "readings" => readings(1200),
        // Two sections of numbers, of which the second starts within one.
        "ramp" => {
            let step = |sum: &mut u32, number: usize| {
                *sum += 70_001 + u32::from(number.is_multiple_of(199));
                *sum %= 1 << 31;
                Some(sum.to_le_bytes())
            };
            scrambled().scan(0, step).flatten().skip(1).take(1_100_000).collect()
        }
        "arm64" => [&b"odd"[..], &arm64_calls(3000)].concat(),
        // Every instruction that the wide filter takes.
        "stores" => {
            let opcodes: [&[u8]; 6] =
                [&[0xe8], &[0x89, 5], &[0x8b, 0x3d], &[0x8d, 0xd], &[0xff, 0x15], &[0xff, 0x25]];
            scrambled().take(900).fold(Vec::new(), |mut code, number| {
                code.extend(opcodes[number % 6]);
                code.extend(((number / 6 % 4 * 999) as i32 - code.len() as i32).to_le_bytes());
                code
            })
        }
        "noise" => noise(300),
        "letters" => noise(2000).iter().map(|byte| b'0' + byte % 64).collect(),
        "mixed" => [prose(1 << 15), calls(5461), vec![0; 40_000], prose(9000)].concat(),
        "nested" => [Forged::stored(b"inner").to_bytes(), noise(50)].concat(),
        _ => panic!("no original is called {name}"),
    }
}

fn golden_files() -> impl Iterator<Item = (String, Vec<u8>)> {
    let entries = fs::read_dir(directory()).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()))
}

fn model_id(frame: &[u8]) -> u8 {
    frame[5]
}

#[test]
fn every_golden_file_reads_as_its_name_says() {
    for (name, packed) in golden_files() {
        match (&name.split(['-', '.']).collect::<Vec<_>>()[..], pzip::decompress(&packed)) {
            (["good", of, ..], Ok(decoded)) => assert!(decoded == original(of), "{name}"),
            (["bad", ..], Err(Error::Damaged { .. } | Error::Truncated { .. })) => {}
            (["unsupported", ..], Err(Error::Unsupported { .. })) => {}
            (_, result) => panic!("{name}: {:?}", result.map(|decoded| decoded.len())),
        }
    }
}

#[test]
fn every_model_id_has_a_file_from_each_coder_and_each_engine() {
    let (mut coders, mut contents) = (HashSet::new(), BTreeMap::<_, BTreeSet<_>>::new());
    for (_, packed) in golden_files().filter(|(name, _)| name.starts_with("good")) {
        for frame in Frames::new(Cursor::new(&packed)).with_parts(u64::MAX).map(Result::unwrap) {
            let id = model_id(&packed[frame.start as usize..]);
            coders.insert((id, frame.stepwise));
            for part in frame.parts {
                contents
                    .entry(id)
                    .or_default()
                    .extend(part.filter.into_iter().chain([part.engine]));
            }
        }
    }
    let is_known = |&model: &u8| {
        let frame = Forged { model, ..Forged::stored(b"x") }.to_bytes();
        !matches!(pzip::decompress(&frame), Err(Error::Unsupported { .. }))
    };
    assert_eq!(coders.len(), 2 * (0..=u8::MAX).filter(is_known).count());
    let names = |id| Vec::from_iter(contents[&id].iter().copied()).join(" ");
    assert_eq!(names(6), "direct lz primed repeats sorted stored x86");
    assert_eq!(names(8), "arm64 direct fields lz numbers primed repeats sorted stored x86");
    for id in [7, 9] {
        assert!(names(id).contains("mixed"), "{}", names(id));
    }
}

/// No encoder writes the retired models, so only these files can try their decoders.
#[test]
fn a_changed_payload_of_any_model_is_damage_or_changes_nothing() {
    let mut models = BTreeSet::new();
    for (name, packed) in golden_files().filter(|(name, _)| name.starts_with("good")) {
        let is_plain =
            |frame: &Forged| frame.to_bytes() == packed && frame.flags & forge::LAST != 0;
        let Some(frame) = Forged::parse(&packed).filter(is_plain) else { continue };
        let (original, len) = (pzip::decompress(&packed).unwrap(), frame.payload.len());
        for place in (0..len.min(12)).chain((12..len).step_by(len / 8 + 1)) {
            let mut changed = frame.clone();
            changed.payload[place] ^= 1 << (place % 8);
            match pzip::decompress(&changed.to_bytes()) {
                Ok(decoded) => assert!(decoded == original, "{name} at {place}"),
                Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{name}: {error}"),
            }
        }
        models.insert(frame.model);
    }
    assert!(models.is_superset(&(0..=11).collect()), "{models:?}");
}

#[test]
fn a_stored_name_and_time_come_back() {
    let file = fs::File::open(directory().join("good-short-named.pz")).unwrap();
    let origin = Frames::new(file).next().unwrap().unwrap().origin;
    assert_eq!(origin, Some(Origin::new("short.txt", Some(1_000_000_000))));
}

#[test]
#[ignore = "writes the files that are missing"]
fn add_missing_files() {
    let write = |name: &str, bytes: &[u8]| {
        let path = directory().join(format!("{name}.pz"));
        if !path.exists() {
            fs::write(&path, bytes).unwrap();
        }
        assert!(path.is_file());
    };
    let good = |of: &str, how: &str, options: Options| {
        let packed = options.compress(&original(of)).unwrap();
        match model_id(&packed) {
            ..8 => write(&format!("good-{of}-{how}"), &packed),
            id => write(&format!("good-{of}-{how}-id{id}"), &packed),
        }
        packed
    };
    let with = |method| Options::new().method(method);
    for &method in Method::ALL {
        good("short", &format!("{method}"), with(method));
        good("short", &format!("{method}-p5-n12"), with(method).prime(5).digits(12));
        if method != Method::Stored {
            good("long", &format!("{method}-p3"), with(method).prime(3));
        }
    }
    for method in [Method::Static, Method::Grouped, Method::Lz, Method::Sort] {
        good("sparse", method.name(), with(method));
    }
    good("varied", "static", with(Method::Static));
    good("varied", "lz", with(Method::Lz));
    good("rare", "static", with(Method::Static));
    good("rare", "static-p3", with(Method::Static).prime(3));
    for of in ["counter", "letters", "mixed"] {
        good(of, "sort", with(Method::Sort));
        good(of, "mix", with(Method::Mix));
    }
    good("records", "default", Options::new());
    good("records", "best-p3", Options::new().level(Level::BEST).prime(3));
    good("records", "mix", with(Method::Mix));
    for of in ["readings", "ramp", "arm64", "stores"] {
        good(of, "default", Options::new());
    }
    good("readings", "best-p3", Options::new().level(Level::BEST).prime(3));
    good("arm64", "mix", with(Method::Mix));
    good("echo", "mix", with(Method::Mix));
    good("short", "order0-n31", with(Method::Order0).digits(31));
    good("short", "order0-p65521", with(Method::Order0).prime(65521));
    good("short", "named", Options::new().origin(Origin::new("short.txt", Some(1_000_000_000))));
    for of in ["empty", "noise", "nested", "words", "skewed", "dashed", "base64", "tail"] {
        good(of, "default", Options::new());
    }
    let several = good("long", "frames", Options::new().block_size(12_000));
    let frames = streams::frames_of(&several);
    write("bad-last-frame-missing", &frames[..2].concat());
    write("bad-frames-swapped", &[frames[1], frames[0], frames[2]].concat());

    let frame = Forged::parse(&good("short", "lz", with(Method::Lz))).unwrap();
    let changed = |place: usize, byte| {
        [&frame.to_bytes()[..place], &[byte], &frame.to_bytes()[place + 1..]].concat()
    };
    write("bad-header-check", &changed(9, 0));
    write("bad-payload-check", &changed(100, 0));
    write("bad-truncated", &frame.to_bytes()[..100]);
    let sorted = Forged::parse(&good("words", "default", Options::new())).unwrap();
    write("good-words-mix-sorted-id9", &Forged { model: 9, ..sorted }.to_bytes());
    write("bad-crc", &Forged { crc: 0, ..frame.clone() }.to_bytes());
    write("bad-prime", &Forged { prime: 9, ..frame.clone() }.to_bytes());
    write("bad-length", &Forged { len: 1 << 40, ..frame.clone() }.to_bytes());
    write("unsupported-model", &Forged { model: 255, ..frame.clone() }.to_bytes());
    write("unsupported-flag", &Forged { flags: 0x81, ..frame }.to_bytes());
    write("unsupported-version", b"\xb7Pz\xff and whatever that version puts here");
}
