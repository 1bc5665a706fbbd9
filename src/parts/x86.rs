//! A filter for x86 machine code.
//!
//! Calls, and loads relative to the instruction pointer, name their target by its distance, which
//! differs at every use. Turned into places, with the high byte first, they repeat.

const CALL: u8 = 0xe8;

/// `start` is the place of `code` in its block.
pub(super) fn to_absolute(code: &mut [u8], start: usize) {
    for_each_operand(code, |operand, end| {
        shifted(i32::from_le_bytes(operand), (start + end) as i32).to_be_bytes()
    });
}

pub(super) fn to_relative(code: &mut [u8], start: usize) {
    for_each_operand(code, |operand, end| {
        shifted(i32::from_be_bytes(operand), -((start + end) as i32)).to_le_bytes()
    });
}

/// Adds modulo 2^25 to a value that fits in 25 bits. Larger values are unlikely to be distances.
fn shifted(value: i32, by: i32) -> i32 {
    let wrapped = |value: i32| value << 7 >> 7;
    if wrapped(value) == value { wrapped(value + by) } else { value }
}

/// Operands are skipped whether they change or not, so both directions find the same ones.
fn for_each_operand(code: &mut [u8], convert: impl Fn([u8; 4], usize) -> [u8; 4]) {
    let mut at = 0;
    while let Some(next) = memchr::memchr3(CALL, 0x48, 0x4c, &code[at..]) {
        at += next;
        let opcode_len = match code[at..] {
            [CALL, ..] => 1,
            [_, 0x8b | 0x8d, mode, ..] if mode & 0xc7 == 5 => 3,
            _ => {
                at += 1;
                continue;
            }
        };
        let Some(operand) = code[at + opcode_len..].first_chunk_mut() else { return };
        at += opcode_len + 4;
        *operand = convert(*operand, at);
    }
}

/// How many more near calls there are than chance explains, going by two neighbouring opcodes.
pub(crate) fn excess_calls(bytes: &[u8]) -> isize {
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
    fn the_filter_is_undone_on_any_bytes() {
        let mut rng = fastrand::Rng::with_seed(41);
        for _ in 0..20_000 {
            let tricky = [CALL, 0x48, 0x4c, 0x8b, 0x8d, 5, 0, 0xff, 1];
            let code: Vec<_> = (0..rng.usize(..40)).map(|_| tricky[rng.usize(..9)]).collect();
            let (mut filtered, start) = (code.clone(), rng.usize(..1 << 28));
            to_absolute(&mut filtered, start);
            to_relative(&mut filtered, start);
            assert_eq!(filtered, code);
        }
    }

    #[test]
    fn calls_to_one_place_become_equal() {
        let mut code = [CALL, 0x20, 0, 0, 0, CALL, 0x1b, 0, 0, 0];
        to_absolute(&mut code, 0x100);
        assert_eq!(code, [CALL, 0, 0, 1, 0x25, CALL, 0, 0, 1, 0x25]);
    }
}
