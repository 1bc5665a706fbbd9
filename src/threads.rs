//! Spare threads for the parts of one block. They never affect what is coded.
//!
//! These are scoped threads and not rayon's tasks, since a rayon worker that waited for a part would
//! take on another whole block meanwhile, and hold its own back until that was done. That is put up
//! with only in a caller's pool, which is lent so that no other threads are started.

use std::cmp::Reverse;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use rayon::ThreadPool;

use crate::error::Fault;

/// Set, since `ulimit -v` counts a stack whether it is used or not. No engine needs half of it.
pub(crate) const STACK: usize = 1 << 20;
/// In nanoseconds: some ten times what starting a thread takes.
const WORTH_A_THREAD: u64 = 1_000_000;

/// Knows whether a stream has a thread and memory to spare.
pub(crate) trait ThreadBudget: Sync {
    /// Sets a thread and `memory` aside, if both are free.
    fn acquire(&self, memory: u64) -> bool;

    fn release(&self, memory: u64);

    /// Where hired threads come from, if they are not to be started.
    fn pool(&self) -> Option<&ThreadPool> {
        None
    }
}

/// The crew that never has a thread.
pub(crate) struct NoThreads;

impl ThreadBudget for NoThreads {
    fn acquire(&self, _: u64) -> bool {
        false
    }

    fn release(&self, _: u64) {}
}

/// What a task takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub(crate) nanoseconds: u64,
    pub(crate) memory: u64,
}

/// Does `work` for the number of each load, slowest first, and returns the results in order.
///
/// The caller must have the memory for any one task. Of several faults, that of the slowest task is
/// returned, however many threads there were.
pub(crate) fn share_out<T: Send>(
    threads: &dyn ThreadBudget,
    loads: &[Load],
    work: impl Fn(usize) -> Result<T, Fault> + Sync,
) -> Result<Vec<T>, Fault> {
    let rank = |number: usize| (Reverse(loads[number].nanoseconds), number);
    let mut waiting: Vec<_> = (0..loads.len()).collect();
    waiting.sort_by_key(|&number| Reverse(rank(number)));
    let board = Board { waiting, done: Vec::new(), faults: Vec::new() };
    let shift = Shift { threads, loads, work, board: Mutex::new(board) };
    match threads.pool() {
        Some(pool) => pool.in_place_scope(|scope| shift.lead(Helpers::Pool(scope))),
        None => thread::scope(|scope| shift.lead(Helpers::Started(scope))),
    }
    let Board { mut done, faults, .. } =
        shift.board.into_inner().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, fault)) = faults.into_iter().min_by_key(|&(number, _)| rank(number)) {
        return Err(fault);
    }
    done.sort_by_key(|&(number, _)| number);
    Ok(done.into_iter().map(|(_, result)| result).collect())
}

struct Board<T> {
    /// The next task is the last.
    waiting: Vec<usize>,
    done: Vec<(usize, T)>,
    faults: Vec<(usize, Fault)>,
}

struct Shift<'a, T, F> {
    threads: &'a dyn ThreadBudget,
    loads: &'a [Load],
    work: F,
    board: Mutex<Board<T>>,
}

#[derive(Clone, Copy)]
enum Helpers<'a, 'scope, 'env> {
    Started(&'scope Scope<'scope, 'env>),
    Pool(&'a rayon::Scope<'scope>),
}

/// A thread and its memory, which go back even after a panic.
struct Acquired<'a> {
    threads: &'a dyn ThreadBudget,
    memory: u64,
}

impl Drop for Acquired<'_> {
    fn drop(&mut self) {
        self.threads.release(self.memory);
    }
}

impl<T: Send, F: Fn(usize) -> Result<T, Fault> + Sync> Shift<'_, T, F> {
    fn board(&self) -> MutexGuard<'_, Board<T>> {
        // No code that can panic runs under the lock.
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Option<usize> {
        self.board().waiting.pop()
    }

    fn lead<'scope>(&'scope self, helpers: Helpers<'_, 'scope, '_>) {
        while let Some(number) = self.take() {
            self.call_help(helpers);
            self.run(number);
        }
    }

    fn run(&self, number: usize) {
        match (self.work)(number) {
            Ok(result) => self.board().done.push((number, result)),
            Err(fault) => {
                let mut board = self.board();
                board.waiting.clear();
                board.faults.push((number, fault));
            }
        }
    }

    /// Starts a thread for each waiting task, for as long as the crew has one.
    fn call_help<'scope, 'env>(&'scope self, helpers: Helpers<'_, 'scope, 'env>) {
        let mut board = self.board();
        while let Some(&number) = board.waiting.last() {
            let Load { nanoseconds, memory } = self.loads[number];
            let (threads, memory) = (self.threads, memory + STACK as u64);
            if nanoseconds < WORTH_A_THREAD || !threads.acquire(memory) {
                return;
            }
            let acquired = Acquired { threads, memory };
            let help = move |helpers: Helpers<'_, 'scope, 'env>| {
                self.run(number);
                drop(acquired);
                self.call_help(helpers);
            };
            match helpers {
                Helpers::Pool(scope) => scope.spawn(|scope| help(Helpers::Pool(scope))),
                Helpers::Started(scope) => {
                    let builder = thread::Builder::new().stack_size(STACK);
                    if builder.spawn_scoped(scope, || help(Helpers::Started(scope))).is_err() {
                        return;
                    }
                }
            }
            board.waiting.pop();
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
    fn tasks_run_side_by_side_and_all_that_was_hired_goes_back() {
        let (threads, all_three) = (Spare::new(2, 22 << 20), Barrier::new(3));
        let results = share_out(&threads, &loads(&[1, 3, 2]), |number| {
            all_three.wait();
            Ok(10 * number)
        });
        assert_eq!(results, Ok(vec![0, 10, 20]));
        assert_eq!(*threads.0.lock().unwrap(), (2, 22 << 20));
    }

    #[test]
    fn a_crew_with_a_pool_hires_from_it() {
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
        assert_eq!(share_out(&threads, &loads(&[3, 2, 1]), in_pool), Ok(vec![false, true, true]));
    }

    #[test]
    fn no_thread_starts_without_its_memory_or_for_a_trifle() {
        for (threads, times) in
            [(Spare::new(8, 10 << 20), [5, 5]), (Spare::new(8, 1 << 30), [5, 0])]
        {
            let threads = share_out(&threads, &loads(&times), |_| Ok(thread::current().id()));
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
        share_out(&NoThreads, &loads(&[1, 3, 2, 3]), note).unwrap();
        assert_eq!(order.into_inner().unwrap(), [1, 3, 2, 0]);
        let fail = |number| Err::<(), _>(Fault::OutOfMemory { bytes: number as u64 });
        for threads in [&NoThreads as &dyn ThreadBudget, &Spare::new(3, 1 << 30)] {
            let fault = share_out(threads, &loads(&[1, 2, 3]), fail);
            assert_eq!(fault, Err(Fault::OutOfMemory { bytes: 2 }));
        }
    }
}
