//! A `Disk` that wraps the real one, logs each operation and injects faults.
//!
//! If a sync or a close fails, the data that it should have made durable is discarded after the
//! run.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::files::disk::{Attributes, Disk, SystemDisk};
use crate::sys::{NameLock, Names, OpenMode};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Open,
    Read,
    Create,
    Write,
    SetAttributes,
    Link,
    Rename,
    Sync,
    SyncFileSystem,
    Close,
    Remove,
}

/// The simulated kind of file system, which decides the operations that are supported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileSystem {
    Local,
    /// Local, but `syncfs` is refused.
    Sandboxed,
    /// Local, but it has no hard links, even for its unnamed files.
    Unlinkable,
    /// It has no unnamed files, and `syncfs` is not reliable.
    Stacked,
    /// Like `Stacked`, and it has no exclusive rename.
    Network,
    /// Like `Network`, and it has no hard links.
    Linkless,
}

impl FileSystem {
    pub const ALL: [Self; 6] = [
        Self::Local,
        Self::Sandboxed,
        Self::Unlinkable,
        Self::Stacked,
        Self::Network,
        Self::Linkless,
    ];

    fn is_local(self) -> bool {
        matches!(self, Self::Local | Self::Sandboxed | Self::Unlinkable)
    }

    fn has_links(self) -> bool {
        !matches!(self, Self::Unlinkable | Self::Linkless)
    }
}

/// The fault to inject. Steps are disk operations, numbered from 0.
pub enum Fault {
    None,
    Fail(usize, ErrorKind),
    FailFrom(usize),
    /// SIGTERM arrives as this step ends.
    Signal(usize),
    /// The disk is full while there is an output whose input has not been removed.
    SpaceForOneOutput,
    /// Another program creates this file while pzip writes.
    NameTaken(PathBuf),
    /// Another program empties this input as its output is closed, and then SIGTERM arrives.
    EmptiedThenSignal(PathBuf),
    /// A hook that lets another run proceed. It is called before and after each step, and with
    /// `None` whenever a lock is refused. If it returns true, the next sync or close fails.
    Interleave(Box<dyn Fn(Option<Op>) -> bool + Sync>),
}

pub struct FaultyDisk {
    file_system: FileSystem,
    fault: Fault,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    log: Vec<(Op, String)>,
    failed: Option<(Op, String)>,
    /// The outputs whose data has not been synced.
    unsynced: Vec<File>,
    /// The outputs whose data is only in the cache, and will never reach the disk.
    lost: Vec<File>,
    is_full: bool,
    fails_next_sync: bool,
}

fn require_support(is_supported: bool) -> io::Result<()> {
    if is_supported { Ok(()) } else { Err(ErrorKind::Unsupported.into()) }
}

fn name(path: &Path) -> String {
    let name = path.file_name().unwrap().to_str().unwrap();
    if name.starts_with(".pzip-") { "hidden" } else { name }.into()
}

fn role(file: &File) -> String {
    if file.metadata().unwrap().is_dir() { "directory" } else { "output" }.into()
}

fn inode(file: &File) -> u64 {
    std::os::unix::fs::MetadataExt::ino(&file.metadata().unwrap())
}

impl FaultyDisk {
    pub fn new(file_system: FileSystem, fault: Fault) -> Self {
        Self { file_system, fault, state: Mutex::default() }
    }

    pub fn log(&self) -> Vec<(Op, String)> {
        self.state.lock().unwrap().log.clone()
    }

    /// The first operation that was made to fail.
    pub fn failed(&self) -> Option<(Op, String)> {
        self.state.lock().unwrap().failed.clone()
    }

    fn step<T>(
        &self,
        op: Op,
        subject: String,
        real: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<T> {
        self.pass_turn(Some(op));
        let mut state = self.state.lock().unwrap();
        let number = state.log.len();
        state.log.push((op, subject.clone()));
        let failure = match (&self.fault, op) {
            (&Fault::Fail(step, kind), _) if number == step => Some(kind),
            (&Fault::FailFrom(step), _) if number >= step => Some(ErrorKind::Other),
            (Fault::SpaceForOneOutput, Op::Link) => {
                std::mem::replace(&mut state.is_full, true).then_some(ErrorKind::StorageFull)
            }
            (Fault::SpaceForOneOutput, Op::Remove) => {
                state.is_full = false;
                None
            }
            (Fault::NameTaken(path), Op::Write) => {
                fs::write(path, "precious").err().map(|error| error.kind())
            }
            (_, Op::Sync | Op::SyncFileSystem | Op::Close) => {
                std::mem::take(&mut state.fails_next_sync).then_some(ErrorKind::Other)
            }
            _ => None,
        };
        if let Some(kind) = failure {
            state.failed.get_or_insert((op, subject));
            return Err(kind.into());
        }
        drop(state);
        let result = real();
        self.pass_turn(Some(op));
        match &self.fault {
            &Fault::Signal(step) if number == step => {}
            Fault::EmptiedThenSignal(input) if op == Op::Close => fs::write(input, "")?,
            _ => return result,
        }
        signal_hook::low_level::raise(libc::SIGTERM).and(result)
    }

    fn pass_turn(&self, op: Option<Op>) {
        if matches!(&self.fault, Fault::Interleave(other_run) if other_run(op)) {
            self.state.lock().unwrap().fails_next_sync = true;
        }
    }

    fn created(&self, file: File) -> io::Result<File> {
        self.state.lock().unwrap().unsynced.push(file.try_clone()?);
        Ok(file)
    }

    /// Removes the outputs that a sync `concerns` from the unsynced list. They are lost if `result`
    /// is an error.
    fn record_sync(
        &self,
        result: io::Result<()>,
        concerns: impl Fn(&File) -> bool,
    ) -> io::Result<()> {
        let State { unsynced, lost, .. } = &mut *self.state.lock().unwrap();
        let covered: Vec<_> = unsynced.extract_if(.., |file| concerns(file)).collect();
        result.inspect_err(|_| lost.extend(covered))
    }

    /// Simulates losing the page cache by truncating the lost outputs. Until then they look intact,
    /// as on a real disk.
    pub fn drop_cache(&self) {
        self.state.lock().unwrap().lost.drain(..).for_each(|file| file.set_len(0).unwrap());
    }
}

impl Disk for FaultyDisk {
    fn open_input(&self, path: &Path, open_mode: OpenMode) -> io::Result<(File, Metadata)> {
        self.step(Op::Open, name(path), || SystemDisk.open_input(path, open_mode))
    }

