//! `pzgrep`, `pzdiff` and `pzless`. Each runs a program of the system on pipes that further pzip
//! processes fill. No shell is involved, so names and patterns are only ever arguments.

mod diff;
mod feeder;
mod grep;
mod less;
mod options;
mod program;
mod reader;
mod shelf;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;

use crate::role::Tool;
use crate::sys;
use crate::ui::messages::{to_stderr, to_stdout};
use options::{CommandLine, Syntax};
use program::{Exit, Unstartable};

/// What sets one tool apart.
struct Recipe {
    syntax: Syntax,
    usage: &'static str,
    /// The exit status for an error of its own, or a damaged file.
    trouble: u8,
    run: fn(CommandLine) -> Result<Exit>,
}

pub fn run(tool: Tool, arguments: &[OsString]) -> ExitCode {
    let recipe = match tool {
        Tool::Grep => grep::RECIPE,
        Tool::Diff => diff::RECIPE,
        Tool::Less => less::RECIPE,
    };
    match follow(&recipe, tool.name(), arguments) {
        Ok(Exit::Status(status)) => status.into(),
        Ok(Exit::Signal(signal)) => sys::die_of(signal),
        Err(error) => {
            to_stderr(&format!("{}: {error:#}", tool.name()));
            error.downcast_ref().map_or(recipe.trouble, Unstartable::status).into()
        }
    }
}

fn follow(recipe: &Recipe, name: &str, arguments: &[OsString]) -> Result<Exit> {
    let line = recipe.syntax.parse(arguments)?;
    let text = if line.has("", "help") {
        format!("Usage: {name} {}\n", recipe.usage)
    } else if line.has("V", "version") {
        format!("{name} (pzip) {}\n", env!("CARGO_PKG_VERSION"))
    } else {
        return (recipe.run)(line);
    };
    to_stdout(text.as_bytes())?;
    Ok(Exit::Status(0))
}
