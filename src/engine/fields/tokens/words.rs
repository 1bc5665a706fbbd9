//! The scanner for lines that are not table rows, such as logs, JSON, XML and SQL, and for the
//! strings and cells that are [records themselves](super::nesting).
//!
//! Values are quoted strings, the text of elements, URIs, words that contain a digit, and words where
//! the syntax calls for a value, such as after `=` or a key. A value's slot follows from a hash of
//! the delimiters before it, back to the start of the line or to the last key.
//!
//! Inside a string or a cell, quotes are escaped in one way or another, and may be unbalanced. So
//! there they delimit no strings, and a key is any word before a colon or an equals sign.
//!
//! Most delimiters equal the previous one in their slot, and are then skipped without being parsed.

use std::ops::Range;

use super::Splitter;
use super::lexing::*;
use crate::engine::bytes::{GOLDEN, join, len_before_any};
use crate::engine::fields::column::SLOTS;

/// How many values get a context of their own after the start of a line, and after a key.
const AFTER_START: u8 = 64;
const AFTER_KEY: u8 = 3;
/// A key that repeats within a line counts as a different field each time, up to this many times.
const MAX_KEY_REPEATS: u8 = 64;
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

    fn after_key(hash: u64) -> Self {
        Self { hash, values_left: AFTER_KEY }
    }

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
    /// The text of an XML element.
    Element,
    /// The empty value that ends a nested record.
    End,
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
        let state = self.start_line(&splitter.bytes[..lines.end], lines.start);
        self.scan::<false>(lines, state, splitter);
    }

    /// Passes a table's cell to `splitter`, or the values in it if it is a record.
    #[inline(always)]
    pub(super) fn cell(&mut self, cell: Range<usize>, context: u64, splitter: &mut Splitter) {
        splitter.value(cell.clone(), context);
        if splitter.is_nested() && !cell.is_empty() {
            self.line = cell.start;
            self.nested(cell, splitter);
        }
    }

    /// Replaces the latest `value` by the values in it, between two empty ones. Those keep the
    /// delimiters inside it apart from those around it.
    #[inline(never)]
    fn nested(&mut self, value: Range<usize>, splitter: &mut Splitter) {
        let outer = join(splitter.slot() as u64, 2);
        splitter.open = value.start..value.start;
        let state = State { context: Context::after_key(outer), ..State::default() };
        if self.scan::<true>(value.clone(), state, splitter) != Kind::End {
            self.states[splitter.slot()] = State { kind: Kind::End, ..State::default() };
            splitter.value(value.end..value.end, !outer);
        }
    }

    /// Passes the values in `range` to `splitter`, and returns the kind of the last.
    #[inline(always)]
    fn scan<const IS_NESTED: bool>(
        &mut self,
        range: Range<usize>,
        mut so_far: State,
        splitter: &mut Splitter,
    ) -> Kind {
        let (bytes, mut at) = (&splitter.bytes[..range.end], range.start);
        let mut follows_a_value = IS_NESTED;
        loop {
            let (value, state) = if follows_a_value
                && let Some(repeated) = self.repeat_delimiter::<IS_NESTED>(bytes, splitter)
            {
                repeated
            } else {
                let parsed = self.parse_delimiter::<IS_NESTED>(bytes, at, so_far);
                let Some((value, state)) = parsed else { return Kind::Numeric };
                self.states[splitter.slot()] = state;
                splitter.value(value.clone(), state.context.hash);
                (value, state)
            };
            at = value.end + usize::from(matches!(state.kind, Kind::Quoted(_)));
            if IS_NESTED && state.kind == Kind::End {
                return Kind::End;
            } else if !IS_NESTED && splitter.is_nested() && !value.is_empty() {
                self.nested(value, splitter);
            }
            so_far = State { context: state.context.after_a_value(), ..State::default() };
            follows_a_value = true;
        }
    }

    /// If the slot's last delimiter recurs, and a value of the same kind after it, passes that
    /// value to `splitter`. Returns it, and the state there.
    #[inline(always)]
    fn repeat_delimiter<const IS_NESTED: bool>(
        &mut self,
        bytes: &[u8],
        splitter: &mut Splitter,
    ) -> Option<(Range<usize>, State)> {
        let (start, state) = (splitter.end_of_repeated_delimiter()?, self.states[splitter.slot()]);
        let end = match state.kind {
            Kind::Numeric | Kind::AnyWord => {
                let (end, classes) = word(bytes, start);
                (classes == DIGIT || state.kind == Kind::AnyWord && end > start).then_some(end)
            }
            Kind::Quoted(quote) if !IS_NESTED => self
                .closing_quote(bytes, start, quote)
                .filter(|&end| bytes.get(end + 1) != Some(&b':')),
            Kind::Element => element_end(bytes, start),
            _ => (IS_NESTED && state.kind == Kind::End && start == bytes.len()).then_some(start),
        }?;
        if state.has_line_feed {
            self.line = start;
        }
        if let Some((index, count)) = state.key {
            self.key_repeats[usize::from(index)] = (self.line, count);
        }
        splitter.value_after_repeated_delimiter(start..end);
        Some((start..end, state))
    }

    /// Parses a delimiter from `at` on. Returns the value that follows it, and the state there.
    fn parse_delimiter<const IS_NESTED: bool>(
        &mut self,
        bytes: &[u8],
        mut at: usize,
        mut state: State,
    ) -> Option<(Range<usize>, State)> {
        let mut last_word = 0..0;
        loop {
            let (byte, start) = (*bytes.get(at)?, at);
            at += 1;
            let (before, after) =
                (bytes.get(start.wrapping_sub(1)).copied(), bytes.get(at).copied());
            match CLASSES[usize::from(byte)] {
                SPACE if byte == b'\n' && !IS_NESTED => state = self.start_line(bytes, at),
                SPACE => {}
                BACKSLASH => at += usize::from(matches!(after, Some(b'n' | b'r' | b't' | b'"'))),
                PUNCTUATION => {
                    let expects_value =
                        byte == b'=' || byte == b',' && after != Some(b' ') && !IS_NESTED;
                    state.kind = if expects_value { Kind::AnyWord } else { Kind::Numeric };
                    match (before, byte, after) {
                        (Some(b')'), b',', Some(b'(')) | (Some(b']'), b',', Some(b'[')) => {
                            state.context = self.at_tuple();
                        }
                        // An XML attribute is no key, since it means one thing in each element.
                        (_, b'=', _)
                            if last_word.end == start && (IS_NESTED || after != Some(b'"')) =>
                        {
                            self.start_key::<IS_NESTED>(bytes, last_word.clone(), &mut state);
                        }
                        _ => state.context.update(byte.into()),
                    }
                    if byte == b'>'
                        && let Some(end) = element_end(bytes, at)
                    {
                        return Some((at..end, State { kind: Kind::Element, ..state }));
                    }
                }
                QUOTE if IS_NESTED || byte == b'\'' && is_apostrophe(&bytes[..start]) => {}
                QUOTE => {
                    let Some(end) = self.closing_quote(bytes, at, byte) else { continue };
                    let colon = end + 1 + usize::from(bytes.get(end + 1) == Some(&b' '));
                    if bytes.get(colon) != Some(&b':') {
                        return Some((at..end, State { kind: Kind::Quoted(byte), ..state }));
                    }
                    if bytes[at..end].iter().all(u8::is_ascii_digit) {
                        let context = Context::after_key(1);
                        return Some((
                            at..end,
                            State { kind: Kind::Quoted(byte), context, ..state },
                        ));
                    }
                    self.start_key::<IS_NESTED>(bytes, at..end, &mut state);
                    (at, state.kind) = (colon + 1, Kind::AnyWord);
                }
                _ if IS_NESTED && (before, byte) == (Some(b'"'), b':') => {
                    self.start_key::<IS_NESTED>(bytes, last_word.clone(), &mut state);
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
                    if is_uri(&bytes[start..at]) {
                        return Some((start..at, State { kind: Kind::AnyWord, ..state }));
                    }
                    (last_word, state.kind) = (start..at, Kind::Numeric);
                    self.fixed_word::<IS_NESTED>(bytes, start..at, &mut state);
                }
            }
        }
    }

    /// Adds a word that is no value to the context.
    #[inline(always)]
    fn fixed_word<const IS_NESTED: bool>(
        &mut self,
        bytes: &[u8],
        word: Range<usize>,
        state: &mut State,
    ) {
        if IS_NESTED && bytes[word.end - 1] == b':' {
            return self.start_key::<IS_NESTED>(bytes, word.start..word.end - 1, state);
        }
        let hash = word_hash(bytes, word.clone());
        if hash | 0x2020_2020 == u64::from_le_bytes(*b"into\0\0\0\0") {
            let rest = bytes[word.end..bytes.len().min(word.end + LONGEST_NAME)].trim_ascii_start();
            let name = rest.split(|&byte| byte <= b' ' || byte == b'(').next();
            self.table = name.map_or(0, |name| crc32fast::hash(name).into());
        }
        state.context.update(hash);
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

    fn start_key<const IS_NESTED: bool>(
        &mut self,
        bytes: &[u8],
        key: Range<usize>,
        state: &mut State,
    ) {
        let hash = word_hash(bytes, key).wrapping_mul(GOLDEN);
        let index = (hash >> (64 - KEY_BITS)) as usize;
        let (line, count) = self.key_repeats[index];
        let is_repeated = line == self.line && (IS_NESTED || self.is_in_a_record(bytes));
        let count = if is_repeated { MAX_KEY_REPEATS.min(count + 1) } else { 0 };
        self.key_repeats[index] = (self.line, count);
        state.context = Context::after_key(hash.rotate_left(29) ^ u64::from(count));
        state.key = Some((index as u16, count));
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
