//! Shows the stepwise coder at work, symbol by symbol.
//!
//! `cargo run --example trace -- --prime 3 --digits 7 --weights 1,4,1 0,1,2,1`

use std::io::{self, Write};

use anyhow::{Context, Result};
use clap::Parser;
use pzip::model::Weights;
use pzip::padic::stepwise::{Encoder, Rescaling};
use pzip::padic::{Grid, Interval};

/// Trace the p-adic coder on a message. The last line is the final digits.
#[derive(Parser)]
struct Arguments {
    /// The base of the digits
    #[arg(long, value_name = "P", default_value_t = 2)]
    prime: u32,
    /// The grid has P^N points
    #[arg(long, value_name = "N")]
    digits: u32,
    /// The weight of symbol 0, of symbol 1, and so on
    #[arg(long, required = true, value_delimiter = ',')]
    weights: Vec<u32>,
    /// The symbols, separated by commas
    #[arg(value_delimiter = ',')]
    message: Vec<usize>,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let grid = Grid::new(arguments.prime, arguments.digits)?;
    let weights = Weights::new(&arguments.weights)?;
    let (mut encoder, mut out) = (Encoder::new(grid), io::stdout().lock());
    writeln!(out, "{}", row("start", grid, grid.whole()))?;
    for symbol in arguments.message {
        let name = format!("symbol {symbol}");
        let part = encoder.share(&weights, symbol).context(name.clone())?;
        let (before, mut rows) = (encoder.released().len(), vec![row(&name, grid, part)]);
        encoder.narrow(part, |step, interval| rows.push(row(&describe(step), grid, interval)))?;
        let released = Some(spaced(encoder.released().iter().skip(before)))
            .filter(|digits| !digits.is_empty());
        writeln!(
            out,
            "{}\n  released: {}",
            rows.join("\n"),
            released.as_deref().unwrap_or("nothing")
        )?;
    }
    writeln!(out, "with the shortest final point, less trailing zeros:\n{}", encoder.finish())?;
    Ok(())
}

/// An interval, and the paths to its first and its last point.
fn row(label: &str, grid: Grid, Interval { left, right }: Interval) -> String {
    let [first, last] = [left, right - 1].map(|index| spaced(grid.branches(grid.path(index))));
    let width = 2 * grid.size().to_string().len() + 4;
    format!("{label:<20} {:<width$}  {{{first}}} .. {{{last}}}", format!("[{left}, {right})"))
}

fn describe(step: Rescaling) -> String {
    match step {
        Rescaling::Pr { digit } => format!("  PR {digit}"),
        Rescaling::Ar { stable_point } => format!("  AR around {stable_point}"),
        Rescaling::Settle { digit, fill, count } => format!("  PR {digit}, then {count} x {fill}"),
        other => format!("  {other:?}"),
    }
}

fn spaced(digits: impl Iterator<Item = u32>) -> String {
    digits.map(|digit| digit.to_string()).collect::<Vec<_>>().join(" ")
}
