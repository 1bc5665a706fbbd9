//! Cleanup on early termination by a signal or for lack of memory, so that no partial output
//! remains.
//!
//! Signals keep their default actions, but registered files are removed first. No extra thread is
//! needed: the signal handler cleans up, unless a thread is in a critical section. In that case no
//! new critical section may begin, and the last thread to leave one cleans up.

use std::cell::Cell;
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use libc::{SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ, c_int};
use signal_hook::low_level;

use super::CleanupFile;
use super::interruption::on_signal;

/// The signals that trigger the cleanup.
pub(super) const TERMINATING_SIGNALS: [c_int; 6] =
    [SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ];

/// The number of threads that are in a critical section, plus the bit `TERMINATING`.
static GATE: AtomicU32 = AtomicU32::new(0);
const TERMINATING: u32 = 1 << 31;

/// The signal that terminates the process, or `RUNNING` or `FAILURE`.
static CAUSE: AtomicI32 = AtomicI32::new(RUNNING);
const RUNNING: c_int = 0;
const FAILURE: c_int = -1;

/// The files to remove. The mutex is locked only in critical sections, so it is free at
/// termination.
static CLEANUPS: Mutex<Cleanups> = Mutex::new(Cleanups { slots: Vec::new(), vacant: Vec::new() });
/// More slots than a batch uses at once. They are preallocated because running out of memory while
/// holding the lock would deadlock.
const RESERVED_SLOTS: usize = 4096;

thread_local! {
    static IN_CRITICAL_SECTION: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

pub(super) fn restore_default_sigpipe() {
    // SAFETY: the default action runs none of our code.
    unsafe { libc::signal(SIGPIPE, libc::SIG_DFL) };
}

fn install_handlers() {
    let slots = Vec::with_capacity(RESERVED_SLOTS);
    let empty = Cleanups { slots, vacant: Vec::with_capacity(RESERVED_SLOTS) };
    {
        let _section = CriticalSection::begin();
        *cleanups() = empty;
    }
    for signal in TERMINATING_SIGNALS {
        if !is_ignored(signal) {
            let handler = move || on_signal(signal).into_iter().for_each(begin_termination);
            // SAFETY: the handler uses atomics, a lock that it never waits for, and system calls
            // that are async-signal-safe. It allocates nothing.
            let _ = unsafe { low_level::register(signal, handler) };
        }
    }
}

/// Runs `step` as a critical section: termination by a signal is deferred until it returns. `step`
/// should be brief.
pub fn critical_section<T>(step: impl FnOnce() -> T) -> T {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(install_handlers);
    let _section = (!IN_CRITICAL_SECTION.get()).then(CriticalSection::begin);
    step()
}

struct CriticalSection;

impl CriticalSection {
    fn begin() -> Self {
        if GATE
            .fetch_update(SeqCst, SeqCst, |gate| (gate < TERMINATING).then_some(gate + 1))
            .is_err()
        {
            wait_for_termination();
        }
        IN_CRITICAL_SECTION.set(true);
        Self
    }
}

impl Drop for CriticalSection {
    fn drop(&mut self) {
        IN_CRITICAL_SECTION.set(false);
        if GATE.fetch_sub(1, SeqCst) == TERMINATING + 1 {
            terminate();
        }
    }
}

/// Cleans up as a signal would, and exits with status 1. It does not allocate.
pub fn clean_up_and_fail() -> ! {
    begin_termination(FAILURE);
    if IN_CRITICAL_SECTION.get() {
        drop(CriticalSection);
    }
    wait_for_termination()
}

pub(super) fn begin_termination(cause: c_int) {
    let is_first = CAUSE.compare_exchange(RUNNING, cause, SeqCst, SeqCst).is_ok();
    if is_first && GATE.fetch_or(TERMINATING, SeqCst) == 0 {
        terminate();
    }
}

pub(super) fn wait_for_termination() -> ! {
    loop {
        std::thread::sleep(Duration::from_secs(1));
    }
}

fn terminate() -> ! {
    if let Ok(cleanups) = CLEANUPS.try_lock() {
        cleanups.slots.iter().flatten().for_each(CleanupFile::remove);
    }
    match CAUSE.load(SeqCst) {
        FAILURE => low_level::exit(1),
        signal => exit_by_signal(signal),
    }
}

/// Terminates the process by `signal` or, failing that, with the status that a shell reports for
/// it.
pub fn exit_by_signal(signal: c_int) -> ! {
    // signal-hook aborts if the signal has no effect, as in PID 1, and that abort would end in a
    // crash.
    if !is_pid_1() {
        let _ = low_level::emulate_default_handler(signal);
    }
    low_level::exit(128 + signal)
}

/// The kernel does not deliver to PID 1, such as a container's first process, any signal that it
/// has no handler for.
fn is_pid_1() -> bool {
    std::process::id() == 1
}

/// Installs the handlers at once in PID 1, so that a signal ends the process even before there is
/// anything to clean up.
pub fn install_handlers_if_pid_1() {
    if is_pid_1() {
        critical_section(|| ());
    }
}

struct Cleanups {
    slots: Vec<Option<CleanupFile>>,
    vacant: Vec<usize>,
}

fn cleanups() -> MutexGuard<'static, Cleanups> {
    CLEANUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A guard that keeps a file registered for removal on early termination until it is dropped.
pub struct Cleanup {
    slot: usize,
}

impl Cleanup {
    /// Registers a file. Call this in the critical section that creates the file.
    pub fn new(cleanup_file: CleanupFile) -> Self {
        critical_section(|| {
            let Cleanups { slots, vacant } = &mut *cleanups();
            let slot = vacant.pop().unwrap_or_else(|| {
                slots.push(None);
                slots.len() - 1
            });
            slots[slot] = Some(cleanup_file);
            Self { slot }
        })
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        critical_section(|| {
            let mut cleanups = cleanups();
            cleanups.slots[self.slot] = None;
            cleanups.vacant.push(self.slot);
        });
    }
}
