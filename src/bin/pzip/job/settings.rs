//! What a run is asked to do.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use pzip::Options;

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
    /// As `Beside`, but in the mirror image of the input's directory under this one.
    Under(PathBuf),
}

impl Target {
    /// Whether each input gets a file of its own, named after it.
    pub fn follows_inputs(&self) -> bool {
        matches!(self, Self::Beside | Self::Under(_))
    }
}

/// What the library may use, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    /// Threads and files run side by side only within this.
    pub target: u64,
    /// A block that needs more is refused.
    pub limit: u64,
    /// Blocks are cut and joined so as to fit this.
    pub for_cutting: u64,
    /// The limit as the user knows it, with the program's own needs.
    pub stated_limit: u64,
    /// Whether memory that is mapped but never touched counts too.
    pub counts_untouched: bool,
}

impl Memory {
    pub fn new(chosen: Option<u64>, action: &Action) -> Self {
        let stated_limit = chosen.unwrap_or_else(sys::memory::available);
        let limit = stated_limit.saturating_sub(PROGRAM);
        // Of what nobody has granted, a quarter is left for the allocator and for other programs.
        let target = if chosen.is_some() { limit } else { limit / 4 * 3 };
        let memory =
            Self { target, limit, for_cutting: limit, stated_limit, counts_untouched: false };
        let Some(space) = sys::address_space() else { return memory };
        let (target, for_cutting) =
            (target.min(space.free / 4 * 3), limit.min(space.limit.saturating_sub(PROGRAM)));
        let memory = Self { target, for_cutting, counts_untouched: true, ..memory };
        // Outgrowing the address space is a clean error, so whatever may fit is tried. A frame tells
        // its needs beforehand; those of packing depend on the data.
        if *action == Action::Compress || limit <= space.limit {
            return memory;
        }
        Self { limit: space.limit, stated_limit: space.limit, ..memory }
    }

    /// The part for one of several files that run side by side.
    pub fn share(self, bytes: u64) -> Self {
        Self { target: bytes, limit: bytes, ..self }
    }
}

#[derive(Debug)]
pub struct Settings {
    pub action: Action,
    pub target: Target,
    pub options: Options,
    pub suffixes: Suffixes,
    pub verbosity: Verbosity,
    pub lists_parts: bool,
    pub force: bool,
    pub recursive: bool,
    pub removes_input: bool,
    pub leaves_holes: bool,
    /// Whether `-f` lets only text pass as it is, where the input should have been compressed.
    pub doubts_plain_data: bool,
    /// Whether names and times are stored and restored.
    pub uses_origin: bool,
    pub syncs_before_removal: bool,
    pub syncs_always: bool,
    /// `None` leaves it to the circumstances.
    pub progress: Option<bool>,
    pub flush_timeout: Option<Duration>,
    pub threads: usize,
    /// Whether the user has set that number, so that it is not to be exceeded.
    pub threads_are_chosen: bool,
    pub memory: Memory,
    /// The most that one input may unpack to.
    pub max_output: Option<u64>,
}

impl Settings {
    /// As in gzip, a link is refused only where the file would be replaced.
    pub(super) fn follows_links(&self) -> bool {
        self.force || self.target != Target::Beside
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

    /// What the user may have meant by `path`, if there is no such file.
    pub(super) fn implied_names(&self, path: &Path, discovered: bool) -> Vec<PathBuf> {
        if discovered || self.action == Action::Compress {
            return Vec::new();
        }
        self.suffixes.implied_names(path)
    }
}
