//! Keeps one file from being removed or replaced while another, of which it is the copy, is
//! removed.
//!
//! Windows has no locks on directories, but nobody can remove or replace a file that is open
//! without `FILE_SHARE_DELETE`.

use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_READ, FILE_SHARE_WRITE};

pub struct Names {
    kept: Option<PathBuf>,
}

/// The kept file cannot be removed or replaced until this is dropped.
pub struct NameLock {
    _kept: Option<File>,
}

impl Names {
    /// `changed` is about to be replaced or removed, which is safe only while `kept` exists.
    pub fn new(_changed: &Path, kept: Option<&Path>) -> io::Result<Self> {
        Ok(Self { kept: kept.map(Path::to_owned) })
    }

    /// Fails with `WouldBlock` while another process has the kept file open in order to remove it.
    pub fn try_lock(&self) -> io::Result<NameLock> {
        let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE;
        match self
            .kept
            .as_ref()
            .map(|kept| File::options().read(true).share_mode(sharing).open(kept))
        {
            Some(Err(error)) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32) => {
                Err(io::ErrorKind::WouldBlock.into())
            }
            opened => Ok(NameLock { _kept: opened.and_then(Result::ok) }),
        }
    }
}
