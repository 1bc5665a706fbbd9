//! `-l`: gzip's table, built from the frame headers. `-vv` adds each frame and its parts.

use std::path::Path;

use anyhow::ensure;
use crc32fast::Hasher;
use pzip::FrameInfo;

use super::messages::{Verbosity, is_control, printable, saving};

/// The width of the columns that `-v` puts before the sizes.
const DETAILS_WIDTH: usize = 33;

/// The totals over the members of one file.
#[derive(Default)]
pub struct Row {
    pub packed: u64,
    original: u64,
    blocks: u64,
    crc: Hasher,
    /// The distinct methods, primes and digit counts of the frames, in order of appearance.
    methods: Vec<&'static str>,
    primes: Vec<u32>,
    digits: Vec<u32>,
    /// The `-vv` lines for the file's frames and their parts.
    breakdown: String,
}

fn note<T: PartialEq>(seen: &mut Vec<T>, value: T) {
    // A longer list would tell nothing more, and a crafted file could make it huge.
    if seen.len() < 8 && !seen.contains(&value) {
        seen.push(value);
    }
}

fn listed<T: ToString>(values: &[T]) -> String {
    let words: Vec<_> = values.iter().map(T::to_string).collect();
    if words.is_empty() { "-".into() } else { words.join(",") }
}

impl Row {
    pub fn add_frame(&mut self, frame: &FrameInfo) {
        self.original += frame.original_len;
        self.blocks += 1;
        self.crc.combine(&Hasher::new_with_initial_len(frame.crc, frame.original_len));
        // The empty frame that ends a flushed stream says nothing about the data.
        if frame.original_len > 0 || self.blocks == 1 {
            note(&mut self.methods, frame.method.name());
        }
        note(&mut self.primes, frame.prime);
        note(&mut self.digits, frame.digits);
    }

    /// Adds the `-vv` lines for the last frame added. They are buffered until the file's own line
    /// is known.
    pub fn break_down(&mut self, frame: &FrameInfo, memory_limit: u64) -> anyhow::Result<()> {
        let mut line = |what: &str, packed, original| {
            let ratio = saving(packed, original);
            let line = format!("{what:<DETAILS_WIDTH$} {packed:>19} {original:>19} {ratio:>6}\n");
            self.breakdown.push_str(&line);
        };
        let what = format!("  frame {}: {}", self.blocks, frame.method);
        line(&what, frame.packed_len, frame.original_len);
        for part in &frame.parts {
            let filter = part.filter.map(|filter| format!(", filter {filter}")).unwrap_or_default();
            line(&format!("    {}{filter}", part.engine), part.packed_len, part.original_len);
        }
        // The lines are copied once when they are printed, so they count twice.
        let fits = 2 * self.breakdown.len() as u64 <= memory_limit;
        ensure!(
            fits,
            "it has too many frames to list them within the memory limit; see --memory-limit"
        );
        Ok(())
    }

    /// Adds a member in another tool's format, whose contents then follow.
    pub fn add_member(&mut self, format: &'static str) {
        self.blocks += 1;
        note(&mut self.methods, format);
    }

    pub fn add_contents(&mut self, bytes: &[u8]) {
        self.original += bytes.len() as u64;
        self.crc.update(bytes);
    }

    /// How many more uncompressed bytes fit within `limit`.
    pub fn room_within(&self, limit: u64) -> u64 {
        limit.saturating_sub(self.original)
    }
}

pub struct Table {
    verbosity: Verbosity,
    to_terminal: bool,
    rows: u64,
    packed: u64,
    original: u64,
}

impl Table {
    pub fn new(verbosity: Verbosity, to_terminal: bool) -> Self {
        Self { verbosity, to_terminal, rows: 0, packed: 0, original: 0 }
    }

    fn line(&self, details: [&str; 5], sizes: [&str; 3], name: &[u8]) -> Vec<u8> {
        let ([method, prime, digits, blocks, crc], [packed, original, ratio]) = (details, sizes);
        let mut line = format!("{packed:>19} {original:>19} {ratio:>6} ");
        if self.verbosity == Verbosity::Verbose {
            line = format!("{method:<7} {prime:>5} {digits:>2} {blocks:>7} {crc:>8} {line}");
        }
        [line.as_bytes(), name, b"\n"].concat()
    }

    fn sized_line(&self, details: [&str; 5], packed: u64, original: u64, name: &[u8]) -> Vec<u8> {
        self.line(
            details,
            [&packed.to_string(), &original.to_string(), &saving(packed, original)],
            name,
        )
    }

    /// Returns the text for one more file, preceded by the heading if it is the first.
    pub fn add(&mut self, row: Row, name: &Path) -> Vec<u8> {
        let mut text = Vec::new();
        if self.rows == 0 && self.verbosity > Verbosity::Quiet {
            let sizes = ["compressed", "uncompressed", "ratio"];
            text = self.line(["model", "P", "N", "blocks", "crc"], sizes, b"uncompressed_name");
        }
        self.rows += 1;
        self.packed += row.packed;
        self.original += row.original;
        // A script gets the exact name, unless it has control characters, which could break a line
        // or control a terminal.
        let is_harmless = !self.to_terminal && !name.to_string_lossy().contains(is_control);
        let name = if is_harmless {
            name.as_os_str().as_encoded_bytes().into()
        } else {
            printable(name).into_bytes()
        };
        let (blocks, crc) = (row.blocks.to_string(), format!("{:08x}", row.crc.finalize()));
        let details = [listed(&row.methods), listed(&row.primes), listed(&row.digits), blocks, crc];
        text.extend(self.sized_line(
            details.each_ref().map(String::as_str),
            row.packed,
            row.original,
            &name,
        ));
        text.extend(row.breakdown.bytes());
        text
    }

    /// Returns the totals line, under the same conditions as gzip prints one.
    pub fn totals(&self, arguments: usize) -> Option<Vec<u8>> {
        let wanted = arguments > 1 && self.original > 0 && self.verbosity > Verbosity::Quiet;
        wanted.then(|| self.sized_line([""; 5], self.packed, self.original, b"(totals)"))
    }
}
