//! Runs jobs on a rayon pool, within a thread and memory budget, and returns their results in order.
//! The parts of a job run on the same pool, on threads that no whole job is waiting for.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use rayon::ThreadPool;

use super::budget::Budget;
use super::pool::{CallerPool, Pool};
use crate::error::{Error, Result};
use crate::threads::ThreadBudget;

/// Memory allowed for each job on top of its own needs, for the allocator's overhead.
const JOB_OVERHEAD: u64 = 256 << 10;
/// A job of this much memory runs for so long that the next need not be queued behind it.
const LARGE_JOB: u64 = 64 << 20;
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// The slowest engine takes about `POLL_INTERVAL` for this many bytes.
const LONG_JOB: usize = 64 << 10;

/// The resources that a job reserves, from its submission until its result has been used.
#[derive(Clone, Copy, Default)]
pub(super) struct Reservation {
    /// The job's peak memory.
    pub(super) memory: u64,
    /// What the stream holds meanwhile outside its jobs, which is mostly history.
    pub(super) held: u64,
    /// How many further jobs it counts as. A long frame keeps several threads busy with its parts,
    /// so running as many of them as of short ones would only take memory.
    pub(super) extra_weight: usize,
}

pub(super) struct Job<T> {
    pub(super) reservation: Reservation,
    /// The length of its block.
    pub(super) len: usize,
    /// False for work that is quicker done than handed over.
    pub(super) worth_a_thread: bool,
    pub(super) work: Work<T>,
}

impl<T: Send + Sync + 'static> Job<T> {
    /// A job that only passes `result` on, in its turn.
    pub(super) fn done(result: T) -> Self {
        let work: Work<T> = Box::new(|_| Box::new(|| Ok(result)));
        Self { reservation: Reservation::default(), len: 0, worth_a_thread: false, work }
    }
}

/// `Sync`, so that a `Decoder` that holds a job is too.
pub(super) type Work<T> = Box<dyn FnOnce(&dyn ThreadBudget) -> InOrder<T> + Send + Sync>;
/// The last step of a job. It runs when the result is taken, and so after those of all earlier jobs.
pub(super) type InOrder<T> = Box<dyn FnOnce() -> Result<T> + Send>;
pub(super) type CancelCheck = Box<dyn Fn() -> bool + Send + Sync>;

/// How long [`Pipeline::take`] waits for the next result before it returns `None`.
#[derive(Clone, Copy)]
pub(super) enum Wait {
    No,
    UntilRoom(Reservation),
    UntilEmpty,
    /// For a consumer on another thread: until the pipeline is closed and no job is left.
    UntilClosed,
}

struct Slot<T> {
    reservation: Reservation,
    result: Option<thread::Result<InOrder<T>>>,
}

struct Queue<T> {
    slots: VecDeque<Slot<T>>,
    /// The jobs that have not begun, with the numbers of their slots.
    waiting: VecDeque<(u64, Work<T>)>,
    /// How many results have been taken, which numbers the first slot.
    taken: u64,
    /// The number of threads that are running jobs or parts.
    busy: usize,
    /// The memory of the slots and of the threads that run parts, plus `in_use`.
    memory: u64,
    /// The memory of the result that was taken last, which is released when the next one is
    /// requested.
    in_use: u64,
    /// The latest job's [`Reservation::held`].
    held: u64,
    closed: bool,
}

type Locked<'a, T> = MutexGuard<'a, Queue<T>>;

struct Shared<T> {
    queue: Mutex<Queue<T>>,
    changed: Condvar,
    budget: Budget,
    pool: Pool,
}

impl<T> Shared<T> {
    fn lock(&self) -> Locked<'_, T> {
        // No code that can panic runs under the lock.
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the next job, if the stream's share of the threads allows it to begin.
    fn next_job(&self, queue: &mut Queue<T>) -> Option<(u64, Work<T>)> {
        (queue.busy < self.budget.threads()).then(|| queue.waiting.pop_front()).flatten()
    }

    /// Whether another job may be submitted. One job may wait for a worker unless it is large, and
    /// a few results may wait for a slower job before them.
    fn has_room(&self, queue: &Queue<T>, reservation: Reservation) -> bool {
        // This comes first so that a stream of one small job never has to count the cores.
        if queue.memory == 0 {
            return true;
        }
        let threads = self.budget.threads();
        let weight: usize = queue.slots.iter().map(|slot| 1 + slot.reservation.extra_weight).sum();
        queue.waiting.len() + queue.busy < threads + usize::from(reservation.memory < LARGE_JOB)
            && (weight == 0 || weight + reservation.extra_weight <= threads + threads / 2)
            && queue.memory + reservation.memory + reservation.held + JOB_OVERHEAD
                <= self.budget.for_jobs()
    }
}

