//! `pzgrep`: runs one grep for each file, with the data on standard input and the name in
//! `--label`.

mod inputs;
mod relabel;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use super::ToolSpec;
use super::options::{CommandLine, ParsedOption, Syntax};
use super::program::{self, Exit};
use super::reader::Reader;
use super::temporary_copy::TemporaryCopy;
use crate::sys::{self, Blocking};
use crate::ui::messages::{printable, to_stderr};
use inputs::{Inputs, Recursion};

const MATCHED: u8 = 0;
const NO_MATCH: u8 = 1;
const ERROR_STATUS: u8 = 2;

pub const SPEC: ToolSpec = ToolSpec {
    syntax: Syntax {
        valued_letters: "ABCDXdefm",
        valued_names: &[
            "after-context",
            "before-context",
            "binary-files",
            "context",
            "devices",
            "file",
            "group-separator",
            "label",
            "max-count",
            "regexp",
        ],
        exceptions: &["binary"],
        is_pager: false,
    },
    usage: "[OPTION]... [-e] PATTERN [FILE]...\n\
        Search .pz, .gz, .xz, .zst, .bz2 and plain files with grep.\n\n\
        It takes grep's options, except -d, -z, -Z, --include and --exclude.\n\
        Exit status: 0 a match, 1 no match, 2 an error, such as a damaged file.",
    error_status: ERROR_STATUS,
    run,
};

/// The options that are rejected, as in zgrep. Most of them select files, which grep never sees.
const UNSUPPORTED: [(&str, &str); 5] = [
    ("d", "directories"),
    ("zZ", "null-data"),
    ("", "include"),
    ("", "exclude-from"),
    ("", "exclude-dir"),
];

/// How many more bytes of a file are checked when grep stops at a match. Without this, detecting
/// damage in a short file would depend on timing.
const CHECKED_AFTER_A_MATCH: u64 = 1 << 20;

fn run(mut line: CommandLine) -> Result<Exit> {
    for option in &line.options {
        if UNSUPPORTED.iter().any(|(letters, name)| option.is(letters, name)) {
            bail!("{}: option not supported", printable(&option.head));
        }
    }
    let mut files = std::mem::take(&mut line.operands);
    let has_pattern = line.has("e", "regexp") || line.has("f", "file");
    ensure!(has_pattern || !files.is_empty(), "no pattern is given; see pzgrep --help");
    let pattern = (!has_pattern).then(|| files.remove(0));
    let recursion = match () {
        _ if line.has("R", "dereference-recursive") => Recursion::FollowingLinks,
        _ if line.has("r", "recursive") => Recursion::SkippingLinks,
        _ => Recursion::None,
    };
    let Inputs { files, shows_names } = Inputs::new(files, recursion);
    let saved_patterns = save_patterns(&mut line)?;
    let takes_label = matches!(
        program::try_out(grep_command(), &["--label", "x", "-e", "x"])?,
        Exit::Status(MATCHED | NO_MATCH)
    );
    let search = Search { line, pattern, saved_patterns, recursion, shows_names, takes_label };
    let mut overall = NO_MATCH;
    for file in files {
        let exit = match file {
            Ok(file) => search.in_file(&file)?,
            Err(error) => {
                to_stderr(&format!("pzgrep: {error:#}"));
                Exit::Status(ERROR_STATUS)
            }
        };
        overall = match exit {
            Exit::Status(status) if status.max(overall) <= NO_MATCH => status.min(overall),
            Exit::Status(status) => status.max(overall),
            signal => return Ok(signal),
        };
    }
    Ok(Exit::Status(overall))
}

fn grep_command() -> Command {
    program::chosen_by("GREP").unwrap_or_else(|| Command::new("grep"))
}

/// Copies pattern files that cannot be reread by each grep, such as pipes and standard input, to
/// temporary files, and points `-f` at the copies.
fn save_patterns(line: &mut CommandLine) -> Result<Vec<TemporaryCopy>> {
    let stdin = sys::stdin().metadata().ok().and_then(|stdin| sys::identity(&stdin));
    let mut saved = Vec::new();
    for option in line.options.iter_mut().filter(|option| option.is("f", "file")) {
        let Some(name) = &mut option.value else { continue };
        let label = printable(&name);
        let source = if name == "-" {
            sys::stdin().try_clone()?
        } else {
            let metadata = fs::metadata(&name).context(label.clone())?;
            if metadata.is_file() && sys::identity(&metadata) != stdin {
                continue;
            }
            File::open(&name).context(label.clone())?
        };
        let copy = TemporaryCopy::of(Blocking(&source))
            .with_context(|| format!("{label}: cannot save the patterns"))?;
        name.clone_from(&copy.path);
        saved.push(copy);
    }
    Ok(saved)
}

struct Search {
    line: CommandLine,
    /// The pattern operand, or `None` if `-e` or `-f` gives the patterns.
    pattern: Option<OsString>,
    saved_patterns: Vec<TemporaryCopy>,
    recursion: Recursion,
    shows_names: bool,
    /// Whether grep knows `--label`.
    takes_label: bool,
}

impl Search {
    fn in_file(&self, file: &OsStr) -> Result<Exit> {
        self.saved_patterns.iter().try_for_each(TemporaryCopy::rewind)?;
        let (reader, label) = (Reader::start(file)?, self.label(file));
        let mut grep = self.command(label.as_deref().filter(|_| self.takes_label));
        grep.stdin(reader.output.try_clone()?);
        let exit = match label {
            Some(label) if !self.takes_label && self.prints_names() => relabel::run(grep, &label)?,
            _ => program::run(grep)?,
        };
        let further = match exit {
            Exit::Status(NO_MATCH) => u64::MAX,
            Exit::Status(MATCHED) if Path::new(file).is_file() => CHECKED_AFTER_A_MATCH,
            _ => 0,
        };
        Ok(match (exit, reader.finish(further)?) {
            (Exit::Status(status), false) => Exit::Status(status.max(ERROR_STATUS)),
            _ => exit,
        })
    }

    /// Whether `-l` or `-L` is given.
    fn lists_files(&self) -> bool {
        let lists = |option: &ParsedOption| {
            option.is("lL", "") || option.head.as_encoded_bytes().starts_with(b"--files")
        };
        self.line.options.iter().any(lists)
    }

    fn prints_names(&self) -> bool {
        let is_asked = self.shows_names || self.line.has("H", "with-filename");
        self.lists_files() || is_asked && !self.line.has("h", "no-filename")
    }

    /// The name for grep's output, or `None` if grep's own name for standard input is right.
    fn label(&self, file: &OsStr) -> Option<OsString> {
        // As in zgrep, `-l` and `-L` list standard input as `-`. A script needs the exact name, but
        // on a terminal control characters must be escaped.
        (file != "-" || self.lists_files()).then(|| {
            if io::stdout().is_terminal() { printable(file).into() } else { file.to_owned() }
        })
    }

    fn command(&self, label: Option<&OsStr>) -> Command {
        let mut grep = grep_command();
        grep.args(label.into_iter().flat_map(|label| ["--label".as_ref(), label]));
        grep.args(self.shows_names.then_some("-H")).args(self.line.option_words());
        // As in zgrep, `-h` overrides `-H` regardless of their order.
        grep.args(self.line.has("h", "no-filename").then_some("-h"));
        grep.args(self.pattern.iter().flat_map(|pattern| ["-e".as_ref(), pattern.as_os_str()]));
        // Without an operand, `grep -r` would search the working directory.
        grep.args((self.recursion != Recursion::None).then_some("-"));
        grep
    }
}
