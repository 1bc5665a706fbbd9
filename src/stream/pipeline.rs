//! Runs jobs on a rayon pool, within a thread and memory budget, and returns results in order.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use crate::error::{Error, Result};

/// More threads than this would only cost memory and start-up time.
const MAX_THREADS: usize = 256;
/// Allowed for each job beside its own needs: a thread's stack and the allocator's slack.
const JOB_OVERHEAD: u64 = 256 << 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    /// 0 stands for one per core.
    pub(super) threads: usize,
    pub(super) memory: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { threads: 0, memory: u64::MAX }
    }
}

impl Budget {
    fn threads(self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
        if self.threads == 0 { *CORES } else { self.threads }.min(MAX_THREADS)
    }

    /// Refuses work that would not fit even on its own.
    pub(super) fn admit(self, needed: u64) -> Result<()> {
        if needed <= self.memory {
            return Ok(());
        }
        Err(Error::MemoryLimit { needed, limit: self.memory })
    }
}

pub(super) struct Job<T> {
    /// The most that the job holds, from now until its result has been used.
    pub(super) memory: u64,
    /// False for work that is quicker done than handed over.
    pub(super) worth_a_thread: bool,
    pub(super) work: Box<dyn FnOnce() -> T + Send>,
}

struct Slot<T> {
    memory: u64,
    result: Option<thread::Result<T>>,
}

struct Queue<T> {
    slots: VecDeque<Slot<T>>,
    /// How many results have been taken, which numbers the first slot.
    taken: u64,
    unfinished: usize,
    /// What the slots hold, plus `in_use`.
    memory: u64,
    /// The memory of the result that was taken last, until the taker comes back.
    in_use: u64,
    closed: bool,
}

struct Shared<T> {
    queue: Mutex<Queue<T>>,
    changed: Condvar,
}

impl<T> Shared<T> {
    fn lock(&self) -> MutexGuard<'_, Queue<T>> {
        // No code that can panic runs under the lock.
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, ready: impl Fn(&Queue<T>) -> bool) -> MutexGuard<'_, Queue<T>> {
        let waited = self.changed.wait_while(self.lock(), |queue| !ready(queue));
        waited.unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Pipeline<T> {
    shared: Arc<Shared<T>>,
    threads: usize,
    memory: u64,
    /// Started by the first job that is worth it. Without one, jobs run on the caller's thread.
    pool: OnceLock<Option<rayon::ThreadPool>>,
}

