//! Ending by Ctrl-C, or with the console, without leaving half-done work behind.
//!
//! The handler has a thread of its own, and never gives the list back. An input is removed only
//! after its output has left the list, so the two cannot both go.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::core::BOOL;

use super::{Metadata, is_unchanged, metadata, remove_file};

struct Leftover {
    path: PathBuf,
    original: Option<(PathBuf, Metadata)>,
}

fn leftovers() -> MutexGuard<'static, Vec<Leftover>> {
    static LEFTOVERS: Mutex<Vec<Leftover>> = Mutex::new(Vec::new());
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Returns false, which lets the system end the process.
extern "system" fn clean_up(_event: u32) -> BOOL {
    let leftovers = leftovers();
    let still_holds = |(path, as_read): &(PathBuf, Metadata)| {
        metadata(path).is_ok_and(|now| is_unchanged(as_read, &now))
    };
    for Leftover { path, original } in leftovers.iter() {
        if original.as_ref().is_none_or(still_holds) {
            let _ = remove_file(path);
        }
    }
    std::mem::forget(leftovers);
    0
}

/// The list's lock is all the protection that a step needs here.
pub fn uninterrupted<T>(step: impl FnOnce() -> T) -> T {
    step()
}

/// Removes nothing, since that would take memory.
pub fn clean_up_and_fail() -> ! {
    std::process::exit(1)
}

/// While it lives, an interruption removes a file first.
pub struct Cleanup(PathBuf);

impl Cleanup {
    /// Lets `make` make the file at `path`. Given an `original`, the file is removed only if that
    /// one is still there, unchanged.
    pub fn making<T>(
        path: &Path,
        original: Option<(&Path, &Metadata)>,
        make: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        static HANDLER: Once = Once::new();
        // SAFETY: the handler is ordinary code, and runs on a thread of its own.
        HANDLER.call_once(|| _ = unsafe { SetConsoleCtrlHandler(Some(clean_up), 1) });
        let original = original.map(|(path, as_read)| (path.to_owned(), as_read.clone()));
        let mut leftovers = leftovers();
        let made = make()?;
        leftovers.push(Leftover { path: path.to_owned(), original });
        Ok((made, Self(path.to_owned())))
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        leftovers().retain(|leftover| leftover.path != self.0);
    }
}
