//! Compares pzip's levels with the other compressors that are installed.
//!
//! `cargo bench --bench compare -- FILE...`

mod chart;
mod measure;
mod ratios;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

use measure::{Figures, Input, Tool};

/// Print size, speeds and peak memory, having verified each round trip
#[derive(Parser)]
struct Arguments {
    /// Each is compressed by itself; sizes and times are added up
    files: Vec<PathBuf>,
    /// Threads for the tools that take a number
    #[arg(long, default_value_t = std::thread::available_parallelism().map_or(1, usize::from))]
    threads: usize,
    /// The tools take turns this many times, and each keeps its best time
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Run only the tools whose labels begin with one of these
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Instead of totals, print pzip's mean ratios to xz and gzip, for the files of each directory
    #[arg(long, conflicts_with = "chart")]
    ratios: bool,
    /// Cut the middle MiB of each file into files of this length, and pack those with one command
    #[arg(long, value_name = "BYTES", requires = "ratios")]
    pieces: Option<NonZeroUsize>,
    /// Also print each file's ratios
    #[arg(long, requires = "ratios")]
    each: bool,
    /// Draw size against speed into this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// Each compressor's program name, its thread-count option, and the levels to measure.
const COMPRESSORS: [(&str, Option<&str>, &[&str]); 6] = [
    ("pzip", Some("-T"), &["-0", "-1", "-2", "-3", "-4", "-5", "-6", "-7", "-8", "-9", "-e"]),
    ("gzip", None, &["-1", "-6", "-9"]),
    ("pigz", Some("-p"), &["-1", "-6"]),
    ("zstd", Some("-T"), &["-3", "-9", "-15"]),
    ("xz", Some("-T"), &["-1", "-6"]),
    ("bzip3", Some("-j"), &["-b16"]),
];

fn main() -> Result<()> {
    let Arguments { files, threads, runs, only, ratios, pieces, each, chart, .. } =
        Arguments::parse();
    if files.is_empty() {
        eprintln!("usage: cargo bench --bench compare -- [OPTIONS] FILE...");
        return Ok(());
    }
    let mut results = Vec::new();
    for (name, threads_option, levels) in COMPRESSORS {
        let threads = threads_option.map(|option| format!("{option}{threads}"));
        let tools = levels.iter().map(|level| Tool { name, level, threads: threads.clone() });
        let is_wanted = |tool: &Tool| {
            only.is_empty() || only.iter().any(|start| tool.label().starts_with(start))
        };
        results.extend(
            tools
                .filter(is_wanted)
                .filter(Tool::is_installed)
                .map(|tool| (tool, Figures::default())),
        );
    }
    if ratios {
        let settings =
            ratios::Settings { runs, piece_len: pieces.map(usize::from), lists_files: each };
        let levels = results.iter().map(|(tool, _)| tool).filter(|tool| tool.name == "pzip");
        return ratios::print(&levels.collect::<Vec<_>>(), &files, &settings);
    }
    let inputs: Vec<_> = files.iter().map(|file| Input::whole(file)).collect();
    for _ in 0..runs {
        for (tool, best) in &mut results {
            *best = tool.measure(&inputs)?.merged_with(best);
        }
    }
    println!("| Tool | Bytes | Pack MB/s | Unpack MB/s | Peak MiB |\n|---|--:|--:|--:|--:|");
    for (tool, figures) in &results {
        let Figures { speeds: [pack, unpack], peak_mib, .. } = figures;
        println!(
            "| {} | {} | {pack:.1} | {unpack:.1} | {peak_mib} |",
            tool.label(),
            with_commas(figures.size)
        );
    }
    chart.map_or(Ok(()), |path| chart::draw(&path, &results, threads))
}

fn with_commas(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", with_commas(number / 1000), number % 1000),
    }
}
