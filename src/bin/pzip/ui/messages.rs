//! Messages and exit statuses.

use std::ffi::OsStr;
use std::fmt::{Display, Write as _};
use std::io::Write;
use std::process::ExitCode;

use anyhow::Context;

use crate::sys::{self, Blocking};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// Ordered by severity: an error outranks any warning.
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

/// The status and messages for one file. They are buffered so that files are reported in order.
#[derive(Debug, Default)]
pub struct Report {
    pub status: Status,
    /// Each line, with the least verbosity at which it is shown.
    lines: Vec<(Verbosity, String)>,
}

impl Report {
    pub fn say(&mut self, status: Status, from: Verbosity, text: impl Display) {
        self.status = self.status.max(status);
        self.add(from, format!("pzip: {text}"));
    }

    pub fn error(&mut self, text: impl Display) {
        self.say(Status::Error, Verbosity::Quiet, text);
    }

    pub fn warn(&mut self, text: impl Display) {
        self.say(Status::Warning, Verbosity::Normal, text);
    }

    /// Adds an informational message, which does not change the status.
    pub fn notice(&mut self, text: impl Display) {
        self.say(Status::Success, Verbosity::Normal, text);
    }

    /// Adds a line without the `pzip:` prefix, to be shown at verbosity `from` or higher.
    pub fn add(&mut self, from: Verbosity, line: String) {
        self.lines.push((from, line));
    }

    pub fn lines(&self, verbosity: Verbosity) -> impl Iterator<Item = &str> {
        self.lines.iter().filter(move |(from, _)| *from <= verbosity).map(|(_, line)| &line[..])
    }
}

/// Prints the help, or other text that is a run's only output.
pub fn to_stdout(text: &[u8]) -> anyhow::Result<()> {
    Blocking(sys::stdout()).write_all(text).context("stdout")
}

/// Prints a line to standard error, ignoring write errors.
pub fn to_stderr(line: &str) {
    let _ = Blocking(sys::stderr()).write_all(format!("{line}\n").as_bytes());
}

/// Whether a terminal would act on `character`, or reorder the text around it.
pub fn is_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Returns `text` with control characters and invalid UTF-8 escaped.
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
