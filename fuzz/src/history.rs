//! Streams of linked and short frames, whose link fields and lists of matches are then changed.

use std::io::{self, Cursor, Write};
use std::sync::LazyLock;

use pzip::{Encoder, Frames, Level, Options, Reference, fuzzing};

use crate::forge::Forged;
use crate::{corrupt, data, limited, read_in_every_way};

const BLOCK: usize = 4096;

static BYTES: LazyLock<Vec<u8>> =
    LazyLock::new(|| data::with_far_repeats(10 * BLOCK, 5 * BLOCK, 1));
/// It is long enough to be searched for far matches.
static REFERENCE: LazyLock<Reference> = LazyLock::new(|| {
    Reference::new(Cursor::new([&BYTES[..2 * BLOCK], &[0; 1 << 20]].concat())).unwrap()
});

/// The frames of streams with and without a reference and flushes, at two levels.
static STREAMS: LazyLock<Vec<Vec<Vec<u8>>>> =
    LazyLock::new(|| (0..8).map(frames_of_stream).collect());

fn frames_of_stream(kind: u8) -> Vec<Vec<u8>> {
    let mut options = fuzzing::linked(Options::new().threads(1), BLOCK, 6);
    if kind & 1 != 0 {
        options = options.patch_from(REFERENCE.clone());
    }
    if kind & 2 != 0 {
        options = options.level(Level::FAST);
    }
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    let (linked, flushed) = BYTES[BLOCK..].split_at(8 * BLOCK + 100);
    for piece in [linked].into_iter().chain(flushed.chunks(700)) {
        encoder.write_all(piece).unwrap();
        if kind & 4 != 0 {
            encoder.flush().unwrap();
        }
    }
    let packed = encoder.finish().unwrap();
    let frames = Frames::new(Cursor::new(&packed)).map(Result::unwrap);
    frames
        .map(|frame| packed[frame.start as usize..][..frame.packed_len as usize].to_vec())
        .collect()
}

/// The first byte chooses a stream, and the second a memory limit. Each five bytes after that make
/// a change to a frame, whose checksums are then recomputed. Whatever is output must be right.
pub fn history(input: &[u8]) {
    let Some((&[kind, memory], changes)) = input.split_first_chunk() else { return };
    let mut frames = STREAMS[usize::from(kind % 8)].clone();
    for &[index, field, low, high, shift] in changes.as_chunks().0.iter().take(6) {
        let index = usize::from(index) % frames.len();
        change(&mut frames[index], field, [low, high, shift]);
    }
    let (packed, original) = (frames.concat(), &BYTES[BLOCK..]);
    let options = limited().patch_from(REFERENCE.clone());
    read_in_every_way(&packed, &options);
    let options = options.memory_limit(u64::from(memory) << 16);
    let _ = options.memory_needed(&packed[..]);
    let (start, mut copied) = (usize::from(kind) * 128, Vec::new());
    let _ = options.copy_range(Cursor::new(&packed), &mut copied, start as u64..);
    assert!(original[start..].starts_with(&copied));
    let _ = options.recover(&packed[..], io::sink(), |_| {});
}

fn change(bytes: &mut Vec<u8>, field: u8, [low, high, shift]: [u8; 3]) {
    // A short frame has no checksum to recompute.
    let Some(mut frame) = Forged::parse(bytes).filter(|_| bytes.starts_with(&pzip::MAGIC)) else {
        return corrupt(bytes, &[low, high, shift]);
    };
    let links = frame.links.get_or_insert_default();
    let step = i64::from(i16::from_le_bytes([low, high])) << (shift % 48);
    let add = |value: &mut u64| *value = value.wrapping_add_signed(step) & (u64::MAX >> 1);
    let list_start = frame.payload.len().saturating_sub(links.list_len as usize);
    match field % 8 {
        0 => links.flags ^= low,
        1 => add(&mut links.keep),
        2 => add(&mut links.reach),
        3 => add(&mut links.literal_len),
        4 => add(&mut links.list_len),
        5 => add(&mut links.reference.0),
        6 => frame.flags ^= low & 0x17,
        _ => corrupt(&mut frame.payload[list_start..], &[low, high, shift]),
    }
    *bytes = frame.to_bytes();
}
