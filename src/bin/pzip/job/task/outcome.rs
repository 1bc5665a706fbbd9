//! The result that a task hands to the batch, and the commit step, which may remove the input.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;

use crate::files::disk::{is_resource_exhausted, is_unsupported};
use crate::files::durability::Published;
use crate::files::provisional::NotRemoved;
use crate::ui::listing::Row;
use crate::ui::messages::{Report, Verbosity};
use crate::ui::tally::Counts;

/// Why a task of a group must be retried alone. The failed attempt has left no files behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    /// The task needs all the memory, direct use of standard output, or a prompt.
    Exclusive,
    /// Disk space or descriptors ran out.
    AfterFreeingSpace,
    /// The system does not support syncing a group.
    WithoutGroupSync,
}

#[derive(Default)]
pub struct Outcome<'a> {
    pub report: Report,
    pub for_stdout: Vec<u8>,
    /// Whether the task wrote directly to standard output.
    pub used_stdout: bool,
    pub row: Option<(Row, PathBuf)>,
    pub retry: Option<Retry>,
    /// Whether the error ends the whole batch.
    pub fatal: bool,
    /// What the task has added to the progress totals.
    pub counted: Counts,
    pub(super) completed: Option<Completed<'a>>,
}

/// A finished result that has not been committed yet.
pub(super) struct Completed<'a> {
    /// The output, if it is a file.
    pub(super) published: Option<Published<'a>>,
    pub(super) removes_input: bool,
    /// The input's and the output's names for messages. The latter is empty if there is no output.
    pub(super) input: String,
    pub(super) output: String,
    /// The summary that `-v` prints, if that option is given.
    pub(super) summary: Option<String>,
}

impl Outcome<'_> {
    fn awaited_device(&self) -> Option<u64> {
        self.completed.as_ref()?.published.as_ref()?.awaited_device()
    }

    pub fn awaits_sync(&self) -> bool {
        self.awaited_device().is_some()
    }

    /// Commits if the output's device was synced successfully, and otherwise removes the output.
    pub fn commit_after(&mut self, synced: &HashMap<u64, io::Result<()>>) {
        let result = self.awaited_device().and_then(|device| synced.get(&device));
        if let Some(Ok(())) = result {
            return self.commit();
        }
        // Dropping the uncommitted result removes the output.
        let Some(Completed { input, .. }) = self.completed.take() else { return };
        match result {
            Some(Err(error)) if is_resource_exhausted(error) => {
                self.retry = Some(Retry::AfterFreeingSpace)
            }
            Some(Err(error)) if !is_unsupported(error) => {
                self.report.error(format!("{input}: kept, as syncing its output failed: {error}"));
            }
            _ => self.retry = Some(Retry::WithoutGroupSync),
        }
    }

    pub(super) fn commit(&mut self) {
        let Some(Completed { published, removes_input, input, output, summary }) =
            self.completed.take()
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
        if let Some(summary) = summary {
            let destination =
                if output.is_empty() { output } else { format!(" -- {verb} {output}") };
            self.report.add(Verbosity::Verbose, format!("{input}:\t{summary}{destination}"));
        }
    }
}
