//! Delta coding of numbers in their decimal text form.
//!
//! A plain integer may change its length. In any other token, all the digits together count as one
//! number, which is rewritten in place. That covers times, decimals and addresses without a parser
//! for each.

use super::column::Token;
use crate::engine::bytes::{EACH_BYTE, GOLDEN, join};
use crate::error::{Fault, ensure};

/// The most digits in a plain integer, and in the delta between two other tokens.
const MAX_DIGITS: usize = 16;
const BOUND: i64 = 10i64.pow(MAX_DIGITS as u32);
const ZEROS: u64 = 0x30 * EACH_BYTE;

/// The token's value if it is a plain integer: digits without a leading zero, after a minus sign if
/// the value is negative.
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
    if digits.len() > MAX_DIGITS || digits[0] == b'0' {
        return None;
    }
    let add =
        |size: i64, byte: &u8| byte.is_ascii_digit().then(|| size * 10 + i64::from(byte - b'0'));
    let size = digits.iter().try_fold(0, add)?;
    Some(if digits.len() < text.len() { -size } else { size })
}

/// The delta with which [`add`] turns `base` into `token`, if there is one.
#[inline(always)]
pub(super) fn delta(base: Token, token: Token, bytes: &[u8]) -> Option<i64> {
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
    let mut delta = 0;
    for (&old, &new) in base.of(bytes)[offset..].iter().zip(&token.of(bytes)[offset..]) {
        if old.is_ascii_digit() & new.is_ascii_digit() {
            delta = delta * 10 + i64::from(new) - i64::from(old);
            if delta.abs() >= BOUND {
                return None;
            }
        } else if old != new {
            return None;
        }
    }
    Some(delta)
}

/// The delta from `base` to `token`, if there is one. In a column that is not numeric, the tokens
/// must be equal, and the delta is 0.
#[inline(always)]
pub(super) fn compare(base: Token, token: Token, is_numeric: bool, bytes: &[u8]) -> Option<i64> {
    if is_numeric { delta(base, token, bytes) } else { token.is_same(base, bytes).then_some(0) }
}

/// A hash of the token's digit pattern. Tokens that differ only in their digits have the same
/// pattern, and so do all plain integers.
pub(super) fn pattern(token: Token, bytes: &[u8]) -> u64 {
    if integer(token, bytes).is_some() {
        return GOLDEN;
    }
    (0..token.len()).step_by(8).fold(token.len() as u64, |hash: u64, offset| {
        let word = token.word(bytes, offset) ^ ZEROS;
        let others = (((word & (0x7f * EACH_BYTE)) + 0x76 * EACH_BYTE) | word) >> 7 & EACH_BYTE;
        join(hash, word & (others * 0xff))
    })
}

/// Writes `base` plus `delta`, which must not be 0, at `at`, and returns the length written. Bytes
/// after the result may be overwritten.
#[inline(always)]
pub(super) fn add(bytes: &mut [u8], at: usize, base: Token, delta: i64) -> Result<usize, Fault> {
    if let Some(base) = integer(base, bytes) {
        return print(&mut bytes[at..], base + delta);
    }
    copy(bytes, at, base)?;
    let mut carry = delta;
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

/// Copies `token` to `at`. Bytes after the copy may be overwritten.
#[inline(always)]
pub(super) fn copy(bytes: &mut [u8], at: usize, token: Token) -> Result<(), Fault> {
    const WIDE: usize = 32;
    let (position, len) = (token.position(), token.len());
    if len <= WIDE && at + WIDE <= bytes.len() {
        // The bytes are loaded as two integers, because the compiler would otherwise merge both
        // branches into one call to `memmove`.
        let halves = [0, 16].map(|half| {
            u128::from_ne_bytes(bytes[position..position + WIDE][half..].as_chunks().0[0])
        });
        bytes[at..at + WIDE].copy_from_slice(bytemuck::bytes_of(&halves));
    } else {
        ensure(at + len <= bytes.len(), TOO_LONG)?;
        bytes.copy_within(position..position + len, at);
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
    room[sign..].copy_from_slice(&digits[MAX_DIGITS - count..]);
    Ok(room.len())
}

/// The eight decimal digits of `number`, one per byte, with the first digit in the lowest byte.
/// Each step splits all groups of digits in two at once.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 5243) >> 19 & 0x7f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}
