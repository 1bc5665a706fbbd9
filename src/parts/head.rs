//! The head of a part (its engine, flags and filter), and what each model id allows in it.

use super::Filter;
use crate::engine::Engine;
use crate::engine::EngineId::{self, *};
use crate::error::Fault;
use crate::varint;

/// The flags, which are above the engine's number.
const FILTERED: u8 = 1;
const NOT_LAST: u8 = 2;
const HAS_LONG_MATCHES: u8 = 4;
const KNOWN_FLAGS: u8 = 7;

/// What the payloads of one model id may hold.
#[derive(Debug)]
pub(crate) struct Profile {
    pub(crate) style: HeadStyle,
    pub(crate) engines: &'static [EngineId],
    pub(crate) filters: &'static [Filter],
}

impl Profile {
    pub(crate) const ALL: Self = Self {
        style: HeadStyle::Wide,
        engines: &[Stored, Lz, Bwt, Cm, Primed, Mix, Fields, Numbers],
        filters: &Filter::ALL,
    };
    pub(crate) const WITHOUT_MIX: Self =
        Self { engines: &[Stored, Lz, Bwt, Cm, Primed, Fields, Numbers], ..Self::ALL };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HeadStyle {
    /// Read but no longer written. It allows 8 engines, one filter, 16 parts and 64 KiB in a primed
    /// part, and codes long matches in the legacy byte streams.
    Narrow,
    /// Allows 32 engines, 256 filters and any number of parts.
    Wide,
}

impl HeadStyle {
    fn engine_bits(self) -> u32 {
        match self {
            Self::Narrow => 3,
            Self::Wide => 5,
        }
    }

    pub(super) fn allows_parts(self, count: usize) -> bool {
        self == Self::Wide || count <= 16
    }

    pub(super) fn allows_len(self, engine: EngineId, len: usize) -> bool {
        self == Self::Wide || engine != Primed || len <= 1 << 16
    }
}

#[derive(Clone, Copy)]
pub(super) struct Head {
    pub(super) engine: &'static Engine,
    pub(super) filter: Option<Filter>,
    pub(super) is_last: bool,
    pub(super) has_long_matches: bool,
}

impl Head {
    /// Writes the head in the wide style.
    pub(super) fn write(self, payload: &mut Vec<u8>) {
        let flags = (FILTERED * u8::from(self.filter.is_some()))
            | (NOT_LAST * u8::from(!self.is_last))
            | (HAS_LONG_MATCHES * u8::from(self.has_long_matches));
        payload.push(flags << HeadStyle::Wide.engine_bits() | self.engine.id as u8);
        payload.extend(self.filter.map(Filter::number));
    }

    pub(super) fn read(payload: &mut &[u8], profile: &Profile) -> Result<Self, Fault> {
        let mut take_byte = || payload.split_off_first().copied().ok_or(varint::CUT_SHORT);
        let (byte, bits) = (take_byte()?, profile.style.engine_bits());
        let (flags, number) = (byte >> bits, byte % (1 << bits));
        let id = profile.engines.iter().find(|&&id| id as u8 == number && flags <= KNOWN_FLAGS);
        let engine = id.ok_or(Fault::Malformed("a part names an unknown engine"))?.engine();
        let mut filter = None;
        if flags & FILTERED != 0 {
            let number = match profile.style {
                HeadStyle::Narrow => Filter::X86_NARROW.number(),
                HeadStyle::Wide => take_byte()?,
            };
            let known = profile.filters.iter().find(|filter| filter.number() == number);
            filter = Some(*known.ok_or(Fault::Malformed("a part names an unknown filter"))?);
        }
        let (is_last, has_long_matches) = (flags & NOT_LAST == 0, flags & HAS_LONG_MATCHES != 0);
        Ok(Self { engine, filter, is_last, has_long_matches })
    }
}
