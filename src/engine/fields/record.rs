//! Turns tokens into the columns' streams.

use bytemuck::{Pod, Zeroable};

use super::column::*;
use super::integers::{Choices, Differences};
use super::tokens::Pairs;
use super::{digits, text};
use crate::buffer::Buffer;
use crate::engine::bits::{BitWriter, zigzag};
use crate::engine::bytes::join;
use crate::error::Fault;
use crate::varint;

/// All that is said of a part.
pub(super) struct Streams {
    pub(super) columns: Vec<ColumnStreams>,
    /// For each new glue, the slot after it.
    pub(super) successors: Vec<u8>,
    pub(super) low_bits: Vec<u8>,
}

#[derive(Default)]
pub(super) struct ColumnStreams {
    pub(super) choices: Symbols,
    pub(super) differences: Symbols,
    pub(super) text: Vec<u8>,
}

/// A stream whose zeros take no room until something follows them.
#[derive(Default)]
pub(super) struct Symbols {
    /// Zeros, beyond what has been pushed.
    bytes: Vec<u8>,
    len: usize,
}

impl Symbols {
    /// Returns how much more memory it then takes.
    #[inline(always)]
    fn push(&mut self, symbol: u8) -> usize {
        self.len += 1;
        match self.bytes.get_mut(self.len - 1) {
            Some(byte) => *byte = symbol,
            None if symbol == 0 => {}
            None => return self.grow(symbol),
        }
        0
    }

    #[cold]
    fn grow(&mut self, symbol: u8) -> usize {
        let more = self.len + self.len / 2 + 16 - self.bytes.len();
        self.bytes.reserve_exact(more);
        self.bytes.resize(self.bytes.len() + more, 0);
        self.bytes[self.len - 1] = symbol;
        more
    }

    /// Without the zeros at its end.
    pub(super) fn finish(mut self) -> Vec<u8> {
        let len = self.bytes.iter().rposition(|&symbol| symbol != 0).map_or(0, |last| last + 1);
        self.bytes.truncate(len);
        self.bytes
    }
}

struct Column {
    rule: Rule,
    /// Whether it has had a token, and guesses that again.
    repeats: bool,
    entries: Vec<Token>,
    streams: ColumnStreams,
}

/// Where a dictionary may have a token. Losing one only makes it new again.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Lead {
    /// Never 0, unless it is unused.
    tag: u32,
    entry: u32,
}

const LEADS_A_BUCKET: usize = 4;
/// Up to 4 MiB, this many stay in the cache.
const MOST_BUCKETS: usize = 1 << 14;

struct Recorder<'a> {
    bytes: &'a [u8],
    guesser: Guesser,
    /// The latest first.
    leads: Buffer<[Lead; LEADS_A_BUCKET]>,
    bits: BitWriter,
    successors: Vec<u8>,
    newest_slot: usize,
    entries_left: usize,
    /// The memory that the columns' streams take.
    held: usize,
}

#[inline(always)]
pub(super) fn record(bytes: &[u8], pairs: Pairs, rules: &[Rule]) -> Result<Streams, Fault> {
    let column = |&rule| Column {
        rule,
        repeats: false,
        entries: Vec::new(),
        streams: ColumnStreams::default(),
    };
    let mut columns: Vec<_> = rules.iter().map(column).collect();
    let bucket_count = (bytes.len() / 64)
        .next_power_of_two()
        .min(MOST_BUCKETS.max(bytes.len().next_power_of_two() / 256));
    let mut recorder = Recorder {
        bytes,
        guesser: Guesser::new(),
        leads: Buffer::zeroed(bucket_count)?,
        bits: BitWriter::default(),
        successors: Vec::new(),
        newest_slot: 0,
        entries_left: most_entries(bytes.len()),
        held: 0,
    };
    // The dictionaries take the rest of the memory. A plain vector may have doubled.
    let most_held = (bytes.len() * 7 / 2 + (256 << 10)).saturating_sub(pairs.memory());
    let slots = columns.as_chunks_mut().0;
    for pair in pairs.iter() {
        let ([values, glues], [value, glue]) = (&mut slots[pair.slot], pair.tokens);
        recorder.token::<false>(values, 2 * pair.slot, value, pair.is_as_before[0]);
        recorder.token::<true>(glues, 2 * pair.slot + 1, glue, pair.is_as_before[1]);
        if recorder.held + 2 * (recorder.bits.len() + recorder.successors.len()) > most_held {
            return Err(Fault::Unsuited);
        }
    }
    Ok(Streams {
        columns: columns.into_iter().map(|column| column.streams).collect(),
        successors: recorder.successors,
        low_bits: recorder.bits.finish(),
    })
}

