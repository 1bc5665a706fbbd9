//! One input, from opening it to removing it.
//!
//! The order is what keeps data safe: the output is completed out of sight, takes its name, and is
//! synced; only then is the input removed, and only if it is still the file that was read.

mod convert;
mod input;
mod output;

use std::path::PathBuf;

pub use input::Removal;

use crate::config::{Action, Config};
use crate::destination::SyncGroup;
use crate::listing::Row;
use crate::progress::Progress;
use crate::report::Report;
use crate::walk::Item;

/// What a task may use.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub config: &'a Config,
    pub progress: &'a Progress,
    pub threads: usize,
    pub memory: u64,
    /// Whether other tasks run at the same time, which rules out prompts and standard output.
    pub shared: bool,
    /// If present, syncing and removal are left to the caller.
    pub sync_group: Option<&'a SyncGroup>,
}

#[derive(Default)]
pub struct Outcome {
    pub report: Report,
    pub for_stdout: Vec<u8>,
    pub row: Option<(Row, PathBuf)>,
    /// To be carried out once the sync group has been synced.
    pub removal: Option<Removal>,
    /// Nothing has been done: the task needs the machine, or the user, to itself.
    pub deferred: bool,
    /// There is no point in going on to other files.
    pub fatal: bool,
}

/// Why a task ended early.
enum Stop {
    /// The report says why.
    Reported,
    Deferred,
}

struct Task<'a> {
    context: Context<'a>,
    config: &'a Config,
    outcome: Outcome,
}

impl Task<'_> {
    fn fail(&mut self, text: impl std::fmt::Display) -> Stop {
        self.outcome.report.error(text);
        Stop::Reported
    }

    fn skip(&mut self, text: impl std::fmt::Display) -> Stop {
        self.outcome.report.warn(text);
        Stop::Reported
    }
}

/// The most that a shared task holds for standard output, given the size of its input.
pub fn held_output_limit(config: &Config, size: u64) -> u64 {
    let expansion = if config.action == Action::Compress { 1 } else { 12 };
    size * expansion + size / 64 + (16 << 10)
}

pub fn run(context: Context, item: &Item) -> Outcome {
    let mut task = Task { context, config: context.config, outcome: Outcome::default() };
    let input = match item {
        Item::Stdin => task.open_stdin(),
        Item::File { path, discovered, .. } => task.open_file(path, *discovered),
        Item::Unreadable(_, error) => Err(task.fail(format!("{}: {error}", item.label()))),
    };
    match input.and_then(|input| task.convert(&input)) {
        Err(Stop::Deferred) => Outcome { deferred: true, ..Outcome::default() },
        _ => task.outcome,
    }
}
