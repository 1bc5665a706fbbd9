//! Files, owners and terminals on Unix.

use std::ffi::OsString;
use std::fs::{File, Metadata, Permissions};
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, IntoRawFd};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{Mode, OFlags};

use super::Identity;

/// Unbuffered, and unlike the standard library's handle it reports a bad descriptor.
pub fn stdin() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// See [`stdin`].
pub fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

pub fn os_string(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

/// Does not wait for a writer if `path` turns out to be a named pipe.
pub fn open_input(path: &Path, follow_links: bool) -> io::Result<(File, Metadata)> {
    let flags = libc::O_NONBLOCK | libc::O_NOCTTY | if follow_links { 0 } else { libc::O_NOFOLLOW };
    let file = File::options().read(true).custom_flags(flags).open(path)?;
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        rustix::fs::fcntl_setfl(&file, OFlags::empty())?;
    }
    Ok((file, metadata))
}

pub fn create_private(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

/// A network file system may report a failed write only now.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was owned by `file`, and is not used again.
    let result = unsafe { libc::close(file.into_raw_fd()) };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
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

pub fn is_device(metadata: &Metadata) -> bool {
    is_character_device(metadata) || metadata.file_type().is_block_device()
}

pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
    let content = |file: &Metadata| (identity(file), file.len(), file.mtime(), file.mtime_nsec());
    // The status time catches a writer that puts the old time back, but losing a link moves it too.
    let status = |file: &Metadata| (file.ctime(), file.ctime_nsec());
    content(before) == content(now)
        && (status(before) == status(now) || before.nlink() != now.nlink())
}

/// As in gzip, it is no error if the owner or the group cannot be kept.
pub fn set_owner_and_mode(output: &File, input: Option<&Metadata>) -> io::Result<()> {
    let Some(input) = input else {
        // Reading the mask means setting it. Only `-o` gets here, and it has a single task.
        let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(mask);
        return Ok(rustix::fs::fchmod(output, Mode::from_raw_mode(0o666) & !mask)?);
    };
    let own = output.metadata()?;
    if own.gid() != input.gid() {
        let _ = fchown(output, None, Some(input.gid()));
    }
    let result = output.set_permissions(Permissions::from_mode(input.mode() & 0o777));
    if own.uid() != input.uid() {
        let _ = fchown(output, Some(input.uid()), None);
    }
    result
}

/// Whether drawing on standard error would not disturb whoever has the terminal.
pub fn is_in_foreground() -> bool {
    rustix::termios::tcgetpgrp(io::stderr())
        .map_or(true, |group| group == rustix::process::getpgrp())
}

/// gzip's test: a shell starts background jobs with SIGINT ignored.
pub fn can_prompt() -> bool {
    io::stdin().is_terminal() && !super::signals::is_ignored(libc::SIGINT)
}
