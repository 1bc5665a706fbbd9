//! The seam between the order of file operations, which keeps data safe, and the system that carries
//! them out. Whatever reads data or changes a disk goes through it, so tests can make each fail.

use std::fs::{self, File, FileTimes};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::sys::{self, Metadata, NameLock, Names, Opening, Patient};

/// What an output takes over.
#[derive(Clone, Copy)]
pub struct Attributes<'a> {
    /// Its times, owner and mode. Without it, the output keeps those that it was created with.
    pub input: Option<&'a Metadata>,
    /// Overrides the input's time, in seconds since 1970.
    pub stored_time: Option<u64>,
}

pub trait Disk: Sync {
    fn open_input(&self, path: &Path, opening: Opening) -> io::Result<(File, Metadata)>;
    fn read(&self, file: &File, into: &mut [u8]) -> io::Result<usize>;
    /// A file in `directory` that has no name. The system narrows `mode` as for any new file.
    fn create_unnamed(&self, directory: &Path, mode: u32) -> io::Result<File>;
    /// The same with a name. Fails if the name is taken.
    fn create(&self, path: &Path, mode: u32) -> io::Result<File>;
    fn write(&self, file: &File, bytes: &[u8]) -> io::Result<usize>;
    /// Adds `len` zeros to a regular file without writing them, for a write that follows. False if it
    /// cannot.
    fn skip(&self, file: &File, len: u64) -> io::Result<bool>;
    /// Open to no more people than `model` is. Fails if the name is taken.
    fn create_directory(&self, path: &Path, model: Option<&Metadata>) -> io::Result<()>;
    /// `own` is what the file's attributes were when it was created.
    fn set_attributes(&self, file: &File, own: &Metadata, attributes: Attributes)
    -> io::Result<()>;
    /// Fails if the name is taken.
    fn link_unnamed(&self, file: &File, name: &Path) -> io::Result<()>;
    /// Fails if the name is taken.
    fn link(&self, old: &Path, new: &Path) -> io::Result<()>;
    /// Fails if the name is taken.
    fn rename_exclusive(&self, old: &Path, new: &Path) -> io::Result<()>;
    /// Replaces whatever has the new name.
    fn rename(&self, old: &Path, new: &Path) -> io::Result<()>;
    /// Opens a file or a directory that is there already.
    fn open_to_sync(&self, path: &Path) -> io::Result<File>;
    fn sync(&self, file: &File) -> io::Result<()>;
    /// Whether syncing `file`'s whole file system is known to reach the disk and report errors.
    fn trusts_file_system_sync(&self, file: &File) -> bool;
    fn sync_file_system(&self, file: &File) -> io::Result<()>;
    /// A network file system may report a lost write only now.
    fn close(&self, file: File) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// Fails only for a passing reason: another run holds the lock, or no descriptor is free.
    fn try_lock(&self, names: &Names) -> io::Result<NameLock>;
}

pub struct SystemDisk;

impl Disk for SystemDisk {
    fn open_input(&self, path: &Path, opening: Opening) -> io::Result<(File, Metadata)> {
        sys::open_input(path, opening)
    }

    fn read(&self, file: &File, into: &mut [u8]) -> io::Result<usize> {
        Patient(file).read(into)
    }

    fn create_unnamed(&self, directory: &Path, mode: u32) -> io::Result<File> {
        sys::create_unnamed(directory, mode)
    }

    fn create(&self, path: &Path, mode: u32) -> io::Result<File> {
        sys::create(path, mode)
    }

    fn write(&self, file: &File, bytes: &[u8]) -> io::Result<usize> {
        Patient(file).write(bytes)
    }

    fn skip(&self, mut file: &File, len: u64) -> io::Result<bool> {
        // Before the end, the old bytes would show through.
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
        // The owner comes last: once the file is given away, it is no longer ours to change.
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

    /// Pipes, terminals and some file systems have nothing to sync.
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

/// A file on a disk, as a `Write`.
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

/// Whether `error` may go away once other files are finished: no space, descriptors or memory.
pub fn is_shortage(error: &io::Error) -> bool {
    use io::ErrorKind::{OutOfMemory, QuotaExceeded, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | OutOfMemory) || sys::is_out_of_files(error)
}

/// Whether `error` says that the name belongs to another file.
pub fn is_taken(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::AlreadyExists
}

/// Whether `error` says that a call is not to be had, rather than that it failed.
pub fn is_refusal(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), Unsupported | PermissionDenied | InvalidInput)
}
