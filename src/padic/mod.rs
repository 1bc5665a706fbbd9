//! The p-adic arithmetic coder of Rodionov and Volkov.
//!
//! A message narrows an [`Interval`] on a [`Grid`] of P^N points. The common prefix of the paths to
//! the interval's two edges can no longer change, and is output as base-P [`Digits`].
//!
//! The coders work on indexes, where the paper has paths. [`Grid`] converts between the two, and
//! `docs/algorithm.md` maps the paper's names to the code's.
//!
//! [`stepwise`] follows the paper's schedule, digit by digit. [`batched`] is the same algorithm a
//! word at a time, and [`lanes`] runs many of those side by side on bytes. The first two code any
//! [`Distribution`]:
//!
//! ```
//! use pzip::model::Weights;
//! use pzip::padic::{Decode, Encode, Grid, stepwise};
//!
//! let (grid, weights) = (Grid::new(2, 31)?, Weights::new(&[2, 5, 3])?);
//! let mut encoder = stepwise::Encoder::new(grid);
//! for symbol in [1, 0, 1, 2] {
//!     encoder.encode(&weights, symbol)?;
//! }
//! let digits = encoder.finish();
//! assert_eq!(digits.to_string(), "0 1 0 0 0 1");
//!
//! let mut decoder = stepwise::Decoder::new(grid, digits)?;
//! for symbol in [1, 0, 1, 2] {
//!     assert_eq!(decoder.decode(&weights)?, symbol);
//! }
//! # Ok::<(), pzip::Error>(())
//! ```
//!
//! A decoder reads zeros past the last digit, so it cannot tell where a message ends. Either give
//! it the length, or end the message with a symbol kept for that purpose, as the paper does.

pub mod batched;
mod coder;
mod digits;
mod distribution;
mod grid;
pub mod lanes;
mod packing;
mod schedule;
pub mod stepwise;

pub(crate) use coder::{Coder, LANES, NullEncoder, unroll};
pub use digits::{DigitReader, Digits};
pub use distribution::{Decode, Distribution, Encode, Span};
pub(crate) use distribution::{OneOf, Reciprocal, Uniform};
pub use grid::{Grid, Interval, Path};
pub(crate) use schedule::Schedule;
