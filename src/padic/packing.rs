//! Packs words of base-P digits into bytes, and unpacks them.
//!
//! A few words at a time are read as one number below 2^128, which is written in the fewest bits
//! that hold any such number. The last group has as many digits as its bits can hold, so the byte
//! count alone tells a reader how to split it. For P = 2 all this is the plain bit string.

use super::grid::Grid;

pub(super) struct Packing {
    word: Grid,
    group_words: usize,
    group_bits: u32,
}

impl Packing {
    pub(super) fn new(word: Grid) -> Self {
        let mut best = Self { word, group_words: 1, group_bits: 32 };
        for group_words in 1.. {
            let Some(count) = u128::from(word.size()).checked_pow(group_words as u32) else {
                break;
            };
            let group_bits = bits_for(count);
            if group_bits as usize * best.group_words < best.group_bits as usize * group_words {
                best = Self { word, group_words, group_bits };
            }
        }
        best
    }

    fn is_binary(&self) -> bool {
        self.word.prime() == 2
    }

    fn group_digits(&self) -> u32 {
        self.group_words as u32 * self.word.digits()
    }

    fn power(&self, exponent: u32) -> u128 {
        u128::from(self.word.prime()).pow(exponent)
    }

    /// The layout of a group when `bits_left` remain: its length in bits, and the place value of
    /// its last stored digit.
    fn layout(&self, bits_left: u64) -> (u32, u128) {
        if bits_left >= self.group_bits.into() {
            return (self.group_bits, 1);
        }
        let digits = (1u128 << bits_left).ilog(self.word.prime().into());
        (bits_left as u32, self.power(self.group_digits() - digits))
    }

    /// Packs the first `digits` digits of `words`; the rest must be zeros.
    pub(super) fn pack(&self, words: &[u32], digits: usize) -> Vec<u8> {
        let (digits, per_group) = (digits as u64, u64::from(self.group_digits()));
        let tail_bits = bits_for(self.power((digits % per_group) as u32));
        let len =
            (digits / per_group * u64::from(self.group_bits) + u64::from(tail_bits)).div_ceil(8);
        let mut out = BitWriter::default();
        if self.is_binary() {
            out.bytes = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        } else {
            out.bytes.reserve(len as usize + 8);
            let mut bits_left = len * 8;
            for group in words.chunks(self.group_words) {
                let padded = group.iter().chain(&[0; 8]).take(self.group_words);
                let size = u128::from(self.word.size());
                let value = padded.fold(0, |value, &word| value * size + u128::from(word));
                let (bits, place_value) = self.layout(bits_left);
                out.put(if place_value == 1 { value } else { value / place_value }, bits);
                bits_left -= u64::from(bits);
            }
            out.put(0, 31);
        }
        out.bytes.truncate(len as usize);
        out.bytes
    }

    /// Returns `None` if a group holds a number that is too large for its digits.
    pub(super) fn unpack(&self, bytes: &[u8]) -> Option<Vec<u32>> {
        if self.is_binary() {
            let (whole, rest) = bytes.as_chunks();
            let last = std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0));
            return Some(
                whole.iter().chain([&last]).map(|&word| u32::from_be_bytes(word)).collect(),
            );
        }
        let (end, size) = (bytes.len() as u64 * 8, u128::from(self.word.size()));
        let mut words = vec![0; end.div_ceil(self.group_bits.into()) as usize * self.group_words];
        let mut position = 0;
        for group in words.chunks_mut(self.group_words) {
            let (bits, place_value) = self.layout(end - position);
            let mut value = read_bits(bytes, position, bits).checked_mul(place_value)?;
            position += u64::from(bits);
            for word in group[1..].iter_mut().rev() {
                let higher = value / size;
                (*word, value) = ((value - higher * size) as u32, higher);
            }
            group[0] = (value < size).then_some(value as u32)?;
        }
        Some(words)
    }
}

/// The bits needed to tell `count` values apart.
fn bits_for(count: u128) -> u32 {
    u128::BITS - (count - 1).leading_zeros()
}

#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8>,
    held: u64,
    /// Below 32 between calls.
    held_bits: u32,
}

impl BitWriter {
    fn put(&mut self, value: u128, mut bits: u32) {
        while bits > 0 {
            let step = bits.min(32);
            bits -= step;
            self.held = self.held << step | (value >> bits) as u64 & ((1 << step) - 1);
            self.held_bits += step;
            if self.held_bits >= 32 {
                self.held_bits -= 32;
                self.bytes.extend(((self.held >> self.held_bits) as u32).to_be_bytes());
            }
        }
    }
}

/// The `bits` (1 to 128) bits that start at bit `position`, which lies within `bytes`.
fn read_bits(bytes: &[u8], position: u64, bits: u32) -> u128 {
    let (rest, skip) = (&bytes[(position / 8) as usize..], position % 8);
    let window: [u8; 17] = match rest.first_chunk() {
        Some(window) => *window,
        None => std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0)),
    };
    let [head @ .., last] = window;
    (u128::from_be_bytes(head) << skip | u128::from(last) >> (8 - skip)) >> (128 - bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_prime_wastes_one_percent() {
        for word in (2..1 << 16).filter_map(|number| Grid::widest_word(number).ok()) {
            let packing = Packing::new(word);
            let ideal = f64::from(packing.group_digits()) * f64::from(word.prime()).log2();
            assert!(f64::from(packing.group_bits) < ideal * 1.0097, "{word:?}");
        }
    }
}
