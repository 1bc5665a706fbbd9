//! Arithmetic on tokens as they are written.
//!
//! A plain integer may change its width. In anything else, all digits count as one number that is
//! rewritten in place, which covers times, decimals and addresses with no parser for them.

use super::column::Token;
use crate::engine::bytes::{EACH_BYTE, GOLDEN, join};
use crate::error::{Fault, ensure};

/// Of a plain integer, and of the part in which two other tokens differ.
const MOST_DIGITS: usize = 16;
const BOUND: i64 = 10i64.pow(MOST_DIGITS as u32);
const ZEROS: u64 = 0x30 * EACH_BYTE;

/// The value of a plain integer: no leading zero, and no sign but the minus of a negative one.
#[inline(always)]
pub(super) fn integer(token: Token, bytes: &[u8]) -> Option<i64> {
    if token.len() > 8 {
        return long_integer(token.of(bytes));
    }
    let word = token.word(bytes, 0);
    let is_negative = word as u8 == b'-';
    let (word, len) =
        (word >> (8 * u32::from(is_negative)), token.len() - usize::from(is_negative));
    let digits = (word ^ ZEROS).checked_shl(64 - 8 * len as u32)?;
    let has_others = (digits.wrapping_add(0x76 * EACH_BYTE) | digits) & (0x80 * EACH_BYTE) != 0;
    if has_others | (word as u8 == b'0') & (token.len() > 1) {
        return None;
    }
    let twos = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = twos.wrapping_mul(100).wrapping_add(twos >> 16) & 0x0000_ffff_0000_ffff;
    let size = fours.wrapping_mul(10_000).wrapping_add(fours >> 32) as u32 as i64;
    Some(if is_negative { -size } else { size })
}

fn long_integer(text: &[u8]) -> Option<i64> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if digits.len() > MOST_DIGITS || digits[0] == b'0' {
        return None;
    }
    let add =
        |size: i64, byte: &u8| byte.is_ascii_digit().then(|| size * 10 + i64::from(byte - b'0'));
    let size = digits.iter().try_fold(0, add)?;
    Some(if digits.len() < text.len() { -size } else { size })
}

/// What [`add`] needs to turn `base` into `token`, if it can.
#[inline(always)]
pub(super) fn difference(base: Token, token: Token, bytes: &[u8]) -> Option<i64> {
    if let Some(base) = integer(base, bytes) {
        return Some(integer(token, bytes)? - base);
    }
    if base.len() != token.len() {
        return None;
    }
    let mut offset = 0;
    while offset + 8 < token.len() && base.word(bytes, offset) == token.word(bytes, offset) {
        offset += 8;
    }
    let mut difference = 0;
    for (&old, &new) in base.of(bytes)[offset..].iter().zip(&token.of(bytes)[offset..]) {
        if old.is_ascii_digit() & new.is_ascii_digit() {
            difference = difference * 10 + i64::from(new) - i64::from(old);
            if difference.abs() >= BOUND {
                return None;
            }
        } else if old != new {
            return None;
        }
    }
    Some(difference)
}

/// What must be added to `base` to give `token`, if anything can. Without numbers, only 0 can.
#[inline(always)]
pub(super) fn compare(base: Token, token: Token, has_numbers: bool, bytes: &[u8]) -> Option<i64> {
    if has_numbers {
        difference(base, token, bytes)
    } else {
        token.is_same(base, bytes).then_some(0)
    }
}

/// A hash that is the same for tokens which differ only in their digits, and for all integers.
pub(super) fn shape(token: Token, bytes: &[u8]) -> u64 {
    if integer(token, bytes).is_some() {
        return GOLDEN;
    }
    (0..token.len()).step_by(8).fold(token.len() as u64, |hash: u64, offset| {
        let word = token.word(bytes, offset) ^ ZEROS;
        let others = (((word & (0x7f * EACH_BYTE)) + 0x76 * EACH_BYTE) | word) >> 7 & EACH_BYTE;
        join(hash, word & (others * 0xff))
    })
}

/// Writes `base` plus `difference`, which is not 0, at `at`, and returns its length. Bytes after it
/// may be spoilt.
#[inline(always)]
pub(super) fn add(
    bytes: &mut [u8],
    at: usize,
    base: Token,
    difference: i64,
) -> Result<usize, Fault> {
    if let Some(base) = integer(base, bytes) {
        return print(&mut bytes[at..], base + difference);
    }
    copy(bytes, at, base)?;
    let mut carry = difference;
    for byte in bytes[at..][..base.len()].iter_mut().rev().filter(|byte| byte.is_ascii_digit()) {
        let sum = carry + i64::from(*byte - b'0');
        (*byte, carry) = (b'0' + sum.rem_euclid(10) as u8, sum.div_euclid(10));
        if carry == 0 {
            return Ok(base.len());
        }
    }
    Err(TOO_LARGE)
}

const TOO_LARGE: Fault = Fault::Malformed("a number outgrows its digits");
pub(super) const TOO_LONG: &str = "a field runs past its part";

/// Writes `token` again at `at`. Bytes after it may be spoilt.
#[inline(always)]
pub(super) fn copy(bytes: &mut [u8], at: usize, token: Token) -> Result<(), Fault> {
    const WIDE: usize = 32;
    let (place, len) = (token.place(), token.len());
    if len <= WIDE && at + WIDE <= bytes.len() {
        // As two numbers, or the compiler merges both branches into one call.
        let halves = [0, 16]
            .map(|half| u128::from_ne_bytes(bytes[place..place + WIDE][half..].as_chunks().0[0]));
        bytes[at..at + WIDE].copy_from_slice(bytemuck::bytes_of(&halves));
    } else {
        ensure(at + len <= bytes.len(), TOO_LONG)?;
        bytes.copy_within(place..place + len, at);
    }
    Ok(())
}

#[inline(always)]
fn print(room: &mut [u8], number: i64) -> Result<usize, Fault> {
    const EIGHT_DIGITS: u64 = 100_000_000;
    let (size, sign) = (number.unsigned_abs(), usize::from(number < 0));
    if size < EIGHT_DIGITS && room.len() > 8 {
        let digits = eight_digits(size);
        let unused = (digits | 1 << 56).trailing_zeros() / 8;
        room[0] = b'-';
        room[sign..sign + 8].copy_from_slice(&((digits | ZEROS) >> (8 * unused)).to_le_bytes());
        return Ok(sign + 8 - unused as usize);
    }
    if size >= BOUND as u64 {
        return Err(TOO_LARGE);
    }
    let [high, low] =
        [size / EIGHT_DIGITS, size % EIGHT_DIGITS].map(|half| eight_digits(half) | ZEROS);
    let digits = (u128::from(low) << 64 | u128::from(high)).to_le_bytes();
    let count = size.max(1).ilog10() as usize + 1;
    let room = room.get_mut(..sign + count).ok_or(Fault::Malformed(TOO_LONG))?;
    room[0] = b'-';
    room[sign..].copy_from_slice(&digits[MOST_DIGITS - count..]);
    Ok(room.len())
}

/// A byte for each, the first digit lowest. Each step halves all groups of digits at once.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 5243) >> 19 & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}
