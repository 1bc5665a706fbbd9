//! What the arguments and the program's name ask for, checked once.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use pzip::Options;

use crate::args::Args;
use crate::memory;
use crate::naming::Suffixes;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Compress,
    Decompress,
    Test,
    List,
    Range(Range<u64>),
    Recover,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// A file next to the input, with the suffix added or removed.
    Beside,
    Stdout,
    Named(PathBuf),
    /// Testing and listing write no data.
    Nowhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

#[derive(Debug)]
pub struct Config {
    pub action: Action,
    pub target: Target,
    pub options: Options,
    pub suffixes: Suffixes,
    pub verbosity: Verbosity,
    pub force: bool,
    pub recursive: bool,
    pub removes_input: bool,
    /// Whether names and times are stored and restored.
    pub uses_origin: bool,
    pub syncs_before_removal: bool,
    pub syncs_always: bool,
    /// `None` leaves it to the circumstances.
    pub progress: Option<bool>,
    pub flush_timeout: Option<Duration>,
    pub threads: usize,
    /// What the library may use: the limit, less the program's own needs.
    pub memory: u64,
}

impl Config {
    pub fn new(args: &Args) -> Result<Self> {
        let program = std::env::args_os().next().unwrap_or_default();
        let called = |name: &str| Path::new(&program).file_stem().is_some_and(|stem| stem == name);
        let action = match &args.range {
            Some(range) => Action::Range(range.clone()),
            None if args.recover => Action::Recover,
            None if args.list => Action::List,
            None if args.test => Action::Test,
            None if args.decompress || called("unpzip") || called("pzcat") => Action::Decompress,
            None => Action::Compress,
        };
        let target = match (&action, &args.output) {
            (Action::Test | Action::List, _) => Target::Nowhere,
            (_, Some(path)) if path.as_os_str() != "-" => Target::Named(path.clone()),
            (Action::Range(_) | Action::Recover, _) | (_, Some(_)) => Target::Stdout,
            _ if args.stdout || called("pzcat") => Target::Stdout,
            _ => Target::Beside,
        };
        ensure!(args.output.is_none() || args.files.len() <= 1, "-o takes one input file");
        let verbosity = match (args.quiet, args.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let limit = args.memory_limit.unwrap_or_else(memory::default_limit);
        Ok(Self {
            options: if action == Action::Compress { options(args)? } else { Options::new() },
            suffixes: Suffixes::new(args.suffix.as_deref())?,
            removes_input: target == Target::Beside && !args.keep,
            action,
            target,
            verbosity,
            force: args.force,
            recursive: args.recursive,
            uses_origin: args.name,
            syncs_before_removal: !args.no_sync,
            syncs_always: args.synchronous,
            progress: (args.progress || args.no_progress).then_some(args.progress),
            flush_timeout: args.flush_timeout.map(|ms| Duration::from_millis(ms.into())),
            threads: args.threads.filter(|&threads| threads > 0).unwrap_or_else(cores),
            memory: limit.saturating_sub(memory::PROGRAM),
        })
    }

    /// As in gzip, a link is refused only where the file would be replaced.
    pub fn follows_links(&self) -> bool {
        self.force || self.target != Target::Beside
    }

    pub fn syncs(&self) -> bool {
        self.syncs_always || self.removes_input && self.syncs_before_removal
    }
}

fn options(args: &Args) -> Result<Options> {
    let mut options =
        Options::new().level(args.level.0).prime(args.prime).rsyncable(args.rsyncable);
    if let Some(method) = args.model {
        options = options.method(method);
    }
    if let Some(digits) = args.digits {
        options = options.digits(digits);
    }
    if let Some(size) = args.block_size {
        options = options.block_size(size.try_into().unwrap_or(usize::MAX));
    }
    options.memory_needed(0)?;
    Ok(options)
}
