//! The temporary name of an output that is not complete yet.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use super::disk::{Disk, is_taken};
use super::names::directory_of;
use crate::sys::{self, Cleanup, CleanupFile};

const PREFIX: &str = ".pzip-";
const RANDOM_LETTERS: usize = 8;

/// Whether `name` has the form that pzip uses for an incomplete output.
pub fn is_hidden_name(name: &OsStr) -> bool {
    name.as_encoded_bytes().strip_prefix(PREFIX.as_bytes()).is_some_and(|letters| {
        letters.len() == RANDOM_LETTERS && letters.iter().all(u8::is_ascii_alphanumeric)
    })
}

/// A hidden temporary file name. The file is removed on a signal or on drop, unless the name has
/// been [released](Self::release).
pub struct HiddenName<'a> {
    disk: &'a dyn Disk,
    path: PathBuf,
    cleanup: Option<Cleanup>,
}

impl<'a> HiddenName<'a> {
    /// Calls `make` to create a file with a new random name in the directory of `neighbour`. A
    /// relative path stays relative, since the ancestor directories may not be searchable.
    pub fn new<T>(
        disk: &'a dyn Disk,
        neighbour: &Path,
        make: impl Fn(&Path) -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let attempt = || {
            let letters = std::iter::repeat_with(fastrand::alphanumeric).take(RANDOM_LETTERS);
            let path =
                directory_of(neighbour).join(String::from_iter(PREFIX.chars().chain(letters)));
            let cleanup_file = CleanupFile::hidden(&path)?;
            sys::critical_section(|| {
                let made = make(&path)?;
                Ok((made, Self { disk, path, cleanup: Some(Cleanup::new(cleanup_file)) }))
            })
        };
        // Retry only once: with 62^8 names, a second collision is not chance.
        attempt().or_else(|error| if is_taken(&error) { attempt() } else { Err(error) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Cancels the removal, once the file has been renamed.
    pub fn release(&mut self) {
        self.cleanup = None;
    }

    pub fn remove(&mut self) {
        if self.cleanup.is_some() {
            sys::critical_section(|| {
                let _ = self.disk.remove(&self.path);
                self.release();
            });
        }
    }
}

impl Drop for HiddenName<'_> {
    fn drop(&mut self) {
        self.remove();
    }
}
