//! Turns an exhausted heap into a message and exit status 1, where Rust would abort.
//!
//! This is the last resort. Blocks and tables do not come from the heap, and their failure is an
//! ordinary error. Under a limit on its address space, a batch outlasts this one too, since it codes
//! each large file in a process of its own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Patient, clean_up_and_fail, stderr};

static CULPRIT: Mutex<Option<String>> = Mutex::new(None);

/// Names the input that is worked on from now on, if there is just one.
pub fn blame_exhaustion_on(label: Option<String>) {
    if let Ok(mut culprit) = CULPRIT.lock() {
        *culprit = label;
    }
}

pub struct ExitWhenExhausted;

// SAFETY: every call is passed on to the system's allocator as it is, and none unwinds.
unsafe impl GlobalAlloc for ExitWhenExhausted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` asks for.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`; the block came from `System`.
        granted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { exhausted() } else { block }
}

/// Allocates nothing.
#[cold]
pub(super) fn exhausted() -> ! {
    static TOLD: AtomicBool = AtomicBool::new(false);
    // A second thread would end the process before the first has had its say, so it waits here.
    let culprit = CULPRIT.lock();
    if !TOLD.swap(true, Relaxed) {
        let _ = match culprit.as_deref() {
            Ok(Some(label)) => writeln!(Patient(stderr()), "pzip: {label}: out of memory"),
            _ => writeln!(Patient(stderr()), "pzip: out of memory"),
        };
    }
    drop(culprit);
    clean_up_and_fail()
}
