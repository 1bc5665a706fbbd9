//! From an output that has its name to one that is on disk, and only then the end of its input.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::disk::{Disk, is_refusal};
use super::names::directory_of;
use super::provisional::{NotRemoved, Provisional};

/// How an output gets to the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syncing {
    /// When the system sees fit.
    Never,
    Alone,
    /// With all others on this device, by a [`SyncGroup`].
    WithDevice(u64),
}

/// An output that is complete, named and closed. Until it is settled, it is taken back on an error
/// or a signal, so that the same command can do it again.
pub struct Published<'a> {
    output: Provisional<'a>,
    syncing: Syncing,
}

impl<'a> Published<'a> {
    /// Syncs the name, if the output is synced by itself.
    pub(super) fn new(
        disk: &dyn Disk,
        mut output: Provisional<'a>,
        syncing: Syncing,
    ) -> io::Result<Self> {
        output.keep_if_only_copy();
        if syncing == Syncing::Alone {
            sync_name(disk, output.path())?;
        }
        Ok(Self { output, syncing })
    }

    pub fn path(&self) -> &Path {
        self.output.path()
    }

    /// The device whose group must be synced before this is settled.
    pub fn awaited_device(&self) -> Option<u64> {
        if let Syncing::WithDevice(device) = self.syncing { Some(device) } else { None }
    }

    /// Keeps the output for good, beside its original.
    pub fn keep_both(mut self) {
        self.output.keep();
    }

    /// Keeps the output for good, and removes the original if both are as they were.
    pub fn replace_original(self) -> Result<(), NotRemoved> {
        self.output.replace_original()
    }
}

pub(super) fn sync_name(disk: &dyn Disk, path: &Path) -> io::Result<()> {
    match disk.open_to_sync(directory_of(path)) {
        Ok(directory) => disk.sync(&directory),
        // A directory can be writable without being readable. This is the nearest thing.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            let file = disk.open_to_sync(path)?;
            disk.sync_file_system(&file)
                .or_else(|error| if is_refusal(&error) { Ok(()) } else { Err(error) })?;
            disk.sync(&file)
        }
        Err(error) => Err(error),
    }
}

/// Outputs that are synced together, with one call for each file system.
pub struct SyncGroup<'a> {
    disk: &'a dyn Disk,
    /// A directory on each device, or `None` if its files are synced one by one.
    by_device: Mutex<HashMap<u64, Option<File>>>,
}

impl<'a> SyncGroup<'a> {
    pub fn new(disk: &'a dyn Disk) -> Self {
        Self { disk, by_device: Mutex::default() }
    }

    /// Whether the group will sync what is written to `device` from now on. A descriptor hears only
    /// of the errors that came after its opening, so this opens `directory`, which is on that device.
    pub(super) fn covers(&self, device: u64, directory: &Path) -> io::Result<bool> {
        let mut by_device = self.by_device.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(match by_device.entry(device) {
            Entry::Occupied(known) => known.get().is_some(),
            Entry::Vacant(new) => match self.disk.open_to_sync(directory) {
                Ok(opened) => new
                    .insert(self.disk.trusts_file_system_sync(&opened).then_some(opened))
                    .is_some(),
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => false,
                Err(error) => return Err(error),
            },
        })
    }

    /// Returns how it went on each device.
    pub fn sync(self) -> HashMap<u64, io::Result<()>> {
        let by_device = self.by_device.into_inner().unwrap_or_else(PoisonError::into_inner);
        // Without a journal, ext4 may write metadata after it has flushed the drive's cache. An
        // ordinary sync flushes it once more.
        let sync = |directory| {
            self.disk.sync_file_system(&directory).and_then(|()| self.disk.sync(&directory))
        };
        by_device
            .into_iter()
            .filter_map(|(device, directory)| Some((device, sync(directory?))))
            .collect()
    }
}
