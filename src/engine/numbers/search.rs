//! Finds the layout of the records, one window of the input at a time. Any layout decodes
//! correctly, so the search affects only the compression.
//!
//! For a given record length, the cost of every field that could start at each offset is estimated
//! on a sample. The cheapest series of fields that fills the record is then a shortest path, and
//! the offset at which it starts gives the array's alignment.

use super::layout::{Field, Layout, MAX_ORDER, Segment, with_width};
use super::period::Periodicity;
use super::residual::{Column, Predictor};
use crate::engine::bytes::counted_bits;
use crate::simd::{Cpu, with_simd};

/// The memory for the costs of the longest record's fields, and for a section's segments.
pub(super) const MEMORY: u64 = 256 << 10;

/// A window has `WINDOW` bytes or `WINDOW_RECORDS` records, whichever is longer, so that searching
/// it takes a small share of the time to code it. That also keeps a section to about half of the
/// fields that the format allows.
const WINDOW: usize = 16 << 10;
const WINDOW_RECORDS: usize = 512;
/// While the previous record length is still plausible, other lengths are tried only once in this
/// many windows.
const RECHECK_INTERVAL: usize = 8;
/// Estimates from samples are noisy, so another layout must save one bit in this many.
const SWITCH_MARGIN: u64 = 64;

/// The cost of a number is estimated on runs of `RUN_RECORDS` records. The offsets of a record
/// share `RUNS_IN_ALL` runs, so a short record gets more for each, since one wrong field can
/// enlarge it by a tenth. The cost of a plain byte is estimated on about `PLAIN_RECORDS` records.
const RUNS_IN_ALL: usize = 128;
const MIN_RUNS: usize = 6;
const RUN_RECORDS: usize = 8;
const PLAIN_RECORDS: usize = 256;
/// With fewer records than this, no layout saves as much as its frequency tables cost.
const MIN_RECORDS: usize = 16;

/// A cost in units of 2^-16 bits, as [`counted_bits`] returns it.
type Cost = u64;
const BIT: Cost = 1 << 16;

/// The widths and byte orders.
const KINDS: [(usize, bool); 7] =
    [(1, false), (2, false), (2, true), (4, false), (4, true), (8, false), (8, true)];

#[derive(Default)]
pub(super) struct Search {
    previous: Option<Layout>,
    windows: usize,
}

/// A candidate layout, for records that begin after `lead` other bytes.
struct Fit {
    lead: usize,
    layout: Layout,
    cost_per_byte: Cost,
}

impl Search {
    /// Covers `section` with a segment for each window, and with plain segments for the bytes that
    /// are left before and after the windows.
    pub(super) fn windows(&mut self, mut section: &[u8], cpu: Cpu) -> Vec<Segment> {
        let plain = |records| Segment { layout: Layout::plain_bytes(), records };
        let mut windows = Vec::new();
        while let Some(Fit { lead, layout, .. }) = self.fit(section, cpu) {
            let records = window(&section[lead..], layout.len()).len() / layout.len();
            windows.extend((lead > 0).then(|| plain(lead)));
            section = &section[lead + records * layout.len()..];
            self.previous = Some(layout.clone());
            windows.push(Segment { layout, records });
        }
        windows.extend((!section.is_empty()).then(|| plain(section.len())));
        windows
    }

    /// The best layout for the window at the start of `ahead`, or `None` if `ahead` is too short.
    fn fit(&mut self, ahead: &[u8], cpu: Cpu) -> Option<Fit> {
        let periodicity = Periodicity::of(&ahead[ahead.len().min(WINDOW) / 2..], cpu);
        let previous_len =
            self.previous.as_ref().map(Layout::len).filter(|&len| periodicity.is_plausible(len));
        self.windows += 1;
        let mut lens = match previous_len {
            Some(_) if !self.windows.is_multiple_of(RECHECK_INTERVAL) => Vec::new(),
            _ => periodicity.record_lens(),
        };
        lens.retain(|&len| Some(len) != previous_len);
        let mut best: Option<Fit> = None;
        let mut consider = |fit: Fit| {
            let to_beat = best.as_ref().map_or(Cost::MAX, |best| best.cost_per_byte);
            if fit.cost_per_byte < to_beat - to_beat / SWITCH_MARGIN {
                best = Some(fit);
            }
        };
        for len in previous_len.into_iter().chain(lens) {
            if ahead.len() < MIN_RECORDS * len.max(8) {
                continue;
            }
            let costs = with_simd!(cpu, _ => Costs::new(window(ahead, len), len));
            if let Some(layout) = self.previous.as_ref().filter(|layout| layout.len() == len) {
                consider(costs.fit_of(0, layout.clone()));
            }
            (0..len.min(8)).for_each(|lead| consider(costs.cheapest(lead)));
        }
        best
    }
}

