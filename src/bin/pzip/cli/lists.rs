//! Reads the lists of input names given by `--files-from` and `--files0-from`.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, Read};

use anyhow::{Context, Result, ensure};

use super::args::Args;
use crate::sys::{self, Blocking};
use crate::ui::messages::printable;

/// Returns the file arguments, followed by the names in the lists. With no arguments and no lists
/// the input is standard input, but empty lists give no input.
pub fn inputs(args: &Args) -> Result<Vec<OsString>> {
    let mut files = args.files.clone();
    let all = files.iter().chain(&args.files_from).chain(&args.files0_from);
    if all.clone().next().is_none() {
        return Ok(vec!["-".into()]);
    }
    let lists_on_stdin = all.clone().skip(files.len()).filter(|list| *list == "-").count();
    ensure!(
        lists_on_stdin == 0 || all.filter(|name| *name == "-").count() == 1,
        "standard input holds a list of names, and can be read only once"
    );
    for list in &args.files_from {
        let text = read(list)?;
        ensure!(
            !text.contains(&0),
            "{}: the list has NUL bytes; give names as lines, or use --files0-from",
            label(list)
        );
        // Some editors begin a file with a byte order mark.
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        let lines = text.split(|&byte| byte == b'\n');
        files.extend(lines.filter_map(|line| name(line.strip_suffix(b"\r").unwrap_or(line))));
    }
    for list in &args.files0_from {
        files.extend(read(list)?.split(|&byte| byte == 0).filter_map(name));
    }
    Ok(files)
}

fn name(entry: &[u8]) -> Option<OsString> {
    match entry {
        b"" => None,
        b"-" => Some("./-".into()),
        _ => Some(sys::os_string(entry.into())),
    }
}

fn read(list: &OsStr) -> Result<Vec<u8>> {
    let from_stdin = || -> io::Result<_> {
        let mut text = Vec::new();
        Blocking(sys::stdin()).read_to_end(&mut text).map(|_| text)
    };
    if list == "-" { from_stdin() } else { fs::read(list) }.with_context(|| label(list))
}

fn label(list: &OsStr) -> String {
    if list == "-" { "stdin".into() } else { printable(list) }
}
