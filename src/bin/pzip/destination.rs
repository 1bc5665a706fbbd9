//! Where one input's result goes, and how it is made durable.

use std::collections::HashMap;
use std::fs::{File, FileTimes, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use crate::naming::directory_of;
use crate::progress::Counter;
use crate::staging::Staged;
use crate::sys;

pub enum Destination {
    /// A file that takes its name when complete.
    File {
        staged: Staged,
        path: PathBuf,
        replace: bool,
    },
    /// Standard output, a device or a pipe: written as it is.
    Stream(File),
    /// Held for standard output until it is this file's turn, up to a limit.
    Memory {
        bytes: Vec<u8>,
        limit: usize,
    },
    Discard,
}

/// A destination that counts what it is given.
pub struct Sink<'a> {
    pub destination: Destination,
    pub written: u64,
    pub counter: &'a Counter,
}

impl Write for Sink<'_> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let len = match &mut self.destination {
            Destination::File { staged, .. } => staged.file().write(data)?,
            Destination::Stream(file) => file.write(data)?,
            Destination::Memory { bytes, limit } if bytes.len() + data.len() <= *limit => {
                bytes.write(data)?
            }
            Destination::Memory { .. } => return Err(io::ErrorKind::OutOfMemory.into()),
            Destination::Discard => data.len(),
        };
        self.written += len as u64;
        self.counter.add(len as u64);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives `output` the times, owner and mode of `input`, or those of a new file if there is none.
/// A `stored_time` overrides the input's.
pub fn inherit(
    output: &File,
    input: Option<&Metadata>,
    stored_time: Option<u64>,
) -> io::Result<()> {
    let stored =
        stored_time.and_then(|time| SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(time)));
    let mut times = FileTimes::new();
    if let Some(time) = stored.or_else(|| input?.modified().ok()) {
        times = times.set_modified(time);
    }
    if let Some(time) = input.and_then(|input| input.accessed().ok()) {
        times = times.set_accessed(time);
    }
    // The owner comes last: once the file is given away, it is no longer ours to change.
    output.set_times(times).and(sys::set_owner_and_mode(output, input))
}

/// Syncs a file or stream. Pipes, terminals and some file systems have nothing to sync.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error)
            if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) =>
        {
            Ok(())
        }
        result => result,
    }
}

/// Makes the name `path`, which `file` has just been given, durable.
pub fn sync_name(file: &File, path: &Path) -> io::Result<()> {
    match File::open(directory_of(path)) {
        Ok(directory) => sync(&directory),
        // A directory can be writable without being readable.
        Err(_) => sys::sync_file_system(file),
    }
}

/// Outputs that are synced together, with one call for each file system.
#[derive(Default)]
pub struct SyncGroup {
    by_device: Mutex<HashMap<u64, File>>,
}

impl SyncGroup {
    pub fn add(&self, file: File) -> io::Result<()> {
        let device = sys::identity(&file.metadata()?).map_or(0, |identity| identity.device);
        self.by_device.lock().unwrap_or_else(PoisonError::into_inner).entry(device).or_insert(file);
        Ok(())
    }

    pub fn sync(self) -> io::Result<()> {
        let files = self.by_device.into_inner().unwrap_or_else(PoisonError::into_inner);
        files.values().try_for_each(sys::sync_file_system)
    }
}
