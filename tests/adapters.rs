//! The `Read` and `Write` adapters, with readers and writers that pause, fail or transfer little.

#[path = "common/data.rs"]
mod data;
#[path = "common/streams.rs"]
mod streams;

use std::cell::{Cell, RefCell};
use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::rc::Rc;

use fastrand::Rng;
use pzip::{
    DecodeOptions, Decoder, Encoder, Error, Frames, Method, Options, Progress, SeekableDecoder,
};
use streams::{BLOCK, frames_of, small_blocks};

struct Reader<F>(F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for Reader<F> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0(into)
    }
}

/// A writer that is not `Send`, and whose clones share their output.
#[derive(Clone, Default)]
struct Shared(Rc<RefCell<Vec<u8>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn the_auto_traits_of_the_first_release_hold() {
    fn shareable<T: Send + Sync + Unpin>() {}
    fn plain<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    shareable::<(Encoder<Vec<u8>>, Decoder<&[u8]>, Error)>();
    plain::<(Options, DecodeOptions, Progress, SeekableDecoder<&[u8]>, Frames<&[u8]>)>();
}

#[test]
fn a_flushed_line_can_be_read_before_more_arrives() {
    struct NotYet;
    impl Read for NotYet {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("the decoder waited for the next frame")
        }
    }
    let mut encoder = Encoder::new(Vec::new(), &Options::new()).unwrap();
    encoder.write_all(b"first\n").and_then(|()| encoder.flush()).unwrap();
    let (so_far, mut line) = (encoder.get_ref().clone(), [0; 6]);
    Decoder::new((&so_far[..]).chain(NotYet), &DecodeOptions::new()).read_exact(&mut line).unwrap();
    assert_eq!(&line, b"first\n");
    assert!(matches!(pzip::decompress(&so_far), Err(Error::Truncated { .. })));
    assert_eq!(pzip::decompress(&encoder.finish().unwrap()).unwrap(), b"first\n");
}

#[test]
fn small_writes_give_the_bytes_of_one_large_write() {
    let (original, mut rng) = (data::text(200_000, 1), Rng::with_seed(1));
    for options in [small_blocks(Method::Lz), Options::new().block_size(30_000).rsyncable(true)] {
        let (mut encoder, mut rest) = (Encoder::new(Vec::new(), &options).unwrap(), &original[..]);
        while !rest.is_empty() {
            let len = (rng.usize(..10_000) >> rng.u32(..14)).min(rest.len());
            assert_eq!(encoder.write(rest.split_off(..len).unwrap()).unwrap(), len);
        }
        assert!(encoder.finish().unwrap() == options.compress(&original).unwrap());
    }
}

#[test]
fn small_writes_fail_at_the_first_byte_that_does_not_fit_and_keep_failing() {
    let limited = Options::new().memory_limit(Options::new().memory_needed(20_000).unwrap());
    for (options, fitting) in
        [(limited.block_size(1 << 20), 20_000), (small_blocks(Method::Lz), BLOCK)]
    {
        let mut no_room = [0; 0];
        let mut encoder = Encoder::new(&mut no_room[..], &options.threads(1)).unwrap();
        assert_eq!((0..30_000).position(|_| encoder.write(b"x").is_err()), Some(fitting));
        assert!(matches!(encoder.write(b"x").unwrap_err().downcast(), Ok(Error::Aborted)));
        assert!(matches!(encoder.try_finish(), Err(Error::Aborted)));
    }
}

#[test]
fn a_stream_is_finished_once_and_then_takes_no_more() {
    let mut encoder = Encoder::new(Vec::new(), &Options::new()).unwrap();
    encoder.write_all(b"one, ").and_then(|()| encoder.write_all(b"two")).unwrap();
    encoder.try_finish().and_then(|()| encoder.try_finish()).unwrap();
    assert_eq!(encoder.write(b"three").unwrap_err().to_string(), "the stream is finished");
    encoder.flush().unwrap();
    encoder.get_mut().push(7);
    assert_eq!(encoder.finish().unwrap(), [pzip::compress(b"one, two").unwrap(), vec![7]].concat());
}

