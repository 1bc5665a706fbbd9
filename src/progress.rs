//! Progress reporting. The engines report from inside each block, so progress is finer than whole
//! blocks.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The number of symbols between two reports: a twentieth of a second for the slowest engine.
pub(crate) const STRIDE: usize = 1 << 16;

/// Progress counters for compressing or decompressing a stream, which another thread can read.
/// Clones share the same counters.
///
/// ```
/// let progress = pzip::Progress::new();
/// let packed = pzip::Options::new().progress(progress.clone()).compress(&[7; 10_000])?;
/// assert_eq!((progress.input_done(), progress.original_len()), (10_000, 10_000));
/// assert_eq!(progress.packed_len(), packed.len() as u64);
/// # Ok::<(), pzip::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Counts>);

#[derive(Debug, Default)]
struct Counts {
    input_done: AtomicU64,
    original_len: AtomicU64,
    packed_len: AtomicU64,
}

impl Progress {
    /// Creates counters that start at zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of input bytes that have been processed, not merely read. A block in progress
    /// counts in part; frames that are skipped do not count.
    pub fn input_done(&self) -> u64 {
        self.0.input_done.load(Relaxed)
    }

    /// The uncompressed length of the finished blocks.
    pub fn original_len(&self) -> u64 {
        self.0.original_len.load(Relaxed)
    }

    /// The compressed length of the finished blocks, including their frame headers.
    pub fn packed_len(&self) -> u64 {
        self.0.packed_len.load(Relaxed)
    }

    pub(crate) fn count_frame(&self, original_len: u64, packed_len: u64) {
        self.0.original_len.fetch_add(original_len, Relaxed);
        self.0.packed_len.fetch_add(packed_len, Relaxed);
    }
}

/// Runs `work` with a meter for a block that accounts for `input_len` bytes of input.
pub(crate) fn metered<T>(
    progress: Option<&Progress>,
    input_len: u64,
    work: impl FnOnce(Meter) -> T,
) -> T {
    let Some(progress) = progress else { return work(Meter::NONE) };
    Tracker::run(Parent::Stream(progress), input_len, work)
}

/// The progress of one sequential piece of work.
#[derive(Debug)]
struct Tracker<'a> {
    parent: Parent<'a>,
    reached: AtomicU64,
    #[cfg(test)]
    advances: AtomicU64,
}

/// The counter that a tracker's increases are added to.
#[derive(Clone, Copy, Debug)]
enum Parent<'a> {
    Stream(&'a Progress),
    Tracker(&'a Tracker<'a>),
}

impl Tracker<'_> {
    fn run<T>(parent: Parent, len: u64, work: impl FnOnce(Meter) -> T) -> T {
        let tracker = Tracker {
            parent,
            reached: AtomicU64::new(0),
            #[cfg(test)]
            advances: AtomicU64::new(0),
        };
        let meter = Meter { tracker: Some(&tracker), start: 0, len };
        let result = work(meter);
        meter.reach(1, 1);
        result
    }

    fn propagate(&self, increase: u64) {
        #[cfg(test)]
        self.advances.fetch_add((increase > 0).into(), Relaxed);
        match self.parent {
            Parent::Stream(progress) => _ = progress.0.input_done.fetch_add(increase, Relaxed),
            Parent::Tracker(tracker) => {
                tracker.reached.fetch_add(increase, Relaxed);
                tracker.propagate(increase);
            }
        }
    }
}

/// Reports the progress of one step, as its share of a block's work. It never affects the coded
/// bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meter<'a> {
    tracker: Option<&'a Tracker<'a>>,
    start: u64,
    len: u64,
}

impl Meter<'_> {
    pub(crate) const NONE: Self = Self { tracker: None, start: 0, len: 0 };

    /// The meter for the steps `range` out of `total`.
    pub(crate) fn share(self, range: Range<usize>, total: usize) -> Self {
        let (start, end) = (self.position(range.start, total), self.position(range.end, total));
        Self { start, len: end - start, ..self }
    }

    /// Reports that `done` steps out of `total` are done.
    #[inline(never)]
    pub(crate) fn reach(self, done: usize, total: usize) {
        if let Some(tracker) = self.tracker {
            let position = self.position(done, total);
            tracker
                .propagate(position.saturating_sub(tracker.reached.fetch_max(position, Relaxed)));
        }
    }

    /// Runs `work`, which accounts for `steps` out of `total`, with a tracker of its own, so that
    /// it can run concurrently with other work.
    pub(crate) fn concurrent<T>(self, steps: u64, total: u64, work: impl FnOnce(Meter) -> T) -> T {
        let Some(tracker) = self.tracker else { return work(Meter::NONE) };
        let len = u128::from(self.len) * u128::from(steps) / u128::from(total.max(1));
        Tracker::run(Parent::Tracker(tracker), len as u64, work)
    }

    /// Splits `0..total` into ranges of [`STRIDE`], and reports each as done when the next is
    /// requested.
    #[inline(always)]
    pub(crate) fn strides(self, total: usize) -> impl Iterator<Item = Range<usize>> {
        (0..total).step_by(STRIDE).map(move |start| {
            self.reach(start, total);
            start..total.min(start + STRIDE)
        })
    }

    fn position(self, done: usize, total: usize) -> u64 {
        self.start + self.len * done.min(total) as u64 / total.max(1) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Meter<'_> {
        /// How many times the block's progress has increased.
        pub(crate) fn advances(self) -> u64 {
            self.tracker.map_or(0, |tracker| tracker.advances.load(Relaxed))
        }
    }

    #[test]
    fn shares_nest_and_the_count_never_falls() {
        let progress = Progress::new();
        metered(Some(&progress), 1000, |meter| {
            let second_half = meter.share(1..2, 2);
            second_half.share(0..1, 5).reach(1, 2);
            assert_eq!(progress.input_done(), 550);
            second_half.reach(0, 9);
            assert_eq!(progress.input_done(), 550);
        });
        assert_eq!(progress.input_done(), 1000);
    }

    #[test]
    fn concurrent_work_adds_up() {
        let progress = Progress::new();
        metered(Some(&progress), 1000, |meter| {
            meter.concurrent(3, 5, |one| {
                one.reach(1, 2);
                meter.concurrent(1, 5, |other| other.reach(1, 2));
                assert_eq!(progress.input_done(), 500);
            });
            assert_eq!(progress.input_done(), 800);
        });
        assert_eq!(progress.input_done(), 1000);
    }
}
