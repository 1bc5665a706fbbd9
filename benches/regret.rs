//! What the planner chooses for some files, against what each engine would have given.
//!
//! ```sh
//! cargo bench --features __regret --bench regret -- [-LEVEL] [-v] [--fit] [--pieces BYTES] FILE...
//! ```
//!
//! A region's *regret* is how far the chosen engine's cost lies above the least cost, where cost is
//! measured size times measured time to the power of the level's price. A file's regret is the mean
//! over its regions, weighted by their sizes. `-v` lists each region. `--pieces` cuts the middle MiB of
//! each file into small inputs. `--fit` takes whole files and pieces alike, and prints the constants
//! for `src/plan/params.rs` and the engines' times.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::path::Path;

use pzip::Level;
use pzip::regret::{self, Constants, Outcome, Region};

const MIB: usize = 1 << 20;
/// The lengths of the pieces that constants are fitted on, beside whole files.
const FITTED_PIECES: [usize; 2] = [64 << 10, 256 << 10];

/// The regions of one file, each with its share of the file's least size.
type Weighted = Vec<(Region, f64)>;

fn main() -> Result<(), Box<dyn Error>> {
    let (mut level, mut verbose, mut fits, mut piece) = (Level::DEFAULT, false, false, None);
    let (mut arguments, mut paths) = (std::env::args().skip(1), Vec::new());
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--bench" => {}
            "--fit" => fits = true,
            "--pieces" => piece = Some(arguments.next().ok_or("--pieces takes a length")?.parse()?),
            "-v" => verbose = true,
            flag if flag.starts_with('-') => level = Level::new(flag[1..].parse()?)?,
            _ => paths.push(argument),
        }
    }
    let (mut all, mut regrets) = (Weighted::new(), Vec::new());
    for path in paths.iter().map(Path::new) {
        let file = fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let regions = inspect(&file, piece, level)?;
        regrets.push(report(path, &regions, regret::price(level), verbose));
        all.extend(regions);
        for piece in FITTED_PIECES.into_iter().filter(|_| fits) {
            all.extend(inspect(&file, Some(piece), level)?);
        }
    }
    let mean = regrets.iter().sum::<f64>() / regrets.len().max(1) as f64;
    let worst = regrets.iter().copied().fold(0.0, f64::max);
    println!("mean regret {:.1}%, worst {:.1}%", percent(mean), percent(worst));
    if fits {
        all.retain(|(region, _)| region.outcomes.len() > 2);
        print_fit(&all);
    }
    Ok(())
}

fn inspect(file: &[u8], piece: Option<usize>, level: Level) -> pzip::Result<Weighted> {
    let middle = &file[file.len().saturating_sub(MIB) / 2..];
    let inputs =
        piece.map_or(vec![file], |len| middle[..middle.len().min(MIB)].chunks(len).collect());
    let mut regions = Vec::new();
    for input in inputs {
        regions.extend(regret::regions(input, level)?);
    }
    let total: f64 = regions.iter().map(least_size).sum();
    let weights: Vec<_> = regions.iter().map(|region| least_size(region) / total).collect();
    Ok(regions.into_iter().zip(weights).collect())
}

fn least_size(region: &Region) -> f64 {
    region.outcomes.iter().map(|outcome| outcome.size).min().unwrap_or(1) as f64
}

fn percent(logarithm: f64) -> f64 {
    100.0 * logarithm.exp_m1()
}

/// Prints a file's line, and returns its regret as a natural logarithm.
fn report(path: &Path, regions: &Weighted, price: f64, verbose: bool) -> f64 {
    let (mut regret, mut size, mut shares) = (0.0, 0, BTreeMap::<_, f64>::new());
    for (region, weight) in regions {
        let cost = |size: usize, time: f64| (size as f64).ln() + price * time.ln();
        let own_cost =
            |number: usize| cost(region.outcomes[number].size, region.priced_time(number, 0.0));
        let least = (0..region.outcomes.len()).map(own_cost).fold(f64::INFINITY, f64::min);
        // A region that is coded twice keeps the shorter result, and pays for both encoders.
        let mut coded: Vec<_> = [region.chosen].into_iter().chain(region.fallback).collect();
        coded.sort_by_key(|&number| region.outcomes[number].size);
        let wasted = coded.get(1).map_or(0.0, |&number| region.outcomes[number].nanoseconds[0]);
        let chosen = &region.outcomes[coded[0]];
        regret += weight * (cost(chosen.size, region.priced_time(coded[0], wasted)) - least);
        size += chosen.size;
        *shares.entry(&chosen.engine).or_default() += 100.0 * weight;
        if verbose {
            print!("    {:8}{:9} bytes:", region.class, region.len);
            for (number, outcome) in region.outcomes.iter().enumerate() {
                let mark = if coded.contains(&number) { '*' } else { ' ' };
                let [encode, decode] = outcome.nanoseconds.map(|time| time / region.len as f64);
                print!(" {mark}{} {} ({encode:.0}+{decode:.0} ns)", outcome.engine, outcome.size);
            }
            println!();
        }
    }
    let least: f64 = regions.iter().map(|(region, _)| least_size(region)).sum();
    let shares: Vec<_> = shares.iter().map(|(name, share)| format!("{name} {share:.0}%")).collect();
    println!(
        "{:28} regret {:4.1}%, {:.2} of the least size: {}",
        path.file_name().unwrap_or_default().display(),
        percent(regret),
        size as f64 / least.max(1.0),
        shares.join(", ")
    );
    regret
}

