//! Rank coding: the adaptive model for the [runs](super::runs) of the BWT's output.
//!
//! A run's rank and its length each fall into one of 16 classes. The two classes are predicted
//! independently, from three contexts each. The offset within a class is coded as raw extra bits.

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
/// The last length class is an escape for all lengths from this one up.
const LENGTH_ESCAPE: usize = 1025;

/// The model's rows form six tables of this size: three for ranks, then three for lengths.
const TABLE: usize = 256;
const RANK_RATE_SHIFTS: [u32; 3] = [4, 5, 5];
const LENGTH_RATE_SHIFTS: [u32; 3] = [5, 5, 5];

/// Exponential moving averages of the rank class and the length class, in units of 1/256. They are
/// packed into one word, so that one multiplication updates both. The length class is doubled and
/// capped at 15, which gives the finest resolution to short lengths, since they matter most.
#[derive(Clone, Copy, Default)]
struct Averages(u32);

impl Averages {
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
    by_byte: [Averages; 256],
    overall: Averages,
}

/// The predictions for one run, and the indexes of the rows that they came from.
struct RunPrediction<S: Simd> {
    ranks: Prediction<S>,
    lengths: Prediction<S>,
    rank_rows: [usize; 3],
    length_rows: [usize; 3],
}

impl History {
    #[inline(always)]
    fn predict<S: Simd>(&self, simd: S, rows: &[I16x16], byte: u8) -> RunPrediction<S> {
        let (byte, own, overall) =
            (usize::from(byte), self.by_byte[usize::from(byte)], self.overall);
        let rank_rows = [own.rank(), TABLE + byte, 2 * TABLE + 16 * own.length() + overall.rank()];
        let length_rows = [
            3 * TABLE + own.length(),
            4 * TABLE + byte,
            5 * TABLE + 16 * own.rank() + overall.length(),
        ];
        let (ranks, lengths) =
            (Prediction::new(simd, rows, &rank_rows), Prediction::new(simd, rows, &length_rows));
        RunPrediction { ranks, lengths, rank_rows, length_rows }
    }

    #[inline(always)]
    fn record(&mut self, byte: u8, rank_class: usize, length_class: usize) {
        for averages in [&mut self.by_byte[usize::from(byte)], &mut self.overall] {
            *averages = averages.after(rank_class, length_class);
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
        let mut history =
            History { by_byte: [Averages::default(); 256], overall: Averages::default() };
        let mut upcoming = history.predict(simd, rows, runs.bytes()[0]);
        for number in 0.. {
            if number % STRIDE == 0 {
                meter.reach(runs.done(), runs.column_len());
            }
            let ([byte, next_byte], (rank, len)) = (runs.bytes(), runs.peek());
            // The next run has a different byte, so little is lost by predicting it one run early.
            // The latency of that prediction is then hidden behind the coding of this run.
            let RunPrediction { ranks, lengths, rank_rows, length_rows } =
                std::mem::replace(&mut upcoming, history.predict(simd, rows, next_byte));
            let classes = [RANKS.of(rank % 256), LENGTHS.of(len.min(LENGTH_ESCAPE))];
            let [rank_class, length_class] = coder.code_each(0, [&ranks, &lengths], classes);
            ranks.learn(rank_class, rows, &rank_rows, RANK_RATE_SHIFTS, dither(number));
            lengths.learn(length_class, rows, &length_rows, LENGTH_RATE_SHIFTS, dither(number));
            history.record(byte, rank_class, length_class);

            let (rank, len) = code_extra_bits(coder, [rank_class, length_class], rank, len)?;
            if !runs.advance(simd, rank, len)? {
                break;
            }
        }
        Ok(())
    }
}

/// Codes the extra bits of a rank and a length. Both are coded as one number, often of zero bits,
/// which is faster than branching. A length in the escape class follows as its logarithm and its
/// remaining bits.
#[inline(always)]
fn code_extra_bits<C: Coder>(
    coder: &mut C,
    [rank_class, length_class]: [usize; 2],
    rank: usize,
    len: usize,
) -> Result<(usize, usize), Fault> {
    let ((first_rank, rank_bits), (first_len, length_bits)) =
        (RANKS.range(rank_class), LENGTHS.range(length_class));
    let extra = if C::DECODES {
        0
    } else {
        (len.min(LENGTH_ESCAPE) - first_len) << rank_bits | (rank - first_rank)
    };
    let extra = coder.code_bits(2, rank_bits + length_bits, extra);
    let rank = first_rank + extra % (1 << rank_bits);
    if first_len < LENGTH_ESCAPE {
        return Ok((rank, first_len + (extra >> rank_bits)));
    }
    let bits = coder.code_bits(3, 5, len.ilog2() as usize) as u32;
    ensure((10..=28).contains(&bits), "a run or a rank is out of range")?;
    let low = coder.code_bits(3, bits / 2, len % (1 << (bits / 2)));
    let high = coder.code_bits(3, bits - bits / 2, (len % (1 << bits)) >> (bits / 2));
    Ok((rank, 1 << bits | high << (bits / 2) | low))
}

/// Codes the initial queue: the number of distinct bytes, then each byte as its index among the
/// byte values that have not been coded yet.
#[inline(always)]
fn code_queue(coder: &mut impl Coder, runs: &mut impl Runs) {
    let mut queue = runs.queue().to_vec();
    queue.resize(1 + coder.code_bits(0, 8, queue.len().saturating_sub(1)), 0);
    let mut unused: Vec<u8> = (0..=255).collect();
    for byte in &mut queue {
        let index = unused.partition_point(|other| other < byte);
        *byte = unused.remove(coder.code(0, &OneOf(unused.len() as u32), index));
    }
    runs.set_queue(&queue);
}
