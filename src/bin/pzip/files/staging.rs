//! An output file that nobody sees until it is complete.
//!
//! Where the system allows, it has no name at all until then, so that not even `kill -9` leaves
//! anything behind. Elsewhere it has a hidden name, which is removed on errors and signals.

use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use super::disk::{Attributes, Disk, Writer, is_shortage, is_taken};
use super::durability::{Published, SyncGroup, Syncing};
use super::hidden::HiddenName;
use super::locking::with_names_locked;
use super::names::directory_of;
use super::provisional::{Original, Provisional};
use super::source::source;
use crate::sys::{self, Metadata};

/// The mode of an output until it takes over its input's.
const PRIVATE: u32 = 0o600;

/// Where an output is to go.
pub struct Placement {
    pub path: PathBuf,
    /// The file that has the name now, and is to give way.
    pub old_output: Option<Metadata>,
    /// False if the input is a pipe or a device, which has no mode to pass on.
    pub inherits_mode: bool,
    pub syncing: Syncing,
}

impl Placement {
    /// Without an input's mode, the system narrows this one by the umask or the directory's default
    /// ACL, as it does for the shell's `>`.
    fn mode_at_creation(&self) -> u32 {
        if self.inherits_mode {
            return PRIVATE;
        }
        // A private file must not be replaced by a public one.
        0o666 & sys::metadata(&self.path).map_or(u32::MAX, |old| sys::mode(&old))
    }
}

pub struct Staged<'a> {
    disk: &'a dyn Disk,
    file: File,
    as_created: Metadata,
    hidden_name: Option<HiddenName<'a>>,
    place: Placement,
}

/// The first name that a complete output has.
enum Name<'a> {
    Hidden(HiddenName<'a>),
    Final(Box<Provisional<'a>>),
}

impl<'a> Staged<'a> {
    pub fn new(disk: &'a dyn Disk, place: Placement) -> io::Result<Self> {
        let unnamed = disk.create_unnamed(directory_of(&place.path), place.mode_at_creation());
        let (file, hidden_name) = match unnamed {
            Ok(file) => (file, None),
            Err(_) => create_hidden(disk, &place).map(|(file, name)| (file, Some(name)))?,
        };
        Ok(Self { disk, as_created: sys::metadata_of(&file)?, file, hidden_name, place })
    }

    /// Leaves syncing to `group`, if the file system allows. This comes before any write.
    pub fn join(&mut self, group: &SyncGroup) -> io::Result<()> {
        if let Some(sys::Identity { device, .. }) = sys::identity(&self.as_created)
            && group.covers(device, directory_of(&self.place.path))?
        {
            self.place.syncing = Syncing::WithDevice(device);
        }
        Ok(())
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its attributes and its name, and closes it. If it is synced by itself, that
    /// is done too. On an error it is removed, unless it has its name and may be the only copy.
    ///
    /// As in gzip, failing to set the attributes is no error, but `warn` is told.
    pub fn publish(
        mut self,
        attributes: Attributes,
        original: Option<Original>,
        warn: impl FnOnce(io::Error),
    ) -> io::Result<Published<'a>> {
        let disk = self.disk;
        let mut inherited = self.complete(attributes)?;
        let name = match self.hidden_name.take() {
            Some(name) => Name::Hidden(name),
            None => match self.link(original.as_ref()) {
                // A link changes the file's own count of names, which its directory's sync omits.
                Ok(name) => self.sync().map(|()| name)?,
                Err(error) if is_taken(&error) || is_shortage(&error) => return Err(error),
                // Some systems make unnamed files, and then refuse to link them.
                Err(_) => {
                    let name = self.copy_to_hidden_name()?;
                    inherited = self.complete(attributes)?;
                    Name::Hidden(name)
                }
            },
        };
        disk.close(self.file)?;
        let output = match name {
            Name::Final(output) => *output,
            Name::Hidden(hidden) => rename(disk, hidden, &self.place, original.as_ref())?,
        };
        inherited.unwrap_or_else(warn);
        Published::new(disk, output, self.place.syncing)
    }

    /// The inner result is that of setting the attributes.
    fn complete(&self, attributes: Attributes) -> io::Result<io::Result<()>> {
        let inherited = self.disk.set_attributes(&self.file, &self.as_created, attributes);
        self.sync().map(|()| inherited)
    }

    fn sync(&self) -> io::Result<()> {
        if self.place.syncing == Syncing::Alone { self.disk.sync(&self.file) } else { Ok(()) }
    }

    /// Gives an unnamed file its own name, or a hidden one if it has another file to replace.
    fn link(&self, original: Option<&Original>) -> io::Result<Name<'a>> {
        let (disk, path) = (self.disk, &self.place.path);
        let link = |name: &Path| disk.link_unnamed(&self.file, name);
        if self.place.old_output.is_some() {
            return HiddenName::new(disk, path, link).map(|((), name)| Name::Hidden(name));
        }
        // This needs no lock: a link replaces nothing, and the open file tells which one is ours.
        sys::uninterrupted(|| {
            link(path)?;
            let output =
                Provisional::new(disk, path, sys::metadata_of(&self.file)?, original.cloned());
            Ok(Name::Final(Box::new(output.taken_back_on_signal()?)))
        })
    }

    fn copy_to_hidden_name(&mut self) -> io::Result<HiddenName<'a>> {
        let (copy, name) = create_hidden(self.disk, &self.place)?;
        let unnamed = std::mem::replace(&mut self.file, copy);
        (&unnamed).rewind()?;
        let mut source = source(self.disk, &unnamed, None);
        io::copy(&mut source, &mut Writer { disk: self.disk, file: &self.file })?;
        Ok(name)
    }
}

