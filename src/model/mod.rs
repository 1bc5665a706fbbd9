//! Probability models for the [coders](crate::padic).
//!
//! The model alone decides whether the digits are an arithmetic code ([`Weights`], [`Fenwick`],
//! [`Grouped`]), a [`Huffman`] code or a [`GolombRice`] code.

pub(crate) mod additive;
pub(crate) mod classes;
mod fenwick;
mod golomb_rice;
mod grouped;
mod grouping;
mod huffman;
pub(crate) mod quantised;
mod ranking;
mod weights;
pub(crate) mod wide_tree;

pub use fenwick::Fenwick;
pub use golomb_rice::GolombRice;
pub use grouped::Grouped;
pub use grouping::Grouping;
pub use huffman::Huffman;
pub use ranking::Ranking;
pub use weights::Weights;
