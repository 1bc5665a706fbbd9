//! Reversible filters that make a part's bytes more compressible.
//!
//! WebAssembly needs none, since its calls are indexes already. A filter for the tables of ELF files
//! would gain 0.1 to 1.4% over LZ77's differences by position, so there is none.

use super::arm64;
use super::utf16::ByteOrder;
use super::x86::{self, Variant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filter {
    X86(Variant),
    /// Instructions start at block offsets that equal `phase` modulo 4.
    Arm64 {
        phase: u8,
    },
    /// This one works on the whole part, and shortens it. The others work on each span in place.
    Utf16(ByteOrder),
}

impl Filter {
    /// The only filter of models 6 and 7.
    pub(crate) const X86_NARROW: Self = Self::X86(Variant::Narrow);
    pub(crate) const X86_WIDE: Self = Self::X86(Variant::Wide);
    pub(crate) const ALL: [Self; 7] = [
        Self::X86_WIDE,
        Self::Arm64 { phase: 0 },
        Self::Arm64 { phase: 1 },
        Self::Arm64 { phase: 2 },
        Self::Arm64 { phase: 3 },
        Self::Utf16(ByteOrder::Little),
        Self::Utf16(ByteOrder::Big),
    ];

    /// The filter's number in a payload. Once released, a number never changes its meaning.
    pub(super) fn number(self) -> u8 {
        match self {
            Self::X86(Variant::Narrow) => 0,
            Self::X86(Variant::Wide) => 1,
            Self::Arm64 { phase } => 2 + phase,
            Self::Utf16(ByteOrder::Little) => 6,
            Self::Utf16(ByteOrder::Big) => 7,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::X86(_) => "x86",
            Self::Arm64 { .. } => "arm64",
            Self::Utf16(_) => "utf16",
        }
    }

    /// `start` is the offset of `span` in its block.
    pub(super) fn apply(self, span: &mut [u8], start: usize) {
        match self {
            Self::X86(variant) => x86::to_absolute(span, start, variant),
            Self::Arm64 { phase } => arm64::to_absolute(span, start, phase),
            Self::Utf16(_) => {}
        }
    }

    pub(super) fn undo(self, span: &mut [u8], start: usize) {
        match self {
            Self::X86(variant) => x86::to_relative(span, start, variant),
            Self::Arm64 { phase } => arm64::to_relative(span, start, phase),
            Self::Utf16(_) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Opcodes, ModR/M bytes, and bytes that make a displacement small.
    const TRICKY: &[u8] = &[0xe8, 0x48, 0x4c, 0x89, 0x8b, 0x8d, 5, 0x15, 0, 0xff, 0x90, 0x94, 0xf0];

    proptest! {
        #![proptest_config(seeded(5000))]

        #[test]
        fn every_code_filter_is_undone_on_any_bytes(
            code in prop::collection::vec(prop_oneof![4 => prop::sample::select(TRICKY), 1 => any::<u8>()], 0..40),
            start in 0..1usize << 28,
        ) {
            for filter in [Filter::X86_NARROW].into_iter().chain(Filter::ALL) {
                let mut filtered = code.clone();
                filter.apply(&mut filtered, start);
                filter.undo(&mut filtered, start);
                prop_assert_eq!(&filtered, &code, "{:?}", filter);
            }
        }
    }
}
