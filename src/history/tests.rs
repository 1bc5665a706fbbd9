//! Random streams of short linked blocks, with flushes and references, read in every way.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use fastrand::Rng;

use crate::testing::{noise, with_far_repeats};
use crate::{
    DecodeOptions, Decoder, Encoder, Error, FrameInfo, Frames, Options, Progress, Reference,
    SeekableDecoder, fuzzing,
};

const BLOCK: usize = 8 << 10;

struct Case {
    original: Vec<u8>,
    packed: Vec<u8>,
    options: DecodeOptions,
    /// Each frame, with its block's range in the original.
    frames: Vec<(FrameInfo, Range<usize>)>,
    group_len: usize,
}

impl Case {
    fn new(seed: u64, threads: usize) -> Self {
        let mut rng = Rng::with_seed(seed);
        let group_blocks = rng.usize(2..12);
        let mut original = with_far_repeats(rng.usize(20..36) * BLOCK, 9 * BLOCK, seed);
        let options = Options::new().threads(threads).verify(rng.bool());
        let mut options = fuzzing::linked(options, BLOCK, group_blocks);
        let mut decode_options = DecodeOptions::new().threads(rng.usize(1..4));
        if seed.is_multiple_of(3) {
            // A longer reference than this is searched for far matches even by a short block.
            let padding = vec![0; rng.usize(..2) * super::MAX_DICTIONARY];
            let bytes = [original.drain(..6 * BLOCK).collect(), padding].concat();
            let reference = Reference::new(Cursor::new(bytes)).unwrap();
            options = options.patch_from(reference.clone());
            decode_options = decode_options.patch_from(reference);
        }
        let mut packed = Vec::new();
        let second_stream = if seed.is_multiple_of(4) { rng.usize(..original.len()) } else { 0 };
        for mut rest in <[_; 2]>::from(original.split_at(second_stream)) {
            let mut encoder = Encoder::new(&mut packed, &options).unwrap();
            while !rest.is_empty() {
                let max_len = if rng.u8(..6) == 0 { 20 * BLOCK } else { 300 };
                let piece = rest.split_off(..rng.usize(1..max_len).min(rest.len())).unwrap();
                encoder.write_all(piece).unwrap();
                if seed % 2 == 1 {
                    encoder.flush().unwrap();
                }
            }
            encoder.finish().unwrap();
        }
        let frames = Frames::new(Cursor::new(&packed)).map(Result::unwrap).scan(0, |end, frame| {
            let start = std::mem::replace(end, *end + frame.original_len as usize);
            Some((frame, start..*end))
        });
        let (frames, group_len) = (frames.collect(), group_blocks * BLOCK);
        Self { original, packed, options: decode_options, frames, group_len }
    }

    fn random_range(&self, rng: &mut Rng) -> Range<usize> {
        let start = rng.usize(..self.original.len());
        start..self.original.len().min(start + 1 + (rng.usize(..4 * BLOCK) >> rng.u32(..14)))
    }

    /// The blocks that overlap `range`, and all that they reach, directly or through others.
    fn needed_for(&self, range: &Range<usize>) -> Range<usize> {
        let mut needed = range.clone();
        for (frame, block) in self.frames.iter().rev() {
            if block.start < needed.end && block.end > needed.start {
                needed.start = needed.start.min(block.start - frame.reach as usize);
                needed.end = needed.end.max(block.end);
            }
        }
        needed
    }
}

fn cases() -> impl Iterator<Item = (Case, Rng)> {
    (0..24).map(|seed| (Case::new(seed, 2), Rng::with_seed(seed)))
}

struct Pipe<'a>(&'a [u8]);

impl Read for Pipe<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.read(into)
    }
}

impl Seek for Pipe<'_> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_threads_and_come_back() {
    let (mut linked, mut unlinked) = (0, 0);
    for (seed, (case, _)) in (0..).zip(cases()) {
        assert!(Case::new(seed, 1).packed == case.packed, "{seed}");
        assert!(case.options.decompress(&case.packed).unwrap() == case.original, "{seed}");
        for (frame, _) in case.frames.iter().filter(|(_, block)| block.len() == BLOCK) {
            *if frame.reach > 0 { &mut linked } else { &mut unlinked } += 1;
        }
    }
    assert!(linked > 100 && unlinked > 100, "{linked}, {unlinked}");
}

#[test]
fn no_block_needs_more_than_its_group() {
    for (case, _) in cases() {
        for (_, block) in case.frames.iter().filter(|(_, block)| block.len() == BLOCK) {
            assert!(case.needed_for(block).len() <= case.group_len);
        }
    }
}

#[test]
fn a_range_decodes_only_what_its_frames_reach() {
    for (case, mut rng) in cases() {
        for round in 0..24 {
            let (range, progress) = (case.random_range(&mut rng), Progress::new());
            let (options, mut copied) = (case.options.clone().progress(progress.clone()), vec![]);
            let offsets = range.start as u64..range.end as u64;
            let result = match round % 2 {
                0 => options.copy_range(Cursor::new(&case.packed), &mut copied, offsets),
                _ => options.copy_range(Pipe(&case.packed), &mut copied, offsets),
            };
            assert!(result.is_ok() && copied == case.original[range.clone()], "{result:?}");
            // A header does not show how long the run after it is, so only streams without flushes
            // are held to the exact figure.
            if case.frames.iter().all(|(frame, block)| block.len() == BLOCK || frame.last) {
                assert_eq!(progress.original_len(), case.needed_for(&range).len() as u64);
            }
        }
    }
}

