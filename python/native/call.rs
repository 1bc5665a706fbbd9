//! Calls Python code in a way that is safe for a daemon thread while the interpreter exits.
//!
//! Before 3.14, CPython ends such a thread with `pthread_exit` as soon as it asks for the GIL, which
//! any Python code may do. That unwinds the stack, and the process aborts when the unwinding meets
//! Rust code. The thread is therefore parked for good, as later versions of CPython do themselves.

use std::hint::black_box;
use std::mem;

use pyo3::ffi::{PyObject, PyObject_CallObject};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

type Call = unsafe extern "C" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
type UnwindingCall = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;

struct ParkOnUnwind;

impl Drop for ParkOnUnwind {
    fn drop(&mut self) {
        loop {
            std::thread::park();
        }
    }
}

pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    arguments: &Bound<'py, PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    // PyO3 declares that the function never unwinds. If the optimiser could see through the
    // pointer, it would believe that and remove the guard.
    // SAFETY: the two ABIs differ only in whether they allow unwinding.
    let call = black_box(unsafe { mem::transmute::<Call, UnwindingCall>(PyObject_CallObject) });
    let guard = ParkOnUnwind;
    // SAFETY: both objects are alive, and `Bound` proves that the GIL is held.
    let result = unsafe { call(function.as_ptr(), arguments.as_ptr()) };
    mem::forget(guard);
    // SAFETY: the result is a new reference, or null with an exception set.
    unsafe { Bound::from_owned_ptr_or_err(function.py(), result) }
}
