//! Reversible changes that make a part's bytes easier to code.

use super::x86;

/// The number that names a filter in a payload. Once released, it keeps its meaning for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filter {
    X86 = 0,
}

impl Filter {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::X86 => "x86",
        }
    }

    /// `start` is the place of `span` in its block.
    pub(super) fn apply(self, span: &mut [u8], start: usize) {
        match self {
            Self::X86 => x86::to_absolute(span, start),
        }
    }

    pub(super) fn undo(self, span: &mut [u8], start: usize) {
        match self {
            Self::X86 => x86::to_relative(span, start),
        }
    }
}
