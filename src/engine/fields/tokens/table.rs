//! The scanner for CSV and similar tables. A cell's slot follows from its index in the row.

use std::ops::Range;

use super::{Splitter, Words, fixed_width};
use crate::engine::bytes::len_before_any;

const SEPARATORS: [u8; 4] = *b"\t,;|";
/// In a table with more cells per row than this, all cells after the first `FIRST_CELLS` share one
/// slot. Such a table has too few rows to learn statistics for each cell, and all but its first
/// cells tend to be alike. In other tables, only cells past this index share a slot.
const MAX_CELLS: usize = 256;
const FIRST_CELLS: usize = 10;
/// Layout detection reads at most `LINES` lines and at most `AHEAD` bytes.
const LINES: usize = 16;
const AHEAD: usize = 64 << 10;
/// Detection is not repeated until this many times the bytes that it read have passed, nor while
/// the rows match the layout.
const DETECTION_INTERVAL: usize = 16;
/// A quote that is not closed within this many bytes is treated as an ordinary byte.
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
    is_fixed_width: bool,
    next_detection: usize,
    /// A search for a closing quote has failed up to this position, so those bytes are not searched
    /// again.
    unquoted_until: usize,
}

impl Table {
    /// The position from which the layout may be detected again. While there is no layout, no row
    /// starts before it.
    pub(super) fn next_detection(&self) -> usize {
        self.next_detection
    }

    /// If a layout is known or detected, splits the line at `start` into cells and returns its end.
    /// Where there is no separator, the cells may have fixed widths.
    #[inline(always)]
    pub(super) fn row(
        &mut self,
        start: usize,
        words: &mut Words,
        splitter: &mut Splitter,
    ) -> Option<usize> {
        let bytes = splitter.bytes;
        if !self.last_row_fitted && start >= self.next_detection {
            let ahead = &bytes[start..bytes.len().min(start + AHEAD)];
            let (layout, seen) = detect_layout(ahead, self.layout);
            (self.layout, self.next_detection) = (layout, start + DETECTION_INTERVAL * seen);
            self.is_fixed_width = layout.is_none() && fixed_width::has_columns(&ahead[..seen]);
        }
        if self.is_fixed_width {
            return Some(fixed_width::row(start, splitter));
        }
        let Layout { separator, cells } = self.layout?;
        let first_context = (u64::from(separator) << 32 | cells as u64) << 16;
        let last_slot = if cells > MAX_CELLS { FIRST_CELLS } else { MAX_CELLS };
        let (mut at, mut count) = (start, 0);
        loop {
            let quoted = if bytes.get(at) == Some(&b'"') { self.quoted(bytes, at) } else { None };
            let from = quoted.as_ref().map_or(at, |quoted| quoted.end);
            let end = from + len_before_any(&bytes[from..], [separator, b'\n']);
            let is_last = bytes.get(end) != Some(&separator);
            let has_return = is_last && end > from && bytes[end - 1] == b'\r';
            let cell = quoted.unwrap_or(at..end - usize::from(has_return));
            words.cell(cell, first_context + last_slot.min(count) as u64, splitter);
            (at, count) = (end + 1, count + 1);
            if is_last {
                self.last_row_fitted = count == cells;
                return Some(at.min(bytes.len()));
            }
        }
    }

    /// The range between the quote at `at` and the quote that ends its cell.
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

/// Returns the layout that most of the first lines have, and the number of bytes examined. If they
/// agree on none, the `present` layout is kept while its separator is still in use, since ragged
/// rows still line up from the left.
fn detect_layout(ahead: &[u8], present: Option<Layout>) -> (Option<Layout>, usize) {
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
            // Tabs are preferred: they seldom occur by chance, while a cell may well hold a list
            // with another separator.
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

/// Counts each of the `SEPARATORS` outside quotes. Lines that look like JSON, SQL or logs contain
/// them only incidentally, and count as having none. So do indented lines, as in a stack trace.
fn separators_in(line: &[u8]) -> [usize; 4] {
    let (mut counts, mut is_quoted, mut spaces) = ([0; 4], false, 0);
    if b"{[(< \t".contains(&line[0]) {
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
