//! Golden files: each was written once, and every later version must read it in the same way.
//!
//! A name says what to expect. `good-<original>-<how>.pz` gives the data that [`original`] names,
//! and it ends in the model id from id 8 on, and in the frame's version from version 2 on.
//! `patch-<original>-<reference>-*` needs that reference. `bad-*` is damaged, and `unsupported-*` looks
//! like the work of a newer version. Never change or remove one; add new ones with
//! `cargo test --test golden --features __fuzzing -- --ignored`.

#[path = "common/forge.rs"]
mod forge;
#[path = "common/originals.rs"]
mod originals;
#[path = "common/streams.rs"]
mod streams;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs;
use std::io::Cursor;
use std::path::PathBuf;

use forge::Forged;
use originals::original;
use pzip::{DecodeOptions, Error, Frames, Level, Method, Options, Origin, Reference};

fn directory() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "golden"].iter().collect()
}

fn golden_files() -> impl Iterator<Item = (String, Vec<u8>)> {
    let entries = fs::read_dir(directory()).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()))
}

fn reference(name: &str) -> Reference {
    Reference::new(Cursor::new(original(name))).unwrap()
}

fn model_id(frame: &[u8]) -> u8 {
    frame[5]
}

#[test]
fn every_golden_file_reads_as_its_name_says() {
    for (name, packed) in golden_files() {
        match (&name.split(['-', '.']).collect::<Vec<_>>()[..], pzip::decompress(&packed)) {
            (["good", of, ..], Ok(decoded)) => assert!(decoded == original(of), "{name}"),
            (["patch", of, from, ..], Err(Error::WrongReference { .. })) => {
                let options = DecodeOptions::new().patch_from(reference(from));
                assert!(options.decompress(&packed).unwrap() == original(of), "{name}");
            }
            (["bad", ..], Err(Error::Damaged { .. } | Error::Truncated { .. })) => {}
            (["unsupported", ..], Err(Error::Unsupported { .. })) => {}
            (_, result) => panic!("{name}: {:?}", result.map(|decoded| decoded.len())),
        }
    }
}

