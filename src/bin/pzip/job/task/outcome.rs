//! What a task leaves for the batch, and its last step: seeing to the input.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;

use crate::files::disk::{is_refusal, is_shortage};
use crate::files::durability::Published;
use crate::files::provisional::NotRemoved;
use crate::ui::listing::Row;
use crate::ui::messages::{Report, Verbosity};
use crate::ui::tally::Counts;

/// Why a task of a group is to be done again by itself. It has left nothing behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    /// It needs all the memory, standard output or the user.
    Undisturbed,
    /// Disk space or descriptors ran out.
    WithRoom,
    /// The system has no way to sync a group.
    SyncedAlone,
}

#[derive(Default)]
pub struct Outcome<'a> {
    pub report: Report,
    pub for_stdout: Vec<u8>,
    /// Whether it has written to standard output by itself.
    pub used_stdout: bool,
    pub row: Option<(Row, PathBuf)>,
    pub retry: Option<Retry>,
    /// There is no point in going on to other files.
    pub fatal: bool,
    /// What it has added to the progress.
    pub counted: Counts,
    pub(super) ending: Option<Ending<'a>>,
}

/// A result that is complete.
pub(super) struct Ending<'a> {
    /// The output, if it is a file.
    pub(super) published: Option<Published<'a>>,
    pub(super) removes_input: bool,
    /// The names for messages. The output's is empty if there is none.
    pub(super) input: String,
    pub(super) output: String,
    /// What `-v` says of it, if that is given.
    pub(super) verdict: Option<String>,
}

impl Outcome<'_> {
    fn awaited_device(&self) -> Option<u64> {
        self.ending.as_ref()?.published.as_ref()?.awaited_device()
    }

    pub fn awaits_sync(&self) -> bool {
        self.awaited_device().is_some()
    }

    /// Settles if the output's device has been synced, and otherwise takes the output back.
    pub fn settle_after(&mut self, synced: &HashMap<u64, io::Result<()>>) {
        let result = self.awaited_device().and_then(|device| synced.get(&device));
        if let Some(Ok(())) = result {
            return self.settle();
        }
        // Dropping the ending takes the output back.
        let Some(Ending { input, .. }) = self.ending.take() else { return };
        match result {
            Some(Err(error)) if is_shortage(error) => self.retry = Some(Retry::WithRoom),
            Some(Err(error)) if !is_refusal(error) => {
                self.report.error(format!("{input}: kept, as syncing its output failed: {error}"));
            }
            _ => self.retry = Some(Retry::SyncedAlone),
        }
    }

    pub(super) fn settle(&mut self) {
        let Some(Ending { published, removes_input, input, output, verdict }) = self.ending.take()
        else {
            return;
        };
        let mut verb = "written to";
        match published {
            Some(published) if removes_input => match published.replace_original() {
                Ok(()) => verb = "replaced with",
                Err(NotRemoved::Changed) => {
                    self.report
                        .warn(format!("{input} was changed or replaced while it was read -- kept"));
                }
                Err(NotRemoved::Gone) => {
                    self.report.warn(format!("{input} was moved or removed while it was read"));
                }
                Err(NotRemoved::OutputChanged) => self.report.warn(format!(
                    "{input}: kept, as another process has changed or removed {output}"
                )),
                Err(NotRemoved::Unremovable(error)) => {
                    self.report.warn(format!("{input}: cannot remove: {error}"))
                }
            },
            Some(published) => published.keep_both(),
            None => {}
        }
        if let Some(verdict) = verdict {
            let fate = if output.is_empty() { output } else { format!(" -- {verb} {output}") };
            self.report.add(Verbosity::Verbose, format!("{input}:\t{verdict}{fate}"));
        }
    }
}
