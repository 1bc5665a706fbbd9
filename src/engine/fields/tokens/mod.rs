//! The tokeniser, which splits the input into values and delimiters and assigns each value a slot.
//! Any split decodes correctly, so these heuristics affect only the compression.

mod fixed_width;
mod lexing;
mod nesting;
mod table;
mod words;

use std::ops::Range;

use super::column::{MAX_TOKEN_LEN, SLOTS, Token, max_slots};
use crate::buffer::Buffer;
use crate::engine::bytes::GOLDEN;
use crate::error::Fault;
use table::Table;
use words::Words;

/// The stored form of a value and the delimiter after it: their slot and flags, the value's length,
/// and the delimiter's length.
type Packed = [u16; 3];

/// The flag for a value that equals the previous one in its column. The next higher bit is the same
/// flag for the delimiter.
const EQUALS_PREVIOUS: u16 = SLOTS as u16;

pub(super) struct Pair {
    pub(super) slot: usize,
    pub(super) tokens: [Token; 2],
    /// Whether each token equals the previous one in its column.
    pub(super) equals_previous: [bool; 2],
}

#[derive(Clone, Copy, Default)]
pub(super) struct ColumnStats {
    pub(super) count: u32,
    /// How many tokens differ from the previous one.
    pub(super) changes: u32,
    latest: Token,
}

/// The input as pairs of a value and a delimiter. Slots are numbered in order of first appearance.
pub(super) struct Pairs {
    /// The pairs, followed by a sentinel whose slot is the successor of the last pair.
    packed: Buffer<Packed>,
    count: usize,
    /// The statistics of each column.
    pub(super) stats: Vec<ColumnStats>,
}

impl Pairs {
    pub(super) fn memory(&self) -> usize {
        self.count * size_of::<Packed>()
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = Pair> {
        let mut position = 0;
        self.packed[..=self.count].windows(2).map(move |two| {
            let [head, value_len, delimiter_len] = two[0];
            let value = Token::new(position, value_len.into(), 0);
            let delimiter = Token::new(
                position + value.len(),
                delimiter_len.into(),
                usize::from(two[1][0]) % SLOTS,
            );
            position = delimiter.position() + delimiter.len();
            let equals_previous = [head & EQUALS_PREVIOUS != 0, head & (2 * EQUALS_PREVIOUS) != 0];
            Pair { slot: usize::from(head) % SLOTS, tokens: [value, delimiter], equals_previous }
        })
    }
}

/// Input whose pairs are shorter than this on average is declined, since they would take more
/// memory than they are worth.
const BYTES_PER_PAIR: usize = 2;
/// Once all slots are taken, new contexts share the last this many.
const SHARED_SLOTS: usize = 64;
const CONTEXT_BITS: u32 = SLOTS.ilog2() + 2;

/// Collects the values that the scanners find, and makes delimiters of the bytes between them.
struct Splitter<'a> {
    bytes: &'a [u8],
    pairs: Pairs,
    /// The latest value, whose delimiter has not ended yet, and its slot.
    open: Range<usize>,
    slot: u16,
    /// A hash table from contexts to slots. An entry has a tag, which is 0 only if the entry is
    /// unused, and a slot.
    contexts: Vec<(u32, u16)>,
    slots: Vec<Slot>,
    /// The contexts whose values are records themselves.
    nested_contexts: Vec<u64>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    context: u64,
    is_nested: bool,
}

pub(super) fn split(bytes: &[u8]) -> Result<Pairs, Fault> {
    let mut splitter = Splitter::new(bytes, nesting::nested_contexts(bytes)?)?;
    splitter.split().map(|()| splitter.pairs)
}

impl<'a> Splitter<'a> {
    fn new(bytes: &'a [u8], nested_contexts: Vec<u64>) -> Result<Self, Fault> {
        let packed = Buffer::zeroed(bytes.len() / BYTES_PER_PAIR + 1024)?;
        Ok(Self {
            bytes,
            pairs: Pairs { packed, count: 0, stats: vec![ColumnStats::default(); 2] },
            open: 0..0,
            slot: 0,
            slots: vec![Slot::default()],
            contexts: vec![(0, 0); 1 << CONTEXT_BITS],
            nested_contexts,
        })
    }

