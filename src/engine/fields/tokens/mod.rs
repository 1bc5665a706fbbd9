//! Splitting bytes into values and glue, and finding each value's slot. Any split is correct.

mod table;
mod words;

use std::ops::Range;

use super::column::{LONGEST_TOKEN, SLOTS, Token, most_slots};
use crate::buffer::Buffer;
use crate::engine::bytes::GOLDEN;
use crate::error::Fault;
use table::Table;
use words::Words;

/// A value and the glue after it, as they are kept: their slot and flags, and their lengths.
type Packed = [u16; 3];

/// The value's flag, and twice that for the glue.
const IS_AS_BEFORE: u16 = SLOTS as u16;

pub(super) struct Pair {
    pub(super) slot: usize,
    pub(super) tokens: [Token; 2],
    /// Whether each is the same as the last in its column.
    pub(super) is_as_before: [bool; 2],
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) count: u32,
    /// The tokens that differ from the one before them.
    pub(super) changes: u32,
    latest: Token,
}

/// Some bytes as pairs. The slots are numbered in the order in which they first come.
pub(super) struct Pairs {
    /// One more follows the last, for its successor.
    packed: Buffer<Packed>,
    count: usize,
    /// For each column.
    pub(super) tallies: Vec<Tally>,
}

impl Pairs {
    pub(super) fn memory(&self) -> usize {
        self.count * size_of::<Packed>()
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = Pair> {
        let mut place = 0;
        self.packed[..=self.count].windows(2).map(move |two| {
            let [head, value_len, glue_len] = two[0];
            let value = Token::new(place, value_len.into(), 0);
            let glue =
                Token::new(place + value.len(), glue_len.into(), usize::from(two[1][0]) % SLOTS);
            place = glue.place() + glue.len();
            let is_as_before = [head & IS_AS_BEFORE != 0, head & (2 * IS_AS_BEFORE) != 0];
            Pair { slot: usize::from(head) % SLOTS, tokens: [value, glue], is_as_before }
        })
    }
}

/// Shorter fields than this on average would take more memory than they are worth.
const BYTES_A_PAIR: usize = 2;
/// Once all other slots are taken, new contexts share this many.
const SHARED_SLOTS: usize = 64;
const CONTEXT_BITS: u32 = SLOTS.ilog2() + 2;

/// Takes the values, and makes glue of what lies between them.
struct Splitter<'a> {
    bytes: &'a [u8],
    pairs: Pairs,
    /// The value whose glue has not ended yet, and its slot.
    open: Range<usize>,
    slot: u16,
    /// A context's tag, which is never 0, and its slot.
    contexts: Vec<(u32, u16)>,
}

#[inline(always)]
pub(super) fn split(bytes: &[u8]) -> Result<Pairs, Fault> {
    let packed = Buffer::zeroed(bytes.len() / BYTES_A_PAIR + 1024)?;
    let mut splitter = Splitter {
        bytes,
        pairs: Pairs { packed, count: 0, tallies: vec![Tally::default(); 2] },
        open: 0..0,
        slot: 0,
        contexts: vec![(0, 0); 1 << CONTEXT_BITS],
    };
    let (mut table, mut words, mut at) = (Table::default(), Words::new(), 0);
    while at < bytes.len() {
        at = table.row(at, &mut splitter).unwrap_or_else(|| {
            let rest = &bytes[table.next_look().clamp(at, bytes.len())..];
            let end = bytes.len() - rest.len()
                + memchr::memchr(b'\n', rest).map_or(rest.len(), |len| len + 1);
            words.lines(at..end, &mut splitter);
            end
        });
        if splitter.is_full() {
            return Err(Fault::Unsuited);
        }
    }
    splitter.close(bytes.len(), 0);
    if splitter.is_full() { Err(Fault::Unsuited) } else { Ok(splitter.pairs) }
}

