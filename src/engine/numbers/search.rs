//! Finding the shape of the records, tile by tile. Any shape is correct.
//!
//! For a length of record, every field that could start at each of its bytes is costed on a sample.
//! The cheapest series of fields that fills the record is then a shortest path, and where it starts
//! is the array's offset.

use super::likeness::Likeness;
use super::residual::{Column, Predictor};
use super::shape::{Field, MOST_ORDER, Segment, Shape, with_width};
use crate::engine::bytes::counted_bits;
use crate::simd::Cpu;

/// The costs of the longest record's fields, and a section's tiles.
pub(super) const MEMORY: u64 = 256 << 10;

/// A tile has this many bytes or, so that its search is a small share of its time, this many records.
/// That also keeps a section near half of the fields that it may have.
const TILE: usize = 16 << 10;
const TILE_RECORDS: usize = 512;
/// A length of record that still looks fair is compared with others only once in so many tiles.
const TILES_A_REVIEW: usize = 8;
/// Samples are noisy, so another shape must save one bit in this many.
const WORTH_A_CHANGE: u64 = 64;

/// Numbers are costed on runs of records. The places in a record share a number of them, since in a
/// short record one wrong guess can cost a tenth. Plain bytes are costed on so many records.
const RUNS_IN_ALL: usize = 128;
const FEWEST_RUNS: usize = 6;
const RUN_RECORDS: usize = 8;
const PLAIN_RECORDS: usize = 256;
/// With fewer records than this, no shape pays for its tables.
const FEWEST_RECORDS: usize = 16;

/// In units of 2^-16 bits, as [`counted_bits`] has them.
type Cost = u64;
const BIT: Cost = 1 << 16;

/// The widths and byte orders.
const KINDS: [(usize, bool); 7] =
    [(1, false), (2, false), (2, true), (4, false), (4, true), (8, false), (8, true)];

#[derive(Default)]
pub(super) struct Search {
    previous: Option<Shape>,
    tiles: usize,
}

/// Records that begin after `lead` other bytes.
struct Fit {
    lead: usize,
    shape: Shape,
    cost_of_a_byte: Cost,
}

impl Search {
    /// Segments that make up `section`.
    pub(super) fn tiles(&mut self, mut section: &[u8], cpu: Cpu) -> Vec<Segment> {
        let plain = |records| Segment { shape: Shape::plain_bytes(), records };
        let mut tiles = Vec::new();
        while let Some(Fit { lead, shape, .. }) = self.fit(section, cpu) {
            let records = tile(&section[lead..], shape.len()).len() / shape.len();
            tiles.extend((lead > 0).then(|| plain(lead)));
            section = &section[lead + records * shape.len()..];
            self.previous = Some(shape.clone());
            tiles.push(Segment { shape, records });
        }
        tiles.extend((!section.is_empty()).then(|| plain(section.len())));
        tiles
    }

    /// For the tile at the start of `ahead`, unless that is too short.
    fn fit(&mut self, ahead: &[u8], cpu: Cpu) -> Option<Fit> {
        let likeness = Likeness::of(&ahead[ahead.len().min(TILE) / 2..], cpu);
        let previous_len =
            self.previous.as_ref().map(Shape::len).filter(|&len| likeness.is_fair(len));
        self.tiles += 1;
        let mut lens = match previous_len {
            Some(_) if !self.tiles.is_multiple_of(TILES_A_REVIEW) => Vec::new(),
            _ => likeness.record_lens(),
        };
        lens.retain(|&len| Some(len) != previous_len);
        let mut best: Option<Fit> = None;
        let mut consider = |fit: Fit| {
            let to_beat = best.as_ref().map_or(Cost::MAX, |best| best.cost_of_a_byte);
            if fit.cost_of_a_byte < to_beat - to_beat / WORTH_A_CHANGE {
                best = Some(fit);
            }
        };
        for len in previous_len.into_iter().chain(lens) {
            if ahead.len() < FEWEST_RECORDS * len.max(8) {
                continue;
            }
            let costs = cpu.run_scalar(
                #[inline(always)]
                || Costs::new(tile(ahead, len), len),
            );
            if let Some(shape) = self.previous.as_ref().filter(|shape| shape.len() == len) {
                consider(costs.fit_of(0, shape.clone()));
            }
            (0..len.min(8)).for_each(|lead| consider(costs.cheapest(lead)));
        }
        best
    }
}

/// A tile takes a short rest along.
fn tile(ahead: &[u8], record_len: usize) -> &[u8] {
    let len = TILE.max(TILE_RECORDS * record_len);
    if ahead.len() < len + len / 2 { ahead } else { &ahead[..len] }
}

