//! Probability models for the [coders](crate::padic).

pub(crate) mod additive;
pub(crate) mod classes;
mod fenwick;
pub(crate) mod table;
mod weights;
pub(crate) mod wide_tree;

pub use fenwick::Fenwick;
pub use weights::Weights;
