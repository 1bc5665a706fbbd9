//! Sequence execution: turns a section's streams back into bytes.
//!
//! A cursor may run past its own stream into the next, which does no harm: it is checked against
//! all the streams at each step, and against its own stream's end after the last sequence.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::contexts::{self, *};
use super::section::{Cursors, Section};
use super::sequence::*;
use crate::engine::bytes::copy_match;
use crate::error::{Fault, ensure};
use crate::simd::{Cpu, with_simd};
use crate::varint;

/// Literals and matches are copied in chunks of this many bytes where there is room to overshoot.
pub(in crate::engine) const CHUNK: usize = 16;
pub(in crate::engine) const STREAM_ENDS_EARLY: &str = "a stream ends early";
const ENDS_EARLY: Fault = Fault::Malformed(STREAM_ENDS_EARLY);

/// Executes the sequences of `section`, which fill `block[start..]`.
pub(super) fn execute(
    section: &Section,
    repeats: &mut RepeatOffsets,
    block: &mut [u8],
    start: usize,
    cpu: Cpu,
) -> Result<(), Fault> {
    match section.contexts == Contexts::default() {
        true => with_simd!(cpu, _ => Reader::<false>::new(section).execute(repeats, block, start)),
        false => with_simd!(cpu, _ => Reader::<true>::new(section).execute(repeats, block, start)),
    }
}

/// Without contexts, each field has one cursor, which the compiler can keep in a register.
struct Reader<'a, const HAS_CONTEXTS: bool> {
    section: &'a Section,
    bytes: &'a [u8],
    contexts: Contexts,
    cursors: Cursors,
    /// The cursor of the extra bits, in bits.
    bit: usize,
}

impl<'a, const HAS_CONTEXTS: bool> Reader<'a, HAS_CONTEXTS> {
    #[inline(always)]
    fn new(section @ Section { contexts, bytes, starts, .. }: &'a Section) -> Self {
        Self { section, bytes, contexts: *contexts, cursors: *starts, bit: 8 * starts.extra_bits }
    }

    #[inline(always)]
    fn execute(
        mut self,
        repeats: &mut RepeatOffsets,
        block: &mut [u8],
        start: usize,
    ) -> Result<(), Fault> {
        let Section { starts, ends, .. } = self.section;
        let (mut at, mut offsets, mut token) = (start, *repeats, Token::default());
        for _ in starts.fields[TOKENS][0]..starts.fields[OFFSETS][0] {
            let context = contexts::of_token(self.contexts.tokens_by_position, at, token);
            token = Token(self.symbol(TOKENS, context, true)?);
            let (bytes, count, len) = (self.bytes, token.count(), token.len());
            let count =
                count + varint_if(count == LONG_COUNT, bytes, &mut self.cursors.long_counts)?;
            let cursor = self.cursor(LONG_LENS, contexts::of_long_len(token));
            let len = len + varint_if(len == LONG_LEN, bytes, cursor)?;
            let offset = self.offset(token, &offsets)?;

            let (match_at, end) = (at + count, at + count + len);
            ensure(offset <= match_at, "a match starts before the block")?;
            let has_room = end + 2 * CHUNK <= block.len();
            ensure(has_room || end <= block.len(), "a match runs past its section")?;
            self.literals(block, at..match_at, offsets.0[0], has_room)?;
            if has_room && offset >= CHUNK {
                copy_chunks(&mut block[match_at - offset..end + 2 * CHUNK], offset, len);
            } else {
                copy_match(block, match_at, offset, len);
            }
            offsets.promote(token.kind(), offset);
            at = end;
        }
        self.literals(block, at..block.len(), offsets.0[0], false)?;
        (*repeats, self.cursors.extra_bits) = (offsets, self.bit.div_ceil(8));
        ensure(self.cursors == *ends, "the streams of a section do not add up")
    }

