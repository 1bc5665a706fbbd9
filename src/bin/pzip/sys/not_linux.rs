//! Doing without what only Linux has: outputs get hidden names, and are synced one by one.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn start() {
    #[cfg(unix)]
    super::signals::die_of_broken_pipes();
}

pub fn address_space() -> Option<u64> {
    None
}

pub fn create_unnamed(_directory: &Path) -> Option<File> {
    None
}

pub fn link_unnamed(_file: &File, _name: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn can_sync_file_system() -> bool {
    false
}

/// Syncing the file once more is the nearest thing.
pub fn sync_file_system(file: &File) -> io::Result<()> {
    file.sync_all()
}
