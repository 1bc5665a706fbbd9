//! The threads that a stream's jobs run on: a caller's pool, or one that is kept between streams.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::threads::STACK;

/// A pool that the caller has lent.
#[derive(Clone, Debug)]
pub(super) struct Lent(pub(super) Arc<ThreadPool>);

// The options that hold it must be both, and a panic leaves a pool as usable as it was.
impl UnwindSafe for Lent {}
impl RefUnwindSafe for Lent {}

/// The most threads that are kept for later streams.
const MOST_IDLE: usize = 256;

/// The pools that no stream has, and the process that their threads belong to.
struct Idle {
    pools: Vec<ThreadPool>,
    process: u32,
}

/// `None` while another thread is at it. Waiting could be for ever, in the child of a `fork`.
fn idle() -> Option<MutexGuard<'static, Idle>> {
    static IDLE: Mutex<Idle> = Mutex::new(Idle { pools: Vec::new(), process: 0 });
    let (mut idle, process) = (IDLE.try_lock().ok()?, std::process::id());
    if std::mem::replace(&mut idle.process, process) != process {
        // A `fork` has left their threads behind, so there is nobody to tell to stop.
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
    /// With at least so many threads, or with no pool if they cannot be started.
    pub(super) fn new(threads: usize) -> Self {
        // One that is too small gives way, so there are never more pools than streams at a time.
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
        } else if kept + pool.current_num_threads() <= MOST_IDLE {
            idle.pools.push(pool);
        }
    }
}
