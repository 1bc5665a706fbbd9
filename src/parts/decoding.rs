//! Decoding the parts of a payload into their block.

use std::sync::{Mutex, PoisonError};

use super::contents::{CodedPart, Contents, PartHeader};
use super::memory::part_memory;
use super::{CHUNK, Profile};
use crate::buffer::Buffer;
use crate::engine::Setup;
use crate::error::Fault;
use crate::progress::Meter;
use crate::threads::{Load, share_out};

fn load(CodedPart { header: PartHeader { head, len, .. }, coded, .. }: &CodedPart) -> Load {
    Load {
        nanoseconds: *len as u64 * head.engine.decode_time as u64,
        memory: part_memory(head.engine, *len, coded.len()),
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
    let (total, homes) = (loads.iter().map(|load| load.nanoseconds).sum(), homes(&parts, block));
    share_out(setup.threads, &loads, |number| {
        let CodedPart { header: PartHeader { head, chunks, len, .. }, coded, .. } = &parts[number];
        let decode_into = |bytes: &mut [u8]| {
            let decode = |meter: Meter| (head.engine.decode)(coded, setup.with_meter(meter), bytes);
            setup.meter.beside(loads[number].nanoseconds, total, decode)?;
            if let Some(filter) = head.filter {
                for (span, within) in layout.placed_spans(chunks) {
                    filter.undo(&mut bytes[within], span.start);
                }
            }
            Ok(())
        };
        let mut home = homes[number].lock().unwrap_or_else(PoisonError::into_inner);
        if let [(start, room)] = &mut home[..] {
            // Decoded at the front, its spans can move apart from the last one on.
            decode_into(&mut room[..*len])?;
            let mut end = *len;
            for span in chunks.0.iter().rev().flat_map(|&chunk| layout.spans(chunk).rev()) {
                if span.end - *start == end {
                    break;
                }
                room.copy_within(end - span.len()..end, span.start - *start);
                end -= span.len();
            }
        } else {
            let mut bytes = Buffer::zeroed(*len)?;
            decode_into(&mut bytes)?;
            for (span, within) in layout.placed_spans(chunks) {
                let index = home.partition_point(|(start, _)| *start <= span.start) - 1;
                let (start, room) = &mut home[index];
                room[span.start - *start..][..span.len()].copy_from_slice(&bytes[within]);
            }
        }
        Ok(())
    })?;
    drop(homes);
    layout.long_matches.restore(block);
    Ok(())
}

/// The ranges of the block that one part's chunks take up, each with its place.
type Home<'a> = Vec<(usize, &'a mut [u8])>;

/// One for each part. Every chunk is in one of them.
fn homes<'a>(parts: &[CodedPart], mut block: &'a mut [u8]) -> Vec<Mutex<Home<'a>>> {
    let starts = parts.iter().enumerate().flat_map(|(number, part)| {
        part.header.chunks.ranges().map(move |range| (range[0] * CHUNK, number))
    });
    let (mut starts, mut homes): (Vec<_>, Vec<Home>) =
        (starts.collect(), parts.iter().map(|_| Vec::new()).collect());
    starts.sort_unstable();
    for (start, number) in starts.into_iter().rev() {
        homes[number].extend(block.split_off_mut(start..).map(|room| (start, room)));
    }
    homes.iter_mut().for_each(|home| home.reverse());
    homes.into_iter().map(Mutex::new).collect()
}
