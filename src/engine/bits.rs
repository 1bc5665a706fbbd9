//! Raw bit I/O, for the extra bits that go with entropy-coded symbols.

use super::bytes::{short_word, word_at};

/// The most bits that one call can read or write: what a 64-bit word holds at any bit offset.
pub(crate) const MAX_BITS: u32 = 56;

pub(crate) fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

pub(crate) fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}

/// Writes bits, least significant first.
#[derive(Default)]
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    held: u64,
    held_bits: u32,
}

impl BitWriter {
    /// Appends the lowest `count` bits of `number`.
    #[inline(always)]
    pub(crate) fn put(&mut self, number: u64, count: u32) {
        self.held |= (number & ((1 << count) - 1)) << self.held_bits;
        let (total, len) = (self.held_bits + count, self.bytes.len());
        self.bytes.extend_from_slice(&self.held.to_le_bytes());
        self.bytes.truncate(len + total as usize / 8);
        (self.held, self.held_bits) = (self.held >> (total & !7), total % 8);
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.put(0, 7);
        self.bytes
    }
}

/// Reads what [`BitWriter`] wrote. Bits past the end read as zeros.
#[derive(Clone, Copy)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    taken: usize,
}

impl<'a> BitReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, taken: 0 }
    }

    #[inline(always)]
    pub(crate) fn take(&mut self, count: u32) -> u64 {
        let at = self.taken / 8;
        let word = match at + 8 <= self.bytes.len() {
            true => word_at(self.bytes, at),
            false => short_word(self.bytes.get(at..).unwrap_or_default()),
        };
        let number = word >> (self.taken % 8) & ((1 << count) - 1);
        self.taken += count as usize;
        number
    }

    /// Whether the bits read so far end in the last byte.
    pub(crate) fn is_at_end(&self) -> bool {
        self.taken.div_ceil(8) == self.bytes.len()
    }
}
