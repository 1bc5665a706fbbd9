//! Adding up the work of all inputs: those that are finished, and those that are under way.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The bytes of input that have been worked through.
    pub input: u64,
    /// The two sizes of the data that is finished.
    pub original: u64,
    pub packed: u64,
}

impl Counts {
    fn plus(self, other: Self) -> Self {
        Self {
            input: self.input.saturating_add(other.input),
            original: self.original.saturating_add(other.original),
            packed: self.packed.saturating_add(other.packed),
        }
    }
}

/// One input's work: what the library does, and what the command does itself.
#[derive(Default)]
struct Work {
    library: pzip::Progress,
    own: Mutex<Counts>,
}

impl Work {
    fn counts(&self) -> Counts {
        let Self { library, own } = self;
        let (original, packed) = (library.original_len(), library.packed_len());
        lock(own).plus(Counts { input: library.input_done(), original, packed })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub struct Tally(Mutex<Ledger>);

#[derive(Default)]
struct Ledger {
    finished: Counts,
    under_way: Vec<Arc<Work>>,
}

impl Tally {
    pub fn counts(&self) -> Counts {
        let ledger = lock(&self.0);
        ledger.under_way.iter().fold(ledger.finished, |sum, work| sum.plus(work.counts()))
    }

    pub fn track(&self) -> Tracker<'_> {
        let work = Arc::default();
        lock(&self.0).under_way.push(Arc::clone(&work));
        Tracker { tally: self, work }
    }

    /// Takes back what was counted for an input that is to be done again.
    pub fn retract(&self, counts: Counts) {
        let finished = &mut lock(&self.0).finished;
        finished.input = finished.input.saturating_sub(counts.input);
        finished.original = finished.original.saturating_sub(counts.original);
        finished.packed = finished.packed.saturating_sub(counts.packed);
    }
}

/// Counts one input's work.
#[derive(Clone)]
pub struct Tracker<'a> {
    tally: &'a Tally,
    work: Arc<Work>,
}

impl Tracker<'_> {
    /// For the library to report to.
    pub fn library(&self) -> pzip::Progress {
        self.work.library.clone()
    }

    /// Counts `packed` bytes of input that gave `original` bytes without the library.
    pub fn count_unpacked(&self, packed: u64, original: u64) {
        let mut own = lock(&self.work.own);
        *own = own.plus(Counts { input: packed, original, packed });
    }

    #[cfg(target_os = "linux")]
    pub fn counts(&self) -> Counts {
        self.work.counts()
    }

    /// For an input that another process works on.
    #[cfg(target_os = "linux")]
    pub fn set(&self, counts: Counts) {
        *lock(&self.work.own) = counts;
    }

    /// Counts all of the input as done, even if it was passed over. Returns what was counted.
    pub fn finish(&self, input_len: u64) -> Counts {
        let mut counts = self.work.counts();
        counts.input = counts.input.max(input_len);
        let mut ledger = lock(&self.tally.0);
        ledger.under_way.retain(|work| !Arc::ptr_eq(work, &self.work));
        ledger.finished = ledger.finished.plus(counts);
        counts
    }
}
