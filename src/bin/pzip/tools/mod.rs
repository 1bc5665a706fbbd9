//! `pzgrep`, `pzdiff` and `pzless`. Each runs a system program on pipes that pzip child processes
//! write to. No shell is involved, so names and patterns are never interpreted as commands.

mod diff;
mod feeder;
mod fifo_directory;
mod grep;
mod less;
mod options;
mod program;
mod reader;
mod temporary_copy;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;

use crate::role::Tool;
use crate::sys;
use crate::ui::messages::{to_stderr, to_stdout};
use options::{CommandLine, Syntax};
use program::{Exit, SpawnError};

/// The description of one tool.
struct ToolSpec {
    syntax: Syntax,
    usage: &'static str,
    /// The exit status for the tool's own errors, and for a damaged file.
    error_status: u8,
    run: fn(CommandLine) -> Result<Exit>,
}

pub fn run(tool: Tool, arguments: &[OsString]) -> ExitCode {
    let spec = match tool {
        Tool::Grep => grep::SPEC,
        Tool::Diff => diff::SPEC,
        Tool::Less => less::SPEC,
    };
    match run_tool(&spec, tool.name(), arguments) {
        Ok(Exit::Status(status)) => status.into(),
        Ok(Exit::Signal(signal)) => sys::exit_by_signal(signal),
        Err(error) => {
            to_stderr(&format!("{}: {error:#}", tool.name()));
            error.downcast_ref().map_or(spec.error_status, SpawnError::status).into()
        }
    }
}

fn run_tool(spec: &ToolSpec, name: &str, arguments: &[OsString]) -> Result<Exit> {
    let line = spec.syntax.parse(arguments)?;
    let text = if line.has("", "help") {
        format!("Usage: {name} {}\n", spec.usage)
    } else if line.has("V", "version") {
        format!("{name} (pzip) {}\n", env!("CARGO_PKG_VERSION"))
    } else {
        return (spec.run)(line);
    };
    to_stdout(text.as_bytes())?;
    Ok(Exit::Status(0))
}
