//! Cancellable waiting for jobs.

use std::sync::PoisonError;
use std::time::Duration;

use super::{Job, Pipeline, Queue};
use crate::error::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// The slowest engine takes about `POLL_INTERVAL` for this many bytes.
const LONG_JOB: usize = 64 << 10;

pub(super) struct CancelCheck<T> {
    check: Box<dyn Fn() -> bool + Send + Sync>,
    /// Makes the value that is returned instead of the awaited result.
    pub(super) cancelled: fn() -> T,
}

impl<T> Pipeline<T> {
    /// The check, or `None` on a thread of the caller's pool, which runs jobs rather than wait.
    fn cancel_check(&self) -> Option<&CancelCheck<T>> {
        self.cancel_check.as_ref().filter(|_| !self.shared.is_on_caller_pool())
    }

    /// Waits until `ready`, polling the check. Returns the check if it cancelled the wait.
    pub(super) fn wait_or_cancel(
        &self,
        ready: impl Fn(&Queue<T>) -> bool,
    ) -> Option<&CancelCheck<T>> {
        let cancel_check = self.cancel_check()?;
        let mut timeout = Duration::ZERO;
        loop {
            let is_busy = |queue: &mut Queue<T>| !ready(queue);
            let waited =
                self.shared.changed.wait_timeout_while(self.shared.lock(), timeout, is_busy);
            let (queue, outcome) = waited.unwrap_or_else(PoisonError::into_inner);
            drop(queue);
            if !outcome.timed_out() {
                return None;
            }
            if (cancel_check.check)() {
                return Some(cancel_check);
            }
            timeout = POLL_INTERVAL;
        }
    }
}

impl<T: Send + 'static> Pipeline<Result<T>> {
    pub(in crate::stream) fn cancel_when(&mut self, check: Box<dyn Fn() -> bool + Send + Sync>) {
        self.cancel_check = Some(CancelCheck { check, cancelled: || Err(Error::Cancelled) });
    }

    /// As `submit`, but a long job that would keep this thread from polling runs on another thread.
    /// The call still waits for that job, since there may be no memory for anything else meanwhile.
    pub(in crate::stream) fn submit_cancellable(&self, job: Job<Result<T>>) -> Result<()> {
        let budget = self.shared.budget;
        if self.cancel_check().is_none() || job.len < LONG_JOB || job.threads(budget) > 1 {
            self.submit(job);
            return Ok(());
        }
        self.start(job, self.pool(budget.threads()));
        self.wait_or_cancel(|queue| queue.unfinished() == 0)
            .map_or(Ok(()), |_| Err(Error::Cancelled))
    }
}