/// The next window. It includes the rest of `ahead` if less than half a window would be left.
fn window(ahead: &[u8], record_len: usize) -> &[u8] {
    let len = WINDOW.max(WINDOW_RECORDS * record_len);
    if ahead.len() < len + len / 2 { ahead } else { &ahead[..len] }
}

/// The cost of each possible field, indexed by its offset in the record, its kind and its order.
struct Costs(Vec<[[Cost; MAX_ORDER + 1]; KINDS.len()]>);

impl Costs {
    #[inline(always)]
    fn new(window: &[u8], record_len: usize) -> Self {
        let mut costs = vec![[[0; MAX_ORDER + 1]; KINDS.len()]; record_len];
        for (offset, costs) in costs.iter_mut().enumerate() {
            for (costs, (width, is_big_endian)) in costs.iter_mut().zip(KINDS) {
                let field = Field { width, is_big_endian, order: 0 };
                if width <= record_len {
                    *costs = with_width!(width, W => {
                        number_costs(&window[offset..], Column::<W> { record_len, field })
                    });
                }
            }
            costs[0][0] = plain_cost(&window[offset..], record_len);
        }
        Self(costs)
    }

    fn of(&self, offset: usize, field: Field) -> Cost {
        let kind = KINDS.iter().position(|&kind| kind == (field.width, field.is_big_endian));
        self.0[offset % self.0.len()][kind.unwrap_or(0)][field.order]
    }

    fn fit_of(&self, lead: usize, layout: Layout) -> Fit {
        let cost: Cost =
            layout.with_offsets().map(|(offset, field)| self.of(lead + offset, field)).sum();
        Fit { lead, cost_per_byte: cost / self.0.len() as u64, layout }
    }

    fn cheapest(&self, lead: usize) -> Fit {
        let len = self.0.len();
        // For each offset, the least cost from there to the record's end, and the first field on
        // that path.
        let mut onwards = vec![(0, Field::PLAIN); len + 1];
        for offset in (0..len).rev() {
            onwards[offset].0 = Cost::MAX;
            for (costs, (width, is_big_endian)) in self.0[(lead + offset) % len].iter().zip(KINDS) {
                let Some(&(rest, _)) = onwards.get(offset + width) else { break };
                for (order, cost) in costs.iter().enumerate() {
                    if cost + rest < onwards[offset].0 {
                        onwards[offset] = (cost + rest, Field { width, is_big_endian, order });
                    }
                }
            }
        }
        let offsets = std::iter::successors(Some(0), |&offset| {
            Some(offset + onwards[offset].1.width).filter(|&next| next < len)
        });
        self.fit_of(lead, Layout(offsets.map(|offset| onwards[offset].1).collect()))
    }
}

/// The estimated cost of a number at the start of each record, for each predictor order.
#[inline(always)]
fn number_costs<const W: usize>(window: &[u8], column: Column<W>) -> [Cost; MAX_ORDER + 1] {
    /// In quarters of a bit: beyond its bit length, every residual costs about `ANY`, and one that
    /// is not zero costs `NOT_ZERO` more.
    const ANY: u32 = 2;
    const NOT_ZERO: u32 = 5;
    let record_len = column.record_len;
    let starts = (window.len() - W) / record_len - MAX_ORDER - RUN_RECORDS;
    let runs = (RUNS_IN_ALL / record_len).max(MIN_RUNS);
    let mut quarters = [0; MAX_ORDER + 1];
    for run in 0..runs {
        let first = (MAX_ORDER + starts * (2 * run + 1) / (2 * runs)) * record_len;
        let mut predictor = column.predictor(window, first);
        for record in 0..RUN_RECORDS {
            let differences = predictor.update(column.get(window, first + record * record_len));
            for (sum, difference) in quarters.iter_mut().zip(differences) {
                let residual = Predictor::<W>::zigzag_of(difference);
                *sum +=
                    ANY + 4 * (64 - residual.leading_zeros()) + NOT_ZERO * u32::from(residual > 0);
            }
        }
    }
    quarters.map(|sum| u64::from(sum) * BIT / (4 * runs * RUN_RECORDS) as u64)
}

/// The estimated cost of a plain byte at the start of each record.
#[inline(always)]
fn plain_cost(window: &[u8], record_len: usize) -> Cost {
    // An odd step avoids aliasing if the true records are longer than `record_len`.
    let step = (window.len() / record_len / PLAIN_RECORDS).saturating_sub(1) | 1;
    let mut counts = [0u32; 256];
    window.iter().step_by(step * record_len).for_each(|&byte| counts[usize::from(byte)] += 1);
    let distinct = counts.iter().filter(|&&count| count > 0).count() as u64;
    let singles = counts.iter().filter(|&&count| count == 1).count() as u64;
    // A small sample underestimates the entropy. This correction brings random bytes back to eight
    // bits.
    let correction = distinct.saturating_sub(1) * BIT * 3 / 4 + singles * BIT;
    (counted_bits(&counts) + correction) / u64::from(counts.iter().sum::<u32>())
}
