//! Files, owners and terminals on Unix.

use std::ffi::{CString, OsString};
use std::fs::{DirBuilder, DirEntry, File, Permissions};
pub use std::fs::{Metadata, metadata, remove_file, rename, symlink_metadata};
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::os::fd::{FromRawFd, IntoRawFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{
    DirBuilderExt, FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown,
};
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::OFlags;
use rustix::io::{Errno, retry_on_intr};

use super::{Identity, OpenMode, Readiness};

/// Returns standard input as an unbuffered file. Unlike the standard library's handle, it reports a
/// bad descriptor.
pub fn stdin() -> &'static File {
    standard_stream(0)
}

/// See [`stdin`].
pub fn stdout() -> &'static File {
    standard_stream(1)
}

/// See [`stdin`].
pub fn stderr() -> &'static File {
    standard_stream(2)
}

fn standard_stream(descriptor: usize) -> &'static File {
    // SAFETY: Rust's start-up ensures that these three are open, and a static never closes them.
    static STREAMS: LazyLock<[File; 3]> =
        LazyLock::new(|| [0, 1, 2].map(|number| unsafe { File::from_raw_fd(number) }));
    &STREAMS[descriptor]
}

pub fn seek(mut file: &File, to: SeekFrom) -> io::Result<u64> {
    file.seek(to)
}

pub fn write(mut file: &File, bytes: &[u8]) -> io::Result<usize> {
    file.write(bytes)
}

/// Polls `file`, and returns false if `timeout` expires first. End of file or an error counts as
/// ready.
pub fn wait_until(
    file: &File,
    readiness: Readiness,
    timeout: Option<Duration>,
) -> io::Result<bool> {
    let events = match readiness {
        Readiness::ToRead => PollFlags::IN,
        Readiness::ToWrite => PollFlags::OUT,
    };
    let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
    let ready = retry_on_intr(|| poll(&mut [PollFd::new(file, events)], timeout.as_ref()))?;
    Ok(ready > 0)
}

