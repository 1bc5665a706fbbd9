//! A branch-conversion (BCJ) filter for x86 machine code.
//!
//! Calls and RIP-relative accesses encode their target as a displacement, which differs at every
//! use. Converted to absolute positions and stored big-endian, the operands repeat. Jumps are left
//! alone: most are near, so their displacements repeat more than their targets do, and converting
//! them makes compressed code 1 to 6% larger.

const CALL: u8 = 0xe8;
/// Compiled code has a near call in every few dozen bytes, and other data next to none.
const BYTES_PER_CALL: usize = 512;
const MIN_CALLS: usize = 8;
/// In code, calls are at both even and odd offsets: each parity has more than one in this many of
/// them. In a table, the bytes that look like calls are all in one field, and so tend to have one
/// parity.
const PARITY_DIVISOR: usize = 16;

/// Which instructions are converted in addition to direct calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variant {
    /// Only in models 6 and 7, which are no longer written: loads into a 64-bit register.
    Narrow,
    /// Loads and stores of any width, and indirect calls and jumps through a table.
    Wide,
}

/// `start` is the offset of `code` in its block.
pub(super) fn to_absolute(code: &mut [u8], start: usize, variant: Variant) {
    for_each_operand(code, variant, |operand, end| {
        shifted(i32::from_le_bytes(operand), (start + end) as i32).to_be_bytes()
    });
}

pub(super) fn to_relative(code: &mut [u8], start: usize, variant: Variant) {
    for_each_operand(code, variant, |operand, end| {
        shifted(i32::from_be_bytes(operand), -((start + end) as i32)).to_le_bytes()
    });
}

/// Adds modulo 2^25 to a value that fits in 25 bits. Larger values are unlikely to be
/// displacements, and are left unchanged.
fn shifted(value: i32, by: i32) -> i32 {
    let wrapped = |value: i32| value << 7 >> 7;
    if wrapped(value) == value { wrapped(value + by) } else { value }
}

/// Operands are skipped whether they change or not, so both directions find the same ones.
fn for_each_operand(
    code: &mut [u8],
    variant: Variant,
    convert: impl Fn([u8; 4], usize) -> [u8; 4],
) {
    let mut at = 0;
    while let Some(before) = variant.len_before_operand(&code[at..]) {
        let Some(operand) = code[at + before..].first_chunk_mut() else { return };
        at += before + 4;
        *operand = convert(*operand, at);
    }
}

impl Variant {
    fn len_before_operand(self, code: &[u8]) -> Option<usize> {
        let is_relative = |modrm: u8| modrm & 0xc7 == 5;
        // Few bytes can be the last before an operand, so the bytes before them are seldom
        // examined.
        let is_end = |&at: &usize| match (self, &code[..=at]) {
            (_, [.., CALL]) => true,
            (_, [.., modrm]) if !is_relative(*modrm) => false,
            (Self::Narrow, [.., 0x48 | 0x4c, 0x8b | 0x8d, _]) => true,
            (Self::Wide, [.., 0x89 | 0x8b | 0x8d, _] | [.., 0xff, 0x15 | 0x25]) => true,
            _ => false,
        };
        (0..code.len()).find(is_end).map(|at| at + 1)
    }
}

pub(crate) fn is_code(bytes: &[u8]) -> bool {
    let needed = (bytes.len() / BYTES_PER_CALL).max(MIN_CALLS);
    if excess_calls(bytes) <= needed as isize {
        return false;
    }
    let mut by_parity = [0; 2];
    for at in memchr::memchr_iter(CALL, bytes) {
        // In an object file the linker has yet to fill in the calls, and their zeros are best left alone.
        let is_near = |operand: &[u8]| matches!(operand[3], 0 | 0xff) && operand != [0; 4];
        by_parity[at % 2] += usize::from(bytes.get(at + 1..at + 5).is_some_and(is_near));
    }
    let [even, odd] = by_parity;
    even + odd > needed && PARITY_DIVISOR * even.min(odd) > even + odd
}

/// How many more near calls there are than chance explains. The two byte values below the call
/// opcode serve as the baseline.
fn excess_calls(bytes: &[u8]) -> isize {
    let score = |(&opcode, &high): (&u8, &u8)| {
        let weight = i16::from(opcode == CALL) - 2 * i16::from(opcode | 1 == CALL - 1);
        weight * i16::from(high.wrapping_add(1) < 2)
    };
    // A batch's sum fits in 16 bits, which gives the vectorised loop more lanes.
    let batches = bytes.chunks(4096).zip(bytes.get(4..).unwrap_or_default().chunks(4096));
    batches
        .map(|(opcodes, highs)| isize::from(opcodes.iter().zip(highs).map(score).sum::<i16>()))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_to_one_target_become_equal() {
        let mut code = [CALL, 0x20, 0, 0, 0, CALL, 0x1b, 0, 0, 0];
        to_absolute(&mut code, 0x100, Variant::Wide);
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
    fn code_whose_calls_are_not_linked_yet_is_not_filtered() {
        let mut code = crate::testing::machine_code(32_000, 1);
        for_each_operand(&mut code, Variant::Wide, |_, _| [0; 4]);
        assert!(excess_calls(&code) > 1000 && !is_code(&code));
    }

    #[test]
    fn only_the_wide_variant_converts_stores_and_indirect_calls_and_neither_converts_jumps() {
        let changes = |opcode: &[u8]| {
            [Variant::Narrow, Variant::Wide].map(|variant| {
                let mut code = [opcode, &[1, 0, 0, 0]].concat();
                to_absolute(&mut code, 0, variant);
                code.ends_with(&[0, 0, 0, 1 + code.len() as u8])
            })
        };
        assert_eq!(changes(&[0x48, 0x8d, 0x3d]), [true, true]);
        assert_eq!([&[0x89, 5], &[0xff, 0x15]].map(|opcode| changes(opcode)), [[false, true]; 2]);
        assert_eq!([&[0xe9][..], &[0x0f, 0x85]].map(changes), [[false; 2]; 2]);
    }
}
