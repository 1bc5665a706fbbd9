//! Signals keep their default actions. The only addition is to remove hidden files first.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use libc::{SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ, c_int};
use signal_hook::iterator::Signals;

pub(super) fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

pub(super) fn die_of_broken_pipes() {
    // SAFETY: the default action runs none of our code.
    unsafe { libc::signal(SIGPIPE, libc::SIG_DFL) };
}

fn doomed() -> MutexGuard<'static, Vec<PathBuf>> {
    static DOOMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    DOOMED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While it lives, a signal that ends the process removes a file first.
pub struct RemoveOnSignal(PathBuf);

impl RemoveOnSignal {
    pub fn new(path: &Path) -> Self {
        static WATCH: Once = Once::new();
        WATCH.call_once(watch);
        doomed().push(path.to_owned());
        Self(path.to_owned())
    }
}

impl Drop for RemoveOnSignal {
    fn drop(&mut self) {
        doomed().retain(|path| *path != self.0);
    }
}

/// The handlers are installed by the thread that serves them, so without it there are none.
fn watch() {
    let (installed, wait) = std::sync::mpsc::channel::<()>();
    let _ = std::thread::Builder::new().spawn(move || {
        let fatal = [SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ]
            .into_iter()
            .filter(|&signal| !is_ignored(signal));
        let signals = Signals::new(fatal);
        drop(installed);
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            let paths = doomed();
            for path in paths.iter() {
                let _ = std::fs::remove_file(path);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    let _ = wait.recv();
}
