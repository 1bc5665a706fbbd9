//! How far the work has got, counted where it is done: inside each block.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Symbols between two reports: a twentieth of a second for the slowest engine.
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
    Track::run(Upstream::Stream(progress), input_len, work)
}

/// Work that is done in order, and how far it has got.
#[derive(Debug)]
struct Track<'a> {
    upstream: Upstream<'a>,
    reached: AtomicU64,
    #[cfg(test)]
    advances: AtomicU64,
}

/// What a track's gains are added to.
#[derive(Clone, Copy, Debug)]
enum Upstream<'a> {
    Stream(&'a Progress),
    Track(&'a Track<'a>),
}

impl Track<'_> {
    fn run<T>(upstream: Upstream, len: u64, work: impl FnOnce(Meter) -> T) -> T {
        let track = Track {
            upstream,
            reached: AtomicU64::new(0),
            #[cfg(test)]
            advances: AtomicU64::new(0),
        };
        let meter = Meter { track: Some(&track), start: 0, len };
        let result = work(meter);
        meter.reach(1, 1);
        result
    }

    fn pass_on(&self, gain: u64) {
        #[cfg(test)]
        self.advances.fetch_add((gain > 0).into(), Relaxed);
        match self.upstream {
            Upstream::Stream(progress) => _ = progress.0.input_done.fetch_add(gain, Relaxed),
            Upstream::Track(track) => {
                track.reached.fetch_add(gain, Relaxed);
                track.pass_on(gain);
            }
        }
    }
}

/// The share of a block's work that one step has. It never affects what is coded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meter<'a> {
    track: Option<&'a Track<'a>>,
    start: u64,
    len: u64,
}

impl Meter<'_> {
    pub(crate) const NONE: Self = Self { track: None, start: 0, len: 0 };

    /// The meter for the steps `range` out of `total`.
    pub(crate) fn share(self, range: Range<usize>, total: usize) -> Self {
        let (start, end) = (self.place(range.start, total), self.place(range.end, total));
        Self { start, len: end - start, ..self }
    }

    /// Reports that `done` steps out of `total` are done.
    #[inline(never)]
    pub(crate) fn reach(self, done: usize, total: usize) {
        if let Some(track) = self.track {
            let place = self.place(done, total);
            track.pass_on(place.saturating_sub(track.reached.fetch_max(place, Relaxed)));
        }
    }

    /// Runs `work`, which is `steps` out of `total`, beside others that may be ahead or behind.
    pub(crate) fn beside<T>(self, steps: u64, total: u64, work: impl FnOnce(Meter) -> T) -> T {
        let Some(track) = self.track else { return work(Meter::NONE) };
        let len = u128::from(self.len) * u128::from(steps) / u128::from(total.max(1));
        Track::run(Upstream::Track(track), len as u64, work)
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
            self.track.map_or(0, |track| track.advances.load(Relaxed))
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
    fn work_that_runs_side_by_side_adds_up() {
        let progress = Progress::new();
        metered(Some(&progress), 1000, |meter| {
            meter.beside(3, 5, |one| {
                one.reach(1, 2);
                meter.beside(1, 5, |other| other.reach(1, 2));
                assert_eq!(progress.input_done(), 500);
            });
            assert_eq!(progress.input_done(), 800);
        });
        assert_eq!(progress.input_done(), 1000);
    }
}
