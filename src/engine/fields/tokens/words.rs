//! Lines of words. Values are quoted strings, words with a digit, and words where a value is due.
//! A value's slot follows from the glue before it, back to the line's start or to a key.
//!
//! Most glue is the same as the last in its slot, and is then passed over without being read.

use std::ops::Range;

use super::Splitter;
use crate::engine::bytes::{GOLDEN, join, len_before_any, short_word, word_at};
use crate::engine::fields::column::SLOTS;

const SPACE: u8 = 0;
const LETTER: u8 = 1;
const DIGIT: u8 = 3;
const MARK: u8 = 4;
const QUOTE: u8 = 8;

/// Those of a word are odd.
static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([LETTER; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'0'..=b'9' => DIGIT,
            ..=b' ' => SPACE,
            b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'<' | b'>' => MARK,
            b',' | b';' | b'=' | b'|' => MARK,
            b'"' | b'\'' => QUOTE,
            _ => LETTER,
        };
        byte += 1;
    }
    classes
};

/// The values after a line's start, and after a key, that get contexts of their own.
const AFTER_START: u8 = 64;
const AFTER_KEY: u8 = 3;
/// A key that comes again in a line is another field, up to this many times.
const MOST_RETURNS: u8 = 64;
/// A longer line is a whole document, in which a key that comes again is the same field.
const LONGEST_RECORD: usize = 32 << 10;
const LONGEST_NAME: usize = 64;
const KEY_BITS: u32 = 10;

/// The glue so far.
#[derive(Clone, Copy, Default)]
struct Context {
    hash: u64,
    values_left: u8,
}

impl Context {
    const AT_START: Self = Self { hash: GOLDEN, values_left: AFTER_START };

    #[inline(always)]
    fn take_in(&mut self, piece: u64) {
        if self.values_left > 0 {
            self.hash = join(self.hash, piece);
        }
    }

