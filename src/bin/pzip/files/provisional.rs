//! An output that has its final name while its input still exists. A commit may remove the input,
//! and a rollback removes the output.
//!
//! Another pzip process may be working on the same names. A file is therefore removed only while
//! both names are locked, only if it is still the file that this process saw, and only while the
//! other file of the pair still exists.

use std::io;
use std::path::{Path, PathBuf};

use super::disk::Disk;
use super::locking::with_names_locked;
use crate::sys::{self, Cleanup, CleanupFile, Metadata};

/// The regular file that an output was made from.
#[derive(Clone)]
pub struct Original {
    pub path: PathBuf,
    pub as_read: Metadata,
}

impl Original {
    pub fn is_as_read(&self) -> bool {
        sys::metadata(&self.path).is_ok_and(|now| sys::is_unchanged(&self.as_read, &now))
    }
}

/// Why this process did not remove an input.
pub enum NotRemoved {
    Changed,
    /// Another process has removed it already.
    Gone,
    /// The output has been removed, replaced or written to.
    OutputChanged,
    Unremovable(io::Error),
}

/// An uncommitted output. Unless it is [kept](Self::keep), dropping this removes the file, so that
/// the same command can be run again.
pub struct Provisional<'a> {
    disk: &'a dyn Disk,
    path: PathBuf,
    as_named: Metadata,
    original: Option<Original>,
    cleanup: Option<Cleanup>,
    is_kept: bool,
}

impl<'a> Provisional<'a> {
    /// Tracks a file that has just been named `path`. Call this in the critical section that names
    /// it.
    pub fn new(
        disk: &'a dyn Disk,
        path: &Path,
        as_named: Metadata,
        original: Option<Original>,
    ) -> Self {
        Self { disk, path: path.to_owned(), as_named, original, cleanup: None, is_kept: false }
    }

    /// Arranges for a signal to remove the output too, unless its input cannot be read again.
    pub fn removed_on_signal(mut self) -> io::Result<Self> {
        if let Some(Original { path, as_read }) = &self.original {
            let cleanup_file = CleanupFile::output((&self.path, &self.as_named), (path, as_read))?;
            self.cleanup = Some(Cleanup::new(cleanup_file));
        }
        Ok(self)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Commits the output.
    pub fn keep(&mut self) {
        (self.is_kept, self.cleanup) = (true, None);
    }

    /// Commits the output if its input cannot be read again.
    pub fn keep_if_only_copy(&mut self) {
        if self.original.is_none() {
            self.keep();
        }
    }

    /// Commits the output, and removes the input if neither file has changed.
    pub fn replace_original(mut self) -> Result<(), NotRemoved> {
        self.is_kept = true;
        let original = self.original.take().ok_or(NotRemoved::Changed)?;
        let removed = with_names_locked(self.disk, &original.path, Some(&self.path), || {
            self.cleanup = None;
            // A changed mode or attribute is harmless. A program that watches the directory may set
            // one.
            let is_whole = |now| sys::has_same_contents(&self.as_named, &now);
            if !original.is_as_read() {
                let is_there = sys::symlink_metadata(&original.path).is_ok();
                Err(if is_there { NotRemoved::Changed } else { NotRemoved::Gone })
            } else if !sys::symlink_metadata(&self.path).is_ok_and(is_whole) {
                Err(NotRemoved::OutputChanged)
            } else {
                self.disk.remove(&original.path).map_err(NotRemoved::Unremovable)
            }
        });
        removed.map_err(NotRemoved::Unremovable)?
    }
}

impl Drop for Provisional<'_> {
    fn drop(&mut self) {
        if self.is_kept {
            return;
        }
        let original = self.original.as_ref();
        // If locking fails, the output is left in place, which loses no data.
        let _ = with_names_locked(self.disk, &self.path, original.map(|it| &*it.path), || {
            let is_ours = |now| sys::is_unchanged(&self.as_named, &now);
            // If the input has changed, the output may be the only copy, so it stays even though it
            // may not be durable.
            if original.is_none_or(Original::is_as_read)
                && sys::symlink_metadata(&self.path).is_ok_and(is_ours)
            {
                let _ = self.disk.remove(&self.path);
            }
            self.cleanup = None;
        });
    }
}
