//! Seeking in a `Decoder`: the data that it returns, and how little it reads and decodes for that.

#[path = "common/data.rs"]
mod data;
#[path = "common/streams.rs"]
mod streams;

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

use fastrand::Rng;
use pzip::{DecodeOptions, Decoder, Encoder, Error, Landmark, Method, Options, Progress};
use streams::{BLOCK, frames_of, small_blocks};

/// Counts the bytes read from it. If `stall` is set, it reports `WouldBlock` at random.
struct Source<'a> {
    bytes: Cursor<&'a [u8]>,
    read: usize,
    stall: Option<Rng>,
}

impl Read for Source<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.stall.as_mut().is_some_and(|rng| rng.u8(..4) == 0) {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.bytes.read(into).inspect(|count| self.read += count)
    }
}

impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

fn open<'a>(packed: &'a [u8], options: &DecodeOptions) -> Decoder<Source<'a>> {
    Decoder::parallel(Source { bytes: Cursor::new(packed), read: 0, stall: None }, options)
}

fn retrying<T>(mut step: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match step() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
    }
}

fn read_at(decoder: &mut (impl Read + Seek), start: usize, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    decoder.seek(SeekFrom::Start(start as u64))?;
    decoder.read_exact(&mut bytes).map(|()| bytes)
}

/// Several streams, with frames that are empty, tiny, and long enough to be skipped by seeking.
fn uneven_streams(original: &[u8], rng: &mut Rng) -> Vec<u8> {
    let (mut packed, mut rest) = (Vec::new(), original);
    while !rest.is_empty() {
        let options = Options::new().method(Method::Huffman).block_size(BLOCK << rng.u32(..6));
        let mut encoder = Encoder::new(&mut packed, &options).unwrap();
        for _ in 0..rng.u8(..4) {
            let len = rest.len().min(rng.usize(..200_000) >> rng.u32(..8));
            encoder
                .write_all(rest.split_off(..len).unwrap())
                .and_then(|()| encoder.flush())
                .unwrap();
        }
        encoder.finish().unwrap();
    }
    packed
}

#[test]
fn any_series_of_seeks_and_reads_matches_the_original() {
    let (original, mut rng) = (data::text(900_000, 1), Rng::with_seed(1));
    for round in 0..12 {
        let packed = [b"ahead", &uneven_streams(&original, &mut rng)[..]].concat();
        let limit = if round % 4 == 3 { 64 << 20 } else { u64::MAX };
        let mut decoder =
            open(&packed, &DecodeOptions::new().threads(1 + round % 3).memory_limit(limit));
        decoder.get_mut().bytes.set_position(5);
        decoder.get_mut().stall = (round % 2 == 1).then(|| rng.fork());
        let (mut plain, mut before) = (Cursor::new(&original), 0);
        for _ in 0..300 {
            let mut read = vec![0; rng.usize(1..200_000) >> rng.u32(..12)];
            let mut filled = 0;
            while let count @ 1.. = retrying(|| decoder.read(&mut read[filled..])).unwrap() {
                filled += count;
            }
            let mut expected = Vec::new();
            (&mut plain).take(read.len() as u64).read_to_end(&mut expected).unwrap();
            assert!(read[..filled] == expected, "round {round}");
            assert_eq!(decoder.stream_position().unwrap(), plain.position());

            let to = match rng.u8(..4) {
                0 => SeekFrom::Start(rng.u64(..950_000)),
                1 => SeekFrom::End(rng.i64(-950_000..9) >> rng.u32(..16)),
                2 => SeekFrom::Current(rng.i64(-90_000..90_000) >> rng.u32(..16)),
                _ => SeekFrom::Start(before),
            };
            before = plain.position();
            assert_eq!(retrying(|| decoder.seek(to)).ok(), plain.seek(to).ok());
        }
    }
}

