//! Streams of several small frames.

// Each test binary uses only some of these items.
#![allow(dead_code)]

use std::io::Cursor;

use pzip::{Frames, Method, Options};

pub const BLOCK: usize = 4096;

pub fn small_blocks(method: Method) -> Options {
    Options::new().method(method).block_size(BLOCK)
}

pub fn frames_of(packed: &[u8]) -> Vec<&[u8]> {
    let frames = Frames::new(Cursor::new(packed)).map(Result::unwrap);
    frames.map(|frame| &packed[frame.start as usize..][..frame.packed_len as usize]).collect()
}
