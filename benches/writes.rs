//! Measures the cost of small writes: JSON is written straight to an `Encoder`, and through a
//! `BufWriter`.

use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use pzip::{Encoder, Level, Options};
use serde_json::{Value, json};

const ROUNDS: usize = 21;

/// Returns 8 MB of JSON. The default level buffers all of that without starting to compress.
fn document() -> Value {
    let mut rng = fastrand::Rng::with_seed(1);
    let row = |id| json!({"id": id, "ok": rng.bool(), "tags": ["a", "b"], "at": [rng.u8(..), rng.u16(..)]});
    (0..140_000).map(row).collect()
}

fn time(mut output: impl Write, document: &Value, with_coding: bool) -> io::Result<Duration> {
    let start = Instant::now();
    serde_json::to_writer(&mut output, document)?;
    if with_coding {
        output.flush()?;
    }
    Ok(start.elapsed())
}

fn main() -> io::Result<()> {
    let document = document();
    println!("| | Direct, ms | `BufWriter`, ms | Ratio |\n|---|--:|--:|--:|");
    for (name, level, with_coding) in
        [("Writing alone", Level::DEFAULT, false), ("With coding at `-1`", Level::FAST, true)]
    {
        let encoder = || Encoder::new(io::sink(), &Options::new().level(level).threads(1));
        let (mut direct, mut buffered) = (Duration::MAX, Duration::MAX);
        for _ in 0..ROUNDS {
            direct = direct.min(time(encoder()?, &document, with_coding)?);
            buffered = buffered.min(time(BufWriter::new(encoder()?), &document, with_coding)?);
        }
        let [direct, buffered] = [direct, buffered].map(|time| time.as_secs_f64() * 1e3);
        println!("| {name} | {direct:.1} | {buffered:.1} | {:.2} |", direct / buffered);
    }
    Ok(())
}
