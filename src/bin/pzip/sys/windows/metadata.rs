//! File metadata. The standard library's type lacks the file id and the link count, reports a pipe
//! as a regular file, and fails on a console or on `NUL`.

use std::fs::{self, DirEntry, File, Permissions};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::time::SystemTime;

use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT,
    FILE_TYPE_CHAR, FILE_TYPE_PIPE, GetFileInformationByHandle, GetFileType,
};

use super::{checked, stdin, stdout};
use crate::sys::Identity;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HandleKind {
    Disk,
    Pipe,
    Device,
}

pub(super) fn handle_kind(file: &File) -> HandleKind {
    // SAFETY: `GetFileType` takes only a handle, which `file` keeps open.
    match unsafe { GetFileType(file.as_raw_handle()) } {
        FILE_TYPE_PIPE => HandleKind::Pipe,
        FILE_TYPE_CHAR => HandleKind::Device,
        _ => HandleKind::Disk,
    }
}

#[derive(Clone)]
pub struct Metadata {
    handle_kind: HandleKind,
    on_disk: Option<fs::Metadata>,
    identity: Option<Identity>,
    links: u32,
}

impl Metadata {
    fn on_disk(&self) -> io::Result<&fs::Metadata> {
        self.on_disk.as_ref().ok_or(io::ErrorKind::Unsupported.into())
    }

    pub fn is_file(&self) -> bool {
        self.on_disk().is_ok_and(fs::Metadata::is_file)
    }

    pub fn is_dir(&self) -> bool {
        self.on_disk().is_ok_and(fs::Metadata::is_dir)
    }

    pub fn is_symlink(&self) -> bool {
        self.on_disk().is_ok_and(fs::Metadata::is_symlink)
    }

    pub fn len(&self) -> u64 {
        self.on_disk().map_or(0, fs::Metadata::len)
    }

    pub fn modified(&self) -> io::Result<SystemTime> {
        self.on_disk()?.modified()
    }

    pub fn accessed(&self) -> io::Result<SystemTime> {
        self.on_disk()?.accessed()
    }

    pub(super) fn attributes(&self) -> io::Result<Permissions> {
        Ok(self.on_disk()?.permissions())
    }
}

pub fn metadata_of(file: &File) -> io::Result<Metadata> {
    let stream = |handle_kind| Metadata { handle_kind, on_disk: None, identity: None, links: 1 };
    let is_standard = [stdin(), stdout()].into_iter().any(|stream| std::ptr::eq(stream, file));
    match handle_kind(file) {
        // The query fails on a raw drive, and on a file that a Unix shell has opened for Wine.
        HandleKind::Disk if is_standard => Ok(on_disk(file).unwrap_or(stream(HandleKind::Device))),
        HandleKind::Disk => on_disk(file),
        other => Ok(stream(other)),
    }
}

fn on_disk(file: &File) -> io::Result<Metadata> {
    let mut found = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the call only fills in `found`.
    checked(unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut found) })?;
    let inode = u64::from(found.nFileIndexHigh) << 32 | u64::from(found.nFileIndexLow);
    let identity = Identity { device: found.dwVolumeSerialNumber.into(), inode };
    // A file system without file ids returns one of these two values.
    let identity = Some(identity).filter(|_| !matches!(inode, 0 | u64::MAX));
    let (on_disk, links) = (Some(file.metadata()?), found.nNumberOfLinks);
    Ok(Metadata { handle_kind: HandleKind::Disk, on_disk, identity, links })
}

/// Opens the file with no access rights, so that neither permissions nor other programs' share
/// modes can block the query.
fn metadata_at(path: &Path, flags: u32) -> io::Result<Metadata> {
    let flags = flags | FILE_FLAG_BACKUP_SEMANTICS;
    metadata_of(&File::options().access_mode(0).custom_flags(flags).open(path)?)
}

pub fn metadata(path: impl AsRef<Path>) -> io::Result<Metadata> {
    metadata_at(path.as_ref(), 0)
}

pub fn symlink_metadata(path: impl AsRef<Path>) -> io::Result<Metadata> {
    metadata_at(path.as_ref(), FILE_FLAG_OPEN_REPARSE_POINT)
}

pub fn entry_metadata(entry: &DirEntry) -> io::Result<Metadata> {
    symlink_metadata(entry.path())
}

pub fn identity(metadata: &Metadata) -> Option<Identity> {
    metadata.identity
}

pub fn mode(_metadata: &Metadata) -> u32 {
    0
}

pub fn other_links(metadata: &Metadata) -> u64 {
    metadata.links.saturating_sub(1).into()
}

pub fn is_character_device(metadata: &Metadata) -> bool {
    metadata.handle_kind == HandleKind::Device
}

pub fn is_pipe(metadata: &Metadata) -> bool {
    metadata.handle_kind == HandleKind::Pipe
}

pub fn is_device(metadata: &Metadata) -> bool {
    is_character_device(metadata)
}

/// No ctime is available here, so only the id, length and modification time are compared.
pub use has_same_contents as is_unchanged;

pub fn has_same_contents(before: &Metadata, now: &Metadata) -> bool {
    let state = |file: &Metadata| (file.identity, file.len(), file.modified().ok());
    state(before) == state(now)
}
