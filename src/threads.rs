//! Runs the parts of one block on spare threads. The thread count never affects the coded bytes.
//!
//! These are scoped threads and not rayon tasks, since a rayon worker that waited for a part would
//! steal another whole block meanwhile, and delay its own block until that one was done. That delay
//! is accepted only in a caller's pool, whose purpose is that no other threads are started.

use std::cmp::Reverse;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use rayon::ThreadPool;

use crate::error::Fault;

/// The stack size of every thread. It is set because `ulimit -v` counts a stack whether it is used
/// or not. No engine needs half of it.
pub(crate) const STACK: usize = 1 << 20;
/// The shortest task that gets a thread, in nanoseconds: about ten times the cost of starting one.
const WORTH_A_THREAD: u64 = 1_000_000;

/// Tracks whether a stream has a thread and memory to spare.
pub(crate) trait ThreadBudget: Sync {
    /// Reserves a thread and `memory`, if both are free.
    fn acquire(&self, memory: u64) -> bool;

    fn release(&self, memory: u64);

    /// The pool that acquired threads come from. With `None`, new threads are started.
    fn pool(&self) -> Option<&ThreadPool> {
        None
    }
}

/// A budget that never has a spare thread.
pub(crate) struct NoThreads;

impl ThreadBudget for NoThreads {
    fn acquire(&self, _: u64) -> bool {
        false
    }

    fn release(&self, _: u64) {}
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
    match threads.pool() {
        Some(pool) => pool.in_place_scope(|scope| scheduler.run_on_caller(Spawner::Pool(scope))),
        None => thread::scope(|scope| scheduler.run_on_caller(Spawner::Scoped(scope))),
    }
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

#[derive(Clone, Copy)]
enum Spawner<'a, 'scope, 'env> {
    Scoped(&'scope Scope<'scope, 'env>),
    Pool(&'a rayon::Scope<'scope>),
}

/// An acquired thread and its memory, which are released even after a panic.
struct Acquired<'a> {
    threads: &'a dyn ThreadBudget,
    memory: u64,
}

impl Drop for Acquired<'_> {
    fn drop(&mut self) {
        self.threads.release(self.memory);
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

    fn run_on_caller<'scope>(&'scope self, spawner: Spawner<'_, 'scope, '_>) {
        while let Some(number) = self.take() {
            self.spawn_workers(spawner);
            self.run(number);
        }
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

    /// Starts a thread for each waiting task, for as long as the budget allows.
    fn spawn_workers<'scope, 'env>(&'scope self, spawner: Spawner<'_, 'scope, 'env>) {
        let mut state = self.state();
        while let Some(&number) = state.waiting.last() {
            let Load { nanoseconds, memory } = self.loads[number];
            let (threads, memory) = (self.threads, memory + STACK as u64);
            if nanoseconds < WORTH_A_THREAD || !threads.acquire(memory) {
                return;
            }
            let acquired = Acquired { threads, memory };
            let worker = move |spawner: Spawner<'_, 'scope, 'env>| {
                self.run(number);
                drop(acquired);
                self.spawn_workers(spawner);
            };
            match spawner {
                Spawner::Pool(scope) => scope.spawn(|scope| worker(Spawner::Pool(scope))),
                Spawner::Scoped(scope) => {
                    let builder = thread::Builder::new().stack_size(STACK);
                    if builder.spawn_scoped(scope, || worker(Spawner::Scoped(scope))).is_err() {
                        return;
                    }
                }
            }
            state.waiting.pop();
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use std::collections::HashSet;
    use std::sync::Barrier;

    use super::*;

    /// Has `threads` to spare, and `memory` for them.
    pub(crate) struct Spare(Mutex<(usize, u64)>);

    impl Spare {
        pub(crate) fn new(threads: usize, memory: u64) -> Self {
            Self(Mutex::new((threads, memory)))
        }
    }

    impl ThreadBudget for Spare {
        fn acquire(&self, memory: u64) -> bool {
            let mut free = self.0.lock().unwrap();
            let left = free.0.checked_sub(1).zip(free.1.checked_sub(memory));
            left.map(|left| *free = left).is_some()
        }

        fn release(&self, memory: u64) {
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
    fn a_budget_with_a_pool_runs_tasks_on_it() {
        struct Pooled(ThreadPool);
        impl ThreadBudget for Pooled {
            fn acquire(&self, _: u64) -> bool {
                true
            }
            fn release(&self, _: u64) {}
            fn pool(&self) -> Option<&ThreadPool> {
                Some(&self.0)
            }
        }
        let threads = Pooled(rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap());
        let in_pool = |_| Ok(threads.0.current_thread_index().is_some());
        assert_eq!(
            run_parallel(&threads, &loads(&[3, 2, 1]), in_pool),
            Ok(vec![false, true, true])
        );
    }

    #[test]
    fn no_thread_starts_without_its_memory_or_for_a_short_task() {
        for (threads, times) in
            [(Spare::new(8, 10 << 20), [5, 5]), (Spare::new(8, 1 << 30), [5, 0])]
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