type Table<'a> = BTreeMap<&'a str, Constants>;

/// How far the estimates under `table` are from the real sizes, in bits.
///
/// An engine counts the more, the nearer it comes to winning. An error that a region's engines
/// share counts little, since it changes no choice. Large errors count linearly, so that no odd
/// file decides.
fn loss(regions: &Weighted, table: &Table) -> f64 {
    let region_loss = |(region, weight): &(Region, f64)| {
        let least = least_size(region).log2();
        let error = |(number, outcome): (usize, &Outcome)| {
            let size = (outcome.size as f64).log2();
            let estimate = region.estimate(number, table[outcome.engine.as_str()]);
            (((least - size) / 0.6).exp(), estimate - size)
        };
        let errors = region.outcomes.iter().enumerate().map(error);
        let sum = |term: &dyn Fn(f64) -> f64| -> f64 {
            errors.clone().map(|(nearness, error)| nearness * term(error)).sum()
        };
        let shared = 0.7 * sum(&|error| error) / sum(&|_| 1.0);
        weight * sum(&|error| (error - shared).hypot(0.15))
    };
    regions.iter().map(region_loss).sum()
}

/// Descends from the present constants, in steps for one engine and for all at once.
fn fit<'a>(regions: &Weighted, mut table: Table<'a>) -> Table<'a> {
    let engines: Vec<_> = table.keys().copied().collect();
    let steps = (0..27).map(|code| [code / 9 - 1, code / 3 % 3 - 1, code % 3 - 1]);
    let steps: Vec<_> = steps.flat_map(|step| [step, [3 * step[0], step[1], step[2]]]).collect();
    let (mut least, mut has_improved) = (loss(regions, &table), true);
    while std::mem::take(&mut has_improved) {
        for moving in engines.chunks(1).chain([&engines[..]]) {
            for step in &steps {
                let mut moved = table.clone();
                for (&engine, constants) in moved.iter_mut().filter(|row| moving.contains(row.0)) {
                    // LZ77 has a third constant of its own. The others that find matches share one.
                    let is_shared = moving.len() > 1 && engine != "Numbers";
                    let terms = if is_shared || engine == "Lz" { 3 } else { 2 };
                    (0..terms).for_each(|term| constants[term] += step[term]);
                }
                let loss = loss(regions, &moved);
                if loss < least {
                    (table, least, has_improved) = (moved, loss, true);
                }
            }
        }
    }
    table
}

fn print_fit(regions: &Weighted) {
    let outcomes = || {
        regions.iter().flat_map(|(region, _)| region.outcomes.iter().map(|each| (region.len, each)))
    };
    let table = outcomes().map(|(_, each)| (each.engine.as_str(), each.constants)).collect();
    for (engine, constants) in fit(regions, table) {
        // Primed LZ77 is given only short blocks.
        let min_len = if engine == "Primed" { FITTED_PIECES[0] } else { MIB };
        let long = outcomes().filter(|(len, each)| *len >= min_len && each.engine == engine);
        // A region that an engine declines is stored, and tells nothing of that engine's time.
        let long: Vec<_> = long.filter(|(len, each)| each.size < len / 10 * 9).collect();
        let logarithms = |measure: &dyn Fn(&Outcome) -> f64| -> Vec<_> {
            long.iter().map(|(len, each)| (measure(each) / *len as f64).ln()).collect()
        };
        let [encode, decode] =
            [0, 1].map(|way| mean(&logarithms(&|each| each.nanoseconds[way])).exp());
        let sizes = logarithms(&|each| each.size as f64);
        let times = [0, 1].map(|way| {
            let (start, slope) = line_through(&sizes, &logarithms(&|each| each.nanoseconds[way]));
            (start.exp().round() as i64, (1000.0 * slope).round() as i64)
        });
        println!(
            "{engine:8}{constants:?}, times {times:?}, encode {encode:.0} ns a byte, decode {decode:.0}"
        );
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The intercept and the slope of the least-squares line.
fn line_through(xs: &[f64], ys: &[f64]) -> (f64, f64) {
    let (mean_x, mean_y) = (mean(xs), mean(ys));
    let covariance =
        |others: &[f64]| xs.iter().zip(others).map(|(x, other)| (x - mean_x) * other).sum::<f64>();
    let slope = covariance(ys) / covariance(xs);
    (mean_y - slope * mean_x, slope)
}
