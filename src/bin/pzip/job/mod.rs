//! Runs a batch of inputs, making each one's output.

mod batch;
mod convert;
mod failure;
mod formats;
mod grouping;
mod members;
mod pack;
mod plain;
mod reference;
mod settings;
mod tail;
mod task;
#[cfg(all(test, target_os = "linux"))]
mod tests;
mod unpack;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Seek};

pub use failure::describe as describe_failure;
#[cfg(unix)]
pub use plain::begins_with_member;
pub use reference::NamedReference;
pub use settings::{Action, ByteRange, Memory, Settings, Target};

use crate::files::disk::{Disk, SystemDisk};
use crate::files::mirror::{Claim, Claims};
use crate::files::walk::{Item, walk};
use crate::sys;
use crate::ui::messages::{Status, Verbosity};
use crate::ui::progress::{Progress, ProgressOptions};

/// Below this memory target, returning freed memory to the system is worth the extra system calls.
const TIGHT_BELOW: u64 = 1 << 30;

/// What all tasks of a run share.
#[derive(Clone, Copy)]
struct Job<'a> {
    settings: &'a Settings,
    disk: &'a dyn Disk,
    progress: &'a Progress,
    /// Filled only with `--output-dir` and `--convert`.
    claims: &'a Claims,
}

pub fn run(settings: &Settings, files: &[OsString]) -> Status {
    // With ample memory, a high threshold lets the fast levels reuse their payload buffers' pages,
    // which is faster.
    sys::set_mmap_threshold(if settings.memory.target < TIGHT_BELOW { 256 << 10 } else { 5 << 20 });
    let items = walk(files, settings.walk_rules());
    let progress =
        if settings.progress.unwrap_or_else(|| shows_progress_by_default(settings, &items)) {
            let add = |sum: u64, item| Some(sum.saturating_add(input_len(settings, item)?));
            let total = items.iter().try_fold(0, add);
            Progress::shown(ProgressOptions { total, at_once: settings.progress.is_some() })
        } else {
            Progress::default()
        };
    let claims = Claims::default();
    if let Target::Under(_) = settings.target {
        let inputs = items
            .iter()
            .filter_map(|item| settings.candidates(item).into_iter().find(|name| name.exists()));
        inputs.for_each(|input| claims.add(Claim::Input, &input));
    }
    let job = Job { settings, disk: &SystemDisk, progress: &progress, claims: &claims };
    batch::run(job, &items, files.len(), &mut |line| progress.say(line))
}

/// Whether to show a progress bar by default. It must not mix with data that is printed to, or
/// typed at, the same terminal.
fn shows_progress_by_default(settings: &Settings, items: &[Item]) -> bool {
    let uses_stdin = items.iter().any(|item| matches!(item, Item::Stdin));
    let uses_stdout = settings.target == Target::Stdout
        || settings.action == Action::List
        || uses_stdin && settings.target == Target::Beside;
    let collides =
        uses_stdout && io::stdout().is_terminal() || uses_stdin && io::stdin().is_terminal();
    settings.verbosity > Verbosity::Quiet
        && io::stderr().is_terminal()
        && !collides
        && sys::is_in_foreground()
}

/// The number of bytes that `item` adds to the progress total, or `None` for a pipe.
fn input_len(settings: &Settings, item: &Item) -> Option<u64> {
    match item {
        Item::Stdin => {
            let metadata =
                sys::metadata_of(sys::stdin()).ok().filter(|metadata| metadata.is_file())?;
            Some(metadata.len().saturating_sub(sys::stdin().stream_position().ok()?))
        }
        Item::File { size: None, found_in, .. } => {
            let discovered = found_in.is_some();
            match settings.candidates(item).iter().find_map(|name| sys::metadata(name).ok()) {
                Some(metadata) if metadata.is_file() => Some(metadata.len()),
                Some(metadata) if !metadata.is_dir() && !discovered => None,
                _ => Some(0),
            }
        }
        _ => Some(item.size().unwrap_or(0)),
    }
}
