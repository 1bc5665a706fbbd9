//! Expands the arguments into the list of inputs, walking directories if asked to.
//!
//! A batch needs each directory's whole listing before it changes that directory, which the walkdir
//! crate does not provide.

use std::ffi::{OsStr, OsString};
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::hidden::is_hidden_name;
use crate::sys::{self, Identity, Metadata};
use crate::ui::messages::printable;

/// A sorted snapshot of the names in a directory.
#[derive(Clone)]
pub struct Listing(Arc<[OsString]>);

impl Listing {
    pub fn has(&self, name: &OsStr) -> bool {
        self.0.binary_search_by(|listed| listed.as_os_str().cmp(name)).is_ok()
    }
}

pub enum Item {
    Stdin,
    File {
        path: PathBuf,
        /// Known only for a regular file that can be processed in parallel with others. If inputs
        /// are removed, that excludes links and files with several names.
        size: Option<u64>,
        /// Present if it was found in a directory rather than named by the user.
        found_in: Option<Listing>,
    },
    /// A directory that cannot be listed.
    Unreadable(PathBuf, io::Error),
}

impl Item {
    pub fn size(&self) -> Option<u64> {
        if let Self::File { size, .. } = self { *size } else { None }
    }

    /// The name for messages.
    pub fn label(&self) -> String {
        match self {
            Self::Stdin => "stdin".into(),
            Self::File { path, .. } | Self::Unreadable(path, _) => printable(path),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Rules {
    pub recursive: bool,
    pub follows_links: bool,
    /// Whether inputs are removed. If so, two names for one file must be processed sequentially.
    pub removes: bool,
    /// A directory that is skipped unless it is an argument: the output directory.
    pub avoided: Option<Identity>,
}

pub fn walk(files: &[OsString], rules: Rules) -> Vec<Item> {
    let mut walker = Walker { rules, items: Vec::new(), ancestors: Vec::new() };
    for file in files {
        if file == "-" {
            walker.items.push(Item::Stdin)
        } else {
            walker.visit(file.into(), sys::symlink_metadata(file).ok(), None)
        }
    }
    walker.items
}

struct Walker {
    rules: Rules,
    items: Vec<Item>,
    /// The directories on the current path, used to detect symbolic link loops.
    ancestors: Vec<Option<Identity>>,
}

impl Walker {
    /// `own` is the `lstat` metadata: that of a symbolic link itself, not of its target.
    fn visit(&mut self, path: PathBuf, own: Option<Metadata>, found_in: Option<Listing>) {
        let is_link = own.as_ref().is_some_and(Metadata::is_symlink);
        let target =
            if is_link && self.rules.follows_links { sys::metadata(&path).ok() } else { own };
        match target {
            Some(directory) if directory.is_dir() && self.rules.recursive => {
                let is_avoided = found_in.is_some()
                    && self.rules.avoided.is_some_and(|it| sys::identity(&directory) == Some(it));
                if !is_avoided && let Err(error) = self.descend(&path, &directory) {
                    self.items.push(Item::Unreadable(path, error));
                }
            }
            other => {
                let is_shared = |file: &Metadata| is_link || sys::other_links(file) > 0;
                let plain =
                    other.filter(|file| file.is_file() && !(self.rules.removes && is_shared(file)));
                self.items.push(Item::File { path, size: plain.map(|file| file.len()), found_in });
            }
        }
    }

    fn descend(&mut self, path: &Path, directory: &Metadata) -> io::Result<()> {
        let identity = sys::identity(directory);
        if identity.is_some() && self.ancestors.contains(&identity) {
            return Err(io::Error::other("a link leads back to a directory above it"));
        }
        let read = |entry: DirEntry| (entry.file_name(), sys::entry_metadata(&entry).ok());
        let mut entries =
            fs::read_dir(path)?.map(|entry| entry.map(read)).collect::<io::Result<Vec<_>>>()?;
        entries.sort_unstable_by(|one, other| one.0.cmp(&other.0));
        self.ancestors.push(identity);
        let (names, own): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
        let listing = Listing(names.into());
        for (name, own) in listing.0.iter().zip(own) {
            // Skip pzip's temporary files, which another process may be writing.
            if !(is_hidden_name(name) && own.as_ref().is_none_or(Metadata::is_file)) {
                self.visit(path.join(name), own, Some(listing.clone()));
            }
        }
        self.ancestors.pop();
        Ok(())
    }
}
