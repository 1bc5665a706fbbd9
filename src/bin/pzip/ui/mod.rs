//! What people see.

pub mod listing;
pub mod messages;
pub mod progress;
pub mod tally;
