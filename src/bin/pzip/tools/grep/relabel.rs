//! Puts a file's name into the output of a grep that has no `--label`, such as BusyBox's.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use crate::sys::{self, Blocking};
use crate::tools::program::{self, Exit};

/// The name that POSIX gives to grep's standard input.
const STANDARD_INPUT: &[u8] = b"(standard input)";

/// Runs `grep`, which must have been told to print names, and replaces each one by `label`.
pub fn run(mut grep: Command, label: &OsStr) -> Result<Exit> {
    grep.stdout(Stdio::piped());
    let mut grep = program::start(grep)?;
    let mut lines = BufReader::new(grep.stdout.take().context("grep has no output")?);
    let (mut output, mut line) = (BufWriter::new(Blocking(sys::stdout())), Vec::new());
    while lines.read_until(b'\n', &mut line)? > 0 {
        if line.starts_with(STANDARD_INPUT) {
            line.splice(..STANDARD_INPUT.len(), label.as_bytes().iter().copied());
        }
        output.write_all(&line).context("stdout")?;
        line.clear();
        // The next read may block, and a match in a live stream should not wait for it.
        if lines.buffer().is_empty() {
            output.flush().context("stdout")?;
        }
    }
    Ok(grep.wait()?.into())
}
