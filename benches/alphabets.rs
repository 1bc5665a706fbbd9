//! Compares the grouped model with an ungrouped Fenwick model: `cargo bench --bench alphabets`.

#[path = "../tests/common/alphabets.rs"]
mod alphabets;

use std::time::Instant;

use alphabets::{Adaptive, Ungrouped, zipf};
use pzip::model::{Fenwick, Grouped, Grouping};

const LEN: usize = 4_000_000;
const RUNS: usize = 5;

fn measure(letters: &str, name: &str, model: &impl Adaptive, message: &[usize]) {
    let (mut encoding, mut decoding, mut bits) = (f64::MAX, f64::MAX, 0);
    for _ in 0..RUNS {
        let start = Instant::now();
        let digits = model.clone().encode_all(message);
        (encoding, bits) = (encoding.min(start.elapsed().as_secs_f64()), digits.len());
        let start = Instant::now();
        let decoded = model.clone().decode_all(digits, LEN);
        decoding = decoding.min(start.elapsed().as_secs_f64());
        assert!(decoded == message);
    }
    let [encoding, decoding] = [encoding, decoding].map(|seconds| LEN as f64 / seconds / 1e6);
    println!(
        "| {letters} | {name} | {:.3} | {encoding:.1} | {decoding:.1} |",
        bits as f64 / LEN as f64
    );
}

fn main() -> pzip::Result<()> {
    println!("| Letters | Model | Bits a letter | Encode, million/s | Decode, million/s |");
    println!("|---|---|--:|--:|--:|");
    for (bits, delta) in [(8, 0.08), (16, 0.16), (20, 0.20)] {
        let (message, letters) = (zipf(1 << bits, LEN, 1), format!("2^{bits}"));
        let grouped = Grouped::new(&Grouping::optimal(1 << bits, delta)?, LEN);
        measure(&letters, &format!("grouped, δ = {delta:.2}"), &grouped, &message);
        measure(&letters, "Fenwick", &Ungrouped(Fenwick::new(1 << bits)?, 2), &message);
    }
    Ok(())
}
