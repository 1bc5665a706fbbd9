//! The threads and the memory that a stream may use.

use std::sync::LazyLock;
use std::thread;

use crate::error::{Error, Result};
use crate::threads::STACK;

/// More threads than this would only cost memory and start-up time.
const MAX_THREADS: usize = 256;
/// Stacks take at most one part in this many of the memory.
const STACK_SHARE: u64 = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    /// 0 stands for one per core, or for all of a lent pool.
    pub(super) threads: usize,
    pub(super) lent_threads: Option<usize>,
    /// A block that needs more is refused.
    pub(super) limit: u64,
    /// Blocks run side by side only within this.
    pub(super) target: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { threads: 0, lent_threads: None, limit: u64::MAX, target: u64::MAX }
    }
}

impl Budget {
    pub(super) fn memory(self) -> u64 {
        self.limit.min(self.target)
    }

    pub(super) fn threads(self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
        let wanted = match (self.threads, self.lent_threads) {
            (0, lent) => lent.unwrap_or_else(|| *CORES),
            (chosen, lent) => chosen.min(lent.unwrap_or(chosen)),
        };
        let stacks = self.memory() / STACK_SHARE / STACK as u64;
        wanted.min(stacks.clamp(1, MAX_THREADS as u64) as usize)
    }

    /// What is left for jobs once their threads, and one that writes, have stacks.
    pub(super) fn for_jobs(self) -> u64 {
        self.memory().saturating_sub(((self.threads() + 1) * STACK) as u64)
    }

    /// How many jobs of this size can run at once. With one, no thread is worth its memory.
    pub(super) fn side_by_side(self, job_memory: u64) -> usize {
        (self.for_jobs() / job_memory.max(1)).clamp(1, self.threads() as u64) as usize
    }

    /// Refuses work that would not fit even on its own.
    pub(super) fn admit(self, needed: u64) -> Result<()> {
        Error::admit(needed, self.limit)
    }
}
