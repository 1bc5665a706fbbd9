//! A file to remove on early termination, in a form that a signal handler can use without
//! allocating.

use std::ffi::CString;
use std::fs::Metadata;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{stat, unlink};

use super::Names;
use super::unix::c_string;

pub struct CleanupFile {
    path: CString,
    /// For an output, the names to lock and the files that must be unchanged. A hidden temporary
    /// file has no conditions.
    conditions: Option<(Names, [Snapshot; 2])>,
}

impl CleanupFile {
    pub fn hidden(path: &Path) -> io::Result<Self> {
        Ok(Self { path: c_string(path)?, conditions: None })
    }

    /// An output that is removed only if both it and its input still match the given metadata.
    pub fn output(output: (&Path, &Metadata), original: (&Path, &Metadata)) -> io::Result<Self> {
        let names = Names::new(output.0, Some(original.0))?;
        let files = [Snapshot::new(output)?, Snapshot::new(original)?];
        Ok(Self { path: c_string(output.0)?, conditions: Some((names, files)) })
    }

    pub(super) fn remove(&self) {
        let _lock = match &self.conditions {
            None => None,
            Some((names, files)) => match names.try_lock() {
                Ok(lock) if files.iter().all(Snapshot::is_current) => Some(lock),
                // A process that holds the lock is handling these same files, so there is no need
                // to wait.
                _ => return,
            },
        };
        let _ = unlink(self.path.as_c_str());
    }
}

/// A file's path and its earlier metadata.
struct Snapshot {
    path: CString,
    /// The inode number, length, mtime and ctime. A new file may reuse an inode number that was
    /// just freed, but then it has a later ctime.
    state: [i128; 6],
}

impl Snapshot {
    fn new((path, file): (&Path, &Metadata)) -> io::Result<Self> {
        let state = [
            file.ino().into(),
            file.len().into(),
            file.mtime().into(),
            file.mtime_nsec().into(),
            file.ctime().into(),
            file.ctime_nsec().into(),
        ];
        Ok(Self { path: c_string(path)?, state })
    }

    fn is_current(&self) -> bool {
        stat(self.path.as_c_str()).is_ok_and(|now| {
            self.state
                == [
                    now.st_ino.into(),
                    now.st_size.into(),
                    now.st_mtime.into(),
                    now.st_mtime_nsec.into(),
                    now.st_ctime.into(),
                    i128::from(now.st_ctime_nsec),
                ]
        })
    }
}
