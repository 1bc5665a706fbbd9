//! Streams of several small frames.

// Each test binary uses only some of these items.
#![allow(dead_code)]

use std::io::{Cursor, Write};

use pzip::{Encoder, Frames, Method, Options};

pub const BLOCK: usize = 4096;

pub fn small_blocks(method: Method) -> Options {
    Options::new().method(method).block_size(BLOCK)
}

pub fn frames_of(packed: &[u8]) -> Vec<&[u8]> {
    let frames = Frames::new(Cursor::new(packed)).map(Result::unwrap);
    frames.map(|frame| &packed[frame.start as usize..][..frame.packed_len as usize]).collect()
}

/// Compresses `pieces` into one stream, with a flush after each.
pub fn flushed<'a>(pieces: impl IntoIterator<Item = &'a [u8]>, options: &Options) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    for piece in pieces {
        encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}