    fn read(&self, file: &File, into: &mut [u8]) -> io::Result<usize> {
        self.step(Op::Read, "input".into(), || SystemDisk.read(file, into))
    }

    fn create_unnamed(&self, directory: &Path, mode: u32) -> io::Result<File> {
        require_support(self.file_system.is_local())?;
        self.step(Op::Create, "output".into(), || {
            self.created(SystemDisk.create_unnamed(directory, mode)?)
        })
    }

    fn create(&self, path: &Path, mode: u32) -> io::Result<File> {
        self.step(Op::Create, name(path).replace("hidden", "output"), || {
            self.created(SystemDisk.create(path, mode)?)
        })
    }

    fn write(&self, file: &File, bytes: &[u8]) -> io::Result<usize> {
        self.step(Op::Write, role(file), || SystemDisk.write(file, bytes))
    }

    fn skip(&self, file: &File, len: u64) -> io::Result<bool> {
        self.step(Op::Write, role(file), || SystemDisk.skip(file, len))
    }

    fn create_directory(&self, path: &Path, model: Option<&Metadata>) -> io::Result<()> {
        self.step(Op::Create, name(path), || SystemDisk.create_directory(path, model))
    }

    fn set_attributes(
        &self,
        file: &File,
        own: &Metadata,
        attributes: Attributes,
    ) -> io::Result<()> {
        self.step(Op::SetAttributes, role(file), || {
            SystemDisk.set_attributes(file, own, attributes)
        })
    }

    fn link_unnamed(&self, file: &File, new: &Path) -> io::Result<()> {
        require_support(self.file_system.has_links())?;
        self.step(Op::Link, name(new), || SystemDisk.link_unnamed(file, new))
    }

    fn link(&self, old: &Path, new: &Path) -> io::Result<()> {
        require_support(self.file_system.has_links())?;
        self.step(Op::Link, name(new), || SystemDisk.link(old, new))
    }

    fn rename_exclusive(&self, old: &Path, new: &Path) -> io::Result<()> {
        require_support(!matches!(self.file_system, FileSystem::Network | FileSystem::Linkless))?;
        self.step(Op::Rename, name(new), || SystemDisk.rename_exclusive(old, new))
    }

    fn rename(&self, old: &Path, new: &Path) -> io::Result<()> {
        self.step(Op::Rename, name(new), || SystemDisk.rename(old, new))
    }

    fn open_to_sync(&self, path: &Path) -> io::Result<File> {
        self.step(Op::Open, name(path), || SystemDisk.open_to_sync(path))
    }

    fn sync(&self, file: &File) -> io::Result<()> {
        let result = self.step(Op::Sync, role(file), || SystemDisk.sync(file));
        self.record_sync(result, |output| inode(output) == inode(file))
    }

    fn trusts_file_system_sync(&self, _: &File) -> bool {
        self.file_system.is_local()
    }

    fn sync_file_system(&self, file: &File) -> io::Result<()> {
        require_support(self.file_system != FileSystem::Sandboxed)?;
        self.record_sync(self.step(Op::SyncFileSystem, role(file), || Ok(())), |_| true)
    }

    fn close(&self, file: File) -> io::Result<()> {
        let kept = file.try_clone()?;
        let result = self.step(Op::Close, role(&file), || SystemDisk.close(file));
        result.inspect_err(|_| self.state.lock().unwrap().lost.push(kept))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.step(Op::Remove, name(path), || SystemDisk.remove(path))
    }

    fn try_lock(&self, names: &Names) -> io::Result<NameLock> {
        SystemDisk.try_lock(names).inspect_err(|_| self.pass_turn(None))
    }
}
