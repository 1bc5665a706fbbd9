//! System calls, and what differs between operating systems. `linux` and `not_linux` offer the same
//! functions, and so do `unix` with `signals`, `leftover` and `name_lock`, and `windows`. `children`
//! is for Unix alone, and `fork` for Linux.

mod allocator;
#[cfg(unix)]
mod children;
#[cfg(target_os = "linux")]
mod fork;
#[cfg(unix)]
mod leftover;
#[cfg(target_os = "linux")]
mod linux;
pub mod memory;
#[cfg(unix)]
mod name_lock;
#[cfg(not(target_os = "linux"))]
mod not_linux;
#[cfg(unix)]
mod signals;
mod streams;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub use allocator::{ExitWhenExhausted, blame_exhaustion_on};
#[cfg(not(target_os = "linux"))]
pub use not_linux::*;
pub use streams::{Handle, Patient};
#[cfg(windows)]
pub use windows::*;
#[cfg(unix)]
pub use {
    children::*,
    leftover::Leftover,
    name_lock::{NameLock, Names},
    signals::{Cleanup, clean_up_and_fail, die_of, heed_signals, uninterrupted},
    unix::*,
};
#[cfg(target_os = "linux")]
pub use {fork::Fork, linux::*};

/// What tells one file from every other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    pub device: u64,
    pub inode: u64,
}

/// How to open an input.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub follows_links: bool,
    /// Whether a named pipe waits for its writer. Without one it would read as empty.
    #[cfg_attr(windows, expect(dead_code))]
    pub waits: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Readiness {
    ToRead,
    ToWrite,
}

/// The tighter of `ulimit -v` and `ulimit -d`, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct AddressSpace {
    pub limit: u64,
    /// What libraries and stacks have left of it.
    pub free: u64,
}
