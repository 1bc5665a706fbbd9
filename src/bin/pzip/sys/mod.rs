//! System calls and platform differences. `linux` and `not_linux` offer the same functions.
//! `windows` offers the same as `unix`, `signals`, `interruption`, `cleanup_file` and `name_lock` together.
//! `children` is only for Unix, and `fork` only for Linux.

mod allocator;
#[cfg(unix)]
mod children;
#[cfg(unix)]
mod cleanup_file;
#[cfg(target_os = "linux")]
mod fork;
#[cfg(unix)]
mod interruption;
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

pub use allocator::{ExitOnOutOfMemory, set_out_of_memory_label};
#[cfg(not(target_os = "linux"))]
pub use not_linux::*;
pub use streams::{Blocking, Handle};
#[cfg(windows)]
pub use windows::*;
#[cfg(unix)]
pub use {
    children::*,
    cleanup_file::CleanupFile,
    interruption::Interruption,
    name_lock::{NameLock, Names},
    signals::{
        Cleanup, clean_up_and_fail, critical_section, exit_by_signal, install_handlers_if_pid_1,
    },
    unix::*,
};
#[cfg(target_os = "linux")]
pub use {fork::Fork, linux::*};

/// The device and inode numbers, which identify a file uniquely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    pub device: u64,
    pub inode: u64,
}

/// How to open an input.
#[derive(Clone, Copy, Debug)]
pub struct OpenMode {
    pub follows_links: bool,
    /// Whether opening a FIFO blocks until it has a writer. Without a writer it would read as
    /// empty.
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
    /// The part of the limit that is not already used by libraries and stacks.
    pub free: u64,
}
