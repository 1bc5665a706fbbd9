//! Files: finding and reading inputs, and putting outputs safely in their place.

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
