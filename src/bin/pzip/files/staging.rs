//! An output file that is invisible until it is complete.
//!
//! Where the system allows, the file is unnamed (`O_TMPFILE`) until then, so that not even
//! `kill -9` leaves anything behind. Elsewhere it has a hidden temporary name, which is removed on
//! errors and signals.

use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use super::disk::{Attributes, Disk, Writer, is_resource_exhausted, is_taken};
use super::durability::{Published, SyncGroup, Syncing};
use super::hidden::HiddenName;
use super::locking::with_names_locked;
use super::names::directory_of;
use super::provisional::{Original, Provisional};
use super::source::source;
use crate::sys::{self, Metadata};

/// The mode of an output until it inherits its input's.
const PRIVATE: u32 = 0o600;

/// Where and how an output is to be created.
pub struct Placement {
    pub path: PathBuf,
    /// The existing file at `path`, which is to be replaced.
    pub old_output: Option<Metadata>,
    /// False if the input is a pipe or a device, which has no mode to pass on.
    pub inherits_mode: bool,
    pub syncing: Syncing,
}

impl Placement {
    /// With no input mode to inherit, the system restricts the result by the umask or the
    /// directory's default ACL, as it does for the shell's `>`.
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
    placement: Placement,
}

/// The first name that a complete output gets: a temporary one, or its final one.
enum Name<'a> {
    Hidden(HiddenName<'a>),
    Final(Box<Provisional<'a>>),
}

impl<'a> Staged<'a> {
    pub fn new(disk: &'a dyn Disk, placement: Placement) -> io::Result<Self> {
        let unnamed =
            disk.create_unnamed(directory_of(&placement.path), placement.mode_at_creation());
        let (file, hidden_name) = match unnamed {
            Ok(file) => (file, None),
            Err(_) => create_hidden(disk, &placement).map(|(file, name)| (file, Some(name)))?,
        };
        Ok(Self { disk, as_created: sys::metadata_of(&file)?, file, hidden_name, placement })
    }

    /// Leaves syncing to `group`, if the file system allows. Call this before any write.
    pub fn join(&mut self, group: &SyncGroup) -> io::Result<()> {
        if let Some(sys::Identity { device, .. }) = sys::identity(&self.as_created)
            && group.covers(device, directory_of(&self.placement.path))?
        {
            self.placement.syncing = Syncing::WithDevice(device);
        }
        Ok(())
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Sets the file's attributes, gives it its final name and closes it. With [`Syncing::Alone`]
    /// it is synced too. On an error it is removed, unless it is already named and may be the only
    /// copy.
    ///
    /// As in gzip, failing to set the attributes is not an error, but is passed to `warn`.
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
                // Linking changes the inode's link count, which syncing the directory does not
                // cover.
                Ok(name) => self.sync().map(|()| name)?,
                Err(error) if is_taken(&error) || is_resource_exhausted(&error) => {
                    return Err(error);
                }
                // Some systems create unnamed files but refuse to link them.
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
            Name::Hidden(hidden) => rename(disk, hidden, &self.placement, original.as_ref())?,
        };
        inherited.unwrap_or_else(warn);
        Published::new(disk, output, self.placement.syncing)
    }

    /// Sets the attributes and syncs the file. The inner result is that of setting the attributes.
    fn complete(&self, attributes: Attributes) -> io::Result<io::Result<()>> {
        let inherited = self.disk.set_attributes(&self.file, &self.as_created, attributes);
        self.sync().map(|()| inherited)
    }

    fn sync(&self) -> io::Result<()> {
        if self.placement.syncing == Syncing::Alone { self.disk.sync(&self.file) } else { Ok(()) }
    }

    /// Links an unnamed file to its final name, or to a hidden one if it must replace another file.
    fn link(&self, original: Option<&Original>) -> io::Result<Name<'a>> {
        let (disk, path) = (self.disk, &self.placement.path);
        let link = |name: &Path| disk.link_unnamed(&self.file, name);
        if self.placement.old_output.is_some() {
            return HiddenName::new(disk, path, link).map(|((), name)| Name::Hidden(name));
        }
        // No lock is needed: a link never replaces a file, and the open descriptor identifies ours.
        sys::critical_section(|| {
            link(path)?;
            let output =
                Provisional::new(disk, path, sys::metadata_of(&self.file)?, original.cloned());
            Ok(Name::Final(Box::new(output.removed_on_signal()?)))
        })
    }

    fn copy_to_hidden_name(&mut self) -> io::Result<HiddenName<'a>> {
        let (copy, name) = create_hidden(self.disk, &self.placement)?;
        let unnamed = std::mem::replace(&mut self.file, copy);
        (&unnamed).rewind()?;
        let mut source = source(self.disk, &unnamed, None);
        io::copy(&mut source, &mut Writer { disk: self.disk, file: &self.file })?;
        Ok(name)
    }
}

fn create_hidden<'a>(
    disk: &'a dyn Disk,
    placement: &Placement,
) -> io::Result<(File, HiddenName<'a>)> {
    HiddenName::new(disk, &placement.path, |name| disk.create(name, placement.mode_at_creation()))
}

/// Renames a closed file from its hidden name to its final one.
fn rename<'a>(
    disk: &'a dyn Disk,
    mut hidden: HiddenName,
    placement: &Placement,
    original: Option<&Original>,
) -> io::Result<Provisional<'a>> {
    let (path, mut was_linked) = (&placement.path, false);
    let output = with_names_locked(disk, path, original.map(|it| &*it.path), || {
        match &placement.old_output {
            Some(old_output) => {
                if !original.is_none_or(Original::is_as_read) {
                    prepare_to_replace_only_copy(disk, &hidden, placement, old_output)?;
                }
                disk.rename(hidden.path(), path)?;
                hidden.release();
            }
            None => was_linked = rename_unless_taken(disk, &mut hidden, path)?,
        }
        let output = Provisional::new(disk, path, sys::symlink_metadata(path)?, original.cloned());
        // If an old output was replaced, rolling back would leave neither, so a signal keeps this
        // one.
        if placement.old_output.is_some() { Ok(output) } else { output.removed_on_signal() }
    })??;
    if was_linked && placement.syncing == Syncing::Alone {
        disk.sync(&disk.open_to_sync(path)?)?;
    }
    Ok(output)
}

/// Makes a replacement safe when the input has changed or gone. Another process may have replaced
/// the input with the file that now has the output's name. Only the file seen at the start may
/// therefore be overwritten, and only by a file that has been synced.
fn prepare_to_replace_only_copy(
    disk: &dyn Disk,
    hidden: &HiddenName,
    placement: &Placement,
    old_output: &Metadata,
) -> io::Result<()> {
    if sys::symlink_metadata(&placement.path).is_ok_and(|now| !sys::is_unchanged(old_output, &now))
    {
        let cause = "another process has replaced it meanwhile; not overwritten";
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, cause));
    }
    if placement.syncing != Syncing::Alone {
        disk.sync(&disk.open_to_sync(hidden.path())?)?;
    }
    Ok(())
}

/// Renames without overwriting, by the best method that the file system supports. Returns whether
/// it used a hard link.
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
    // Reserve the name with an empty file, so that the rename replaces only our own file.
    drop(disk.create(path, PRIVATE)?);
    disk.rename(hidden.path(), path).inspect_err(|_| drop(disk.remove(path)))?;
    hidden.release();
    Ok(false)
}
