//! The filter for text in UTF-16. It turns the text into UTF-8, which the engines understand, and
//! which is half as long for Latin scripts.
//!
//! Any bytes come back exactly. A surrogate without its partner is written like any other code
//! point, as WTF-8 does, and a byte that belongs to no code unit follows an [`ESCAPE`].

use crate::buffer::Buffer;
use crate::error::{Fault, ensure};

/// This byte does not occur in UTF-8.
const ESCAPE: u8 = 0xff;
const HIGH_SURROGATES: u32 = 0xd800;
const LOW_SURROGATES: u32 = 0xdc00;
/// The first code point that takes a pair of surrogates.
const SUPPLEMENTARY: u32 = 0x1_0000;
/// ASCII is converted this many characters at a time.
const RUN: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    fn unit(self, bytes: [u8; 2]) -> u16 {
        if self == Self::Little { u16::from_le_bytes(bytes) } else { u16::from_be_bytes(bytes) }
    }

    fn bytes(self, unit: u16) -> [u8; 2] {
        if self == Self::Little { unit.to_le_bytes() } else { unit.to_be_bytes() }
    }

    /// The first `N` units of `bytes`, if it has that many.
    fn units<const N: usize>(self, bytes: &[u8]) -> Option<[u16; N]> {
        bytes.as_chunks().0.first_chunk().map(|pairs| pairs.map(|pair| self.unit(pair)))
    }

    /// The same as bytes, if they are all ASCII.
    fn ascii<const N: usize>(self, bytes: &[u8]) -> Option<[u8; N]> {
        let is_ascii = |units: &[u16; N]| units.iter().fold(0, |all, unit| all | unit) < 0x80;
        self.units(bytes).filter(is_ascii).map(|units| units.map(|unit| unit as u8))
    }
}

/// Returns `bytes` as UTF-8, unless that is no shorter.
pub(crate) fn to_utf8(mut bytes: &[u8], order: ByteOrder) -> Result<Option<Buffer<u8>>, Fault> {
    let (mut buffer, mut len) = (Buffer::zeroed(bytes.len().saturating_sub(1))?, 0);
    let text = &mut buffer[..];
    while !bytes.is_empty() {
        let (taken, written) = if let Some(run) = order.ascii::<RUN>(bytes)
            && let Some(room) = text[len..].first_chunk_mut()
        {
            *room = run;
            (2 * RUN, RUN)
        } else {
            let (taken, encoded, written) = next_character(bytes, order);
            let Some(room) = text.get_mut(len..len + written) else { return Ok(None) };
            room.copy_from_slice(&encoded[..written]);
            (taken, written)
        };
        (bytes, len) = (&bytes[taken..], len + written);
    }
    buffer.truncate(len);
    Ok(Some(buffer).filter(|_| len > 0))
}

/// How many of `bytes` make the next character, its UTF-8 form, and the length of that.
fn next_character(bytes: &[u8], order: ByteOrder) -> (usize, [u8; 4], usize) {
    // Text that starts at an odd offset, or has lost an odd number of bytes to a long match, gets
    // back in step by one escaped byte.
    let is_in_step = |&[unit]: &[u16; 1]| unit < 0x80 || order.ascii::<3>(&bytes[1..]).is_none();
    let Some([unit]) = order.units(bytes).filter(is_in_step) else {
        return (1, [ESCAPE, bytes[0], 0, 0], 2);
    };
    let (taken, point) = match order.units(bytes).map(|units| units.map(u32::from)) {
        Some([high @ HIGH_SURROGATES..LOW_SURROGATES, low @ LOW_SURROGATES..0xe000]) => {
            (4, SUPPLEMENTARY + ((high - HIGH_SURROGATES) << 10) + (low - LOW_SURROGATES))
        }
        _ => (2, u32::from(unit)),
    };
    let (lead, len) = match point {
        ..0x80 => (0, 1),
        0x80..0x800 => (0xc0, 2),
        0x800..SUPPLEMENTARY => (0xe0, 3),
        _ => (0xf0, 4),
    };
    let mut encoded = [lead | (point >> (6 * (len - 1))) as u8; 4];
    for (index, byte) in encoded[..len].iter_mut().enumerate().skip(1) {
        *byte = 0x80 | (point >> (6 * (len - 1 - index))) as u8 & 0x3f;
    }
    (taken, encoded, len)
}

