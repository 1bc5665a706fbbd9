//! An output file that nobody sees until it is complete.
//!
//! Where the system allows, it has no name at all until then, so that not even `kill -9` leaves
//! anything behind. Elsewhere it has a hidden name, which is removed on errors and signals.

use std::fs::File;
use std::io;
use std::path::Path;

use tempfile::TempPath;

use crate::naming::directory_of;
use crate::sys;

pub struct Staged {
    file: File,
    hidden_name: Option<HiddenName>,
}

struct HiddenName {
    path: TempPath,
    _on_signal: sys::RemoveOnSignal,
}

/// Lets `create` make something under a fresh hidden name beside `destination`.
fn hide<T>(
    destination: &Path,
    create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, HiddenName)> {
    let made =
        tempfile::Builder::new().prefix(".pzip-").make_in(directory_of(destination), create)?;
    let (made, path) = made.into_parts();
    Ok((made, HiddenName { _on_signal: sys::RemoveOnSignal::new(&path), path }))
}

impl Staged {
    pub fn new(destination: &Path) -> io::Result<Self> {
        match sys::create_unnamed(directory_of(destination)) {
            Some(file) => Ok(Self { file, hidden_name: None }),
            None => Self::with_hidden_name(destination),
        }
    }

    fn with_hidden_name(destination: &Path) -> io::Result<Self> {
        let (file, name) = hide(destination, sys::create_private)?;
        Ok(Self { file, hidden_name: Some(name) })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its name in one step. Unless `replace` is set, a file that has that name by
    /// now stays, and this fails.
    pub fn publish(self, destination: &Path, replace: bool) -> io::Result<File> {
        let hidden = match self.hidden_name {
            Some(hidden) => hidden,
            None if replace => hide(destination, |name| sys::link_unnamed(&self.file, name))?.1,
            None => return sys::link_unnamed(&self.file, destination).map(|()| self.file),
        };
        if replace {
            hidden.path.persist(destination)?
        } else {
            hidden.path.persist_noclobber(destination)?
        }
        Ok(self.file)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn either_kind_appears_whole_or_not_at_all() {
        for create in [Staged::new, Staged::with_hidden_name] {
            let directory = tempfile::tempdir().unwrap();
            let path = directory.path().join("out");
            let stage = |text: &str| {
                let staged = create(&path).unwrap();
                staged.file().write_all(text.as_bytes()).unwrap();
                staged
            };
            drop(stage("abandoned"));
            assert!(!path.exists());
            stage("first").publish(&path, false).unwrap();
            assert!(stage("second").publish(&path, false).is_err());
            assert_eq!(std::fs::read_to_string(&path).unwrap(), "first");
            stage("third").publish(&path, true).unwrap();
            assert_eq!(std::fs::read_to_string(&path).unwrap(), "third");
            assert_eq!(std::fs::read_dir(directory.path()).unwrap().count(), 1);
        }
    }
}
