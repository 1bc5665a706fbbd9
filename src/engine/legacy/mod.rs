//! Decoders for payloads that only earlier releases wrote.
//!
//! They are kept permanently, so that files from every release still decode. Nothing here is needed
//! to understand what pzip writes today.

pub(super) mod cm;
pub(crate) mod counts;
pub(crate) mod lz;
pub(super) mod mix;
pub(crate) mod streams;

use super::Encode;
use crate::error::Fault;

/// The encoder of a decode-only engine. It always declines.
const NO_ENCODER: Encode = |_, _, _, _| Err(Fault::Unsuited);
