//! Long repeats, which would only slow the models down, listed apart from the other bytes.
//!
//! A hash of 24 bytes is entered at every eighth place and looked up at every seventh. The two meet
//! within 56 bytes, so a repeat of 80 is found for about a quarter of a probe a byte.

use std::ops::Range;

use crate::buffer::{Buffer, footprint};
use crate::error::{Fault, ensure};
use crate::method::bytes::{GOLDEN, copy_back, match_len, match_len_before, word_at};
use crate::method::streams::Streams;
use crate::padic::message::{self, Setup};
use crate::varint;

/// The format's shortest repeat, which bounds their number.
const SHORTEST: usize = 32;
const WINDOW: usize = 24;
const ENTER_EVERY: usize = 8;
const PROBE_EVERY: usize = 7;
/// Of a repeat, only this many bytes at the end are entered again.
const REENTERED: usize = 256;
/// A smaller block has too few repeats to pay for a list.
const SEARCH_FROM: usize = 1 << 16;

#[derive(Clone, Copy)]
struct Repeat {
    at: u32,
    len: u32,
    distance: u32,
}

#[derive(Default)]
pub(super) struct Repeats(Vec<Repeat>);

fn table_len(block_len: usize) -> usize {
    (block_len / 32).next_power_of_two().clamp(1 << 10, 1 << 20)
}

pub(super) fn table_memory(block_len: usize) -> u64 {
    footprint(4 * table_len(block_len))
}

/// For each repeat: its entry, its span and its coded form.
const MEMORY_EACH: u64 = 32;

/// The most that a block's list can take.
pub(super) fn list_memory(block_len: usize) -> u64 {
    (block_len / SHORTEST) as u64 * MEMORY_EACH
}

/// The most that the list at the front of `payload` takes. Each repeat has a byte or more in the
/// first stream, whose length comes first.
pub(super) fn list_memory_for(mut payload: &[u8], block_len: usize) -> u64 {
    varint::take(&mut payload).unwrap_or(0).saturating_mul(MEMORY_EACH).min(list_memory(block_len))
}

#[inline(always)]
fn window_hash(block: &[u8], at: usize) -> u64 {
    let window = &block[at..at + WINDOW];
    let word = |index: usize| word_at(window, 8 * index);
    ((word(0) ^ word(1).rotate_left(27)).wrapping_mul(GOLDEN).rotate_left(31) ^ word(2))
        .wrapping_mul(GOLDEN)
}

