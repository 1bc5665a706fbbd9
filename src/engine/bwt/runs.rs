//! The BWT's output column as runs of equal bytes, each with a forward-looking rank.
//!
//! A queue holds the bytes in the order in which they will next occur. A run takes its byte from
//! the front, and its rank is the index at which that byte is reinserted. This is move-to-front run
//! backwards from the end (Ghido's QLFC). Its merit is that the byte is known before the run's rank
//! and length are coded, and a byte's own history predicts both far better than any other context.

use crate::error::{Fault, ensure};
use crate::simd::{RankList, Simd};

/// The runs of a column, as the rank model sees them. The encoder's implementation supplies the
/// runs, and the decoder's builds the column from them.
pub(super) trait Runs {
    fn column_len(&self) -> usize;
    /// How many bytes of the column the runs so far cover.
    fn done(&self) -> usize;
    /// The distinct bytes, in order of first occurrence. A decoder gets them through `set_queue`.
    fn queue(&self) -> &[u8];
    fn set_queue(&mut self, _queue: &[u8]) {}
    /// The bytes of the next two runs. Past the last run, the value is arbitrary.
    fn bytes(&self) -> [u8; 2];
    /// The next run's rank and length, which are arbitrary in a decoder.
    fn peek(&self) -> (usize, usize);
    /// Moves past the next run, and returns whether any are left.
    fn advance(&mut self, simd: impl Simd, rank: usize, len: usize) -> Result<bool, Fault>;
}

/// A run is packed into a `u32` as its length, its byte and its rank. The length saturates at this
/// value, and the true length is then counted from the column.
const SATURATED: usize = (1 << 16) - 1;

pub(super) const SCRATCH_SLACK: usize = 64;

/// Writes where each run starts, and returns their number.
#[inline(always)]
fn find_starts(simd: impl Simd, column: &[u8], starts: &mut [u32]) -> usize {
    let (mut count, mut at) = (1, 1);
    starts[0] = 0;
    while let Some(window) = column[at - 1..].first_chunk::<33>() {
        let piece = |bytes| simd.load(&bytemuck::pod_read_unaligned(bytes));
        let mut changes = !simd.equal_bytes(piece(&window[..32]), piece(&window[1..]));
        let found = changes.count_ones() as usize;
        // Writing eight starts at a time, even past the last real one, keeps the number of
        // iterations predictable.
        for batch in starts[count..count + 32].chunks_exact_mut(8).take(found.div_ceil(8)) {
            for start in batch {
                *start = at as u32 + changes.trailing_zeros();
                changes &= changes.wrapping_sub(1);
            }
        }
        (count, at) = (count + found, at + 32);
    }
    for at in at..column.len() {
        starts[count] = at as u32;
        count += usize::from(column[at] != column[at - 1]);
    }
    count
}

/// Finds the runs of a column that is not empty. `scratch` must be longer by [`SCRATCH_SLACK`].
#[inline(always)]
pub(super) fn find<'a>(simd: impl Simd, column: &'a [u8], scratch: &'a mut [u32]) -> FoundRuns<'a> {
    let count = find_starts(simd, column, scratch);
    let (mut indexes, mut end) = (QueueIndexes::default(), column.len());
    let mut index = indexes.find(column[end - 1]);
    for run in scratch[..count].iter_mut().rev() {
        let start = *run as usize;
        let (byte, rank) = (usize::from(column[start]), usize::from((index ^ i8::MIN) as u8));
        // The next byte's index is looked up before the move and corrected afterwards, so that
        // the lookup does not have to wait for the move.
        let next = indexes.find(column[start.saturating_sub(1)]);
        indexes.move_to_front(index);
        index = next + i8::from(next < index);
        *run = ((end - start).min(SATURATED) << 16 | byte << 8 | rank.max(1)) as u32;
        end = start;
    }
    FoundRuns { column, done: 0, runs: &scratch[..=count], queue: indexes.queue() }
}

/// Each byte's index in the queue, minus 128, since vector instructions compare signed bytes.
/// Updating all 256 indexes needs no branch, and is faster than searching the queue.
#[repr(align(32))]
struct QueueIndexes {
    of: [i8; 256],
    is_queued: [bool; 256],
    queued: usize,
}

