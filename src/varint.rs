//! Unsigned LEB128: seven bits a byte, least significant first.

use crate::error::Fault;

pub(crate) const CUT_SHORT: Fault = Fault::Malformed("a field is cut short");

/// The most bytes that [`take`] consumes.
pub(crate) const LONGEST: usize = 9;

pub(crate) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes a number below 2^63 from the front of `input`.
pub(crate) fn take(input: &mut &[u8]) -> Result<u64, Fault> {
    let mut value = 0;
    for shift in (0..7 * LONGEST).step_by(7) {
        let byte = *input.split_off_first().ok_or(CUT_SHORT)?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Fault::Malformed("a number is too long"))
}

/// Takes a length that may not exceed `max`.
pub(crate) fn take_len(input: &mut &[u8], max: usize) -> Result<usize, Fault> {
    let len = usize::try_from(take(input)?).ok().filter(|&len| len <= max);
    len.ok_or(Fault::Malformed("a length is out of range"))
}

/// Writes `bytes` with a length prefix.
pub(crate) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Takes what [`put_bytes`] wrote.
pub(crate) fn take_bytes<'a>(input: &mut &'a [u8]) -> Result<&'a [u8], Fault> {
    let len = take_len(input, usize::MAX)?;
    input.split_off(..len).ok_or(CUT_SHORT)
}