impl Repeats {
    pub(super) fn find(block: &[u8], min_len: usize) -> Result<Self, Fault> {
        if block.len() < SEARCH_FROM {
            return Ok(Self::default());
        }
        let table = &mut Buffer::<u32>::zeroed(table_len(block.len()))?[..];
        // The bits that a place leaves free hold more of the hash.
        let (shift, place_mask) =
            (64 - table.len().ilog2(), block.len().next_power_of_two() as u32 - 1);
        let slot_and_tag = |at| {
            let hash = window_hash(block, at);
            ((hash >> shift) as usize, (hash >> 12) as u32 & !place_mask)
        };
        let (mut repeats, mut covered, mut entered, mut at) = (Vec::new(), 0, 0, 1);
        while at + WINDOW <= block.len() {
            while entered < at {
                let (slot, tag) = slot_and_tag(entered);
                table[slot] = tag | entered as u32;
                entered += ENTER_EVERY;
            }
            let (slot, tag) = slot_and_tag(at);
            let source = table[slot] ^ tag;
            if source <= place_mask {
                let source = source as usize;
                let (ahead, before) =
                    (match_len(block, source, at), match_len_before(block, source, at, covered));
                if before + ahead >= min_len.max(SHORTEST) {
                    let (start, len) = ((at - before) as u32, (before + ahead) as u32);
                    repeats.push(Repeat { at: start, len, distance: (at - source) as u32 });
                    covered = at + ahead;
                    (at, entered) = (covered, entered.max(covered.saturating_sub(REENTERED)));
                    continue;
                }
                // Further probes within this match would mostly find it again.
                at += ahead.saturating_sub(WINDOW);
            }
            at += PROBE_EVERY;
        }
        Ok(Self(repeats))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What lies before, between and after the repeats.
    pub(super) fn gaps(&self, block_len: usize) -> impl Iterator<Item = Range<usize>> {
        let starts =
            [0].into_iter().chain(self.0.iter().map(|repeat| (repeat.at + repeat.len) as usize));
        let ends = self.0.iter().map(|repeat| repeat.at as usize).chain([block_len]);
        starts.zip(ends).map(|(start, end)| start..end)
    }

    /// Fills in the repeats, once the gaps are filled.
    pub(super) fn restore(&self, block: &mut [u8]) {
        for repeat in &self.0 {
            copy_back(block, repeat.at as usize, repeat.distance as usize, repeat.len as usize);
        }
    }

    pub(super) fn write(&self, setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
        let mut streams = [const { Vec::new() }; 3];
        let (mut end, mut previous) = (0, 0);
        for &Repeat { at, len, distance } in &self.0 {
            let fields =
                [at - end, len - SHORTEST as u32, if distance == previous { 0 } else { distance }];
            streams
                .iter_mut()
                .zip(fields)
                .for_each(|(stream, field)| varint::put(stream, field.into()));
            (end, previous) = (at + len, distance);
        }
        streams.iter().for_each(|stream| varint::put(payload, stream.len() as u64));
        let mut coded = Vec::new();
        message::encode(
            setup,
            Streams { modelled: streams.each_ref().map(Vec::as_slice), uniform: &[] },
            &mut coded,
        )?;
        varint::put_bytes(payload, &coded);
        Ok(())
    }

    pub(super) fn read(payload: &mut &[u8], setup: Setup, block_len: usize) -> Result<Self, Fault> {
        let mut streams = [const { Vec::new() }; 3];
        for stream in &mut streams {
            stream.resize(varint::take_len(payload, block_len / SHORTEST * 4)?, 0);
        }
        let message =
            Streams { modelled: streams.each_mut().map(Vec::as_mut_slice), uniform: &mut [] };
        message::decode(setup, message, varint::take_bytes(payload)?)?;

        let [mut gaps, mut lens, mut distances] = streams.each_ref().map(Vec::as_slice);
        let (mut repeats, mut end, mut distance) = (Vec::new(), 0, 0);
        while !gaps.is_empty() {
            let at = end + varint::take_len(&mut gaps, block_len)?;
            let len = SHORTEST + varint::take_len(&mut lens, block_len)?;
            distance = Some(varint::take_len(&mut distances, at)?)
                .filter(|&new| new > 0)
                .unwrap_or(distance);
            end = at + len;
            ensure(distance > 0 && end <= block_len, "a repeat leaves the block")?;
            repeats.push(Repeat { at: at as u32, len: len as u32, distance: distance as u32 });
        }
        Ok(Self(repeats))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{batched, edge_cases, noise};

    #[test]
    fn gaps_and_repeats_make_up_the_block() {
        for block in edge_cases() {
            let mut payload = Vec::new();
            Repeats::find(&block, SHORTEST).unwrap().write(batched(2), &mut payload).unwrap();
            let repeats = Repeats::read(&mut &payload[..], batched(2), block.len()).unwrap();
            let mut back = vec![0xaa; block.len()];
            repeats
                .gaps(block.len())
                .for_each(|gap| back[gap.clone()].copy_from_slice(&block[gap]));
            repeats.restore(&mut back);
            assert!(back == block);
        }
    }

    #[test]
    fn repeated_noise_is_left_once() {
        let block = noise(100_003, 1).repeat(4);
        let left: usize =
            Repeats::find(&block, 64).unwrap().gaps(block.len()).map(|gap| gap.len()).sum();
        assert_eq!(left, 100_003);
    }
}