fn create_hidden<'a>(disk: &'a dyn Disk, place: &Placement) -> io::Result<(File, HiddenName<'a>)> {
    HiddenName::new(disk, &place.path, |name| disk.create(name, place.mode_at_creation()))
}

/// Gives a closed file its own name in place of the hidden one.
fn rename<'a>(
    disk: &'a dyn Disk,
    mut hidden: HiddenName,
    place: &Placement,
    original: Option<&Original>,
) -> io::Result<Provisional<'a>> {
    let (path, mut was_linked) = (&place.path, false);
    let output = with_names_locked(disk, path, original.map(|it| &*it.path), || {
        match &place.old_output {
            Some(old_output) => {
                if !original.is_none_or(Original::is_as_read) {
                    prepare_to_replace_only_copy(disk, &hidden, place, old_output)?;
                }
                disk.rename(hidden.path(), path)?;
                hidden.release();
            }
            None => was_linked = rename_unless_taken(disk, &mut hidden, path)?,
        }
        let output = Provisional::new(disk, path, sys::symlink_metadata(path)?, original.cloned());
        // An old output that is gone makes this one precious, so a signal leaves it.
        if place.old_output.is_some() { Ok(output) } else { output.taken_back_on_signal() }
    })??;
    if was_linked && place.syncing == Syncing::Alone {
        disk.sync(&disk.open_to_sync(path)?)?;
    }
    Ok(output)
}

/// The input has changed or gone, perhaps because another run has replaced it by the very file that
/// has our name. Only the file that was seen at the start may give way, and only to one on the disk.
fn prepare_to_replace_only_copy(
    disk: &dyn Disk,
    hidden: &HiddenName,
    place: &Placement,
    old_output: &Metadata,
) -> io::Result<()> {
    if sys::symlink_metadata(&place.path).is_ok_and(|now| !sys::is_unchanged(old_output, &now)) {
        let cause = "another process has replaced it meanwhile; not overwritten";
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, cause));
    }
    if place.syncing != Syncing::Alone {
        disk.sync(&disk.open_to_sync(hidden.path())?)?;
    }
    Ok(())
}

/// Tries the ways in which file systems can do it, best first. Returns whether it took a hard link.
fn rename_unless_taken(disk: &dyn Disk, hidden: &mut HiddenName, path: &Path) -> io::Result<bool> {
    match disk.rename_exclusive(hidden.path(), path) {
        Ok(()) => {
            hidden.release();
            return Ok(false);
        }
        Err(error) if is_taken(&error) => return Err(error),
        Err(_) => {}
    }
    match disk.link(hidden.path(), path) {
        Ok(()) => {
            hidden.remove();
            return Ok(true);
        }
        Err(error) if is_taken(&error) => return Err(error),
        Err(_) => {}
    }
    // An empty file claims the name, so what the rename replaces is our own.
    drop(disk.create(path, PRIVATE)?);
    disk.rename(hidden.path(), path).inspect_err(|_| drop(disk.remove(path)))?;
    hidden.release();
    Ok(false)
}
