//! Which inputs can be worked on side by side.

use std::collections::HashSet;
use std::path::PathBuf;

use super::{Action, Settings, Target};
use crate::files::mirror::mirrored;
use crate::files::names::directory_of;
use crate::files::walk::Item;
use crate::sys;

/// A group ends at this many files or bytes, which bounds both the wait for its messages and the
/// disk space that its inputs and outputs take together.
const GROUP_FILES: usize = 2048;
const GROUP_BYTES: u64 = 256 << 20;

/// The memory set aside for results that wait for their turn on standard output.
pub fn held_output_budget(settings: &Settings) -> u64 {
    if settings.target == Target::Stdout { (settings.memory.target / 4).min(64 << 20) } else { 0 }
}

/// The most that one task of a group holds for standard output, given the size of its input.
pub fn held_output_limit(settings: &Settings, size: u64) -> u64 {
    let expansion = if settings.action == Action::Compress { 1 } else { 12 };
    size * expansion + size / 64 + (16 << 10)
}

pub struct Grouping<'a> {
    settings: &'a Settings,
    /// A larger file is quicker on all threads than beside the others.
    largest: u64,
    most_files: usize,
}

impl<'a> Grouping<'a> {
    pub fn new(settings: &'a Settings, items: &[Item]) -> Self {
        let one_block = if settings.action == Action::Compress { 8 << 20 } else { 2 << 20 };
        let total = items.iter().filter_map(Item::size).fold(0, u64::saturating_add);
        let fair_share = total.min(GROUP_BYTES) / 2 / settings.threads as u64;
        Self { settings, largest: fair_share.max(one_block), most_files: GROUP_FILES }
    }

    /// After a group ran out of space or descriptors with only `fitted` files done.
    pub fn shrink(&mut self, fitted: usize) {
        self.most_files = fitted.max(1);
    }

    pub fn grow(&mut self) {
        self.most_files = GROUP_FILES.min(2 * self.most_files);
    }

    /// How many of the first `items` can be worked on in any order, with the same result.
    pub fn next_len(&self, items: &[Item]) -> usize {
        let settings = self.settings;
        let (mut bytes, mut held, mut roots) = (0, 0, HashSet::new());
        let mut directory: Option<(PathBuf, Option<sys::Identity>)> = None;
        let fits = |item: &&Item| {
            let Item::File { path, size: Some(size), .. } = item else { return false };
            if *size > self.largest {
                return false;
            }
            bytes += size;
            if settings.target == Target::Stdout {
                held += 2 * held_output_limit(settings, *size);
            }
            let place = match &settings.target {
                Target::Beside => {
                    let parent = directory_of(path);
                    if directory.as_ref().is_none_or(|(known, _)| known != parent) {
                        let identity =
                            parent.metadata().ok().and_then(|metadata| sys::identity(&metadata));
                        directory = Some((parent.to_owned(), identity));
                    }
                    let name = path.file_name().unwrap_or_default();
                    Some((directory.as_ref().and_then(|known| known.1), name.into()))
                }
                // The file system there may not tell upper case from lower.
                Target::Under(root) => {
                    Some((None, mirrored(root, path).to_string_lossy().to_lowercase().into()))
                }
                _ => None,
            };
            let is_unrelated = place.is_none_or(|(directory, name): (_, PathBuf)| {
                roots.insert((directory, settings.suffixes.root(&name)))
            });
            bytes <= GROUP_BYTES && held <= held_output_budget(settings) && is_unrelated
        };
        items.iter().take(self.most_files).take_while(fits).count()
    }
}
