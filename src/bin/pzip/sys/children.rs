//! Unix support for running other programs: inherited descriptors, FIFOs and job control.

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

/// Clears close-on-exec on `file`, and returns the `/dev/fd` path by which child processes can open
/// it. Returns `None` if there is no such path, as in a chroot without `/proc`.
pub fn make_inheritable(file: &impl AsFd) -> io::Result<Option<OsString>> {
    let path = format!("/dev/fd/{}", file.as_fd().as_raw_fd());
    if !Path::new(&path).exists() {
        return Ok(None);
    }
    rustix::io::fcntl_setfd(file, FdFlags::empty())?;
    Ok(Some(path.into()))
}

pub fn make_named_pipe(path: &Path) -> io::Result<()> {
    let path = super::unix::c_string(path)?;
    // SAFETY: `mkfifo` takes only a valid C string and a mode.
    let result = unsafe { libc::mkfifo(path.as_ptr(), 0o600) };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Opens a FIFO for writing if it has a reader, or one that is blocked in `open`. It never blocks.
pub fn open_pipe_if_read(path: &Path) -> io::Result<Option<File>> {
    let flags = OFlags::WRONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let pipe = match rustix::fs::open(path, flags, Mode::empty()) {
        Err(Errno::NXIO) => return Ok(None),
        opened => opened?,
    };
    rustix::fs::fcntl_setfl(&pipe, OFlags::empty())?;
    Ok(Some(pipe.into()))
}

/// Catches `signals`, so that they only set the returned flag. Child processes still get the
/// previous dispositions.
pub fn catch_signals(signals: &[c_int]) -> io::Result<Arc<AtomicBool>> {
    let was_caught = Arc::default();
    for &signal in signals.iter().filter(|&&signal| !super::signals::is_ignored(signal)) {
        signal_hook::flag::register(signal, Arc::clone(&was_caught))?;
    }
    Ok(was_caught)
}

/// A child process that takes over the terminal, and so handles Ctrl-C, Ctrl-\ and Ctrl-Z itself.
pub struct Pager {
    process: Pid,
    got_sigtstp: Arc<AtomicBool>,
}

impl Pager {
    pub fn start(start: impl FnOnce() -> anyhow::Result<Child>) -> anyhow::Result<Self> {
        catch_signals(&[libc::SIGINT, libc::SIGQUIT])?;
        let got_sigtstp = catch_signals(&[libc::SIGTSTP])?;
        Ok(Self { process: Pid::from_child(&start()?), got_sigtstp })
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

    /// Waits for the pager to stop or exit. On Ctrl-Z this process stops only after the pager, so
    /// that the shell does not resume before the terminal is restored.
    fn next_change(&self, options: WaitOptions) -> io::Result<Option<ExitStatus>> {
        let wait = || waitpid(Some(self.process), options | WaitOptions::UNTRACED);
        let Some((_, status)) = retry_on_intr(wait)? else { return Ok(None) };
        if status.stopped() && self.got_sigtstp.swap(false, Relaxed) {
            low_level::emulate_default_handler(libc::SIGTSTP)?;
        }
        Ok((!status.stopped()).then(|| ExitStatus::from_raw(status.as_raw())))
    }

    pub fn terminate(&self) {
        // The pager may have exited already.
        let _ = rustix::process::kill_process(self.process, Signal::TERM);
    }
}
