//! The engines: bytes in, bytes out. Each treats its coded form as hostile. Each takes any bytes,
//! but that for fields, which may [decline](Fault::Unsuited).

mod bits;
mod bwt;
pub(crate) mod bytes;
mod cm;
pub(crate) mod fields;
pub(crate) mod legacy;
pub(crate) mod lz;
pub(crate) mod message;
pub(crate) mod mix;
pub(crate) mod numbers;
pub(crate) mod one_table;
mod primed;
mod setup;
pub(crate) mod stored;
pub(crate) mod streams;
#[cfg(test)]
mod tests;

use crate::error::Fault;
pub(crate) use setup::Setup;

/// The number that names an engine in a payload. Once released, it keeps its meaning for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EngineId {
    Stored = 0,
    LegacyLz = 1,
    Bwt = 2,
    LegacyCm = 3,
    Primed = 4,
    Mix = 5,
    Cm = 6,
    Lz = 7,
    Fields = 8,
    Numbers = 9,
}

/// How hard encoders try. Their decoders need not be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Effort {
    pub(crate) search: lz::Search,
    pub(crate) width: fields::SearchWidth,
}

impl Effort {
    pub(crate) const LEAST: Self = Self { search: lz::Search::Greedy, ..Self::FULL };
    pub(crate) const FULL: Self =
        Self { search: lz::Search::Thorough, width: fields::SearchWidth::Narrow };
    pub(crate) const UTMOST: Self = Self { width: fields::SearchWidth::Wide, ..Self::FULL };
}

/// Appends the coded form of some bytes, of which there is one at least.
pub(crate) type Encode = fn(&[u8], Setup, Effort, &mut Vec<u8>) -> Result<(), Fault>;

/// Fills zeroed bytes from their untrusted coded form.
pub(crate) type Decode = fn(&[u8], Setup, &mut [u8]) -> Result<(), Fault>;

pub(crate) struct Engine {
    pub(crate) id: EngineId,
    /// As `pzip -lvv` shows it.
    pub(crate) name: &'static str,
    /// Rough nanoseconds for a byte, to start the slowest parts first and to share out progress.
    pub(crate) encode_time: usize,
    pub(crate) decode_time: usize,
    pub(crate) encode: Encode,
    pub(crate) decode: Decode,
    /// Working memory for this many bytes, without those and their coded form.
    pub(crate) encode_memory: fn(usize, Effort) -> u64,
    /// The same, by the lengths of the bytes and of their coded form.
    pub(crate) decode_memory: fn(usize, usize) -> u64,
}

/// Every engine, in the order of their ids.
pub(crate) static ENGINES: [Engine; 10] = [
    stored::ENGINE,
    legacy::lz::ENGINE,
    bwt::ENGINE,
    legacy::cm::ENGINE,
    primed::ENGINE,
    mix::ENGINE,
    cm::ENGINE,
    lz::ENGINE,
    fields::ENGINE,
    numbers::ENGINE,
];

impl EngineId {
    pub(crate) fn engine(self) -> &'static Engine {
        &ENGINES[self as usize]
    }
}
