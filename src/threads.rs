//! Runs the parts of one block on spare threads. The thread count never affects the coded bytes.

use std::cmp::Reverse;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::{Scope, ThreadPool};

use crate::error::Fault;

/// The stack size of every thread. It is set because `ulimit -v` counts a stack whether it is used
/// or not. No engine needs half of it.
pub(crate) const STACK: usize = 1 << 20;
/// The shortest task that gets a thread, in nanoseconds: about ten times the cost of starting a pool.
const WORTH_A_THREAD: u64 = 1_000_000;

/// Tracks whether a stream has a thread and memory to spare.
pub(crate) trait ThreadBudget: Sync {
    /// Reserves a thread and `memory`, if both are free, and returns the pool that has the thread.
    fn acquire(&self, memory: u64) -> Option<&ThreadPool>;

    fn release(&self, pool: &ThreadPool, memory: u64);
}

/// A budget that never has a spare thread.
pub(crate) struct NoThreads;

impl ThreadBudget for NoThreads {
    fn acquire(&self, _: u64) -> Option<&ThreadPool> {
        None
    }

    fn release(&self, _: &ThreadPool, _: u64) {}
}

/// A task's estimated time and memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub(crate) nanoseconds: u64,
    pub(crate) memory: u64,
}

/// Calls `work` with the index of each load, slowest first, and returns the results in index order.
///
/// The caller must have the memory for any one task. Of several faults, that of the slowest task is
/// returned, however many threads there were.
pub(crate) fn run_parallel<T: Send>(
    threads: &dyn ThreadBudget,
    loads: &[Load],
    work: impl Fn(usize) -> Result<T, Fault> + Sync,
) -> Result<Vec<T>, Fault> {
    let rank = |number: usize| (Reverse(loads[number].nanoseconds), number);
    let mut waiting: Vec<_> = (0..loads.len()).collect();
    waiting.sort_by_key(|&number| Reverse(rank(number)));
    let state = TaskState { waiting, done: Vec::new(), faults: Vec::new() };
    let scheduler = Scheduler { threads, loads, work, state: Mutex::new(state) };
    scheduler.run_all(None);
    let TaskState { mut done, faults, .. } =
        scheduler.state.into_inner().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, fault)) = faults.into_iter().min_by_key(|&(number, _)| rank(number)) {
        return Err(fault);
    }
    done.sort_by_key(|&(number, _)| number);
    Ok(done.into_iter().map(|(_, result)| result).collect())
}

struct TaskState<T> {
    /// The tasks that have not started, with the next one at the end.
    waiting: Vec<usize>,
    done: Vec<(usize, T)>,
    faults: Vec<(usize, Fault)>,
}

struct Scheduler<'a, T, F> {
    threads: &'a dyn ThreadBudget,
    loads: &'a [Load],
    work: F,
    state: Mutex<TaskState<T>>,
}

/// An acquired thread and its memory, which are released even after a panic.
struct Acquired<'a> {
    threads: &'a dyn ThreadBudget,
    pool: &'a ThreadPool,
    memory: u64,
}

impl Drop for Acquired<'_> {
    fn drop(&mut self) {
        self.threads.release(self.pool, self.memory);
    }
}

