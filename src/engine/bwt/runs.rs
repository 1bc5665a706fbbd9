//! A sorted column as runs of equal bytes, each with a rank that looks ahead.
//!
//! A queue holds the bytes in the order in which they will next occur. A run takes its byte from
//! the front, and its rank says where that byte goes back in. This is move-to-front read from the
//! end (Ghido's QLFC). Its merit is that the byte is known before its rank and its run's length
//! are coded, and a byte's own history predicts both far better than anything else.

use crate::error::{Fault, ensure};
use crate::simd::{Kernel, Queue, Simd};

/// The two sides of coding a column. The encoder's knows the runs, the decoder's builds them.
pub(super) trait Runs {
    fn column_len(&self) -> usize;
    /// How much of the column the runs so far cover.
    fn done(&self) -> usize;
    /// The bytes that occur, in order of first occurrence. A decoder has to be told.
    fn queue(&self) -> &[u8];
    fn set_queue(&mut self, _queue: &[u8]) {}
    /// The bytes of the next two runs. Past the last run, any byte will do.
    fn bytes(&self) -> [u8; 2];
    /// The next run's rank and length, which are arbitrary in a decoder.
    fn peek(&self) -> (usize, usize);
    /// Moves past the next run, and returns whether any are left.
    fn advance(&mut self, simd: impl Simd, rank: usize, len: usize) -> Result<bool, Fault>;
}

/// A run is kept as its length, its byte and its rank. The length stops at this value.
const SATURATED: usize = (1 << 16) - 1;

/// Finds the runs of a column that is not empty.
pub(super) struct Finder<'a> {
    pub(super) column: &'a [u8],
    /// Longer than the column by `SPARE`.
    pub(super) scratch: &'a mut [u32],
}

pub(super) const SPARE: usize = 64;

/// Writes where each run starts, and returns their number.
#[inline(always)]
fn find_starts(simd: impl Simd, column: &[u8], starts: &mut [u32]) -> usize {
    let (mut count, mut at) = (1, 1);
    starts[0] = 0;
    while let Some(window) = column[at - 1..].first_chunk::<33>() {
        let piece = |bytes| simd.load(&bytemuck::pod_read_unaligned(bytes));
        let mut changes = !simd.equal_bytes(piece(&window[..32]), piece(&window[1..]));
        let found = changes.count_ones() as usize;
        // Writing eight at a time, needed or not, keeps the loop's length predictable.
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

impl<'a> Kernel for Finder<'a> {
    type Output = Known<'a>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Known<'a> {
        let Self { column, scratch } = self;
        let count = find_starts(simd, column, scratch);
        let (mut places, mut end) = (Places::default(), column.len());
        let mut place = places.find(column[end - 1]);
        for run in scratch[..count].iter_mut().rev() {
            let start = *run as usize;
            let (byte, rank) = (usize::from(column[start]), usize::from((place ^ i8::MIN) as u8));
            // Looked up before the move, the next byte's place does not have to wait for it.
            let next = places.find(column[start.saturating_sub(1)]);
            places.move_to_front(place);
            place = next + i8::from(next < place);
            *run = ((end - start).min(SATURATED) << 16 | byte << 8 | rank.max(1)) as u32;
            end = start;
        }
        Known { column, done: 0, runs: &scratch[..=count], queue: places.queue() }
    }
}

/// Each byte's place in the queue, less 128, since vectors compare signed bytes. Moving all 256
/// takes no branch, and is quicker than a search of the queue.
#[repr(align(32))]
struct Places {
    of: [i8; 256],
    is_queued: [bool; 256],
    queued: usize,
}

impl Default for Places {
    fn default() -> Self {
        Self { of: [i8::MAX; 256], is_queued: [false; 256], queued: 0 }
    }
}

impl Places {
    /// A byte that is new takes the first place that is still free.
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
        for place in &mut self.of {
            *place = if *place == from { i8::MIN } else { *place + i8::from(*place < from) };
        }
    }

    fn queue(&self) -> Vec<u8> {
        let mut queue: Vec<_> =
            (0..=255).filter(|&byte| self.is_queued[usize::from(byte)]).collect();
        queue.sort_unstable_by_key(|&byte| self.of[usize::from(byte)]);
        queue
    }
}

pub(super) struct Known<'a> {
    column: &'a [u8],
    done: usize,
    /// Those that are left, and one that means nothing.
    runs: &'a [u32],
    queue: Vec<u8>,
}

impl Runs for Known<'_> {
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

/// Writes runs into a column.
pub(super) struct Expander<'a> {
    column: &'a mut [u8],
    filled: usize,
    queue: Queue,
    queued: usize,
}

impl<'a> Expander<'a> {
    pub(super) fn new(column: &'a mut [u8]) -> Self {
        Self { column, filled: 0, queue: Queue::default(), queued: 0 }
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
        if let Some(wide) = rest.first_chunk_mut() {
            *wide = [byte; 32];
        }
        if len > 32 || rest.len() < 32 {
            rest[..len].fill(byte);
        }
        simd.move_from_front(&mut self.queue, rank, self.queued);
        self.filled += len;
        Ok(self.filled < self.column.len())
    }
}
