//! `pzless`. less can unpack files by itself, with `LESSOPEN`, but runs a shell to do it.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::Command;
use std::sync::mpsc;
use std::thread;

use anyhow::{Result, ensure};

use super::Recipe;
use super::feeder::Feeder;
use super::options::{CommandLine, Syntax};
use super::program::{self, Exit};
use super::reader;
use super::shelf::Shelf;
use crate::sys::Pager;
use crate::ui::messages::{printable, to_stderr};

const TROUBLE: u8 = 1;

pub const RECIPE: Recipe = Recipe {
    syntax: Syntax {
        valued_letters: "\"#DOPTbhjkoptxyz",
        valued_names: &[
            "LOG-FILE",
            "Log-file",
            "buffers",
            "color",
            "header",
            "jump-target",
            "lesskey-file",
            "lesskey-src",
            "line-num-width",
            "log-file",
            "max-back-scroll",
            "max-forw-scroll",
            "pattern",
            "prompt",
            "quotes",
            "rscroll",
            "shift",
            "status-col-width",
            "tabs",
            "tag-file",
            "wheel-lines",
            "window",
        ],
        exceptions: &[],
        is_pager: true,
    },
    usage: "[OPTION]... [FILE]...\n\
        Show .pz, .gz and plain files with less, whose options it takes.\n\
        Without options, the pager in PAGER is used if there is one.\n\n\
        Exit status: 0 success, 1 an error, such as a damaged file.",
    trouble: TROUBLE,
    run,
};

fn run(line: CommandLine) -> Result<Exit> {
    let names = if line.operands.is_empty() { &["-".into()][..] } else { &line.operands };
    let tell = |error| to_stderr(&format!("pzless: {error:#}"));
    let files: Vec<_> = names.iter().filter_map(|name| readable(name).map_err(tell).ok()).collect();
    if files.is_empty() {
        return Ok(Exit::Status(TROUBLE));
    }
    let has_lost_some = files.len() < names.len();

    let chosen = program::chosen_by("PAGER");
    let is_less = |pager: &Command| Path::new(pager.get_program()).ends_with("less");
    let chosen = chosen.filter(|pager| line.options.is_empty() || is_less(pager));
    let mut pager = chosen.unwrap_or_else(|| Command::new("less"));
    pager.env_remove("LESSOPEN").env_remove("LESSCLOSE");
    let is_on_screen = io::stdout().is_terminal();
    let (complain, complaints) = mpsc::channel();
    let feeder = Feeder { complain, is_on_screen };

    let is_less_on_screen = is_on_screen && is_less(&pager);
    // Without a place for it, the files can still be shown one after another.
    let shelf = (is_less_on_screen && files.len() > 1).then(|| Shelf::new(&files).ok()).flatten();
    if let ([file], true) = (&files[..], is_less_on_screen) {
        pager.args((file != "-").then(|| prompt(file)));
    }
    pager.args(line.option_words());
    let exit = match shelf {
        Some(shelf) => shelf.show(pager, &feeder)?,
        None => show_as_one(pager, files, feeder)?,
    };
    // Only now, since the pager would have wiped them off the screen.
    let complaints = complaints.try_iter().inspect(|complaint| to_stderr(complaint)).count();
    let has_failed = has_lost_some || complaints > 0;
    Ok(if has_failed && exit == Exit::Status(0) { Exit::Status(TROUBLE) } else { exit })
}

fn readable(name: &OsStr) -> Result<OsString> {
    if name == "-" {
        ensure!(!io::stdin().is_terminal(), "no file is given; see pzless --help");
        return Ok(name.into());
    }
    let path = reader::find(name)?;
    ensure!(!path.is_dir(), "{} is a directory", printable(name));
    Ok(path.into())
}

/// The usual prompt of less, with the name that a pipe lacks.
fn prompt(file: &OsStr) -> String {
    // A backslash makes any character plain, but for `$`, which ends the option.
    let name = printable(file).replace('$', "?");
    let name: String = name.chars().flat_map(|c| ['\\', c]).collect();
    format!("-Ps?n{name} .?e(END).%t")
}

fn show_as_one(mut pager: Command, files: Vec<OsString>, feeder: Feeder) -> Result<Exit> {
    let (output, input) = io::pipe()?;
    pager.stdin(output.try_clone()?);
    let pager = Pager::start(|| Ok(program::start(pager)?))?;
    let input = OwnedFd::from(input).into();
    // It is not waited for: the pager may quit before the end, or a stream may have none.
    thread::Builder::new().spawn(move || {
        // Lest a complaint that comes after the pager's end be a broken pipe.
        let _output = output;
        files.iter().for_each(|file| feeder.feed(file, &input));
    })?;
    Ok(pager.wait()?.into())
}
