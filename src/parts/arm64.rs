//! A branch-conversion (BCJ) filter for ARM64 machine code.
//!
//! Calls (`BL`) and page addresses (`ADRP`) are encoded relative to the program counter, so the
//! same target has a different operand at every use. Converted to absolute positions, the operands
//! repeat.

/// Every instruction has this many bytes.
const WORD: usize = 4;
/// The high bytes of the commonest instructions: branches, loads, stores, moves and additions.
const COMMON_OPCODES: [u8; 16] = [
    0x14, 0x17, 0x2a, 0x34, 0x52, 0x54, 0x8b, 0x91, 0x94, 0x97, 0xa9, 0xaa, 0xb4, 0xb9, 0xeb, 0xf9,
];
/// Bytes are taken for code if more than one word in this many has a common opcode, and at least
/// `MIN_DISTINCT_OPCODES` of those opcodes each occur in more than one word in
/// `WORDS_PER_DISTINCT_OPCODE`.
const WORDS_PER_COMMON_OPCODE: usize = 4;
const MIN_DISTINCT_OPCODES: usize = 6;
const WORDS_PER_DISTINCT_OPCODE: usize = 128;
/// Fewer words than this are too few to classify.
const MIN_WORDS: usize = 256;

/// `start` is the offset of `code` in its block. Instructions start at block offsets that equal
/// `phase` modulo 4.
pub(super) fn to_absolute(code: &mut [u8], start: usize, phase: u8) {
    convert(code, start, phase, u32::wrapping_add);
}

pub(super) fn to_relative(code: &mut [u8], start: usize, phase: u8) {
    convert(code, start, phase, u32::wrapping_sub);
}

/// The opcode bits are not changed, so both directions convert the same instructions.
fn convert(code: &mut [u8], start: usize, phase: u8, shift: impl Fn(u32, u32) -> u32) {
    let skipped = usize::from(phase).wrapping_sub(start) % WORD;
    let words = code.get_mut(skipped..).unwrap_or_default().as_chunks_mut().0;
    for (number, bytes) in (((start + skipped) / WORD) as u32..).zip(words) {
        let word = u32::from_le_bytes(*bytes);
        let call = word & 0xfc00_0000 | shift(word, number) & 0x03ff_ffff;
        let page = shift(word >> 29 & 3 | word >> 5 << 2, number >> 10);
        let address = word & 0x9f00_001f | (page & 3) << 29 | (page >> 2 & 0x7_ffff) << 5;
        let converted = match (word >> 26, word & 0x9f00_0000) {
            (0x25, _) => call,
            (_, 0x9000_0000) => address,
            _ => word,
        };
        *bytes = converted.to_le_bytes();
    }
}

/// The offset modulo 4 at which instructions start, if `bytes` are ARM64 code. `counts` is a
/// histogram of all or most of the bytes, and is used to reject other data quickly.
pub(crate) fn phase_of(bytes: &[u8], counts: &[u32; 256]) -> Option<u8> {
    let is_code = |counts: &[u32; 256], words: usize| {
        let common = COMMON_OPCODES.map(|byte| counts[usize::from(byte)] as usize);
        let distinct =
            common.iter().filter(|&&count| count > words / WORDS_PER_DISTINCT_OPCODE).count();
        common.iter().sum::<usize>() > words / WORDS_PER_COMMON_OPCODE
            && distinct >= MIN_DISTINCT_OPCODES
    };
    let words = bytes.len() / WORD;
    if words < MIN_WORDS || !is_code(counts, counts.iter().sum::<u32>() as usize / WORD) {
        return None;
    }
    let mut by_alignment = [[0; 256]; WORD];
    for word in bytes.as_chunks::<WORD>().0 {
        by_alignment
            .iter_mut()
            .zip(word)
            .for_each(|(counts, &byte)| counts[usize::from(byte)] += 1);
    }
    let high = by_alignment.iter().position(|counts| is_code(counts, words))?;
    Some(((high + 1) % WORD) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::bytes::histogram;
    use crate::testing::{arm64_code, machine_code, noise, readings, samples, text, weights};

    fn bytes_of(words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    #[test]
    fn calls_to_one_target_become_equal_and_so_do_references_to_one_page() {
        let (call, branch) = (0x9400_0000, 0x1400_0005);
        let mut code = bytes_of(&[call + 9, branch, call + 7]);
        to_absolute(&mut code, 0x101, 1);
        assert_eq!(code, bytes_of(&[call + 0x49, branch, call + 0x49]));
        // `ADRP x3` for four pages ahead, and then, from the next page, for three pages ahead.
        let mut code = bytes_of(&[0x9000_0023, 0xf000_0003]);
        to_absolute(&mut code, 0x1ffc, 0);
        assert_eq!(code, bytes_of(&[0xb000_0023; 2]));
    }

    #[test]
    fn code_is_found_at_any_offset_and_nothing_else_is() {
        let phase = |bytes: &[u8]| phase_of(bytes, &histogram(bytes));
        let code = arm64_code(30_000, 1);
        assert_eq!([0, 1, 2, 3].map(|cut| phase(&code[cut..])), [0, 3, 2, 1].map(Some));
        for other in [machine_code, noise, readings, samples, text, weights] {
            assert_eq!(phase(&other(30_000, 1)), None);
        }
    }
}
