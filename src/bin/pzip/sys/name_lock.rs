//! An advisory lock on the names of an input and its output, which only pzip processes take.
//!
//! Each name is hashed to a byte offset, and that byte of the directory is locked with `fcntl`.
//! Locking the files themselves would not work: a name can pass to another file, and scripts lock
//! the files that they hand to pzip. A directory supports only shared locks, so a process takes one
//! first, and then backs off if it sees another process's lock.

use std::ffi::CString;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::Path;

// OFD locks belong to one open file description of the directory.
#[cfg(any(target_os = "linux", target_os = "macos"))]
use libc::{F_OFD_GETLK as GET_LOCK, F_OFD_SETLK as SET_LOCK};
// POSIX locks belong to the process, and are released early if another of its threads closes the
// directory.
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
use libc::{F_GETLK as GET_LOCK, F_SETLK as SET_LOCK};
use libc::{c_int, off_t};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

use super::unix::c_string;

/// The names to lock, prepared so that a signal handler can lock them without allocating.
pub struct Names {
    directory: CString,
    offsets: [off_t; 2],
}

/// The names are locked until this is dropped.
pub struct NameLock {
    _directory: Option<OwnedFd>,
}

impl Names {
    /// `changed` is about to be replaced or removed, which is safe only while `kept` exists.
    pub fn new(changed: &Path, kept: Option<&Path>) -> io::Result<Self> {
        let directory = c_string(&changed.with_file_name("."))?;
        Ok(Self { directory, offsets: [changed, kept.unwrap_or(changed)].map(offset_of) })
    }

    /// Fails with `WouldBlock` if one of the names is locked, and also if no descriptor is free.
    /// If the directory is unreadable or does not support locks, it succeeds and locks nothing.
    pub fn try_lock(&self) -> io::Result<NameLock> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let directory = match rustix::fs::open(self.directory.as_c_str(), flags, Mode::empty()) {
            Ok(directory) => directory,
            Err(error @ (Errno::MFILE | Errno::NFILE)) => return Err(error.into()),
            Err(_) => return Ok(NameLock { _directory: None }),
        };
        for offset in self.offsets {
            lock_call(&directory, SET_LOCK, libc::F_RDLCK as _, offset);
            let other = lock_call(&directory, GET_LOCK, libc::F_WRLCK as _, offset);
            // A lock longer than one byte belongs to another program, and must not block pzip.
            if other.is_some_and(|lock| lock.l_type == libc::F_RDLCK as _ && lock.l_len == 1) {
                return Err(io::ErrorKind::WouldBlock.into());
            }
        }
        Ok(NameLock { _directory: Some(directory) })
    }
}

/// Hashes a name to a lock offset. The offset is even, since the kernel would merge locks on
/// adjacent bytes.
fn offset_of(path: &Path) -> off_t {
    // The file system may be case-insensitive.
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    ((crc32fast::hash(name.as_bytes()) >> 2) * 2) as off_t
}

/// Calls `fcntl` for one byte. Returns the `flock` as the call left it, or `None` on failure.
fn lock_call(
    file: &OwnedFd,
    command: c_int,
    kind: libc::c_short,
    offset: off_t,
) -> Option<libc::flock> {
    // SAFETY: `flock` is a struct of integers, for which zeros are valid.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    (lock.l_type, lock.l_whence, lock.l_start, lock.l_len) = (kind, libc::SEEK_SET as _, offset, 1);
    // SAFETY: the descriptor is open, and both commands use only the one `flock` that they are given.
    let result = unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) };
    (result == 0).then_some(lock)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn pairs_exclude_each_other_only_if_they_share_a_name() {
        let directory = tempfile::tempdir().unwrap();
        let try_lock = |changed: &str, kept: &str| {
            let [changed, kept] = [changed, kept].map(|name| directory.path().join(name));
            Names::new(&changed, Some(&kept)).unwrap().try_lock().map_err(|error| error.kind())
        };
        let held = try_lock("a", "a.pz").unwrap();
        for (changed, kept) in [("a", "a.pz"), ("a.pz", "a"), ("./A", "a.gz"), ("a.pz.pz", "a.pz")]
        {
            assert_eq!(try_lock(changed, kept).err(), Some(io::ErrorKind::WouldBlock), "{changed}");
        }
        assert!(try_lock("b", "b.pz").is_ok());
        drop(held);
        assert!(try_lock("a.pz", "a").is_ok());
    }
}
