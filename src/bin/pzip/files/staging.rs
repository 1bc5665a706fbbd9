//! An output file that nobody sees until it is complete.
//!
//! Where the system allows, it has no name at all until then, so that not even `kill -9` leaves
//! anything behind. Elsewhere it has a hidden name, which is removed on errors and signals.

use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use super::disk::{Attributes, Disk, Writer, is_shortage, is_taken};
use super::durability::{Original, Published, SyncGroup, Syncing};
use super::names::directory_of;
use super::provisional::{OnSignal, Provisional};
use super::source::source;
use crate::sys::{self, Metadata};

pub struct Staged<'a> {
    disk: &'a dyn Disk,
    file: File,
    as_created: Metadata,
    hidden_name: Option<Provisional<'a>>,
    path: PathBuf,
    /// Whether a file that has the name by the time of publishing gives way.
    replaces: bool,
    syncing: Syncing,
}

impl<'a> Staged<'a> {
    /// Starts the file that is to become `path`.
    pub fn new(
        disk: &'a dyn Disk,
        path: PathBuf,
        replaces: bool,
        syncing: Syncing,
    ) -> io::Result<Self> {
        let (file, hidden_name) = match disk.create_unnamed(directory_of(&path)) {
            Ok(file) => (file, None),
            Err(_) => create_hidden(disk, &path).map(|(file, name)| (file, Some(name)))?,
        };
        let as_created = sys::metadata_of(&file)?;
        Ok(Self { disk, as_created, file, hidden_name, path, replaces, syncing })
    }

    /// Leaves syncing to `group`, if the file system allows. This comes before any write.
    pub fn join(&mut self, group: &SyncGroup) -> io::Result<()> {
        if let Some(sys::Identity { device, .. }) = sys::identity(&self.as_created)
            && group.covers(device, directory_of(&self.path))?
        {
            self.syncing = Syncing::WithDevice(device);
        }
        Ok(())
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its attributes and its name, and closes it. If it is synced by itself, that
    /// is done too. On an error it is removed, unless it is whole and the only copy.
    ///
    /// As in gzip, failing to set the attributes is no error, but `warn` is told.
    pub fn publish(
        mut self,
        attributes: Attributes,
        original: Option<Original>,
        warn: impl FnOnce(io::Error),
    ) -> io::Result<Published<'a>> {
        let disk = self.disk;
        // An input that cannot be read again, or an old output that is gone, makes this one precious.
        let on_signal = match &original {
            Some(original) if !self.replaces => {
                OnSignal::RemoveBeside(&original.path, &original.as_read)
            }
            _ => OnSignal::Keep,
        };
        let mut inherited = self.complete(attributes)?;
        let name = match self.hidden_name.take() {
            Some(name) => name,
            None => match self.link(on_signal) {
                // A link changes the file's own count of names, which its directory's sync omits.
                Ok(name) => self.sync().map(|()| name)?,
                Err(error) if is_taken(&error) || is_shortage(&error) => return Err(error),
                // Some systems make unnamed files, and then refuse to link them.
                Err(_) => {
                    let name = self.copy_to_hidden_name()?;
                    inherited = self.complete(attributes)?;
                    name
                }
            },
        };
        disk.close(self.file)?;
        let name = match (name.path() == self.path, self.replaces) {
            (true, _) => name,
            (false, true) => rename_over(disk, name, &self.path, on_signal)?,
            (false, false) => rename_unless_taken(disk, name, &self.path, on_signal, self.syncing)?,
        };
        inherited.unwrap_or_else(warn);
        Published::new(disk, name, original, self.syncing)
    }

    /// The inner result is that of setting the attributes.
    fn complete(&self, attributes: Attributes) -> io::Result<io::Result<()>> {
        let inherited = self.disk.set_attributes(&self.file, &self.as_created, attributes);
        self.sync().map(|()| inherited)
    }

    fn sync(&self) -> io::Result<()> {
        if self.syncing == Syncing::Alone { self.disk.sync(&self.file) } else { Ok(()) }
    }

    /// Gives an unnamed file its own name, or a hidden one if it has another file to replace.
    fn link(&self, on_signal: OnSignal) -> io::Result<Provisional<'a>> {
        let link = |name: &Path| self.disk.link_unnamed(&self.file, name);
        let ((), name) = if self.replaces {
            Provisional::hidden(self.disk, &self.path, link)?
        } else {
            Provisional::new(self.disk, &self.path, on_signal, || link(&self.path))?
        };
        Ok(name)
    }

    fn copy_to_hidden_name(&mut self) -> io::Result<Provisional<'a>> {
        let (copy, name) = create_hidden(self.disk, &self.path)?;
        let unnamed = std::mem::replace(&mut self.file, copy);
        (&unnamed).rewind()?;
        let mut source = source(self.disk, &unnamed, None);
        io::copy(&mut source, &mut Writer { disk: self.disk, file: &self.file })?;
        Ok(name)
    }
}

fn create_hidden<'a>(disk: &'a dyn Disk, neighbour: &Path) -> io::Result<(File, Provisional<'a>)> {
    Provisional::hidden(disk, neighbour, |name| disk.create(name))
}

fn rename_over<'a>(
    disk: &'a dyn Disk,
    mut hidden: Provisional,
    path: &Path,
    on_signal: OnSignal,
) -> io::Result<Provisional<'a>> {
    let ((), name) = Provisional::new(disk, path, on_signal, || disk.rename(hidden.path(), path))?;
    hidden.release();
    Ok(name)
}

/// Tries the ways in which file systems can do it, best first.
fn rename_unless_taken<'a>(
    disk: &'a dyn Disk,
    mut hidden: Provisional,
    path: &Path,
    on_signal: OnSignal,
    syncing: Syncing,
) -> io::Result<Provisional<'a>> {
    match Provisional::new(disk, path, on_signal, || disk.rename_exclusive(hidden.path(), path)) {
        Ok(((), name)) => {
            hidden.release();
            return Ok(name);
        }
        Err(error) if is_taken(&error) => return Err(error),
        Err(_) => {}
    }
    match Provisional::new(disk, path, on_signal, || disk.link(hidden.path(), path)) {
        Ok(((), name)) => {
            drop(hidden);
            if syncing == Syncing::Alone {
                disk.sync(&disk.open_to_sync(path)?)?;
            }
            return Ok(name);
        }
        Err(error) if is_taken(&error) => return Err(error),
        Err(_) => {}
    }
    // An empty file claims the name, so what the rename replaces is our own.
    sys::uninterrupted(|| {
        let ((), name) = Provisional::new(disk, path, on_signal, || disk.create(path).map(drop))?;
        disk.rename(hidden.path(), path)?;
        hidden.release();
        Ok(name)
    })
}
