//! Decoding the parts of a payload into their block.

use std::sync::{Mutex, PoisonError};

use super::contents::{CodedPart, Contents, PartHeader};
use super::memory::part_memory;
use super::{CHUNK, Filter, Profile, utf16};
use crate::buffer::Buffer;
use crate::engine::Setup;
use crate::error::Fault;
use crate::progress::Meter;
use crate::threads::{Load, run_parallel};

fn load(CodedPart { header, coded, .. }: &CodedPart) -> Load {
    Load {
        nanoseconds: header.filtered_len as u64 * header.head.engine.decode_time as u64,
        memory: part_memory(header, coded.len()),
    }
}

pub(crate) fn decode(
    payload: &[u8],
    profile: &Profile,
    setup: Setup,
    block: &mut [u8],
) -> Result<(), Fault> {
    let Contents { layout, parts, .. } = Contents::read(payload, profile, setup, block.len())?;
    let loads: Vec<_> = parts.iter().map(load).collect();
    let (total, destinations) =
        (loads.iter().map(|load| load.nanoseconds).sum(), destinations(&parts, block));
    run_parallel(setup.threads, &loads, |number| {
        let CodedPart { header, coded, .. } = &parts[number];
        let PartHeader { head, chunks, len, filtered_len, .. } = header;
        let decode_into = |bytes: &mut [u8]| {
            let filtered = &mut bytes[..*filtered_len];
            let decode =
                |meter: Meter| (head.engine.decode)(coded, setup.with_meter(meter), filtered);
            setup.meter.concurrent(loads[number].nanoseconds, total, decode)?;
            if let Some(Filter::Utf16(order)) = head.filter {
                utf16::from_utf8(&Buffer::copy_of(filtered)?, order, bytes)?;
            } else if let Some(filter) = head.filter {
                for (span, within) in layout.spans_with_offsets(chunks) {
                    filter.undo(&mut bytes[within], span.start);
                }
            }
            Ok(())
        };
        let mut destination = destinations[number].lock().unwrap_or_else(PoisonError::into_inner);
        if let [(start, region)] = &mut destination[..] {
            // The part is one contiguous region. Decode it at the front of that region, and then
            // move its spans to their positions, last span first.
            decode_into(&mut region[..*len])?;
            let mut end = *len;
            for span in chunks.0.iter().rev().flat_map(|&chunk| layout.spans(chunk).rev()) {
                if span.end - *start == end {
                    break;
                }
                region.copy_within(end - span.len()..end, span.start - *start);
                end -= span.len();
            }
        } else {
            let mut bytes = Buffer::zeroed(*len)?;
            decode_into(&mut bytes)?;
            for (span, within) in layout.spans_with_offsets(chunks) {
                let index = destination.partition_point(|(start, _)| *start <= span.start) - 1;
                let (start, region) = &mut destination[index];
                region[span.start - *start..][..span.len()].copy_from_slice(&bytes[within]);
            }
        }
        Ok(())
    })?;
    drop(destinations);
    layout.long_matches.restore(block);
    Ok(())
}

/// The regions of the block that one part's chunks occupy, each with its offset.
type Destination<'a> = Vec<(usize, &'a mut [u8])>;

/// Splits `block` into one destination per part. Every chunk is in exactly one of them.
fn destinations<'a>(parts: &[CodedPart], mut block: &'a mut [u8]) -> Vec<Mutex<Destination<'a>>> {
    let starts = parts.iter().enumerate().flat_map(|(number, part)| {
        part.header.chunks.ranges().map(move |range| (range[0] * CHUNK, number))
    });
    let (mut starts, mut destinations): (Vec<_>, Vec<Destination>) =
        (starts.collect(), parts.iter().map(|_| Vec::new()).collect());
    starts.sort_unstable();
    for (start, number) in starts.into_iter().rev() {
        destinations[number].extend(block.split_off_mut(start..).map(|region| (start, region)));
    }
    destinations.iter_mut().for_each(|destination| destination.reverse());
    destinations.into_iter().map(Mutex::new).collect()
}
