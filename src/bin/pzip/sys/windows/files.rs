//! Opening, syncing, renaming and removing.

use std::fs::{self, File};
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::path::Path;

use windows_sys::Win32::Foundation::{ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED};
use windows_sys::Win32::Storage::FileSystem::{FILE_FLAG_BACKUP_SEMANTICS, MoveFileExW};

use super::checked;
use super::metadata::{HandleKind, Metadata, handle_kind, metadata_of};
use crate::sys::OpenMode;

/// Without this flag a directory cannot be opened.
const OR_DIRECTORY: u32 = FILE_FLAG_BACKUP_SEMANTICS;

pub fn open_input(path: &Path, open_mode: OpenMode) -> io::Result<(File, Metadata)> {
    if !open_mode.follows_links && path.is_symlink() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let file = File::options().read(true).custom_flags(OR_DIRECTORY).open(path)?;
    metadata_of(&file).map(|metadata| (file, metadata))
}

/// Opens the file for writing, since syncing requires write access.
pub fn open_to_sync(path: &Path) -> io::Result<File> {
    let open = || File::options().write(true).custom_flags(OR_DIRECTORY).open(path);
    let attributes = read_only_attributes(path);
    let file = despite_read_only(path, open)?;
    attributes.map_or(Ok(()), |attributes| file.set_permissions(attributes)).map(|()| file)
}

/// Syncs only disk files. On a pipe, the call would block until the reader had drained it.
pub fn sync(file: &File) -> io::Result<()> {
    if handle_kind(file) != HandleKind::Disk {
        return Err(io::ErrorKind::Unsupported.into());
    }
    file.sync_all().map_err(|error| match error.raw_os_error().map(i32::cast_unsigned) {
        Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED) => io::ErrorKind::Unsupported.into(),
        _ => error,
    })
}

pub fn is_out_of_files(_error: &io::Error) -> bool {
    false
}

/// The new file inherits its directory's access rights.
pub fn create(path: &Path, _mode: u32) -> io::Result<File> {
    File::create_new(path)
}

pub fn create_directory(path: &Path, _model: Option<&Metadata>) -> io::Result<()> {
    fs::create_dir(path)
}

/// Append mode cannot be queried here, so this gives the safe answer.
pub fn appends(_file: &File) -> bool {
    true
}

pub fn close(_file: File) -> io::Result<()> {
    Ok(())
}

pub fn set_owner_and_mode(output: &File, _own: &Metadata, input: &Metadata) -> io::Result<()> {
    output.set_permissions(input.attributes()?)
}

pub fn rename_exclusive(old: &Path, new: &Path) -> io::Result<()> {
    let (old, new) = (verbatim(old)?, verbatim(new)?);
    // SAFETY: both strings are NUL-terminated, and outlive the call.
    checked(unsafe { MoveFileExW(old.as_ptr(), new.as_ptr(), 0) })
}

/// Converts `path` to a NUL-terminated verbatim path (`\\?\`), which may exceed 260 characters.
fn verbatim(path: &Path) -> io::Result<Vec<u16>> {
    let path = Vec::from_iter(std::path::absolute(path)?.as_os_str().encode_wide());
    let (prefix, rest) = match String::from_utf16_lossy(&path).as_bytes() {
        [b'\\', b'\\', b'?' | b'.', b'\\', ..] => ("", &path[..]),
        [b'\\', b'\\', ..] => (r"\\?\UNC", &path[1..]),
        _ => (r"\\?\", &path[..]),
    };
    Ok(prefix.encode_utf16().chain(rest.iter().copied()).chain([0]).collect())
}

pub fn rename(old: &Path, new: &Path) -> io::Result<()> {
    despite_read_only(new, || fs::rename(old, new))
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    despite_read_only(path, || fs::remove_file(path))
}

fn read_only_attributes(path: &Path) -> Option<fs::Permissions> {
    let file = fs::symlink_metadata(path).ok().filter(fs::Metadata::is_file)?;
    Some(file.permissions()).filter(fs::Permissions::readonly)
}

/// Runs `act`. If access is denied, it clears the read-only attribute of `path` and retries, and
/// restores the attribute if the retry fails too.
fn despite_read_only<T>(path: &Path, act: impl Fn() -> io::Result<T>) -> io::Result<T> {
    act().or_else(|error| {
        let is_refused = error.kind() == io::ErrorKind::PermissionDenied;
        let attributes = read_only_attributes(path).filter(|_| is_refused).ok_or(error)?;
        let mut writable = attributes.clone();
        #[expect(clippy::permissions_set_readonly_false, reason = "it grants no rights here")]
        writable.set_readonly(false);
        fs::set_permissions(path, writable)?;
        act().inspect_err(|_| drop(fs::set_permissions(path, attributes)))
    })
}