impl<T: Send + 'static> Pipeline<T> {
    pub(super) fn new(budget: Budget) -> Self {
        let slots = VecDeque::new();
        let queue = Queue { slots, taken: 0, unfinished: 0, memory: 0, in_use: 0, closed: false };
        let shared = Arc::new(Shared { queue: Mutex::new(queue), changed: Condvar::new() });
        Self { shared, threads: budget.threads(), memory: budget.memory, pool: OnceLock::new() }
    }

    /// One job may wait for a worker, and a few results for a slower one before them.
    fn has_room(&self, queue: &Queue<T>, memory: u64) -> bool {
        queue.memory == 0
            || queue.unfinished <= self.threads
                && queue.slots.len() < self.threads + self.threads / 2 + 1
                && queue.memory + memory + JOB_OVERHEAD <= self.memory
    }

    /// Starts `job`. The caller has made room for it.
    pub(super) fn submit(&self, job: Job<T>) {
        let memory = job.memory + JOB_OVERHEAD;
        let number = {
            let mut queue = self.shared.lock();
            queue.slots.push_back(Slot { memory, result: None });
            queue.memory += memory;
            queue.unfinished += 1;
            queue.taken + queue.slots.len() as u64 - 1
        };
        let shared = Arc::clone(&self.shared);
        let task = move || {
            let result = catch_unwind(AssertUnwindSafe(job.work));
            let mut queue = shared.lock();
            let index = (number - queue.taken) as usize;
            queue.slots[index].result = Some(result);
            queue.unfinished -= 1;
            shared.changed.notify_all();
        };
        let start_pool = || {
            let threads = (self.memory / memory).clamp(1, self.threads as u64) as usize;
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok()
        };
        match (job.worth_a_thread && self.threads > 1).then(|| self.pool.get_or_init(start_pool)) {
            Some(Some(pool)) => pool.spawn_fifo(task),
            _ => task(),
        }
    }

    /// Waits for the next result, but returns `None` rather than wait while `enough` holds.
    fn take_unless(&self, enough: impl Fn(&Queue<T>) -> bool) -> Option<T> {
        {
            let mut queue = self.shared.lock();
            queue.memory -= std::mem::take(&mut queue.in_use);
            self.shared.changed.notify_all();
        }
        let is_done = |queue: &Queue<T>| queue.slots.front().is_some_and(|s| s.result.is_some());
        let mut queue = self.shared.wait_until(|queue| is_done(queue) || enough(queue));
        let result = queue.slots.front_mut()?.result.take()?;
        queue.in_use = queue.slots.pop_front().map_or(0, |slot| slot.memory);
        queue.taken += 1;
        drop(queue);
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// The next result, if it is there already.
    pub(super) fn take_ready(&self) -> Option<T> {
        self.take_unless(|_| true)
    }

    /// The next result, or `None` once there is room for a job that needs `memory`.
    pub(super) fn make_room(&self, memory: u64) -> Option<T> {
        self.take_unless(|queue| self.has_room(queue, memory))
    }

    /// The next result, or `None` if no job is left.
    pub(super) fn take(&self) -> Option<T> {
        self.take_unless(|queue| queue.slots.is_empty())
    }
}

/// Tells the other side that this one has stopped, be it by a panic.
struct CloseOnDrop<'a, T>(&'a Shared<T>);

impl<T> Drop for CloseOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.lock().closed = true;
        self.0.changed.notify_all();
    }
}

/// Jobs that come from reading something.
pub(super) trait Source {
    type Output: Send + 'static;

    /// Reads just enough to say how much memory the next job needs; `None` at the end.
    fn peek(&mut self) -> Result<Option<u64>>;

    /// Reads the job that was peeked at.
    fn fetch(&mut self) -> Result<Job<Self::Output>>;
}

/// Runs all of `source`'s jobs and gives their results to `sink`, in order.
///
/// The sink has a thread of its own, so a result goes out even while the source waits for input.
/// When the source fails, the results before the failure still reach the sink.
pub(super) fn pump<S: Source>(
    budget: Budget,
    source: &mut S,
    mut sink: impl FnMut(S::Output) -> Result<()> + Send,
) -> Result<()> {
    // Small inputs never pay for a thread.
    let first = loop {
        if source.peek()?.is_none() {
            return Ok(());
        }
        let job = source.fetch()?;
        if job.worth_a_thread && budget.threads() > 1 {
            break job;
        }
        sink((job.work)())?;
    };
    let pipeline = Pipeline::new(budget);
    let feed = |source: &mut S| {
        let _close = CloseOnDrop(&pipeline.shared);
        pipeline.submit(first);
        while let Some(memory) = source.peek()? {
            let ready = |queue: &Queue<_>| queue.closed || pipeline.has_room(queue, memory);
            if pipeline.shared.wait_until(ready).closed {
                break;
            }
            pipeline.submit(source.fetch()?);
        }
        Ok(())
    };
    let drain = || {
        let _close = CloseOnDrop(&pipeline.shared);
        while let Some(result) =
            pipeline.take_unless(|queue| queue.closed && queue.slots.is_empty())
        {
            sink(result)?;
        }
        Ok(())
    };
    thread::scope(|scope| {
        let writer = thread::Builder::new().spawn_scoped(scope, drain).map_err(Error::Write)?;
        let fed = feed(source);
        writer.join().unwrap_or_else(|panic| resume_unwind(panic)).and(fed)
    })
}
