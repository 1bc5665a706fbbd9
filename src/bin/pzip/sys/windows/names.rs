//! File names as bytes.

use std::ffi::OsString;
use std::os::windows::ffi::OsStringExt;

/// The inverse of `as_encoded_bytes`. A name may contain an unpaired surrogate, which must be
/// preserved so that distinct names stay distinct. Any other invalid UTF-8 becomes U+FFFD.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    let (mut wide, mut rest) = (Vec::new(), &bytes[..]);
    while let Some(chunk) = rest.utf8_chunks().next() {
        wide.extend(chunk.valid().encode_utf16());
        rest = &rest[chunk.valid().len()..];
        let (unit, len) = match *rest {
            [] => break,
            [0xed, high @ 0xa0..=0xbf, low @ 0x80..=0xbf, ..] => {
                (0xd000 | u16::from(high & 0x3f) << 6 | u16::from(low & 0x3f), 3)
            }
            _ => (0xfffd, chunk.invalid().len()),
        };
        wide.push(unit);
        rest = &rest[len..];
    }
    OsString::from_wide(&wide)
}

/// Whether `name` is valid as a single path component. A colon would select a drive or an alternate
/// data stream, and a trailing dot or space would be dropped.
pub fn is_file_name(name: &[u8]) -> bool {
    !matches!(name.last(), None | Some(b'.' | b' '))
        && !name.iter().any(|byte| *byte < b' ' || br#"<>:"/\|?*"#.contains(byte))
        && !names_a_device(name)
}

/// Whether `name` is a reserved device name. Those apply in every directory, and with any suffix.
fn names_a_device(name: &[u8]) -> bool {
    let name = String::from_utf8_lossy(name).to_ascii_uppercase();
    let stem = name.split('.').next().unwrap_or_default().trim_end_matches(' ');
    let numbered = stem.strip_suffix(|last| matches!(last, '0'..='9' | '¹' | '²' | '³'));
    matches!(stem, "AUX" | "CON" | "CONIN$" | "CONOUT$" | "NUL" | "PRN")
        || matches!(numbered, Some("COM" | "LPT"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_round_trips_through_its_bytes() {
        for wide in [&[0x61, 0xe9, 0xd83d, 0xde00][..], &[0xd800, 0x61], &[0xdfff, 0xd800], &[]] {
            let name = OsString::from_wide(wide);
            assert_eq!(os_string(name.as_encoded_bytes().into()), name);
        }
        assert_eq!(os_string(b"\xe9t\xed\xa0".into()), "\u{fffd}t\u{fffd}\u{fffd}");
    }
}
