//! Runs jobs on a rayon pool, within a thread and memory budget, and returns results in order.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use super::budget::Budget;
use crate::crew::{Crew, STACK};
use crate::error::Result;

/// Allowed for each job beside its own needs: the allocator's slack.
const JOB_OVERHEAD: u64 = 256 << 10;

/// The room that a job takes, from now until its result has been used.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// The most that it holds.
    pub(super) memory: u64,
    /// How many jobs it counts as. A long frame keeps several threads busy with its parts, so
    /// running as many of them as of short ones would only take memory.
    pub(super) places: usize,
}

impl Room {
    pub(super) fn for_one(memory: u64) -> Self {
        Self { memory, places: 1 }
    }
}

pub(super) struct Job<T> {
    pub(super) room: Room,
    /// False for work that is quicker done than handed over.
    pub(super) worth_a_thread: bool,
    pub(super) work: Work<T>,
}

/// `Sync`, so that a `Decoder` that holds a job is too.
pub(super) type Work<T> = Box<dyn FnOnce(&dyn Crew) -> T + Send + Sync>;

impl<T> Job<T> {
    /// How many threads jobs like this one can keep busy.
    fn threads(&self, budget: Budget) -> usize {
        if self.worth_a_thread { budget.side_by_side(self.room.memory + JOB_OVERHEAD) } else { 1 }
    }
}

struct Slot<T> {
    room: Room,
    result: Option<thread::Result<T>>,
}

struct Queue<T> {
    slots: VecDeque<Slot<T>>,
    /// How many results have been taken, which numbers the first slot.
    taken: u64,
    unfinished: usize,
    /// The jobs that have begun, and the further threads that they have hired.
    running: usize,
    hired: usize,
    /// What the slots and the hired threads hold, plus `in_use`.
    memory: u64,
    /// The memory of the result that was taken last, until the taker comes back.
    in_use: u64,
    closed: bool,
}

struct Shared<T> {
    queue: Mutex<Queue<T>>,
    changed: Condvar,
    budget: Budget,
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

/// Whole blocks come first: parts get only the threads that no job is waiting for.
impl<T: Send> Crew for Shared<T> {
    fn hire(&self, memory: u64) -> bool {
        let mut queue = self.lock();
        let is_free = queue.unfinished + queue.hired < self.budget.threads()
            && queue.memory + memory <= self.budget.for_jobs();
        if is_free {
            queue.hired += 1;
            queue.memory += memory;
        }
        is_free
    }

    fn release(&self, memory: u64) {
        let mut queue = self.lock();
        queue.hired -= 1;
        queue.memory -= memory;
        self.changed.notify_all();
    }
}

pub(super) struct Pipeline<T> {
    shared: Arc<Shared<T>>,
    /// Started by the first job that is worth it. Without one, jobs run on the caller's thread.
    pool: OnceLock<Option<rayon::ThreadPool>>,
}

impl<T: Send + 'static> Pipeline<T> {
    pub(super) fn new(budget: Budget) -> Self {
        let queue = Mutex::new(Queue {
            slots: VecDeque::new(),
            taken: 0,
            unfinished: 0,
            running: 0,
            hired: 0,
            memory: 0,
            in_use: 0,
            closed: false,
        });
        Self {
            shared: Arc::new(Shared { queue, changed: Condvar::new(), budget }),
            pool: OnceLock::new(),
        }
    }

    /// One job may wait for a worker, and a few results for a slower one before them.
    fn has_room(&self, queue: &Queue<T>, Room { memory, places }: Room) -> bool {
        let (budget, threads) = (self.shared.budget, self.shared.budget.threads());
        let taken: usize = queue.slots.iter().map(|slot| slot.room.places).sum();
        queue.memory == 0
            || queue.unfinished <= threads
                && (taken == 0 || taken + places <= threads + threads / 2 + 1)
                && queue.memory + memory + JOB_OVERHEAD <= budget.for_jobs()
    }

