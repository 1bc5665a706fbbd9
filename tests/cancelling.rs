//! Cancelling the wait for a block. A blocked pool simulates slow work.

#[path = "common/data.rs"]
mod data;

use std::io::{self, Cursor, Read, Seek, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use pzip::{DecodeOptions, Decoder, Encoder, Error, Level, Options};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A pool whose threads are blocked until the senders are dropped.
fn busy_pool(threads: usize) -> (Arc<ThreadPool>, Vec<mpsc::Sender<()>>) {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let hold = |_| {
        let (sender, receiver) = mpsc::channel();
        pool.spawn_fifo(move || _ = receiver.recv());
        sender
    };
    let holds = (0..threads).map(hold).collect();
    (Arc::new(pool), holds)
}

/// A check that returns true only on its second call.
fn second_time() -> impl Fn() -> bool + Send + Sync {
    let asked = AtomicUsize::new(0);
    move || asked.fetch_add(1, Relaxed) == 1
}

fn quick() -> Options {
    Options::new().level(Level::FAST).block_size(100_000)
}

#[test]
fn a_cancelled_encoder_stops_waiting_and_stays_failed() {
    for (threads, len) in [(1, 900_000), (2, 900_000), (2, 90_000)] {
        let (pool, _holds) = busy_pool(threads);
        let encoder = Encoder::new(Vec::new(), &quick().thread_pool(pool)).unwrap();
        let mut encoder = encoder.cancel_when(second_time());
        let error =
            encoder.write_all(&data::text(len, 1)).and_then(|()| encoder.flush()).unwrap_err();
        assert!(matches!(error.downcast(), Ok(Error::Cancelled)));
        assert!(matches!(encoder.finish(), Err(Error::Aborted)));
    }
}

#[test]
fn a_cancelled_decoder_stops_waiting_and_resumes_after_a_seek() {
    let original = data::text(900_000, 2);
    let packed = quick().compress(&original).unwrap();
    for threads in [1, 2] {
        let (pool, holds) = busy_pool(threads);
        let options = DecodeOptions::new().thread_pool(pool);
        let mut decoder =
            Decoder::parallel(Cursor::new(&packed), &options).cancel_when(second_time());
        assert!(matches!(decoder.read(&mut [0]).unwrap_err().downcast(), Ok(Error::Cancelled)));
        drop(holds);
        assert!(matches!(decoder.read(&mut [0]).unwrap_err().downcast(), Ok(Error::Aborted)));
        decoder.rewind().unwrap();
        assert!(io::read_to_string(decoder).unwrap().as_bytes() == original);
    }
}

#[test]
fn a_check_that_never_cancels_changes_nothing() {
    let original = data::text(900_000, 3);
    let pool = Arc::new(ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    let pack = |options: Options| {
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap().cancel_when(|| false);
        encoder.write_all(&original).unwrap();
        encoder.finish().unwrap()
    };
    let on_the_pool = pool.install(|| pack(quick().thread_pool(pool.clone())));
    for packed in [pack(quick().threads(1)), pack(quick().threads(3)), on_the_pool] {
        assert!(packed == quick().compress(&original).unwrap());
    }
}
