//! The settings of a run.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use pzip::Options;

use super::NamedReference;
use crate::files::names::Suffixes;
use crate::files::walk::{Item, Rules};
use crate::sys::{self, memory::PROGRAM};
use crate::ui::messages::Verbosity;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Compress,
    Decompress,
    Test,
    List,
    Range(ByteRange),
    Recover,
    /// Decompresses another tool's format, and compresses the result.
    Convert,
}

impl Action {
    /// Whether the output is compressed.
    pub fn packs(&self) -> bool {
        matches!(self, Self::Compress | Self::Convert)
    }

    /// How many coders work on one input at once. They share the memory equally.
    pub(super) fn coders(&self) -> u64 {
        if *self == Self::Convert { 2 } else { 1 }
    }
}

/// A part of the original.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ByteRange {
    Offsets(Range<u64>),
    /// This many bytes at the end.
    Last(u64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// A file next to the input, with the suffix added or removed.
    Beside,
    Stdout,
    Named(PathBuf),
    /// Testing and listing write no data.
    Nowhere,
    /// Like `Beside`, but the input's directory path is recreated under this directory.
    Under(PathBuf),
}

impl Target {
    /// Whether each input gets a file of its own, named after it.
    pub fn follows_inputs(&self) -> bool {
        matches!(self, Self::Beside | Self::Under(_))
    }
}

/// The memory budget for one coder, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    /// The soft limit: parallelism across threads and files is reduced to stay within it.
    pub target: u64,
    /// The hard limit: a block that needs more is refused.
    pub limit: u64,
    /// The budget that block sizes, and the history, are chosen to fit.
    pub for_blocks: u64,
    /// The limit as shown to the user, which includes the program's own overhead.
    pub stated_limit: u64,
    /// Whether `ulimit -v` or `-d` applies, so that memory counts even if it is mapped but never
    /// touched.
    pub limits_address_space: bool,
}

impl Memory {
    pub fn new(chosen: Option<u64>, action: &Action) -> Self {
        let stated_limit = chosen.unwrap_or_else(sys::memory::available);
        let for_each_coder = |bytes: u64| bytes / action.coders();
        let limit = for_each_coder(stated_limit.saturating_sub(PROGRAM));
        // Without an explicit limit, a quarter is left for allocator overhead and other programs.
        let target = if chosen.is_some() { limit } else { limit / 4 * 3 };
        let memory =
            Self { target, limit, for_blocks: limit, stated_limit, limits_address_space: false };
        let Some(space) = sys::address_space() else { return memory };
        let target = target.min(for_each_coder(space.free / 4 * 3));
        let for_blocks = limit.min(for_each_coder(space.limit.saturating_sub(PROGRAM)));
        let memory = Self { target, for_blocks, limits_address_space: true, ..memory };
        // Exceeding the address space is a clean error, so anything that might fit is attempted.
        // Only decompression can refuse a block in advance: a frame declares its memory needs,
        // whereas those of compression depend on the data.
        if action.packs() || limit <= space.limit {
            return memory;
        }
        Self { limit: space.limit, stated_limit: space.limit, ..memory }
    }

    /// What is left while `bytes` are held for something else.
    pub(super) fn without(self, bytes: u64) -> Self {
        let [target, limit, for_blocks] =
            [self.target, self.limit, self.for_blocks].map(|all| all.saturating_sub(bytes));
        Self { target, limit, for_blocks, ..self }
    }

    /// The budget for one of several files that are processed in parallel.
    pub fn share(self, bytes: u64) -> Self {
        Self { target: bytes, limit: bytes, ..self }
    }
}

#[derive(Debug)]
pub struct Settings {
    pub action: Action,
    pub target: Target,
    pub options: Options,
    pub patch_from: Option<NamedReference>,
    pub suffixes: Suffixes,
    pub verbosity: Verbosity,
    pub lists_parts: bool,
    pub force: bool,
    pub recursive: bool,
    pub removes_input: bool,
    /// Whether files are skipped whose names show that they are compressed, in any format.
    pub excludes_compressed: bool,
    pub leaves_holes: bool,
    /// Whether the output feeds `pzgrep`, `pzdiff` or `pzless`. Then `-f` unpacks every format, and
    /// passes through only text when the input was expected to be compressed.
    pub feeds_tool: bool,
    /// Whether names and times are stored and restored.
    pub uses_origin: bool,
    pub syncs_before_removal: bool,
    pub syncs_always: bool,
    /// Whether to show progress. `None` decides automatically.
    pub progress: Option<bool>,
    pub flush_timeout: Option<Duration>,
    /// The thread count that the user set, which is never exceeded.
    pub chosen_threads: Option<usize>,
    pub memory: Memory,
    /// The limit on one input's decompressed size.
    pub max_output: Option<u64>,
}

impl Settings {
    /// The chosen thread count, or else the number of cores. Counting them reads several cgroup
    /// files, so it is put off until there is work for a second thread.
    pub(super) fn threads(&self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
        self.chosen_threads.unwrap_or_else(|| *CORES)
    }

    /// Whether an input is held to gzip's rules for one that is replaced, which it applies with `-k` too.
    pub(super) fn replaces_input(&self) -> bool {
        self.target == Target::Beside || self.removes_input
    }

    /// As in gzip, a symbolic link is refused only if the file would be replaced.
    pub(super) fn follows_links(&self) -> bool {
        self.force || !self.replaces_input()
    }

    pub(super) fn syncs(&self) -> bool {
        self.syncs_always || self.removes_input && self.syncs_before_removal
    }

    pub(super) fn walk_rules(&self) -> Rules {
        Rules {
            recursive: self.recursive,
            follows_links: self.follows_links(),
            removes: self.removes_input,
            avoided: match &self.target {
                Target::Under(root) => {
                    sys::metadata(root).ok().and_then(|root| sys::identity(&root))
                }
                _ => None,
            },
        }
    }

    /// The names under which `item` may be found.
    pub(super) fn candidates(&self, item: &Item) -> Vec<PathBuf> {
        let Item::File { path, found_in, .. } = item else { return Vec::new() };
        [vec![path.clone()], self.implied_names(path, found_in.is_some())].concat()
    }

    /// The names with a suffix added that are tried if `path` does not exist.
    pub(super) fn implied_names(&self, path: &Path, discovered: bool) -> Vec<PathBuf> {
        if discovered || self.action.packs() {
            return Vec::new();
        }
        self.suffixes.implied_names(path)
    }
}
