//! `--output-dir`: maps inputs to paths under the directory, and tracks the files that a run must not
//! overwrite.

use std::collections::HashSet;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::disk::{Disk, is_taken};
use super::durability::sync_name;
use crate::sys::{self, Identity};

/// Returns the prefixes of `path` whose last components form its path under the output directory.
/// The root is dropped, and `..` cancels the preceding component, if there is one.
fn prefixes(path: &Path) -> Vec<&Path> {
    let mut prefixes = Vec::new();
    for ancestor in Vec::from_iter(path.ancestors()).into_iter().rev() {
        match ancestor.components().next_back() {
            Some(Component::Normal(_)) => prefixes.push(ancestor),
            Some(Component::ParentDir) => drop(prefixes.pop()),
            _ => {}
        }
    }
    prefixes
}

pub fn mirrored(root: &Path, path: &Path) -> PathBuf {
    root.join(PathBuf::from_iter(prefixes(path).into_iter().filter_map(Path::file_name)))
}

/// Creates `root`, and under it the directories that mirror `directory`. Each of those is no more
/// permissive than the directory that it mirrors.
pub fn create_directories(
    disk: &dyn Disk,
    root: &Path,
    directory: &Path,
    syncs: bool,
) -> io::Result<()> {
    let make = |path: &Path, like: Option<&Path>| {
        let model = like.and_then(|like| sys::metadata(like).ok());
        match disk.create_directory(path, model.as_ref()) {
            Err(error) if is_taken(&error) => Ok(()),
            Ok(()) if syncs => sync_name(disk, path),
            result => result,
        }
    };
    let is_missing = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
    for path in Vec::from_iter(root.ancestors().take_while(is_missing)).into_iter().rev() {
        make(path, None)?;
    }
    for prefix in prefixes(directory) {
        let path = mirrored(root, prefix);
        if sys::symlink_metadata(&path).is_err() {
            make(&path, Some(prefix))?;
        }
        if path.is_symlink() {
            return Err(io::Error::other("a symbolic link may lead out of the output directory"));
        }
    }
    Ok(())
}

/// The reason why a file must not be overwritten, even with `-f`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    Input,
    Output,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Identity(Identity),
    /// The fallback for file systems without inode numbers.
    Name(PathBuf),
}

/// The files that a run reads or has written. They are keyed by device and inode, since two names
/// may refer to one file.
#[derive(Default)]
pub struct Claims(Mutex<HashSet<(Claim, Key)>>);

impl Claims {
    /// Claims `path` and, if it is a symbolic link, its target.
    pub fn add(&self, claim: Claim, path: &Path) {
        let target = path.is_symlink().then(|| path.canonicalize().ok()).flatten();
        let keys = [key(path), target.as_deref().and_then(key)].into_iter().flatten();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).extend(keys.map(|key| (claim, key)));
    }

    pub fn on(&self, path: &Path) -> Option<Claim> {
        let (key, claims) = (key(path)?, self.0.lock().unwrap_or_else(PoisonError::into_inner));
        [Claim::Input, Claim::Output]
            .into_iter()
            .find(|&claim| claims.contains(&(claim, key.clone())))
    }
}

fn key(path: &Path) -> Option<Key> {
    match sys::identity(&sys::symlink_metadata(path).ok()?) {
        Some(identity) => Some(Key::Identity(identity)),
        None => path.canonicalize().ok().map(Key::Name),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn no_path_leads_out_of_the_root() {
        for (path, expected) in [
            ("a", "out/a"),
            ("./d//e/./a", "out/d/e/a"),
            ("/d/a", "out/d/a"),
            ("../../d/a", "out/d/a"),
            ("d/../e/a", "out/e/a"),
            ("/d/../../../a", "out/a"),
        ] {
            assert_eq!(mirrored("out".as_ref(), path.as_ref()), Path::new(expected));
        }
    }
}
