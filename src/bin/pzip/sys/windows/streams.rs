//! The standard streams, pipes and the console.

use std::fs::File;
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use windows_sys::Win32::System::Console::WriteConsoleW;
use windows_sys::Win32::System::Pipes::PeekNamedPipe;

use super::checked;
use super::metadata::{HandleKind, handle_kind};
use crate::sys::Readiness;

static STREAMS: LazyLock<[File; 3]> = LazyLock::new(|| {
    let handles =
        [io::stdin().as_raw_handle(), io::stdout().as_raw_handle(), io::stderr().as_raw_handle()];
    // SAFETY: each is open, or null and so fails in every call, and a static never closes them.
    handles.map(|handle| unsafe { File::from_raw_handle(handle) })
});

pub fn stdin() -> &'static File {
    &STREAMS[0]
}

pub fn stdout() -> &'static File {
    &STREAMS[1]
}

pub fn stderr() -> &'static File {
    &STREAMS[2]
}

/// Seeks only in disk files. On a pipe or a device, the call would report success without moving.
pub fn seek(mut file: &File, to: SeekFrom) -> io::Result<u64> {
    if handle_kind(file) == HandleKind::Disk {
        file.seek(to)
    } else {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

/// A console would show UTF-8 as if it were in its own code page, so it gets text as UTF-16.
pub fn write(mut file: &File, bytes: &[u8]) -> io::Result<usize> {
    const PIECE: usize = 2048;
    if handle_kind(file) != HandleKind::Device || !file.is_terminal() {
        return file.write(bytes);
    }
    let piece = bytes[..bytes.len().min(PIECE)].utf8_chunks().next();
    let Some(text) = piece.map(|piece| piece.valid()).filter(|text| !text.is_empty()) else {
        return file.write(bytes);
    };
    // The buffer is on the stack, because the out-of-memory message is written through here.
    let mut wide = [0; PIECE];
    let len = wide.iter_mut().zip(text.encode_utf16()).map(|(slot, unit)| *slot = unit).count();
    let (console, mut written) = (file.as_raw_handle(), 0);
    // SAFETY: the handle is open, `wide` has `len` units, and the call only fills in `written`.
    checked(unsafe { WriteConsoleW(console, wide.as_ptr(), len as u32, &mut written, null()) })?;
    Ok(text.len())
}

/// Waits for input, and returns false if `timeout` expires first. Only a pipe can be polled, and
/// only for reading. For a device, the timeout always counts as expired.
pub fn wait_until(file: &File, _: Readiness, timeout: Option<Duration>) -> io::Result<bool> {
    let start = Instant::now();
    while is_empty_pipe(file) {
        if timeout.is_some_and(|timeout| start.elapsed() >= timeout) {
            return Ok(false);
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(handle_kind(file) != HandleKind::Device)
}

/// Whether `file` is a pipe with no data waiting. This is false once the writer has closed it.
fn is_empty_pipe(file: &File) -> bool {
    let (pipe, mut waiting) = (file.as_raw_handle(), 0);
    // SAFETY: the handle is open, and without a buffer the call only fills in `waiting`.
    let asked = unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut waiting, null_mut()) };
    asked != 0 && waiting == 0
}

pub fn is_in_foreground() -> bool {
    true
}

pub fn can_prompt() -> bool {
    io::stdin().is_terminal()
}
