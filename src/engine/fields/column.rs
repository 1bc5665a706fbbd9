//! What the encoder and the decoder both know of the columns, and how those guess.

use bytemuck::{Pod, Zeroable};

use crate::engine::bytes::{join, short_word, word_at};

/// A slot is a column of values, with an even number, and the next column, for the glue after them.
pub(super) const SLOTS: usize = 1 << 12;
pub(super) const COLUMNS: usize = 2 * SLOTS;
pub(super) const LONGEST_TOKEN: usize = u16::MAX as usize;

/// In a column's stream of choices. Any higher one names an entry of its dictionary.
pub(super) const GUESSED: u64 = 0;
pub(super) const NEW: u64 = 1;
pub(super) const FIRST_ENTRY: u64 = 2;

const CELL_BITS: u32 = 15;

#[inline(always)]
pub(super) fn is_glue(column: usize) -> bool {
    column % 2 == 1
}

pub(super) fn most_slots(len: usize) -> usize {
    SLOTS.min(len / 16 + 16)
}

/// How many entries the dictionaries of `len` bytes take in, beside each one's first.
pub(super) fn most_entries(len: usize) -> usize {
    len / 32 + 1024
}

/// The most that the streams of `len` bytes hold, the text among them.
pub(super) fn room(len: usize) -> usize {
    len + 1024
}

/// Some bytes of the part: their place, their length, and for glue the slot that follows it. As one
/// number, it stays in a register.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Token(u64);

impl Token {
    /// A value's `successor` is 0.
    #[inline(always)]
    pub(super) fn new(place: usize, len: usize, successor: usize) -> Self {
        Self(place as u64 | (len as u64) << 32 | (successor as u64) << 48)
    }

    #[inline(always)]
    pub(super) fn place(self) -> usize {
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
        &bytes[self.place()..][..self.len()]
    }

    /// Its eight bytes from `offset` on, with zeros for those past its end.
    #[inline(always)]
    pub(super) fn word(self, bytes: &[u8], offset: usize) -> u64 {
        let (at, left) = (self.place() + offset, self.len() - offset);
        let word =
            if at + 8 <= bytes.len() { word_at(bytes, at) } else { short_word(&bytes[at..]) };
        word & LOW_BYTES[left.min(8)]
    }

    /// A hash of its bytes. The upper bits are the good ones.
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

    /// A hash of its start, middle and end. One long token may be the key to any number of short
    /// ones, so this must not take longer for it.
    #[inline(always)]
    pub(super) fn key(self, bytes: &[u8]) -> u64 {
        let last = self.len().saturating_sub(8);
        let first = join(self.len() as u64, self.word(bytes, 0));
        if last == 0 {
            return first;
        }
        [last / 2, last]
            .map(|offset| word_at(bytes, self.place() + offset))
            .into_iter()
            .fold(first, join)
    }

    /// Its first and last bytes, which compare without a call.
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

/// Masks, by the number of bytes that they keep.
const LOW_BYTES: [u64; 9] = {
    let (mut masks, mut count) = ([0; 9], 1);
    while count < 9 {
        masks[count] = masks[count - 1] << 8 | 0xff;
        count += 1;
    }
    masks
};

/// How a column guesses its next token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rule {
    /// The guess is this column's latest token.
    pub(super) source: u16,
    /// Or else it is what came after that token the last time.
    pub(super) is_keyed: bool,
    /// Whether a difference is added to the digits of each token that is not new.
    pub(super) has_numbers: bool,
}

impl Rule {
    pub(super) fn as_before(column: usize) -> Self {
        Self { source: column as u16, is_keyed: false, has_numbers: false }
    }

    /// Whether it guesses the latest token of `column` itself.
    pub(super) fn repeats(self, column: usize) -> bool {
        usize::from(self.source) == column && !self.is_keyed
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Cell {
    tag: u32,
    token: Token,
}

/// The cell that a keyed guess looked into.
#[derive(Clone, Copy, Default)]
pub(super) struct Key {
    cell: usize,
    tag: u32,
}

pub(super) struct Guesser {
    latest: Box<[Token; COLUMNS]>,
    cells: Box<[Cell; 1 << CELL_BITS]>,
}

impl Guesser {
    pub(super) fn new() -> Self {
        Self { latest: bytemuck::zeroed_box(), cells: bytemuck::zeroed_box() }
    }

    #[inline(always)]
    pub(super) fn guess(&self, bytes: &[u8], column: usize, rule: Rule) -> (Token, Key) {
        let source = self.latest[usize::from(rule.source) % COLUMNS];
        if !rule.is_keyed {
            return (source, Key::default());
        }
        let hash = join(source.key(bytes), column as u64);
        // The tag has the column, so that no token is ever guessed for another.
        let key = Key {
            cell: (hash >> (64 - CELL_BITS)) as usize,
            tag: (hash >> 16) as u32 & !0x3fff | 0x2000 | column as u32,
        };
        let cell = self.cells[key.cell];
        let fallback = self.latest[column % COLUMNS];
        (std::hint::select_unpredictable(cell.tag == key.tag, cell.token, fallback), key)
    }

    #[inline(always)]
    pub(super) fn learn(&mut self, column: usize, rule: Rule, key: Key, token: Token) {
        self.latest[column % COLUMNS] = token;
        if rule.is_keyed {
            self.cells[key.cell % (1 << CELL_BITS)] = Cell { tag: key.tag, token };
        }
    }
}

/// Adds a new token to its dictionary, if that is empty or if there are entries left.
#[inline(always)]
pub(super) fn admit(entries: &mut Vec<Token>, token: Token, entries_left: &mut usize) -> bool {
    let is_admitted = entries.is_empty() || *entries_left > 0;
    if is_admitted {
        *entries_left -= usize::from(!entries.is_empty());
        entries.push(token);
    }
    is_admitted
}
