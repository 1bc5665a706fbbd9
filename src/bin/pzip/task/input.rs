//! Opening an input under gzip's rules, and removing it afterwards.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use super::{Stop, Task};
use crate::config::{Action, Target, Verbosity};
use crate::formats;
use crate::report::{Report, Status, printable};
use crate::sys;

pub(super) struct Input {
    pub(super) file: File,
    /// As it was before anything was read.
    pub(super) metadata: Metadata,
    /// `None` for standard input.
    pub(super) path: Option<PathBuf>,
    /// The name for messages.
    pub(super) label: String,
}

impl Input {
    pub(super) fn regular(&self) -> Option<&Metadata> {
        Some(&self.metadata).filter(|metadata| metadata.is_file())
    }
}

impl Task<'_> {
    pub(super) fn open_stdin(&mut self) -> Result<Input, Stop> {
        let config = self.config;
        let refusal = match config.action {
            _ if config.force => None,
            Action::List => None,
            Action::Compress if matches!(config.target, Target::Named(_)) => None,
            Action::Compress => io::stdout().is_terminal().then_some("written to"),
            _ => io::stdin().is_terminal().then_some("read from"),
        };
        if let Some(verb) = refusal {
            let text =
                format!("compressed data not {verb} a terminal (-f forces it; -h gives help)");
            self.outcome.report.say(Status::Error, Verbosity::Normal, text);
            self.outcome.fatal = true;
            return Err(Stop::Reported);
        }
        let opened = sys::stdin().and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| self.fail(format!("stdin: {error}")))?;
        Ok(Input { file, metadata, path: None, label: "stdin".into() })
    }

    pub(super) fn open_file(&mut self, path: &Path, discovered: bool) -> Result<Input, Stop> {
        let (path, opened) = self.open_named_or_implied(path, discovered);
        let label = printable(&path);
        let (file, metadata) = match opened {
            Ok(opened) => opened,
            // An earlier argument has dealt with it since the directory was listed.
            Err(_) if discovered && is_missing(&path) => return Err(Stop::Reported),
            Err(_) if !self.config.follows_links() && path.is_symlink() => {
                return Err(
                    self.fail(format!("{label} is a symbolic link -- ignored (-f follows it)"))
                );
            }
            Err(error) => return Err(self.fail(format!("{label}: {error}"))),
        };
        if let Some(objection) = self.objection(&metadata) {
            return Err(self.skip(format!("{label} {objection} -- ignored")));
        }
        let input = Input { file, metadata, path: Some(path), label };
        self.check_suffix(&input)?;
        Ok(input)
    }

    fn open_named_or_implied(
        &self,
        path: &Path,
        discovered: bool,
    ) -> (PathBuf, io::Result<(File, Metadata)>) {
        let open = |path: &Path| sys::open_input(path, self.config.follows_links());
        let is_absent = |result: &io::Result<_>| {
            result.as_ref().is_err_and(|e| e.kind() == io::ErrorKind::NotFound)
        };
        let named = open(path);
        if is_absent(&named) && !discovered && self.config.action != Action::Compress {
            for implied in self.config.suffixes.implied_names(path) {
                let opened = open(&implied);
                if !is_absent(&opened) {
                    return (implied, opened);
                }
            }
        }
        (path.to_owned(), named)
    }

    fn objection(&self, metadata: &Metadata) -> Option<String> {
        let (mode, links) = (sys::mode(metadata), sys::other_links(metadata));
        Some(match () {
            _ if metadata.is_dir() => "is a directory".into(),
            _ if self.config.target != Target::Beside => return None,
            _ if !metadata.is_file() => "is not a directory or a regular file".into(),
            _ if mode & 0o4000 != 0 => "is set-user-ID on execution".into(),
            _ if mode & 0o2000 != 0 => "is set-group-ID on execution".into(),
            _ if self.config.force => return None,
            _ if mode & 0o1000 != 0 => "has the sticky bit set".into(),
            _ if links > 0 => {
                format!("has {links} other link{}", if links == 1 { "" } else { "s" })
            }
            _ => return None,
        })
    }

    fn check_suffix(&mut self, input: &Input) -> Result<(), Stop> {
        let (config, label) = (self.config, &input.label);
        let suffix_matters =
            config.target == Target::Beside || config.target == Target::Nowhere && config.recursive;
        let Some(path) = input.path.as_ref().filter(|_| suffix_matters) else { return Ok(()) };
        // gzip passes over these in silence, and with success, under -r or -q.
        let is_told = config.verbosity
            >= if config.recursive { Verbosity::Verbose } else { Verbosity::Normal };
        match (config.action == Action::Compress, config.suffixes.of(path)) {
            (true, Some(_)) if config.force => return Ok(()),
            (true, None) | (false, Some(_)) => return Ok(()),
            _ if !is_told => {}
            (true, Some(suffix)) => {
                let text = format!("{label} already has {suffix} suffix -- unchanged");
                self.outcome.report.say(Status::Success, Verbosity::Normal, text);
            }
            (false, None) => {
                let mut head = Vec::new();
                if input.metadata.is_file() {
                    let _ =
                        (&input.file).take(formats::LONGEST_MAGIC as u64).read_to_end(&mut head);
                }
                let hint = formats::foreign(&head)
                    .map_or(String::new(), |what| format!(" (it is {what})"));
                self.outcome.report.warn(format!("{label}: unknown suffix -- ignored{hint}"));
            }
        }
        Err(Stop::Reported)
    }
}

fn is_missing(path: &Path) -> bool {
    fs::symlink_metadata(path).is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
}

/// An input whose output is complete.
pub struct Removal {
    pub(super) path: PathBuf,
    pub(super) as_read: Metadata,
}

impl Removal {
    pub fn carry_out(self, report: &mut Report) {
        let is_unchanged =
            fs::metadata(&self.path).is_ok_and(|now| sys::is_unchanged(&self.as_read, &now));
        let label = || printable(&self.path);
        if !is_unchanged {
            report.warn(format!("{} was changed or replaced while it was read -- kept", label()));
        } else if let Err(error) = fs::remove_file(&self.path) {
            report.warn(format!("{}: cannot remove: {error}", label()));
        }
    }
}
