//! Decoders for payloads that only earlier releases wrote.
//!
//! They are kept for good, so that every released file still opens. Nothing here is needed to
//! understand what pzip writes today.

pub(super) mod cm;
pub(crate) mod counts;
pub(crate) mod lz;
pub(crate) mod streams;

use super::Encode;
use crate::error::Fault;

/// The encoder of an engine that is only read.
const NO_ENCODER: Encode = |_, _, _, _| Err(Fault::Unsuited);
