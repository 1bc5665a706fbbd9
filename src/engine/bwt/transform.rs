//! The Burrows-Wheeler transform.
//!
//! The suffixes of the text, and the empty one, are sorted into rows. The column has the byte before
//! each suffix; the row of the whole text has none and is left out.
//!
//! Undoing it is a walk from row to row in which nearly every step misses the cache. So the text is
//! cut into up to 128 legs whose rows are recorded, and all are walked at once.

use libsais::BwtConstruction;
use libsais::bwt::AuxIndicesSamplingRate;

use crate::buffer::{Buffer, footprint};
use crate::engine::bytes::histogram;
use crate::error::{Fault, ensure};
use crate::progress::Meter;
use crate::simd::prefetch;
use crate::varint;

const MAX_LEGS: usize = 128;
/// Up to this length, a place in the column and its byte fit in one link.
const PACKED_UP_TO: usize = 1 << 24;

fn leg_len(text_len: usize) -> usize {
    text_len.div_ceil(MAX_LEGS).next_power_of_two().max(1 << 15)
}

/// Fills `column`, and appends the row at which each leg of `text` starts.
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
        .with_aux_indices(AuxIndicesSamplingRate::new(leg_len(text.len()) as i32))
        .run();
    // With valid arguments, the sorter fails only if it cannot get its few kilobytes.
    let sorted = sorted.map_err(|_| Fault::OutOfMemory { bytes: text.len() as u64 })?;
    sorted.aux_indices().iter().for_each(|&row| varint::put(payload, row as u64));
    Ok(())
}

pub(super) fn read_starts(payload: &mut &[u8], text_len: usize) -> Result<Vec<usize>, Fault> {
    let read = |_| {
        let row = varint::take_len(payload, text_len)?;
        ensure(row > 0, "a leg starts at the empty suffix").map(|()| row)
    };
    (0..text_len.div_ceil(leg_len(text_len))).map(read).collect()
}

pub(super) fn invert_memory(len: usize) -> u64 {
    footprint(4 * len) + if len <= PACKED_UP_TO { 0 } else { footprint(len) }
}

/// Turns a column, which is not empty, into its text. Any column and starts give some text.
pub(super) fn invert(bytes: &mut [u8], starts: &[usize], meter: Meter) -> Result<(), Fault> {
    invert_with(bytes, starts, bytes.len() <= PACKED_UP_TO, meter)
}

fn invert_with(
    bytes: &mut [u8],
    starts: &[usize],
    packed: bool,
    meter: Meter,
) -> Result<(), Fault> {
    let missing = starts[0] as u32;
    let place_of = |row: u32| row - u32::from(row >= missing);
    let mut next_rows = histogram(bytes);
    next_rows.iter_mut().fold(1, |row, count| row + std::mem::replace(count, row));
    let links = &mut Buffer::<u32>::zeroed(bytes.len())?[..];
    for (link, &byte) in links.iter_mut().zip(&*bytes) {
        let row = &mut next_rows[usize::from(byte)];
        *link = if packed { place_of(*row) << 8 | u32::from(byte) } else { place_of(*row) };
        *row += 1;
    }
    // Each leg is walked backwards from the start of the next, and the last from the end.
    let mut places: Vec<_> =
        starts[1..].iter().map(|&row| place_of(row as u32)).chain([0]).collect();
    if packed {
        walk(bytes, &mut places, meter, |place| {
            let link = links[place as usize];
            prefetch(links.as_ptr().wrapping_add(link as usize >> 8));
            (link >> 8, link as u8)
        });
    } else {
        let column = &Buffer::copy_of(bytes)?[..];
        walk(bytes, &mut places, meter, |place| {
            let next = links[place as usize];
            prefetch(links.as_ptr().wrapping_add(next as usize));
            prefetch(column.as_ptr().wrapping_add(next as usize));
            (next, column[place as usize])
        });
    }
    Ok(())
}

/// `step` gives the next place and the byte at a place.
fn walk(text: &mut [u8], places: &mut [u32], meter: Meter, step: impl Fn(u32) -> (u32, u8)) {
    const BATCH: usize = 64;
    let mut legs: Vec<_> = text.chunks_mut(leg_len(text.len())).collect();
    // Legs are a power of two apart and would evict one another, so bytes gather here first.
    let mut batches = [[0; BATCH]; MAX_LEGS];
    let longest = legs[0].len();
    while let Some(shortest) = legs.last() {
        meter.reach(longest - legs[0].len(), longest);
        let count = shortest.len().min(BATCH);
        for index in (0..count).rev() {
            for (place, batch) in places[..legs.len()].iter_mut().zip(&mut batches) {
                (*place, batch[index]) = step(*place);
            }
        }
        for (leg, batch) in legs.iter_mut().zip(&batches) {
            let kept = leg.len() - count;
            let (rest, done) = std::mem::take(leg).split_at_mut(kept);
            done.copy_from_slice(&batch[..count]);
            *leg = rest;
        }
        legs.retain(|leg| !leg.is_empty());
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
    fn legs_double_as_soon_as_128_of_them_fall_short() {
        let lens = [1, 1 << 22, (1 << 22) + 1, 1 << 23, (1 << 23) + 127];
        assert_eq!(lens.map(leg_len), [1 << 15, 1 << 15, 1 << 16, 1 << 16, 1 << 17]);
    }

    #[test]
    fn both_inverses_undo_it() {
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