impl<T: Send, F: Fn(usize) -> Result<T, Fault> + Sync> Scheduler<'_, T, F> {
    fn state(&self) -> MutexGuard<'_, TaskState<T>> {
        // No code that can panic runs under the lock.
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Option<usize> {
        self.state().waiting.pop()
    }

    /// Runs tasks until none is left. Before each, it lets one more thread do the same if it can.
    fn run_all<'scope>(&'scope self, scope: Option<&Scope<'scope>>) {
        while let Some(number) = self.take() {
            match (self.acquire(), scope) {
                (Some(acquired), Some(scope)) => self.spawn(acquired, scope),
                // There is no scope until now, since a block of short parts must not start a pool.
                (Some(acquired), None) => {
                    return acquired.pool.in_place_scope(|scope| {
                        self.spawn(acquired, scope);
                        self.run(number);
                        self.run_all(Some(scope));
                    });
                }
                (None, _) => {}
            }
            self.run(number);
        }
    }

    fn spawn<'scope>(&'scope self, acquired: Acquired<'scope>, scope: &Scope<'scope>) {
        scope.spawn(move |scope| {
            self.run_all(Some(scope));
            drop(acquired);
        });
    }

    fn run(&self, number: usize) {
        match (self.work)(number) {
            Ok(result) => self.state().done.push((number, result)),
            Err(fault) => {
                let mut state = self.state();
                state.waiting.clear();
                state.faults.push((number, fault));
            }
        }
    }

    /// Acquires a thread with the memory for any waiting task, if the next one is worth it.
    fn acquire(&self) -> Option<Acquired<'_>> {
        let waiting = &self.state().waiting;
        waiting.last().filter(|&&next| self.loads[next].nanoseconds >= WORTH_A_THREAD)?;
        let memory = waiting.iter().map(|&number| self.loads[number].memory).max()?;
        Some(Acquired { threads: self.threads, pool: self.threads.acquire(memory)?, memory })
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use std::collections::HashSet;
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    /// Has `threads` to spare, and `memory` for them.
    pub(crate) struct Spare(Mutex<(usize, u64)>, ThreadPool);

    impl Spare {
        pub(crate) fn new(threads: usize, memory: u64) -> Self {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            Self(Mutex::new((threads, memory)), pool)
        }
    }

    impl ThreadBudget for Spare {
        fn acquire(&self, memory: u64) -> Option<&ThreadPool> {
            let mut free = self.0.lock().unwrap();
            let left = free.0.checked_sub(1).zip(free.1.checked_sub(memory));
            *free = left?;
            Some(&self.1)
        }

        fn release(&self, _: &ThreadPool, memory: u64) {
            let mut free = self.0.lock().unwrap();
            *free = (free.0 + 1, free.1 + memory);
        }
    }

    fn loads(milliseconds: &[u64]) -> Vec<Load> {
        let load = |time: &u64| Load { nanoseconds: time * 1_000_000, memory: 10 << 20 };
        milliseconds.iter().map(load).collect()
    }

    #[test]
    fn tasks_run_concurrently_and_release_all_that_they_acquired() {
        let (threads, all_three) = (Spare::new(2, 22 << 20), Barrier::new(3));
        let results = run_parallel(&threads, &loads(&[1, 3, 2]), |number| {
            all_three.wait();
            Ok(10 * number)
        });
        assert_eq!(results, Ok(vec![0, 10, 20]));
        assert_eq!(*threads.0.lock().unwrap(), (2, 22 << 20));
    }

    #[test]
    fn no_thread_starts_without_its_memory_or_for_a_short_task() {
        for (threads, times) in [(Spare::new(8, 9 << 20), [5, 5]), (Spare::new(8, 1 << 30), [5, 0])]
        {
            let threads = run_parallel(&threads, &loads(&times), |_| Ok(thread::current().id()));
            assert_eq!(HashSet::<_>::from_iter(threads.unwrap()), [thread::current().id()].into());
        }
    }

    #[test]
    fn the_slowest_task_goes_first_and_its_fault_is_the_one_reported() {
        let order = Mutex::new(Vec::new());
        let note = |number| {
            order.lock().unwrap().push(number);
            Ok(())
        };
        run_parallel(&NoThreads, &loads(&[1, 3, 2, 3]), note).unwrap();
        assert_eq!(order.into_inner().unwrap(), [1, 3, 2, 0]);
        let fail = |number| Err::<(), _>(Fault::OutOfMemory { bytes: number as u64 });
        for threads in [&NoThreads as &dyn ThreadBudget, &Spare::new(3, 1 << 30)] {
            let fault = run_parallel(threads, &loads(&[1, 2, 3]), fail);
            assert_eq!(fault, Err(Fault::OutOfMemory { bytes: 2 }));
        }
    }
}
