//! Codes each byte, by a shortcut where the long match is reliable, and otherwise by mixing.

use std::hint::select_unpredictable;

use super::matches::{
    History, LongTable, MAX_SURPRISE, MatchModel, ShortTable, Source, common_len,
};
use super::mixing::Mixer;
use super::shortcuts::{ByteContext, MIN_STRETCH, Shortcuts, StretchContexts};
use crate::engine::bytes::word_at;
use crate::engine::message::SymbolBuffer;
use crate::padic::Coder;
use crate::simd::Simd;

/// Shortcuts are considered once the long match has been right this many times in a row.
const STREAK_FOR_SHORTCUTS: u32 = 2;

pub(super) struct Tables<'a> {
    pub(super) long: LongTable<'a>,
    pub(super) short: &'a mut ShortTable,
    pub(super) shortcuts: &'a mut Shortcuts,
    pub(super) mixer: Mixer<'a>,
}

/// A calm stretch that was not skipped. Its bytes are coded one by one, which shows whether it
/// would have matched.
#[derive(Clone, Copy)]
struct OpenStretch {
    contexts: StretchContexts,
    end: usize,
}

pub(super) struct Model<'a, T> {
    pub(super) history: History<'a, T>,
    tables: Tables<'a>,
    /// The last eight bytes, with the newest in the highest byte.
    recent: u64,
    long: MatchModel,
    short: MatchModel,
    open_stretch: Option<OpenStretch>,
}

impl<'a, T: SymbolBuffer<u8>> Model<'a, T> {
    #[inline(always)]
    pub(super) fn new(history: History<'a, T>, tables: Tables<'a>) -> Self {
        let (long, short) = (MatchModel::START, MatchModel::START);
        Self { history, tables, recent: 0, long, short, open_stretch: None }
    }

    /// Codes the next byte, or a calm stretch.
    #[inline(always)]
    pub(super) fn code_next(&mut self, coder: &mut impl Coder, simd: impl Simd) {
        let source = self.history.source(self.long.position);
        let (mut shortcut, mut is_refuted) = (None, false);
        if self.long.misses.trailing_zeros() >= STREAK_FOR_SHORTCUTS {
            if source.surprise == 0 && self.skip_stretch(coder, simd) {
                return;
            }
            let context = *shortcut.insert(ByteContext::new(self.long, source));
            if let Some(probability) = self.tables.shortcuts.for_byte(context) {
                if coder.code_bit(0, probability, self.history.wanted() == source.byte) {
                    self.short.skip(1);
                    return self.accept(source.byte, source, shortcut);
                }
                is_refuted = true;
            }
        }
        self.mix(coder, simd, source, shortcut, is_refuted);
    }

    /// If a calm stretch starts here and is likely to match, codes whether it does. Returns true if
    /// it has been skipped.
    #[inline(always)]
    fn skip_stretch<C: Coder>(&mut self, coder: &mut C, simd: impl Simd) -> bool {
        let at = self.history.len();
        if self.open_stretch.is_some_and(|open| at < open.end) {
            return false;
        }
        let Some(wanted) = self.history.window(at) else { return false };
        let (window, len) = self.history.calm(simd, self.long.position);
        if len < MIN_STRETCH {
            return false;
        }
        self.close_stretch();
        let contexts = StretchContexts::new(self.long, &window, len, self.recent);
        let is_right = !C::DECODES && common_len(simd, window, wanted) >= len;
        if let Some(probability) = self.tables.shortcuts.for_stretch(contexts)
            && coder.code_bit(0, probability, is_right)
        {
            self.tables.shortcuts.learn_stretch(contexts, true);
            self.history.push_calm(window, len);
            self.recent = match len {
                8.. => word_at(&window, len - 8),
                _ => self.recent >> (8 * len) | word_at(&window, 0) << (64 - 8 * len),
            };
            self.long.advance(len, false);
            self.short.skip(len);
            return true;
        }
        self.open_stretch = Some(OpenStretch { contexts, end: at + len });
        false
    }

    /// Learns from the open stretch. It has matched if its end has been reached with no miss.
    #[inline(always)]
    fn close_stretch(&mut self) {
        if let Some(OpenStretch { contexts, end }) = self.open_stretch.take() {
            self.tables.shortcuts.learn_stretch(contexts, self.history.len() >= end);
        }
    }

    /// Codes a byte that no shortcut has covered. `is_refuted` if one has ruled out the source's.
    #[inline(always)]
    fn mix(
        &mut self,
        coder: &mut impl Coder,
        simd: impl Simd,
        source: Source,
        shortcut: Option<ByteContext>,
        is_refuted: bool,
    ) {
        let Self { history, tables, recent, .. } = self;
        tables.long.prefetch_next(*recent);
        tables.short.update(&mut self.short, history, *recent);
        let short_byte = history.byte(self.short.position);
        let contexts = tables.mixer.contexts(
            *recent,
            (self.long, source),
            is_refuted,
            (self.short, short_byte),
        );
        let byte = tables.mixer.code(coder, simd, contexts, history.wanted());
        if self.open_stretch.is_some() && byte != source.byte {
            self.close_stretch();
        }
        self.short.advance(1, byte != short_byte);
        self.accept(byte, source, shortcut);
        self.tables.long.update(&mut self.long, &self.history, self.recent);
    }

    /// Adds `byte` to the history, and tells the long match and its shortcut whether they were right.
    #[inline(always)]
    fn accept(&mut self, byte: u8, source: Source, shortcut: Option<ByteContext>) {
        let is_miss = byte != source.byte;
        if let Some(context) = shortcut {
            self.tables.shortcuts.learn_byte(context, !is_miss);
        }
        // One miss after another mostly means that there is no match, which says little of the byte.
        let if_miss = select_unpredictable(self.long.has_just_missed(), 1, MAX_SURPRISE);
        let surprise = select_unpredictable(is_miss, if_miss, source.surprise.saturating_sub(1));
        self.history.push(byte, surprise);
        self.recent = self.recent >> 8 | u64::from(byte) << 56;
        self.long.advance(1, is_miss);
    }
}