    #[inline(always)]
    fn after_a_value(mut self) -> Self {
        self.take_in(1);
        Self { values_left: self.values_left.saturating_sub(1), ..self }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Kind {
    /// A word with a digit.
    #[default]
    Numeric,
    /// Any word.
    Due,
    Quoted(u8),
}

/// What reading some glue has led to.
#[derive(Clone, Copy, Default)]
struct Reading {
    /// Of the value after it.
    kind: Kind,
    context: Context,
    has_line_feed: bool,
    /// The last key in it, as its place in `returns` and its count there.
    key: Option<(u16, u8)>,
}

pub(super) struct Words {
    /// By slot, for its latest glue.
    readings: Vec<Reading>,
    /// By a key's hash: the latest line that had it, and how often it came again there.
    returns: Vec<(usize, u8)>,
    /// About where the line has begun.
    line: usize,
    /// The latest line that was measured, and whether it is a record.
    measured: (usize, bool),
    /// Searches for a closing single and double quote have failed up to here, and are not repeated.
    unquoted_until: [usize; 2],
    /// The name after the latest `INTO`, which tells one table's tuples from another's.
    table: u64,
}

impl Words {
    pub(super) fn new() -> Self {
        Self {
            readings: vec![Reading::default(); SLOTS],
            returns: vec![(usize::MAX, 0); 1 << KEY_BITS],
            line: 0,
            measured: (usize::MAX, false),
            unquoted_until: [0; 2],
            table: 0,
        }
    }

    /// Takes the values of some whole lines.
    #[inline(always)]
    pub(super) fn lines(&mut self, lines: Range<usize>, splitter: &mut Splitter) {
        let (bytes, mut at) = (&splitter.bytes[..lines.end], lines.start);
        let mut so_far = self.start_line(bytes, at);
        while let Some((mut value, mut reading)) = self.read(bytes, at, so_far) {
            self.readings[splitter.slot()] = reading;
            splitter.value(value.clone(), reading.context.hash);
            while let Some(start) = splitter.end_of_usual_glue() {
                let usual = self.readings[splitter.slot()];
                let Some(end) = self.value_end(bytes, start, usual.kind) else { break };
                if usual.has_line_feed {
                    self.line = start;
                }
                if let Some((index, count)) = usual.key {
                    self.returns[usize::from(index)] = (self.line, count);
                }
                (value, reading) = (start..end, usual);
                splitter.value_after_usual_glue(value.clone());
            }
            at = value.end + usize::from(matches!(reading.kind, Kind::Quoted(_)));
            so_far = Reading { context: reading.context.after_a_value(), ..Reading::default() };
        }
    }

    /// Where the value at `start` ends, if there is one of this kind.
    #[inline(always)]
    fn value_end(&mut self, bytes: &[u8], start: usize, kind: Kind) -> Option<usize> {
        if let Kind::Quoted(quote) = kind {
            return self
                .closing(bytes, start, quote)
                .filter(|&end| bytes.get(end + 1) != Some(&b':'));
        }
        let (end, classes) = word(bytes, start);
        (classes == DIGIT || kind == Kind::Due && end > start).then_some(end)
    }

    /// Reads glue from `at` up to the next value.
    fn read(
        &mut self,
        bytes: &[u8],
        mut at: usize,
        mut reading: Reading,
    ) -> Option<(Range<usize>, Reading)> {
        loop {
            let (byte, start) = (*bytes.get(at)?, at);
            at += 1;
            match CLASSES[usize::from(byte)] {
                SPACE if byte == b'\n' => reading = self.start_line(bytes, at),
                SPACE => {}
                MARK => {
                    let around =
                        (start.checked_sub(1).map(|before| bytes[before]), byte, bytes.get(at));
                    match around {
                        (Some(b')'), b',', Some(b'(')) | (Some(b']'), b',', Some(b'[')) => {
                            reading.context = self.at_tuple();
                        }
                        _ => reading.context.take_in(byte.into()),
                    }
                    let is_due = byte == b'=' || byte == b',' && around.2 != Some(&b' ');
                    reading.kind = if is_due { Kind::Due } else { Kind::Numeric };
                }
                QUOTE if byte == b'\'' && is_apostrophe(&bytes[..start]) => {}
                QUOTE => {
                    let Some(end) = self.closing(bytes, at, byte) else { continue };
                    let colon = end + 1 + usize::from(bytes.get(end + 1) == Some(&b' '));
                    if bytes.get(colon) != Some(&b':') {
                        return Some((at..end, Reading { kind: Kind::Quoted(byte), ..reading }));
                    }
                    if bytes[at..end].iter().all(u8::is_ascii_digit) {
                        let context = Context { hash: 1, values_left: AFTER_KEY };
                        return Some((
                            at..end,
                            Reading { kind: Kind::Quoted(byte), context, ..reading },
                        ));
                    }
                    self.take_key(bytes, at..end, &mut reading);
                    at = colon + 1;
                }
                _ => {
                    let classes;
                    (at, classes) = word(bytes, start);
                    let next = bytes.get(at).copied();
                    if at - start == 1 && classes == LETTER && next == Some(b'\'') {
                        continue;
                    }
                    if classes == DIGIT || reading.kind == Kind::Due && next != Some(b'=') {
                        return Some((start..at, reading));
                    }
                    let word = sketch(bytes, start..at);
                    if word | 0x2020_2020 == u64::from_le_bytes(*b"into\0\0\0\0") {
                        let rest = bytes[at..bytes.len().min(at + LONGEST_NAME)].trim_ascii_start();
                        let name = rest.split(|&byte| byte <= b' ' || byte == b'(').next();
                        self.table = name.map_or(0, |name| crc32fast::hash(name).into());
                    }
                    reading.context.take_in(word);
                    reading.kind = Kind::Numeric;
                }
            }
        }
    }

    fn start_line(&mut self, bytes: &[u8], at: usize) -> Reading {
        self.line = at;
        let context = match bytes[at..] {
            [b'(', ..] | [b',' | b' ' | b'\t', b'(', ..] => self.at_tuple(),
            _ => Context::AT_START,
        };
        Reading { context, has_line_feed: true, ..Reading::default() }
    }

    fn at_tuple(&self) -> Context {
        Context { hash: self.table, ..Context::AT_START }
    }

    fn take_key(&mut self, bytes: &[u8], key: Range<usize>, reading: &mut Reading) {
        let hash = sketch(bytes, key).wrapping_mul(GOLDEN);
        let index = (hash >> (64 - KEY_BITS)) as usize;
        let (line, count) = self.returns[index];
        let has_returned = line == self.line && self.is_in_a_record(bytes);
        let count = if has_returned { MOST_RETURNS.min(count + 1) } else { 0 };
        self.returns[index] = (self.line, count);
        let context =
            Context { hash: hash.rotate_left(29) ^ u64::from(count), values_left: AFTER_KEY };
        *reading =
            Reading { kind: Kind::Due, context, key: Some((index as u16, count)), ..*reading };
    }

    /// Whether the line ends soon enough.
    fn is_in_a_record(&mut self, bytes: &[u8]) -> bool {
        if self.measured.0 != self.line {
            let most = &bytes[self.line..bytes.len().min(self.line + LONGEST_RECORD)];
            self.measured = (self.line, memchr::memchr(b'\n', most).is_some());
        }
        self.measured.1
    }

    /// The place of the `quote` that ends a string within its line. The string goes on at `at`.
    #[inline(always)]
    fn closing(&mut self, bytes: &[u8], mut at: usize, quote: u8) -> Option<usize> {
        let unquoted_until = &mut self.unquoted_until[usize::from(quote == b'"')];
        if at < *unquoted_until {
            return None;
        }
        while at < bytes.len() {
            at += len_before_any(&bytes[at..], [quote, b'\\', b'\n']);
            match (bytes.get(at), bytes.get(at + 1)) {
                (Some(b'\\'), _) | (Some(b'\''), Some(b'\'')) => at += 2,
                // The part may have begun within a string, and then this quote opens the next.
                (_, Some(next)) if next.is_ascii_alphanumeric() || *next == b'\\' => break,
                (Some(b'\n') | None, _) => break,
                _ => return Some(at),
            }
        }
        *unquoted_until = at;
        None
    }
}

/// Where the word at `start` ends, and the classes in it.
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

/// A number from a word's length and both its ends.
#[inline(always)]
fn sketch(bytes: &[u8], word: Range<usize>) -> u64 {
    match word.len() {
        len @ 8.. => {
            (word_at(bytes, word.start).wrapping_mul(GOLDEN) ^ len as u64).rotate_left(29)
                ^ word_at(bytes, word.end - 8)
        }
        len if word.start + 8 <= bytes.len() => word_at(bytes, word.start) & ((1 << (8 * len)) - 1),
        _ => short_word(&bytes[word]),
    }
}

/// Whether a single quote after `before` is within a word. SQL puts a letter before some strings.
fn is_apostrophe(before: &[u8]) -> bool {
    let is_word = |byte: &u8| CLASSES[usize::from(*byte)] % 2 == 1;
    match before {
        [.., earlier, b'N' | b'E' | b'x' | b'b'] => is_word(earlier),
        _ => before.last().is_some_and(is_word),
    }
}
