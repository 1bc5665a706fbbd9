//! Runs jobs on a rayon pool, within a thread and memory budget, and returns results in order.

mod cancel;

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use rayon::ThreadPool;

use self::cancel::CancelCheck;
use super::budget::Budget;
use super::pool::{CallerPool, Lease};
use crate::threads::ThreadBudget;

/// Memory allowed for each job on top of its own needs, for the allocator's overhead.
const JOB_OVERHEAD: u64 = 256 << 10;

/// The resources that a job reserves, from its submission until its result has been used.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// The job's peak memory.
    pub(super) memory: u64,
    /// How many jobs it counts as. A long frame keeps several threads busy with its parts, so
    /// running as many of them as of short ones would only take memory.
    pub(super) weight: usize,
}

impl Room {
    pub(super) fn for_one(memory: u64) -> Self {
        Self { memory, weight: 1 }
    }
}

pub(super) struct Job<T> {
    pub(super) room: Room,
    /// The length of its block.
    pub(super) len: usize,
    /// False for work that is quicker done than handed over.
    pub(super) worth_a_thread: bool,
    pub(super) work: Work<T>,
}

/// `Sync`, so that a `Decoder` that holds a job is too.
pub(super) type Work<T> = Box<dyn FnOnce(&dyn ThreadBudget) -> T + Send + Sync>;

impl<T> Job<T> {
    /// How many threads jobs like this one can keep busy.
    pub(super) fn threads(&self, budget: Budget) -> usize {
        if self.worth_a_thread { budget.max_concurrent(self.room.memory + JOB_OVERHEAD) } else { 1 }
    }
}

struct Slot<T> {
    room: Room,
    result: Option<thread::Result<T>>,
}

struct Queue<T> {
    slots: VecDeque<Slot<T>>,
    /// The jobs that have not begun, with the numbers of their slots.
    waiting: VecDeque<(u64, Work<T>)>,
    /// How many results have been taken, which numbers the first slot.
    taken: u64,
    /// The number of running jobs, and of the extra threads that they have acquired.
    running: usize,
    acquired: usize,
    /// The memory of the slots and the acquired threads, plus `in_use`.
    memory: u64,
    /// The memory of the result that was taken last, which is released when the next one is
    /// requested.
    in_use: u64,
    closed: bool,
}

struct Shared<T> {
    queue: Mutex<Queue<T>>,
    changed: Condvar,
    budget: Budget,
    caller_pool: Option<CallerPool>,
}

impl<T> Queue<T> {
    fn unfinished(&self) -> usize {
        self.waiting.len() + self.running
    }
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

    /// Whether a job waits, and the stream's share of the threads allows it to begin.
    fn may_begin(&self, queue: &Queue<T>) -> bool {
        !queue.waiting.is_empty() && queue.running + queue.acquired < self.budget.threads()
    }

    fn is_on_caller_pool(&self) -> bool {
        self.caller_pool
            .as_ref()
            .is_some_and(|CallerPool(pool)| pool.current_thread_index().is_some())
    }
}

impl<T: Send> Shared<T> {
    fn run(&self, mut queue: MutexGuard<Queue<T>>, (number, work): (u64, Work<T>)) {
        queue.running += 1;
        drop(queue);
        let result = catch_unwind(AssertUnwindSafe(|| work(self)));
        let mut queue = self.lock();
        let index = (number - queue.taken) as usize;
        queue.slots[index].result = Some(result);
        queue.running -= 1;
        self.changed.notify_all();
    }

    /// A pool's task: runs jobs until none waits, or enough other threads are doing that.
    fn worker_loop(&self) {
        loop {
            // An acquired thread takes no job when it is done, so this worker stays until it may
            // begin one. In a caller's pool it must not stay, since the parts' tasks may need this
            // very thread.
            let stays = |queue: &Queue<T>| {
                queue.acquired > 0 && !queue.waiting.is_empty() && self.caller_pool.is_none()
            };
            let mut queue = self.wait_until(|queue| !stays(queue) || self.may_begin(queue));
            let may_begin = self.may_begin(&queue);
            let Some(job) = may_begin.then(|| queue.waiting.pop_front()).flatten() else { return };
            self.run(queue, job);
        }
    }

    /// Waits until `ready`. A thread of the caller's pool runs jobs meanwhile, since all the others
    /// may be waiting like this one.
    fn help_until(&self, ready: impl Fn(&Queue<T>) -> bool) -> MutexGuard<'_, Queue<T>> {
        let helps = self.is_on_caller_pool();
        loop {
            let mut queue = self.wait_until(|queue| ready(queue) || helps && self.may_begin(queue));
            let must_help = !ready(&queue);
            match must_help.then(|| queue.waiting.pop_front()).flatten() {
                Some(job) => self.run(queue, job),
                None => return queue,
            }
        }
    }
}

/// Whole blocks come first: parts get only the threads that no job is waiting for.
impl<T: Send> ThreadBudget for Shared<T> {
    fn acquire(&self, memory: u64) -> bool {
        let mut queue = self.lock();
        let is_free = queue.unfinished() + queue.acquired < self.budget.threads()
            && queue.memory + memory <= self.budget.for_jobs();
        if is_free {
            queue.acquired += 1;
            queue.memory += memory;
        }
        is_free
    }

    fn release(&self, memory: u64) {
        let mut queue = self.lock();
        queue.acquired -= 1;
        queue.memory -= memory;
        self.changed.notify_all();
    }

    fn pool(&self) -> Option<&ThreadPool> {
        self.caller_pool.as_ref().map(|CallerPool(pool)| &**pool)
    }
}

pub(super) struct Pipeline<T> {
    shared: Arc<Shared<T>>,
    /// Leased for the first job that is worth a thread. Without a pool, jobs run on the caller's
    /// thread.
    lease: OnceLock<Lease>,
    cancel_check: Option<CancelCheck<T>>,
}

