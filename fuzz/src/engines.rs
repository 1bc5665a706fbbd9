//! Fuzzes each engine on its own: a round trip, and then the decoder on corrupted encoder output.

use std::sync::LazyLock;

use pzip::fuzzing::Coding;

use crate::{CODERS, corrupt};

/// Expands a seed into input that suits an engine, of about the given length.
type Generator = fn(&[u8], usize) -> Vec<u8>;

/// Each engine's name, input generator and maximum input length. The maximum exceeds the engine's
/// size thresholds wherever the engine is fast enough to allow that.
const ENGINES: [(&str, Generator, usize); 7] = [
    ("lz", random_matches, 300_000),
    ("primed", random_matches, 80_000),
    ("sorted", random_matches, 80_000),
    ("direct", random_matches, 40_000),
    ("mixed", random_matches, 3000),
    ("fields", records, 80_000),
    ("numbers", array, 80_000),
];

/// The first 13 bytes choose the engine (unless the environment variable `ENGINE` names one), the
/// entropy coder, the effort, the length and the corruption. The remaining bytes are encoded as
/// they are, or are the seed of a longer input.
pub fn engine(input: &[u8]) {
    static NAMED: LazyLock<Option<usize>> = LazyLock::new(|| {
        let name = std::env::var("ENGINE").ok()?;
        Some(ENGINES.iter().position(|engine| engine.0 == name).expect("no such engine"))
    });
    engine_of(*NAMED, input);
}

/// The same for the CM engine alone.
pub fn cm(input: &[u8]) {
    engine_of(ENGINES.iter().position(|engine| engine.0 == "direct"), input);
}

fn engine_of(number: Option<usize>, input: &[u8]) {
    let Some((&[which, coder, effort, length, ref damage @ ..], seed @ [_, ..])) =
        input.split_first_chunk::<13>()
    else {
        return;
    };
    let (name, make, most) = ENGINES[number.unwrap_or(usize::from(which) % ENGINES.len())];
    let seed = &seed[..seed.len().min(most)];
    // Long inputs are made rare, to keep fuzzing fast.
    let bytes = match length {
        ..96 => seed.to_vec(),
        _ => make(seed, most >> (!length).checked_ilog2().unwrap_or(0)),
    };
    let (prime, digits) = CODERS[usize::from(coder % 4)];
    let coding = Coding::new(name, prime, (coder >= 240).then_some(digits)).unwrap();
    let Some(mut coded) = coding.encode(&bytes, effort) else {
        return assert_eq!(name, "fields");
    };
    assert!(coding.decode(&coded, bytes.len()).as_ref() == Some(&bytes));
    corrupt(&mut coded, damage);
    coding.decode(&coded, bytes.len());
    coding.decode(seed, bytes.len());
}

/// Generates LZ77-like data: the seed, then random matches into the output so far, each followed by
/// one literal.
fn random_matches(seed: &[u8], len: usize) -> Vec<u8> {
    let (mut bytes, mut rng) = (seed.to_vec(), rng_of(seed));
    let longest = 1 << rng.u32(1..16);
    while bytes.len() < len {
        let start = rng.usize(..bytes.len());
        bytes.extend_from_within(start..bytes.len().min(start + rng.usize(1..longest)));
        bytes.push(seed[rng.usize(..seed.len())]);
    }
    bytes
}

/// Generates CSV rows, each with a counter, a timestamp, an id and a line of the seed.
fn records(seed: &[u8], len: usize) -> Vec<u8> {
    let (mut records, mut rng) = (Vec::new(), rng_of(seed));
    for (number, line) in (0u64..).zip(seed.split(|&byte| byte == b'\n').cycle()) {
        let (count, time, id) = (7 * number, 1_700_000_000 + number * number, rng.u32(..));
        records.extend(format!("{count},{time},{id:x},").bytes().chain(line.iter().copied()));
        records.push(b'\n');
        if records.len() >= len {
            break;
        }
    }
    records
}

/// Generates an array of binary records whose field widths, byte orders and step sizes come from
/// the seed. The seed itself is inserted in the middle.
fn array(seed: &[u8], len: usize) -> Vec<u8> {
    let kinds = &seed[..seed.len().min(1 + usize::from(seed[0] % 8))];
    let (mut array, mut values, mut rng) = (Vec::new(), vec![0u64; kinds.len()], rng_of(seed));
    while array.len() < len {
        for (&kind, value) in kinds.iter().zip(&mut values) {
            let (width, is_big_endian) = (1 << (kind % 4), kind & 4 != 0);
            let step_bits = u32::from(kind / 8) * width / 4;
            *value =
                value.wrapping_add(rng.u64(..=1 << step_bits)).wrapping_sub(1 << step_bits >> 1);
            let start = array.len();
            array.extend(&value.to_le_bytes()[..width as usize]);
            if is_big_endian {
                array[start..].reverse();
            }
        }
    }
    let middle = array.len() / 2;
    array.splice(middle..middle, seed.iter().copied());
    array
}

fn rng_of(seed: &[u8]) -> fastrand::Rng {
    fastrand::Rng::with_seed(crc32fast::hash(seed).into())
}
