//! Fills a pager's pipe, and keeps the errors for when the screen is free again.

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
    pub complain: Sender<String>,
    pub is_on_screen: bool,
}

impl Feeder {
    pub fn feed(&self, file: &OsStr, mut pipe: &File) {
        let failed = |error| Some(format!("pzless: {}: {error:#}", printable(file)));
        let Some(complaint) = unpack(file, pipe).unwrap_or_else(failed) else { return };
        let _ = self.complain.send(complaint.clone());
        // Whoever reads to the end must not take it for the file's.
        if self.is_on_screen {
            let _ = writeln!(pipe, "\n{complaint}");
        }
    }
}

/// Returns what the reader has said, if it has failed.
fn unpack(file: &OsStr, pipe: &File) -> Result<Option<String>> {
    let mut command = reader::command(file);
    // In a group of its own, it is spared the Ctrl-C that is meant for the pager.
    command.stdout(pipe.try_clone()?).stderr(Stdio::piped()).process_group(0);
    let ended = program::start(command)?.wait_with_output()?;
    let said = String::from_utf8_lossy(&ended.stderr).trim_end().to_owned();
    Ok((!reader::went_well(ended.status.into())?).then_some(said))
}
