//! A pzip child process that decompresses one file into a pipe.

use std::ffi::OsStr;
use std::io::{self, PipeReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use anyhow::{Context, Result, bail};

use super::program::{self, Exit};
use crate::files::names::Suffixes;
use crate::role::{READER, RUN_AS};
use crate::ui::messages::printable;

pub fn command(file: &OsStr) -> Command {
    let called = || std::env::args_os().next().unwrap_or("pzip".into()).into();
    let mut command = Command::new(std::env::current_exe().unwrap_or_else(|_| called()));
    command.arg(format!("{RUN_AS}{READER}")).args(["-cdfq", "--"]).arg(file);
    command
}

/// Whether a reader with this exit status succeeded. The reader prints its own error messages.
pub fn succeeded(exit: Exit) -> Result<bool> {
    match exit {
        // 2 is a warning, and a broken pipe means that the rest was not wanted.
        Exit::Status(0 | 2) | Exit::Signal(libc::SIGPIPE) => Ok(true),
        Exit::Status(_) => Ok(false),
        Exit::Signal(signal) => bail!("unpacking was ended by signal {signal}"),
    }
}

/// The file that a reader would open for `name`, which may lack its suffix.
pub fn find(name: &OsStr) -> Result<PathBuf> {
    let Err(error) = Path::new(name).metadata() else { return Ok(name.into()) };
    let implied = Suffixes::new(None)?.implied_names(name.as_ref());
    implied.into_iter().find(|path| path.exists()).ok_or(error).with_context(|| printable(name))
}

pub struct Reader<'a> {
    file: &'a OsStr,
    process: Child,
    pub output: PipeReader,
}

impl<'a> Reader<'a> {
    pub fn start(file: &'a OsStr) -> Result<Self> {
        let ((output, input), mut command) = (io::pipe()?, command(file));
        command.stdout(input);
        Ok(Self { file, process: program::start(command)?, output })
    }

    /// Reads and discards up to `further` more bytes, and then waits for the process. Returns
    /// whether it succeeded.
    pub fn finish(mut self, further: u64) -> Result<bool> {
        io::copy(&mut self.output.take(further), &mut io::sink())?;
        succeeded(self.process.wait()?.into()).with_context(|| printable(self.file))
    }
}
