//! Far matches, which copy from history. They are removed from a block before its method sees it,
//! and coded as a list. The bytes that they leave are the block's *literals*.

use super::History;
use crate::buffer::Buffer;
use crate::engine::Setup;
use crate::engine::bits::{unzigzag, zigzag};
use crate::engine::streams::{self, BundleReader};
use crate::error::{Fault, Result, ensure};
use crate::varint;

/// The `len` bytes at `at` in the block equal those that lie `distance` positions before them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FarMatch {
    pub(crate) at: usize,
    pub(crate) len: usize,
    pub(crate) distance: u64,
}

impl FarMatch {
    pub(crate) fn end(self) -> usize {
        self.at + self.len
    }
}

/// Far matches in order of position. They do not overlap.
#[derive(Debug, Default)]
pub(crate) struct FarMatches(pub(crate) Vec<FarMatch>);

impl FarMatches {
    pub(crate) fn matched_len(&self) -> usize {
        self.0.iter().map(|far_match| far_match.len).sum()
    }

    /// The bytes of `block` that no match covers, end to end.
    pub(crate) fn literals(&self, block: &[u8]) -> Result<Buffer<u8>, Fault> {
        let mut literals = Buffer::zeroed(block.len() - self.matched_len())?;
        let (mut start, mut filled) = (0, 0);
        for (end, next_start) in self.0.iter().map(|next| (next.at, next.end())) {
            literals[filled..filled + end - start].copy_from_slice(&block[start..end]);
            (filled, start) = (filled + end - start, next_start);
        }
        literals[filled..].copy_from_slice(&block[start..]);
        Ok(literals)
    }

    /// The list of these matches, or `None` if there are none, or it would be longer than the format
    /// allows.
    pub(crate) fn to_list(&self, reference_len: u64) -> Option<MatchList> {
        let [mut gaps, mut lens, mut distances] = [const { Vec::new() }; 3];
        let (mut end, mut recent) = (0, RecentDistances::new(reference_len));
        for &FarMatch { at, len, distance } in &self.0 {
            varint::put(&mut gaps, (at - end) as u64);
            varint::put(&mut lens, len as u64 - 1);
            varint::put(&mut distances, recent.encode(distance));
            end = at + len;
        }
        let list = MatchList([gaps, lens, distances]);
        (1..=self.matched_len()).contains(&list.0.iter().map(Vec::len).sum()).then_some(list)
    }
}

/// The last two distances. A distance is coded as its difference from one of them, since an edit
/// shifts the rest of a file only slightly, and a match from elsewhere interrupts that only briefly.
struct RecentDistances([u64; 2]);

impl RecentDistances {
    /// The first distance leads from an offset in the original to the same one in the reference.
    fn new(reference_len: u64) -> Self {
        Self([reference_len; 2])
    }

    fn encode(&mut self, distance: u64) -> u64 {
        let code = |index: usize| 2 * zigzag(distance.wrapping_sub(self.0[index]) as i64);
        let code = code(0).min(code(1) + 1);
        self.decode(code);
        code
    }

    fn decode(&mut self, code: u64) -> u64 {
        let distance = self.0[code as usize % 2].wrapping_add_signed(unzigzag(code / 2));
        if distance != self.0[0] {
            self.0 = [distance, self.0[0]];
        }
        distance
    }
}

/// Three streams of varints: the gaps between the matches, their lengths, and their distances. They
/// have no more bytes than the matches cover.
pub(crate) struct MatchList([Vec<u8>; 3]);

impl MatchList {
    /// The memory for reading a list whose matches cover `matched_len` bytes.
    pub(crate) fn memory(matched_len: usize) -> u64 {
        matched_len as u64 + streams::unpack_memory(3, matched_len)
    }

    pub(crate) fn write(&self, setup: Setup, payload: &mut Vec<u8>) -> Result<(), Fault> {
        streams::write_with_lens(&self.0, setup, payload)
    }

    pub(crate) fn read(mut coded: &[u8], setup: Setup, matched_len: usize) -> Result<Self, Fault> {
        let (mut streams, mut room) = ([const { Vec::new() }; 3], matched_len);
        for stream in &mut streams {
            *stream = vec![0; varint::take_len(&mut coded, room)?];
            room -= stream.len();
        }
        let blank = &mut streams.each_mut().map(Vec::as_mut_slice);
        BundleReader::new(setup.unmetered()).read(&mut coded, blank)?;
        ensure(coded.is_empty(), "the payload is longer than its far matches")?;
        Ok(Self(streams))
    }

    /// Rebuilds the block at `offset` in the original, whose `literal_len` literals have been
    /// decoded into its end. The outer error is one of reading the reference.
    pub(crate) fn restore(
        &self,
        block: &mut [u8],
        literal_len: usize,
        offset: u64,
        history: &mut History,
    ) -> Result<Result<(), Fault>> {
        let mut streams = self.0.each_ref().map(Vec::as_slice);
        let mut recent = RecentDistances::new(history.position_of(0));
        // The bytes between these two are those that the remaining matches have to fill.
        let (mut at, mut literals_start) = (0, block.len() - literal_len);
        while at < literals_start {
            let next = take_match(&mut streams, block.len() - literals_start, literals_start - at);
            let (gap, len, code) = match next {
                Ok(next) => next,
                Err(fault) => return Ok(Err(fault)),
            };
            block.copy_within(literals_start..literals_start + gap, at);
            (at, literals_start) = (at + gap, literals_start + gap);
            let source = history.position_of(offset + at as u64).checked_sub(recent.decode(code));
            let into = &mut block[at..at + len];
            if !source.map_or(Ok(false), |source| history.copy(source, into))? {
                return Ok(Err(Fault::Malformed("the data that it copies from is missing")));
            }
            at += len;
        }
        Ok(ensure(streams.iter().all(|rest| rest.is_empty()), "it has too many far matches"))
    }
}

/// Takes a match's gap, its length and the code of its distance.
fn take_match(
    [gaps, lens, distances]: &mut [&[u8]; 3],
    max_gap: usize,
    max_len: usize,
) -> Result<(usize, usize, u64), Fault> {
    let (gap, len) = (varint::take_len(gaps, max_gap)?, varint::take_len(lens, max_len - 1)? + 1);
    Ok((gap, len, varint::take(distances)?))
}
