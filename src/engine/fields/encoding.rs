//! Encodes the tokens into the columns' streams.

use bytemuck::{Pod, Zeroable};

use super::column::*;
use super::integers::{Deltas, Selectors};
use super::tokens::Pairs;
use super::{digits, text};
use crate::buffer::Buffer;
use crate::engine::bits::{BitWriter, zigzag};
use crate::engine::bytes::join;
use crate::error::Fault;
use crate::varint;

/// All the streams of a part, before entropy coding.
pub(super) struct Streams {
    pub(super) columns: Vec<ColumnStreams>,
    /// For each new delimiter, the slot that follows it.
    pub(super) successors: Vec<u8>,
    pub(super) extra_bits: Vec<u8>,
}

#[derive(Default)]
pub(super) struct ColumnStreams {
    pub(super) selectors: Symbols,
    pub(super) deltas: Symbols,
    pub(super) text: Vec<u8>,
}

/// A stream of symbols in which trailing zeros take no memory until another symbol follows them.
#[derive(Default)]
pub(super) struct Symbols {
    /// The symbols. Any bytes beyond `len` are zero.
    bytes: Vec<u8>,
    len: usize,
}

impl Symbols {
    /// Appends `symbol`, and returns the number of bytes that this allocated.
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

    /// Returns the stream without its trailing zeros.
    pub(super) fn finish(mut self) -> Vec<u8> {
        let len = self.bytes.iter().rposition(|&symbol| symbol != 0).map_or(0, |last| last + 1);
        self.bytes.truncate(len);
        self.bytes
    }
}

struct Column {
    rule: Rule,
    /// Whether the column has had a token, and its rule predicts the previous token.
    predicts_previous: bool,
    entries: Vec<Token>,
    streams: ColumnStreams,
}

/// An entry of the hash table that finds tokens in the dictionaries. If it is evicted, the token is
/// merely coded as new again.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct HashEntry {
    /// 0 marks an unused entry.
    tag: u32,
    entry: u32,
}

const ENTRIES_PER_BUCKET: usize = 4;
/// For parts of up to 4 MiB, the hash table has at most this many buckets, so that it stays in the
/// cache.
const MAX_BUCKETS: usize = 1 << 14;

struct Encoder<'a> {
    bytes: &'a [u8],
    predictor: Predictor,
    /// The hash table for all dictionaries. Each bucket has its newest entry first.
    buckets: Buffer<[HashEntry; ENTRIES_PER_BUCKET]>,
    bits: BitWriter,
    successors: Vec<u8>,
    newest_slot: usize,
    entries_left: usize,
    /// The memory that the columns' streams take.
    allocated: usize,
}

#[inline(always)]
pub(super) fn encode_tokens(bytes: &[u8], pairs: Pairs, rules: &[Rule]) -> Result<Streams, Fault> {
    let column = |&rule| Column {
        rule,
        predicts_previous: false,
        entries: Vec::new(),
        streams: ColumnStreams::default(),
    };
    let mut columns: Vec<_> = rules.iter().map(column).collect();
    let bucket_count = (bytes.len() / 64)
        .next_power_of_two()
        .min(MAX_BUCKETS.max(bytes.len().next_power_of_two() / 256));
    let mut encoder = Encoder {
        bytes,
        predictor: Predictor::new(),
        buckets: Buffer::zeroed(bucket_count)?,
        bits: BitWriter::default(),
        successors: Vec::new(),
        newest_slot: 0,
        entries_left: max_entries(bytes.len()),
        allocated: 0,
    };
    // The rest of the memory estimate is left for the dictionaries. An ordinary `Vec` counts twice,
    // since its capacity may be double its length.
    let max_allocated = (bytes.len() * 7 / 2 + (256 << 10)).saturating_sub(pairs.memory());
    let slots = columns.as_chunks_mut().0;
    for pair in pairs.iter() {
        let ([values, delimiters], [value, delimiter]) = (&mut slots[pair.slot], pair.tokens);
        encoder.token::<false>(values, 2 * pair.slot, value, pair.equals_previous[0]);
        encoder.token::<true>(delimiters, 2 * pair.slot + 1, delimiter, pair.equals_previous[1]);
        if encoder.allocated + 2 * (encoder.bits.len() + encoder.successors.len()) > max_allocated {
            return Err(Fault::Unsuited);
        }
    }
    Ok(Streams {
        columns: columns.into_iter().map(|column| column.streams).collect(),
        successors: encoder.successors,
        extra_bits: encoder.bits.finish(),
    })
}

