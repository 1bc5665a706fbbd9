//! `--bench`: the size and both speeds of each level on a [sample] of the inputs. No file is written.

mod sample;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use pzip::{DecodeOptions, Level, Options};

use crate::files::walk::{Item, Rules, walk};
use crate::job::{Settings, describe_failure};
use crate::sys;
use crate::ui::messages::{Report, Status, saving, to_stderr, to_stdout};
use sample::{SLICE, Sample};

/// Work is repeated until it has taken this long, so that a small input is timed fairly.
const MIN_TIME: Duration = Duration::from_millis(30);
/// The heading names at most this many inputs.
const MAX_NAMES: usize = 3;

/// One line of the table: its name, and the level that it is measured at.
pub struct Row {
    pub name: String,
    pub level: Level,
}

/// What one set of options makes of some pieces.
#[derive(Clone, Copy)]
struct Measured {
    /// The packed length over the original's.
    ratio: f64,
    /// For packing and for unpacking, in bytes a second.
    speeds: [f64; 2],
}

pub fn run(settings: &Settings, rows: &[Row], files: &[OsString]) -> Result<Status> {
    let rules =
        Rules { recursive: settings.recursive, follows_links: true, removes: false, avoided: None };
    let mut items = walk(files, rules);
    let is_typed =
        items.iter().any(|item| matches!(item, Item::Stdin)) && sys::stdin().is_terminal();
    ensure!(!is_typed, "--bench needs files to measure, or data on standard input");
    // Like compressing, this passes over the compressed files that it finds in a directory.
    items.retain(|item| {
        !matches!(item, Item::File { path, found_in: Some(_), .. } if settings.suffixes.of(path).is_some())
    });
    let mut report = Report::default();
    let sample = Sample::of(items, &mut report);
    if sample.pieces.is_empty() && report.status == Status::Success {
        report.warn("there is no data to measure");
    }
    report.lines(settings.verbosity).for_each(to_stderr);
    if sample.pieces.is_empty() {
        return Ok(report.status);
    }
    let (bench, mut status) = (Bench { settings, sample: &sample }, report.status);
    to_stdout(bench.heading().as_bytes())?;
    let mut best = None;
    for row in rows {
        match bench.line(row, &mut best) {
            Ok(line) => to_stdout(line.as_bytes())?,
            Err(error) => {
                to_stderr(&format!("pzip: {}", describe_failure(&error, settings, &row.name, "")));
                status = Status::Error;
            }
        }
    }
    Ok(status)
}

struct Bench<'a> {
    settings: &'a Settings,
    sample: &'a Sample,
}

impl Bench<'_> {
    /// A sample has too few blocks to show what more threads would do, so one is the default.
    fn threads(&self) -> usize {
        self.settings.chosen_threads.unwrap_or(1)
    }

    fn sampled_len(&self) -> u64 {
        self.sample.pieces.iter().map(|piece| piece.len() as u64).sum()
    }

    fn heading(&self) -> String {
        let Sample { labels, total_len, is_cut_off, .. } = self.sample;
        let names = match labels.len() {
            ..=MAX_NAMES => labels.join(", "),
            count => format!("{count} files"),
        };
        let first = if *is_cut_off { "the first " } else { "" };
        let sampled = match self.sampled_len() {
            len if len == *total_len => String::new(),
            len => format!(", sampled to {len}"),
        };
        let threads = match self.threads() {
            1 => "1 thread".into(),
            count => format!("{count} threads"),
        };
        let columns = columns(["level", "size", "saving", "pack MB/s", "unpack MB/s"]);
        format!("{names}: {first}{total_len} bytes{sampled}, on {threads}\n{columns}")
    }

    /// Measures `row`. `best` is level 9's ratio, once that is known.
    fn line(&self, row: &Row, best: &mut Option<f64>) -> Result<String> {
        let pieces: Vec<_> = self.sample.pieces.iter().map(Vec::as_slice).collect();
        let at = |level| self.settings.options.clone().level(level);
        let is_shortened = row.level == Level::EXTREME && self.sampled_len() > SLICE;
        let measured = if is_shortened {
            // This level is too slow for the whole sample. A short piece packs worse at any level, so
            // only its gain over level 9 is carried over.
            let (options, middle) = (at(Level::BEST), middle(&pieces));
            let whole =
                best.map_or_else(|| self.measure(&options, &pieces).map(|all| all.ratio), Ok)?;
            let own = self.measure(&at(row.level), &middle)?;
            Measured { ratio: whole * own.ratio / self.measure(&options, &middle)?.ratio, ..own }
        } else {
            self.measure(&at(row.level), &pieces)?
        };
        if row.level == Level::BEST {
            *best = Some(measured.ratio);
        }
        let total_len = self.sample.total_len;
        let size = (measured.ratio * total_len as f64).round() as u64;
        let mark = if is_shortened || self.sampled_len() < total_len { "~" } else { "" };
        let [pack, unpack] = measured.speeds.map(|speed| format!("{:.1}", speed / 1e6));
        Ok(columns([&row.name, &format!("{mark}{size}"), &saving(size, total_len), &pack, &unpack]))
    }

    /// Packs each piece by itself, and checks that it comes back.
    fn measure(&self, options: &Options, pieces: &[&[u8]]) -> Result<Measured> {
        let (threads, limit) = (self.threads(), self.settings.memory.limit);
        let packing = options.clone().threads(threads).memory_limit(limit);
        let unpacking = DecodeOptions::new().threads(threads).memory_limit(limit);
        let (packed, pack_time) =
            timed(|| pieces.iter().map(|piece| packing.compress(piece)).collect())?;
        let (back, unpack_time) =
            timed(|| packed.iter().map(|bytes| unpacking.decompress(bytes)).collect())?;
        ensure!(back == pieces, "the data did not come back as it was");
        let len = pieces.iter().map(|piece| piece.len()).sum::<usize>() as f64;
        Ok(Measured {
            ratio: packed.iter().map(Vec::len).sum::<usize>() as f64 / len,
            speeds: [pack_time, unpack_time].map(|time| len / time.as_secs_f64()),
        })
    }
}

fn columns([level, size, saving, pack, unpack]: [&str; 5]) -> String {
    format!("{level:<7} {size:>15} {saving:>7} {pack:>10} {unpack:>12}\n")
}

/// The [`SLICE`] bytes in the middle of `pieces`, which have more.
fn middle<'a>(pieces: &[&'a [u8]]) -> Vec<&'a [u8]> {
    let len: usize = pieces.iter().map(|piece| piece.len()).sum();
    let (mut before, mut left) = ((len - SLICE as usize) / 2, SLICE as usize);
    let share = |&piece: &&'a [u8]| {
        let rest = &piece[before.min(piece.len())..];
        let own = &rest[..left.min(rest.len())];
        (before, left) = (before.saturating_sub(piece.len()), left - own.len());
        own
    };
    pieces.iter().map(share).filter(|own| !own.is_empty()).collect()
}

/// Returns the result of `work`, and the mean time that it takes.
fn timed(work: impl Fn() -> pzip::Result<Vec<Vec<u8>>>) -> pzip::Result<(Vec<Vec<u8>>, Duration)> {
    let (start, mut runs) = (Instant::now(), 1);
    let mut result = work()?;
    while start.elapsed() < MIN_TIME {
        (result, runs) = (work()?, runs + 1);
    }
    Ok((result, start.elapsed() / runs))
}
