//! Starting the program that a tool wraps, and reading its exit status.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use crate::ui::messages::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Status(u8),
    Signal(i32),
}

impl From<ExitStatus> for Exit {
    fn from(status: ExitStatus) -> Self {
        status.signal().map_or(Self::Status(status.code().unwrap_or(2) as u8), Self::Signal)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot run {name}: {cause}")]
pub struct SpawnError {
    name: String,
    cause: io::Error,
}

impl SpawnError {
    /// The exit status that a shell gives for this failure.
    pub fn status(&self) -> u8 {
        if self.cause.kind() == io::ErrorKind::NotFound { 127 } else { 126 }
    }
}

/// Returns the command that the environment `variable` holds: a path, or whitespace-separated
/// words.
pub fn chosen_by(variable: &str) -> Option<Command> {
    let value = std::env::var_os(variable)?;
    if value.as_bytes().contains(&b'/') && Path::new(&value).is_file() {
        return Some(Command::new(value));
    }
    let words = value.as_bytes().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let mut words = words.map(OsStr::from_bytes);
    let mut command = Command::new(words.next()?);
    command.args(words);
    Some(command)
}

/// Spawns the command. It is consumed, since a `Command` keeps the pipes that it was given open.
pub fn start(mut command: Command) -> Result<Child, SpawnError> {
    command.spawn().map_err(|cause| SpawnError { name: printable(command.get_program()), cause })
}

pub fn run(command: Command) -> anyhow::Result<Exit> {
    Ok(start(command)?.wait()?.into())
}

/// Runs `command` with `arguments` on empty input and discards its output, to learn whether it
/// accepts them.
pub fn try_out(mut command: Command, arguments: &[&str]) -> anyhow::Result<Exit> {
    // Pipes are used, since a chroot may have no `/dev/null`.
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Ok(start(command)?.wait_with_output()?.status.into())
}
