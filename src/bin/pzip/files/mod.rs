//! Finding and reading input files, and creating output files safely.

pub mod disk;
pub mod durability;
mod hidden;
mod locking;
pub mod mirror;
pub mod names;
pub mod provisional;
pub mod sink;
pub mod source;
pub mod sparse;
pub mod staging;
pub mod walk;
