//! The probabilities of the two binary decisions that spare bytes the mixing.
//!
//! One says whether the long match predicts the next byte. The other says whether it predicts a
//! whole *calm stretch*: bytes that have no surprise at the source, such as the fixed words between
//! two values in a log.

use std::hint::select_unpredictable;

use bytemuck::Zeroable;

use super::matches::{MAX_SURPRISE, MatchModel, STATES, Source, WINDOW};
use crate::engine::bytes::GOLDEN;

/// A shorter stretch does better byte by byte. This many of its bytes are a context.
pub(super) const MIN_STRETCH: usize = 4;
/// Below these probabilities, a decision is not coded. At a threshold of 0.96 for a byte, logs are
/// 2% smaller, and a sixth more of their bytes need mixing.
const LIKELY_BYTE: u16 = 56_000;
const LIKELY_STRETCH: u16 = 40_000;
const TEXT_BITS: u32 = 14;

/// A probability out of 2^16, which never reaches 0.
#[derive(Clone, Copy, Zeroable)]
struct Probability(u16);

impl Probability {
    #[inline(always)]
    fn learn(&mut self, was_right: bool, rate_shift: u32) {
        let (up, down) = (!self.0 >> rate_shift, self.0 >> rate_shift);
        self.0 = select_unpredictable(was_right, self.0 + up, self.0 - down);
    }
}

/// The context of the decision for one byte.
#[derive(Clone, Copy)]
pub(super) struct ByteContext(u16);

impl ByteContext {
    const COUNT: usize = (MAX_SURPRISE as usize + 1) * STATES as usize * 256;

    #[inline(always)]
    pub(super) fn new(long: MatchModel, source: Source) -> Self {
        Self((u16::from(source.surprise) * STATES + long.state()) * 256 + u16::from(source.byte))
    }
}

/// The two contexts of the decision for a stretch.
#[derive(Clone, Copy)]
pub(super) struct StretchContexts {
    by_len: u16,
    by_text: u16,
}

impl StretchContexts {
    /// The stretch is the first `len` bytes of `window`, and follows the `recent` bytes.
    #[inline(always)]
    pub(super) fn new(long: MatchModel, window: &[u8; WINDOW], len: usize, recent: u64) -> Self {
        let first_four = u64::from(u32::from_le_bytes(window.as_chunks().0[0]));
        let text = first_four << 16 | (len as u64) << 8 | recent >> 56;
        Self {
            by_len: (len % WINDOW) as u16 * STATES + long.state(),
            by_text: (text.wrapping_mul(GOLDEN) >> (64 - TEXT_BITS)) as u16,
        }
    }
}

#[derive(Zeroable)]
pub(super) struct Shortcuts {
    bytes: [Probability; ByteContext::COUNT],
    by_len: [Probability; WINDOW * STATES as usize],
    by_text: [Probability; 1 << TEXT_BITS],
}

/// The tables' lengths are powers of two, so this is cheaper than a bounds check.
#[inline(always)]
fn entry<const N: usize>(table: &mut [Probability; N], index: u16) -> &mut Probability {
    &mut table[usize::from(index) % N]
}

impl Shortcuts {
    /// A byte's context starts below its threshold, and a stretch's above.
    pub(super) fn new() -> Box<Self> {
        // `Box::new` would build the tables on the stack first.
        let mut tables: Box<Self> = bytemuck::zeroed_box();
        tables.bytes.fill(Probability(52_000));
        tables.by_len.fill(Probability(50_000));
        tables.by_text.fill(Probability(50_000));
        tables
    }

    /// The probability that the long match is right, if that is worth a decision.
    #[inline(always)]
    pub(super) fn for_byte(&mut self, context: ByteContext) -> Option<u32> {
        let Probability(probability) = *entry(&mut self.bytes, context.0);
        (probability >= LIKELY_BYTE).then_some(probability.into())
    }

    #[inline(always)]
    pub(super) fn learn_byte(&mut self, context: ByteContext, was_right: bool) {
        entry(&mut self.bytes, context.0).learn(was_right, 5);
    }

    /// The probability that the whole stretch matches, if that is worth a decision.
    #[inline(always)]
    pub(super) fn for_stretch(&mut self, contexts: StretchContexts) -> Option<u32> {
        let by_len = u32::from(entry(&mut self.by_len, contexts.by_len).0);
        let by_text = u32::from(entry(&mut self.by_text, contexts.by_text).0);
        Some((by_len + 3 * by_text) / 4).filter(|&mixed| mixed >= LIKELY_STRETCH.into())
    }

    #[inline(always)]
    pub(super) fn learn_stretch(&mut self, contexts: StretchContexts, was_right: bool) {
        entry(&mut self.by_len, contexts.by_len).learn(was_right, 5);
        entry(&mut self.by_text, contexts.by_text).learn(was_right, 3);
    }
}