#[test]
fn only_the_wrapper_finishes_when_dropped() {
    let [mut plain, mut dropped, mut finished] = [(); 3].map(|()| Vec::new());
    let encoder = |output| Encoder::new(output, &Options::new()).unwrap();
    encoder(&mut plain).write_all(b"data").unwrap();
    encoder(&mut dropped).auto_finish().write_all(b"data").unwrap();
    let mut wrapper = encoder(&mut finished).auto_finish();
    wrapper.write_all(b"data").unwrap();
    wrapper.try_finish().unwrap();
    drop(wrapper);
    assert!(plain.is_empty() && dropped == pzip::compress(b"data").unwrap() && finished == dropped);
}

#[test]
fn a_panic_leaves_unfinished_the_stream_that_it_interrupts() {
    struct WritesWhenDropped<'a>(&'a mut Vec<u8>);
    impl Drop for WritesWhenDropped<'_> {
        fn drop(&mut self) {
            let encoder = Encoder::new(&mut *self.0, &Options::new()).unwrap();
            encoder.auto_finish().write_all(b"all of it").unwrap();
        }
    }
    let (mut interrupted, mut whole) = (Vec::new(), Vec::new());
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let _report = WritesWhenDropped(&mut whole);
        let options = small_blocks(Method::Lz).threads(1);
        let mut writer = Encoder::new(&mut interrupted, &options).unwrap().auto_finish();
        writer.write_all(&data::text(3 * BLOCK, 1)).unwrap();
        panic!("halfway");
    }));
    assert!(outcome.is_err() && !interrupted.is_empty());
    assert!(matches!(pzip::decompress(&interrupted), Err(Error::Truncated { .. })));
    assert_eq!(pzip::decompress(&whole).unwrap(), b"all of it");
}

#[test]
fn a_decoder_resumes_after_a_pause_at_any_byte() {
    let original = data::text(3 * BLOCK + 100, 2);
    let packed = small_blocks(Method::Lz).compress(&original).unwrap().repeat(2);
    for (threads, most) in [(1, 1), (3, 1), (3, 3000)] {
        let (mut rest, mut rng) = (&packed[..], Rng::with_seed(3));
        let mut turns = [
            None,
            Some(ErrorKind::WouldBlock),
            Some(ErrorKind::Interrupted),
            Some(ErrorKind::TimedOut),
        ]
        .into_iter()
        .cycle();
        let input = Reader(|into: &mut [u8]| match turns.next().flatten() {
            Some(kind) => Err(kind.into()),
            None => (&mut rest).take(rng.u64(1..=most)).read(into),
        });
        let mut decoder = Decoder::new(input, &DecodeOptions::new().threads(threads));
        let (mut decoded, mut pauses) = (Vec::new(), 0);
        while let Err(error) = decoder.read_to_end(&mut decoded) {
            assert!(matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut), "{error}");
            pauses += 1;
        }
        assert!(decoded == original.repeat(2) && pauses >= packed.len() as u64 / most);
    }
}

#[test]
fn any_other_error_of_the_input_is_final() {
    let input = Reader(|_: &mut [u8]| Err(ErrorKind::ConnectionReset.into()));
    let mut decoder = Decoder::new(input, &DecodeOptions::new());
    assert_eq!(decoder.read(&mut [0]).unwrap_err().kind(), ErrorKind::ConnectionReset);
    assert!(matches!(decoder.finish(), Err(Error::Aborted)));
}