#[test]
fn a_pipe_holds_the_frames_that_the_start_of_a_run_reaches() {
    let first = noise(BLOCK, 1);
    let options = fuzzing::linked(Options::new(), BLOCK, 2);
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    encoder.write_all(&first).unwrap();
    let original = [&first[..], &first[1000..], &noise(3 * BLOCK, 2)].concat();
    for piece in original[BLOCK..].chunks(BLOCK - 1000) {
        encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
    }
    let (packed, mut copied) = (encoder.finish().unwrap(), Vec::new());
    assert!(Frames::new(Cursor::new(&packed)).any(|frame| frame.unwrap().reach > 0));
    let start = original.len() - 10;
    DecodeOptions::new().copy_range(Pipe(&packed), &mut copied, start as u64..).unwrap();
    assert_eq!(copied, original[start..]);
}

#[test]
fn seeks_in_any_order_give_the_right_bytes_within_the_least_memory() {
    for (case, mut rng) in cases() {
        let least = case.options.memory_needed(&case.packed[..]).unwrap();
        for options in [case.options.clone(), case.options.clone().memory_limit(least)] {
            let input = || Cursor::new(&case.packed);
            let mut decoder = Decoder::parallel(input(), &options);
            let mut seekable = SeekableDecoder::new(input(), &options).unwrap();
            for _ in 0..16 {
                let range = case.random_range(&mut rng);
                let mut worker = Decoder::parallel(input(), &options);
                worker.add_landmarks(decoder.landmarks());
                for read in [
                    read_range(&mut decoder, &range),
                    read_range(&mut seekable, &range),
                    read_range(&mut worker, &range),
                ] {
                    assert!(read.unwrap() == case.original[range.clone()]);
                }
            }
        }
        let within = |limit| case.options.clone().memory_limit(limit).decompress(&case.packed);
        assert!(within(least).unwrap() == case.original);
        assert!(matches!(within(least - 1), Err(Error::MemoryLimit { .. })));
    }
}

fn read_range(decoder: &mut (impl Read + Seek), range: &Range<usize>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; range.len()];
    decoder.seek(SeekFrom::Start(range.start as u64))?;
    decoder.read_exact(&mut bytes).map(|()| bytes)
}

#[test]
fn damage_costs_only_its_frame_and_those_that_reach_it() {
    for (case, mut rng) in cases() {
        for _ in 0..8 {
            // The loss of a stream's last frame may have no known length.
            let candidates = case.frames.iter().filter(|(frame, _)| !frame.last);
            let (frame, victim) = rng.choice(candidates.collect::<Vec<_>>()).unwrap();
            let mut damaged = case.packed.clone();
            let offset = (frame.start + rng.u64(..frame.packed_len)) as usize;
            damaged[offset] ^= rng.u8(1..);
            let (mut recovered, mut expected) = (Vec::new(), case.original.clone());
            let zero = |loss: crate::Loss| {
                expected[loss.start as usize..][..loss.len.unwrap_or(0) as usize].fill(0);
            };
            case.options.recover(&damaged[..], &mut recovered, zero).unwrap();
            assert!(recovered == expected, "{frame:?} at {offset}");
            let mut decoder = Decoder::new(Cursor::new(&damaged), &case.options);
            for (_, block) in &case.frames {
                let (needed, bytes) = (case.needed_for(block), &case.original[block.clone()]);
                let is_safe = needed.start >= victim.end || needed.end <= victim.start;
                assert!(!is_safe || recovered[block.clone()] == *bytes, "{frame:?}, {block:?}");
                if block.len() == BLOCK {
                    assert!(read_range(&mut decoder, block).map_or(true, |read| read == bytes));
                }
            }
        }
    }
}

#[test]
fn a_cut_keeps_every_whole_frame_and_a_new_stream_may_follow() {
    let appended = crate::compress(b"after the restart").unwrap();
    for (case, mut rng) in cases() {
        for round in 0..16 {
            let (frame, block) = rng.choice(&case.frames[1..]).unwrap();
            let cut_len =
                frame.start + rng.u64((round % 2)..1 + (round % 2) * (frame.packed_len - 1));
            let (cut, kept) = (&case.packed[..cut_len as usize], &case.original[..block.start]);
            let (mut copied, mut recovered) = (Vec::new(), Vec::new());
            let result = case.options.copy(cut, &mut copied);
            case.options.recover(cut, &mut recovered, |_| {}).unwrap();
            assert!(copied == kept && recovered == kept, "{frame:?} at {cut_len}");
            if case
                .frames
                .iter()
                .any(|(each, _)| each.last && each.start + each.packed_len == frame.start)
            {
                continue;
            }
            assert!(matches!(result, Err(Error::Truncated { .. })), "{result:?}");

            let (restarted, mut both) = ([cut, &appended].concat(), Vec::new());
            assert!(case.options.decompress(&restarted).is_err());
            let summary = case.options.clone().allow_restarts(true).copy(&restarted[..], &mut both);
            assert_eq!(summary.unwrap().restart, Some(cut_len), "{frame:?}");
            assert!(both == [kept, b"after the restart"].concat());
        }
    }
}
