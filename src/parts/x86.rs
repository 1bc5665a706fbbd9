//! A filter for x86 machine code.
//!
//! Calls, and accesses relative to the instruction pointer, name their target by its distance, which
//! differs at every use. Turned into places, with the high byte first, they repeat. Jumps are left
//! alone: most are near, so their distances repeat more than their targets, and taking them makes
//! code 1 to 6% larger.

const CALL: u8 = 0xe8;
/// Compiled code has a near call in every few dozen bytes, and other data next to none.
const BYTES_FOR_A_CALL: usize = 512;
const FEWEST_CALLS: usize = 8;
/// Of code's calls, more than one in this many is at an even place, and at an odd one. A table's
/// look-alikes are all in one field.
const ONE_CALL_IN: usize = 16;

/// Which instructions are changed, beside plain calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Retired: loads into a 64-bit register.
    Narrow,
    /// Loads and stores of any width, and calls through a table.
    Wide,
}

/// `start` is the place of `code` in its block.
pub(super) fn to_absolute(code: &mut [u8], start: usize, reach: Reach) {
    for_each_operand(code, reach, |operand, end| {
        shifted(i32::from_le_bytes(operand), (start + end) as i32).to_be_bytes()
    });
}

pub(super) fn to_relative(code: &mut [u8], start: usize, reach: Reach) {
    for_each_operand(code, reach, |operand, end| {
        shifted(i32::from_be_bytes(operand), -((start + end) as i32)).to_le_bytes()
    });
}

/// Adds modulo 2^25 to a value that fits in 25 bits. Larger values are unlikely to be distances.
fn shifted(value: i32, by: i32) -> i32 {
    let wrapped = |value: i32| value << 7 >> 7;
    if wrapped(value) == value { wrapped(value + by) } else { value }
}

/// Operands are skipped whether they change or not, so both directions find the same ones.
fn for_each_operand(code: &mut [u8], reach: Reach, convert: impl Fn([u8; 4], usize) -> [u8; 4]) {
    let mut at = 0;
    while let Some(before) = reach.len_before_operand(&code[at..]) {
        let Some(operand) = code[at + before..].first_chunk_mut() else { return };
        at += before + 4;
        *operand = convert(*operand, at);
    }
}

impl Reach {
    fn len_before_operand(self, code: &[u8]) -> Option<usize> {
        let is_relative = |mode: u8| mode & 0xc7 == 5;
        // A byte that ends an opcode is rare, so the bytes before it are seldom looked at.
        let is_end = |&at: &usize| match (self, &code[..=at]) {
            (_, [.., CALL]) => true,
            (_, [.., mode]) if !is_relative(*mode) => false,
            (Self::Narrow, [.., 0x48 | 0x4c, 0x8b | 0x8d, _]) => true,
            (Self::Wide, [.., 0x89 | 0x8b | 0x8d, _] | [.., 0xff, 0x15 | 0x25]) => true,
            _ => false,
        };
        (0..code.len()).find(is_end).map(|at| at + 1)
    }
}

pub(crate) fn is_code(bytes: &[u8]) -> bool {
    if excess_calls(bytes) <= (bytes.len() / BYTES_FOR_A_CALL).max(FEWEST_CALLS) as isize {
        return false;
    }
    let mut by_parity = [0; 2];
    for at in memchr::memchr_iter(CALL, bytes) {
        by_parity[at % 2] += usize::from(matches!(bytes.get(at + 4), Some(0 | 0xff)));
    }
    let [even, odd] = by_parity;
    ONE_CALL_IN * even.min(odd) > even + odd
}

/// How many more near calls there are than chance explains, going by two neighbouring opcodes.
fn excess_calls(bytes: &[u8]) -> isize {
    let score = |(&opcode, &high): (&u8, &u8)| {
        let weight = i16::from(opcode == CALL) - 2 * i16::from(opcode | 1 == CALL - 1);
        weight * i16::from(high.wrapping_add(1) < 2)
    };
    // Sixteen bits are enough for a batch, and make for wide vectors.
    let batches = bytes.chunks(4096).zip(bytes.get(4..).unwrap_or_default().chunks(4096));
    batches
        .map(|(opcodes, highs)| isize::from(opcodes.iter().zip(highs).map(score).sum::<i16>()))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_to_one_place_become_equal() {
        let mut code = [CALL, 0x20, 0, 0, 0, CALL, 0x1b, 0, 0, 0];
        to_absolute(&mut code, 0x100, Reach::Wide);
        assert_eq!(code, [CALL, 0, 0, 1, 0x25, CALL, 0, 0, 1, 0x25]);
    }

    #[test]
    fn round_numbers_as_floats_are_not_taken_for_code() {
        // The bytes of 1530.0 are 0, 0, 0, 0, 0, 0xe8, 0x97, 0x40.
        let floats = [2000.0f64, 1530.0].map(f64::to_le_bytes).concat().repeat(2000);
        assert!(excess_calls(&floats) > 1000 && !is_code(&floats));
        assert!(is_code(&crate::testing::machine_code(32_000, 1)));
    }

    #[test]
    fn only_the_wide_reach_takes_stores_and_calls_through_a_table_and_neither_takes_jumps() {
        let changes = |opcode: &[u8]| {
            [Reach::Narrow, Reach::Wide].map(|reach| {
                let mut code = [opcode, &[1, 0, 0, 0]].concat();
                to_absolute(&mut code, 0, reach);
                code.ends_with(&[0, 0, 0, 1 + code.len() as u8])
            })
        };
        assert_eq!(changes(&[0x48, 0x8d, 0x3d]), [true, true]);
        assert_eq!([&[0x89, 5], &[0xff, 0x15]].map(|opcode| changes(opcode)), [[false, true]; 2]);
        assert_eq!([&[0xe9][..], &[0x0f, 0x85]].map(changes), [[false; 2]; 2]);
    }
}
