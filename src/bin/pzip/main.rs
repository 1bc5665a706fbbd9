//! The `pzip` command: gzip's interface on top of the library.
//!
//! Each module imports only from those below it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | [`cli`] | Arguments, settings, the manual |
//! | [`tools`] | `pzgrep`, `pzdiff` and `pzless` |
//! | [`bench`] | Measuring the levels |
//! | [`role`] | Which of the commands this process is |
//! | [`job`] | Running a batch, and making each input's output |
//! | [`files`] | Names, the directory walk, sources, staging, durability |
//! | [`ui`] | Progress, messages, listings |
//! | [`sys`] | System calls |

mod bench;
mod cli;
mod files;
mod job;
mod role;
mod sys;
#[cfg(unix)]
mod tools;
mod ui;

use std::process::ExitCode;

use role::Role;
use ui::messages::{Status, to_stderr};

#[global_allocator]
static ALLOCATOR: sys::ExitOnOutOfMemory = sys::ExitOnOutOfMemory;

fn main() -> ExitCode {
    sys::start();
    let (role, arguments) = Role::of_process();
    // pzless leaves signal handling to less, which controls the terminal.
    #[cfg(unix)]
    if role != Role::Tool(role::Tool::Less) {
        sys::install_handlers_if_pid_1();
    }
    let result = match role {
        #[cfg(unix)]
        Role::Tool(tool) => return tools::run(tool, &arguments[1..]),
        #[cfg(not(unix))]
        Role::Tool(tool) => Err(anyhow::anyhow!("{} needs a Unix system", tool.name())),
        role => cli::run(role, arguments),
    };
    let status = result.unwrap_or_else(|error| {
        to_stderr(&format!("pzip: {error:#}"));
        Status::Error
    });
    status.into()
}
