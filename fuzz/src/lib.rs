//! What the fuzz targets do with their input. The files in `tests/golden` make good seeds.

#[path = "../../tests/common/data.rs"]
mod data;
#[path = "../../tests/common/forge.rs"]
mod forge;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use forge::{Forged, LAST, STEPWISE};
use pzip::padic::lanes;
use pzip::{DecodeOptions, Decoder, Frames, Level, Method, Options, SeekableDecoder};

/// Enough for three batches of streams and for several sections of LZ77, and still quick.
const MAX_LEN: u64 = 300_000;

/// The model ids that have context mixing.
const MIX: [u8; 2] = [7, 9];

fn limited() -> DecodeOptions {
    DecodeOptions::new().threads(1).memory_limit(256 << 20).output_limit(MAX_LEN)
}

/// Reads `input` in every way there is, and checks that the ways agree on an intact stream.
pub fn frames(input: &[u8]) {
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
    let (prime, digits) = [(2, 31), (3, 40), (251, 5), (65521, 4)][usize::from(coder % 4)];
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

/// Makes records with the lines of `input` in them, which the planner gives to the fields engine.
/// They must come back. Then the first bytes of `input` damage their payload.
pub fn fields(input: &[u8]) {
    let Some((damage, seed)) = input.split_first_chunk::<9>() else { return };
    let (mut records, mut number) = (Vec::new(), 0);
    for line in seed[..seed.len().min(1000)].split(|&byte| byte == b'\n').cycle() {
        let (count, time) = (7 * number, 1_700_000_000 + number * number);
        records.extend(format!("{count},{time},").bytes().chain(line.iter().copied()));
        records.push(b'\n');
        number += 1u64;
        if records.len() >= 5000 {
            break;
        }
    }
    come_back_then_damage(&records, damage);
}

/// Makes an array whose records have the widths, byte orders and steps that `input` names, which the
/// planner gives to the numbers engine. The rest of `input` lies in it as it is.
pub fn numbers(input: &[u8]) {
    let Some((damage, input)) = input.split_first_chunk::<9>() else { return };
    let Some((&[count, offset, ref kinds @ ..], rest)) = input.split_first_chunk::<8>() else {
        return;
    };
    let kinds = &kinds[..=usize::from(count) % kinds.len()];
    let (mut array, mut values) = (vec![0; usize::from(offset)], vec![0u64; kinds.len()]);
    let mut rng = fastrand::Rng::with_seed(crc32fast::hash(input).into());
    while array.len() < 20_000 {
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
    array.splice(middle..middle, rest.iter().copied().take(1000));
    come_back_then_damage(&array, damage);
}

/// Lays `input` among enough x86 or ARM64 instructions for the planner to filter it.
pub fn filters(input: &[u8]) {
    let Some((damage, input)) = input.split_first_chunk::<9>() else { return };
    let Some((&[processor, offset], rest)) = input.split_first_chunk() else { return };
    let make = if processor % 2 == 0 { data::machine_code } else { data::arm64_code };
    let (code, rest) = (make(8000, processor.into()), &rest[..rest.len().min(1000)]);
    let before = vec![0; usize::from(offset)];
    // Whole words lie between the two runs of code, and any number of bytes end the block.
    let words = &rest[..rest.len() / 4 * 4];
    come_back_then_damage(&[&before, &code[..4000], words, &code[4000..], rest].concat(), damage);
}

/// Each three bytes of `damage` change a byte of the payload, under checks that are mended.
fn come_back_then_damage(original: &[u8], damage: &[u8]) {
    let packed = Options::new().threads(1).compress(original).unwrap();
    assert!(pzip::decompress(&packed).unwrap() == original);
    let mut frame = Forged::parse(&packed).unwrap();
    for &[low, high, change] in damage.as_chunks().0 {
        let place = usize::from(u16::from_le_bytes([low, high])) % frame.payload.len();
        frame.payload[place] ^= change;
    }
    let _ = limited().decompress(&frame.to_bytes());
}
