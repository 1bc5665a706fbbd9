//! Which threads do the work. The test counts the threads of its process, so it must be the only
//! one in this file.
#![cfg(target_os = "linux")]

#[path = "common/data.rs"]
mod data;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{Cursor, Write};
use std::sync::Arc;

use pzip::{DecodeOptions, Encoder, Level, Options};
use rayon::prelude::*;

fn threads() -> BTreeSet<OsString> {
    std::fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().file_name()).collect()
}

/// Compresses and decompresses `original`. Returns the threads that existed during compression.
fn round_trip(options: &Options, decoding: &DecodeOptions, original: &[u8]) -> BTreeSet<OsString> {
    let mut encoder = Encoder::new(Vec::new(), options).unwrap();
    encoder.write_all(original).unwrap();
    let meanwhile = threads();
    assert!(decoding.decompress(&encoder.finish().unwrap()).unwrap() == original);
    meanwhile
}

#[test]
fn a_caller_pool_does_all_the_work_and_an_internal_pool_is_reused() {
    let text = data::text(100_000, 1);
    let quick = Options::new().level(Level::FAST).block_size(10_000);
    let pool = Arc::new(rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap());
    let decoding = DecodeOptions::new().thread_pool(pool.clone());
    let (on_pool, before) = (quick.clone().thread_pool(pool.clone()), threads());
    assert_eq!(round_trip(&on_pool, &decoding, &text), before);
    assert_eq!(threads(), before);

    let own = || round_trip(&quick.clone().threads(3), &DecodeOptions::new().threads(3), &text);
    let with_own = own();
    assert_eq!(with_own.len(), before.len() + 3);
    assert!((0..20).all(|_| own() == with_own) && threads() == with_own);

    // All threads of the pool call the library at once, with blocks of one part and of several.
    let mixed = [data::text(300_000, 2), data::machine_code(300_000, 3)].concat().repeat(2);
    let in_parts = Options::new().block_size(600_000).thread_pool(pool.clone());
    pool.install(|| {
        (0..12).into_par_iter().for_each(|number| {
            let (options, original) = [(&on_pool, &text), (&in_parts, &mixed)][number % 2];
            let (packed, mut unpacked) = (options.compress(original).unwrap(), Vec::new());
            decoding.copy_range(Cursor::new(&packed), &mut unpacked, ..).unwrap();
            assert!(unpacked == *original && decoding.decompress(&packed).unwrap() == *original);
        });
    });
}
