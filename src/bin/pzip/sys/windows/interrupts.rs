//! Ending by Ctrl-C, or with the console, without leaving half-done work behind.
//!
//! The handler has a thread of its own. It waits for the steps that must not be cut in two, and lets
//! no further one begin.

use std::cell::Cell;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError, RwLock};

use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::core::BOOL;

use super::{Metadata, Names, is_unchanged, metadata, remove_file};

/// Each uninterrupted step holds it for reading, and the handler for writing.
static GATE: RwLock<()> = RwLock::new(());

thread_local! {
    #[allow(clippy::missing_const_for_thread_local, reason = "Clippy overlooks it for MinGW")]
    static IS_IN_STEP: Cell<bool> = const { Cell::new(false) };
}

/// What an interruption removes.
pub struct Leftover {
    path: PathBuf,
    /// What must still be true of an output. A hidden file is removed in any case.
    conditions: Option<(Names, [(PathBuf, Metadata); 2])>,
}

impl Leftover {
    pub fn hidden(path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), conditions: None })
    }

    /// An output that is removed only while both it and its original are as given.
    pub fn output(output: (&Path, &Metadata), original: (&Path, &Metadata)) -> io::Result<Self> {
        let names = Names::new(output.0, Some(original.0))?;
        let files = [output, original].map(|(path, file)| (path.to_owned(), file.clone()));
        Ok(Self { path: output.0.to_owned(), conditions: Some((names, files)) })
    }

    fn remove(&self) {
        let still_holds = |(path, before): &(PathBuf, Metadata)| {
            metadata(path).is_ok_and(|now| is_unchanged(before, &now))
        };
        let _lock = match self.conditions.as_ref().map(|(names, files)| (names.try_lock(), files)) {
            None => None,
            Some((Ok(lock), files)) if files.iter().all(still_holds) => Some(lock),
            Some(_) => return,
        };
        let _ = remove_file(&self.path);
    }
}

fn leftovers() -> MutexGuard<'static, Vec<Leftover>> {
    static LEFTOVERS: Mutex<Vec<Leftover>> = Mutex::new(Vec::new());
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Returns false, which lets the system end the process.
extern "system" fn clean_up(_event: u32) -> BOOL {
    std::mem::forget(GATE.write());
    leftovers().iter().for_each(Leftover::remove);
    0
}

/// Runs `step` whole or not at all, whatever key is pressed. It should be brief.
pub fn uninterrupted<T>(step: impl FnOnce() -> T) -> T {
    static HANDLER: Once = Once::new();
    // SAFETY: the handler is ordinary code, and runs on a thread of its own.
    HANDLER.call_once(|| _ = unsafe { SetConsoleCtrlHandler(Some(clean_up), 1) });
    let was_in_step = IS_IN_STEP.replace(true);
    let _gate = (!was_in_step).then(|| GATE.read());
    let result = step();
    IS_IN_STEP.set(was_in_step);
    result
}

/// Removes nothing, since that would take memory.
pub fn clean_up_and_fail() -> ! {
    std::process::exit(1)
}

/// While it lives, an interruption removes a file first.
pub struct Cleanup(PathBuf);

impl Cleanup {
    /// Call it in the uninterrupted step that makes the file.
    pub fn new(leftover: Leftover) -> Self {
        let cleanup = Self(leftover.path.clone());
        leftovers().push(leftover);
        cleanup
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        leftovers().retain(|leftover| leftover.path != self.0);
    }
}