/// Fills `bytes` from the untrusted `text` that [`to_utf8`] has made of them.
pub(super) fn from_utf8(
    mut text: &[u8],
    order: ByteOrder,
    mut bytes: &mut [u8],
) -> Result<(), Fault> {
    const CAUSE: &str = "the text does not make up its part in UTF-16";
    let mut put = |more: &[u8]| {
        bytes
            .split_off_mut(..more.len())
            .map(|room| room.copy_from_slice(more))
            .ok_or(Fault::Malformed(CAUSE))
    };
    while let Some(&lead) = text.first() {
        if let Some(run) = text.first_chunk::<RUN>().filter(|run| run.is_ascii()) {
            put(run.map(|byte| order.bytes(byte.into())).as_flattened())?;
            text = &text[RUN..];
            continue;
        }
        let (len, lead_bits) = match lead {
            ..0x80 => (1, lead),
            0xc0..0xe0 => (2, lead & 0x1f),
            0xe0..0xf0 => (3, lead & 0x0f),
            0xf0..0xf8 => (4, lead & 0x07),
            ESCAPE => (2, 0),
            _ => return Err(Fault::Malformed(CAUSE)),
        };
        let rest = &text.split_off(..len).ok_or(Fault::Malformed(CAUSE))?[1..];
        let point = rest
            .iter()
            .fold(u32::from(lead_bits), |point, &byte| point << 6 | u32::from(byte & 0x3f));
        match point.checked_sub(SUPPLEMENTARY) {
            _ if lead == ESCAPE => put(rest)?,
            None => put(&order.bytes(point as u16))?,
            Some(above) => {
                let pair = [HIGH_SURROGATES + (above >> 10), LOW_SURROGATES + (above & 0x3ff)];
                put(pair.map(|unit| order.bytes(unit as u16)).as_flattened())?;
            }
        }
    }
    ensure(bytes.is_empty(), CAUSE)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    const ORDERS: [ByteOrder; 2] = [ByteOrder::Little, ByteOrder::Big];

    fn in_utf16(text: &str, order: ByteOrder) -> Vec<u8> {
        text.encode_utf16().flat_map(|unit| order.bytes(unit)).collect()
    }

    fn round_trip(bytes: &[u8], order: ByteOrder) -> Option<Vec<u8>> {
        let (text, mut back) = (to_utf8(bytes, order).unwrap()?, vec![0; bytes.len()]);
        from_utf8(&text, order, &mut back).unwrap();
        assert!(back == bytes && text.len() < bytes.len());
        Some(text.to_vec())
    }

    #[test]
    fn well_formed_text_becomes_its_utf8() {
        let text =
            "\u{feff}plain, déjà vu, журнал, 日志, \u{1f600}\u{10ffff} and more plain text\r\n";
        for order in ORDERS {
            assert_eq!(round_trip(&in_utf16(text, order), order).unwrap(), text.as_bytes());
            assert_eq!(round_trip(&in_utf16("日志文件", order), order), None);
        }
    }

    #[test]
    fn a_stray_byte_costs_one_escape() {
        for order in ORDERS {
            let [before, after] = ["before", "after"].map(|text| in_utf16(text, order));
            let bytes = [&before[..], b"\x81", &after, b"\x82"].concat();
            assert_eq!(round_trip(&bytes, order).unwrap(), b"before\xff\x81after\xff\x82");
        }
    }

    #[test]
    fn text_that_does_not_fill_its_part_exactly_is_refused() {
        for text in [&b"a"[..], b"abc", b"a\xc3", b"a\x80", b"a\xff", b"a\xf0\x9f\x98\x80"] {
            assert!(from_utf8(text, ByteOrder::Little, &mut [0; 4]).is_err(), "{text:?}");
        }
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn broken_surrogates_and_odd_lengths_come_back(
            middle in prop::collection::vec(
                prop_oneof![prop::sample::select(&[0, b'a', 0xd8, 0xdb, 0xdc, 0xdf, 0xff]), any::<u8>()],
                0..24,
            ),
            after in 0..12usize,
            order in prop::sample::select(&ORDERS),
        ) {
            let plain = in_utf16(&"plain text ".repeat(5), order);
            let bytes = [&plain[..], &middle, &plain[..after]].concat();
            prop_assert!(round_trip(&bytes, order).is_some());
        }

        #[test]
        fn any_text_is_decoded_or_refused(text in prop::collection::vec(any::<u8>(), 0..12)) {
            let decodes = |len: &usize| from_utf8(&text, ByteOrder::Big, &mut vec![0; *len]).is_ok();
            prop_assert!((0..=24).filter(decodes).count() <= 1);
        }
    }
}
