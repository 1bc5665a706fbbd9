//! The engines: bytes in, bytes out. Each decoder treats its input as hostile. Each encoder takes
//! any bytes, except the one for fields, which may [decline](Fault::Unsuited).

pub(crate) mod bits;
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
pub(crate) mod primed;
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
    LegacyLzInFixedSections = 1,
    Bwt = 2,
    LegacyCmInHalves = 3,
    Primed = 4,
    LegacyMix = 5,
    LegacyCmInStripes = 6,
    LegacyLzInBundles = 7,
    Fields = 8,
    Numbers = 9,
    Cm = 10,
    Mix = 11,
    Lz = 12,
}

/// How hard encoders try. Decoding does not depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Effort {
    pub(crate) search: lz::Search,
    /// Whether LZ77 splits its symbols into streams by their contexts, which takes twice as long to decode.
    pub(crate) has_contexts: bool,
    pub(crate) width: fields::SearchWidth,
}

impl Effort {
    pub(crate) const LEAST: Self =
        Self { search: lz::Search::Greedy, has_contexts: false, ..Self::FULL };
    pub(crate) const FULL: Self = Self {
        search: lz::Search::Optimal,
        has_contexts: true,
        width: fields::SearchWidth::Narrow,
    };
    pub(crate) const UTMOST: Self = Self { width: fields::SearchWidth::Wide, ..Self::FULL };
}

/// Appends the coded form of some bytes, which are not empty.
pub(crate) type Encode = fn(&[u8], Setup, Effort, &mut Vec<u8>) -> Result<(), Fault>;

/// Fills zeroed bytes from their untrusted coded form.
pub(crate) type Decode = fn(&[u8], Setup, &mut [u8]) -> Result<(), Fault>;

pub(crate) struct Engine {
    pub(crate) id: EngineId,
    /// As `pzip -lvv` shows it.
    pub(crate) name: &'static str,
    /// Typical nanoseconds for a byte, from `benches/regret.rs`. The slowest parts are started first,
    /// and a part's share of the progress follows from them.
    pub(crate) encode_time: usize,
    pub(crate) decode_time: usize,
    encode: Encode,
    pub(crate) decode: Decode,
    /// Working memory for this many bytes, without those and their coded form.
    pub(crate) encode_memory: fn(usize, Effort) -> u64,
    /// The working memory for decoding, given the lengths of the bytes and of their coded form.
    pub(crate) decode_memory: fn(usize, usize) -> u64,
}

/// Every engine, in the order of their ids.
pub(crate) static ENGINES: [Engine; 13] = [
    stored::ENGINE,
    legacy::lz::IN_FIXED_SECTIONS,
    bwt::ENGINE,
    legacy::cm::IN_HALVES,
    primed::ENGINE,
    legacy::mix::ENGINE,
    legacy::cm::IN_STRIPES,
    legacy::lz::IN_BUNDLES,
    fields::ENGINE,
    numbers::ENGINE,
    cm::ENGINE,
    mix::ENGINE,
    lz::ENGINE,
];

#[cfg(test)]
thread_local! {
    /// How many bytes this thread has given to engines, so that a test can tell if any were
    /// coded twice.
    #[allow(clippy::missing_const_for_thread_local, reason = "Clippy overlooks it for MinGW")]
    pub(crate) static BYTES_ENCODED: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

impl Engine {
    /// Appends the coded form of `bytes`, which are not empty.
    pub(crate) fn encode(
        &self,
        bytes: &[u8],
        setup: Setup,
        effort: Effort,
        coded: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        #[cfg(test)]
        BYTES_ENCODED.set(BYTES_ENCODED.get() + bytes.len());
        (self.encode)(bytes, setup, effort, coded)
    }

    /// Returns the coded form of `bytes` as a new vector.
    pub(crate) fn encoded(
        &self,
        bytes: &[u8],
        setup: Setup,
        effort: Effort,
    ) -> Result<Vec<u8>, Fault> {
        let mut coded = Vec::new();
        self.encode(bytes, setup, effort, &mut coded).map(|()| coded)
    }
}

impl EngineId {
    pub(crate) fn engine(self) -> &'static Engine {
        &ENGINES[self as usize]
    }
}
