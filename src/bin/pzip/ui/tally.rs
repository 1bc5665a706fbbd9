//! Progress counters, summed over the finished inputs and those in progress.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The bytes of input processed so far.
    pub input: u64,
    /// The uncompressed and compressed sizes of the finished data.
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

/// One input's counters: those that the library updates, and those that the command updates itself.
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
pub struct Tally(Mutex<Totals>);

#[derive(Default)]
struct Totals {
    finished: Counts,
    in_progress: Vec<Arc<Work>>,
}

impl Tally {
    pub fn counts(&self) -> Counts {
        let totals = lock(&self.0);
        totals.in_progress.iter().fold(totals.finished, |sum, work| sum.plus(work.counts()))
    }

    pub fn track(&self) -> Tracker<'_> {
        let work = Arc::default();
        lock(&self.0).in_progress.push(Arc::clone(&work));
        Tracker { tally: self, work }
    }

    /// Subtracts the counts of an input that is to be retried.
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
    /// Returns the handle that the library reports its progress to.
    pub fn library(&self) -> pzip::Progress {
        self.work.library.clone()
    }

    /// Counts `packed` bytes of input that gave `original` bytes outside the library, as with gzip
    /// members and pass-through.
    pub fn count_unpacked(&self, packed: u64, original: u64) {
        let mut own = lock(&self.work.own);
        *own = own.plus(Counts { input: packed, original, packed });
    }

    #[cfg(target_os = "linux")]
    pub fn counts(&self) -> Counts {
        self.work.counts()
    }

    /// Sets the counts of an input that a child process is working on.
    #[cfg(target_os = "linux")]
    pub fn set(&self, counts: Counts) {
        *lock(&self.work.own) = counts;
    }

    /// Counts the whole input as done, even if it was skipped. Returns its final counts.
    pub fn finish(&self, input_len: u64) -> Counts {
        let mut counts = self.work.counts();
        counts.input = counts.input.max(input_len);
        let mut totals = lock(&self.tally.0);
        totals.in_progress.retain(|work| !Arc::ptr_eq(work, &self.work));
        totals.finished = totals.finished.plus(counts);
        counts
    }
}
