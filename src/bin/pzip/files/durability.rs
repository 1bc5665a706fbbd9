//! Syncs a named output to disk. Its input may be removed only after that.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::disk::{Disk, is_unsupported};
use super::names::directory_of;
use super::provisional::{NotRemoved, Provisional};

/// How an output is synced to disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syncing {
    /// It is not synced, but left to the kernel's writeback.
    Never,
    /// It is synced by its own `fsync`.
    Alone,
    /// It is synced with all other outputs on this device, by a [`SyncGroup`].
    WithDevice(u64),
}

/// An output that is complete, named and closed. Until it is committed, an error or a signal
/// removes it, so that the same command can be run again.
pub struct Published<'a> {
    output: Provisional<'a>,
    syncing: Syncing,
}

impl<'a> Published<'a> {
    /// Syncs the output's directory entry, unless the output is unsynced or part of a group.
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

    /// The device whose group must be synced before this output is committed.
    pub fn awaited_device(&self) -> Option<u64> {
        if let Syncing::WithDevice(device) = self.syncing { Some(device) } else { None }
    }

    /// Commits the output, and keeps the input too.
    pub fn keep_both(mut self) {
        self.output.keep();
    }

    /// Commits the output, and removes the input if neither file has changed.
    pub fn replace_original(self) -> Result<(), NotRemoved> {
        self.output.replace_original()
    }
}

pub(super) fn sync_name(disk: &dyn Disk, path: &Path) -> io::Result<()> {
    match disk.open_to_sync(directory_of(path)) {
        Ok(directory) => disk.sync(&directory),
        // A writable directory may be unreadable, and so cannot be opened. The closest substitute
        // is to sync the file system and then the file.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            let file = disk.open_to_sync(path)?;
            disk.sync_file_system(&file)
                .or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })?;
            disk.sync(&file)
        }
        Err(error) => Err(error),
    }
}

/// Outputs that are synced together, with one call for each file system.
pub struct SyncGroup<'a> {
    disk: &'a dyn Disk,
    /// An open directory on each device, or `None` if the device's files are synced one by one.
    by_device: Mutex<HashMap<u64, Option<File>>>,
}

impl<'a> SyncGroup<'a> {
    pub fn new(disk: &'a dyn Disk) -> Self {
        Self { disk, by_device: Mutex::default() }
    }

    /// Returns whether the group will sync what is written to `device` from now on. `syncfs`
    /// reports only errors that occur after its descriptor was opened, so this opens `directory`,
    /// which is on that device.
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

    /// Syncs the group, and returns the result for each device.
    pub fn sync(self) -> HashMap<u64, io::Result<()>> {
        let by_device = self.by_device.into_inner().unwrap_or_else(PoisonError::into_inner);
        // Without a journal, ext4 may write metadata after `syncfs` has flushed the drive's cache.
        // The `fsync` flushes the cache again.
        let sync = |directory| {
            self.disk.sync_file_system(&directory).and_then(|()| self.disk.sync(&directory))
        };
        by_device
            .into_iter()
            .filter_map(|(device, directory)| Some((device, sync(directory?))))
            .collect()
    }
}
