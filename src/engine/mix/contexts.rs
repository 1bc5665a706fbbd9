//! The contexts under which bit histories are kept.

use crate::engine::bytes::join;

pub(super) const COUNT: usize = 8;
/// The first this many contexts are plain order-n contexts, of orders 1, 2, 3, 4 and 6.
pub(super) const ORDERS: usize = 5;
pub(super) const RECORD_BITS: u32 = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DataKind {
    Text,
    Binary,
}

impl DataKind {
    /// Classifies `bytes` as text if they have few control characters. Zeros are ignored, since
    /// archives pad text with them.
    pub(super) fn of(bytes: &[u8]) -> Self {
        let weight = |&byte| match byte {
            0 => 0,
            1..9 | 14..32 => -31,
            _ => 1i64,
        };
        if bytes.iter().map(weight).sum::<i64>() > 0 { Self::Text } else { Self::Binary }
    }
}

/// Estimates the record length: the distance, of at least 3, at which a few samples of `bytes`
/// differ least from the bytes before them.
pub(super) fn record_len(bytes: &[u8]) -> usize {
    const SAMPLE: usize = 128;
    let longest = (bytes.len() / 4).min(1 << RECORD_BITS);
    let dissimilarity = |distance: &usize| {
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
        // A multiple of the true length scores about as well, so longer distances are penalised.
        differences.sum::<u32>() * (64 + distance.ilog2())
    };
    (3..=longest).min_by_key(dissimilarity).unwrap_or(4)
}

pub(super) struct Contexts {
    kind: DataKind,
    pub(super) record_len: usize,
    /// The last eight bytes, with the newest in the lowest byte.
    recent: u64,
    /// Hashes of the current word so far, and of the previous word.
    word: u64,
    previous_word: u64,
}

impl Contexts {
    pub(super) fn new(kind: DataKind) -> Self {
        Self { kind, record_len: 1, recent: 0, word: 0, previous_word: 0 }
    }

    /// Returns the context hashes for the byte that follows `past`.
    #[inline(always)]
    pub(super) fn advance(&mut self, past: &[u8]) -> [u64; COUNT] {
        let back = |distance: usize| {
            past.get(past.len().wrapping_sub(distance)).map_or(0, |&byte| u64::from(byte))
        };
        let byte = back(1) as u8;
        self.recent = self.recent << 8 | u64::from(byte);
        let recent = self.recent;
        let last = |count: u32| recent & ((1 << (8 * count)) - 1);
        let [sixth, seventh, eighth] = match self.kind {
            DataKind::Text => {
                if byte.is_ascii_alphabetic() || byte >= 128 {
                    self.word = join(self.word, byte.to_ascii_lowercase().into());
                } else if self.word != 0 {
                    self.previous_word = std::mem::take(&mut self.word);
                }
                let word = join(self.word, last(1) | 32);
                [last(5), word, join(word, self.previous_word)]
            }
            DataKind::Binary => {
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

/// The context hash for the low nibble of a byte, derived from the hash for its high nibble.
#[inline(always)]
pub(super) fn for_low_nibble(hash: u64, partial: usize) -> u64 {
    join(hash, partial as u64)
}
