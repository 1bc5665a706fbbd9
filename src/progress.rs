//! How far the work has got, counted where it is done: inside each block.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Symbols between two reports: a twentieth of a second for the slowest model.
pub(crate) const STRIDE: usize = 1 << 16;

/// Counts that follow a stream's coding, for another thread to read. Clones share them.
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
    /// Counts that start at zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// The bytes of input that have been worked through, not merely read. A block that is under
    /// way counts in part; frames that are skipped do not count.
    pub fn input_done(&self) -> u64 {
        self.0.input_done.load(Relaxed)
    }

    /// The length of the blocks that are finished.
    pub fn original_len(&self) -> u64 {
        self.0.original_len.load(Relaxed)
    }

    /// The length of those same blocks' frames.
    pub fn packed_len(&self) -> u64 {
        self.0.packed_len.load(Relaxed)
    }

    pub(crate) fn count_frame(&self, original_len: u64, packed_len: u64) {
        self.0.original_len.fetch_add(original_len, Relaxed);
        self.0.packed_len.fetch_add(packed_len, Relaxed);
    }
}

/// Runs `work` on a block that stands for `input_len` bytes of input.
pub(crate) fn metered<T>(
    progress: Option<&Progress>,
    input_len: u64,
    work: impl FnOnce(Meter) -> T,
) -> T {
    let Some(progress) = progress else { return work(Meter::NONE) };
    let block = Block {
        progress,
        reached: AtomicU64::new(0),
        #[cfg(test)]
        advances: AtomicU64::new(0),
    };
    let meter = Meter { block: Some(&block), start: 0, len: input_len };
    let result = work(meter);
    meter.reach(1, 1);
    result
}

#[derive(Debug)]
struct Block<'a> {
    progress: &'a Progress,
    reached: AtomicU64,
    #[cfg(test)]
    advances: AtomicU64,
}

/// The share of a block's work that one step has. It never affects what is coded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meter<'a> {
    block: Option<&'a Block<'a>>,
    start: u64,
    len: u64,
}

impl Meter<'_> {
    pub(crate) const NONE: Self = Self { block: None, start: 0, len: 0 };

    /// The meter for the steps `range` out of `total`.
    pub(crate) fn share(self, range: Range<usize>, total: usize) -> Self {
        let (start, end) = (self.place(range.start, total), self.place(range.end, total));
        Self { start, len: end - start, ..self }
    }

    /// Reports that `done` steps out of `total` are done.
    #[inline(never)]
    pub(crate) fn reach(self, done: usize, total: usize) {
        if let Some(block) = self.block {
            let place = self.place(done, total);
            let gain = place.saturating_sub(block.reached.fetch_max(place, Relaxed));
            block.progress.0.input_done.fetch_add(gain, Relaxed);
            #[cfg(test)]
            block.advances.fetch_add((gain > 0).into(), Relaxed);
        }
    }

    /// Cuts `0..total` into strides, and reports each when the next is asked for.
    #[inline(always)]
    pub(crate) fn strides(self, total: usize) -> impl Iterator<Item = Range<usize>> {
        (0..total).step_by(STRIDE).map(move |start| {
            self.reach(start, total);
            start..total.min(start + STRIDE)
        })
    }

    fn place(self, done: usize, total: usize) -> u64 {
        self.start + self.len * done.min(total) as u64 / total.max(1) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Meter<'_> {
        /// How often its block's count has risen.
        pub(crate) fn advances(self) -> u64 {
            self.block.map_or(0, |block| block.advances.load(Relaxed))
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
}
