//! `--output-dir`: where an output goes under it, and what it may not replace there.

use std::collections::HashSet;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::disk::{Disk, is_taken};
use super::durability::sync_name;
use crate::sys::{self, Identity};

/// The beginnings of `path` whose last names make up its mirror image. There is no root in that, and
/// `..` takes back the name before it, if there is one.
fn steps(path: &Path) -> Vec<&Path> {
    let mut steps = Vec::new();
    for beginning in Vec::from_iter(path.ancestors()).into_iter().rev() {
        match beginning.components().next_back() {
            Some(Component::Normal(_)) => steps.push(beginning),
            Some(Component::ParentDir) => drop(steps.pop()),
            _ => {}
        }
    }
    steps
}

pub fn mirrored(root: &Path, path: &Path) -> PathBuf {
    root.join(PathBuf::from_iter(steps(path).into_iter().filter_map(Path::file_name)))
}

/// Makes `root`, and under it the mirror image of `directory`, no more open to others than that is.
pub fn make_way(disk: &dyn Disk, root: &Path, directory: &Path, syncs: bool) -> io::Result<()> {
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
    for step in steps(directory) {
        let path = mirrored(root, step);
        if sys::symlink_metadata(&path).is_err() {
            make(&path, Some(step))?;
        }
        if path.is_symlink() {
            return Err(io::Error::other("a symbolic link may lead out of the output directory"));
        }
    }
    Ok(())
}

/// Why a file stays, even with `-f`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    Input,
    Output,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Identity(Identity),
    /// Where files have no identity.
    Name(PathBuf),
}

/// The files that a run reads or has written. Two names may be one file, so names would not do.
#[derive(Default)]
pub struct Claims(Mutex<HashSet<(Claim, Key)>>);

impl Claims {
    /// Claims `path`, and what it leads to if it is a link.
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
