//! Keeping other runs of pzip out of the gap between checking two files and changing one of them.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::disk::Disk;
use crate::sys::{self, Names};

/// A lock is held for a few system calls, so a run that holds one for this long has been stopped.
const PATIENCE: Duration = Duration::from_secs(5);

/// Runs `step`, which may replace or remove `changed`, while no other run changes that or `kept`.
/// No signal cuts the step short, but one does end the wait for the lock.
pub fn with_names_locked<T>(
    disk: &dyn Disk,
    changed: &Path,
    kept: Option<&Path>,
    mut step: impl FnMut() -> T,
) -> io::Result<T> {
    let (names, start) = (Names::new(changed, kept)?, Instant::now());
    loop {
        let error = match sys::uninterrupted(|| disk.try_lock(&names).map(|_lock| step())) {
            Ok(result) => return Ok(result),
            Err(error) => error,
        };
        if start.elapsed() > PATIENCE {
            return Err(match error.kind() {
                io::ErrorKind::WouldBlock => io::Error::other("another process has it locked"),
                _ => error,
            });
        }
        // Two runs that have given way to each other must not try again at the same moment.
        std::thread::sleep(Duration::from_micros(fastrand::u64(100..2000)));
    }
}