impl<T: 'static> Shared<T> {
    fn run<'a>(self: &'a Arc<Self>, mut queue: Locked<T>, job: (u64, Work<T>)) -> Locked<'a, T> {
        let (number, work) = job;
        queue.busy += 1;
        drop(queue);
        let result = catch_unwind(AssertUnwindSafe(|| work(self)));
        let mut queue = self.lock();
        let index = (number - queue.taken) as usize;
        queue.slots[index].result = Some(result);
        queue.busy -= 1;
        self.changed.notify_all();
        queue
    }

    /// Lets one of the pool's threads run jobs until none may begin.
    fn spawn_worker(self: &Arc<Self>, pool: &ThreadPool) {
        let shared = Arc::clone(self);
        pool.spawn_fifo(move || {
            let mut queue = shared.lock();
            while let Some(job) = shared.next_job(&mut queue) {
                queue = shared.run(queue, job);
            }
        });
    }
}

impl<T: 'static> ThreadBudget for Arc<Shared<T>> {
    fn acquire(&self, memory: u64) -> Option<&ThreadPool> {
        let mut queue = self.lock();
        let is_free = queue.waiting.len() + queue.busy < self.budget.threads()
            && queue.memory + queue.held + memory <= self.budget.for_jobs();
        let pool = is_free.then(|| self.pool.get(self.budget.threads()))??;
        (queue.busy, queue.memory) = (queue.busy + 1, queue.memory + memory);
        Some(pool)
    }

    fn release(&self, pool: &ThreadPool, memory: u64) {
        let mut queue = self.lock();
        (queue.busy, queue.memory) = (queue.busy - 1, queue.memory - memory);
        self.changed.notify_all();
        if !queue.waiting.is_empty() {
            self.spawn_worker(pool);
        }
    }
}

pub(super) struct Pipeline<T> {
    shared: Arc<Shared<T>>,
    /// If this returns true, a wait for a job ends with [`Error::Cancelled`].
    pub(super) cancel_check: Option<CancelCheck>,
}

impl<T> Drop for Pipeline<T> {
    fn drop(&mut self) {
        // The results of the jobs that have not begun are not wanted, and the pool may have other work.
        let abandoned = std::mem::take(&mut self.shared.lock().waiting);
        drop(abandoned);
        self.shared.pool.give_back();
    }
}