    #[inline(always)]
    fn cursor(&mut self, field: usize, context: u8) -> &mut usize {
        let stream = if HAS_CONTEXTS { self.contexts.maps[field].stream(context) } else { 0 };
        &mut self.cursors.fields[field][stream]
    }

    /// Returns the next symbol of a field, and moves past it if it `is_used`. Reading one in vain is
    /// faster than a branch that cannot be predicted.
    #[inline(always)]
    fn symbol(&mut self, field: usize, context: u8, is_used: bool) -> Result<u8, Fault> {
        let (bytes, cursor) = (self.bytes, self.cursor(field, context));
        let symbol = *bytes.get(*cursor).ok_or(ENDS_EARLY)?;
        *cursor += usize::from(is_used);
        Ok(symbol)
    }

    #[inline(always)]
    fn offset(&mut self, token: Token, repeats: &RepeatOffsets) -> Result<usize, Fault> {
        let is_new = token.kind() == NEW_OFFSET;
        let symbol = OffsetSymbol(self.symbol(OFFSETS, contexts::of_offset(token), is_new)?);
        let word = self.bytes.get(self.bit / 8..self.bit / 8 + 8).and_then(<[u8]>::first_chunk);
        let mut offset =
            symbol.offset(u64::from_le_bytes(*word.ok_or(ENDS_EARLY)?) >> (self.bit % 8));
        self.bit += select_unpredictable(is_new, symbol.extra_bits() as usize, 0);
        for index in 0..REPEAT_OFFSETS {
            offset = select_unpredictable(token.kind() == index, repeats.0[index], offset);
        }
        Ok(offset)
    }

    /// Fills the `run` of `block` with literals. With `has_room`, a chunk after it may be overwritten.
    #[inline(always)]
    fn literals(
        &mut self,
        block: &mut [u8],
        run: Range<usize>,
        repeat_offset: usize,
        has_room: bool,
    ) -> Result<(), Fault> {
        if !HAS_CONTEXTS {
            let (bytes, cursor, count) =
                (self.bytes, self.cursor(LITERALS, 0), run.end - run.start);
            match bytes.get(*cursor..*cursor + CHUNK) {
                Some(chunk) if has_room && count <= CHUNK => {
                    block[run.start..run.start + CHUNK].copy_from_slice(chunk)
                }
                _ => block[run]
                    .copy_from_slice(bytes.get(*cursor..*cursor + count).ok_or(ENDS_EARLY)?),
            }
            *cursor += count;
            return Ok(());
        }
        let (coding, first) = (self.contexts.literals, run.start);
        for at in run {
            let (context, base) = coding.context_and_base(block, at, at == first, repeat_offset);
            block[at] = self.symbol(LITERALS, context, true)?.wrapping_add(base);
        }
        Ok(())
    }
}

/// Takes a varint at `cursor` if it `is_present`, and otherwise returns 0. Most have one byte, and
/// those take no branch that cannot be predicted.
#[inline(always)]
fn varint_if(is_present: bool, bytes: &[u8], cursor: &mut usize) -> Result<usize, Fault> {
    let first = *bytes.get(*cursor).ok_or(ENDS_EARLY)? & u8::from(is_present).wrapping_neg();
    if first < 0x80 {
        *cursor += usize::from(is_present);
        return Ok(first.into());
    }
    let mut rest = &bytes[*cursor..];
    let number = varint::take_len(&mut rest, 1 << 30)?;
    *cursor = bytes.len() - rest.len();
    Ok(number)
}

/// Copies at least `len` bytes from the start of `window` to the position `offset` in it.
#[inline(always)]
pub(in crate::engine) fn copy_chunks(window: &mut [u8], offset: usize, len: usize) {
    let mut done = 0;
    loop {
        window.copy_within(done..done + CHUNK, offset + done);
        window.copy_within(done + CHUNK..done + 2 * CHUNK, offset + done + CHUNK);
        done += 2 * CHUNK;
        if done >= len {
            break;
        }
    }
}
