//! Runs work in a forked child, which can fail without ending this process.

use std::io::{self, PipeReader, PipeWriter};
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;

use rustix::io::retry_on_intr;
use rustix::process::{self, Pid, Signal, WaitOptions};
use signal_hook::low_level;

pub struct Fork {
    process: Pid,
    /// The read end of the pipe that the child writes to.
    pub output: PipeReader,
}

impl Fork {
    /// Forks and runs `work` in the child. The child has only the calling thread, so `work` must
    /// take no lock that another thread may hold. The child is killed if this process dies.
    pub fn start(work: impl FnOnce(&PipeWriter)) -> io::Result<Self> {
        /// The exit status of a Rust program that panics.
        const PANICKED: i32 = 101;
        let ((output, input), parent) = (io::pipe()?, process::getpid());
        // SAFETY: the C library keeps its heap usable across a fork, and the child never returns
        // from this function, so it drops nothing that belongs to the parent or to its other
        // threads.
        let forked = unsafe { libc::fork() };
        if forked < 0 {
            return Err(io::Error::last_os_error());
        }
        if let Some(process) = Pid::from_raw(forked) {
            return Ok(Self { process, output });
        }
        let _ = process::set_parent_process_death_signal(Some(Signal::KILL));
        if process::getppid() != Some(parent) {
            low_level::exit(1);
        }
        low_level::exit(catch_unwind(AssertUnwindSafe(|| work(&input))).map_or(PANICKED, |()| 0))
    }

    /// Waits for the child to exit. If a signal that would have ended this process killed the
    /// child, such as SIGPIPE, it is raised here too. Returns `None` if no status is available, as
    /// when SIGCHLD is ignored.
    pub fn wait(self) -> Option<ExitStatus> {
        let wait = || process::waitpid(Some(self.process), WaitOptions::empty());
        let status = ExitStatus::from_raw(retry_on_intr(wait).ok()??.1.as_raw());
        if let Some(signal) =
            status.signal().filter(|it| super::signals::TERMINATING_SIGNALS.contains(it))
        {
            let _ = low_level::raise(signal);
        }
        Some(status)
    }
}
