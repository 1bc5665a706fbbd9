//! The [batched](super::batched) coder on many lanes at once, for bytes under fixed weights.
//!
//! P is 2, a word has 16 digits and the weights add up to [`TOTAL`], so a lane's width and offset
//! each fit in 32 bits and a vector register holds eight lanes. A message is made of series of
//! bytes, each with one table, and byte `i` of a series goes to lane `i % lanes`. All lanes share
//! one stream of words, in the order in which the decoder needs them. A lane costs about three
//! bytes, and 32 or more lanes keep a processor busy.
//!
//! ```
//! use pzip::padic::lanes::{Decoder, Encoder, Table};
//!
//! let (table, bytes) = (Table::new(&[2048, 1024, 1024])?, [0, 2, 0, 1].repeat(1000));
//! let (mut encoder, mut words) = (Encoder::new(8)?, Vec::new());
//! encoder.encode(&table, &bytes);
//! encoder.finish(&mut words)?;
//!
//! let (mut decoder, mut back) = (Decoder::new(8, &words)?, vec![0; bytes.len()]);
//! decoder.decode(&table, &mut back);
//! decoder.finish()?;
//! assert_eq!(back, bytes);
//! # Ok::<(), pzip::Error>(())
//! ```

mod decoder;
mod encoder;
mod table;
#[cfg(test)]
mod tests;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use table::Table;

use crate::error::{Error, Result};
use crate::simd::{Simd, U32x8};

/// What the weights of a [`Table`] add up to.
pub const TOTAL: u32 = 1 << TOTAL_BITS;
/// The most lanes that a message can have.
pub const MAX_LANES: usize = 64;

const TOTAL_BITS: u32 = 12;
const WORD_BITS: u32 = 16;
/// The number of lanes in a group, which is one vector.
const GROUP: usize = 8;
const GROUPS: usize = MAX_LANES / GROUP;

/// A number for each lane.
#[derive(Clone, Debug)]
#[repr(align(32))]
struct PerLane([[u32; GROUP]; GROUPS]);

impl PerLane {
    const ZEROS: Self = Self([[0; GROUP]; GROUPS]);
    /// The width at the start.
    const ONE_WORD: Self = Self([[1 << WORD_BITS; GROUP]; GROUPS]);
}

/// The group of lanes that codes the bytes of a series at this step.
#[inline(always)]
fn group_at(step: usize, lanes: usize) -> usize {
    step & ((lanes - 1) / GROUP % GROUPS)
}

fn check_lanes(lanes: usize) -> Result<()> {
    if lanes.is_power_of_two() && lanes <= MAX_LANES {
        return Ok(());
    }
    Err(Error::invalid(format!("the number of lanes is a power of two up to {MAX_LANES}")))
}

/// `new` in the first `count` lanes of a group, and `old` in those that have no byte to code.
#[inline(always)]
fn blend_first<S: Simd>(simd: S, count: usize, new: S::U32x8, old: S::U32x8) -> S::U32x8 {
    if count == GROUP {
        return new;
    }
    let is_idle = simd.u32x8(std::array::from_fn(|lane| u32::from(lane >= count)));
    is_idle.zeros().select(new, old)
}

/// The bitmask of the lanes whose width is below 2^16, which must rescale, and each lane's shift: a
/// word for those lanes, and 0 for the others.
#[inline(always)]
fn rescaling<S: Simd>(simd: S, widths: S::U32x8) -> (u8, S::U32x8) {
    let is_narrow = widths.shift_right(simd.splat32(WORD_BITS)).zeros();
    (is_narrow.bits(), is_narrow.and(simd.splat32(WORD_BITS)))
}
