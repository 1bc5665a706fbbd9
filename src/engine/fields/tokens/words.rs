//! The scanner for lines that are not table rows, such as logs, JSON and SQL.
//!
//! Values are quoted strings, words that contain a digit, and words where the syntax calls for a
//! value, such as after `=` or a key. A value's slot follows from a hash of the delimiters before
//! it, back to the start of the line or to the last key.
//!
//! Most delimiters equal the previous one in their slot, and are then skipped without being parsed.

use std::ops::Range;

use super::Splitter;
use crate::engine::bytes::{GOLDEN, join, len_before_any, short_word, word_at};
use crate::engine::fields::column::SLOTS;

const SPACE: u8 = 0;
const LETTER: u8 = 1;
const DIGIT: u8 = 3;
const PUNCTUATION: u8 = 4;
const QUOTE: u8 = 8;

/// The class of each byte. The classes of the bytes that make up words are odd.
static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([LETTER; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'0'..=b'9' => DIGIT,
            ..=b' ' => SPACE,
            b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'<' | b'>' => PUNCTUATION,
            b',' | b';' | b'=' | b'|' => PUNCTUATION,
            b'"' | b'\'' => QUOTE,
            _ => LETTER,
        };
        byte += 1;
    }
    classes
};

/// How many values get a context of their own after the start of a line, and after a key.
const AFTER_START: u8 = 64;
const AFTER_KEY: u8 = 3;
/// A key that repeats within a line counts as a different field each time, up to this many times.
const MOST_KEY_REPEATS: u8 = 64;
/// A longer line is taken for a whole document, in which a repeated key is the same field.
const LONGEST_RECORD: usize = 32 << 10;
const LONGEST_NAME: usize = 64;
const KEY_BITS: u32 = 10;

/// A hash of the delimiters since the start of the line or the last key. It stops changing once
/// `values_left` is 0.
#[derive(Clone, Copy, Default)]
struct Context {
    hash: u64,
    values_left: u8,
}

impl Context {
    const AT_START: Self = Self { hash: GOLDEN, values_left: AFTER_START };

    #[inline(always)]
    fn update(&mut self, piece: u64) {
        if self.values_left > 0 {
            self.hash = join(self.hash, piece);
        }
    }

