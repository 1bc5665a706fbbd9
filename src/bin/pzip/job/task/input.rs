//! Opening an input under gzip's rules.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use super::{Stop, Task};
use crate::files::names::{is_named_as_compressed, is_named_for_other_tool};
use crate::files::provisional::Original;
use crate::files::walk::Listing;
use crate::job::{Action, Target, formats};
use crate::sys::{self, Handle, Metadata, OpenMode};
use crate::ui::messages::{Status, Verbosity, printable};

pub(super) struct Input {
    pub(super) file: Handle,
    /// The metadata from before the first read.
    pub(super) metadata: Metadata,
    /// `None` for standard input.
    pub(super) path: Option<PathBuf>,
    /// The name for messages.
    pub(super) label: String,
    pub(super) found_in: Option<Listing>,
}

impl Input {
    pub(super) fn regular(&self) -> Option<&Metadata> {
        Some(&self.metadata).filter(|metadata| metadata.is_file())
    }

    /// `None` if the input cannot be read a second time.
    pub(super) fn original(&self) -> Option<Original> {
        Some(Original { as_read: self.regular()?.clone(), path: self.path.clone()? })
    }
}

impl Task<'_, '_> {
    pub(super) fn open_stdin(&mut self) -> Result<Input, Stop> {
        let settings = self.settings;
        if let Target::Under(_) = settings.target {
            return Err(self.fail("stdin: it has no name to go by under --output-dir; use -o"));
        }
        let refusal = match settings.action {
            _ if settings.force => None,
            Action::List => None,
            Action::Convert if io::stdin().is_terminal() => Some("read from"),
            Action::Compress | Action::Convert if matches!(settings.target, Target::Named(_)) => {
                None
            }
            Action::Compress | Action::Convert => {
                io::stdout().is_terminal().then_some("written to")
            }
            _ => io::stdin().is_terminal().then_some("read from"),
        };
        if let Some(verb) = refusal {
            let text =
                format!("compressed data not {verb} a terminal (-f forces it; -h gives help)");
            self.outcome.report.say(Status::Error, Verbosity::Normal, text);
            self.outcome.fatal = true;
            return Err(Stop::Reported);
        }
        let file = Handle::Standard(sys::stdin());
        let metadata = sys::metadata_of(&file).map_err(|error| self.fail_on("stdin", error))?;
        Ok(Input { file, metadata, path: None, label: "stdin".into(), found_in: None })
    }

    pub(super) fn open_file(
        &mut self,
        path: &Path,
        found_in: Option<Listing>,
    ) -> Result<Input, Stop> {
        let discovered = found_in.is_some();
        self.check_name(path)?;
        let (path, opened) = self.open_named_or_implied(path, discovered);
        let label = printable(&path);
        let (file, metadata) = match opened {
            Ok(opened) => opened,
            // An earlier argument has already replaced the file since the directory was listed.
            Err(_) if discovered && is_missing(&path) => return Err(Stop::Reported),
            Err(_) if !self.settings.follows_links() && path.is_symlink() => {
                return Err(
                    self.fail(format!("{label} is a symbolic link -- ignored (-f follows it)"))
                );
            }
            Err(error) => return Err(self.fail_on(label, error)),
        };
        if let Some(reason_to_skip) = self.reason_to_skip(&metadata) {
            return Err(self.skip(format!("{label} {reason_to_skip} -- ignored")));
        }
        let input = Input { file: Handle::Own(file), metadata, path: Some(path), label, found_in };
        self.check_suffix(&input)?;
        Ok(input)
    }

    /// Skips a file that `--convert` or `--exclude-compressed` does not select. That is no warning,
    /// whatever kind of file it is.
    fn check_name(&mut self, path: &Path) -> Result<(), Stop> {
        let settings = self.settings;
        let is_unconvertible = || {
            let suffix_matters = settings.target.follows_inputs() || settings.recursive;
            suffix_matters && settings.suffixes.converted_name(path).is_none()
        };
        let reason = match settings.action {
            Action::Compress if settings.excludes_compressed && is_named_as_compressed(path) => {
                "is compressed already"
            }
            Action::Convert if is_unconvertible() => {
                "is not named as a gzip, xz, zstd or bzip2 file"
            }
            _ => return Ok(()),
        };
        // A mistyped name and a forgotten `-r` are still reported.
        if is_missing(path) || path.is_dir() && !path.is_symlink() {
            return Ok(());
        }
        if self.reports_wrong_suffix() {
            self.outcome.report.notice(format!("{} {reason} -- unchanged", printable(path)));
        }
        Err(Stop::Reported)
    }

