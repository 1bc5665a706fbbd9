//! Tells from its byte counts what each chunk holds, which narrows down the engines to sample.

use super::params::{
    MIN_RUN, NOISE_ENTROPY, RECORD_MARKS, TEXT_CONTROLS, UTF16_SAMPLE, UTF16_ZEROS,
};
use crate::engine::bytes::{Counts, counted_size, histogram};
use crate::engine::numbers::Periodicity;
use crate::parts::{ByteOrder, CHUNK, Filter, arm64_phase, is_x86_code, to_utf8};
use crate::simd::Cpu;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// All bytes are about equally common, as in compressed or encrypted data.
    Noise,
    /// Machine code, and the filter for it.
    Code(Filter),
    /// Text that is dense with values: logs, tables, JSON and dumps.
    Records,
    /// Binary data with a period: numbers, or a table of structures.
    Array,
    Text,
    /// Text or records in UTF-16.
    Utf16(ByteOrder),
    Other,
}

impl Class {
    pub(super) fn filter(self) -> Option<Filter> {
        match self {
            Self::Code(filter) => Some(filter),
            Self::Utf16(order) => Some(Filter::Utf16(order)),
            _ => None,
        }
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Records | Self::Text | Self::Utf16(_))
    }
}

/// Returns the class of each chunk of `block`.
pub(super) fn classify(block: &[u8], cpu: Cpu) -> Vec<Class> {
    let mut classes: Vec<_> = block.chunks(CHUNK).map(|chunk| class_of(chunk, cpu)).collect();
    absorb_short_runs(&mut classes);
    // A far match of odd length makes the text after it look as if it had the other byte order.
    let mut first_order = None;
    for class in &mut classes {
        if let Class::Utf16(order) = class {
            *order = *first_order.get_or_insert(*order);
        }
    }
    classes
}

fn class_of(chunk: &[u8], cpu: Cpu) -> Class {
    let (len, counts) = (chunk.len(), histogram(chunk));
    let (zeros, spaces) = (total(&counts, [0]), total(&counts, [b' ']));
    if 100 * zeros >= UTF16_ZEROS * len
        && let Some(order) = utf16_order(chunk)
    {
        Class::Utf16(order)
    } else if 100 * controls(&counts) < TEXT_CONTROLS * (len - zeros) {
        let marks = total(&counts, (b'0'..=b'9').chain(*b"\",;|\t/"));
        let is_records = 100 * marks >= RECORD_MARKS * (len - spaces);
        if is_records { Class::Records } else { Class::Text }
    } else if is_x86_code(chunk) {
        Class::Code(Filter::X86_WIDE)
    } else if let Some(phase) = arm64_phase(chunk, &counts) {
        Class::Code(Filter::Arm64 { phase })
    } else if Periodicity::of(&chunk[len / 2..], cpu).has_a_period() {
        Class::Array
    } else if 100 * counted_size(&counts) >= NOISE_ENTROPY * len {
        Class::Noise
    } else {
        Class::Other
    }
}

/// The byte order in which the middle of `chunk` is text in UTF-16, if there is one.
fn utf16_order(chunk: &[u8]) -> Option<ByteOrder> {
    let sample = &chunk[chunk.len().saturating_sub(UTF16_SAMPLE) / 4 * 2..];
    let sample = &sample[..sample.len().min(UTF16_SAMPLE)];
    let [even, odd] = [0, 1].map(|first| sample.iter().skip(first).step_by(2));
    let order =
        match even.filter(|&&byte| byte == 0).count() > odd.filter(|&&byte| byte == 0).count() {
            true => ByteOrder::Big,
            false => ByteOrder::Little,
        };
    let text = to_utf8(sample, order).ok()??;
    let counts = histogram(&text);
    let is_text = 100 * (total(&counts, [0]) + controls(&counts)) < TEXT_CONTROLS * text.len();
    is_text.then_some(order)
}

/// Tabs, line ends and the escape of terminal colours are part of text, and are not counted.
fn controls(counts: &Counts) -> usize {
    total(counts, (1..b'\t').chain(b'\r' + 1..0x1b).chain(0x1c..b' '))
}

fn total(counts: &Counts, bytes: impl IntoIterator<Item = u8>) -> usize {
    bytes.into_iter().map(|byte| counts[usize::from(byte)] as usize).sum()
}

/// Gives each short run the class of the last long one, or at first the most common class. Noise
/// and code keep theirs, since even one chunk of them is better coded apart.
fn absorb_short_runs(classes: &mut [Class]) {
    let count = |class: &Class| classes.iter().filter(|&other| other == class).count();
    let general = [Class::Other, Class::Array, Class::Records, Class::Text];
    let mut current = general.into_iter().max_by_key(count).unwrap_or(Class::Other);
    for run in classes.chunk_by_mut(PartialEq::eq).filter(|run| general.contains(&run[0])) {
        if run.len() >= MIN_RUN {
            current = run[0];
        }
        run.fill(current);
    }
}
