//! The bodies of the fuzz targets. The files in `tests/golden` make a good seed corpus.

#[path = "../../tests/common/data.rs"]
mod data;
#[path = "../../tests/common/forge.rs"]
mod forge;

mod engines;
mod history;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

pub use engines::{cm, engine};
use forge::{Forged, LAST, STEPWISE};
pub use history::history;
use pzip::padic::lanes;
use pzip::{DecodeOptions, Decoder, Frames, Level, Method, Options, SeekableDecoder};

/// The longest output allowed. It covers three batches of streams and several LZ77 sections, and is
/// still fast to decode.
const MAX_LEN: u64 = 300_000;

/// The model ids that use context mixing.
const MIX: [u8; 3] = [7, 9, 13];

/// Pairs of a prime P and a digit count N for the stepwise coder.
const CODERS: [(u32, u32); 4] = [(2, 31), (3, 40), (251, 5), (65521, 4)];

fn limited() -> DecodeOptions {
    DecodeOptions::new().threads(1).memory_limit(256 << 20).output_limit(MAX_LEN)
}

/// Reads `input` through every decoding API, and checks that they agree if the stream is intact.
pub fn frames(input: &[u8]) {
    // This limit allows a few frames. Long payloads have their own fuzz targets.
    let options = limited().output_limit(13_000);
    let resealed = Forged::parse(input).map(|frame| frame.to_bytes());
    for input in [input].into_iter().chain(resealed.as_deref()) {
        read_in_every_way(input, &options);
    }
}

fn read_in_every_way(input: &[u8], options: &DecodeOptions) {
    let listed: Result<Vec<_>, _> = Frames::new(Cursor::new(input)).collect();
    Frames::new(Cursor::new(input)).with_parts(256 << 20).for_each(drop);
    let (mut recovered, mut losses) = (Vec::new(), 0);
    let _ = options.recover(input, &mut recovered, |_| losses += 1);
    let _ = options.clone().allow_restarts(true).decompress(input);
    let mut sought = Vec::new();
    if let Ok(mut decoder) = SeekableDecoder::new(Cursor::new(input), options) {
        let _ = io::copy(&mut decoder, &mut sought);
    }
    let (mut decoder, mut tail) = (Decoder::new(Cursor::new(input), options), Vec::new());
    let _ = decoder.seek(SeekFrom::End(-1)).and_then(|_| decoder.read_to_end(&mut tail));
    if let Ok(original) = options.decompress(input) {
        assert_eq!(tail.last(), original.last());
        let len: u64 = listed.unwrap().iter().map(|frame| frame.original_len).sum();
        assert!(len == original.len() as u64 && sought == original);
        assert!(losses > 0 || recovered == original);
    }
}

/// Treats `input` as a frame of `model`, and recomputes its checksums so that the model's decoder
/// is reached.
pub fn payload(model: u8, input: &[u8]) {
    let Some(mut frame) = Forged::parse(input) else { return };
    frame.model = model;
    frame.flags = frame.flags & STEPWISE | LAST;
    // Context mixing is too slow for long blocks. Its front end is shared with the BWT model, which
    // is fuzzed with them.
    let most = if MIX.contains(&model) { 2000 } else { MAX_LEN };
    frame.len = (frame.len % most).max(frame.payload.len() as u64 + 1);
    // A tiny memory target makes the decoder first parse the payload to estimate its memory use.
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

/// Takes a lane count, a length and a frequency table from the first twelve bytes, and decodes the
/// rest as code words. The decoded bytes must survive a round trip, and re-encoding must give the
/// same words exactly when the decoder accepted them.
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

/// Embeds `input` in enough x86 or ARM64 code for the planner to choose a branch filter, and checks
/// the round trip. The first bytes of `input` then corrupt the payload, which is decoded with
/// recomputed checksums.
pub fn filters(input: &[u8]) {
    let Some((damage, input)) = input.split_first_chunk::<9>() else { return };
    let Some((&[processor, offset], rest)) = input.split_first_chunk() else { return };
    let make = if processor % 2 == 0 { data::machine_code } else { data::arm64_code };
    let (code, rest) = (make(8000, processor.into()), &rest[..rest.len().min(1000)]);
    let before = vec![0; usize::from(offset)];
    // The bytes between the two runs of code keep 4-byte alignment. The tail may have any length.
    let words = &rest[..rest.len() / 4 * 4];
    round_trip_and_corrupt(&[&before, &code[..4000], words, &code[4000..], rest].concat(), damage);
}

/// Embeds `input` in enough UTF-16 for the planner to choose that filter, in the byte order that its
/// first byte gives, and goes on as [`filters`] does.
pub fn utf16(input: &[u8]) {
    let Some((damage, input @ [order, ..])) = input.split_first_chunk::<9>() else { return };
    let to_bytes = if order % 2 == 0 { u16::to_le_bytes } else { u16::to_be_bytes };
    let text: Vec<_> =
        data::log(2000, 1).into_iter().flat_map(|byte| to_bytes(byte.into())).collect();
    let (before, after) = input[..input.len().min(600)].split_at(input.len().min(600) / 2);
    round_trip_and_corrupt(&[before, &text, after].concat(), damage);
}

fn round_trip_and_corrupt(original: &[u8], damage: &[u8]) {
    let packed = Options::new().threads(1).compress(original).unwrap();
    assert!(pzip::decompress(&packed).unwrap() == original);
    let mut frame = Forged::parse(&packed).unwrap();
    corrupt(&mut frame.payload, damage);
    let _ = limited().decompress(&frame.to_bytes());
}

/// Corrupts one byte of `coded`, unless it is empty, for every three bytes of `damage`: a 16-bit
/// offset and an XOR mask.
fn corrupt(coded: &mut [u8], damage: &[u8]) {
    for &[low, high, change] in damage.as_chunks().0 {
        if let Some(offset) = usize::from(u16::from_le_bytes([low, high])).checked_rem(coded.len())
        {
            coded[offset] ^= change;
        }
    }
}
