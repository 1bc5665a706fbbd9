//! The threads and the memory that a stream may use.

use std::sync::LazyLock;
use std::thread;

use crate::error::{Error, Result};
use crate::threads::STACK;

/// More threads than this would only cost memory and start-up time.
const MAX_THREADS: usize = 256;
/// Thread stacks take at most the memory budget divided by this.
const STACK_DIVISOR: u64 = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    /// The thread count. 0 means one per core, or all the threads of a caller's pool.
    pub(super) threads: usize,
    pub(super) caller_pool_threads: Option<usize>,
    /// The hard memory limit: a block that needs more is refused.
    pub(super) limit: u64,
    /// The soft memory limit: blocks run concurrently only while they fit in it.
    pub(super) target: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { threads: 0, caller_pool_threads: None, limit: u64::MAX, target: u64::MAX }
    }
}

impl Budget {
    pub(super) fn memory(self) -> u64 {
        self.limit.min(self.target)
    }

    pub(super) fn threads(self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
        let wanted = match (self.threads, self.caller_pool_threads) {
            (0, caller_pool) => caller_pool.unwrap_or_else(|| *CORES),
            (chosen, caller_pool) => chosen.min(caller_pool.unwrap_or(chosen)),
        };
        let stacks = self.memory() / STACK_DIVISOR / STACK as u64;
        wanted.min(stacks.clamp(1, MAX_THREADS as u64) as usize)
    }

    /// The memory left for jobs after the stacks of the workers and of one writer thread.
    pub(super) fn for_jobs(self) -> u64 {
        self.memory().saturating_sub(((self.threads() + 1) * STACK) as u64)
    }

    /// How many jobs of this size can run at once, beside `held` bytes. If only one can, a worker
    /// thread would only cost memory.
    pub(super) fn max_concurrent(self, job_memory: u64, held: u64) -> usize {
        let count = self.for_jobs().saturating_sub(held) / job_memory.max(1);
        count.clamp(1, self.threads() as u64) as usize
    }

    /// Refuses work that would not fit even on its own.
    pub(super) fn admit(self, needed: u64) -> Result<()> {
        Error::admit(needed, self.limit)
    }
}