impl<T: 'static> Pipeline<T> {
    pub(super) fn new(budget: Budget, caller_pool: Option<CallerPool>) -> Self {
        let queue = Mutex::new(Queue {
            slots: VecDeque::new(),
            waiting: VecDeque::new(),
            taken: 0,
            busy: 0,
            memory: 0,
            in_use: 0,
            held: 0,
            closed: false,
        });
        let shared =
            Shared { queue, changed: Condvar::new(), budget, pool: Pool::new(caller_pool) };
        Self { shared: Arc::new(shared), cancel_check: None }
    }

    /// Starts `job`, for which the caller has made room. Returns whether it is left running on
    /// another thread.
    pub(super) fn submit(&self, job: Job<T>) -> Result<bool> {
        let (shared, memory) = (&self.shared, job.reservation.memory + JOB_OVERHEAD);
        let threads = if job.worth_a_thread {
            shared.budget.max_concurrent(memory, job.reservation.held)
        } else {
            1
        };
        // A long job would keep this thread from polling the check.
        let must_poll = self.cancel_check.is_some() && job.len >= LONG_JOB;
        let pool = match threads {
            1 => must_poll.then(|| shared.pool.get(shared.budget.threads())).flatten(),
            _ => shared.pool.get(threads),
        };
        let mut queue = shared.lock();
        let numbered = (queue.taken + queue.slots.len() as u64, job.work);
        queue.slots.push_back(Slot {
            reservation: Reservation { memory, ..job.reservation },
            result: None,
        });
        (queue.memory, queue.held) = (queue.memory + memory, job.reservation.held);
        let Some(pool) = pool else {
            drop(shared.run(queue, numbered));
            return Ok(false);
        };
        queue.waiting.push_back(numbered);
        drop(queue);
        shared.spawn_worker(pool);
        if threads == 1 {
            // There may be no memory for anything else while it runs.
            drop(self.wait(|queue| queue.waiting.len() + queue.busy == 0)?);
        }
        Ok(threads > 1)
    }

    /// Waits until `ready`. A thread of the caller's pool runs jobs meanwhile, since all the others
    /// may be waiting like this one. Any other thread polls the check.
    fn wait(&self, ready: impl Fn(&Queue<T>) -> bool) -> Result<Locked<'_, T>> {
        let (shared, mut queue) = (&self.shared, self.shared.lock());
        while !ready(&queue) {
            let helps = shared.pool.has_current_thread();
            queue = if helps && let Some(job) = shared.next_job(&mut queue) {
                shared.run(queue, job)
            } else if !helps && let Some(check) = &self.cancel_check {
                drop(queue);
                if check() {
                    return Err(Error::Cancelled);
                }
                let is_busy = |queue: &mut Queue<T>| !ready(queue);
                let waited =
                    shared.changed.wait_timeout_while(shared.lock(), POLL_INTERVAL, is_busy);
                waited.unwrap_or_else(PoisonError::into_inner).0
            } else {
                shared.changed.wait(queue).unwrap_or_else(PoisonError::into_inner)
            };
        }
        Ok(queue)
    }

    /// The next result, unless `wait` ends before that is there.
    pub(super) fn take(&self, wait: Wait) -> Result<Option<T>> {
        let mut queue = self.shared.lock();
        if queue.in_use > 0 {
            queue.memory -= std::mem::take(&mut queue.in_use);
            self.shared.changed.notify_all();
        }
        drop(queue);
        let is_done = |queue: &Queue<T>| queue.slots.front().is_some_and(|s| s.result.is_some());
        let mut queue = self.wait(|queue| {
            is_done(queue)
                || match wait {
                    Wait::No => true,
                    Wait::UntilRoom(reservation) => self.shared.has_room(queue, reservation),
                    Wait::UntilEmpty => queue.slots.is_empty(),
                    Wait::UntilClosed => queue.slots.is_empty() && queue.closed,
                }
        })?;
        let done = if is_done(&queue) { queue.slots.pop_front() } else { None };
        let Some(Slot { reservation, result: Some(result) }) = done else {
            return Ok(None);
        };
        (queue.in_use, queue.taken) = (reservation.memory, queue.taken + 1);
        drop(queue);
        result.unwrap_or_else(|panic| resume_unwind(panic))().map(Some)
    }

    /// Waits for a consumer on another thread to make room for `reservation`. Returns false if it has closed the
    /// pipeline instead.
    pub(super) fn await_room(&self, reservation: Reservation) -> Result<bool> {
        Ok(!self.wait(|queue| queue.closed || self.shared.has_room(queue, reservation))?.closed)
    }

    /// Waits until every job has begun, so that none depends on the calling thread.
    pub(super) fn await_all_started(&self) -> Result<()> {
        self.wait(|queue| queue.closed || queue.waiting.is_empty()).map(drop)
    }

    pub(super) fn close(&self) {
        self.shared.lock().closed = true;
        self.shared.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    #[test]
    fn a_job_can_acquire_only_idle_threads_and_free_memory() {
        let pipeline =
            Pipeline::new(Budget { threads: 3, limit: 100 * MIB, ..Budget::default() }, None);
        let work: Work<_> = Box::new(|threads| {
            let pools = [60, 40, 20, 1, 1].map(|mib| threads.acquire(mib * MIB));
            threads.release(pools[1].unwrap(), 40 * MIB);
            let acquired = (pools.map(|pool| pool.is_some()), threads.acquire(40 * MIB).is_some());
            Box::new(move || Ok(acquired))
        });
        let reservation = Reservation { memory: 10 * MIB, held: 30 * MIB, extra_weight: 0 };
        pipeline.submit(Job { reservation, len: 0, worth_a_thread: false, work }).unwrap();
        let acquired = pipeline.take(Wait::No).unwrap();
        assert_eq!(acquired, Some(([false, true, false, true, false], true)));
    }

    #[test]
    fn only_a_small_job_is_queued_while_all_threads_are_busy() {
        let pipeline = Pipeline::<()>::new(Budget { threads: 2, ..Budget::default() }, None);
        let mut queue = pipeline.shared.lock();
        queue.memory = MIB;
        for (busy, expected) in [(1, [true, true]), (2, [true, false])] {
            queue.busy = busy;
            let has_room = |memory| {
                pipeline.shared.has_room(&queue, Reservation { memory, ..Reservation::default() })
            };
            assert_eq!([MIB, LARGE_JOB].map(has_room), expected);
        }
    }

    #[test]
    fn a_long_frame_counts_as_several_jobs() {
        let pipeline = Pipeline::new(Budget { threads: 2, ..Budget::default() }, None);
        let reservation = |extra_weight| Reservation { extra_weight, ..Reservation::default() };
        let has_room =
            |weight| pipeline.shared.has_room(&pipeline.shared.lock(), reservation(weight));
        assert!(has_room(4));
        pipeline.submit(Job { reservation: reservation(2), ..Job::done(()) }).unwrap();
        assert_eq!([0, 1].map(has_room), [true, false]);
        // The next may begin while this one is written.
        assert!(pipeline.take(Wait::No).unwrap().is_some() && has_room(4));
    }
}