/// For each byte of a record: the cost of each kind of field that starts there, by its order.
struct Costs(Vec<[[Cost; MOST_ORDER + 1]; KINDS.len()]>);

impl Costs {
    #[inline(always)]
    fn new(tile: &[u8], record_len: usize) -> Self {
        let mut costs = vec![[[0; MOST_ORDER + 1]; KINDS.len()]; record_len];
        for (place, costs) in costs.iter_mut().enumerate() {
            for (costs, (width, is_big_endian)) in costs.iter_mut().zip(KINDS) {
                let field = Field { width, is_big_endian, order: 0 };
                if width <= record_len {
                    *costs = with_width!(width, W => {
                        number_costs(&tile[place..], Column::<W> { record_len, field })
                    });
                }
            }
            costs[0][0] = plain_cost(&tile[place..], record_len);
        }
        Self(costs)
    }

    fn of(&self, place: usize, field: Field) -> Cost {
        let kind = KINDS.iter().position(|&kind| kind == (field.width, field.is_big_endian));
        self.0[place % self.0.len()][kind.unwrap_or(0)][field.order]
    }

    fn fit_of(&self, lead: usize, shape: Shape) -> Fit {
        let cost: Cost = shape.placed().map(|(place, field)| self.of(lead + place, field)).sum();
        Fit { lead, cost_of_a_byte: cost / self.0.len() as u64, shape }
    }

    fn cheapest(&self, lead: usize) -> Fit {
        let len = self.0.len();
        // For each place, the cost from there to the record's end, and the field to begin with.
        let mut onwards = vec![(0, Field::PLAIN); len + 1];
        for place in (0..len).rev() {
            onwards[place].0 = Cost::MAX;
            for (costs, (width, is_big_endian)) in self.0[(lead + place) % len].iter().zip(KINDS) {
                let Some(&(rest, _)) = onwards.get(place + width) else { break };
                for (order, cost) in costs.iter().enumerate() {
                    if cost + rest < onwards[place].0 {
                        onwards[place] = (cost + rest, Field { width, is_big_endian, order });
                    }
                }
            }
        }
        let places = std::iter::successors(Some(0), |&place| {
            Some(place + onwards[place].1.width).filter(|&next| next < len)
        });
        self.fit_of(lead, Shape(places.map(|place| onwards[place].1).collect()))
    }
}

/// What a number at the start of each record costs, for each order.
#[inline(always)]
fn number_costs<const W: usize>(tile: &[u8], column: Column<W>) -> [Cost; MOST_ORDER + 1] {
    /// In quarters of a bit. Beside its length, a residual that is not zero costs about this much.
    const ANY: u32 = 2;
    const NOT_ZERO: u32 = 5;
    let record_len = column.record_len;
    let starts = (tile.len() - W) / record_len - MOST_ORDER - RUN_RECORDS;
    let runs = (RUNS_IN_ALL / record_len).max(FEWEST_RUNS);
    let mut quarters = [0; MOST_ORDER + 1];
    for run in 0..runs {
        let first = (MOST_ORDER + starts * (2 * run + 1) / (2 * runs)) * record_len;
        let mut predictor = column.predictor(tile, first);
        for record in 0..RUN_RECORDS {
            let differences = predictor.learn(column.get(tile, first + record * record_len));
            for (sum, difference) in quarters.iter_mut().zip(differences) {
                let residual = Predictor::<W>::folded(difference);
                *sum +=
                    ANY + 4 * (64 - residual.leading_zeros()) + NOT_ZERO * u32::from(residual > 0);
            }
        }
    }
    quarters.map(|sum| u64::from(sum) * BIT / (4 * runs * RUN_RECORDS) as u64)
}

/// The same for a plain byte.
#[inline(always)]
fn plain_cost(tile: &[u8], record_len: usize) -> Cost {
    // An odd step does not fall in with longer records.
    let step = (tile.len() / record_len / PLAIN_RECORDS).saturating_sub(1) | 1;
    let mut counts = [0u32; 256];
    tile.iter().step_by(step * record_len).for_each(|&byte| counts[usize::from(byte)] += 1);
    let kinds = counts.iter().filter(|&&count| count > 0).count() as u64;
    let singles = counts.iter().filter(|&&count| count == 1).count() as u64;
    // Few bytes look more uneven than their source. This is what brings noise back to eight bits.
    let unseen = kinds.saturating_sub(1) * BIT * 3 / 4 + singles * BIT;
    (counted_bits(&counts) + unseen) / u64::from(counts.iter().sum::<u32>())
}
