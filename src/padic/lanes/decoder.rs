//! Decoding eight lanes at a time.

use super::table::{TARGET_START, TARGET_WEIGHT};
use super::{
    GROUP, PerLane, TOTAL, TOTAL_BITS, Table, blend_first, check_lanes, group_at, rescaling,
};
use crate::error::{Fault, Result, ensure};
use crate::padic::unroll;
use crate::simd::{Cpu, Simd, U32x8, with_simd};

/// How many groups of lanes go through each stage together. One group's dependency chain is too
/// long for out-of-order execution to overlap many groups by itself.
const BATCH: usize = 4;

/// The lane decoder. Its output may be wrong unless [`finish`](Self::finish) succeeds.
#[derive(Clone, Debug)]
pub struct Decoder<'a> {
    cpu: Cpu,
    lanes: usize,
    widths: PerLane,
    /// On each lane, the offset of the message's point from the left edge.
    offsets: PerLane,
    words: &'a [u8],
    /// How many bytes of `words` have been consumed. Bytes past their end read as zeros.
    taken: usize,
    /// Whether any target has been beyond the last span, which only damaged input can cause.
    is_out_of_range: bool,
}

impl<'a> Decoder<'a> {
    /// Starts decoding the message in `words`.
    ///
    /// # Errors
    /// Unless `lanes` is a power of two up to [`MAX_LANES`](super::MAX_LANES).
    pub fn new(lanes: usize, words: &'a [u8]) -> Result<Self> {
        check_lanes(lanes)?;
        Ok(Self::start(Cpu::detect(), lanes, words))
    }

    /// Like [`new`](Self::new), for a number of lanes that the caller knows to be valid.
    pub(crate) fn start(cpu: Cpu, lanes: usize, words: &'a [u8]) -> Self {
        let (widths, mut offsets) = (PerLane::ONE_WORD, PerLane::ZEROS);
        for (offset, &word) in
            offsets.0.as_flattened_mut()[..lanes].iter_mut().zip(words.as_chunks().0)
        {
            *offset = u16::from_le_bytes(word).into();
        }
        Self { cpu, lanes, widths, offsets, words, taken: 2 * lanes, is_out_of_range: false }
    }

    /// Decodes the next series of bytes into `bytes`, given the table that it was encoded with.
    pub fn decode(&mut self, table: &Table, bytes: &mut [u8]) {
        with_simd!(self.cpu, simd => decode_series(simd, self, table, bytes));
    }

    /// Checks that the message ends as an encoder ends it: all words are consumed, and every lane
    /// is at its left edge. This detects nearly all damage.
    ///
    /// # Errors
    /// [`Error::Damaged`](crate::Error::Damaged) if the check fails.
    pub fn finish(self) -> Result<()> {
        self.check_end().map_err(|fault| fault.at(0))
    }

    pub(crate) fn check_end(&self) -> Result<(), Fault> {
        let is_at_end = self.taken == self.words.len() && self.offsets.0 == PerLane::ZEROS.0;
        ensure(is_at_end && !self.is_out_of_range, "the coder's lanes do not end where they should")
    }
}

#[inline(always)]
fn decode_series(simd: impl Simd, decoder: &mut Decoder, table: &Table, bytes: &mut [u8]) {
    let Decoder { lanes, words, taken, ref mut widths, ref mut offsets, .. } = *decoder;
    let (by_target, all_targets) = (table.by_target(), simd.splat32(0));
    let mut pass = Pass { simd, widths, offsets, words, taken, by_target, all_targets };
    let (whole, rest) = if lanes < GROUP { (&mut [][..], bytes) } else { bytes.as_chunks_mut() };
    let (batches, singles) =
        if lanes < BATCH * GROUP { (&mut [][..], whole) } else { whole.as_chunks_mut::<BATCH>() };
    let mut step = 0;
    for batch in batches {
        let (first, mut vectors) =
            (group_at(step, lanes) / BATCH * BATCH, [simd.splat32(0); BATCH]);
        unroll!(i in 0..BATCH { vectors[i] = pass.targets(first + i) });
        unroll!(i in 0..BATCH { vectors[i] = vectors[i].look_up(by_target) });
        unroll!(i in 0..BATCH { batch[i] = pass.narrow(first + i, vectors[i], GROUP) });
        step += BATCH;
    }
    for bytes in singles {
        *bytes = pass.step(group_at(step, lanes), GROUP);
        step += 1;
    }
    for partial in rest.chunks_mut(lanes) {
        let number = u64::from_le_bytes(pass.step(group_at(step, lanes), partial.len()));
        (0..).zip(partial).for_each(|(lane, byte)| *byte = (number >> (8 * lane)) as u8);
    }
    decoder.taken = pass.taken;
    decoder.is_out_of_range |= pass.all_targets.to_array().iter().any(|&target| target >= TOTAL);
}

struct Pass<'a, S: Simd> {
    simd: S,
    widths: &'a mut PerLane,
    offsets: &'a mut PerLane,
    words: &'a [u8],
    taken: usize,
    by_target: &'a [u32; TOTAL as usize],
    /// The bitwise OR of all targets so far, so that one range check at the end covers them all.
    all_targets: S::U32x8,
}

impl<S: Simd> Pass<'_, S> {
    /// Decodes one byte on each of the first `count` lanes of `group`.
    #[inline(always)]
    fn step(&mut self, group: usize, count: usize) -> [u8; GROUP] {
        let targets = self.targets(group);
        self.narrow(group, targets.look_up(self.by_target), count)
    }

    #[inline(always)]
    fn targets(&mut self, group: usize) -> S::U32x8 {
        let simd = self.simd;
        let unit = simd.u32x8(self.widths.0[group]).shift_right(simd.splat32(TOTAL_BITS));
        let targets = simd.u32x8(self.offsets.0[group]).small_quotient(unit);
        self.all_targets = self.all_targets.or(targets);
        targets
    }

    #[inline(always)]
    fn narrow(&mut self, group: usize, entry: S::U32x8, count: usize) -> [u8; GROUP] {
        let simd = self.simd;
        let (width, offset) = (simd.u32x8(self.widths.0[group]), simd.u32x8(self.offsets.0[group]));
        let unit = width.shift_right(simd.splat32(TOTAL_BITS));
        let start = entry.shift_right(simd.splat32(TARGET_START));
        let weight = entry.shift_right(simd.splat32(TARGET_WEIGHT)).and(simd.splat32(TOTAL - 1));
        let width = blend_first(simd, count, unit.times(weight).plus(unit), width);
        let offset = blend_first(simd, count, offset.minus(unit.times(start)), offset);

        let (rescaled, shifts) = rescaling(simd, width);
        let next = match self.words.get(self.taken..self.taken + 2 * GROUP) {
            Some(next) => next.as_chunks().0[0],
            None => padded(self.words, self.taken),
        };
        self.taken += 2 * rescaled.count_ones() as usize;
        self.widths.0[group] = width.shift_left(shifts).to_array();
        self.offsets.0[group] = offset.shift_left(shifts).expand(rescaled, &next).to_array();
        entry.low_bytes()
    }
}

#[cold]
fn padded(words: &[u8], from: usize) -> [u8; 2 * GROUP] {
    std::array::from_fn(|i| words.get(from + i).copied().unwrap_or(0))
}
