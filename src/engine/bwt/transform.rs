//! The Burrows-Wheeler transform.
//!
//! The suffixes of the text, including the empty one, are sorted into rows. The output column has
//! the byte before each suffix. The row of the whole text (the primary index) has no such byte and
//! is left out.
//!
//! The inverse follows the LF mapping from row to row, and nearly every step misses the cache. So
//! the text is cut into up to 128 segments, the row at which each starts is recorded (the sampled
//! start indexes), and all segments are walked in an interleaved loop. The forward transform is
//! libsais, in C, but the inverse is ours, since it must take hostile input.

use libsais::BwtConstruction;
use libsais::bwt::AuxIndicesSamplingRate;

use crate::buffer::{Buffer, footprint};
use crate::engine::bytes::histogram;
use crate::error::{Fault, ensure};
use crate::progress::Meter;
use crate::simd::prefetch;
use crate::varint;

const MAX_SEGMENTS: usize = 128;
/// Up to this text length, an index into the column and a byte fit together in one 32-bit link.
const PACKED_UP_TO: usize = 1 << 24;

fn segment_len(text_len: usize) -> usize {
    text_len.div_ceil(MAX_SEGMENTS).next_power_of_two().max(1 << 15)
}

/// Fills `column` with the BWT of `text`, and appends each segment's start index to `payload`.
pub(super) fn forward(
    text: &[u8],
    column: &mut [u8],
    scratch: &mut [i32],
    payload: &mut Vec<u8>,
) -> Result<(), Fault> {
    let sorted = BwtConstruction::for_text(text)
        .in_borrowed_buffer(column)
        .with_borrowed_temporary_array_buffer(scratch)
        .single_threaded()
        .with_aux_indices(AuxIndicesSamplingRate::new(segment_len(text.len()) as i32))
        .run();
    // With valid arguments, the suffix sorter fails only if it cannot allocate a few kilobytes.
    let sorted = sorted.map_err(|_| Fault::OutOfMemory { bytes: text.len() as u64 })?;
    sorted.aux_indices().iter().for_each(|&row| varint::put(payload, row as u64));
    Ok(())
}

pub(super) fn read_starts(payload: &mut &[u8], text_len: usize) -> Result<Vec<usize>, Fault> {
    let read = |_| {
        let row = varint::take_len(payload, text_len)?;
        ensure(row > 0, "a start index is that of the empty suffix").map(|()| row)
    };
    (0..text_len.div_ceil(segment_len(text_len))).map(read).collect()
}

pub(super) fn invert_memory(len: usize) -> u64 {
    footprint(4 * len) + if len <= PACKED_UP_TO { 0 } else { footprint(len) }
}

/// Inverts the BWT in place. `bytes` must not be empty. A corrupt column or corrupt start indexes
/// just give a wrong text.
pub(super) fn invert(bytes: &mut [u8], starts: &[usize], meter: Meter) -> Result<(), Fault> {
    invert_with(bytes, starts, bytes.len() <= PACKED_UP_TO, meter)
}

fn invert_with(
    bytes: &mut [u8],
    starts: &[usize],
    packed: bool,
    meter: Meter,
) -> Result<(), Fault> {
    let primary_index = starts[0] as u32;
    let index_of = |row: u32| row - u32::from(row >= primary_index);
    let mut next_rows = histogram(bytes);
    next_rows.iter_mut().fold(1, |row, count| row + std::mem::replace(count, row));
    let links = &mut Buffer::<u32>::zeroed(bytes.len())?[..];
    for (link, &byte) in links.iter_mut().zip(&*bytes) {
        let row = &mut next_rows[usize::from(byte)];
        *link = if packed { index_of(*row) << 8 | u32::from(byte) } else { index_of(*row) };
        *row += 1;
    }
    // Each segment is walked backwards from the start of the next one, and the last segment from
    // the end of the text.
    let mut indexes: Vec<_> =
        starts[1..].iter().map(|&row| index_of(row as u32)).chain([0]).collect();
    if packed {
        walk(bytes, &mut indexes, meter, |index| {
            let link = links[index as usize];
            prefetch(links.as_ptr().wrapping_add(link as usize >> 8));
            (link >> 8, link as u8)
        });
    } else {
        let column = &Buffer::copy_of(bytes)?[..];
        walk(bytes, &mut indexes, meter, |index| {
            let next = links[index as usize];
            prefetch(links.as_ptr().wrapping_add(next as usize));
            prefetch(column.as_ptr().wrapping_add(next as usize));
            (next, column[index as usize])
        });
    }
    Ok(())
}

/// Fills all segments of `text` backwards, each from its entry in `indexes`. `step` maps an index
/// into the column to the next index and the byte at the given one.
fn walk(text: &mut [u8], indexes: &mut [u32], meter: Meter, step: impl Fn(u32) -> (u32, u8)) {
    const BATCH: usize = 64;
    let mut segments: Vec<_> = text.chunks_mut(segment_len(text.len())).collect();
    // The segments are a power of two apart and would evict one another from the cache, so their
    // bytes are gathered in these buffers first.
    let mut batches = [[0; BATCH]; MAX_SEGMENTS];
    let longest = segments[0].len();
    while let Some(shortest) = segments.last() {
        meter.reach(longest - segments[0].len(), longest);
        let count = shortest.len().min(BATCH);
        for offset in (0..count).rev() {
            for (index, batch) in indexes[..segments.len()].iter_mut().zip(&mut batches) {
                (*index, batch[offset]) = step(*index);
            }
        }
        for (segment, batch) in segments.iter_mut().zip(&batches) {
            let kept = segment.len() - count;
            let (rest, done) = std::mem::take(segment).split_at_mut(kept);
            done.copy_from_slice(&batch[..count]);
            *segment = rest;
        }
        segments.retain(|segment| !segment.is_empty());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{edge_cases, text};

    fn transformed(text: &[u8]) -> (Vec<u8>, Vec<usize>) {
        let (mut column, mut payload) = (vec![0; text.len()], Vec::new());
        forward(text, &mut column, &mut vec![0; text.len()], &mut payload).unwrap();
        (column, read_starts(&mut &payload[..], text.len()).unwrap())
    }

    #[test]
    fn banana() {
        assert_eq!(transformed(b"banana"), (b"annbaa".to_vec(), vec![4]));
    }

    #[test]
    fn segments_double_in_length_once_128_do_not_cover_the_text() {
        let lens = [1, 1 << 22, (1 << 22) + 1, 1 << 23, (1 << 23) + 127];
        assert_eq!(lens.map(segment_len), [1 << 15, 1 << 15, 1 << 16, 1 << 16, 1 << 17]);
    }

    #[test]
    fn packed_and_unpacked_inverses_restore_the_text() {
        let around_full = [-1, 0, 1].map(|extra| text(((1 << 20) + extra) as usize, 1));
        for text in edge_cases().into_iter().chain(around_full).filter(|text| !text.is_empty()) {
            let (column, starts) = transformed(&text);
            for packed in [true, false] {
                let mut back = column.clone();
                invert_with(&mut back, &starts, packed, Meter::NONE).unwrap();
                assert!(back == text, "{} bytes", text.len());
            }
        }
    }
}
