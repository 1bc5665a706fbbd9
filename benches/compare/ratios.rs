//! Compares pzip with xz's size and gzip's speeds file by file, and summarises groups of files.
//!
//! The means are geometric, so that a small file counts as much as a large one.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::measure::{Figures, Input, Tool};

/// Pieces are cut from this many bytes in the middle of a file.
const MIDDLE: u64 = 1 << 20;
/// Whole files above this length get a row of their own.
const LARGE: u64 = 8 << 20;

pub struct Settings {
    pub runs: u32,
    pub piece_len: Option<usize>,
    pub lists_files: bool,
}

struct Ratios {
    name: String,
    /// The size over xz's and over gzip's, and both speeds over gzip's.
    values: [f64; 4],
}

/// Prints a table for each of pzip's `levels`.
pub fn print(levels: &[&Tool], files: &[PathBuf], settings: &Settings) -> Result<()> {
    let by_file: Vec<_> =
        files.iter().map(|file| measure(levels, file, settings)).collect::<Result<_>>()?;
    for (number, level) in levels.iter().enumerate() {
        let all: Vec<_> = by_file.iter().map(|by_level| &by_level[number]).collect();
        print_table(level, files, &all, settings)?;
    }
    Ok(())
}

/// A file's kind is the name of its directory.
fn print_table(pzip: &Tool, files: &[PathBuf], all: &[&Ratios], settings: &Settings) -> Result<()> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (file, &ratios) in files.iter().zip(all) {
        let size = if file.metadata()?.len() > LARGE { "Over 8 MiB" } else { "Up to 8 MiB" };
        let kind = file.parent().and_then(Path::file_name).unwrap_or_default().display();
        for row in [(0, kind.to_string()), (1, size.into()), (2, "All".into())] {
            groups.entry(row).or_default().push(ratios);
        }
    }
    println!(
        "\n| {} | Files | Size, of xz's | Of gzip's | Packing speed, of gzip's | Unpacking speed |",
        pzip.label()
    );
    println!("|---|--:|---|---|---|---|");
    for ((_, group), members) in &groups {
        let cells = [0, 1, 2, 3].map(|column| mean_and_worst(members, column));
        println!("| {group} | {} | {} |", members.len(), cells.join(" | "));
    }
    for Ratios { name, values } in all.iter().filter(|_| settings.lists_files) {
        println!("| {name} | | {} |", values.map(|value| format!("{value:.2}")).join(" | "));
    }
    Ok(())
}

fn mean_and_worst(members: &[&Ratios], column: usize) -> String {
    let logs = members.iter().map(|member| member.values[column].ln());
    let mean = (logs.sum::<f64>() / members.len() as f64).exp();
    // The worst size is the largest, and the worst speed the lowest.
    let badness = |member: &Ratios| member.values[column] * if column < 2 { 1.0 } else { -1.0 };
    let worst = members.iter().max_by(|one, other| badness(one).total_cmp(&badness(other)));
    let worst = worst.expect("a group has a member");
    format!("{mean:.2} ({:.2} {})", worst.values[column], worst.name)
}

fn measure(levels: &[&Tool], file: &Path, settings: &Settings) -> Result<Vec<Ratios>> {
    let scratch = tempfile::tempdir()?;
    let input = [match settings.piece_len {
        Some(len) => cut(file, len, scratch.path())?,
        None => Input::whole(file),
    }];
    let gzip = Tool { name: "gzip", level: "-6", threads: None };
    let xz = Tool { name: "xz", level: "-6", threads: Some("-T1".into()) }.measure(&input)?;
    let mut theirs = Figures::default();
    let mut by_level: Vec<_> = levels.iter().map(|_| Figures::default()).collect();
    for _ in 0..settings.runs {
        for (tool, best) in levels.iter().zip(&mut by_level).chain([(&&gzip, &mut theirs)]) {
            *best = tool.measure(&input)?.merged_with(best);
        }
    }
    let ratios = |ours: &Figures| {
        let [of_xz, of_gzip] = [xz.size, theirs.size].map(|size| ours.size as f64 / size as f64);
        let [pack, unpack] = [0, 1].map(|way| ours.speeds[way] / theirs.speeds[way]);
        let name = file.file_name().unwrap_or_default().display().to_string();
        Ratios { name, values: [of_xz, of_gzip, pack, unpack] }
    };
    Ok(by_level.iter().map(ratios).collect())
}

/// Writes the middle of `file` into `directory`, both whole and as pieces of `len` bytes.
fn cut(file: &Path, len: usize, directory: &Path) -> Result<Input> {
    let (mut source, mut middle) = (fs::File::open(file)?, Vec::new());
    source.seek(SeekFrom::Start(source.metadata()?.len().saturating_sub(MIDDLE) / 2))?;
    source.take(MIDDLE).read_to_end(&mut middle)?;
    let mut input = Input::whole(&directory.join("middle"));
    fs::write(&input.whole, &middle)?;
    for (number, piece) in middle.chunks(len).enumerate() {
        input.pieces.push(directory.join(number.to_string()));
        fs::write(&input.pieces[number], piece)?;
    }
    Ok(input)
}
