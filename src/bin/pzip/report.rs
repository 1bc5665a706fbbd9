//! Messages and exit statuses.

use std::ffi::OsStr;
use std::fmt::{Display, Write as _};
use std::io::{self, Write};
use std::process::ExitCode;

use crate::config::Verbosity;
use crate::memory;

/// In order of rank: an error outweighs any warning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Success,
    Warning,
    Error,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Success => 0,
            Status::Error => 1,
            Status::Warning => 2,
        })
    }
}

/// What there is to say about one file. It is kept until the file's turn comes.
#[derive(Debug, Default)]
pub struct Report {
    pub status: Status,
    /// Each line, with the least verbosity at which it is shown.
    lines: Vec<(Verbosity, String)>,
}

impl Report {
    pub fn say(&mut self, status: Status, from: Verbosity, text: impl Display) {
        self.status = self.status.max(status);
        self.lines.push((from, format!("pzip: {text}")));
    }

    pub fn error(&mut self, text: impl Display) {
        self.say(Status::Error, Verbosity::Quiet, text);
    }

    pub fn warn(&mut self, text: impl Display) {
        self.say(Status::Warning, Verbosity::Normal, text);
    }

    /// A line for `-v`.
    pub fn detail(&mut self, line: String) {
        self.lines.push((Verbosity::Verbose, line));
    }

    pub fn lines(&self, verbosity: Verbosity) -> impl Iterator<Item = &str> {
        self.lines.iter().filter(move |(from, _)| *from <= verbosity).map(|(_, line)| &line[..])
    }
}

/// A message that cannot be written changes nothing else.
pub fn to_stderr(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Whether a terminal would act on `character`, or reorder the text around it.
pub fn is_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with control characters and invalid UTF-8 spelled out.
pub fn printable(text: impl AsRef<OsStr>) -> String {
    let mut out = String::new();
    for chunk in text.as_ref().as_encoded_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            if is_control(character) {
                out.extend(character.escape_default())
            } else {
                out.push(character)
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(out, "\\x{byte:02x}");
        }
    }
    out
}

/// The share of `original` that compression saves, in gzip's format.
pub fn saving(packed: u64, original: u64) -> String {
    let share = if original == 0 { 0.0 } else { 1.0 - packed as f64 / original as f64 };
    format!("{:5.1}%", 100.0 * share)
}

/// An error in the command line's terms, naming the file that is at fault.
pub fn describe(error: &anyhow::Error, input: &str, output: &str) -> String {
    use pzip::Error;
    match error.downcast_ref() {
        Some(Error::Write(_)) => format!("{output}: {error}"),
        Some(Error::Damaged { .. } | Error::Truncated { .. }) => {
            format!("{input}: {error} (--recover may salvage the intact blocks)")
        }
        Some(Error::MemoryLimit { needed, limit, .. }) => format!(
            "{input}: a block needs {} MiB of memory, more than the limit{}; see --memory-limit",
            (needed + memory::PROGRAM).div_ceil(1 << 20),
            if *limit == 0 {
                String::new()
            } else {
                format!(" of {} MiB", (limit + memory::PROGRAM) >> 20)
            },
        ),
        _ => format!("{input}: {error}"),
    }
}
