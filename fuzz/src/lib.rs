//! What the fuzz targets do with their input. The files in `tests/golden` make good seeds.

#[path = "../../tests/common/data.rs"]
mod data;
#[path = "../../tests/common/forge.rs"]
mod forge;

mod engines;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

pub use engines::engine;
use forge::{Forged, LAST, STEPWISE};
use pzip::padic::lanes;
use pzip::{DecodeOptions, Decoder, Frames, Level, Method, Options, SeekableDecoder};

/// Enough for three batches of streams and for several sections of LZ77, and still quick.
const MAX_LEN: u64 = 300_000;

/// The model ids that have context mixing.
const MIX: [u8; 2] = [7, 9];

/// Primes, each with an N for the stepwise coder.
const CODERS: [(u32, u32); 4] = [(2, 31), (3, 40), (251, 5), (65521, 4)];

fn limited() -> DecodeOptions {
    DecodeOptions::new().threads(1).memory_limit(256 << 20).output_limit(MAX_LEN)
}

/// Reads `input` in every way there is, and checks that the ways agree on an intact stream.
pub fn frames(input: &[u8]) {
    // Enough for a few frames. Long payloads have targets of their own.
    let limited = || limited().output_limit(13_000);
    let resealed = Forged::parse(input).map(|frame| frame.to_bytes());
    for input in [input].into_iter().chain(resealed.as_deref()) {
        let listed: Result<Vec<_>, _> = Frames::new(Cursor::new(input)).collect();
        Frames::new(Cursor::new(input)).with_parts(256 << 20).for_each(drop);
        let (mut recovered, mut losses) = (Vec::new(), 0);
        let _ = limited().recover(input, &mut recovered, |_| losses += 1);
        let mut sought = Vec::new();
        if let Ok(mut decoder) = SeekableDecoder::new(Cursor::new(input), &limited()) {
            let _ = io::copy(&mut decoder, &mut sought);
        }
        let (mut decoder, mut tail) = (Decoder::new(Cursor::new(input), &limited()), Vec::new());
        let _ = decoder.seek(SeekFrom::End(-1)).and_then(|_| decoder.read_to_end(&mut tail));
        if let Ok(original) = limited().decompress(input) {
            assert_eq!(tail.last(), original.last());
            let len: u64 = listed.unwrap().iter().map(|frame| frame.original_len).sum();
            assert!(len == original.len() as u64 && sought == original);
            assert!(losses > 0 || recovered == original);
        }
    }
}

/// Takes `input` as a frame of `model`, and mends its checks so that the model's decoder runs.
pub fn payload(model: u8, input: &[u8]) {
    let Some(mut frame) = Forged::parse(input) else { return };
    frame.model = model;
    frame.flags = frame.flags & STEPWISE | LAST;
    // Context mixing is too slow to try long blocks, and shares their front end with sorting.
    let most = if MIX.contains(&model) { 2000 } else { MAX_LEN };
    frame.len = (frame.len % most).max(frame.payload.len() as u64 + 1);
    // Short of memory, the decoder first looks into the payload for its needs.
    let _ = limited().memory_target(1).decompress(&frame.to_bytes());
}

/// Takes options from the first four bytes, and compresses the rest, repeated with small changes.
pub fn round_trip(input: &[u8]) {
    let Some((&[model, level, coder, copies], seed)) = input.split_first_chunk() else { return };
    let mut data = seed.to_vec();
    for copy in 0..copies.saturating_sub(200) {
        data.extend(seed.iter().map(|&byte| if byte == copy { !byte } else { byte }));
    }
    let (prime, digits) = CODERS[usize::from(coder % 4)];
    let mut options = Options::new()
        .method(Method::ALL[usize::from(model) % Method::ALL.len()])
        .level(Level::new(u32::from(level % 10)).unwrap())
        .prime(prime)
        .rsyncable(coder & 4 != 0)
        .verify(coder & 8 != 0)
        .threads(1);
    if coder >= 224 {
        options = options.digits(digits);
    }
    if level >= 200 {
        options = options.block_size(4096);
    }
    assert!(pzip::decompress(&options.compress(&data).unwrap()).unwrap() == data);
}

/// Takes the lanes, a length and a table from the first twelve bytes, and the rest as words. What
/// they decode to must come back from the encoder, and as the same words if they were accepted.
pub fn lanes(input: &[u8]) {
    let Some((&[lanes, low, high, ref shares @ ..], words)) = input.split_first_chunk::<12>()
    else {
        return;
    };
    let (lane_count, len) = (1 << (lanes % 7), usize::from(u16::from_le_bytes([low, high % 16])));
    let mut weights = shares.map(u32::from).to_vec();
    weights.push(lanes::TOTAL - weights.iter().sum::<u32>());
    let table = lanes::Table::new(&weights).unwrap();
    let decode = |words: &[u8]| {
        let mut decoder = lanes::Decoder::new(lane_count, words).unwrap();
        let mut bytes = vec![0; len];
        decoder.decode(&table, &mut bytes);
        (bytes, decoder.finish().is_ok())
    };
    let (bytes, is_accepted) = decode(words);
    let (mut encoder, mut again) = (lanes::Encoder::new(lane_count).unwrap(), Vec::new());
    encoder.encode(&table, &bytes);
    encoder.finish(&mut again).unwrap();
    assert_eq!(is_accepted, again == words);
    assert_eq!(decode(&again), (bytes, true));
}

/// Lays `input` among enough x86 or ARM64 instructions for the planner to filter it. They must come
/// back. Then its first bytes damage their payload, under checks that are mended.
pub fn filters(input: &[u8]) {
    let Some((damage, input)) = input.split_first_chunk::<9>() else { return };
    let Some((&[processor, offset], rest)) = input.split_first_chunk() else { return };
    let make = if processor % 2 == 0 { data::machine_code } else { data::arm64_code };
    let (code, rest) = (make(8000, processor.into()), &rest[..rest.len().min(1000)]);
    let before = vec![0; usize::from(offset)];
    // Whole words lie between the two runs of code, and any number of bytes end the block.
    let words = &rest[..rest.len() / 4 * 4];
    let original = [&before, &code[..4000], words, &code[4000..], rest].concat();
    let packed = Options::new().threads(1).compress(&original).unwrap();
    assert!(pzip::decompress(&packed).unwrap() == original);
    let mut frame = Forged::parse(&packed).unwrap();
    spoil(&mut frame.payload, damage);
    let _ = limited().decompress(&frame.to_bytes());
}

/// Each three bytes of `damage` change a byte of `coded`, if it has any.
fn spoil(coded: &mut [u8], damage: &[u8]) {
    for &[low, high, change] in damage.as_chunks().0 {
        if let Some(place) = usize::from(u16::from_le_bytes([low, high])).checked_rem(coded.len()) {
            coded[place] ^= change;
        }
    }
}