impl Encoder<'_> {
    #[inline(always)]
    fn token<const IS_DELIMITER: bool>(
        &mut self,
        column: &mut Column,
        number: usize,
        token: Token,
        equals_previous: bool,
    ) {
        let (rule, bytes) = (column.rule, self.bytes);
        let is_numeric = !IS_DELIMITER && rule.is_numeric;
        if column.predicts_previous & equals_previous {
            column.streams.selectors.push(PREDICTED as u8);
            if is_numeric {
                column.streams.deltas.push(0);
            }
            return;
        }
        let (prediction, lookup) = self.predictor.predict(bytes, number, rule);
        self.predictor.update(number, rule, lookup, token);
        let delta = if column.predicts_previous && !is_numeric {
            None
        } else {
            digits::compare(prediction, token, is_numeric, bytes)
        };
        let (selector, delta) = match delta.filter(|_| !column.entries.is_empty()) {
            Some(delta) => (PREDICTED, delta),
            None => match self.look_up(column, number, token) {
                Some(found) => found,
                None => return,
            },
        };
        let (symbol, extra_bits) = Selectors::split(selector);
        self.allocated += column.streams.selectors.push(symbol);
        if extra_bits > 0 {
            self.bits.put(selector, extra_bits);
        }
        if is_numeric {
            let (symbol, extra_bits) = Deltas::split(zigzag(delta));
            self.allocated += column.streams.deltas.push(symbol);
            self.bits.put(zigzag(delta), extra_bits);
        }
    }

    /// Returns the selector and the delta if the token is found in the dictionary. Otherwise writes
    /// it as a new token and returns `None`.
    fn look_up(&mut self, column: &mut Column, number: usize, token: Token) -> Option<(u64, i64)> {
        let (is_numeric, bytes) = (column.rule.is_numeric, self.bytes);
        let token_hash = if is_numeric { digits::pattern(token, bytes) } else { token.hash(bytes) };
        let salt = number as u64 * SLOTS as u64 + token.successor() as u64;
        let hash = join(token_hash, salt);
        let (tag, index) =
            ((hash >> 12) as u32 | 1, (hash >> 44) as usize & (self.buckets.len() - 1));
        let bucket = &mut self.buckets[index];
        if let Some(candidate) = bucket.iter().find(|candidate| candidate.tag == tag)
            && let Some(entry) = column.entries.get_mut(candidate.entry as usize)
            && let Some(delta) = digits::compare(*entry, token, is_numeric, bytes)
        {
            *entry = token;
            return Some((FIRST_ENTRY + u64::from(candidate.entry), delta));
        }

        column.predicts_previous = column.rule.predicts_previous(number);
        let streams = &mut column.streams;
        if !column.entries.is_empty() {
            self.allocated += streams.selectors.push(NEW as u8);
        }
        self.allocated += 2 * text::put(&mut streams.text, token.of(bytes));
        if is_delimiter(number) {
            let is_fresh = token.successor() > self.newest_slot;
            varint::put(
                &mut self.successors,
                if is_fresh { 0 } else { 1 + token.successor() as u64 },
            );
            self.newest_slot = self.newest_slot.max(token.successor());
        }
        let entry = column.entries.len() as u32;
        if add_entry(&mut column.entries, token, &mut self.entries_left) && entry < MAX_SELECTABLE {
            bucket.copy_within(..ENTRIES_PER_BUCKET - 1, 1);
            bucket[0] = HashEntry { tag, entry };
        }
        None
    }
}

/// How many of a dictionary's entries a selector can refer to.
const MAX_SELECTABLE: u32 = 1 << 22;
