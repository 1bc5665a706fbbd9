//! Rows of cells between separators. A cell's slot is its place in the row.

use std::ops::Range;

use super::Splitter;
use crate::engine::bytes::len_before_any;

const SEPARATORS: [u8; 4] = *b"\t,;|";
/// Later cells share the last slot. Rows that are wider than that are too few for each cell to learn
/// by itself, and all but their first cells tend to be alike.
const MOST_CELLS: usize = 256;
const FIRST_CELLS: usize = 10;
/// A look ahead takes in this many lines, and no more than this many bytes.
const LINES: usize = 16;
const AHEAD: usize = 64 << 10;
/// The next look waits until this many times its bytes have passed. While rows fit, there is none.
const PAUSE: usize = 16;
/// A quote that is not closed within this many bytes is just a byte.
const LONGEST_QUOTE: usize = 16 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Layout {
    separator: u8,
    cells: usize,
}

#[derive(Default)]
pub(super) struct Table {
    layout: Option<Layout>,
    last_row_fitted: bool,
    next_look: usize,
    /// A search for a closing quote has failed up to here, and none is repeated.
    unquoted_until: usize,
}

impl Table {
    /// No row starts before this, unless one has just been taken.
    pub(super) fn next_look(&self) -> usize {
        self.next_look
    }

    /// Takes the line at `start` if it is a row, and returns its end.
    #[inline(always)]
    pub(super) fn row(&mut self, start: usize, splitter: &mut Splitter) -> Option<usize> {
        let bytes = splitter.bytes;
        if !self.last_row_fitted && start >= self.next_look {
            let ahead = &bytes[start..bytes.len().min(start + AHEAD)];
            let (layout, seen) = look(ahead, self.layout);
            (self.layout, self.next_look) = (layout, start + PAUSE * seen);
        }
        let Layout { separator, cells } = self.layout?;
        let first_context = (u64::from(separator) << 32 | cells as u64) << 16;
        let last_slot = if cells > MOST_CELLS { FIRST_CELLS } else { MOST_CELLS };
        let (mut at, mut count) = (start, 0);
        loop {
            let quoted = if bytes.get(at) == Some(&b'"') { self.quoted(bytes, at) } else { None };
            let from = quoted.as_ref().map_or(at, |quoted| quoted.end);
            let end = from + len_before_any(&bytes[from..], [separator, b'\n']);
            let is_last = bytes.get(end) != Some(&separator);
            let has_return = is_last && end > from && bytes[end - 1] == b'\r';
            let cell = quoted.unwrap_or(at..end - usize::from(has_return));
            splitter.value(cell, first_context + last_slot.min(count) as u64);
            (at, count) = (end + 1, count + 1);
            if is_last {
                self.last_row_fitted = count == cells;
                return Some(at.min(bytes.len()));
            }
        }
    }

    /// What lies between the quote at `at` and the one that ends its cell.
    fn quoted(&mut self, bytes: &[u8], at: usize) -> Option<Range<usize>> {
        if at < self.unquoted_until {
            return None;
        }
        let (mut from, limit) = (at + 1, bytes.len().min(at + LONGEST_QUOTE));
        while let Some(len) = bytes.get(from..limit).and_then(|rest| memchr::memchr(b'"', rest)) {
            from += len + 1;
            match bytes.get(from) {
                Some(b'"') => from += 1,
                None | Some(b'\t' | b',' | b';' | b'|' | b'\r' | b'\n') => {
                    return Some(at + 1..from - 1);
                }
                _ if bytes[from - 2] == b'\\' => {}
                _ => {
                    self.unquoted_until = from - 1;
                    return None;
                }
            }
        }
        self.unquoted_until = limit;
        None
    }
}

/// The layout that most of the first lines have, and the bytes that those take. The `present` one
/// stays for as long as its separator is in use, since ragged rows still line up from the left.
fn look(ahead: &[u8], present: Option<Layout>) -> (Option<Layout>, usize) {
    let (mut lines, mut seen) = (Vec::new(), 0);
    for line in
        ahead.split_inclusive(|&byte| byte == b'\n').filter(|line| line.len() > 2).take(LINES)
    {
        seen = line.as_ptr_range().end.addr() - ahead.as_ptr().addr();
        if line.ends_with(b"\n") {
            lines.push(separators_in(line));
        }
    }
    let seen = if lines.len() < LINES { ahead.len() } else { seen };
    let layouts =
        lines.iter().flat_map(|counts| counts.iter().enumerate()).filter_map(|(kind, &count)| {
            let agreeing = lines.iter().filter(|counts| counts[kind] == count).count();
            let layout = Layout { separator: SEPARATORS[kind], cells: count + 1 };
            // Tabs are seldom there by chance, while a cell may well hold a list.
            (count > 0 && agreeing > 1 && 4 * agreeing >= 3 * lines.len()).then_some((
                kind == 0,
                count,
                layout,
            ))
        });
    let found =
        layouts.max_by_key(|&(is_tab, count, _)| (is_tab, count)).map(|(.., layout)| layout);
    let is_in_use = |layout: &Layout| {
        let kind =
            SEPARATORS.iter().position(|&separator| separator == layout.separator).unwrap_or(0);
        2 * lines
            .iter()
            .filter(|counts| 2 * (counts[kind] + 1) > layout.cells && counts[kind] > 0)
            .count()
            > lines.len()
    };
    (found.or(present.filter(is_in_use)), seen)
}

/// How many of each are outside quotes. JSON, SQL and log lines that only happen to have them count
/// as having none.
fn separators_in(line: &[u8]) -> [usize; 4] {
    let (mut counts, mut is_quoted, mut spaces) = ([0; 4], false, 0);
    if b"{[(< ".contains(&line[0]) {
        return counts;
    }
    for &byte in line {
        is_quoted ^= byte == b'"';
        if !is_quoted {
            spaces += usize::from(byte == b' ');
            counts
                .iter_mut()
                .zip(SEPARATORS)
                .for_each(|(count, separator)| *count += usize::from(byte == separator));
        }
    }
    let mut kept = counts.map(|count| if 2 * count < spaces { 0 } else { count });
    kept[0] = counts[0];
    kept
}
