//! Writes decompressed files to a pager's pipe, and collects errors to print after the pager exits.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::sync::mpsc::Sender;

use anyhow::Result;

use super::{program, reader};
use crate::ui::messages::printable;

#[derive(Clone)]
pub struct Feeder {
    pub error_sender: Sender<String>,
    pub is_on_screen: bool,
}

impl Feeder {
    pub fn feed(&self, file: &OsStr, mut pipe: &File) {
        let failed = |error| Some(format!("pzless: {}: {error:#}", printable(file)));
        let Some(message) = unpack(file, pipe).unwrap_or_else(failed) else { return };
        let _ = self.error_sender.send(message.clone());
        // Show the error in the pager too, so that the user does not mistake it for the end of the
        // file.
        if self.is_on_screen {
            let _ = writeln!(pipe, "\n{message}");
        }
    }
}

/// Decompresses `file` into `pipe`. Returns the reader process's error output if it failed.
fn unpack(file: &OsStr, pipe: &File) -> Result<Option<String>> {
    let mut command = reader::command(file);
    // In its own process group, the reader does not receive a Ctrl-C that is meant for the pager.
    command.stdout(pipe.try_clone()?).stderr(Stdio::piped()).process_group(0);
    let ended = program::start(command)?.wait_with_output()?;
    let stderr = String::from_utf8_lossy(&ended.stderr).trim_end().to_owned();
    Ok((!reader::succeeded(ended.status.into())?).then_some(stderr))
}
