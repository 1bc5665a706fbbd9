//! What it takes to drive other programs on Unix.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use libc::c_int;
use rustix::fs::{Mode, OFlags};
use rustix::io::{Errno, FdFlags, retry_on_intr};
use rustix::process::{Pid, Signal, WaitOptions, waitpid};
use signal_hook::low_level;

/// Lets the programs that are started from now on open `file`, by the name that this returns.
pub fn hand_down(file: &impl AsFd) -> io::Result<OsString> {
    rustix::io::fcntl_setfd(file, FdFlags::empty())?;
    Ok(format!("/dev/fd/{}", file.as_fd().as_raw_fd()).into())
}

pub fn make_named_pipe(path: &Path) -> io::Result<()> {
    let path = super::unix::c_string(path)?;
    // SAFETY: it takes only a C string and a number.
    let result = unsafe { libc::mkfifo(path.as_ptr(), 0o600) };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Opens a named pipe for writing, if someone has it open for reading or is waiting to.
pub fn open_pipe_if_read(path: &Path) -> io::Result<Option<File>> {
    let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let pipe = match rustix::fs::open(path, flags, Mode::empty()) {
        Err(Errno::NXIO) => return Ok(None),
        opened => opened?,
    };
    rustix::fs::fcntl_setfl(&pipe, OFlags::empty())?;
    Ok(Some(pipe.into()))
}

/// From now on these signals only set the flag. Programs that are started get them as before.
pub fn outlive(signals: &[c_int]) -> io::Result<Arc<AtomicBool>> {
    let has_come = Arc::default();
    for &signal in signals.iter().filter(|&&signal| !super::signals::is_ignored(signal)) {
        signal_hook::flag::register(signal, Arc::clone(&has_come))?;
    }
    Ok(has_come)
}

/// A program that takes over the terminal, and so is the one to answer its keys.
pub struct Pager {
    process: Pid,
    is_told_to_stop: Arc<AtomicBool>,
}

impl Pager {
    pub fn start(start: impl FnOnce() -> anyhow::Result<Child>) -> anyhow::Result<Self> {
        outlive(&[libc::SIGINT, libc::SIGQUIT])?;
        let is_told_to_stop = outlive(&[libc::SIGTSTP])?;
        Ok(Self { process: Pid::from_child(&start()?), is_told_to_stop })
    }

    pub fn wait(&self) -> io::Result<ExitStatus> {
        loop {
            if let Some(status) = self.next_change(WaitOptions::empty())? {
                return Ok(status);
            }
        }
    }

    pub fn try_wait(&self) -> io::Result<Option<ExitStatus>> {
        self.next_change(WaitOptions::NOHANG)
    }

    /// On Ctrl-Z this process stops last, lest the shell come back before the terminal is restored.
    fn next_change(&self, options: WaitOptions) -> io::Result<Option<ExitStatus>> {
        let wait = || waitpid(Some(self.process), options | WaitOptions::UNTRACED);
        let Some((_, status)) = retry_on_intr(wait)? else { return Ok(None) };
        if status.stopped() && self.is_told_to_stop.swap(false, Relaxed) {
            low_level::emulate_default_handler(libc::SIGTSTP)?;
        }
        Ok((!status.stopped()).then(|| ExitStatus::from_raw(status.as_raw())))
    }

    pub fn terminate(&self) {
        // It may have ended already.
        let _ = rustix::process::kill_process(self.process, Signal::TERM);
    }
}