/// Makes a stream of two blocks that are each worth a thread, and whose first frame has `first_len`
/// bytes. Returns the block length and the stream.
fn two_frames(first_len: usize) -> (usize, Vec<u8>) {
    let frames = |len| Options::new().block_size(len).compress(&data::noise(2 * len, 4)).unwrap();
    let len = (first_len - 40..).find(|&len| frames_of(&frames(len))[0].len() == first_len);
    (len.unwrap(), frames(len.unwrap()))
}

#[test]
fn copy_writes_what_has_arrived_before_it_waits_for_more() {
    // Some of these end exactly where a page or a read ends.
    for first_len in [5000, 8192, 32 << 10, 34 << 10] {
        let (block_len, packed) = two_frames(first_len);
        for arrived in [first_len, first_len + 3, first_len + 2500] {
            let (output, (mut early, mut late)) = (Shared::default(), packed.split_at(arrived));
            let input = Reader(|into: &mut [u8]| {
                if !early.is_empty() {
                    return early.read(into);
                }
                assert!(output.0.borrow().len() >= block_len, "{first_len}, {arrived}");
                late.read(into)
            });
            DecodeOptions::new().threads(3).copy(input, output.clone()).unwrap();
            assert!(*output.0.borrow() == data::noise(2 * block_len, 4));
        }
    }
}

#[test]
fn a_parallel_decoder_returns_what_has_arrived_before_it_reports_would_block() {
    let (block_len, packed) = two_frames(100_000);
    let pause = Reader(|_: &mut [u8]| Err(ErrorKind::WouldBlock.into()));
    let input = packed[..150_000].chain(pause);
    let (mut decoder, mut decoded) =
        (Decoder::parallel(input, &DecodeOptions::new().threads(3)), Vec::new());
    assert_eq!(decoder.read_to_end(&mut decoded).unwrap_err().kind(), ErrorKind::WouldBlock);
    assert_eq!(decoded.len(), block_len);
}

#[test]
fn only_a_parallel_decoder_reads_ahead() {
    let packed = Options::new().block_size(1 << 17).compress(&data::text(4 << 17, 5)).unwrap();
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(2).build().map(std::sync::Arc::new).unwrap();
    // The pool is kept busy until the second frame has been read.
    let gate = std::sync::Arc::new(std::sync::Barrier::new(3));
    let waiting = gate.clone();
    pool.spawn_broadcast(move |_| _ = waiting.wait());
    let (options, taken) = (DecodeOptions::new().thread_pool(pool), Cell::new(0));
    let two_frames = frames_of(&packed)[..2].concat().len();
    let input = || {
        taken.set(0);
        Reader(|into: &mut [u8]| {
            let count = (&packed[taken.get()..]).take(1000).read(into)?;
            if (taken.get()..taken.get() + count).contains(&two_frames) {
                gate.wait();
            }
            taken.set(taken.get() + count);
            Ok(count)
        })
    };
    Decoder::new(input(), &options).read_exact(&mut [0]).unwrap();
    assert!(taken.get() < two_frames);
    Decoder::parallel(input(), &options).read_exact(&mut [0]).unwrap();
    assert!(taken.get() > two_frames);
}

#[test]
fn trailing_bytes_can_be_retrieved() {
    let packed = small_blocks(Method::Lz).compress(&data::text(3 * BLOCK, 6)).unwrap();
    for (len, allowed) in [(0, false), (1, true), (50, false), (100_000, true)] {
        let trailing = data::text(len, 7);
        let input = Cursor::new([&packed[..], &trailing].concat());
        let mut decoder = Decoder::parallel(input, &DecodeOptions::new().allow_trailing(allowed));
        assert_eq!(io::copy(&mut decoder, &mut io::sink()).is_ok(), allowed || len == 0);
        let mut rest = decoder.unread().to_vec();
        assert_eq!(decoder.get_ref().position() as usize, packed.len() + rest.len());
        decoder.get_mut().get_mut().push(7);
        decoder.into_inner().read_to_end(&mut rest).unwrap();
        assert!(rest == [trailing, vec![7]].concat());
    }
}
