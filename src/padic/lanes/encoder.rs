//! Encoding in two passes, with no carry and no division.
//!
//! The widths do not depend on the decoder's offsets, so a forward pass computes them all. The
//! second pass runs the decoder backwards from an offset of 0, the final interval's left edge. An
//! offset stays below its width, so nothing carries, and the words come out in the reverse of the
//! decoder's order.

use super::table::SPAN_WEIGHT;
use super::{
    GROUP, GROUPS, PerLane, TOTAL, TOTAL_BITS, Table, WORD_BITS, blend_first, check_lanes,
    group_at, rescaling,
};
use crate::error::{Error, Result};
use crate::simd::{Cpu, Simd, U32x8, with_simd};

/// What the forward pass records when one group of lanes codes a byte on each lane.
#[derive(Clone, Copy, Debug, Default)]
struct Step {
    /// How far each left edge moved.
    advances: [u32; GROUP],
    group: u8,
    /// A bit for each lane that then rescaled.
    rescaled: u8,
}

/// The lane encoder. Until a message is finished, it buffers about 4.5 bytes for each input byte;
/// with fewer than eight lanes, it buffers 36 bytes for each round of one byte per lane. Messages
/// of about 100 kB keep that buffer in the cache.
#[derive(Clone, Debug)]
pub struct Encoder {
    cpu: Cpu,
    lanes: usize,
    widths: PerLane,
    /// Only the first `step_count` belong to this message.
    steps: Vec<Step>,
    step_count: usize,
    word_count: usize,
}

impl Encoder {
    /// Starts an empty message.
    ///
    /// # Errors
    /// Unless `lanes` is a power of two up to [`MAX_LANES`](super::MAX_LANES).
    pub fn new(lanes: usize) -> Result<Self> {
        check_lanes(lanes)?;
        let mut encoder = Self::on(Cpu::detect());
        encoder.start(lanes);
        Ok(encoder)
    }

    /// An encoder for `cpu`, which must be [started](Self::start) before use.
    pub(crate) fn on(cpu: Cpu) -> Self {
        let (widths, steps) = (PerLane::ONE_WORD, Vec::new());
        Self { cpu, lanes: 0, widths, steps, step_count: 0, word_count: 0 }
    }

    /// The size of the encoder's buffer for `len` bytes on eight lanes or more.
    pub(crate) fn memory(len: usize) -> u64 {
        (len / GROUP * size_of::<Step>()) as u64
    }

    /// Starts a new message, on a number of lanes that the caller knows to be valid.
    pub(crate) fn start(&mut self, lanes: usize) {
        (self.lanes, self.widths) = (lanes, PerLane::ONE_WORD);
        (self.step_count, self.word_count) = (0, lanes);
    }

    /// Adds a series of bytes, the first of which goes to lane 0.
    pub fn encode(&mut self, table: &Table, bytes: &[u8]) {
        let first = self.step_count;
        self.step_count += bytes.len().div_ceil(self.lanes.min(GROUP));
        if self.steps.len() < self.step_count {
            self.steps.resize(self.step_count, Step::default());
        }
        let steps = &mut self.steps[first..self.step_count];
        let (lanes, widths) = (self.lanes, &mut self.widths);
        self.word_count +=
            with_simd!(self.cpu, simd => forwards(simd, lanes, widths, steps, table, bytes));
    }

    /// Appends the message's words to `out`, low byte first, and starts another message.
    ///
    /// # Errors
    /// If a byte of the message had a weight of zero. Nothing is appended then.
    pub fn finish(&mut self, out: &mut Vec<u8>) -> Result<()> {
        // A byte of weight zero makes its lane's width zero, and that width then stays zero.
        let is_valid = !self.widths.0.as_flattened().contains(&0);
        if is_valid {
            self.write(out);
        }
        self.start(self.lanes);
        is_valid.then_some(()).ok_or_else(|| Error::invalid("a byte has no weight in its table"))
    }

