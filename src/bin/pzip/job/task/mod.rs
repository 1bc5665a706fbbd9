//! Processes one input, from opening it to removing it.
//!
//! The order of the steps keeps data safe:
//!
//! 1. Write to a file that has no name, or a hidden one, and set its mode and times.
//! 2. Sync it.
//! 3. Link it and sync again, since a link changes the file as well as the directory.
//! 4. Close it, which is when a network file system may report a lost write. A file with a hidden name
//!    is renamed only now.
//! 5. Sync the directory.
//! 6. Remove the input, if neither it nor the output has changed.
//!
//! In a [`SyncGroup`], one sync of the whole file system replaces those of steps 2, 3 and 5. Until step 6,
//! an error or a signal [removes the output](crate::files::provisional). Every operation goes through
//! [`Disk`], so the tests in `job/tests/` can make each one fail.

mod errors;
mod input;
#[cfg(target_os = "linux")]
mod isolation;
mod outcome;
mod output;
mod steps;
mod transfer;

pub use outcome::{Outcome, Retry};

use super::{Job, Memory, Settings, input_len};
use crate::files::disk::Disk;
use crate::files::durability::SyncGroup;
use crate::files::mirror::Claims;
use crate::files::walk::Item;
use crate::ui::progress::Progress;
use crate::ui::tally::Tracker;

/// The resources that a task may use.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// As in the library, 0 means one for each core.
    pub threads: usize,
    pub memory: Memory,
    /// Whether other tasks run at the same time, which rules out prompts and standard output.
    pub shared: bool,
    /// Whether the data is transferred in a child process, so that heap exhaustion does not end the
    /// batch.
    pub is_isolated: bool,
    /// If the output joins this group, the caller must sync the group and then commit the outcome.
    pub sync_group: Option<&'a SyncGroup<'a>>,
}

/// Why a task ended early.
enum Stop {
    /// The reason is already in the task's report.
    Reported,
    Retry(Retry),
}

struct Task<'a, 'b> {
    settings: &'a Settings,
    disk: &'a dyn Disk,
    progress: &'a Progress,
    claims: &'a Claims,
    context: Context<'b>,
    tracker: Tracker<'a>,
    outcome: Outcome<'a>,
}

pub fn run<'a>(job: Job<'a>, context: Context, item: &Item) -> Outcome<'a> {
    let Job { settings, disk, progress, claims } = job;
    let len = progress.is_shown().then(|| input_len(settings, item)).flatten();
    let (tracker, outcome) = (progress.tally.track(), Outcome::default());
    let mut task = Task { settings, disk, progress, claims, context, tracker, outcome };
    let input = match item {
        Item::Stdin => task.open_stdin(),
        Item::File { path, found_in, .. } => task.open_file(path, found_in.clone()),
        Item::Unreadable(_, error) => Err(task.fail(format!("{}: {error}", item.label()))),
    };
    if let Err(Stop::Retry(retry)) = input.and_then(|input| task.process(&input)) {
        task.outcome.retry = Some(retry);
    }
    task.outcome.counted = task.tracker.finish(len.unwrap_or(0));
    // The input is closed by now, so removing it frees its space.
    if !task.outcome.awaits_sync() {
        task.outcome.commit();
    }
    task.outcome
}
