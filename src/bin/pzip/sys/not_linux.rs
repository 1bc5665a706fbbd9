//! Doing without what only Linux has: outputs get hidden names, and are synced one by one.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn start() {
    #[cfg(unix)]
    super::signals::die_of_broken_pipes();
}

pub fn keep_heap_below(_bytes: i32) {}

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