#[test]
fn every_model_id_has_a_file_from_each_coder_and_each_engine() {
    let (mut coders, mut contents) = (HashSet::new(), BTreeMap::<_, BTreeSet<_>>::new());
    let is_version_1 = |name: &str| name.starts_with("good") && !name.ends_with("-v2.pz");
    for (_, packed) in golden_files().filter(|(name, _)| is_version_1(name)) {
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
    let newest = "arm64 direct fields lz numbers primed repeats sorted stored utf16 x86";
    assert_eq!(names(12), newest);
    for id in [7, 9, 13] {
        assert!(names(id).contains("mixed"), "{}", names(id));
    }
}

#[test]
fn every_method_that_a_level_uses_has_a_file_with_far_matches() {
    let mut ids = BTreeSet::new();
    for (_, packed) in golden_files().filter(|(name, _)| name.ends_with("-v2.pz")) {
        let frames = Frames::new(Cursor::new(&packed)).with_parts(u64::MAX).map(Result::unwrap);
        let linked = frames.filter(|frame| frame.parts.iter().any(|part| part.engine == "history"));
        ids.extend(linked.map(|frame| model_id(&packed[frame.start as usize..])));
    }
    assert!(ids.is_superset(&[0, 1, 12, 13, 14].into()), "{ids:?}");
}

/// No encoder writes the legacy models, so only these files can exercise their decoders.
#[test]
fn a_changed_payload_of_any_model_is_damage_or_changes_nothing() {
    let mut models = BTreeSet::new();
    for (name, packed) in golden_files().filter(|(name, _)| name.starts_with("good")) {
        let is_plain =
            |frame: &Forged| frame.to_bytes() == packed && frame.flags & forge::LAST != 0;
        // Every change is decoded, which takes too long with the largest originals.
        let is_quick = |frame: &Forged| frame.len < 2 << 20;
        let Some(frame) = Forged::parse(&packed).filter(is_plain).filter(is_quick) else {
            continue;
        };
        let (original, len) = (pzip::decompress(&packed).unwrap(), frame.payload.len());
        for offset in (0..len.min(12)).chain((12..len).step_by(len / 8 + 1)) {
            let mut changed = frame.clone();
            changed.payload[offset] ^= 1 << (offset % 8);
            match pzip::decompress(&changed.to_bytes()) {
                Ok(decoded) => assert!(decoded == original, "{name} at {offset}"),
                Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{name}: {error}"),
            }
        }
        models.insert(frame.model);
    }
    assert!(models.is_superset(&(0..=14).collect()), "{models:?}");
}

#[test]
fn a_stored_name_and_time_are_read_back() {
    let file = fs::File::open(directory().join("good-short-named.pz")).unwrap();
    let origin = Frames::new(file).next().unwrap().unwrap().origin;
    assert_eq!(origin, Some(Origin::new("short.txt", Some(1_000_000_000))));
}

fn write(name: &str, bytes: &[u8]) {
    let path = directory().join(format!("{name}.pz"));
    if !path.exists() {
        fs::write(&path, bytes).unwrap();
    }
    assert!(path.is_file());
}

/// Covers the branches of an engine that the planner reaches only with large inputs, or never.
#[cfg(feature = "__fuzzing")]
#[test]
#[ignore = "writes the files that are missing"]
fn add_missing_files_of_one_engine() {
    let engines: [(u8, &str, &[&str]); 7] = [
        (2, "sorted", &["chain", "plateaus", "flat"]),
        (4, "primed", &["afar"]),
        (12, "lz", &["varied", "layers", "ledger", "steps", "readings"]),
        (11, "mixed", &["rows"]),
        (10, "direct", &["steps", "stair", "plateaus", "chain", "records", "flat", "decimals"]),
        (8, "fields", &["ledger", "crowded", "blob"]),
        (9, "numbers", &["walks"]),
    ];
    for (number, engine, names) in engines {
        let coding = pzip::fuzzing::Coding::new(engine, 2, None).unwrap();
        for of in names {
            let (block, model) = (original(of), if engine == "mixed" { 13 } else { 12 });
            let payload = [vec![number], coding.encode(&block, 3).unwrap()].concat();
            let frame = Forged { model, payload, ..Forged::stored(&block) };
            write(&format!("good-{of}-{engine}-id{model}"), &frame.to_bytes());
        }
        // Model 13 allows every engine, and each engine works with either coder and any prime.
        for (how, flags, prime, digits) in [("p3", 0, 3, 40), ("p5-n12", forge::STEPWISE, 5, 12)] {
            let stepwise_digits = (flags != 0).then_some(digits.into());
            let coding = pzip::fuzzing::Coding::new(engine, prime, stepwise_digits).unwrap();
            let (block, flags, prime) = (original("short"), flags | forge::LAST, prime.into());
            let payload = [vec![number], coding.encode(&block, 3).unwrap()].concat();
            let frame =
                Forged { model: 13, flags, prime, digits, payload, ..Forged::stored(&block) };
            write(&format!("good-short-{engine}-{how}-id13"), &frame.to_bytes());
        }
    }
}

#[cfg(feature = "__fuzzing")]
#[test]
#[ignore = "writes the files that are missing"]
fn add_missing_files_with_history() {
    let linked = |options| pzip::fuzzing::linked(options, 8 << 10, 8);
    let (distant, revised) = (original("distant"), original("revised"));
    let patch = Options::new().patch_from(reference("base"));
    for (id, level) in
        [(1, Level::new(0).unwrap()), (12, Level::DEFAULT), (13, Level::EXTREME), (14, Level::FAST)]
    {
        let packed = linked(Options::new().level(level)).compress(&distant).unwrap();
        write(&format!("good-distant-linked-id{id}-v2"), &packed);
        let packed = patch.clone().level(level).compress(&original("amended")).unwrap();
        write(&format!("patch-amended-base-plain-id{id}-v2"), &packed);
    }
    let packed = linked(Options::new().prime(3)).compress(&distant).unwrap();
    write("good-distant-linked-p3-id12-v2", &packed);
    write("patch-distant-base-linked-id12-v2", &linked(patch.clone()).compress(&distant).unwrap());
    write("patch-wrapped-base-masked-v2", &patch.compress(&original("wrapped")).unwrap());

    // Coded and stored short frames, and a piece that is too long for one.
    let tail = original("tail");
    let pieces = [0..9, 9..200, 200..33_000, 33_000..33_100, 33_100..tail.len()];
    let packed = streams::flushed(pieces.map(|piece| &tail[piece]), &Options::new());
    write("good-tail-flushed-id12-v2", &packed);
    let short = original("short");
    for (how, options) in
        [("p3", Options::new().prime(3)), ("p5-n12", Options::new().prime(5).digits(12))]
    {
        let packed = streams::flushed(short.chunks(200), &options);
        write(&format!("good-short-flushed-{how}-id12-v2"), &packed);
    }
    let packed = streams::flushed(original("base64").chunks(300), &Options::new());
    write("good-base64-flushed-id12-v2", &packed);

    write("patch-revised-base-default-id12-v2", &patch.compress(&revised).unwrap());
    let pieces = [&revised[..8600]].into_iter().chain(streams::lines(&revised[8600..]));
    write("patch-revised-base-flushed-id12-v2", &streams::flushed(pieces, &patch));
    let with_dictionary = Options::new().patch_from(reference("brief"));
    write("patch-short-brief-default-id12-v2", &with_dictionary.compress(&short).unwrap());
}

#[test]
#[ignore = "writes the files that are missing"]
fn add_missing_files() {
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
    for of in ["readings", "ramp", "arm64", "stores", "little", "big"] {
        good(of, "default", Options::new());
    }
    good("readings", "best-p3", Options::new().level(Level::BEST).prime(3));
    good("arm64", "mix", with(Method::Mix));
    good("little", "mix", with(Method::Mix));
    good("echo", "mix", with(Method::Mix));
    good("brief", "mix", with(Method::Mix));
    for of in ["waves", "rows", "layers"] {
        good(of, "default", Options::new());
    }
    good("ledger", "default-n18", Options::new().digits(18));
    good("counter", "default-n18", Options::new().digits(18));
    good("sections", "fast", Options::new().level(Level::FAST));
    good("image", "quick", Options::new().level(Level::new(4).unwrap()));
    good("image", "best", Options::new().level(Level::BEST));
    good("decimals", "fast", Options::new().level(Level::FAST));
    good("skewed", "fast", Options::new().level(Level::FAST));
    good("rare", "static-p5-n12", with(Method::Static).prime(5).digits(12));
    let halves = original("short");
    let halves = halves.chunks(800).map(|half| pzip::compress(half).unwrap());
    write("good-short-two-streams-id12", &halves.collect::<Vec<_>>().concat());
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
    let changed = |offset: usize, byte| {
        [&frame.to_bytes()[..offset], &[byte], &frame.to_bytes()[offset + 1..]].concat()
    };
    write("bad-header-check", &changed(9, 0));
    write("bad-payload-check", &changed(100, 0));
    write("bad-truncated", &frame.to_bytes()[..100]);
    let sorted = Forged::parse(&good("words", "default", Options::new())).unwrap();
    write("good-words-mix-sorted-id13", &Forged { model: 13, ..sorted }.to_bytes());
    write("bad-crc", &Forged { crc: 0, ..frame.clone() }.to_bytes());
    write("bad-prime", &Forged { prime: 9, ..frame.clone() }.to_bytes());
    write("bad-length", &Forged { len: 1 << 40, ..frame.clone() }.to_bytes());
    write("unsupported-model", &Forged { model: 255, ..frame.clone() }.to_bytes());
    write("unsupported-flag", &Forged { flags: 0x81, ..frame }.to_bytes());
    write("unsupported-version", b"\xb7Pz\xff and whatever that version puts here");
}
