//! The way between a stream and the interpreter: the GIL, signals, and exceptions in transit.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyException, PyOSError};
use pyo3::prelude::*;

use crate::errors::exception;

/// Shared by a stream, its file and its check for signals.
pub struct Host {
    label: String,
    /// How long the work may go on after a signal's handler has raised.
    grace: Duration,
    /// An exception waits here until the library returns. Inside it, it could be put off or dropped,
    /// as errors are that come up while reading ahead.
    raised: Mutex<Option<Raised>>,
    /// The one that the stream's threads are in.
    process: OnceLock<u32>,
}

struct Raised {
    exception: PyErr,
    stop_at: Instant,
}

impl Host {
    pub fn new(label: String, grace: Duration) -> Arc<Self> {
        Arc::new(Self { label, grace, raised: Mutex::new(None), process: OnceLock::new() })
    }

    /// Runs a call of the library without the GIL. What Python raised meanwhile comes first.
    pub fn run<T: Send>(
        &self,
        py: Python,
        call: impl FnOnce() -> io::Result<T> + Send,
    ) -> PyResult<T> {
        if *self.process.get_or_init(std::process::id) != std::process::id() {
            let cause = "it was in use before a fork; open it again in this process";
            return Err(PyOSError::new_err(format!("{}{cause}", self.label)));
        }
        let result = py.detach(call);
        self.settle(result)
    }

    pub fn settle<T>(&self, result: io::Result<T>) -> PyResult<T> {
        if let Some(raised) = self.raised().take() {
            return Err(raised.exception);
        }
        result.map_err(|error| match error.downcast() {
            Ok(error) => exception(&self.label, &error),
            Err(error) => error.into(),
        })
    }

    /// Calls into Python from within the library.
    pub fn call<T>(&self, call: impl FnOnce(Python) -> PyResult<T>) -> io::Result<T> {
        let raised = || io::Error::other("Python has raised an exception");
        self.attach(|py| {
            // The call might block, with nobody left to press Ctrl-C again.
            if self.must_stop() {
                return Err(raised());
            }
            call(py).map_err(|exception| {
                self.hold(py, exception);
                raised()
            })
        })
    }

    /// The check for the library's `cancel_when`.
    pub fn check(self: &Arc<Self>) -> impl Fn() -> bool + Send + Sync + use<> {
        let host = Arc::clone(self);
        move || host.attach(|_| host.must_stop())
    }

    fn must_stop(&self) -> bool {
        self.raised().as_ref().is_some_and(|raised| Instant::now() >= raised.stop_at)
    }

    /// Signal handlers run first. Within a call of the file, one would end the stream.
    fn attach<T>(&self, work: impl FnOnce(Python) -> T) -> T {
        let work = |py: Python| {
            if let Err(exception) = py.check_signals() {
                self.hold(py, exception);
            }
            work(py)
        };
        // SAFETY: the library uses a file and a check on the calling thread only, which came from
        // Python and will return there. `attach` would refuse to close a file as the program ends.
        unsafe { Python::attach_unchecked(work) }
    }

    /// A second exception ends the grace of the first.
    fn hold(&self, py: Python, exception: PyErr) {
        let earlier = self.raised().take();
        let stop_at = Instant::now() + if earlier.is_some() { Duration::ZERO } else { self.grace };
        let exception = match earlier {
            // Ctrl-C is not to be caught by a handler for the file's errors.
            Some(earlier) if !earlier.exception.is_instance_of::<PyException>(py) => {
                earlier.exception
            }
            _ => exception,
        };
        *self.raised() = Some(Raised { exception, stop_at });
    }

    fn raised(&self) -> MutexGuard<'_, Option<Raised>> {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
