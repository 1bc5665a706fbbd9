//! Locking that closes the race with other pzip processes between checking two files and changing
//! one of them.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::disk::Disk;
use crate::sys::{self, Names};

/// A lock is held for only a few system calls, so a process that holds one this long has been
/// stopped.
const LOCK_TIMEOUT: Duration = Duration::from_secs(5);

/// Runs `step`, which may replace or remove `changed`, while no other pzip process can change
/// `changed` or `kept`. Signals are deferred during `step`, but not while waiting for the lock.
pub fn with_names_locked<T>(
    disk: &dyn Disk,
    changed: &Path,
    kept: Option<&Path>,
    mut step: impl FnMut() -> T,
) -> io::Result<T> {
    let (names, start) = (Names::new(changed, kept)?, Instant::now());
    loop {
        let error = match sys::critical_section(|| disk.try_lock(&names).map(|_lock| step())) {
            Ok(result) => return Ok(result),
            Err(error) => error,
        };
        if start.elapsed() > LOCK_TIMEOUT {
            return Err(match error.kind() {
                io::ErrorKind::WouldBlock => io::Error::other("another process has it locked"),
                _ => error,
            });
        }
        // The back-off is random, so that two processes that collided do not retry at the same
        // moment.
        std::thread::sleep(Duration::from_micros(fastrand::u64(100..2000)));
    }
}
