//! Reading, hashing, comparing and counting bytes.

/// An odd constant with well-mixed bits: 2^64 divided by the golden ratio.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// Multiplying a byte by this repeats it in every byte of a word.
pub(crate) const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

/// The eight bytes at `at`, as a little-endian word.
#[inline(always)]
pub(crate) fn word_at(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    word.copy_from_slice(&bytes[at..at + 8]);
    u64::from_le_bytes(word)
}

/// Fewer than eight bytes as a little-endian word, padded with zeros.
#[cold]
pub(crate) fn short_word(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Combines `hash` with `more`. The exact result is part of the format, since decoders use it.
#[inline(always)]
pub(crate) fn join(hash: u64, more: u64) -> u64 {
    (hash.rotate_left(29) ^ more).wrapping_mul(GOLDEN)
}

/// A hash of the lowest `len` bytes of `word`. Its upper bits are the best mixed.
#[inline(always)]
pub(crate) fn hash(word: u64, len: u32) -> u64 {
    (word << (64 - 8 * len)).wrapping_mul(GOLDEN)
}

/// The length of the match between the bytes at `at` and those at the earlier position `source`.
#[inline(always)]
pub(crate) fn match_len(bytes: &[u8], source: usize, at: usize) -> usize {
    common_prefix_len(&bytes[source..], &bytes[at..])
}

#[inline(always)]
pub(crate) fn common_prefix_len(earlier: &[u8], later: &[u8]) -> usize {
    let mut len = 0;
    for (one, other) in earlier.as_chunks().0.iter().zip(later.as_chunks().0) {
        let difference = u64::from_le_bytes(*one) ^ u64::from_le_bytes(*other);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + earlier[len..].iter().zip(&later[len..]).take_while(|(one, other)| one == other).count()
}

/// How far a match between `source` and `at` extends backwards, without `at` going below `floor`.
#[inline(always)]
pub(crate) fn match_len_before(bytes: &[u8], source: usize, at: usize, floor: usize) -> usize {
    let pairs = bytes[..source].iter().rev().zip(bytes[floor..at].iter().rev());
    pairs.take_while(|(one, other)| one == other).count()
}

/// The index of the first byte that is one of `stops`, or the length if there is none. Over short
/// distances, this is faster than memchr.
#[inline(always)]
pub(crate) fn len_before_any<const N: usize>(bytes: &[u8], stops: [u8; N]) -> usize {
    let zeros = |word: u64| word.wrapping_sub(EACH_BYTE) & !word & (0x80 * EACH_BYTE);
    let (words, rest) = bytes.as_chunks();
    for (index, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        let found = stops
            .iter()
            .fold(0, |found, &stop| found | zeros(word ^ (u64::from(stop) * EACH_BYTE)));
        if found != 0 {
            return 8 * index + found.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + rest.iter().take_while(|byte| !stops.contains(byte)).count()
}

/// Fills `bytes[at..at + len]` from `offset` bytes back. The two ranges may overlap. The caller has
/// checked that `offset` is from 1 to `at`, and that the match fits.
pub(crate) fn copy_match(bytes: &mut [u8], at: usize, offset: usize, len: usize) {
    let (source, mut done) = (at - offset, 0);
    while done < len {
        // The bytes written so far have the period `offset`, so each step can copy twice as many.
        let step = (offset + done).min(len - done);
        bytes.copy_within(source..source + step, at + done);
        done += step;
    }
}

/// How often each byte occurs.
pub(crate) type Counts = [u32; 256];

pub(crate) fn histogram(bytes: &[u8]) -> Counts {
    // Four sets of counters keep a run of equal bytes from stalling on one counter's updates.
    let mut counts = [[0; 256]; 4];
    let (fours, rest) = bytes.as_chunks::<4>();
    for four in fours {
        (0..4).for_each(|i| counts[i][usize::from(four[i])] += 1);
    }
    rest.iter().for_each(|&byte| counts[0][usize::from(byte)] += 1);
    std::array::from_fn(|byte| counts.iter().map(|counts| counts[byte]).sum())
}

/// The order-0 entropy of data with these counts, in bytes.
pub(crate) fn counted_size(counts: &Counts) -> usize {
    (counted_bits(counts) >> 19) as usize
}

/// The order-0 entropy of data with these counts, in units of 2^-16 bits.
pub(crate) fn counted_bits(counts: &[u32]) -> u64 {
    /// Most counts are small, and looking them up is several times as fast.
    static SMALL: [u32; 1 << 10] = {
        let (mut products, mut count) = ([0; 1 << 10], 1);
        while count < products.len() {
            products[count] = count as u32 * log2(count as u32) as u32;
            count += 1;
        }
        products
    };
    let bits = |count: u32| match SMALL.get(count as usize) {
        Some(&product) => product.into(),
        None => u64::from(count) * log2(count),
    };
    bits(counts.iter().sum()).saturating_sub(counts.iter().copied().map(bits).sum())
}

/// The base-2 logarithm in units of 2^-16. The error is below 0.01.
pub(crate) const fn log2(number: u32) -> u64 {
    let whole = number.ilog2();
    let fraction = ((number as u64) << 16 >> whole) - (1 << 16);
    ((whole as u64) << 16) + fraction + ((fraction * (65536 - fraction) * 22_700) >> 32)
}
