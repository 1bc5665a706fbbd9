//! The threads that a stream's jobs run on: a caller's pool, or one that is kept between streams.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::threads::STACK;

/// A pool that the caller supplied.
#[derive(Clone, Debug)]
pub(super) struct CallerPool(pub(super) Arc<ThreadPool>);

// The options that hold it must implement both traits, and a panic leaves a pool usable.
impl UnwindSafe for CallerPool {}
impl RefUnwindSafe for CallerPool {}

/// The most threads that are kept for later streams.
const MAX_IDLE_THREADS: usize = 256;

/// The pools that no stream is using, and the process that their threads belong to.
struct Idle {
    pools: Vec<ThreadPool>,
    process: u32,
}

/// Locks the idle pools, or returns `None` if another thread holds the lock. Waiting for it could
/// deadlock in the child of a `fork`.
fn idle() -> Option<MutexGuard<'static, Idle>> {
    static IDLE: Mutex<Idle> = Mutex::new(Idle { pools: Vec::new(), process: 0 });
    let (mut idle, process) = (IDLE.try_lock().ok()?, std::process::id());
    if std::mem::replace(&mut idle.process, process) != process {
        // Their threads do not exist in the child of a `fork`, so the pools cannot be shut down.
        std::mem::forget(std::mem::take(&mut idle.pools));
    }
    Some(idle)
}

/// A pool that one stream has to itself, so that it never waits for another's jobs.
pub(super) struct Lease {
    pool: Option<ThreadPool>,
    process: u32,
}

impl Lease {
    /// Leases a pool of at least `threads` threads. The lease has no pool if they cannot be
    /// started.
    pub(super) fn new(threads: usize) -> Self {
        // An idle pool that is too small is dropped, so pools never outnumber the peak number of
        // concurrent streams.
        let kept = idle().and_then(|mut idle| idle.pools.pop());
        let start = || ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build().ok();
        let pool = kept.filter(|pool| pool.current_num_threads() >= threads).or_else(start);
        Self { pool, process: std::process::id() }
    }

    pub(super) fn pool(&self) -> Option<&ThreadPool> {
        self.pool.as_ref()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some((pool, mut idle)) = self.pool.take().zip(idle()) else { return };
        let kept: usize = idle.pools.iter().map(ThreadPool::current_num_threads).sum();
        if idle.process != self.process {
            std::mem::forget(pool);
        } else if kept + pool.current_num_threads() <= MAX_IDLE_THREADS {
            idle.pools.push(pool);
        }
    }
}
