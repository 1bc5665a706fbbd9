//! The model for a sorted column's [runs](super::runs).
//!
//! A rank and a length each fall into one of 16 classes. The two classes are predicted side by
//! side, from a few contexts each; the place within the class is not predicted.

use super::runs::Runs;
use crate::engine::message::Message;
use crate::error::{Fault, ensure};
use crate::model::additive::{Prediction, dither};
use crate::model::classes::Classes;
use crate::padic::{Coder, OneOf};
use crate::progress::{Meter, STRIDE};
use crate::simd::{I16x16, Simd};

static RANKS: Classes = Classes::new(1, [0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 7]);
static LENGTHS: Classes = Classes::new(1, [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 5, 6, 7, 8, 9, 0]);
/// The last class of lengths stands for this one and all above it.
const LONG: usize = 1025;

/// The rows are six tables of 256: three for ranks, then three for lengths.
const TABLE: usize = 256;
const RANK_SLOWNESS: [u32; 3] = [4, 5, 5];
const LENGTH_SLOWNESS: [u32; 3] = [5, 5, 5];

/// Running averages of the rank's class and the length's, side by side in units of 1/256, so that
/// one multiplication updates both. Short lengths count double, since they matter most.
#[derive(Clone, Copy, Default)]
struct Trend(u32);

impl Trend {
    #[inline(always)]
    fn after(self, rank_class: usize, length_class: usize) -> Self {
        let latest = (rank_class << 8 | (2 * length_class).min(15) << 24) as u32;
        Self((3 * self.0 + latest + 128) >> 2 & 0x0fff_0fff)
    }

    #[inline(always)]
    fn rank(self) -> usize {
        self.0 as usize >> 8 & 15
    }

    #[inline(always)]
    fn length(self) -> usize {
        self.0 as usize >> 24 & 15
    }
}

struct History {
    by_byte: [Trend; 256],
    overall: Trend,
}

/// The predictions for one run, and the rows that they came from.
struct Forecast<S: Simd> {
    ranks: Prediction<S>,
    lengths: Prediction<S>,
    for_rank: [usize; 3],
    for_length: [usize; 3],
}

impl History {
    #[inline(always)]
    fn forecast<S: Simd>(&self, simd: S, rows: &[I16x16], byte: u8) -> Forecast<S> {
        let (byte, own, overall) =
            (usize::from(byte), self.by_byte[usize::from(byte)], self.overall);
        let for_rank = [own.rank(), TABLE + byte, 2 * TABLE + 16 * own.length() + overall.rank()];
        let for_length = [
            3 * TABLE + own.length(),
            4 * TABLE + byte,
            5 * TABLE + 16 * own.rank() + overall.length(),
        ];
        let (ranks, lengths) =
            (Prediction::new(simd, rows, &for_rank), Prediction::new(simd, rows, &for_length));
        Forecast { ranks, lengths, for_rank, for_length }
    }

    #[inline(always)]
    fn record(&mut self, byte: u8, rank_class: usize, length_class: usize) {
        for trend in [&mut self.by_byte[usize::from(byte)], &mut self.overall] {
            *trend = trend.after(rank_class, length_class);
        }
    }
}

pub(super) struct Ranks<R>(pub(super) R);

impl<R: Runs> Message for Ranks<R> {
    const INTERLEAVED: bool = true;

    fn len(&self) -> usize {
        self.0.column_len()
    }

    #[inline(always)]
    fn code<C: Coder, S: Simd>(self, coder: &mut C, simd: S, meter: Meter) -> Result<(), Fault> {
        let Self(mut runs) = self;
        code_queue(coder, &mut runs);
        let rows = &mut vec![I16x16::default(); 6 * TABLE][..6 * TABLE];
        let mut history = History { by_byte: [Trend::default(); 256], overall: Trend::default() };
        let mut upcoming = history.forecast(simd, rows, runs.bytes()[0]);
        for number in 0.. {
            if number % STRIDE == 0 {
                meter.reach(runs.done(), runs.column_len());
            }
            let ([byte, next_byte], (rank, len)) = (runs.bytes(), runs.peek());
            // The next run has another byte, so little is lost by predicting it a run early, and
            // the prediction's latency is then hidden behind the coding of this one.
            let Forecast { ranks, lengths, for_rank, for_length } =
                std::mem::replace(&mut upcoming, history.forecast(simd, rows, next_byte));
            let classes = [RANKS.of(rank % 256), LENGTHS.of(len.min(LONG))];
            let [rank_class, length_class] = coder.code_each(0, [&ranks, &lengths], classes);
            ranks.learn(rank_class, rows, &for_rank, RANK_SLOWNESS, dither(number));
            lengths.learn(length_class, rows, &for_length, LENGTH_SLOWNESS, dither(number));
            history.record(byte, rank_class, length_class);

            let (rank, len) = code_within_classes(coder, [rank_class, length_class], rank, len)?;
            if !runs.advance(simd, rank, len)? {
                break;
            }
        }
        Ok(())
    }
}

/// Both places go as one number, often of no bits at all, which is quicker than a branch.
#[inline(always)]
fn code_within_classes<C: Coder>(
    coder: &mut C,
    [rank_class, length_class]: [usize; 2],
    rank: usize,
    len: usize,
) -> Result<(usize, usize), Fault> {
    let ((first_rank, rank_bits), (first_len, length_bits)) =
        (RANKS.range(rank_class), LENGTHS.range(length_class));
    let places =
        if C::DECODES { 0 } else { (len.min(LONG) - first_len) << rank_bits | (rank - first_rank) };
    let places = coder.code_bits(2, rank_bits + length_bits, places);
    let rank = first_rank + places % (1 << rank_bits);
    if first_len < LONG {
        return Ok((rank, first_len + (places >> rank_bits)));
    }
    let bits = coder.code_bits(3, 5, len.ilog2() as usize) as u32;
    ensure((10..=28).contains(&bits), "a run or a rank is out of range")?;
    let low = coder.code_bits(3, bits / 2, len % (1 << (bits / 2)));
    let high = coder.code_bits(3, bits - bits / 2, (len % (1 << bits)) >> (bits / 2));
    Ok((rank, 1 << bits | high << (bits / 2) | low))
}

/// Codes how many bytes occur, then each as one of those that have not been named.
#[inline(always)]
fn code_queue(coder: &mut impl Coder, runs: &mut impl Runs) {
    let mut queue = runs.queue().to_vec();
    queue.resize(1 + coder.code_bits(0, 8, queue.len().saturating_sub(1)), 0);
    let mut unnamed: Vec<u8> = (0..=255).collect();
    for byte in &mut queue {
        let place = unnamed.partition_point(|other| other < byte);
        *byte = unnamed.remove(coder.code(0, &OneOf(unnamed.len() as u32), place));
    }
    runs.set_queue(&queue);
}