pub fn os_string(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

pub(super) fn c_string(path: &Path) -> io::Result<CString> {
    Ok(CString::new(path.as_os_str().as_bytes())?)
}

/// Whether `name` is valid as a single path component.
pub fn is_file_name(name: &[u8]) -> bool {
    !matches!(name, b"" | b"." | b"..") && !name.contains(&0) && !name.contains(&b'/')
}

pub fn open_input(path: &Path, open_mode: OpenMode) -> io::Result<(File, Metadata)> {
    let unless = |wanted, flag| if wanted { 0 } else { flag };
    let flags = libc::O_NOCTTY
        | unless(open_mode.waits, libc::O_NONBLOCK)
        | unless(open_mode.follows_links, libc::O_NOFOLLOW);
    let file = File::options().read(true).custom_flags(flags).open(path)?;
    file.metadata().map(|metadata| (file, metadata))
}

pub fn open_to_sync(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Fails with `Unsupported` if the file cannot be synced in any way.
pub fn sync(file: &File) -> io::Result<()> {
    first_supported(&[&|| file.sync_all(), &|| Ok(retry_on_intr(|| rustix::fs::fsync(file))?)])
}

/// Returns the result of the first call that is supported. On macOS, `sync_all` is `F_FULLFSYNC`,
/// which SMB and WebDAV reject although they support `fsync`. Any other error is final, since a
/// second call may succeed when the data is already lost.
fn first_supported(calls: &[&dyn Fn() -> io::Result<()>]) -> io::Result<()> {
    const UNSUPPORTED: [Errno; 5] =
        [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY, Errno::NOSYS];
    let is_unsupported =
        |error: &io::Error| Errno::from_io_error(error).is_some_and(|it| UNSUPPORTED.contains(&it));
    let mut results = calls.iter().map(|call| call());
    let answer = results.find(|result| !result.as_ref().is_err_and(is_unsupported));
    answer.unwrap_or(Err(io::ErrorKind::Unsupported.into()))
}

pub fn is_out_of_files(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
}

pub fn create(path: &Path, mode: u32) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(mode).open(path)
}

/// Creates a directory with the mode of `model`, but always with full access for the owner, so that
/// outputs can be written to it.
pub fn create_directory(path: &Path, model: Option<&Metadata>) -> io::Result<()> {
    DirBuilder::new().mode(model.map_or(0o777, |model| model.mode() & 0o777 | 0o700)).create(path)
}

/// Whether the file is in append mode (`O_APPEND`).
pub fn appends(file: &File) -> bool {
    rustix::fs::fcntl_getfl(file).is_ok_and(|flags| flags.contains(OFlags::APPEND))
}

pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was owned by `file`, and is not used again.
    let result = unsafe { libc::close(file.into_raw_fd()) };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub fn metadata_of(file: &File) -> io::Result<Metadata> {
    file.metadata()
}

/// Returns the entry's metadata without following a symbolic link.
pub fn entry_metadata(entry: &DirEntry) -> io::Result<Metadata> {
    entry.metadata()
}

pub fn identity(metadata: &Metadata) -> Option<Identity> {
    Some(Identity { device: metadata.dev(), inode: metadata.ino() })
}

pub fn mode(metadata: &Metadata) -> u32 {
    metadata.mode()
}

pub fn other_links(metadata: &Metadata) -> u64 {
    metadata.nlink().saturating_sub(1)
}

pub fn is_character_device(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device()
}

pub fn is_pipe(metadata: &Metadata) -> bool {
    metadata.file_type().is_fifo()
}

pub fn is_device(metadata: &Metadata) -> bool {
    is_character_device(metadata) || metadata.file_type().is_block_device()
}

/// Whether both describe the same file, with the same length and modification time.
pub fn has_same_contents(before: &Metadata, now: &Metadata) -> bool {
    let state = |file: &Metadata| (identity(file), file.len(), file.mtime(), file.mtime_nsec());
    state(before) == state(now)
}

pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
    // The ctime reveals a writer that restores the old mtime. Removing a hard link also changes the
    // ctime, so it is ignored if the link count differs.
    let status = |file: &Metadata| (file.ctime(), file.ctime_nsec());
    has_same_contents(before, now)
        && (status(before) == status(now) || before.nlink() != now.nlink())
}

/// As in gzip, failing to preserve the owner or the group is not an error.
pub fn set_owner_and_mode(output: &File, own: &Metadata, input: &Metadata) -> io::Result<()> {
    if own.gid() != input.gid() {
        let _ = fchown(output, None, Some(input.gid()));
    }
    let result = output.set_permissions(Permissions::from_mode(input.mode() & 0o777));
    if own.uid() != input.uid() {
        let _ = fchown(output, Some(input.uid()), None);
    }
    result
}

/// Whether this process is in the foreground of the terminal on standard error, so that drawing
/// there disturbs no other job.
pub fn is_in_foreground() -> bool {
    rustix::termios::tcgetpgrp(io::stderr())
        .map_or(true, |group| group == rustix::process::getpgrp())
}

/// Whether the user can be prompted. This is gzip's test: a shell starts background jobs with
/// SIGINT ignored.
pub fn can_prompt() -> bool {
    io::stdin().is_terminal() && !super::signals::is_ignored(libc::SIGINT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unsupported_sync_falls_back_and_a_failed_one_does_not() {
        let sync = |full: Result<(), Errno>, plain: Result<(), Errno>| {
            first_supported(&[&|| Ok(full?), &|| Ok(plain?)])
        };
        let code = |result: io::Result<()>| Errno::from_io_error(&result.unwrap_err());
        // These are the errors that SMB and WebDAV return.
        for refusal in [Err(Errno::NOTSUP), Err(Errno::INVAL)] {
            assert!(sync(refusal, Ok(())).is_ok());
            assert_eq!(code(sync(refusal, Err(Errno::DQUOT))), Some(Errno::DQUOT));
            assert_eq!(sync(refusal, refusal).unwrap_err().kind(), io::ErrorKind::Unsupported);
        }
        assert_eq!(code(sync(Err(Errno::IO), Ok(()))), Some(Errno::IO));
        assert!(sync(Ok(()), Err(Errno::IO)).is_ok());
    }
}
