//! The `pzip` command: gzip's interface on top of the library.
//!
//! Imports point down this list only.
//!
//! | Module | Job |
//! |---|---|
//! | [`cli`] | Arguments, settings, the manual |
//! | [`job`] | A batch, and one input's way to its output |
//! | [`files`] | Names, the directory walk, sources, staging, durability |
//! | [`ui`] | Progress, messages, listings |
//! | [`sys`] | System calls |

mod cli;
mod files;
mod job;
mod sys;
mod ui;

use std::process::ExitCode;

use ui::messages::{Status, to_stderr};

#[global_allocator]
static ALLOCATOR: sys::ExitWhenExhausted = sys::ExitWhenExhausted;

fn main() -> ExitCode {
    sys::start();
    let status = cli::run().unwrap_or_else(|error| {
        to_stderr(&format!("pzip: {error:#}"));
        Status::Error
    });
    status.into()
}