#[test]
fn only_the_blocks_that_are_asked_for_are_unpacked_and_each_once() {
    let original = data::text(40 * BLOCK, 2);
    let packed = small_blocks(Method::Order0).compress(&original).unwrap();
    let progress = Progress::new();
    let mut decoder = open(&packed, &DecodeOptions::new().threads(4).progress(progress.clone()));
    let mut unpacked_after = |start: usize, len: usize| {
        assert!(read_at(&mut decoder, start, len).unwrap() == original[start..][..len]);
        progress.original_len() as usize / BLOCK
    };
    // This is how a worker reads whole lines: it probes the start of its range, then the end, and
    // then reads all of it.
    assert_eq!(unpacked_after(10 * BLOCK + 50, 100), 1);
    assert_eq!(unpacked_after(16 * BLOCK + 50, 100), 2);
    assert_eq!(unpacked_after(10 * BLOCK + 70, 6 * BLOCK), 7);
    assert_eq!(unpacked_after(16 * BLOCK - 10, 20), 7);
    assert_eq!(unpacked_after(BLOCK - 10, 20), 9);
}

#[test]
fn landmarks_spare_another_decoder_the_headers() {
    let original = data::text(2_000_000, 3);
    let packed = small_blocks(Method::Huffman).compress(&original).unwrap();
    let (mut indexer, mut worker) =
        (open(&packed, &DecodeOptions::new()), open(&packed, &DecodeOptions::new()));
    assert_eq!(indexer.seek(SeekFrom::End(0)).unwrap(), 2_000_000);
    worker.add_landmarks(indexer.landmarks());
    assert_eq!(read_at(&mut worker, 1_900_000, 9).unwrap(), original[1_900_000..][..9]);
    assert!(worker.get_ref().read < packed.len() / 10);

    for wrong in [1 << 16, u64::MAX] {
        let mut misled = open(&packed, &DecodeOptions::new());
        misled.add_landmarks(&[Landmark { packed: wrong, original: 7 }]);
        assert!(read_at(&mut misled, 7, 1).is_err() && misled.seek(SeekFrom::End(0)).is_err());
    }
}

#[test]
fn intact_blocks_of_a_damaged_and_truncated_file_can_be_read() {
    let original = data::text(6 * BLOCK, 4);
    let mut packed = small_blocks(Method::Order0).compress(&original).unwrap();
    let first_len = frames_of(&packed)[0].len();
    packed[first_len + 100] ^= 1;
    packed.truncate(packed.len() - 100);
    let mut decoder = open(&packed, &DecodeOptions::new().threads(3));
    for _ in 0..2 {
        let error = read_at(&mut decoder, 0, 2 * BLOCK).unwrap_err();
        assert!(matches!(error.downcast(), Ok(Error::Damaged { .. })));
        assert!(
            read_at(&mut decoder, 2 * BLOCK, 3 * BLOCK).unwrap() == original[2 * BLOCK..5 * BLOCK]
        );
        assert_eq!(decoder.seek(SeekFrom::End(0)).unwrap_err().kind(), ErrorKind::UnexpectedEof);
        assert_eq!(decoder.stream_position().unwrap(), 5 * BLOCK as u64);
        assert!(matches!(
            decoder.read(&mut [0]).unwrap_err().downcast(),
            Ok(Error::Truncated { .. })
        ));
    }
}

#[test]
fn the_output_limit_bounds_how_far_one_reads_and_not_how_often() {
    let packed = small_blocks(Method::Order0).compress(&data::text(6 * BLOCK, 5)).unwrap();
    let mut decoder = open(&packed, &DecodeOptions::new().output_limit(4 * BLOCK as u64));
    for _ in 0..3 {
        assert!(read_at(&mut decoder, 0, 4 * BLOCK).is_ok());
        assert_eq!(
            read_at(&mut decoder, 5 * BLOCK, 1).unwrap_err().kind(),
            ErrorKind::FileTooLarge
        );
    }
}
