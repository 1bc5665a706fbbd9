//! The classes of bytes, and the pieces of a line that they make: words, addresses and the text of
//! XML elements.

use std::ops::Range;

use crate::engine::bytes::{GOLDEN, len_before_any, short_word, word_at};

pub(super) const SPACE: u8 = 0;
pub(super) const LETTER: u8 = 1;
pub(super) const DIGIT: u8 = 3;
pub(super) const PUNCTUATION: u8 = 4;
pub(super) const QUOTE: u8 = 8;
pub(super) const BACKSLASH: u8 = 16;

/// The class of each byte. The classes of the bytes that make up words are odd.
pub(super) static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([LETTER; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'0'..=b'9' => DIGIT,
            ..=b' ' => SPACE,
            b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'<' | b'>' => PUNCTUATION,
            b',' | b';' | b'=' | b'|' => PUNCTUATION,
            b'\\' => BACKSLASH,
            b'"' | b'\'' => QUOTE,
            _ => LETTER,
        };
        byte += 1;
    }
    classes
};

/// Where the word at `start` ends, and the bitwise OR of its bytes' classes.
#[inline(always)]
pub(super) fn word(bytes: &[u8], start: usize) -> (usize, u8) {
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
pub(super) fn word_hash(bytes: &[u8], word: Range<usize>) -> u64 {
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
pub(super) fn is_apostrophe(before: &[u8]) -> bool {
    let is_word = |byte: &u8| CLASSES[usize::from(*byte)] % 2 == 1;
    match before {
        [.., earlier, b'N' | b'E' | b'x' | b'b'] => is_word(earlier),
        _ => before.last().is_some_and(is_word),
    }
}

/// Whether `word` starts with a scheme, as `https://` or `file:/` do.
pub(super) fn is_uri(word: &[u8]) -> bool {
    word.get(3..8).is_some_and(|middle| middle.windows(2).any(|two| two == b":/"))
}

/// Where the text of an XML element ends, if it starts at `start` and the closing tag follows in the
/// same line.
#[inline(always)]
pub(super) fn element_end(bytes: &[u8], start: usize) -> Option<usize> {
    let end = start + len_before_any(bytes.get(start..)?, *b"<>\n");
    bytes[end..].starts_with(b"</").then_some(end)
}
