//! The parameters that the encoder chooses from a sample, and codes before the first byte.

use super::tree::{self, Depths};
use crate::engine::bytes::hash;
use crate::padic::Coder;

pub(super) struct Header {
    pub(super) depths: Depths,
    /// Whether the high nibbles of the last eight bytes replace the order-2 context. They tell
    /// digits from letters and punctuation, and so where in a number or an id a byte is.
    pub(super) is_numeric: bool,
    /// The base-2 logarithm of the length of the long match's table.
    pub(super) long_bits: u32,
}

const MIN_LONG_BITS: u32 = 12;
/// The table may be shorter than the longest by a power of two, which is written in this many bits.
const REDUCTION_BITS: u32 = 3;
/// The probability, out of 2^16, that a byte has the depth of the one before. Bytes of one depth
/// mostly come in ranges, such as the digits.
const SAME_DEPTH: u32 = 60_000;
/// A part is numeric if more than this percentage of its mixed bytes are digits.
const NUMERIC_DIGITS: usize = 15;

pub(super) fn max_long_bits(len: usize) -> u32 {
    len.max(1).ilog2().clamp(MIN_LONG_BITS, 20)
}

impl Header {
    /// An encoder chooses the header for `bytes` and writes it. A decoder reads it.
    #[inline(always)]
    pub(super) fn code<C: Coder>(coder: &mut C, bytes: &[u8]) -> Self {
        let max_bits = max_long_bits(bytes.len());
        let mut header = match C::DECODES {
            true => Self { depths: [2; 256], is_numeric: false, long_bits: max_bits },
            false => Self::choose(bytes),
        };
        let mut previous = 2;
        for depth in &mut header.depths {
            if !coder.code_bit(0, SAME_DEPTH, *depth == previous) {
                let [one, other] = [previous % 3 + 1, (previous + 1) % 3 + 1];
                previous = [one, other][coder.code_bits(0, 1, usize::from(*depth == other))];
            }
            *depth = previous;
        }
        header.is_numeric = coder.code_bits(0, 1, header.is_numeric.into()) == 1;
        let reduction = (max_bits - header.long_bits).min((1 << REDUCTION_BITS) - 1);
        header.long_bits = max_bits - coder.code_bits(0, REDUCTION_BITS, reduction as usize) as u32;
        header
    }

    fn choose(bytes: &[u8]) -> Self {
        let (counts, sampled) = unpredicted_counts(bytes);
        let (unpredicted, digits) = (counts.iter().sum::<usize>(), &counts[0x30..0x3a]);
        // Only mixed bytes go into the table, and the smaller it is, the more of it is in the cache.
        let mixed = bytes.len() / sampled.max(1) * unpredicted;
        Self {
            depths: tree::best_depths(&counts),
            is_numeric: 100 * digits.iter().sum::<usize>() > NUMERIC_DIGITS * unpredicted,
            long_bits: max_long_bits(mixed / 2),
        }
    }
}

/// Counts the bytes of a sample that the four before them do not predict, since the others will
/// mostly take a shortcut. Also returns the length of the sample.
fn unpredicted_counts(bytes: &[u8]) -> ([usize; 256], usize) {
    const BITS: u32 = 14;
    const SLICES: usize = 32;
    const SLICE: usize = 2048;
    let (mut counts, mut followers) = ([0; 256], vec![0; 1 << BITS]);
    let (mut recent, mut sampled) = (0, 0);
    for share in bytes.chunks((bytes.len() / SLICES).max(2 * SLICE)) {
        for &byte in share.iter().take(SLICE) {
            let follower = &mut followers[(hash(recent, 4) >> (64 - BITS)) as usize];
            counts[usize::from(byte)] += usize::from(std::mem::replace(follower, byte) != byte);
            (recent, sampled) = (recent << 8 | u64::from(byte), sampled + 1);
        }
    }
    (counts, sampled)
}
