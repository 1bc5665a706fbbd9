//! The same, as far as the standard library alone can do it: no owners, links or signals.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use super::{Identity, Opening, Readiness};

/// The standard input, output and error, as files.
static STREAMS: LazyLock<[File; 3]> = LazyLock::new(|| {
    #[cfg(not(windows))]
    let (raw, to_file) = ([0, 1, 2], <File as std::os::fd::FromRawFd>::from_raw_fd);
    #[cfg(windows)]
    let (raw, to_file) = {
        use std::os::windows::io::{AsRawHandle, FromRawHandle};
        let raw = [
            io::stdin().as_raw_handle(),
            io::stdout().as_raw_handle(),
            io::stderr().as_raw_handle(),
        ];
        (raw, File::from_raw_handle)
    };
    // SAFETY: they stay open as long as the process lives, since a static never closes them.
    raw.map(|raw| unsafe { to_file(raw) })
});

pub fn stdin() -> &'static File {
    &STREAMS[0]
}

pub fn stdout() -> &'static File {
    &STREAMS[1]
}

pub fn stderr() -> &'static File {
    &STREAMS[2]
}

/// There is no asking, so any timeout counts as passed, and any other wait is a short sleep.
pub fn wait_until(_: &File, _: Readiness, timeout: Option<Duration>) -> io::Result<bool> {
    if timeout.is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(timeout.is_none())
}

pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

pub fn open_input(path: &Path, opening: Opening) -> io::Result<(File, Metadata)> {
    if !opening.follows_links && path.is_symlink() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    File::open(path).and_then(|file| file.metadata().map(|metadata| (file, metadata)))
}

/// Syncing takes the right to write here. A directory is refused as if it could not be read.
pub fn open_to_sync(path: &Path) -> io::Result<File> {
    File::options().write(true).open(path)
}

pub fn is_out_of_files(_error: &io::Error) -> bool {
    false
}

pub fn create_private(path: &Path) -> io::Result<File> {
    File::create_new(path)
}

pub fn create_directory(path: &Path, _model: Option<&Metadata>) -> io::Result<()> {
    std::fs::create_dir(path)
}

/// There is no telling, and it is the safe answer.
pub fn appends(_file: &File) -> bool {
    true
}

pub fn close(_file: File) -> io::Result<()> {
    Ok(())
}

pub fn identity(_metadata: &Metadata) -> Option<Identity> {
    None
}

pub fn mode(_metadata: &Metadata) -> u32 {
    0
}

pub fn other_links(_metadata: &Metadata) -> u64 {
    0
}

pub fn is_character_device(_metadata: &Metadata) -> bool {
    false
}

pub fn is_pipe(_metadata: &Metadata) -> bool {
    false
}

pub fn is_device(_metadata: &Metadata) -> bool {
    false
}

pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
    (before.len(), before.modified().ok()) == (now.len(), now.modified().ok())
}

pub fn set_owner_and_mode(
    output: &File,
    _own: &Metadata,
    input: Option<&Metadata>,
) -> io::Result<()> {
    input.map_or(Ok(()), |input| output.set_permissions(input.permissions()))
}

pub fn is_in_foreground() -> bool {
    true
}

pub fn can_prompt() -> bool {
    io::stdin().is_terminal()
}

pub fn uninterrupted<T>(step: impl FnOnce() -> T) -> T {
    step()
}

pub fn clean_up_and_fail() -> ! {
    std::process::exit(1)
}

pub struct Cleanup;

impl Cleanup {
    pub fn making<T>(
        _path: &Path,
        _original: Option<(&Path, &Metadata)>,
        make: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        Ok((make()?, Self))
    }
}
