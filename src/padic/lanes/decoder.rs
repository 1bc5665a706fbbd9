//! Decoding eight lanes at a time.

use super::table::{TARGET_START, TARGET_WEIGHT};
use super::{GROUP, PerLane, TOTAL, TOTAL_BITS, Table, check_lanes, group_at, in_first, rescaling};
use crate::error::{Fault, Result, ensure};
use crate::padic::unroll;
use crate::simd::{Cpu, Kernel, Simd, U32x8};

/// The groups that go through each stage together. One group's chain of instructions is too long
/// for a processor to overlap many by itself.
const BATCH: usize = 4;

/// The lane decoder. What it gives may be wrong until [`finish`](Self::finish) has accepted it.
#[derive(Clone, Debug)]
pub struct Decoder<'a> {
    cpu: Cpu,
    lanes: usize,
    widths: PerLane,
    /// The message's point on each lane, from the left edge.
    places: PerLane,
    words: &'a [u8],
    /// How many bytes of the words have been taken. Those past their end read as zeros.
    taken: usize,
    /// Whether a point has been beyond the last span, where no encoder puts it.
    has_strayed: bool,
}

impl<'a> Decoder<'a> {
    /// Starts on the message that `words` spell.
    ///
    /// # Errors
    /// Unless `lanes` is a power of two up to [`MAX_LANES`](super::MAX_LANES).
    pub fn new(lanes: usize, words: &'a [u8]) -> Result<Self> {
        check_lanes(lanes)?;
        Ok(Self::start(Cpu::detect(), lanes, words))
    }

    /// The same, on a number of lanes that the caller knows to be valid.
    pub(crate) fn start(cpu: Cpu, lanes: usize, words: &'a [u8]) -> Self {
        let (widths, mut places) = (PerLane::ONE_WORD, PerLane::ZEROS);
        for (place, &word) in
            places.0.as_flattened_mut()[..lanes].iter_mut().zip(words.as_chunks().0)
        {
            *place = u16::from_le_bytes(word).into();
        }
        Self { cpu, lanes, widths, places, words, taken: 2 * lanes, has_strayed: false }
    }

    /// Fills `bytes` with the next series, given the table that it was encoded with.
    pub fn decode(&mut self, table: &Table, bytes: &mut [u8]) {
        self.cpu.run(Series { decoder: self, table, bytes });
    }

    /// Checks that the message has ended as an encoder ends it: with its last word, and on the left
    /// edge of every lane. Damage all but never passes.
    ///
    /// # Errors
    /// [`Error::Damaged`](crate::Error::Damaged) if it has not.
    pub fn finish(self) -> Result<()> {
        self.check_end().map_err(|fault| fault.at(0))
    }

    pub(crate) fn check_end(&self) -> Result<(), Fault> {
        let is_spent = self.taken == self.words.len() && self.places.0 == PerLane::ZEROS.0;
        ensure(is_spent && !self.has_strayed, "the coder's lanes do not end where they should")
    }
}

struct Series<'a, 'words> {
    decoder: &'a mut Decoder<'words>,
    table: &'a Table,
    bytes: &'a mut [u8],
}

impl Kernel for Series<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { decoder, table, bytes } = self;
        let Decoder { lanes, words, taken, ref mut widths, ref mut places, .. } = *decoder;
        let (by_target, all_targets) = (table.by_target(), simd.splat32(0));
        let mut pass = Pass { simd, widths, places, words, taken, by_target, all_targets };
        let (whole, rest) =
            if lanes < GROUP { (&mut [][..], bytes) } else { bytes.as_chunks_mut() };
        let (batches, singles) = if lanes < BATCH * GROUP {
            (&mut [][..], whole)
        } else {
            whole.as_chunks_mut::<BATCH>()
        };
        let mut step = 0;
        for batch in batches {
            let (first, mut octets) =
                (group_at(step, lanes) / BATCH * BATCH, [simd.splat32(0); BATCH]);
            unroll!(i in 0..BATCH { octets[i] = pass.targets(first + i) });
            unroll!(i in 0..BATCH { octets[i] = octets[i].look_up(by_target) });
            unroll!(i in 0..BATCH { batch[i] = pass.narrow(first + i, octets[i], GROUP) });
            step += BATCH;
        }
        for splat32 in singles {
            *splat32 = pass.step(group_at(step, lanes), GROUP);
            step += 1;
        }
        for few in rest.chunks_mut(lanes) {
            let number = u64::from_le_bytes(pass.step(group_at(step, lanes), few.len()));
            (0..).zip(few).for_each(|(lane, byte)| *byte = (number >> (8 * lane)) as u8);
        }
        decoder.taken = pass.taken;
        decoder.has_strayed |= pass.all_targets.numbers().iter().any(|&target| target >= TOTAL);
    }
}

struct Pass<'a, S: Simd> {
    simd: S,
    widths: &'a mut PerLane,
    places: &'a mut PerLane,
    words: &'a [u8],
    taken: usize,
    by_target: &'a [u32; TOTAL as usize],
    /// The bits of every target so far.
    all_targets: S::U32x8,
}

impl<S: Simd> Pass<'_, S> {
    /// The bytes of a group's first `count` lanes.
    #[inline(always)]
    fn step(&mut self, group: usize, count: usize) -> [u8; GROUP] {
        let targets = self.targets(group);
        self.narrow(group, targets.look_up(self.by_target), count)
    }

    #[inline(always)]
    fn targets(&mut self, group: usize) -> S::U32x8 {
        let simd = self.simd;
        let unit = simd.u32x8(self.widths.0[group]).shift_right(simd.splat32(TOTAL_BITS));
        let targets = simd.u32x8(self.places.0[group]).small_quotient(unit);
        self.all_targets = self.all_targets.or(targets);
        targets
    }

    #[inline(always)]
    fn narrow(&mut self, group: usize, entry: S::U32x8, count: usize) -> [u8; GROUP] {
        let simd = self.simd;
        let (width, place) = (simd.u32x8(self.widths.0[group]), simd.u32x8(self.places.0[group]));
        let unit = width.shift_right(simd.splat32(TOTAL_BITS));
        let start = entry.shift_right(simd.splat32(TARGET_START));
        let weight = entry.shift_right(simd.splat32(TARGET_WEIGHT)).and(simd.splat32(TOTAL - 1));
        let width = in_first(simd, count, unit.times(weight).plus(unit), width);
        let place = in_first(simd, count, place.minus(unit.times(start)), place);

        let (rescaled, shifts) = rescaling(simd, width);
        let next = match self.words.get(self.taken..self.taken + 2 * GROUP) {
            Some(next) => next.as_chunks().0[0],
            None => padded(self.words, self.taken),
        };
        self.taken += 2 * rescaled.count_ones() as usize;
        self.widths.0[group] = width.shift_left(shifts).numbers();
        self.places.0[group] = place.shift_left(shifts).deal(rescaled, &next).numbers();
        entry.low_bytes()
    }
}

#[cold]
fn padded(words: &[u8], from: usize) -> [u8; 2 * GROUP] {
    std::array::from_fn(|i| words.get(from + i).copied().unwrap_or(0))
}
