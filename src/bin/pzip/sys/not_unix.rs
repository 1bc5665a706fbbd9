//! The same, as far as the standard library alone can do it: no owners, links or signals.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal};
use std::path::Path;

use super::Identity;

#[cfg(windows)]
fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

#[cfg(not(windows))]
fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

pub fn stdin() -> io::Result<File> {
    duplicate(io::stdin())
}

pub fn stdout() -> io::Result<File> {
    duplicate(io::stdout())
}

pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

pub fn open_input(path: &Path, follow_links: bool) -> io::Result<(File, Metadata)> {
    if !follow_links && path.is_symlink() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    File::open(path).and_then(|file| file.metadata().map(|metadata| (file, metadata)))
}

pub fn create_private(path: &Path) -> io::Result<File> {
    File::create_new(path)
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

pub fn is_device(_metadata: &Metadata) -> bool {
    false
}

pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
    (before.len(), before.modified().ok()) == (now.len(), now.modified().ok())
}

pub fn set_owner_and_mode(output: &File, input: Option<&Metadata>) -> io::Result<()> {
    input.map_or(Ok(()), |input| output.set_permissions(input.permissions()))
}

pub fn is_in_foreground() -> bool {
    true
}

pub fn can_prompt() -> bool {
    io::stdin().is_terminal()
}

pub struct RemoveOnSignal;

impl RemoveOnSignal {
    pub fn new(_path: &Path) -> Self {
        Self
    }
}
