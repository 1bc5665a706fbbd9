//! Ending early, by a signal or for lack of memory, without leaving half-done work behind.
//!
//! Signals keep their default actions, but some files are removed first. That takes no thread: the
//! handler does it, unless a step is under way that must not be cut in two. Then the last such step
//! to finish does it, and no further one begins.

use std::cell::Cell;
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use libc::{SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ, c_int};
use signal_hook::low_level;

use super::Leftover;

/// The signals that files are cleaned up for.
pub(super) const ENDING_SIGNALS: [c_int; 6] = [SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ];

/// The number of threads that are in an uninterrupted step, and the bit `ENDING`.
static GATE: AtomicU32 = AtomicU32::new(0);
const ENDING: u32 = 1 << 31;

/// The signal that ends the process, or one of these two.
static CAUSE: AtomicI32 = AtomicI32::new(RUNNING);
const RUNNING: c_int = 0;
const FAILURE: c_int = -1;

/// Locked only in uninterrupted steps, so it is free when the end comes.
static CLEANUPS: Mutex<Cleanups> = Mutex::new(Cleanups { slots: Vec::new(), vacant: Vec::new() });
/// More than a batch has at once. Running out of memory under the lock would be a deadlock.
const RESERVED_SLOTS: usize = 4096;

thread_local! {
    static IS_IN_STEP: Cell<bool> = const { Cell::new(false) };
}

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

fn install_handlers() {
    let slots = Vec::with_capacity(RESERVED_SLOTS);
    let empty = Cleanups { slots, vacant: Vec::with_capacity(RESERVED_SLOTS) };
    {
        let _step = Step::begin();
        *cleanups() = empty;
    }
    for signal in ENDING_SIGNALS {
        if !is_ignored(signal) {
            // SAFETY: the handler uses atomics, a lock that it never waits for, and system calls
            // that are async-signal-safe. It allocates nothing.
            let _ = unsafe { low_level::register(signal, move || begin_ending(signal)) };
        }
    }
}

/// Runs `step` whole or not at all, whatever signal arrives. It should be brief.
pub fn uninterrupted<T>(step: impl FnOnce() -> T) -> T {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(install_handlers);
    let _step = (!IS_IN_STEP.get()).then(Step::begin);
    step()
}

struct Step;

impl Step {
    fn begin() -> Self {
        if GATE.fetch_update(SeqCst, SeqCst, |gate| (gate < ENDING).then_some(gate + 1)).is_err() {
            wait_for_the_end();
        }
        IS_IN_STEP.set(true);
        Self
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        IS_IN_STEP.set(false);
        if GATE.fetch_sub(1, SeqCst) == ENDING + 1 {
            end();
        }
    }
}

/// Ends the process as a signal would, but with exit status 1. Allocates nothing.
pub fn clean_up_and_fail() -> ! {
    begin_ending(FAILURE);
    if IS_IN_STEP.get() {
        drop(Step);
    }
    wait_for_the_end()
}

fn begin_ending(cause: c_int) {
    let is_first = CAUSE.compare_exchange(RUNNING, cause, SeqCst, SeqCst).is_ok();
    if is_first && GATE.fetch_or(ENDING, SeqCst) == 0 {
        end();
    }
}

fn wait_for_the_end() -> ! {
    loop {
        std::thread::sleep(Duration::from_secs(1));
    }
}

fn end() -> ! {
    if let Ok(cleanups) = CLEANUPS.try_lock() {
        cleanups.slots.iter().flatten().for_each(Leftover::remove);
    }
    match CAUSE.load(SeqCst) {
        FAILURE => low_level::exit(1),
        signal => die_of(signal),
    }
}

/// Ends the process by `signal`, or else with the status that a shell reports for that.
pub fn die_of(signal: c_int) -> ! {
    // signal-hook aborts if the signal has no effect, and that abort would end in a crash.
    if !is_first_process() {
        let _ = low_level::emulate_default_handler(signal);
    }
    low_level::exit(128 + signal)
}

/// The system spares the first process of a container every signal that it has no handler for.
fn is_first_process() -> bool {
    std::process::id() == 1
}

/// Sees to it that a signal ends the process, also before there is anything to clean up.
pub fn heed_signals() {
    if is_first_process() {
        uninterrupted(|| ());
    }
}

struct Cleanups {
    slots: Vec<Option<Leftover>>,
    vacant: Vec<usize>,
}

fn cleanups() -> MutexGuard<'static, Cleanups> {
    CLEANUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While it lives, an early end removes a file first.
pub struct Cleanup {
    slot: usize,
}

impl Cleanup {
    /// Call it in the uninterrupted step that makes the file.
    pub fn new(leftover: Leftover) -> Self {
        uninterrupted(|| {
            let Cleanups { slots, vacant } = &mut *cleanups();
            let slot = vacant.pop().unwrap_or_else(|| {
                slots.push(None);
                slots.len() - 1
            });
            slots[slot] = Some(leftover);
            Self { slot }
        })
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        uninterrupted(|| {
            let mut cleanups = cleanups();
            cleanups.slots[self.slot] = None;
            cleanups.vacant.push(self.slot);
        });
    }
}