    /// Under -r or -q, gzip skips files with the wrong suffix silently and with exit status 0.
    fn reports_wrong_suffix(&self) -> bool {
        let least = if self.settings.recursive { Verbosity::Verbose } else { Verbosity::Normal };
        self.settings.verbosity >= least
    }

    fn open_named_or_implied(
        &self,
        path: &Path,
        discovered: bool,
    ) -> (PathBuf, io::Result<(File, Metadata)>) {
        // Do not block on opening a FIFO that would be replaced, since it is refused anyway, or on
        // one found by the directory walk, since it may never get a writer.
        let waits = !discovered && !self.needs_regular_file();
        let open_mode = OpenMode { follows_links: self.settings.follows_links(), waits };
        let open = |path: &Path| self.disk.open_input(path, open_mode);
        let is_absent = |result: &io::Result<_>| {
            result.as_ref().is_err_and(|e| e.kind() == io::ErrorKind::NotFound)
        };
        let named = open(path);
        if is_absent(&named) {
            for implied in self.settings.implied_names(path, discovered) {
                let opened = open(&implied);
                if !is_absent(&opened) {
                    return (implied, opened);
                }
            }
        }
        (path.to_owned(), named)
    }

    fn needs_regular_file(&self) -> bool {
        self.settings.target.follows_inputs() || self.settings.removes_input
    }

    fn reason_to_skip(&self, metadata: &Metadata) -> Option<String> {
        let (mode, links) = (sys::mode(metadata), sys::other_links(metadata));
        Some(match () {
            _ if metadata.is_dir() => "is a directory".into(),
            _ if !self.needs_regular_file() => return None,
            _ if !metadata.is_file() => "is not a directory or a regular file".into(),
            _ if self.settings.removes_input && self.is_reference(metadata) => {
                "is the reference".into()
            }
            _ if !self.settings.replaces_input() => return None,
            _ if mode & 0o4000 != 0 => "is set-user-ID on execution".into(),
            _ if mode & 0o2000 != 0 => "is set-group-ID on execution".into(),
            _ if self.settings.force => return None,
            _ if mode & 0o1000 != 0 => "has the sticky bit set".into(),
            _ if links > 0 => {
                format!("has {links} other link{}", if links == 1 { "" } else { "s" })
            }
            _ => return None,
        })
    }

    fn check_suffix(&mut self, input: &Input) -> Result<(), Stop> {
        let (settings, label) = (self.settings, &input.label);
        let suffix_matters = settings.target.follows_inputs()
            || settings.target == Target::Nowhere && settings.recursive;
        let Some(path) = input.path.as_ref().filter(|_| suffix_matters) else { return Ok(()) };
        // `-r` leaves other tools' files in a tree as they are, which scripts rely on. It does test them.
        let takes_others = input.found_in.is_none() || settings.action == Action::Test;
        match (settings.action == Action::Compress, settings.suffixes.of(path)) {
            _ if settings.action == Action::Convert => return Ok(()),
            (true, Some(_)) if settings.force => return Ok(()),
            (true, None) | (false, Some(_)) => return Ok(()),
            (false, None) if is_named_for_other_tool(path) && takes_others => return Ok(()),
            _ if !self.reports_wrong_suffix() => {}
            (false, None) if is_named_for_other_tool(path) => {
                self.outcome
                    .report
                    .warn(format!("{label}: another tool's suffix -- ignored under -r"));
            }
            (true, Some(suffix)) => {
                self.outcome
                    .report
                    .notice(format!("{label} already has {suffix} suffix -- unchanged"));
            }
            (false, None) => {
                let mut head = Vec::new();
                if input.metadata.is_file() {
                    let _ =
                        (&*input.file).take(formats::LONGEST_MAGIC as u64).read_to_end(&mut head);
                }
                let hint = formats::hint(&head);
                self.outcome.report.warn(format!("{label}: unknown suffix -- ignored{hint}"));
            }
        }
        Err(Stop::Reported)
    }
}

fn is_missing(path: &Path) -> bool {
    fs::symlink_metadata(path).is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
}
