//! Seeded sample data.

// Each test binary uses its own selection.
#![allow(dead_code)]

use fastrand::Rng;

/// Lines of made-up words, some far more common than others.
pub fn text(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let letters = b"eeettaaooiinnsshrdlucmfwypvbgk";
    let words: Vec<Vec<u8>> = (0..600)
        .map(|_| (0..rng.u32(2..9)).map(|_| letters[rng.u32(..30) as usize]).collect())
        .collect();
    let mut text = Vec::with_capacity(len + 10);
    while text.len() < len {
        let common = rng.u32(1..600);
        text.extend(&words[(rng.u32(..common) * common / 600) as usize]);
        text.push(if rng.u8(..10) == 0 { b'\n' } else { b' ' });
    }
    text.truncate(len);
    text
}

/// A server's log: a rising time, a few long messages, and ids that soon come again.
pub fn log(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let words = String::from_utf8(text(2000, seed)).unwrap().replace('\n', " ");
    let (mut log, mut time, mut ids) = (Vec::new(), 1_700_000_000_000u64, [0; 16]);
    while log.len() < len {
        time += rng.u64(..40);
        ids[rng.usize(..16)] = rng.u32(..);
        let (id, kind) = (ids[rng.usize(..16)], rng.usize(..16));
        let message = &words[100 * kind..][..40 + 6 * kind];
        log.extend(format!("{time} INFO [{id:08x}] {message} took {} ms\n", rng.u8(..)).bytes());
    }
    log.truncate(len);
    log
}

/// Sales as CSV: a rising id and time, a shop and its town, a price and a count.
pub fn table(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let words = String::from_utf8(text(3000, seed)).unwrap();
    let words: Vec<_> = words.split_whitespace().collect();
    let (mut rows, mut id, mut time) = (Vec::new(), 990, 0);
    while rows.len() < len {
        (id, time) = (id + 1, time + rng.u32(..5));
        let (hours, minutes, seconds) = (time / 3600 % 24, time / 60 % 60, time % 60);
        let (shop, cents, count) = (rng.usize(..90), rng.u32(1000..1100), rng.u32(1..5).pow(2));
        let (shop, town) = (format!("{}-{shop}", words[shop]), words[100 + shop % 13]);
        let (euros, cents) = (cents / 100, cents % 100);
        let time = format!("2026-03-01T{hours:02}:{minutes:02}:{seconds:02}Z");
        rows.extend(format!("{id},{time},{shop},{town},{euros}.{cents:02},{count}\n").bytes());
    }
    rows.truncate(len);
    rows
}

/// The numbers from 0 on, a line each.
pub fn counter(len: usize) -> Vec<u8> {
    (0..).flat_map(|number: u32| format!("{number}\n").into_bytes()).take(len).collect()
}

/// Every seventh number in hexadecimal, a line each.
pub fn offsets(len: usize) -> Vec<u8> {
    (0..).flat_map(|number: u32| format!("{:08x}\n", 7 * number).into_bytes()).take(len).collect()
}

/// Incompressible bytes.
pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    (0..len).map(|_| rng.u8(..)).collect()
}

/// Something like x86 code: a few opcodes between relative calls to a few places.
pub fn machine_code(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut code = Vec::with_capacity(len + 12);
    while code.len() < len {
        for _ in 0..rng.u32(1..4) {
            code.extend([0x48, 0x89 + 2 * rng.u8(..2), 0xc0 + 7 * rng.u8(..8)]);
        }
        code.push(0xe8);
        code.extend((rng.i32(0..20) * 977 - code.len() as i32 - 4).to_le_bytes());
    }
    code.truncate(len);
    code
}

