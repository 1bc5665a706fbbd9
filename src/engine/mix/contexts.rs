//! The contexts under which bit histories are kept.

use crate::engine::bytes::join;

pub(super) const COUNT: usize = 8;
/// The first contexts are ever longer runs of the latest bytes.
pub(super) const ORDERS: usize = 5;
pub(super) const RECORD_BITS: u32 = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flavour {
    Text,
    Binary,
}

impl Flavour {
    /// Text has few control characters. Zeros do not count, as archives pad text with them.
    pub(crate) fn of(bytes: &[u8]) -> Self {
        let weight = |&byte| match byte {
            0 => 0,
            1..9 | 14..32 => -31,
            _ => 1i64,
        };
        if bytes.iter().map(weight).sum::<i64>() > 0 { Self::Text } else { Self::Binary }
    }
}

/// The distance, from 3 on, at which a few samples of `bytes` resemble themselves most.
pub(super) fn record_len(bytes: &[u8]) -> usize {
    const SAMPLE: usize = 128;
    let longest = (bytes.len() / 4).min(1 << RECORD_BITS);
    let unlikeness = |distance: &usize| {
        let starts = (longest..bytes.len().saturating_sub(SAMPLE)).step_by(bytes.len() / 8 + 1);
        let differences = starts.map(|at| {
            let pairs = bytes[at..at + SAMPLE].iter().zip(&bytes[at - distance..][..SAMPLE]);
            u32::from(
                pairs
                    .map(|(one, other)| {
                        u16::from(one.abs_diff(*other).min(16)) + 4 * u16::from(one != other)
                    })
                    .sum::<u16>(),
            )
        });
        // A multiple of the true length does about as well, so it has to do clearly better.
        differences.sum::<u32>() * (64 + distance.ilog2())
    };
    (3..=longest).min_by_key(unlikeness).unwrap_or(4)
}

pub(super) struct Contexts {
    flavour: Flavour,
    pub(super) record_len: usize,
    /// The last eight bytes, the newest lowest.
    recent: u64,
    /// Hashes of the word so far, and of the one before it.
    word: u64,
    previous_word: u64,
}

impl Contexts {
    pub(super) fn new(flavour: Flavour) -> Self {
        Self { flavour, record_len: 1, recent: 0, word: 0, previous_word: 0 }
    }

    /// The hashes for the byte that follows `past`.
    #[inline(always)]
    pub(super) fn advance(&mut self, past: &[u8]) -> [u64; COUNT] {
        let back = |distance: usize| {
            past.get(past.len().wrapping_sub(distance)).map_or(0, |&byte| u64::from(byte))
        };
        let byte = back(1) as u8;
        self.recent = self.recent << 8 | u64::from(byte);
        let recent = self.recent;
        let last = |count: u32| recent & ((1 << (8 * count)) - 1);
        let [sixth, seventh, eighth] = match self.flavour {
            Flavour::Text => {
                if byte.is_ascii_alphabetic() || byte >= 128 {
                    self.word = join(self.word, byte.to_ascii_lowercase().into());
                } else if self.word != 0 {
                    self.previous_word = std::mem::take(&mut self.word);
                }
                let word = join(self.word, last(1) | 32);
                [last(5), word, join(word, self.previous_word)]
            }
            Flavour::Binary => {
                let (len, column) = (self.record_len, (past.len() as u32 % self.record_len as u32));
                [
                    recent & 0xff_ff00,
                    back(len) << 32 | u64::from(column) << 16 | len as u64,
                    (back(len) / 4) << 24
                        | (back(2) / 4) << 16
                        | back(len - 1) << 8
                        | (last(1) / 16),
                ]
            }
        };
        let mut hashes = [last(1), last(2), last(3), last(4), last(6), sixth, seventh, eighth];
        for (index, hash) in hashes.iter_mut().enumerate() {
            *hash = join(join(index as u64 + 1, *hash), 0);
        }
        hashes
    }
}

/// The hash for the low half of a byte, from that for its high half.
#[inline(always)]
pub(super) fn for_low_half(hash: u64, partial: usize) -> u64 {
    join(hash, partial as u64)
}