    fn split(&mut self) -> Result<(), Fault> {
        let (bytes, mut table, mut words, mut at) = (self.bytes, Table::default(), Words::new(), 0);
        while at < bytes.len() && !self.is_full() {
            at = table.row(at, &mut words, self).unwrap_or_else(|| {
                let rest = &bytes[table.next_detection().clamp(at, bytes.len())..];
                let end = bytes.len() - rest.len()
                    + memchr::memchr(b'\n', rest).map_or(rest.len(), |len| len + 1);
                words.lines(at..end, self);
                end
            });
        }
        self.close(bytes.len(), 0);
        if self.is_full() { Err(Fault::Unsuited) } else { Ok(()) }
    }

    /// Whether the latest value is to be split further.
    #[inline(always)]
    fn is_nested(&self) -> bool {
        self.slots[self.slot()].is_nested
    }

    fn is_full(&self) -> bool {
        self.pairs.count + 1 >= self.pairs.packed.len()
    }

    /// Adds the next value. Values with the same `context` share a slot.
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

    /// The slot of the latest value.
    #[inline(always)]
    fn slot(&self) -> usize {
        self.slot.into()
    }

    /// If the latest value is followed by the same delimiter as the previous value in its slot,
    /// returns where that delimiter ends.
    #[inline(always)]
    fn end_of_repeated_delimiter(&self) -> Option<usize> {
        let previous = self.pairs.stats[2 * self.slot() + 1].latest;
        let (here, end) = (
            Token::new(self.open.end, previous.len(), previous.successor()),
            self.open.end + previous.len(),
        );
        let fits =
            previous.len() > 0 && end < self.bytes.len() && end - self.open.start <= MAX_TOKEN_LEN;
        (fits && here.is_same(previous, self.bytes)).then_some(end)
    }

    /// Adds a value that starts at the position that [`Self::end_of_repeated_delimiter`] returned.
    #[inline(always)]
    fn value_after_repeated_delimiter(&mut self, value: Range<usize>) {
        let successor = self.pairs.stats[2 * self.slot() + 1].latest.successor() as u16;
        self.push::<true>(self.open.clone(), value.start, successor);
        (self.open, self.slot) = (value, successor);
    }

    #[inline(always)]
    fn slot_for(&mut self, context: u64) -> u16 {
        let hash = context.wrapping_mul(GOLDEN);
        let (tag, first) = ((hash >> 16) as u32 | 1, (hash >> (64 - CONTEXT_BITS)) as usize);
        for step in 0..8 {
            let entry = &mut self.contexts[(first + step) % (1 << CONTEXT_BITS)];
            if entry.0 == tag {
                return entry.1;
            }
            if entry.0 == 0 {
                let stats = &mut self.pairs.stats;
                if stats.len() == 2 * max_slots(self.bytes.len()) {
                    break;
                }
                *entry = (tag, (stats.len() / 2) as u16);
                stats.extend([ColumnStats::default(); 2]);
                self.slots
                    .push(Slot { context, is_nested: self.nested_contexts.contains(&context) });
                return entry.1;
            }
        }
        (self.pairs.stats.len() / 2 - 1).saturating_sub(first % SHARED_SLOTS) as u16
    }

    /// Ends the latest value's delimiter at `end`, and stores the pair. A pair longer than
    /// `MAX_TOKEN_LEN` is split into several.
    #[inline(always)]
    fn close(&mut self, end: usize, successor: u16) {
        while end - self.open.start > MAX_TOKEN_LEN {
            let cut = self.open.start + MAX_TOKEN_LEN;
            self.push::<false>(self.open.start..self.open.end.min(cut), cut, self.slot);
            self.open = cut..self.open.end.max(cut);
        }
        self.push::<false>(self.open.clone(), end, successor);
    }

    #[inline(always)]
    fn push<const IS_REPEATED_DELIMITER: bool>(
        &mut self,
        value: Range<usize>,
        end: usize,
        successor: u16,
    ) {
        let Pairs { packed, count, stats } = &mut self.pairs;
        let Some(packed) = packed.get_mut(*count) else { return };
        let tokens = [
            Token::new(value.start, value.len(), 0),
            Token::new(value.end, end - value.end, successor.into()),
        ];
        let mut head = self.slot;
        let stats = &mut stats[2 * usize::from(self.slot)..][..2];
        for (index, (column_stats, token)) in stats.iter_mut().zip(tokens).enumerate() {
            let equals_previous = IS_REPEATED_DELIMITER && index == 1
                || token.is_same(column_stats.latest, self.bytes);
            head |= u16::from(equals_previous) * (EQUALS_PREVIOUS << index);
            *column_stats = ColumnStats {
                count: column_stats.count + 1,
                changes: column_stats.changes + u32::from(!equals_previous),
                latest: token,
            };
        }
        *packed = [head, tokens[0].len() as u16, tokens[1].len() as u16];
        *count += 1;
    }
}