    #[inline(always)]
    fn after_a_value(mut self) -> Self {
        self.update(1);
        Self { values_left: self.values_left.saturating_sub(1), ..self }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Kind {
    /// A word that contains a digit.
    #[default]
    Numeric,
    /// Any word.
    AnyWord,
    Quoted(u8),
}

/// The scanner's state after it has parsed a delimiter.
#[derive(Clone, Copy, Default)]
struct State {
    /// The kind of value that follows the delimiter.
    kind: Kind,
    context: Context,
    has_line_feed: bool,
    /// The last key in the delimiter, as its index in `key_repeats` and its count there.
    key: Option<(u16, u8)>,
}

pub(super) struct Words {
    /// For each slot, the state after its latest delimiter.
    states: Vec<State>,
    /// Indexed by a key's hash: the latest line that had the key, and how often the key repeated in
    /// it.
    key_repeats: Vec<(usize, u8)>,
    /// The approximate position at which the current line starts.
    line: usize,
    /// The latest line whose length was checked, and whether it is short enough to be a record.
    measured: (usize, bool),
    /// Searches for a closing single quote and a closing double quote have failed up to these
    /// positions, so those bytes are not searched again.
    unquoted_until: [usize; 2],
    /// A hash of the name after the latest SQL `INTO`, which gives each table's tuples their own
    /// contexts.
    table: u64,
}

impl Words {
    pub(super) fn new() -> Self {
        Self {
            states: vec![State::default(); SLOTS],
            key_repeats: vec![(usize::MAX, 0); 1 << KEY_BITS],
            line: 0,
            measured: (usize::MAX, false),
            unquoted_until: [0; 2],
            table: 0,
        }
    }

    /// Passes the values in a range of whole lines to `splitter`.
    #[inline(always)]
    pub(super) fn lines(&mut self, lines: Range<usize>, splitter: &mut Splitter) {
        let (bytes, mut at) = (&splitter.bytes[..lines.end], lines.start);
        let mut so_far = self.start_line(bytes, at);
        while let Some((mut value, mut state)) = self.parse_delimiter(bytes, at, so_far) {
            self.states[splitter.slot()] = state;
            splitter.value(value.clone(), state.context.hash);
            while let Some(start) = splitter.end_of_repeated_delimiter() {
                let cached = self.states[splitter.slot()];
                let Some(end) = self.value_end(bytes, start, cached.kind) else { break };
                if cached.has_line_feed {
                    self.line = start;
                }
                if let Some((index, count)) = cached.key {
                    self.key_repeats[usize::from(index)] = (self.line, count);
                }
                (value, state) = (start..end, cached);
                splitter.value_after_repeated_delimiter(value.clone());
            }
            at = value.end + usize::from(matches!(state.kind, Kind::Quoted(_)));
            so_far = State { context: state.context.after_a_value(), ..State::default() };
        }
    }

    /// Where the value at `start` ends, if there is one of this kind.
    #[inline(always)]
    fn value_end(&mut self, bytes: &[u8], start: usize, kind: Kind) -> Option<usize> {
        if let Kind::Quoted(quote) = kind {
            return self
                .closing_quote(bytes, start, quote)
                .filter(|&end| bytes.get(end + 1) != Some(&b':'));
        }
        let (end, classes) = word(bytes, start);
        (classes == DIGIT || kind == Kind::AnyWord && end > start).then_some(end)
    }

    /// Parses a delimiter from `at` on. Returns the value that follows it, and the state there.
    fn parse_delimiter(
        &mut self,
        bytes: &[u8],
        mut at: usize,
        mut state: State,
    ) -> Option<(Range<usize>, State)> {
        loop {
            let (byte, start) = (*bytes.get(at)?, at);
            at += 1;
            match CLASSES[usize::from(byte)] {
                SPACE if byte == b'\n' => state = self.start_line(bytes, at),
                SPACE => {}
                PUNCTUATION => {
                    let around =
                        (start.checked_sub(1).map(|before| bytes[before]), byte, bytes.get(at));
                    match around {
                        (Some(b')'), b',', Some(b'(')) | (Some(b']'), b',', Some(b'[')) => {
                            state.context = self.at_tuple();
                        }
                        _ => state.context.update(byte.into()),
                    }
                    let expects_value = byte == b'=' || byte == b',' && around.2 != Some(&b' ');
                    state.kind = if expects_value { Kind::AnyWord } else { Kind::Numeric };
                }
                QUOTE if byte == b'\'' && is_apostrophe(&bytes[..start]) => {}
                QUOTE => {
                    let Some(end) = self.closing_quote(bytes, at, byte) else { continue };
                    let colon = end + 1 + usize::from(bytes.get(end + 1) == Some(&b' '));
                    if bytes.get(colon) != Some(&b':') {
                        return Some((at..end, State { kind: Kind::Quoted(byte), ..state }));
                    }
                    if bytes[at..end].iter().all(u8::is_ascii_digit) {
                        let context = Context { hash: 1, values_left: AFTER_KEY };
                        return Some((
                            at..end,
                            State { kind: Kind::Quoted(byte), context, ..state },
                        ));
                    }
                    self.start_key(bytes, at..end, &mut state);
                    at = colon + 1;
                }
                _ => {
                    let classes;
                    (at, classes) = word(bytes, start);
                    let next = bytes.get(at).copied();
                    if at - start == 1 && classes == LETTER && next == Some(b'\'') {
                        continue;
                    }
                    if classes == DIGIT || state.kind == Kind::AnyWord && next != Some(b'=') {
                        return Some((start..at, state));
                    }
                    let word = word_hash(bytes, start..at);
                    if word | 0x2020_2020 == u64::from_le_bytes(*b"into\0\0\0\0") {
                        let rest = bytes[at..bytes.len().min(at + LONGEST_NAME)].trim_ascii_start();
                        let name = rest.split(|&byte| byte <= b' ' || byte == b'(').next();
                        self.table = name.map_or(0, |name| crc32fast::hash(name).into());
                    }
                    state.context.update(word);
                    state.kind = Kind::Numeric;
                }
            }
        }
    }

    fn start_line(&mut self, bytes: &[u8], at: usize) -> State {
        self.line = at;
        let context = match bytes[at..] {
            [b'(', ..] | [b',' | b' ' | b'\t', b'(', ..] => self.at_tuple(),
            _ => Context::AT_START,
        };
        State { context, has_line_feed: true, ..State::default() }
    }

    fn at_tuple(&self) -> Context {
        Context { hash: self.table, ..Context::AT_START }
    }

    fn start_key(&mut self, bytes: &[u8], key: Range<usize>, state: &mut State) {
        let hash = word_hash(bytes, key).wrapping_mul(GOLDEN);
        let index = (hash >> (64 - KEY_BITS)) as usize;
        let (line, count) = self.key_repeats[index];
        let is_repeated = line == self.line && self.is_in_a_record(bytes);
        let count = if is_repeated { MOST_KEY_REPEATS.min(count + 1) } else { 0 };
        self.key_repeats[index] = (self.line, count);
        let context =
            Context { hash: hash.rotate_left(29) ^ u64::from(count), values_left: AFTER_KEY };
        *state = State { kind: Kind::AnyWord, context, key: Some((index as u16, count)), ..*state };
    }

    /// Whether the current line ends within `LONGEST_RECORD` bytes.
    fn is_in_a_record(&mut self, bytes: &[u8]) -> bool {
        if self.measured.0 != self.line {
            let most = &bytes[self.line..bytes.len().min(self.line + LONGEST_RECORD)];
            self.measured = (self.line, memchr::memchr(b'\n', most).is_some());
        }
        self.measured.1
    }

    /// The position of the `quote` that closes the string whose contents start at `at`, if there is
    /// one in the same line.
    #[inline(always)]
    fn closing_quote(&mut self, bytes: &[u8], mut at: usize, quote: u8) -> Option<usize> {
        let unquoted_until = &mut self.unquoted_until[usize::from(quote == b'"')];
        if at < *unquoted_until {
            return None;
        }
        while at < bytes.len() {
            at += len_before_any(&bytes[at..], [quote, b'\\', b'\n']);
            match (bytes.get(at), bytes.get(at + 1)) {
                (Some(b'\\'), _) | (Some(b'\''), Some(b'\'')) => at += 2,
                // A quote before a letter, digit or backslash probably opens a string. That happens
                // if the part starts in the middle of one.
                (_, Some(next)) if next.is_ascii_alphanumeric() || *next == b'\\' => break,
                (Some(b'\n') | None, _) => break,
                _ => return Some(at),
            }
        }
        *unquoted_until = at;
        None
    }
}

/// Where the word at `start` ends, and the bitwise OR of its bytes' classes.
#[inline(always)]
fn word(bytes: &[u8], start: usize) -> (usize, u8) {
    let (mut end, mut classes) = (start, SPACE);
    while let Some(&byte) = bytes.get(end)
        && CLASSES[usize::from(byte)] % 2 == 1
    {
        (end, classes) = (end + 1, classes | CLASSES[usize::from(byte)]);
    }
    (end, classes)
}

/// A cheap hash of a word's length and its first and last eight bytes. A shorter word is its own
/// hash.
#[inline(always)]
fn word_hash(bytes: &[u8], word: Range<usize>) -> u64 {
    match word.len() {
        len @ 8.. => {
            (word_at(bytes, word.start).wrapping_mul(GOLDEN) ^ len as u64).rotate_left(29)
                ^ word_at(bytes, word.end - 8)
        }
        len if word.start + 8 <= bytes.len() => word_at(bytes, word.start) & ((1 << (8 * len)) - 1),
        _ => short_word(&bytes[word]),
    }
}

/// Whether a single quote after `before` is an apostrophe within a word. A lone `N`, `E`, `x` or
/// `b` is no word, since SQL prefixes string literals with those.
fn is_apostrophe(before: &[u8]) -> bool {
    let is_word = |byte: &u8| CLASSES[usize::from(*byte)] % 2 == 1;
    match before {
        [.., earlier, b'N' | b'E' | b'x' | b'b'] => is_word(earlier),
        _ => before.last().is_some_and(is_word),
    }
}
