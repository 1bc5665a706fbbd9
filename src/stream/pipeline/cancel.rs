//! Waiting for jobs in a way that the caller can break off.

use std::sync::PoisonError;
use std::time::Duration;

use super::{Job, Pipeline, Queue};
use crate::error::{Error, Result};

const PATIENCE: Duration = Duration::from_millis(50);
/// The slowest engine takes about `PATIENCE` for this many bytes.
const LONG_JOB: usize = 64 << 10;

pub(super) struct Watch<T> {
    check: Box<dyn Fn() -> bool + Send + Sync>,
    /// Stands in for the result that was waited for.
    pub(super) cancelled: fn() -> T,
}

impl<T> Pipeline<T> {
    /// A thread of the lent pool keeps none, since it runs jobs rather than wait for them.
    fn watch(&self) -> Option<&Watch<T>> {
        self.watch.as_ref().filter(|_| !self.shared.is_on_lent_pool())
    }

    /// Waits until `ready`, unless the watch says to stop. Returns it if it does.
    pub(super) fn watch_until(&self, ready: impl Fn(&Queue<T>) -> bool) -> Option<&Watch<T>> {
        let watch = self.watch()?;
        let mut patience = Duration::ZERO;
        loop {
            let is_busy = |queue: &mut Queue<T>| !ready(queue);
            let waited =
                self.shared.changed.wait_timeout_while(self.shared.lock(), patience, is_busy);
            let (queue, outcome) = waited.unwrap_or_else(PoisonError::into_inner);
            drop(queue);
            if !outcome.timed_out() {
                return None;
            }
            if (watch.check)() {
                return Some(watch);
            }
            patience = PATIENCE;
        }
    }
}

impl<T: Send + 'static> Pipeline<Result<T>> {
    pub(in crate::stream) fn cancel_when(&mut self, check: Box<dyn Fn() -> bool + Send + Sync>) {
        self.watch = Some(Watch { check, cancelled: || Err(Error::Cancelled) });
    }

    /// As `submit`, but a long job that would keep this thread from its watch gets another. It is
    /// waited for all the same, since there may be no memory for anything beside it.
    pub(in crate::stream) fn submit_watched(&self, job: Job<Result<T>>) -> Result<()> {
        let budget = self.shared.budget;
        if self.watch().is_none() || job.len < LONG_JOB || job.threads(budget) > 1 {
            self.submit(job);
            return Ok(());
        }
        self.start(job, self.pool(budget.threads()));
        self.watch_until(|queue| queue.unfinished() == 0).map_or(Ok(()), |_| Err(Error::Cancelled))
    }
}
