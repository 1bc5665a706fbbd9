//! The scanner for columns of fixed width. A value's slot follows from where it is in its line.
//!
//! Numbers are aligned to the right, and text to the left. A number takes the spaces before it along,
//! so that its length stays the same and its delimiter empty.

use std::ops::Range;

use super::Splitter;
use crate::engine::bytes::{join, short_word};

/// Words beyond this many characters share a slot.
const WIDEST: usize = 256;

struct Word {
    range: Range<usize>,
    is_number: bool,
}

impl Word {
    /// A number for the edge at which the word is aligned.
    #[inline(always)]
    fn edge(&self) -> usize {
        let edge = if self.is_number { 2 * self.range.end + 1 } else { 2 * self.range.start };
        edge.min(2 * WIDEST)
    }
}

#[inline(always)]
fn words(line: &[u8]) -> impl Iterator<Item = Word> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + line[end..].iter().position(|&byte| byte > b' ')?;
        end = start + line[start..].iter().take_while(|&&byte| byte > b' ').count();
        let is_number = line[end - 1].is_ascii_digit() && !line[start].is_ascii_alphabetic();
        Some(Word { range: start..end, is_number })
    })
}

/// Whether two thirds of the words in `lines` line up with those of earlier lines, and a quarter are
/// padded numbers. Lines from one template line up too, but have no padding.
pub(super) fn has_columns(lines: &[u8]) -> bool {
    let (mut edges, mut count, mut aligned, mut padded) = ([0usize; 2 * WIDEST + 1], 0, 0, 0);
    for line in lines.split(|&byte| byte == b'\n') {
        for (index, word) in words(line).enumerate() {
            let is_padded = index > 0 && line[..word.range.start].ends_with(b"  ");
            count += 1;
            aligned += usize::from(edges[word.edge()] >= 2 && word.edge() < 2 * WIDEST);
            padded += usize::from(word.is_number && is_padded);
            edges[word.edge()] += 1;
        }
    }
    3 * aligned > 2 * count && 4 * padded > count
}

/// Passes the values of the line at `start` to `splitter`, and returns its end.
#[inline(always)]
pub(super) fn row(start: usize, splitter: &mut Splitter) -> usize {
    let rest = &splitter.bytes[start..];
    let line = &rest[..memchr::memchr(b'\n', rest).map_or(rest.len(), |len| len + 1)];
    let (mut record_type, mut previous_end) = (0, 0);
    for word in words(line) {
        let Range { start: from, end } = word.range;
        let padded_from = if word.is_number { previous_end } else { from };
        splitter.value(start + padded_from..start + end, join(!record_type, word.edge() as u64));
        // A file may have several types of record, each with its name first and its own columns.
        if from == 0 && line[..end].iter().all(u8::is_ascii_alphabetic) {
            record_type = short_word(&line[..end.min(7)]);
        }
        previous_end = end;
    }
    start + line.len()
}
