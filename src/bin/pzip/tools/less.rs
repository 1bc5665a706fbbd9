//! `pzless`. It does not use `LESSOPEN`, since less runs that preprocessor through a shell.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::Command;
use std::sync::mpsc;
use std::thread;

use anyhow::{Result, ensure};

use super::ToolSpec;
use super::feeder::Feeder;
use super::fifo_directory::FifoDirectory;
use super::options::{CommandLine, Syntax};
use super::program::{self, Exit};
use super::reader;
use crate::sys::Pager;
use crate::ui::messages::{printable, to_stderr};

const ERROR_STATUS: u8 = 1;

pub const SPEC: ToolSpec = ToolSpec {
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
        Show .pz, .gz, .xz, .zst, .bz2 and plain files with less.\n\
        It takes less's options. Without any, it uses PAGER if that is set.\n\n\
        Exit status: 0 success, 1 an error, such as a damaged file.",
    error_status: ERROR_STATUS,
    run,
};

fn run(line: CommandLine) -> Result<Exit> {
    let names = if line.operands.is_empty() { &["-".into()][..] } else { &line.operands };
    let tell = |error| to_stderr(&format!("pzless: {error:#}"));
    let files: Vec<_> = names.iter().filter_map(|name| readable(name).map_err(tell).ok()).collect();
    if files.is_empty() {
        return Ok(Exit::Status(ERROR_STATUS));
    }
    let has_unreadable_files = files.len() < names.len();

    let chosen = program::chosen_by("PAGER");
    let is_less = |pager: &Command| Path::new(pager.get_program()).ends_with("less");
    let chosen = chosen.filter(|pager| line.options.is_empty() || is_less(pager));
    let mut pager = chosen.unwrap_or_else(|| Command::new("less"));
    pager.env_remove("LESSOPEN").env_remove("LESSCLOSE");
    let is_on_screen = io::stdout().is_terminal();
    let (error_sender, errors) = mpsc::channel();
    let feeder = Feeder { error_sender, is_on_screen };

    // BusyBox's less has no `--version`. It also has no prompt option, and cannot return to a FIFO.
    let is_less_on_screen = is_on_screen
        && is_less(&pager)
        && program::try_out(Command::new(pager.get_program()), &["--version"])? == Exit::Status(0);
    // If the FIFO directory cannot be created, the files are shown concatenated instead.
    let fifos =
        (is_less_on_screen && files.len() > 1).then(|| FifoDirectory::new(&files).ok()).flatten();
    if let ([file], true) = (&files[..], is_less_on_screen) {
        pager.args((file != "-").then(|| prompt(file)));
    }
    pager.args(line.option_words());
    let exit = match fifos {
        Some(fifos) => fifos.show(pager, &feeder)?,
        None => show_concatenated(pager, files, feeder)?,
    };
    // Errors are printed only now, since the pager would have cleared them from the screen.
    let errors = errors.try_iter().inspect(|message| to_stderr(message)).count();
    let has_failed = has_unreadable_files || errors > 0;
    Ok(if has_failed && exit == Exit::Status(0) { Exit::Status(ERROR_STATUS) } else { exit })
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

/// Returns the option for less's usual prompt with the file's name, which a pipe does not have.
fn prompt(file: &OsStr) -> String {
    // A backslash escapes any character except `$`, which ends the option.
    let name = printable(file).replace('$', "?");
    let name: String = name.chars().flat_map(|c| ['\\', c]).collect();
    format!("-Ps?n{name} .?e(END).%t")
}

fn show_concatenated(mut pager: Command, files: Vec<OsString>, feeder: Feeder) -> Result<Exit> {
    let (output, input) = io::pipe()?;
    pager.stdin(output.try_clone()?);
    let pager = Pager::start(|| Ok(program::start(pager)?))?;
    let input = OwnedFd::from(input).into();
    // The thread is not joined: the pager may quit early, and a stream may never end.
    thread::Builder::new().spawn(move || {
        // Keep the read end open, so that writing an error after the pager exits does not raise
        // SIGPIPE.
        let _output = output;
        files.iter().for_each(|file| feeder.feed(file, &input));
    })?;
    Ok(pager.wait()?.into())
}
