//! Choosing and opening a task's destination, and completing it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use pzip::Origin;

use super::input::Input;
use super::{Retry, Stop, Task};
use crate::files::disk::Attributes;
use crate::files::durability::{Published, Syncing};
use crate::files::mirror::{self, Claim};
use crate::files::names::{directory_of, restored_name};
use crate::files::sink::Destination;
use crate::files::staging::{Placement, Staged};
use crate::files::walk::Listing;
use crate::job::grouping::buffered_output_limit;
use crate::job::{Action, Target};
use crate::sys::{self, Handle, Metadata};
use crate::ui::messages::{Status, Verbosity, printable};

fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    sys::identity(one).is_some_and(|identity| sys::identity(other) == Some(identity))
}

/// Whether `found` is the input's only directory entry under another spelling, as on a
/// case-insensitive file system.
fn is_same_entry(found: &Metadata, input: &Input) -> bool {
    is_same_file(found, &input.metadata)
        && sys::other_links(found) == 0
        && !input.path.as_deref().is_some_and(Path::is_symlink)
}

impl<'a> Task<'a, '_> {
    /// The name of the output when it is written next to `input`.
    pub(super) fn derived_name(&self, input: &Input, origin: Option<&Origin>) -> Option<PathBuf> {
        let (path, suffixes) = (input.path.as_ref()?, &self.settings.suffixes);
        match self.settings.action {
            Action::Compress => Some(suffixes.packed_name(path)),
            Action::Convert => suffixes.converted_name(path),
            _ => origin
                .and_then(|origin| restored_name(path, &origin.name))
                .or_else(|| suffixes.unpacked_name(path)),
        }
    }

    /// Returns the destination, and its name for messages.
    pub(super) fn open_destination(
        &mut self,
        input: &Input,
        origin: Option<&Origin>,
    ) -> Result<(Destination<'a>, String), Stop> {
        let path = match &self.settings.target {
            Target::Nowhere => return Ok((Destination::Discard, String::new())),
            Target::Named(path) => Some(path.clone()),
            Target::Beside => self.derived_name(input, origin),
            Target::Under(root) => match self.derived_name(input, origin) {
                Some(beside) => return self.open_mirrored(input, root, &beside),
                None => return Err(self.fail(format!("{}: unknown suffix", input.label))),
            },
            Target::Stdout => None,
        };
        let label = path.as_ref().map_or("stdout".into(), printable);
        let destination = match path {
            None => self.open_stdout(input),
            Some(path) if input.path.as_ref() == Some(&path) => Err(self.refuse_own_input(&label)),
            Some(path) if self.settings.target == Target::Beside => self.stage(input, path, &label),
            Some(path) => self.open_named(input, path, &label),
        };
        Ok((destination?, label))
    }

    /// Opens the output for `--output-dir`. `beside` is the name it would have without that option.
    fn open_mirrored(
        &mut self,
        input: &Input,
        root: &Path,
        beside: &Path,
    ) -> Result<(Destination<'a>, String), Stop> {
        let path = mirror::mirrored(root, beside);
        let label = printable(&path);
        mirror::create_directories(self.disk, root, directory_of(beside), self.settings.syncs())
            .map_err(|error| self.fail_on(format!("{label}: cannot create"), error))?;
        Ok((self.stage(input, path, &label)?, label))
    }

    /// Whether the run keeps its outputs from overwriting each other, as those of `a.gz` and `a.xz`
    /// would.
    fn claims_outputs(&self) -> bool {
        matches!(self.settings.target, Target::Under(_)) || self.settings.action == Action::Convert
    }

    fn protect_claimed(&mut self, input: &Input, path: &Path, label: &str) -> Result<(), Stop> {
        let taken_as = match self.claims_outputs().then(|| self.claims.on(path)).flatten() {
            None => return Ok(()),
            Some(Claim::Input) => "an input",
            Some(Claim::Output) => "the output of an earlier input",
        };
        Err(self.fail(format!("{}: {label} is {taken_as}; not overwritten", input.label)))
    }

    fn refuse_own_input(&mut self, label: &str) -> Stop {
        self.fail(format!("{label}: the output is the input file; not overwritten"))
    }

    pub(super) fn is_reference(&self, file: &Metadata) -> bool {
        let reference = self.settings.patch_from.as_ref().and_then(|named| named.identity);
        reference.is_some() && reference == sys::identity(file)
    }

    /// No patch can be unpacked once its reference has changed.
    fn protect_reference(&mut self, existing: &Metadata, label: &str) -> Result<(), Stop> {
        if self.is_reference(existing) {
            return Err(self.fail(format!("{label}: the output is the reference; not overwritten")));
        }
        Ok(())
    }

    fn open_stdout(&mut self, input: &Input) -> Result<Destination<'a>, Stop> {
        let metadata =
            sys::metadata_of(sys::stdout()).map_err(|error| self.fail_on("stdout", error))?;
        if metadata.is_file() && is_same_file(&metadata, &input.metadata) {
            return Err(self.refuse_own_input(&input.label));
        }
        self.protect_reference(&metadata, "stdout")?;
        Ok(if self.context.shared {
            let limit = buffered_output_limit(self.settings, input.metadata.len()) as usize;
            Destination::Memory { bytes: Vec::new(), limit }
        } else {
            self.outcome.used_stdout = true;
            Destination::Stream(Handle::Standard(sys::stdout()))
        })
    }

    /// Opens the output for `-o`. A regular file is staged, and anything else is written directly.
    fn open_named(
        &mut self,
        input: &Input,
        path: PathBuf,
        label: &str,
    ) -> Result<Destination<'a>, Stop> {
        let Ok(existing) = sys::metadata(&path) else { return self.stage(input, path, label) };
        self.protect_reference(&existing, label)?;
        let stdout = sys::metadata_of(sys::stdout());
        if is_same_file(&existing, &input.metadata) && !sys::is_character_device(&existing) {
            Err(self.refuse_own_input(label))
        } else if path.is_symlink() && stdout.is_ok_and(|stdout| is_same_file(&existing, &stdout)) {
            self.open_stdout(input)
        } else if existing.is_file() {
            self.stage(input, path, label)
        } else {
            let opened = File::options().write(true).open(&path);
            Ok(Destination::Stream(Handle::Own(
                opened.map_err(|error| self.fail_on(label, error))?,
            )))
        }
    }

    fn stage(
        &mut self,
        input: &Input,
        path: PathBuf,
        label: &str,
    ) -> Result<Destination<'a>, Stop> {
        self.protect_claimed(input, &path, label)?;
        // Looking up a missing name contends for the directory's lock with every thread that
        // modifies it, so the walk's listing is used instead. If that is stale, naming the output
        // fails and the task is retried.
        let is_unlisted = |listing: &Listing| !listing.has(path.file_name().unwrap_or_default());
        let listing = input.found_in.as_ref().filter(|_| self.settings.target == Target::Beside);
        let existing = if self.context.shared && listing.is_some_and(is_unlisted) {
            Err(io::ErrorKind::NotFound.into())
        } else {
            sys::symlink_metadata(&path)
        };
        let old_output = match existing {
            Ok(existing) if is_same_entry(&existing, input) => {
                return Err(self.refuse_own_input(label));
            }
            Ok(existing) => self.allow_overwrite(&existing, label).map(|()| Some(existing))?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(self.fail_on(label, error)),
        };
        let syncing = if self.settings.syncs() { Syncing::Alone } else { Syncing::Never };
        let placement =
            Placement { path, old_output, inherits_mode: input.regular().is_some(), syncing };
        let staged = Staged::new(self.disk, placement).and_then(|mut staged| {
            self.context.sync_group.map_or(Ok(()), |group| staged.join(group))?;
            Ok(Destination::File(Box::new(staged)))
        });
        staged.map_err(|error| self.fail_on(format!("{label}: cannot create"), error))
    }

    fn allow_overwrite(&mut self, existing: &Metadata, label: &str) -> Result<(), Stop> {
        self.protect_reference(existing, label)?;
        if !self.settings.force {
            let can_ask = sys::can_prompt();
            if can_ask && self.context.shared {
                return Err(Stop::Retry(Retry::Exclusive));
            }
            let question =
                format!("pzip: {label} already exists; do you wish to overwrite (y or n)? ");
            if !(can_ask && self.progress.ask(&question)) {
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

    /// Publishes or closes the destination. Returns the output, if it is a file.
    pub(super) fn complete(
        &mut self,
        destination: Destination<'a>,
        label: &str,
        input: &Input,
        stored_time: Option<u64>,
    ) -> Result<Option<Published<'a>>, Stop> {
        let result = match destination {
            Destination::File(staged) => {
                let attributes = Attributes { input: input.regular(), stored_time };
                let warn = |error| {
                    self.outcome.report.warn(format!("{label}: cannot set mode or time: {error}"))
                };
                let published = staged.publish(attributes, input.original(), warn);
                if let (Ok(published), true) = (&published, self.claims_outputs()) {
                    self.claims.add(Claim::Output, published.path());
                }
                published.map(Some)
            }
            Destination::Stream(Handle::Own(file)) => {
                let synced =
                    if self.settings.syncs_always { self.disk.sync(&file) } else { Ok(()) };
                synced.and_then(|()| self.disk.close(file)).map(|()| None)
            }
            Destination::Memory { bytes, .. } => {
                self.outcome.for_stdout = bytes;
                Ok(None)
            }
            // The batch syncs and checks standard output after the last input.
            Destination::Stream(Handle::Standard(_)) | Destination::Discard => Ok(None),
        };
        result.map_err(|error| self.fail_on(label, error))
    }
}
