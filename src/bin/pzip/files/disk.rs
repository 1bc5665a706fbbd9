//! The `Disk` trait separates the order of file operations, which keeps data safe, from the system
//! calls that perform them. Every read of data and every change to a file system goes through it,
//! so that tests can inject a fault into each.

use std::fs::{self, File, FileTimes};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::sys::{self, Blocking, Metadata, NameLock, Names, OpenMode};

/// The attributes that an output inherits.
#[derive(Clone, Copy)]
pub struct Attributes<'a> {
    /// The input's times, owner and mode. With `None`, the output keeps those it was created with.
    pub input: Option<&'a Metadata>,
    /// A modification time that overrides the input's, in seconds since 1970.
    pub stored_time: Option<u64>,
}

pub trait Disk: Sync {
    fn open_input(&self, path: &Path, open_mode: OpenMode) -> io::Result<(File, Metadata)>;
    fn read(&self, file: &File, into: &mut [u8]) -> io::Result<usize>;
    /// Creates an unnamed file (`O_TMPFILE`) in `directory`. The umask or default ACL restricts
    /// `mode`, as for any new file.
    fn create_unnamed(&self, directory: &Path, mode: u32) -> io::Result<File>;
    /// Creates a named file, with `mode` restricted likewise. Fails if the name exists.
    fn create(&self, path: &Path, mode: u32) -> io::Result<File>;
    fn write(&self, file: &File, bytes: &[u8]) -> io::Result<usize>;
    /// Seeks `len` bytes past the end of a regular file, so that the next write leaves a hole.
    /// Returns false if that is not possible.
    fn skip(&self, file: &File, len: u64) -> io::Result<bool>;
    /// Creates a directory that is no more permissive than `model`. Fails if the name exists.
    fn create_directory(&self, path: &Path, model: Option<&Metadata>) -> io::Result<()>;
    /// Sets the file's times, owner and mode. `own` is its metadata at creation.
    fn set_attributes(&self, file: &File, own: &Metadata, attributes: Attributes)
    -> io::Result<()>;
    /// Gives an unnamed file a name. Fails if the name exists.
    fn link_unnamed(&self, file: &File, name: &Path) -> io::Result<()>;
    /// Creates a hard link. Fails if `new` exists.
    fn link(&self, old: &Path, new: &Path) -> io::Result<()>;
    /// Renames a file. Fails if `new` exists.
    fn rename_exclusive(&self, old: &Path, new: &Path) -> io::Result<()>;
    /// Renames a file, replacing `new` if it exists.
    fn rename(&self, old: &Path, new: &Path) -> io::Result<()>;
    /// Opens an existing file or directory in order to sync it.
    fn open_to_sync(&self, path: &Path) -> io::Result<File>;
    fn sync(&self, file: &File) -> io::Result<()>;
    /// Whether `syncfs` on `file`'s file system is known to reach the disk and report errors.
    fn trusts_file_system_sync(&self, file: &File) -> bool;
    fn sync_file_system(&self, file: &File) -> io::Result<()>;
    /// Closes the file and checks the result, as a network file system may report a failed write
    /// only on close.
    fn close(&self, file: File) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// Fails only for a transient reason: another pzip process holds the lock, or no descriptor is
    /// free.
    fn try_lock(&self, names: &Names) -> io::Result<NameLock>;
}

pub struct SystemDisk;

impl Disk for SystemDisk {
    fn open_input(&self, path: &Path, open_mode: OpenMode) -> io::Result<(File, Metadata)> {
        sys::open_input(path, open_mode)
    }

    fn read(&self, file: &File, into: &mut [u8]) -> io::Result<usize> {
        Blocking(file).read(into)
    }

    fn create_unnamed(&self, directory: &Path, mode: u32) -> io::Result<File> {
        sys::create_unnamed(directory, mode)
    }

    fn create(&self, path: &Path, mode: u32) -> io::Result<File> {
        sys::create(path, mode)
    }

    fn write(&self, file: &File, bytes: &[u8]) -> io::Result<usize> {
        Blocking(file).write(bytes)
    }

    fn skip(&self, mut file: &File, len: u64) -> io::Result<bool> {
        // Seeking over existing data would leave the old bytes there instead of zeros.
        let is_at_end = file.metadata()?.len() <= file.stream_position()?;
        Ok(is_at_end && file.seek(SeekFrom::Current(len as i64)).is_ok())
    }

    fn create_directory(&self, path: &Path, model: Option<&Metadata>) -> io::Result<()> {
        sys::create_directory(path, model)
    }

    fn set_attributes(
        &self,
        file: &File,
        own: &Metadata,
        attributes: Attributes,
    ) -> io::Result<()> {
        let Attributes { input, stored_time } = attributes;
        let stored = stored_time
            .and_then(|time| SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(time)));
        let mut times = FileTimes::new();
        if let Some(time) = stored.or_else(|| input?.modified().ok()) {
            times = times.set_modified(time);
        }
        if let Some(time) = input.and_then(|input| input.accessed().ok()) {
            times = times.set_accessed(time);
        }
        // The owner is set last, because after `chown` this process may no longer change the file.
        file.set_times(times).and(input.map_or(Ok(()), |it| sys::set_owner_and_mode(file, own, it)))
    }

    fn link_unnamed(&self, file: &File, name: &Path) -> io::Result<()> {
        sys::link_unnamed(file, name)
    }

    fn link(&self, old: &Path, new: &Path) -> io::Result<()> {
        fs::hard_link(old, new)
    }

    fn rename_exclusive(&self, old: &Path, new: &Path) -> io::Result<()> {
        sys::rename_exclusive(old, new)
    }

    fn rename(&self, old: &Path, new: &Path) -> io::Result<()> {
        sys::rename(old, new)
    }

    fn open_to_sync(&self, path: &Path) -> io::Result<File> {
        sys::open_to_sync(path)
    }

    /// Pipes, terminals and some file systems do not support syncing, which is not an error.
    fn sync(&self, file: &File) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, Unsupported};
        match sys::sync(file) {
            Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
            result => result,
        }
    }

    fn trusts_file_system_sync(&self, file: &File) -> bool {
        sys::trusts_file_system_sync(file)
    }

    fn sync_file_system(&self, file: &File) -> io::Result<()> {
        sys::sync_file_system(file)
    }

    fn close(&self, file: File) -> io::Result<()> {
        sys::close(file)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        sys::remove_file(path)
    }

    fn try_lock(&self, names: &Names) -> io::Result<NameLock> {
        names.try_lock()
    }
}

/// Implements `Write` for a file through a [`Disk`].
pub struct Writer<'a> {
    pub disk: &'a dyn Disk,
    pub file: &'a File,
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.disk.write(self.file, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whether `error` means that disk space, descriptors or memory ran out. Finishing other files may
/// free some.
pub fn is_resource_exhausted(error: &io::Error) -> bool {
    use io::ErrorKind::{OutOfMemory, QuotaExceeded, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | OutOfMemory) || sys::is_out_of_files(error)
}

/// Whether `error` means that the name already exists.
pub fn is_taken(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::AlreadyExists
}

/// Whether `error` means that the call is unsupported or not permitted, rather than that it failed.
pub fn is_unsupported(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), Unsupported | PermissionDenied | InvalidInput)
}
