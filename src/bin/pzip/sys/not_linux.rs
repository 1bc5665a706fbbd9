//! Fallbacks for systems other than Linux: outputs get hidden names, and are synced one by one.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn start() {
    #[cfg(unix)]
    super::signals::restore_default_sigpipe();
}

pub fn set_mmap_threshold(_bytes: i32) {}

pub fn address_space() -> Option<super::AddressSpace> {
    None
}

pub fn create_unnamed(_directory: &Path, _mode: u32) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn link_unnamed(_file: &File, _name: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(unix)]
pub fn rename_exclusive(_old: &Path, _new: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn is_in_memory(_path: &Path) -> bool {
    false
}

pub fn trusts_file_system_sync(_file: &File) -> bool {
    false
}

pub fn sync_file_system(_file: &File) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