impl<T> Drop for Pipeline<T> {
    fn drop(&mut self) {
        // Drop the jobs that have not begun: their results are not wanted, and the pool may have
        // other work.
        let abandoned = std::mem::take(&mut self.shared.lock().waiting);
        self.shared.changed.notify_all();
        drop(abandoned);
    }
}

impl<T: Send + 'static> Pipeline<T> {
    pub(super) fn new(budget: Budget, caller_pool: Option<CallerPool>) -> Self {
        let queue = Mutex::new(Queue {
            slots: VecDeque::new(),
            waiting: VecDeque::new(),
            taken: 0,
            running: 0,
            acquired: 0,
            memory: 0,
            in_use: 0,
            closed: false,
        });
        Self {
            shared: Arc::new(Shared { queue, changed: Condvar::new(), budget, caller_pool }),
            lease: OnceLock::new(),
            cancel_check: None,
        }
    }

    /// Whether another job may be submitted. One job may wait for a worker, and a few results may
    /// wait for a slower job before them.
    fn has_room(&self, queue: &Queue<T>, Room { memory, weight }: Room) -> bool {
        // This comes first so that a stream of one small job never has to count the cores.
        if queue.memory == 0 {
            return true;
        }
        let (budget, threads) = (self.shared.budget, self.shared.budget.threads());
        let taken: usize = queue.slots.iter().map(|slot| slot.room.weight).sum();
        queue.unfinished() <= threads
            && (taken == 0 || taken + weight <= threads + threads / 2 + 1)
            && queue.memory + memory + JOB_OVERHEAD <= budget.for_jobs()
    }

    /// Starts `job`. The caller has made room for it.
    pub(super) fn submit(&self, job: Job<T>) {
        let threads = job.threads(self.shared.budget);
        self.start(job, (threads > 1).then(|| self.pool(threads)).flatten());
    }

    fn pool(&self, threads: usize) -> Option<&ThreadPool> {
        self.shared.pool().or_else(|| self.lease.get_or_init(|| Lease::new(threads)).pool())
    }

    fn start(&self, job: Job<T>, pool: Option<&ThreadPool>) {
        let memory = job.room.memory + JOB_OVERHEAD;
        let mut queue = self.shared.lock();
        let number = queue.taken + queue.slots.len() as u64;
        queue.slots.push_back(Slot { room: Room { memory, ..job.room }, result: None });
        queue.memory += memory;
        let Some(pool) = pool else { return self.shared.run(queue, (number, job.work)) };
        queue.waiting.push_back((number, job.work));
        drop(queue);
        let shared = Arc::clone(&self.shared);
        pool.spawn_fifo(move || shared.worker_loop());
    }

    /// Waits for the next result, but returns `None` rather than wait while `enough` holds.
    fn take_unless(&self, enough: impl Fn(&Queue<T>) -> bool) -> Option<T> {
        {
            let mut queue = self.shared.lock();
            queue.memory -= std::mem::take(&mut queue.in_use);
            self.shared.changed.notify_all();
        }
        let is_done = |queue: &Queue<T>| queue.slots.front().is_some_and(|s| s.result.is_some());
        let ready = |queue: &Queue<T>| is_done(queue) || enough(queue);
        if let Some(cancel_check) = self.wait_or_cancel(ready) {
            return Some((cancel_check.cancelled)());
        }
        let mut queue = self.shared.help_until(ready);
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

    /// For a consumer on another thread: the next result, or `None` once the pipeline is closed and
    /// no job is left.
    pub(super) fn take_until_closed(&self) -> Option<T> {
        self.take_unless(|queue| queue.closed && queue.slots.is_empty())
    }

    /// Waits for the consumer thread to make `room`. Returns false if it has closed the pipeline
    /// instead.
    pub(super) fn await_room(&self, room: Room) -> bool {
        !self.shared.help_until(|queue| queue.closed || self.has_room(queue, room)).closed
    }

    /// Waits until every job has begun, so that none depends on the calling thread.
    pub(super) fn await_all_started(&self) {
        drop(self.shared.help_until(|queue| queue.closed || queue.waiting.is_empty()));
    }

    pub(super) fn close(&self) {
        self.shared.lock().closed = true;
        self.shared.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_can_acquire_only_idle_threads_and_free_memory() {
        const MIB: u64 = 1 << 20;
        let pipeline =
            Pipeline::new(Budget { threads: 3, limit: 100 * MIB, ..Budget::default() }, None);
        let work = Box::new(|threads: &dyn ThreadBudget| {
            let acquired = [60, 40, 20, 1, 1].map(|mib| threads.acquire(mib * MIB));
            threads.release(40 * MIB);
            (acquired, threads.acquire(40 * MIB))
        });
        pipeline.submit(Job { room: Room::for_one(40 * MIB), len: 0, worth_a_thread: false, work });
        let result = pipeline.shared.lock().slots.pop_front().unwrap().result.unwrap();
        assert_eq!(result.unwrap(), ([false, true, false, true, false], true));
    }

    #[test]
    fn a_long_frame_counts_as_several_jobs() {
        let pipeline = Pipeline::new(Budget { threads: 2, ..Budget::default() }, None);
        let room = |weight| Room { memory: 1, weight };
        let has_room = |weight| pipeline.has_room(&pipeline.shared.lock(), room(weight));
        assert!(has_room(5));
        pipeline.submit(Job {
            room: room(3),
            len: 0,
            worth_a_thread: false,
            work: Box::new(|_| ()),
        });
        assert_eq!([1, 2].map(has_room), [true, false]);
        // The next may begin while this one is written.
        assert!(pipeline.take().is_some() && has_room(5));
    }
}