    /// The length of what [`write`](Self::write) appends.
    pub(crate) fn coded_len(&self) -> usize {
        2 * self.word_count
    }

    /// Appends the message's words to `out`. Every byte must have had a weight above zero.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + self.coded_len(), 0);
        let (steps, words) = (&self.steps[..self.step_count], &mut out[start..]);
        with_simd!(self.cpu, simd => backwards(simd, steps, words));
    }
}

/// The first pass, which fills in `steps`. Returns how many rescalings there were.
#[inline(always)]
fn forwards(
    simd: impl Simd,
    lanes: usize,
    widths: &mut PerLane,
    steps: &mut [Step],
    table: &Table,
    bytes: &[u8],
) -> usize {
    let (whole, rest) = if lanes < GROUP { (&[][..], bytes) } else { bytes.as_chunks() };
    let (whole_steps, other_steps) = steps.split_at_mut(whole.len());
    let mut word_count = 0;
    for (index, (step, bytes)) in whole_steps.iter_mut().zip(whole).enumerate() {
        *step = narrow(simd, widths, group_at(index, lanes), table, bytes, GROUP);
        word_count += step.rescaled.count_ones() as usize;
    }
    let group = group_at(whole.len(), lanes);
    for (step, partial) in other_steps.iter_mut().zip(rest.chunks(lanes)) {
        let number = partial.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
        *step = narrow(simd, widths, group, table, &number.to_le_bytes(), partial.len());
        word_count += step.rescaled.count_ones() as usize;
    }
    word_count
}

/// Encodes the first `count` of `bytes`, one on each lane of `group`.
#[inline(always)]
fn narrow<S: Simd>(
    simd: S,
    widths: &mut PerLane,
    group: usize,
    table: &Table,
    bytes: &[u8; GROUP],
    count: usize,
) -> Step {
    let span = simd.u32x8(std::array::from_fn(|lane| table.spans[usize::from(bytes[lane])]));
    let before = simd.u32x8(widths.0[group]);
    let unit = before.shift_right(simd.splat32(TOTAL_BITS));
    let advances = unit.times(span.and(simd.splat32(TOTAL - 1)));
    let width =
        blend_first(simd, count, unit.times(span.shift_right(simd.splat32(SPAN_WEIGHT))), before);
    let (rescaled, shifts) = rescaling(simd, width);
    widths.0[group] = width.shift_left(shifts).to_array();
    let advances = blend_first(simd, count, advances, simd.splat32(0)).to_array();
    Step { advances, group: group as u8, rescaled }
}

/// The second pass, which fills in `words` from their end.
#[inline(always)]
fn backwards(simd: impl Simd, steps: &[Step], words: &mut [u8]) {
    let (mut offsets, mut end) = (PerLane::ZEROS, words.len());
    for &Step { advances, group, rescaled } in steps.iter().rev() {
        let group_offsets = &mut offsets.0[usize::from(group) % GROUPS];
        let compressed = simd.u32x8(*group_offsets).compress(rescaled);
        // This stores a whole vector. The padding before its words is overwritten by later
        // stores.
        match words[..end].last_chunk_mut() {
            Some(room) => *room = compressed,
            None => words[..end].copy_from_slice(&compressed[compressed.len() - end..]),
        }
        end -= 2 * rescaled.count_ones() as usize;
        let bit_of_each = simd.u32x8(std::array::from_fn(|lane| 1 << lane));
        let not_rescaled = simd.splat32(rescaled.into()).and(bit_of_each).zeros();
        let shifts = not_rescaled.select(simd.splat32(0), simd.splat32(WORD_BITS));
        *group_offsets =
            simd.u32x8(*group_offsets).shift_right(shifts).plus(simd.u32x8(advances)).to_array();
    }
    for (word, &offset) in words[..end].as_chunks_mut().0.iter_mut().zip(offsets.0.as_flattened()) {
        *word = (offset as u16).to_le_bytes();
    }
}