impl Default for QueueIndexes {
    fn default() -> Self {
        Self { of: [i8::MAX; 256], is_queued: [false; 256], queued: 0 }
    }
}

impl QueueIndexes {
    /// Returns the index of `byte`. A byte that is not in the queue yet is appended to it.
    #[inline(always)]
    fn find(&mut self, byte: u8) -> i8 {
        let byte = usize::from(byte);
        if !self.is_queued[byte] {
            (self.is_queued[byte], self.of[byte]) = (true, self.queued as i8 ^ i8::MIN);
            self.queued += 1;
        }
        self.of[byte]
    }

    #[inline(always)]
    fn move_to_front(&mut self, from: i8) {
        for index in &mut self.of {
            *index = if *index == from { i8::MIN } else { *index + i8::from(*index < from) };
        }
    }

    fn queue(&self) -> Vec<u8> {
        let mut queue: Vec<_> =
            (0..=255).filter(|&byte| self.is_queued[usize::from(byte)]).collect();
        queue.sort_unstable_by_key(|&byte| self.of[usize::from(byte)]);
        queue
    }
}

/// The encoder's runs, as [`find`] found them.
pub(super) struct FoundRuns<'a> {
    column: &'a [u8],
    done: usize,
    /// The remaining runs, and one dummy entry so that `bytes` can always look ahead.
    runs: &'a [u32],
    queue: Vec<u8>,
}

impl Runs for FoundRuns<'_> {
    fn column_len(&self) -> usize {
        self.column.len()
    }

    fn done(&self) -> usize {
        self.done
    }

    fn queue(&self) -> &[u8] {
        &self.queue
    }

    #[inline(always)]
    fn bytes(&self) -> [u8; 2] {
        [(self.runs[0] >> 8) as u8, (self.runs[1] >> 8) as u8]
    }

    #[inline(always)]
    fn peek(&self) -> (usize, usize) {
        let run = self.runs[0] as usize;
        let len = match run >> 16 {
            SATURATED => self.column[self.done..]
                .iter()
                .take_while(|&&byte| byte == (run >> 8) as u8)
                .count(),
            len => len,
        };
        (run % 256, len)
    }

    #[inline(always)]
    fn advance(&mut self, _: impl Simd, _: usize, len: usize) -> Result<bool, Fault> {
        (self.done, self.runs) = (self.done + len, &self.runs[1..]);
        Ok(self.runs.len() > 1)
    }
}

/// The decoder's side, which expands runs into a column.
pub(super) struct Expander<'a> {
    column: &'a mut [u8],
    filled: usize,
    queue: RankList,
    queued: usize,
}

impl<'a> Expander<'a> {
    pub(super) fn new(column: &'a mut [u8]) -> Self {
        Self { column, filled: 0, queue: RankList::default(), queued: 0 }
    }
}

impl Runs for Expander<'_> {
    fn column_len(&self) -> usize {
        self.column.len()
    }

    fn done(&self) -> usize {
        self.filled
    }

    fn queue(&self) -> &[u8] {
        &[]
    }

    fn set_queue(&mut self, queue: &[u8]) {
        self.queue.0[..queue.len()].copy_from_slice(queue);
        self.queued = queue.len();
    }

    #[inline(always)]
    fn bytes(&self) -> [u8; 2] {
        [self.queue.0[0], self.queue.0[1]]
    }

    #[inline(always)]
    fn peek(&self) -> (usize, usize) {
        (1, 1)
    }

    #[inline(always)]
    fn advance(&mut self, simd: impl Simd, rank: usize, len: usize) -> Result<bool, Fault> {
        let (byte, rest) = (self.queue.0[0], &mut self.column[self.filled..]);
        ensure(len <= rest.len() && rank < self.queued.max(2), "a run or a rank is out of range")?;
        if let Some(chunk) = rest.first_chunk_mut() {
            *chunk = [byte; 32];
        }
        if len > 32 || rest.len() < 32 {
            rest[..len].fill(byte);
        }
        simd.move_from_front(&mut self.queue, rank, self.queued);
        self.filled += len;
        Ok(self.filled < self.column.len())
    }
}
