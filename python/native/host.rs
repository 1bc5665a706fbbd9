//! Connects a stream to the interpreter: it releases the GIL, runs signal handlers, and carries
//! Python exceptions across library calls.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyException, PyOSError};
use pyo3::prelude::*;

use crate::errors::exception;

/// Interpreter state that is shared by a stream, its file object and its cancellation callback.
pub struct Host {
    label: String,
    /// How long the work may continue after a signal handler has raised an exception.
    grace: Duration,
    /// A pending exception, stored until the library call returns. Passed through the library as an
    /// error, it could be deferred or dropped, as errors during read-ahead are.
    raised: Mutex<Option<Raised>>,
    /// The id of the process that owns the stream's threads, to detect use after a fork.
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

    /// Runs a library call with the GIL released. An exception that Python raised during the call
    /// takes precedence over its result.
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
            // Once the stream is cancelled, a call that blocks could hang, as no further Ctrl-C may
            // come.
            if self.must_stop() {
                return Err(raised());
            }
            call(py).map_err(|exception| {
                self.hold(py, exception);
                raised()
            })
        })
    }

    /// Returns the callback for the library's `cancel_when`.
    pub fn check(self: &Arc<Self>) -> impl Fn() -> bool + Send + Sync + use<> {
        let host = Arc::clone(self);
        move || host.attach(|_| host.must_stop())
    }

    fn must_stop(&self) -> bool {
        self.raised().as_ref().is_some_and(|raised| Instant::now() >= raised.stop_at)
    }

    /// Runs `work` with the GIL held. Pending signal handlers run first, because one that raised
    /// inside a method of the file object would break the stream.
    fn attach<T>(&self, work: impl FnOnce(Python) -> T) -> T {
        let work = |py: Python| {
            if let Err(exception) = py.check_signals() {
                self.hold(py, exception);
            }
            work(py)
        };
        // SAFETY: the library uses the file and the callback only on the calling thread, which came
        // from Python and will return there. The checked `Python::attach` would refuse to close a
        // file during interpreter shutdown.
        unsafe { Python::attach_unchecked(work) }
    }

    /// Stores `exception` as pending. A second exception ends the grace period of the first.
    fn hold(&self, py: Python, exception: PyErr) {
        let earlier = self.raised().take();
        let stop_at = Instant::now() + if earlier.is_some() { Duration::ZERO } else { self.grace };
        let exception = match earlier {
            // `KeyboardInterrupt` and the like win, so that an `except` clause for I/O errors does
            // not swallow Ctrl-C.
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
