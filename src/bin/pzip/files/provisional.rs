//! An output that has its name, while its input is still there. In the end one of the two may go.
//!
//! Another run may be working on the same names. So a file is removed only under their lock, only
//! if it is the very file that this run knows, and only while the other of the two still stands.

use std::io;
use std::path::{Path, PathBuf};

use super::disk::Disk;
use super::locking::with_names_locked;
use crate::sys::{self, Cleanup, Leftover, Metadata};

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

/// Why this run has not removed an original.
pub enum NotRemoved {
    Changed,
    /// Another process has removed it already.
    Gone,
    /// The output has been removed, replaced or written to.
    OutputChanged,
    Unremovable(io::Error),
}

/// Until it is [kept](Self::keep), the output is taken back when this is dropped, so that the same
/// command can make it again.
pub struct Provisional<'a> {
    disk: &'a dyn Disk,
    path: PathBuf,
    as_named: Metadata,
    original: Option<Original>,
    cleanup: Option<Cleanup>,
    is_kept: bool,
}

impl<'a> Provisional<'a> {
    /// For a file that has just been named `path`. Call it in the same uninterrupted step.
    pub fn new(
        disk: &'a dyn Disk,
        path: &Path,
        as_named: Metadata,
        original: Option<Original>,
    ) -> Self {
        Self { disk, path: path.to_owned(), as_named, original, cleanup: None, is_kept: false }
    }

    /// Has a signal take the output back too, unless its input cannot be read again.
    pub fn taken_back_on_signal(mut self) -> io::Result<Self> {
        if let Some(Original { path, as_read }) = &self.original {
            let leftover = Leftover::output((&self.path, &self.as_named), (path, as_read))?;
            self.cleanup = Some(Cleanup::new(leftover));
        }
        Ok(self)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Keeps the output for good.
    pub fn keep(&mut self) {
        (self.is_kept, self.cleanup) = (true, None);
    }

    /// Keeps the output for good if its input cannot be read again.
    pub fn keep_if_only_copy(&mut self) {
        if self.original.is_none() {
            self.keep();
        }
    }

    /// Keeps the output for good, and removes the original if both are as they were.
    pub fn replace_original(mut self) -> Result<(), NotRemoved> {
        self.is_kept = true;
        let original = self.original.take().ok_or(NotRemoved::Changed)?;
        let removed = with_names_locked(self.disk, &original.path, Some(&self.path), || {
            self.cleanup = None;
            // A new mode or attribute, as a program that watches the directory may set, is no harm.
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
        // Without the lock the output stays, which loses nothing.
        let _ = with_names_locked(self.disk, &self.path, original.map(|it| &*it.path), || {
            let is_ours = |now| sys::is_unchanged(&self.as_named, &now);
            // What may be the only copy stays, even if it cannot be vouched for.
            if original.is_none_or(Original::is_as_read)
                && sys::symlink_metadata(&self.path).is_ok_and(is_ours)
            {
                let _ = self.disk.remove(&self.path);
            }
            self.cleanup = None;
        });
    }
}
