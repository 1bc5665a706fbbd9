//! The static method: a block is cut where its byte statistics change, and each segment has its own
//! table.

use crate::engine::Setup;
use crate::engine::streams::{self, BundleReader, BundleWriter, Counted, cost};
use crate::error::{Fault, ensure};
use crate::varint;

/// Every segment but the last is a multiple of this long, which bounds the time and memory that the
/// tables take.
const UNIT: usize = 1 << 12;
/// The encoder only cuts at multiples of this.
const STEP: usize = 4 * UNIT;
/// A cut must save this many bytes, to be worth the time that another table takes.
const MIN_SAVING: usize = 32;

/// Cuts the block greedily: each [`STEP`] bytes join the segment before them, unless a table of
/// their own saves more than [`MIN_SAVING`].
fn segments(block: &[u8]) -> Vec<Counted<'_>> {
    let (mut segments, mut start, mut open_cost) = (Vec::<Counted>::new(), 0, 0);
    for (index, bytes) in block.chunks(STEP).enumerate() {
        let (step, at) = (Counted::new(bytes), index * STEP);
        let step_cost = cost(&step.counts);
        if let Some(open) = segments.last_mut() {
            let counts = std::array::from_fn(|byte| open.counts[byte] + step.counts[byte]);
            let joined_cost = cost(&counts);
            if joined_cost <= open_cost + step_cost + MIN_SAVING {
                (*open, open_cost) =
                    (Counted { bytes: &block[start..at + bytes.len()], counts }, joined_cost);
                continue;
            }
        }
        (start, open_cost) = (at, step_cost);
        segments.push(step);
    }
    segments
}

pub(super) fn encode_memory(len: usize) -> u64 {
    let count = len.div_ceil(STEP);
    streams::pack_memory(count, len) + (2 * count * size_of::<Counted>()) as u64
}

pub(super) fn encode(block: &[u8], setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
    let segments = segments(block);
    for segment in &segments[..segments.len().saturating_sub(1)] {
        varint::put(payload, (segment.bytes.len() / UNIT) as u64);
    }
    varint::put(payload, 0);
    BundleWriter::new(setup).write(segments, payload)
}

pub(super) fn decode_memory(len: usize, _: usize) -> u64 {
    streams::unpack_memory(len.div_ceil(UNIT), len)
}

pub(super) fn decode(mut payload: &[u8], setup: Setup, mut block: &mut [u8]) -> Result<(), Fault> {
    let mut segments = Vec::new();
    while let units @ 1.. = varint::take_len(&mut payload, block.len().saturating_sub(1) / UNIT)? {
        segments.extend(block.split_off_mut(..units * UNIT));
    }
    segments.push(block);
    BundleReader::new(setup).read(&mut payload, &mut segments)?;
    ensure(payload.is_empty(), "the payload is longer than its segments")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{batched, noise, text};

    #[test]
    fn segments_end_where_the_statistics_change() {
        let letters = |len, first: u8| noise(len, 1).iter().map(|byte| first + byte % 16).collect();
        let pieces: [Vec<_>; 4] = [
            letters(5 * STEP, b'a'),
            letters(STEP, b'A'),
            vec![0; 3 * STEP],
            noise(2 * STEP + 9, 2),
        ];
        let (block, mut payload) = (pieces.concat(), Vec::new());
        assert!(segments(&block).iter().map(|segment| segment.bytes).eq(&pieces));
        encode(&block, batched(2), &mut payload).unwrap();
        assert!(payload.len() < 5 * STEP + 200, "{}", payload.len());
    }

    #[test]
    fn segments_must_fit_the_block_and_the_payload() {
        let (block, mut payload) = ([vec![0; STEP], text(99, 3)].concat(), Vec::new());
        encode(&block, batched(2), &mut payload).unwrap();
        let decoded = |payload: &[u8], len| decode(payload, batched(2), &mut vec![0; len]);
        assert_eq!(decoded(&payload, block.len()), Ok(()));
        assert_eq!(decoded(&payload, STEP), Err(Fault::Malformed("a length is out of range")));
        payload.push(0);
        let too_long = Fault::Malformed("the payload is longer than its segments");
        assert_eq!(decoded(&payload, block.len()), Err(too_long));
    }
}
