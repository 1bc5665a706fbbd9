//! Tokens, columns and prediction: the model that the encoder and the decoder share.

use bytemuck::{Pod, Zeroable};

use crate::engine::bytes::{join, short_word, word_at};

/// A slot is a pair of columns: slot `s` has its values in column `2 * s`, and the delimiters that
/// follow them in column `2 * s + 1`.
pub(super) const SLOTS: usize = 1 << 12;
pub(super) const COLUMNS: usize = 2 * SLOTS;
pub(super) const MAX_TOKEN_LEN: usize = u16::MAX as usize;

/// A selector says where a token comes from: the prediction, the column's text, or entry `selector
/// - FIRST_ENTRY` of the column's dictionary.
pub(super) const PREDICTED: u64 = 0;
pub(super) const NEW: u64 = 1;
pub(super) const FIRST_ENTRY: u64 = 2;

const HASH_BITS: u32 = 15;

#[inline(always)]
pub(super) fn is_delimiter(column: usize) -> bool {
    column % 2 == 1
}

pub(super) fn max_slots(len: usize) -> usize {
    SLOTS.min(len / 16 + 16)
}

/// How many entries all dictionaries together may hold for a part of `len` bytes, not counting the
/// first entry of each.
pub(super) fn max_entries(len: usize) -> usize {
    len / 32 + 1024
}

/// The limit on the total length of the streams, and on that of the text, for a part of `len`
/// bytes.
pub(super) fn max_stream_bytes(len: usize) -> usize {
    len + 1024
}

/// A range of the part's bytes: its position, its length and, for a delimiter, its successor (the
/// slot that follows it). These are packed into one integer so that a token fits in a register.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Token(u64);

impl Token {
    /// A value's `successor` is 0.
    #[inline(always)]
    pub(super) fn new(position: usize, len: usize, successor: usize) -> Self {
        Self(position as u64 | (len as u64) << 32 | (successor as u64) << 48)
    }

    #[inline(always)]
    pub(super) fn position(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        ((self.0 >> 32) as u16).into()
    }

    #[inline(always)]
    pub(super) fn successor(self) -> usize {
        (self.0 >> 48) as usize
    }

    #[inline(always)]
    pub(super) fn of(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.position()..][..self.len()]
    }

    /// The token's eight bytes from `offset` on, padded with zeros past its end.
    #[inline(always)]
    pub(super) fn word(self, bytes: &[u8], offset: usize) -> u64 {
        let (at, left) = (self.position() + offset, self.len() - offset);
        let word =
            if at + 8 <= bytes.len() { word_at(bytes, at) } else { short_word(&bytes[at..]) };
        word & LOW_BYTES[left.min(8)]
    }

    /// A hash of all the token's bytes. The upper bits are the best mixed.
    #[inline(always)]
    pub(super) fn hash(self, bytes: &[u8]) -> u64 {
        let (mut hash, mut offset) = (self.len() as u64, 0);
        loop {
            hash = join(hash, self.word(bytes, offset));
            offset += 8;
            if offset >= self.len() {
                return hash;
            }
        }
    }

    /// A hash of the token's first, middle and last eight bytes. It must take constant time,
    /// because one long token may be the key for any number of short ones.
    #[inline(always)]
    pub(super) fn key(self, bytes: &[u8]) -> u64 {
        let last = self.len().saturating_sub(8);
        let first = join(self.len() as u64, self.word(bytes, 0));
        if last == 0 {
            return first;
        }
        [last / 2, last]
            .map(|offset| word_at(bytes, self.position() + offset))
            .into_iter()
            .fold(first, join)
    }

    /// The token's first and last `N` bytes, as arrays, which are compared without a call to
    /// `memcmp`.
    #[inline(always)]
    fn ends<const N: usize>(self, bytes: &[u8]) -> [Option<&[u8; N]>; 2] {
        [self.of(bytes).first_chunk(), self.of(bytes).last_chunk()]
    }

    #[inline(always)]
    pub(super) fn is_same(self, other: Self, bytes: &[u8]) -> bool {
        if self.0 >> 32 != other.0 >> 32 {
            return false;
        }
        match self.len() {
            ..=8 => self.word(bytes, 0) == other.word(bytes, 0),
            9..=16 => self.ends::<8>(bytes) == other.ends::<8>(bytes),
            17..=32 => self.ends::<16>(bytes) == other.ends::<16>(bytes),
            _ => self.of(bytes) == other.of(bytes),
        }
    }
}

