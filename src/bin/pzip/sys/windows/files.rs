//! Opening, syncing, renaming and removing.

use std::fs::{self, File};
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::path::Path;

use windows_sys::Win32::Foundation::{ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED};
use windows_sys::Win32::Storage::FileSystem::{FILE_FLAG_BACKUP_SEMANTICS, MoveFileExW};

use super::checked;
use super::metadata::{Medium, Metadata, medium, metadata_of};
use crate::sys::Opening;

/// Without this flag a directory cannot be opened.
const OR_DIRECTORY: u32 = FILE_FLAG_BACKUP_SEMANTICS;

pub fn open_input(path: &Path, opening: Opening) -> io::Result<(File, Metadata)> {
    if !opening.follows_links && path.is_symlink() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let file = File::options().read(true).custom_flags(OR_DIRECTORY).open(path)?;
    metadata_of(&file).map(|metadata| (file, metadata))
}

/// Syncing takes the right to write.
pub fn open_to_sync(path: &Path) -> io::Result<File> {
    let open = || File::options().write(true).custom_flags(OR_DIRECTORY).open(path);
    let attributes = read_only_attributes(path);
    let file = despite_read_only(path, open)?;
    attributes.map_or(Ok(()), |attributes| file.set_permissions(attributes)).map(|()| file)
}

/// On a pipe, the call would wait for the reader.
pub fn sync(file: &File) -> io::Result<()> {
    if medium(file) != Medium::Disk {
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

/// It inherits the rights of its directory.
pub fn create(path: &Path, _mode: u32) -> io::Result<File> {
    File::create_new(path)
}

pub fn create_directory(path: &Path, _model: Option<&Metadata>) -> io::Result<()> {
    fs::create_dir(path)
}

/// There is no telling, and it is the safe answer.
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
    // SAFETY: both strings end in a zero, and outlive the call.
    checked(unsafe { MoveFileExW(old.as_ptr(), new.as_ptr(), 0) })
}

/// `path` in the form that may have over 260 characters, and with a zero at its end.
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

/// Takes the read-only mark off `path` if `act` is refused, and puts it back if that is no help.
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
