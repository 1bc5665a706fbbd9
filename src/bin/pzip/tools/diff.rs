//! `pzdiff`: diff, with a pipe in place of each file that may be compressed.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail};

use super::ToolSpec;
use super::options::{CommandLine, Syntax};
use super::program::{self, Exit};
use super::reader::Reader;
use super::temporary_copy::TemporaryCopy;
use crate::files::names::{Suffixes, is_named_as_packed};
use crate::job::begins_with_member;
use crate::sys;
use crate::ui::messages::printable;

const ERROR_STATUS: u8 = 2;

pub const SPEC: ToolSpec = ToolSpec {
    syntax: Syntax {
        valued_letters: "CDFILSUWXx",
        valued_names: &[
            "changed-group-format",
            "exclude-from",
            "from-file",
            "horizon-lines",
            "ifdef",
            "ignore-matching-lines",
            "label",
            "line-format",
            "new-group-format",
            "new-line-format",
            "old-group-format",
            "old-line-format",
            "palette",
            "show-function-line",
            "starting-file",
            "tabsize",
            "to-file",
            "unchanged-group-format",
            "unchanged-line-format",
            "width",
        ],
        exceptions: &["h"],
        is_pager: false,
    },
    usage: "[OPTION]... FILE1 [FILE2]\n\
        Compare .pz, .gz, .xz, .zst, .bz2 and plain files with diff.\n\
        It takes diff's options. FILE2 defaults to FILE1 without its suffix.\n\
        A directory stands for the file in it that has the other's name.\n\n\
        Exit status: 0 the same, 1 different, 2 an error, such as a damaged file.",
    error_status: ERROR_STATUS,
    run,
};

fn run(line: CommandLine) -> Result<Exit> {
    let files = match &line.operands[..] {
        [] => bail!("no file is given; see pzdiff --help"),
        [packed] => {
            let original = Suffixes::new(None)?.unpacked_name(packed.as_ref());
            let unknown = || format!("{}: unknown suffix, so name both files", printable(packed));
            [packed.clone(), original.with_context(unknown)?.into()]
        }
        [one, other] => [counterpart(one, other), counterpart(other, one)],
        [_, _, extra, ..] => bail!("extra operand '{}'", printable(extra)),
    };
    let [one, other] = [is_plain(&files[0])?, is_plain(&files[1])?];
    let is_stdin_twice = files == ["-", "-"];
    let start = |file, is_plain: bool| (!is_plain).then(|| Reader::start(file)).transpose();
    let readers = [start(&*files[0], one)?, start(&*files[1], other || is_stdin_twice)?];

    let mut diff = program::chosen_by("DIFF").unwrap_or_else(|| Command::new("diff"));
    diff.args(line.option_words());
    // diff's headers should name the files, not the pipes. Other programs, such as cmp, have no
    // option for labels.
    let is_diff = Path::new(diff.get_program()).file_name().is_some_and(|name| name == "diff");
    if is_diff && readers.iter().any(Option::is_some) {
        let given = line.options.iter().filter(|option| option.is("L", "label")).count();
        diff.args(files.iter().skip(given).flat_map(|file| ["-L".into(), printable(file)]));
    }
    diff.arg("--");
    let (mut has_stdin, mut copy) = (false, None);
    for (file, reader) in files.iter().zip(&readers) {
        let operand: OsString = match reader {
            None => file.clone(),
            Some(reader) if std::mem::replace(&mut has_stdin, true) => {
                match sys::make_inheritable(&reader.output)? {
                    Some(path) => path,
                    None => {
                        let failed =
                            || format!("{}: cannot make a temporary copy", printable(file));
                        let made = TemporaryCopy::of(&reader.output).with_context(failed)?;
                        copy.insert(made).path.clone()
                    }
                }
            }
            Some(reader) => {
                diff.stdin(reader.output.try_clone()?);
                "-".into()
            }
        };
        diff.arg(operand);
    }

    let mut exit = program::run(diff)?;
    // diff may stop at the first difference, which may be caused by damage that is detected only
    // later. The rest of each file is therefore checked.
    let further = if matches!(exit, Exit::Status(..ERROR_STATUS)) { u64::MAX } else { 0 };
    for reader in readers.into_iter().flatten() {
        if !reader.finish(further)? && matches!(exit, Exit::Status(_)) {
            exit = Exit::Status(ERROR_STATUS);
        }
    }
    Ok(exit)
}

/// What `operand` stands for. As in diff, a directory that is compared with a file stands for the
/// file of the same name in it.
fn counterpart(operand: &OsStr, other: &OsStr) -> OsString {
    let is_directory = |name: &OsStr| name != "-" && Path::new(name).is_dir();
    match Path::new(other).file_name() {
        Some(name) if is_directory(operand) && !is_directory(other) && other != "-" => {
            Path::new(operand).join(name).into()
        }
        _ => operand.into(),
    }
}

/// Whether diff can read the file directly. An unreadable file is an error, not an empty file.
fn is_plain(name: &OsStr) -> Result<bool> {
    if name == "-" {
        return Ok(false);
    }
    let (path, label) = (Path::new(name), || printable(name));
    let metadata = path.metadata().with_context(label)?;
    if !metadata.is_file() {
        // Peeking at a pipe would consume its data.
        return Ok(metadata.is_dir());
    }
    let is_packed =
        begins_with_member(&File::open(path).with_context(label)?).with_context(label)?;
    Ok(!is_packed && !is_named_as_packed(path))
}
