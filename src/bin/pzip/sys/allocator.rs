//! A global allocator that turns heap exhaustion into a message and exit status 1, where Rust would
//! abort.
//!
//! This is the last resort. Blocks and tables are not allocated on the heap, and failing to map
//! them is an ordinary error. Under an address-space limit, a batch survives heap exhaustion too,
//! since it processes each large file in a child process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Blocking, clean_up_and_fail, stderr};

static CURRENT_INPUT: Mutex<Option<String>> = Mutex::new(None);

/// Sets the input that an out-of-memory message names. It is `None` while several are in progress.
pub fn set_out_of_memory_label(label: Option<String>) {
    if let Ok(mut current_input) = CURRENT_INPUT.lock() {
        *current_input = label;
    }
}

pub struct ExitOnOutOfMemory;

// SAFETY: every call is forwarded unchanged to the system allocator, and none unwinds.
unsafe impl GlobalAlloc for ExitOnOutOfMemory {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's guarantees are the ones that `System` requires.
        non_null_or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        non_null_or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`; the block came from `System`.
        non_null_or_exit(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn non_null_or_exit(block: *mut u8) -> *mut u8 {
    if block.is_null() { out_of_memory() } else { block }
}

/// Prints the out-of-memory message, cleans up and exits, all without allocating.
#[cold]
pub(super) fn out_of_memory() -> ! {
    static REPORTED: AtomicBool = AtomicBool::new(false);
    // A second thread blocks on this lock, so that it cannot exit before the first has printed.
    let current_input = CURRENT_INPUT.lock();
    if !REPORTED.swap(true, Relaxed) {
        let _ = match current_input.as_deref() {
            Ok(Some(label)) => writeln!(Blocking(stderr()), "pzip: {label}: out of memory"),
            _ => writeln!(Blocking(stderr()), "pzip: out of memory"),
        };
    }
    drop(current_input);
    clean_up_and_fail()
}
