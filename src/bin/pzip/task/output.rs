//! Choosing and opening a task's destination, and completing it.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use pzip::Origin;

use super::input::{Input, Removal};
use super::{Stop, Task, held_output_limit};
use crate::config::{Action, Target, Verbosity};
use crate::destination::{self, Destination};
use crate::naming::restored_name;
use crate::report::{Status, printable};
use crate::staging::Staged;
use crate::sys;

fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    sys::identity(one).is_some_and(|identity| sys::identity(other) == Some(identity))
}

impl Task<'_> {
    /// The name that the result of `input` has when it is put beside it.
    pub(super) fn derived_name(&self, input: &Input, origin: Option<&Origin>) -> Option<PathBuf> {
        let (path, suffixes) = (input.path.as_ref()?, &self.config.suffixes);
        if self.config.action == Action::Compress {
            return Some(suffixes.packed_name(path));
        }
        let restored = origin.and_then(|origin| restored_name(path, &origin.name));
        restored.or_else(|| suffixes.unpacked_name(path))
    }

    /// Returns the destination, and its name for messages.
    pub(super) fn open_destination(
        &mut self,
        input: &Input,
        origin: Option<&Origin>,
    ) -> Result<(Destination, String), Stop> {
        let path = match &self.config.target {
            Target::Nowhere => return Ok((Destination::Discard, String::new())),
            Target::Named(path) => Some(path.clone()),
            Target::Beside => self.derived_name(input, origin),
            Target::Stdout => None,
        };
        let label = path.as_ref().map_or("stdout".into(), printable);
        let destination = match path {
            None => self.open_stdout(input),
            Some(path) if input.path.as_ref() == Some(&path) => Err(self.refuse_own_input(&label)),
            Some(path) if self.config.target == Target::Beside => self.stage(path, &label),
            Some(path) => self.open_named(input, path, &label),
        };
        Ok((destination?, label))
    }

    fn refuse_own_input(&mut self, label: &str) -> Stop {
        self.fail(format!("{label}: the output is the input file; not overwritten"))
    }

    fn open_stdout(&mut self, input: &Input) -> Result<Destination, Stop> {
        let opened = sys::stdout().and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| self.fail(format!("stdout: {error}")))?;
        if metadata.is_file() && is_same_file(&metadata, &input.metadata) {
            return Err(self.refuse_own_input(&input.label));
        }
        let limit = held_output_limit(self.config, input.metadata.len()) as usize;
        Ok(if self.context.shared {
            Destination::Memory { bytes: Vec::new(), limit }
        } else {
            Destination::Stream(file)
        })
    }

    /// `-o`: anything but a regular file is written to as it is.
    fn open_named(
        &mut self,
        input: &Input,
        path: PathBuf,
        label: &str,
    ) -> Result<Destination, Stop> {
        let Ok(existing) = fs::metadata(&path) else { return self.stage(path, label) };
        let stdout = sys::stdout().and_then(|file| file.metadata());
        if is_same_file(&existing, &input.metadata) && !sys::is_character_device(&existing) {
            Err(self.refuse_own_input(label))
        } else if path.is_symlink() && stdout.is_ok_and(|stdout| is_same_file(&existing, &stdout)) {
            self.open_stdout(input)
        } else if existing.is_file() {
            self.stage(path, label)
        } else {
            let opened = File::options().write(true).open(&path);
            opened.map(Destination::Stream).map_err(|error| self.fail(format!("{label}: {error}")))
        }
    }

    fn stage(&mut self, path: PathBuf, label: &str) -> Result<Destination, Stop> {
        let replace = match fs::symlink_metadata(&path) {
            Ok(existing) => self.allow_overwrite(&existing, label).map(|()| true)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => false,
            Err(error) => return Err(self.fail(format!("{label}: {error}"))),
        };
        let staged = Staged::new(&path)
            .map_err(|error| self.fail(format!("{label}: cannot create: {error}")))?;
        Ok(Destination::File { staged, path, replace })
    }

    fn allow_overwrite(&mut self, existing: &Metadata, label: &str) -> Result<(), Stop> {
        if !self.config.force {
            let can_ask = sys::can_prompt();
            if can_ask && self.context.shared {
                return Err(Stop::Deferred);
            }
            let question =
                format!("pzip: {label} already exists; do you wish to overwrite (y or n)? ");
            if !(can_ask && self.context.progress.ask(&question)) {
                let text = format!("{label} already exists; not overwritten");
                self.outcome.report.say(Status::Warning, Verbosity::Quiet, text);
                return Err(Stop::Reported);
            }
        }
        if existing.is_dir() || sys::is_device(existing) {
            return Err(self.fail(format!("{label} is a directory or a device; not overwritten")));
        }
        Ok(())
    }

    /// Publishes and syncs the result, then sees to the input. Returns whether that is to go.
    pub(super) fn complete(
        &mut self,
        destination: Destination,
        label: &str,
        input: &Input,
        stored_time: Option<u64>,
        is_spent: bool,
    ) -> Result<bool, Stop> {
        let result = match destination {
            Destination::File { staged, path, replace } => {
                if let Err(error) =
                    destination::inherit(staged.file(), input.regular(), stored_time)
                {
                    self.outcome.report.warn(format!("{label}: cannot set mode or time: {error}"));
                }
                let published = self.publish(staged, &path, replace);
                published.map_err(|error| self.fail(format!("{label}: {error}")))?;
                return Ok(is_spent && self.remove(input));
            }
            Destination::Stream(file) if self.config.syncs_always => destination::sync(&file),
            Destination::Memory { bytes, .. } => {
                self.outcome.for_stdout = bytes;
                Ok(())
            }
            _ => Ok(()),
        };
        result.map(|()| false).map_err(|error| self.fail(format!("{label}: {error}")))
    }

    fn publish(&self, staged: Staged, path: &Path, replace: bool) -> io::Result<()> {
        match self.context.sync_group {
            Some(group) => group.add(staged.publish(path, replace)?),
            None if self.config.syncs() => {
                destination::sync(staged.file())?;
                destination::sync_name(&staged.publish(path, replace)?, path)
            }
            None => sys::close(staged.publish(path, replace)?),
        }
    }

    fn remove(&mut self, input: &Input) -> bool {
        let Some(path) = input.path.clone().filter(|_| self.config.removes_input) else {
            return false;
        };
        let removal = Removal { path, as_read: input.metadata.clone() };
        match self.context.sync_group {
            Some(_) => self.outcome.removal = Some(removal),
            None => removal.carry_out(&mut self.outcome.report),
        }
        true
    }
}
