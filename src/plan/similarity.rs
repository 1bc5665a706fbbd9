//! Decides which neighbouring blocks have so much in common that they should be joined.
//!
//! A sample of each block's strings is looked up among those of the blocks before it. One that was
//! last seen in another block is what a longer window would gain.

use std::collections::VecDeque;

use super::anchors;
use crate::buffer::Buffer;
use crate::engine::bytes::{join, word_at};
use crate::error::Fault;
use crate::simd::Cpu;

/// The bytes of a string. The engines gain little from shorter matches that are this far apart.
const STRING: usize = 128;
/// A string is followed at one anchor in this many.
const ONE_ANCHOR_IN: u64 = 4;
/// The table has twice as many entries as the longest window has strings.
const TABLE_BITS: u32 = 19;
/// Blocks are joined if that spares them this percentage of the bytes that the engines would get.
const WORTH_JOINING: usize = 2;
/// Fewer strings than this tell nothing, and blocks that have no more pack to next to nothing anyway.
const FEWEST_STRINGS: usize = 16;

/// A tag with more bits of a string's hash, and the number of the block that had it last.
type Entry = [u32; 2];

pub(crate) const MEMORY: usize = size_of::<Entry>() << TABLE_BITS;

/// A window of blocks, which come in at the back and leave at the front.
pub(crate) struct Similarity {
    table: Buffer<Entry>,
    blocks: VecDeque<Strings>,
    /// The number of the newest, counted from 1.
    newest: u32,
}

/// The distinct sampled strings of a block.
struct Strings {
    count: usize,
    /// How many of them were last seen one block earlier, two blocks, and so on.
    shared: Vec<usize>,
}

impl Similarity {
    pub(crate) fn new() -> Result<Self, Fault> {
        Ok(Self { table: Buffer::zeroed(1 << TABLE_BITS)?, blocks: VecDeque::new(), newest: 0 })
    }

    pub(crate) fn len(&self) -> usize {
        self.blocks.len()
    }

    pub(crate) fn push(&mut self, block: &[u8]) {
        self.newest = self.newest.wrapping_add(1);
        let (table, newest) = (&mut self.table[..], self.newest);
        let mut strings = Strings { count: 0, shared: vec![0; self.blocks.len()] };
        anchors::for_each(block, STRING, Cpu::detect(), |at| {
            let hash = |hash, offset| join(hash, word_at(block, at + offset));
            let start = [0, 8].into_iter().fold(0, hash);
            if start > u64::MAX / ONE_ANCHOR_IN {
                return;
            }
            let whole = join((16..STRING).step_by(8).fold(start, hash), 0);
            let (entry, tag) =
                (&mut table[(whole >> (64 - TABLE_BITS)) as usize], (whole >> 8) as u32);
            let [old_tag, number] = std::mem::replace(entry, [tag, newest]);
            let back = (old_tag == tag).then(|| newest.wrapping_sub(number) as usize);
            if back != Some(0) {
                strings.count += 1;
                if let Some(shared) = back.and_then(|back| strings.shared.get_mut(back - 1)) {
                    *shared += 1;
                }
            }
        });
        self.blocks.push_back(strings);
    }

    /// Takes out the blocks that should make the next frame, and returns how many they are.
    pub(crate) fn pop(&mut self) -> usize {
        let (mut strings, mut spared, mut owed_to_first) = (0, 0, 0);
        let (mut best, mut best_surplus) = (1, 0);
        for (before, block) in self.blocks.iter().enumerate() {
            strings += block.count;
            spared += block.shared[..before].iter().sum::<usize>();
            owed_to_first += block.shared[..before].last().unwrap_or(&0);
            let surplus = spared.saturating_sub(WORTH_JOINING * strings / 100);
            // If the later blocks do not repeat the first, it goes alone, which leaves room in the
            // window for a block that may.
            let first_counts =
                owed_to_first >= (WORTH_JOINING * self.blocks[0].count / 100).max(FEWEST_STRINGS);
            if first_counts && surplus > best_surplus {
                (best, best_surplus) = (before + 1, surplus);
            }
        }
        self.blocks.drain(..best.min(self.blocks.len())).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    /// The frames, in blocks, that a window of three makes. A block is given by the seeds of its halves.
    fn frames(blocks: &[[u64; 2]]) -> Vec<usize> {
        let (mut similarity, mut frames) = (Similarity::new().unwrap(), Vec::new());
        for seeds in blocks {
            similarity.push(&seeds.map(|seed| noise(100_000, seed)).concat());
            if similarity.len() == 3 {
                frames.push(similarity.pop());
            }
        }
        while similarity.len() > 0 {
            frames.push(similarity.pop());
        }
        frames
    }

    #[test]
    fn blocks_are_joined_up_to_the_last_that_repeats_an_earlier_one() {
        assert_eq!(frames(&[[1, 2], [3, 1], [4, 5], [6, 7]]), [2, 1, 1]);
        assert_eq!(frames(&[[1, 2], [3, 4], [5, 1], [6, 7]]), [3, 1]);
    }

    #[test]
    fn a_first_block_that_nothing_repeats_goes_alone() {
        assert_eq!(frames(&[[1, 2], [3, 4], [5, 3], [4, 6]]), [1, 3]);
    }

    #[test]
    fn repeats_within_a_block_or_beyond_the_window_join_nothing() {
        assert_eq!(frames(&[[1, 1], [2, 2], [3, 3]]), [1, 1, 1]);
        assert_eq!(frames(&[[1, 2], [3, 4], [5, 6], [1, 2]]), [1, 1, 1, 1]);
    }
}
