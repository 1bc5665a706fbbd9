//! The Windows implementation. A file has no owner or mode to preserve here, only attributes.

mod files;
mod interrupts;
mod metadata;
mod name_lock;
mod names;
mod streams;

pub use {files::*, interrupts::*, metadata::*, name_lock::*, names::*, streams::*};

/// Converts the result of a Win32 call that returns zero on failure.
fn checked(returned: windows_sys::core::BOOL) -> std::io::Result<()> {
    if returned == 0 { Err(std::io::Error::last_os_error()) } else { Ok(()) }
}