/// `LOW_BYTES[n]` is a mask for the lowest `n` bytes.
const LOW_BYTES: [u64; 9] = {
    let (mut masks, mut count) = ([0; 9], 1);
    while count < 9 {
        masks[count] = masks[count - 1] << 8 | 0xff;
        count += 1;
    }
    masks
};

/// How a column predicts its next token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rule {
    /// The column whose latest token is the prediction, or the key if `is_keyed` is set.
    pub(super) source: u16,
    /// Whether the prediction is the token that this column had the last time that the source had
    /// its current token. That is looked up in a hash table.
    pub(super) is_keyed: bool,
    /// Whether the column is delta-coded: a delta is added to the digits of each token that is not
    /// new.
    pub(super) is_numeric: bool,
}

impl Rule {
    pub(super) fn default_for(column: usize) -> Self {
        Self { source: column as u16, is_keyed: false, is_numeric: false }
    }

    /// Whether the prediction is simply the previous token of `column` itself.
    pub(super) fn predicts_previous(self, column: usize) -> bool {
        usize::from(self.source) == column && !self.is_keyed
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct HashEntry {
    tag: u32,
    token: Token,
}

/// The index and the tag of a keyed prediction's hash lookup, kept for the update that follows.
#[derive(Clone, Copy, Default)]
pub(super) struct Lookup {
    index: usize,
    tag: u32,
}

pub(super) struct Predictor {
    latest: Box<[Token; COLUMNS]>,
    table: Box<[HashEntry; 1 << HASH_BITS]>,
}

impl Predictor {
    pub(super) fn new() -> Self {
        Self { latest: bytemuck::zeroed_box(), table: bytemuck::zeroed_box() }
    }

    #[inline(always)]
    pub(super) fn predict(&self, bytes: &[u8], column: usize, rule: Rule) -> (Token, Lookup) {
        let source = self.latest[usize::from(rule.source) % COLUMNS];
        if !rule.is_keyed {
            return (source, Lookup::default());
        }
        let hash = join(source.key(bytes), column as u64);
        // The tag includes the column, so that a collision never yields another column's token.
        let lookup = Lookup {
            index: (hash >> (64 - HASH_BITS)) as usize,
            tag: (hash >> 16) as u32 & !0x3fff | 0x2000 | column as u32,
        };
        let entry = self.table[lookup.index];
        let fallback = self.latest[column % COLUMNS];
        (std::hint::select_unpredictable(entry.tag == lookup.tag, entry.token, fallback), lookup)
    }

    #[inline(always)]
    pub(super) fn update(&mut self, column: usize, rule: Rule, lookup: Lookup, token: Token) {
        self.latest[column % COLUMNS] = token;
        if rule.is_keyed {
            self.table[lookup.index % (1 << HASH_BITS)] = HashEntry { tag: lookup.tag, token };
        }
    }
}

/// Adds a new token to a column's dictionary if the dictionary is empty or `entries_left` allows
/// it. Returns whether the token was added.
#[inline(always)]
pub(super) fn add_entry(entries: &mut Vec<Token>, token: Token, entries_left: &mut usize) -> bool {
    let is_added = entries.is_empty() || *entries_left > 0;
    if is_added {
        *entries_left -= usize::from(!entries.is_empty());
        entries.push(token);
    }
    is_added
}
