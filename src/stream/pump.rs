//! Runs all the jobs of a source, with a separate thread that consumes their results.

use std::panic::resume_unwind;
use std::thread;

use super::budget::Budget;
use super::pipeline::{Job, Pipeline, Room};
use super::pool::CallerPool;
use crate::error::Result;
use crate::threads::STACK;

/// Closes the pipeline, to tell the other thread that this one has stopped, even by a panic.
struct CloseOnDrop<'a, T: Send + 'static>(&'a Pipeline<T>);

impl<T: Send + 'static> Drop for CloseOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Jobs that come from reading something.
pub(super) trait Source {
    type Output: Send + 'static;

    /// Reads just enough to say how much room the next step needs; `None` at the end.
    fn peek(&mut self) -> Result<Option<Room>>;

    /// Performs the step that was peeked at. A step that only reads a job's input returns no job.
    fn fetch(&mut self) -> Result<Option<Job<Self::Output>>>;
}

/// Runs all of `source`'s jobs and gives their results to `sink`, in order.
///
/// The sink has a thread of its own, so a result goes out even while the source waits for input.
/// When the source fails, the results before the failure still reach the sink.
pub(super) fn pump<S: Source>(
    mut budget: Budget,
    caller_pool: Option<&CallerPool>,
    source: &mut S,
    mut sink: impl FnMut(S::Output) -> Result<()> + Send,
) -> Result<()> {
    let new_pipeline = |budget| Pipeline::new(budget, caller_pool.cloned());
    // Small inputs never pay for a thread.
    while source.peek()?.is_some() {
        let Some(mut job) = source.fetch()? else { continue };
        if job.threads(budget) > 1 {
            match pump_on_threads(&new_pipeline(budget), job, source, &mut sink) {
                Ok(result) => return result,
                Err(untouched) => (job, budget.threads) = (untouched, 1),
            }
        }
        let alone = new_pipeline(budget);
        alone.submit(job);
        alone.take().map_or(Ok(()), &mut sink)?;
    }
    Ok(())
}

/// Gives the `first` job back if no thread can be started.
fn pump_on_threads<S: Source>(
    pipeline: &Pipeline<S::Output>,
    first: Job<S::Output>,
    source: &mut S,
    sink: &mut (impl FnMut(S::Output) -> Result<()> + Send),
) -> Result<Result<()>, Job<S::Output>> {
    let mut submit_all = |first| {
        pipeline.submit(first);
        while let Some(room) = source.peek()?
            && pipeline.await_room(room)
        {
            if let Some(job) = source.fetch()? {
                pipeline.submit(job);
            }
        }
        Ok(())
    };
    let mut feed = |first| {
        let _close = CloseOnDrop(pipeline);
        let submitted = submit_all(first);
        pipeline.await_all_started();
        submitted
    };
    let drain = || {
        let _close = CloseOnDrop(pipeline);
        while let Some(result) = pipeline.take_until_closed() {
            sink(result)?;
        }
        Ok(())
    };
    thread::scope(|scope| {
        let Ok(writer) = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, drain) else {
            return Err(first);
        };
        let fed = feed(first);
        Ok(writer.join().unwrap_or_else(|panic| resume_unwind(panic)).and(fed))
    })
}