impl Splitter<'_> {
    fn is_full(&self) -> bool {
        self.pairs.count + 1 >= self.pairs.packed.len()
    }

    /// Takes the next value. Those with the same `context` share a slot.
    #[inline(always)]
    fn value(&mut self, value: Range<usize>, context: u64) {
        // A pair may not be empty.
        if value.start == self.bytes.len() {
            return;
        }
        if value.start == self.open.start {
            self.open = value;
            return;
        }
        let slot = self.slot_for(context);
        self.close(value.start, slot);
        (self.open, self.slot) = (value, slot);
    }

    /// That of the latest value.
    #[inline(always)]
    fn slot(&self) -> usize {
        self.slot.into()
    }

    /// Where the glue after the latest value ends, if it is the same as the last in its slot.
    #[inline(always)]
    fn end_of_usual_glue(&self) -> Option<usize> {
        let usual = self.pairs.tallies[2 * self.slot() + 1].latest;
        let (here, end) = (
            Token::new(self.open.end, usual.len(), usual.successor()),
            self.open.end + usual.len(),
        );
        let fits =
            usual.len() > 0 && end <= self.bytes.len() && end - self.open.start <= LONGEST_TOKEN;
        (fits && here.is_same(usual, self.bytes)).then_some(end)
    }

    /// Takes a value that starts at the [end of the usual glue](Self::end_of_usual_glue).
    #[inline(always)]
    fn value_after_usual_glue(&mut self, value: Range<usize>) {
        let successor = self.pairs.tallies[2 * self.slot() + 1].latest.successor() as u16;
        self.push::<true>(self.open.clone(), value.start, successor);
        (self.open, self.slot) = (value, successor);
    }

    #[inline(always)]
    fn slot_for(&mut self, context: u64) -> u16 {
        let hash = context.wrapping_mul(GOLDEN);
        let (tag, first) = ((hash >> 16) as u32 | 1, (hash >> (64 - CONTEXT_BITS)) as usize);
        for step in 0..8 {
            let cell = &mut self.contexts[(first + step) % (1 << CONTEXT_BITS)];
            if cell.0 == tag {
                return cell.1;
            }
            if cell.0 == 0 {
                let tallies = &mut self.pairs.tallies;
                if tallies.len() == 2 * most_slots(self.bytes.len()) {
                    break;
                }
                *cell = (tag, (tallies.len() / 2) as u16);
                tallies.extend([Tally::default(); 2]);
                return cell.1;
            }
        }
        (self.pairs.tallies.len() / 2 - 1).saturating_sub(first % SHARED_SLOTS) as u16
    }

    /// Ends the open value's glue at `end`.
    #[inline(always)]
    fn close(&mut self, end: usize, successor: u16) {
        while end - self.open.start > LONGEST_TOKEN {
            let cut = self.open.start + LONGEST_TOKEN;
            self.push::<false>(self.open.start..self.open.end.min(cut), cut, self.slot);
            self.open = cut..self.open.end.max(cut);
        }
        self.push::<false>(self.open.clone(), end, successor);
    }

    #[inline(always)]
    fn push<const IS_USUAL: bool>(&mut self, value: Range<usize>, end: usize, successor: u16) {
        let Pairs { packed, count, tallies } = &mut self.pairs;
        let Some(packed) = packed.get_mut(*count) else { return };
        let tokens = [
            Token::new(value.start, value.len(), 0),
            Token::new(value.end, end - value.end, successor.into()),
        ];
        let mut head = self.slot;
        let tallies = &mut tallies[2 * usize::from(self.slot)..][..2];
        for (index, (tally, token)) in tallies.iter_mut().zip(tokens).enumerate() {
            let is_as_before = IS_USUAL && index == 1 || token.is_same(tally.latest, self.bytes);
            head |= u16::from(is_as_before) * (IS_AS_BEFORE << index);
            *tally = Tally {
                count: tally.count + 1,
                changes: tally.changes + u32::from(!is_as_before),
                latest: token,
            };
        }
        *packed = [head, tokens[0].len() as u16, tokens[1].len() as u16];
        *count += 1;
    }
}
