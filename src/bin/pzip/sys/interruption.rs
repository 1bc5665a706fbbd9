//! Puts off termination by a signal, so that input from a pipe can be saved first.
//!
//! A second signal ends the process at once, and so does an output that takes nothing.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use libc::{SIGALRM, SIGHUP, SIGINT, SIGTERM, c_int};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use signal_hook::low_level;

use super::signals::{begin_termination, critical_section, is_ignored, wait_for_termination};

/// The process ends if one write has been blocked for this long, or at most twice as long.
const STALL_SECONDS: u32 = 3;
/// A repeat within this time is not a second signal. `timeout` signals its child and then its
/// group, and a closed terminal and its shell each send SIGHUP.
const SAME_SIGNAL_WITHIN: Duration = Duration::from_millis(50);

static IS_WATCHING: AtomicBool = AtomicBool::new(false);
/// The signal that has been put off, or 0, and when it came, in microseconds since `Waker::epoch`.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static SIGNAL_TIME: AtomicU64 = AtomicU64::new(0);
/// Counts the starts and the ends of writes, so it is odd during one. The other is its value at the
/// latest alarm.
static WRITE_EVENTS: AtomicU64 = AtomicU64::new(0);
static WRITE_EVENTS_SEEN: AtomicU64 = AtomicU64::new(0);
static WAKER: OnceLock<Option<Waker>> = OnceLock::new();

/// A pipe that the handler writes to, since it may run just before a wait or on another thread.
struct Waker {
    reader: PipeReader,
    writer: PipeWriter,
    epoch: Instant,
}

/// Returns the signal that the process is to die of now, or `None` if `signal` has been put off.
/// This is async-signal-safe.
pub(super) fn on_signal(signal: c_int) -> Option<c_int> {
    let may_wait = IS_WATCHING.load(SeqCst) && matches!(signal, SIGHUP | SIGINT | SIGTERM);
    let Some(waker) = WAKER.get().and_then(Option::as_ref).filter(|_| may_wait) else {
        return Some(pending().unwrap_or(signal));
    };
    let now = (waker.epoch.elapsed().as_micros() as u64).max(1);
    if let Err(first) = SIGNAL_TIME.compare_exchange(0, now, SeqCst, SeqCst) {
        return (Duration::from_micros(now.saturating_sub(first)) > SAME_SIGNAL_WITHIN)
            .then_some(signal);
    }
    SIGNAL.store(signal, SeqCst);
    let _ = (&waker.writer).write(&[0]);
    on_alarm();
    None
}

fn pending() -> Option<c_int> {
    Some(SIGNAL.load(SeqCst)).filter(|&signal| signal != 0)
}

/// Ends the process if the write that was in progress at the last alarm still is.
fn on_alarm() {
    let events = WRITE_EVENTS.load(SeqCst);
    if events % 2 == 1 && WRITE_EVENTS_SEEN.swap(events, SeqCst) == events {
        return begin_termination(pending().unwrap_or(SIGALRM));
    }
    // SAFETY: the call only sets a timer, and is async-signal-safe.
    unsafe { libc::alarm(STALL_SECONDS) };
}

fn set_up() -> Option<Waker> {
    let ((reader, writer), was_ignored) = (io::pipe().ok()?, is_ignored(SIGALRM));
    // An alarm from elsewhere keeps its usual effect.
    let handler = move || match pending() {
        Some(_) => on_alarm(),
        None if was_ignored => {}
        None => begin_termination(SIGALRM),
    };
    // SAFETY: the handler uses only atomics and calls that are async-signal-safe.
    unsafe { low_level::register(SIGALRM, handler) }.ok()?;
    // This installs the handlers of the other signals.
    critical_section(|| ());
    Some(Waker { reader, writer, epoch: Instant::now() })
}

/// While this lives, SIGTERM, SIGINT and SIGHUP are put off. Dropping it lets them take effect.
pub struct Interruption(&'static Waker);

impl Interruption {
    /// Returns `None` if no descriptor is left for it.
    pub fn watch() -> Option<Self> {
        let waker = WAKER.get_or_init(set_up).as_ref()?;
        IS_WATCHING.store(true, SeqCst);
        Some(Self(waker))
    }

    pub fn has_come() -> bool {
        pending().is_some()
    }

    /// Waits for input, the timeout or a signal. Returns whether there is input.
    pub fn wait_for_input(&self, file: &File, timeout: Option<Duration>) -> io::Result<bool> {
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        let mut waited =
            [PollFd::new(file, PollFlags::IN), PollFd::new(&self.0.reader, PollFlags::IN)];
        retry_on_intr(|| poll(&mut waited, timeout.as_ref()))?;
        Ok(!waited[0].revents().is_empty())
    }

    /// Writes some of `bytes`, in a piece so short that a slow output is told from a stalled one.
    pub fn write(&self, output: &mut impl Write, bytes: &[u8]) -> io::Result<usize> {
        let max_len = if Self::has_come() { 4 << 10 } else { 64 << 10 };
        WRITE_EVENTS.fetch_add(1, SeqCst);
        let written = output.write(&bytes[..bytes.len().min(max_len)]);
        WRITE_EVENTS.fetch_add(1, SeqCst);
        written
    }
}

impl Drop for Interruption {
    fn drop(&mut self) {
        IS_WATCHING.store(false, SeqCst);
        if let Some(signal) = pending() {
            begin_termination(signal);
            wait_for_termination();
        }
    }
}
