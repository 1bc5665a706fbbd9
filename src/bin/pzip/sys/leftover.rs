//! What an early end removes, in a form that a signal handler can check without allocating.

use std::ffi::CString;
use std::fs::Metadata;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{stat, unlink};

use super::Names;
use super::unix::c_string;

pub struct Leftover {
    path: CString,
    /// What must still be true of an output. A hidden file is removed in any case.
    conditions: Option<(Names, [Snapshot; 2])>,
}

impl Leftover {
    pub fn hidden(path: &Path) -> io::Result<Self> {
        Ok(Self { path: c_string(path)?, conditions: None })
    }

    /// An output that is removed only while both it and its original are as given.
    pub fn output(output: (&Path, &Metadata), original: (&Path, &Metadata)) -> io::Result<Self> {
        let names = Names::new(output.0, Some(original.0))?;
        let files = [Snapshot::new(output)?, Snapshot::new(original)?];
        Ok(Self { path: c_string(output.0)?, conditions: Some((names, files)) })
    }

    pub(super) fn remove(&self) {
        let _lock = match &self.conditions {
            None => None,
            Some((names, files)) => match names.try_lock() {
                Ok(lock) if files.iter().all(Snapshot::still_holds) => Some(lock),
                // A run that holds the lock is seeing to these very files, so there is no need to wait.
                _ => return,
            },
        };
        let _ = unlink(self.path.as_c_str());
    }
}

/// A file as it was.
struct Snapshot {
    path: CString,
    /// Its inode, length and times. A new file may get the number of an inode that was just freed,
    /// but then it has a later status time.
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

    fn still_holds(&self) -> bool {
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
