//! Plugs a custom model into the coder. It predicts that each day has the previous day's weather.
//!
//! `cargo run --example own_model`

use pzip::padic::stepwise::{Decoder, Encoder, Model};
use pzip::padic::{Grid, Interval};

/// Gives seven eighths of the interval to yesterday's weather.
#[derive(Default)]
struct Persistence {
    raining: bool,
}

fn split(interval: Interval) -> u64 {
    interval.right - interval.width().div_ceil(8)
}

impl Model for Persistence {
    type Symbol = bool;

    fn code(&mut self, raining: bool, interval: Interval) -> Interval {
        if std::mem::replace(&mut self.raining, raining) == raining {
            Interval { right: split(interval), ..interval }
        } else {
            Interval { left: split(interval), ..interval }
        }
    }

    fn decode(&mut self, point: u64, interval: Interval) -> (bool, Interval) {
        let raining = self.raining ^ (point >= split(interval));
        (raining, self.code(raining, interval))
    }
}

fn main() -> pzip::Result<()> {
    let days = "..........//////...............////.....";
    let grid = Grid::new(5, 10)?;

    let (mut encoder, mut model) = (Encoder::new(grid), Persistence::default());
    for day in days.chars() {
        encoder.encode_with(&mut model, day == '/')?;
    }
    let digits = encoder.finish();
    println!("{days}\n{} days in {} digits of base 5: {digits}", days.len(), digits.len());

    let (mut decoder, mut model) = (Decoder::new(grid, digits)?, Persistence::default());
    let mut decoded = String::new();
    for _ in 0..days.len() {
        decoded.push(if decoder.decode_with(&mut model)? { '/' } else { '.' });
    }
    println!("{decoded}");
    assert_eq!(decoded, days);
    Ok(())
}
