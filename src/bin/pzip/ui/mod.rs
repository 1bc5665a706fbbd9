//! User-facing output: messages, listings and progress.

pub mod listing;
pub mod messages;
pub mod progress;
pub mod tally;
