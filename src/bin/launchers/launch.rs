//! Executes the `pzip` binary next to this one. Launchers exist because `cargo install` cannot
//! create links.
//!
//! The entry point is C's `main`. Rust's runtime would first ignore SIGPIPE and open `/dev/null`
//! for a closed standard stream, and pzip must inherit both as the caller left them.

use std::env::{consts::EXE_SUFFIX, current_exe};
use std::ffi::{c_char, c_int};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const NAME: &str = env!("CARGO_BIN_NAME");
const RUN_AS: &str = concat!("--run-as=", env!("CARGO_BIN_NAME"));

// SAFETY: with `no_main`, no other symbol is named `main`.
#[unsafe(no_mangle)]
extern "C" fn main(count: c_int, arguments: *const *const c_char) -> c_int {
    let name = format!("pzip{EXE_SUFFIX}");
    // If the process cannot find its own path, pzip is looked up in `PATH`.
    let pzip = current_exe().map_or_else(|_| PathBuf::from(&name), |own| own.with_file_name(&name));
    // SAFETY: C passes `count` pointers, and a null one after them.
    let arguments = unsafe { std::slice::from_raw_parts(arguments, count as usize + 1) };
    run(&pzip, arguments).unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "{NAME}: cannot run {pzip:?}: {error}");
        // Use the shell's exit statuses, as some callers read 1 as "no match" and 2 as a warning.
        if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 }
    })
}

#[cfg(unix)]
fn run(pzip: &Path, arguments: &[*const c_char]) -> io::Result<c_int> {
    use std::ffi::CString;

    let (pzip, run_as) =
        (CString::new(pzip.as_os_str().as_encoded_bytes())?, CString::new(RUN_AS)?);
    let given = &arguments[usize::from(arguments.len() > 1)..];
    let all = [&[pzip.as_ptr(), run_as.as_ptr()], given].concat();
    // SAFETY: the last pointer is null, and the others are C strings that outlive the call.
    unsafe { libc::execvp(pzip.as_ptr(), all.as_ptr()) };
    Err(io::Error::last_os_error())
}

#[cfg(not(unix))]
fn run(pzip: &Path, _: &[*const c_char]) -> io::Result<c_int> {
    let mut command = std::process::Command::new(pzip);
    Ok(command.arg(RUN_AS).args(std::env::args_os().skip(1)).status()?.code().unwrap_or(1))
}