    /// Starts `job`. The caller has made room for it.
    pub(super) fn submit(&self, job: Job<T>) {
        let (memory, threads) = (job.room.memory + JOB_OVERHEAD, job.threads(self.shared.budget));
        let number = {
            let mut queue = self.shared.lock();
            queue.slots.push_back(Slot { room: Room { memory, ..job.room }, result: None });
            queue.memory += memory;
            queue.unfinished += 1;
            queue.taken + queue.slots.len() as u64 - 1
        };
        let shared = Arc::clone(&self.shared);
        let task = move || {
            let has_a_turn = |queue: &Queue<T>| {
                queue.hired == 0 || queue.running + queue.hired < shared.budget.threads()
            };
            shared.wait_until(has_a_turn).running += 1;
            let result = catch_unwind(AssertUnwindSafe(|| (job.work)(&*shared)));
            let mut queue = shared.lock();
            let index = (number - queue.taken) as usize;
            queue.slots[index].result = Some(result);
            queue.unfinished -= 1;
            queue.running -= 1;
            shared.changed.notify_all();
        };
        let start_pool =
            || rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build().ok();
        match (threads > 1).then(|| self.pool.get_or_init(start_pool)) {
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
        queue.in_use = queue.slots.pop_front().map_or(0, |slot| slot.room.memory);
        queue.taken += 1;
        drop(queue);
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// The next result, if it is there already.
    pub(super) fn take_ready(&self) -> Option<T> {
        self.take_unless(|_| true)
    }

    /// The next result, or `None` once there is `room` for a job.
    pub(super) fn make_room(&self, room: Room) -> Option<T> {
        self.take_unless(|queue| self.has_room(queue, room))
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

    /// Reads just enough to say how much room the next step needs; `None` at the end.
    fn peek(&mut self) -> Result<Option<Room>>;

    /// Takes the step that was peeked at. One that only reads what a job will need gives no job.
    fn fetch(&mut self) -> Result<Option<Job<Self::Output>>>;
}

/// Runs all of `source`'s jobs and gives their results to `sink`, in order.
///
/// The sink has a thread of its own, so a result goes out even while the source waits for input.
/// When the source fails, the results before the failure still reach the sink.
pub(super) fn pump<S: Source>(
    mut budget: Budget,
    source: &mut S,
    mut sink: impl FnMut(S::Output) -> Result<()> + Send,
) -> Result<()> {
    // Small inputs never pay for a thread.
    while source.peek()?.is_some() {
        let Some(mut job) = source.fetch()? else { continue };
        if job.threads(budget) > 1 {
            match pump_on_threads(budget, job, source, &mut sink) {
                Ok(result) => return result,
                Err(untouched) => (job, budget.threads) = (untouched, 1),
            }
        }
        let alone = Pipeline::new(budget);
        alone.submit(job);
        alone.take().map_or(Ok(()), &mut sink)?;
    }
    Ok(())
}

/// Gives the `first` job back if no thread can be started.
fn pump_on_threads<S: Source>(
    budget: Budget,
    first: Job<S::Output>,
    source: &mut S,
    sink: &mut (impl FnMut(S::Output) -> Result<()> + Send),
) -> Result<Result<()>, Job<S::Output>> {
    let pipeline = Pipeline::new(budget);
    let mut feed = |first| {
        let _close = CloseOnDrop(&pipeline.shared);
        pipeline.submit(first);
        while let Some(room) = source.peek()? {
            let ready = |queue: &Queue<_>| queue.closed || pipeline.has_room(queue, room);
            if pipeline.shared.wait_until(ready).closed {
                break;
            }
            if let Some(job) = source.fetch()? {
                pipeline.submit(job);
            }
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
        let Ok(writer) = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, drain) else {
            return Err(first);
        };
        let fed = feed(first);
        Ok(writer.join().unwrap_or_else(|panic| resume_unwind(panic)).and(fed))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_can_hire_only_idle_threads_and_free_memory() {
        const MIB: u64 = 1 << 20;
        let pipeline = Pipeline::new(Budget { threads: 3, limit: 100 * MIB, target: u64::MAX });
        let work = Box::new(|crew: &dyn Crew| {
            let hired = [60, 40, 20, 1, 1].map(|mib| crew.hire(mib * MIB));
            crew.release(40 * MIB);
            (hired, crew.hire(40 * MIB))
        });
        pipeline.submit(Job { room: Room::for_one(40 * MIB), worth_a_thread: false, work });
        let result = pipeline.shared.lock().slots.pop_front().unwrap().result.unwrap();
        assert_eq!(result.unwrap(), ([false, true, false, true, false], true));
    }

    #[test]
    fn a_long_frame_takes_the_places_of_several_jobs() {
        let pipeline = Pipeline::new(Budget { threads: 2, ..Budget::default() });
        let room = |places| Room { memory: 1, places };
        let has_room = |places| pipeline.has_room(&pipeline.shared.lock(), room(places));
        assert!(has_room(5));
        pipeline.submit(Job { room: room(3), worth_a_thread: false, work: Box::new(|_| ()) });
        assert_eq!([1, 2].map(has_room), [true, false]);
        // The next may begin while this one is written.
        assert!(pipeline.take().is_some() && has_room(5));
    }
}