/// Something like ARM64 code: moves, loads and branches, between calls and addresses of a few places.
pub fn arm64_code(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let others = [0xaa00_03e0, 0xf940_0000, 0xa901_7bfd, 0x9100_4000, 0x5400_0041, 0x5280_0020];
    let word = |number: u32| match rng.usize(..8) {
        6 => 0x9400_0000 | (rng.u32(..20) * 977).wrapping_sub(number) & 0x03ff_ffff,
        7 => {
            let page = (4000 + rng.u32(..4)).wrapping_sub(number >> 10);
            0x9000_0000 | (page & 3) << 29 | (page >> 2 & 0x7_ffff) << 5
        }
        kind => others[kind] + rng.u32(..3),
    };
    (0..).map(word).flat_map(u32::to_le_bytes).take(len).collect()
}

/// A slow, noisy wave of 16-bit samples.
pub fn samples(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let (mut level, mut slope) = (0i32, 0);
    let wave = std::iter::repeat_with(|| {
        slope += rng.i32(-3..=3) - slope / 16 - level / 4096;
        level += slope;
        (level as i16).to_le_bytes()
    });
    wave.flatten().take(len).collect()
}

/// A model's weights: floats that are spread like a bell, and have no order.
pub fn weights(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut bell = move || (0..4).map(|_| rng.i32(-(1 << 28)..1 << 28)).sum::<i32>();
    std::iter::repeat_with(|| (bell() as f32 / 1e10).to_le_bytes()).flatten().take(len).collect()
}

/// A sensor's records of 19 bytes: a time, a drifting float with its high byte first, a state, and
/// two channels of different widths.
pub fn readings(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let (mut time, mut level, mut left, mut right) = (1u64 << 60, 500f32, 0i16, 0i32);
    let mut records = Vec::with_capacity(len + 19);
    while records.len() < len {
        (time, level) =
            (time + rng.u64(99_000..101_000), level + rng.i32(-999..=999) as f32 / 8192.);
        (left, right) = (left.wrapping_add(rng.i16(-400..=400)), right + rng.i32(-99_999..=99_999));
        records.extend(time.to_le_bytes().into_iter().chain(level.to_be_bytes()));
        records.push([3, 77, 140, 201][rng.usize(..4)]);
        records.extend(left.to_le_bytes().into_iter().chain(right.to_le_bytes()));
    }
    records.truncate(len);
    records
}

/// The Fibonacci string, a worst case for many suffix sorters.
pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut string, mut previous) = (b"ab".to_vec(), 1);
    while string.len() < len {
        let current = string.len();
        string.extend_from_within(..previous);
        previous = current;
    }
    string.truncate(len);
    string
}

/// Inputs at the edges of what the methods handle.
pub fn edge_cases() -> Vec<Vec<u8>> {
    let every_byte: Vec<u8> = (0..=255).collect();
    let mut cases = vec![
        every_byte.repeat(40),
        every_byte.iter().flat_map(|&byte| [byte; 150]).collect(),
        every_byte,
        vec![0; 200_000],
        vec![0xff; 1000],
        vec![0xe8; 1000],
        b"abc".repeat(20_000),
        fibonacci(70_000),
        noise(50_000, 1),
        noise(20_000, 2).repeat(3),
        [text(70_000, 3), noise(140_000, 4), text(70_000, 3)].concat(),
        machine_code(80_000, 5),
        samples(90_001, 6),
    ];
    cases.extend((0..20).chain([255, 256, 257, 32_767, 32_768, 32_769]).map(|len| text(len, 7)));
    cases
}

/// Pieces of text and noise, and copies of earlier pieces from up to `max_distance` bytes back.
pub fn with_far_repeats(len: usize, max_distance: usize, seed: u64) -> Vec<u8> {
    let (mut rng, mut out) = (Rng::with_seed(seed), noise(2000, seed));
    while out.len() < len {
        let piece_len = rng.usize(1..5000);
        match rng.u8(..5) {
            0 => out.extend(text(piece_len, rng.u64(..))),
            1 | 2 => out.extend(noise(piece_len, rng.u64(..))),
            _ => {
                let start = out.len() - rng.usize(1..=out.len().min(max_distance));
                out.extend_from_within(start..out.len().min(start + piece_len));
            }
        }
    }
    out.truncate(len);
    out
}