impl Recorder<'_> {
    #[inline(always)]
    fn token<const IS_GLUE: bool>(
        &mut self,
        column: &mut Column,
        number: usize,
        token: Token,
        is_as_before: bool,
    ) {
        let (rule, bytes) = (column.rule, self.bytes);
        let has_numbers = !IS_GLUE && rule.has_numbers;
        if column.repeats & is_as_before {
            column.streams.choices.push(GUESSED as u8);
            if has_numbers {
                column.streams.differences.push(0);
            }
            return;
        }
        let (guess, key) = self.guesser.guess(bytes, number, rule);
        self.guesser.learn(number, rule, key, token);
        let difference = if column.repeats && !has_numbers {
            None
        } else {
            digits::compare(guess, token, has_numbers, bytes)
        };
        let (choice, difference) = match difference.filter(|_| !column.entries.is_empty()) {
            Some(difference) => (GUESSED, difference),
            None => match self.look_up(column, number, token) {
                Some(found) => found,
                None => return,
            },
        };
        let (symbol, low_bits) = Choices::split(choice);
        self.held += column.streams.choices.push(symbol);
        if low_bits > 0 {
            self.bits.put(choice, low_bits);
        }
        if has_numbers {
            let (symbol, low_bits) = Differences::split(zigzag(difference));
            self.held += column.streams.differences.push(symbol);
            self.bits.put(zigzag(difference), low_bits);
        }
    }

    /// The choice and the difference for a token in the dictionary. Any other is written as new.
    fn look_up(&mut self, column: &mut Column, number: usize, token: Token) -> Option<(u64, i64)> {
        let (has_numbers, bytes) = (column.rule.has_numbers, self.bytes);
        let own = if has_numbers { digits::shape(token, bytes) } else { token.hash(bytes) };
        let whose = number as u64 * SLOTS as u64 + token.successor() as u64;
        let hash = join(own, whose);
        let (tag, index) =
            ((hash >> 12) as u32 | 1, (hash >> 44) as usize & (self.leads.len() - 1));
        let bucket = &mut self.leads[index];
        if let Some(lead) = bucket.iter().find(|lead| lead.tag == tag)
            && let Some(entry) = column.entries.get_mut(lead.entry as usize)
            && let Some(difference) = digits::compare(*entry, token, has_numbers, bytes)
        {
            *entry = token;
            return Some((FIRST_ENTRY + u64::from(lead.entry), difference));
        }

        column.repeats = column.rule.repeats(number);
        let streams = &mut column.streams;
        if !column.entries.is_empty() {
            self.held += streams.choices.push(NEW as u8);
        }
        self.held += 2 * text::put(&mut streams.text, token.of(bytes));
        if is_glue(number) {
            let is_fresh = token.successor() > self.newest_slot;
            varint::put(
                &mut self.successors,
                if is_fresh { 0 } else { 1 + token.successor() as u64 },
            );
            self.newest_slot = self.newest_slot.max(token.successor());
        }
        let entry = column.entries.len() as u32;
        if admit(&mut column.entries, token, &mut self.entries_left) && entry < MOST_NAMED {
            bucket.copy_within(..LEADS_A_BUCKET - 1, 1);
            bucket[0] = Lead { tag, entry };
        }
        None
    }
}

/// The entries of a dictionary that a choice can name.
const MOST_NAMED: u32 = 1 << 22;
