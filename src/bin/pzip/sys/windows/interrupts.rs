//! Cleanup on Ctrl-C or when the console closes, so that no partial output remains.
//!
//! The handler runs on its own thread. It waits for the current critical sections to finish, and
//! lets no new one begin.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError, RwLock};
use std::time::Duration;

use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::core::BOOL;

use super::{Metadata, Names, is_unchanged, metadata, remove_file};

/// Each critical section holds this lock for reading, and the handler takes it for writing.
static GATE: RwLock<()> = RwLock::new(());

thread_local! {
    #[allow(clippy::missing_const_for_thread_local, reason = "Clippy overlooks it for MinGW")]
    static IN_CRITICAL_SECTION: Cell<bool> = const { Cell::new(false) };
}

/// A file to remove on an interruption.
pub struct CleanupFile {
    path: PathBuf,
    /// For an output, the names to lock and the files that must be unchanged. A hidden temporary
    /// file has no conditions.
    conditions: Option<(Names, [(PathBuf, Metadata); 2])>,
}

impl CleanupFile {
    pub fn hidden(path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), conditions: None })
    }

    /// An output that is removed only if both it and its input still match the given metadata.
    pub fn output(output: (&Path, &Metadata), original: (&Path, &Metadata)) -> io::Result<Self> {
        let names = Names::new(output.0, Some(original.0))?;
        let files = [output, original].map(|(path, file)| (path.to_owned(), file.clone()));
        Ok(Self { path: output.0.to_owned(), conditions: Some((names, files)) })
    }

    fn remove(&self) {
        let is_current = |(path, before): &(PathBuf, Metadata)| {
            metadata(path).is_ok_and(|now| is_unchanged(before, &now))
        };
        let _lock = match self.conditions.as_ref().map(|(names, files)| (names.try_lock(), files)) {
            None => None,
            Some((Ok(lock), files)) if files.iter().all(is_current) => Some(lock),
            Some(_) => return,
        };
        let _ = remove_file(&self.path);
    }
}

fn cleanup_files() -> MutexGuard<'static, Vec<CleanupFile>> {
    static CLEANUP_FILES: Mutex<Vec<CleanupFile>> = Mutex::new(Vec::new());
    CLEANUP_FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Returns false, which lets the system end the process.
extern "system" fn clean_up(_event: u32) -> BOOL {
    std::mem::forget(GATE.write());
    cleanup_files().iter().for_each(CleanupFile::remove);
    0
}

/// Runs `step` as a critical section: termination by Ctrl-C is deferred until it returns. `step`
/// should be brief.
pub fn critical_section<T>(step: impl FnOnce() -> T) -> T {
    static HANDLER: Once = Once::new();
    // SAFETY: the handler is ordinary code, and runs on a thread of its own.
    HANDLER.call_once(|| _ = unsafe { SetConsoleCtrlHandler(Some(clean_up), 1) });
    let was_nested = IN_CRITICAL_SECTION.replace(true);
    let _gate = (!was_nested).then(|| GATE.read());
    let result = step();
    IN_CRITICAL_SECTION.set(was_nested);
    result
}

/// Exits with status 1. It removes no files, since that would need to allocate.
pub fn clean_up_and_fail() -> ! {
    std::process::exit(1)
}

/// A guard that keeps a file registered for removal on an interruption until it is dropped.
pub struct Cleanup(PathBuf);

impl Cleanup {
    /// Registers a file. Call this in the critical section that creates the file.
    pub fn new(cleanup_file: CleanupFile) -> Self {
        let cleanup = Self(cleanup_file.path.clone());
        cleanup_files().push(cleanup_file);
        cleanup
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        cleanup_files().retain(|cleanup_file| cleanup_file.path != self.0);
    }
}

/// Ctrl-C is not put off on Windows, so there is never a value of this type.
pub enum Interruption {}

impl Interruption {
    pub fn watch() -> Option<Self> {
        None
    }

    pub fn has_come() -> bool {
        false
    }

    pub fn wait_for_input(&self, _: &File, _: Option<Duration>) -> io::Result<bool> {
        match *self {}
    }

    pub fn write(&self, _: &mut impl Write, _: &[u8]) -> io::Result<usize> {
        match *self {}
    }
}
