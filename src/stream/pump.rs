//! Runs all the jobs of a source, with a separate thread that consumes their results.
//!
//! `copy_range` and `recover` work this way, and with them the command. `Decoder` and `copy` cannot,
//! since their reader and writer need not be `Send`.

use std::panic::resume_unwind;
use std::thread;

use super::pipeline::{Job, Pipeline, Reservation, Wait};
use crate::error::Result;
use crate::threads::STACK;

/// Closes the pipeline, to tell the other thread that this one has stopped, even by a panic.
struct CloseOnDrop<'a, T: 'static>(&'a Pipeline<T>);

impl<T> Drop for CloseOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Jobs that come from reading something.
pub(super) trait Source {
    type Output: 'static;

    /// Reads just enough to say what the next step needs; `None` at the end.
    fn peek(&mut self) -> Result<Option<Reservation>>;

    /// Performs the step that was peeked at. A step that only reads a job's input returns no job.
    fn fetch(&mut self) -> Result<Option<Job<Self::Output>>>;
}

/// Runs all of `source`'s jobs and gives their results to `sink`, in order.
///
/// Once a job runs on another thread, the sink gets a thread of its own, so that a result goes out
/// even while the source waits for input. When the source fails, the results before the failure
/// still reach the sink.
pub(super) fn pump<S: Source>(
    pipeline: &Pipeline<S::Output>,
    source: &mut S,
    mut sink: impl FnMut(S::Output) -> Result<()> + Send,
) -> Result<()> {
    let mut drain = |wait| {
        while let Some(result) = pipeline.take(wait)? {
            sink(result)?;
        }
        Ok(())
    };
    while source.peek()?.is_some() {
        let Some(job) = source.fetch()? else { continue };
        if pipeline.submit(job)?
            && let Some(result) = on_two_threads(pipeline, source, &mut drain)
        {
            return result;
        }
        drain(Wait::UntilEmpty)?;
    }
    Ok(())
}

/// Feeds the pipeline on this thread and drains it on another. Returns `None` if no thread can be
/// started.
fn on_two_threads<S: Source>(
    pipeline: &Pipeline<S::Output>,
    source: &mut S,
    drain: &mut (impl FnMut(Wait) -> Result<()> + Send),
) -> Option<Result<()>> {
    let mut feed = || {
        while let Some(reservation) = source.peek()?
            && pipeline.await_room(reservation)?
        {
            if let Some(job) = source.fetch()? {
                pipeline.submit(job)?;
            }
        }
        Ok(())
    };
    let drain = || {
        let _close = CloseOnDrop(pipeline);
        drain(Wait::UntilClosed)
    };
    thread::scope(|scope| {
        let writer = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, drain).ok()?;
        let close = CloseOnDrop(pipeline);
        let fed = feed().and(pipeline.await_all_started());
        drop(close);
        Some(writer.join().unwrap_or_else(|panic| resume_unwind(panic)).and(fed))
    })
}
