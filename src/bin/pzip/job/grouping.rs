//! Splits the inputs into groups that can be processed in parallel.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::{Action, Settings, Target};
use crate::files::mirror::mirrored;
use crate::files::names::{Suffixes, directory_of};
use crate::files::walk::Item;
use crate::sys;

/// A group ends at this many files or bytes, which bounds both the wait for its messages and the
/// disk space that its inputs and outputs take together.
const GROUP_FILES: usize = 2048;
const GROUP_BYTES: u64 = 256 << 20;
/// A larger file has enough blocks for several threads. Its history may also be so long that two
/// such files at once would exceed the 256 MiB that the default level stays within on two threads.
const LARGEST_IN_A_GROUP: u64 = 32 << 20;

/// The memory reserved for buffering results until their turn on standard output.
pub fn buffered_output_budget(settings: &Settings) -> u64 {
    if settings.target == Target::Stdout { (settings.memory.target / 4).min(64 << 20) } else { 0 }
}

/// The most bytes that one task of a group buffers for standard output, given its input's size.
pub fn buffered_output_limit(settings: &Settings, size: u64) -> u64 {
    let expansion = if settings.action.packs() { 1 } else { 12 };
    size * expansion + size / 64 + (16 << 10)
}

pub struct Grouping<'a> {
    settings: &'a Settings,
    /// The largest file in a group. A larger one is faster alone, on all threads.
    largest: u64,
    max_files: usize,
}

impl<'a> Grouping<'a> {
    pub fn new(settings: &'a Settings, items: &[Item]) -> Self {
        let one_block = if settings.action == Action::Compress { 8 << 20 } else { 2 << 20 };
        let total = items.iter().filter_map(Item::size).fold(0, u64::saturating_add);
        let fair_share = || total.min(GROUP_BYTES) / 2 / settings.threads() as u64;
        // A frame listing can be many times larger than its file, so only one is buffered at a
        // time. A single input has no others to be grouped with.
        let lists_frames = settings.action == Action::List && settings.lists_parts;
        let largest = if lists_frames || items.len() < 2 {
            0
        } else if settings.action == Action::Convert {
            // The encoder gets many times as many bytes as the file has.
            one_block
        } else {
            fair_share().clamp(one_block, LARGEST_IN_A_GROUP)
        };
        Self { settings, largest, max_files: GROUP_FILES }
    }

    /// Limits the group size after a group ran out of space or descriptors with only `fitted` files
    /// done.
    pub fn shrink(&mut self, fitted: usize) {
        self.max_files = fitted.max(1);
    }

    pub fn grow(&mut self) {
        self.max_files = GROUP_FILES.min(2 * self.max_files);
    }

    /// Returns how many of the first `items` are independent, so that their order does not matter.
    pub fn next_len(&self, items: &[Item]) -> usize {
        let settings = self.settings;
        let (mut bytes, mut held, mut roots) = (0, 0, Roots::default());
        let fits = |item: &&Item| {
            let Item::File { path, size: Some(size), .. } = item else { return false };
            if *size > self.largest {
                return false;
            }
            bytes += size;
            if settings.target == Target::Stdout {
                held += 2 * buffered_output_limit(settings, *size);
            }
            bytes <= GROUP_BYTES
                && held <= buffered_output_budget(settings)
                && roots.add(&settings.target, &settings.suffixes, path)
        };
        items.iter().take(self.max_files).take_while(fits).count()
    }
}

/// The output paths of a group with their suffixes stripped, used to detect name conflicts.
#[derive(Default)]
struct Roots {
    taken: HashSet<(Option<sys::Identity>, PathBuf)>,
    /// A cache of the last directory lookup.
    directory: Option<(PathBuf, Option<sys::Identity>)>,
}

impl Roots {
    /// Returns false if the output for `path` may be an earlier file's input or output.
    fn add(&mut self, target: &Target, suffixes: &Suffixes, path: &Path) -> bool {
        let (directory, name): (_, PathBuf) = match target {
            Target::Beside => {
                (self.identify(directory_of(path)), path.file_name().unwrap_or_default().into())
            }
            Target::Under(root) => (None, mirrored(root, path)),
            _ => return true,
        };
        let root = suffixes.root(&name);
        // The file system may be case-insensitive.
        let folded = root.to_str().map(|root| root.to_lowercase().into());
        self.taken.insert((directory, folded.unwrap_or(root)))
    }

    fn identify(&mut self, directory: &Path) -> Option<sys::Identity> {
        if self.directory.as_ref().is_none_or(|(known, _)| known != directory) {
            let identity =
                sys::metadata(directory).ok().and_then(|metadata| sys::identity(&metadata));
            self.directory = Some((directory.to_owned(), identity));
        }
        self.directory.as_ref()?.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_of_the_largest_files_in_a_group_fit_the_memory_of_the_default_level() {
        let each = pzip::Options::new().memory_needed(LARGEST_IN_A_GROUP).unwrap();
        assert!(2 * each + sys::memory::PROGRAM <= 256 << 20, "{} MiB", each >> 20);
    }

    #[test]
    fn names_that_may_be_one_file_or_its_output_are_kept_apart() {
        for target in [Target::Beside, Target::Under("out".into())] {
            let (mut roots, suffixes) = (Roots::default(), Suffixes::new(None).unwrap());
            let added = ["aé", "b", "./aé.pz", "AÉ", "B.TAR.GZ", "c"]
                .map(|name| roots.add(&target, &suffixes, name.as_ref()));
            assert_eq!(added, [true, true, false, false, false, true], "{target:?}");
        }
    }
}
