//! The threads that a stream's jobs run on: a caller's pool, or one that is kept between streams.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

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
    pools: Vec<Arc<ThreadPool>>,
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

/// One stream's pool. Unless the caller has supplied it, the stream has it to itself, and so never
/// waits for another's jobs.
pub(super) struct Pool {
    of_caller: Option<CallerPool>,
    /// Leased on first use, with the process that it belongs to. It is `None` if no threads can be
    /// started.
    own: OnceLock<Option<(Arc<ThreadPool>, u32)>>,
}

impl Pool {
    pub(super) fn new(of_caller: Option<CallerPool>) -> Self {
        Self { of_caller, own: OnceLock::new() }
    }

    /// Whether the calling thread belongs to the caller's pool.
    pub(super) fn has_current_thread(&self) -> bool {
        self.of_caller
            .as_ref()
            .is_some_and(|CallerPool(pool)| pool.current_thread_index().is_some())
    }

    /// The pool. If it has to be leased now, it gets at least `threads` threads.
    pub(super) fn get(&self, threads: usize) -> Option<&ThreadPool> {
        let lease = || {
            // An idle pool that is too small is dropped, so pools never outnumber the peak number
            // of concurrent streams.
            let kept = idle().and_then(|mut idle| idle.pools.pop());
            let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK);
            let kept = kept.filter(|pool| pool.current_num_threads() >= threads);
            Some((kept.or_else(|| builder.build().ok().map(Arc::new))?, std::process::id()))
        };
        match &self.of_caller {
            Some(CallerPool(pool)) => Some(pool),
            None => self.own.get_or_init(lease).as_ref().map(|(pool, _)| &**pool),
        }
    }

    /// Keeps a leased pool for the next stream.
    pub(super) fn give_back(&self) {
        let Some((pool, process)) = self.own.get().cloned().flatten() else { return };
        let Some(mut idle) = idle() else { return };
        let kept: usize = idle.pools.iter().map(|pool| pool.current_num_threads()).sum();
        if idle.process != process {
            std::mem::forget(pool);
        } else if kept + pool.current_num_threads() <= MAX_IDLE_THREADS {
            idle.pools.push(pool);
        }
    }
}
