//! Each engine by itself: its round trip, and its decoder on what it wrote once that is damaged.

use std::sync::LazyLock;

use pzip::fuzzing::Coding;

use crate::{CODERS, spoil};

/// Makes bytes that suit an engine out of a seed, and up to about this many.
type Maker = fn(&[u8], usize) -> Vec<u8>;

/// Each with the most bytes that it gets: past its thresholds, where it is quick enough for that.
const ENGINES: [(&str, Maker, usize); 7] = [
    ("lz", varied_copies, 300_000),
    ("primed", varied_copies, 80_000),
    ("sorted", varied_copies, 80_000),
    ("direct", varied_copies, 40_000),
    ("mixed", varied_copies, 3000),
    ("fields", records, 80_000),
    ("numbers", array, 80_000),
];

/// The first bytes choose the engine, unless `ENGINE` in the environment names one, and then the coder,
/// the effort, the length and the damage. The rest is coded as it is, or seeds something longer.
pub fn engine(input: &[u8]) {
    static NAMED: LazyLock<Option<usize>> = LazyLock::new(|| {
        let name = std::env::var("ENGINE").ok()?;
        Some(ENGINES.iter().position(|engine| engine.0 == name).expect("no such engine"))
    });
    let Some((&[which, coder, effort, length, ref damage @ ..], seed @ [_, ..])) =
        input.split_first_chunk::<13>()
    else {
        return;
    };
    let (name, make, most) = ENGINES[NAMED.unwrap_or(usize::from(which) % ENGINES.len())];
    let seed = &seed[..seed.len().min(most)];
    // Long inputs are the exception, for speed.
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
    spoil(&mut coded, damage);
    coding.decode(&coded, bytes.len());
    coding.decode(seed, bytes.len());
}

/// The seed, and then pieces of what there is so far, between stray bytes.
fn varied_copies(seed: &[u8], len: usize) -> Vec<u8> {
    let (mut bytes, mut rng) = (seed.to_vec(), rng_of(seed));
    let longest = 1 << rng.u32(1..16);
    while bytes.len() < len {
        let start = rng.usize(..bytes.len());
        bytes.extend_from_within(start..bytes.len().min(start + rng.usize(1..longest)));
        bytes.push(seed[rng.usize(..seed.len())]);
    }
    bytes
}

/// Rows of a count, a time, an id and a line of the seed.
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

/// Records with the widths, byte orders and steps that the seed names, and the seed in their middle.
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
