//! Probability models for the [coders](crate::padic).

mod fenwick;
mod weights;
pub(crate) mod wide_tree;

pub use fenwick::Fenwick;
pub use weights::Weights;
