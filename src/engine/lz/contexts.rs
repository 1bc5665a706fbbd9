//! The contexts by which a section's symbols are split into streams.
//!
//! A decoder knows a symbol's context by the time it needs the symbol. So all streams can be
//! entropy-decoded beforehand, on the vector lanes, and a context only chooses the stream to read.
//! Contexts make programs and databases about 7% smaller, and double the time to decode.

use std::hint::select_unpredictable;

use super::sequence::{LONG_LEN, MIN_MATCH, Token};
use crate::error::Fault;
use crate::varint::CUT_SHORT;

/// The number of contexts of each field. Clustering all 256 values of the previous byte or token would
/// gain under 1%.
pub(super) const CONTEXTS: usize = 16;

/// The fields that have contexts, in the order of their streams.
pub(super) const LITERALS: usize = 0;
pub(super) const TOKENS: usize = 1;
pub(super) const OFFSETS: usize = 2;
pub(super) const LONG_LENS: usize = 3;
pub(super) const FIELDS: usize = 4;

/// Gives each context of a field its stream. Contexts with like statistics share one, and its table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ContextMap(pub(super) [u8; CONTEXTS]);

impl ContextMap {
    #[inline(always)]
    pub(super) fn stream(&self, context: u8) -> usize {
        usize::from(self.0[usize::from(context) % CONTEXTS]) % CONTEXTS
    }

    pub(super) fn stream_count(&self) -> usize {
        1 + usize::from(self.0.into_iter().fold(0, u8::max))
    }
}

/// What a section has chosen. The default is one stream for each field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Contexts {
    pub(super) literals: LiteralCoding,
    /// Whether a token's context is its sequence's position, rather than the token before.
    pub(super) tokens_by_position: bool,
    pub(super) maps: [ContextMap; FIELDS],
}

/// The context of a literal, and its symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum LiteralCoding {
    #[default]
    AfterByte = 0,
    ByPosition = 1,
    /// The symbol is the literal's difference from the byte at the newest repeat offset. In a table,
    /// that is the same field of an earlier record.
    DifferenceByPosition = 2,
}

impl LiteralCoding {
    pub(super) const ALL: [Self; 3] =
        [Self::AfterByte, Self::ByPosition, Self::DifferenceByPosition];

    /// The context of the literal at `at`, and what is subtracted from it to give its symbol.
    #[inline(always)]
    pub(super) fn context_and_base(
        self,
        block: &[u8],
        at: usize,
        is_first: bool,
        repeat_offset: usize,
    ) -> (u8, u8) {
        match self {
            Self::AfterByte => (after_byte(byte_before(block, at, 1)), 0),
            Self::ByPosition => (at_position(at, is_first), 0),
            Self::DifferenceByPosition => {
                (at_position(at, is_first), byte_before(block, at, repeat_offset))
            }
        }
    }
}

/// The context of a literal that follows `byte`.
#[inline(always)]
pub(super) fn after_byte(byte: u8) -> u8 {
    byte >> 4
}

/// The context of the literal at the position `at`. The first of a run is set apart, since it is
/// known to differ from the byte with which the match before it would have gone on.
#[inline(always)]
pub(super) fn at_position(at: usize, is_first: bool) -> u8 {
    (at % 8) as u8 + 8 * u8::from(is_first)
}

/// The byte `offset` before the position `at`, or 0 if that is before the block.
#[inline(always)]
pub(super) fn byte_before(block: &[u8], at: usize, offset: usize) -> u8 {
    block.get(at.wrapping_sub(offset)).copied().unwrap_or(0)
}

/// The context of the token whose sequence starts at `at`.
#[inline(always)]
pub(super) fn of_token(by_position: bool, at: usize, previous: Token) -> u8 {
    /// For each token, the kind of its offset and a class of its length.
    static AFTER: [u8; 256] = {
        let (mut contexts, mut token) = ([0; 256], 0);
        while token < 256 {
            let class = match MIN_MATCH + token % 16 {
                MIN_MATCH => 0,
                3 | 4 => 1,
                LONG_LEN => 3,
                _ => 2,
            };
            contexts[token] = 4 * class + (token >> 4 & 3) as u8;
            token += 1;
        }
        contexts
    };
    select_unpredictable(by_position, (at % CONTEXTS) as u8, AFTER[usize::from(previous.0)])
}

/// The context of a new offset: the length of its match.
#[inline(always)]
pub(super) fn of_offset(token: Token) -> u8 {
    token.0 % 16
}

/// The context of a long length: the count of literals and the kind of offset.
#[inline(always)]
pub(super) fn of_long_len(token: Token) -> u8 {
    token.0 >> 4
}

/// The lowest two bits of a section's flags are its literal coding. These bits follow.
const TOKENS_BY_POSITION: u8 = 4;
const HAS_MAP: [u8; FIELDS] = [8, 16, 32, 64];
const UNKNOWN_FLAG: u8 = 128;

impl Contexts {
    pub(super) fn write(&self, payload: &mut Vec<u8>) {
        let maps = || self.maps.iter().zip(HAS_MAP).filter(|(map, _)| map.stream_count() > 1);
        let flags = self.literals as u8 + TOKENS_BY_POSITION * u8::from(self.tokens_by_position);
        payload.push(maps().fold(flags, |flags, (_, flag)| flags | flag));
        for (map, _) in maps() {
            payload.extend(map.0.as_chunks().0.iter().map(|[low, high]| high << 4 | low));
        }
    }

    pub(super) fn read(payload: &mut &[u8]) -> Result<Self, Fault> {
        let flags = *payload.split_off_first().ok_or(CUT_SHORT)?;
        let literals =
            LiteralCoding::ALL.get(usize::from(flags % 4)).filter(|_| flags < UNKNOWN_FLAG);
        let literals = *literals.ok_or(Fault::Malformed("a section has unknown flags"))?;
        let mut maps = [ContextMap::default(); FIELDS];
        for (map, _) in maps.iter_mut().zip(HAS_MAP).filter(|(_, flag)| flags & flag != 0) {
            let nibbles = payload.split_off(..CONTEXTS / 2).ok_or(CUT_SHORT)?;
            map.0 = std::array::from_fn(|index| nibbles[index / 2] >> (index % 2 * 4) & 15);
        }
        Ok(Self { literals, tokens_by_position: flags & TOKENS_BY_POSITION != 0, maps })
    }
}
