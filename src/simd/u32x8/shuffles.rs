//! The byte-shuffle tables for `U32x8::expand` and `U32x8::compress`.

/// A shuffle index that gives a zero byte.
const ZERO_BYTE: u8 = 0x80;

/// One shuffle for each bitmask. If `expands`, it moves the first words to the selected lanes.
/// Otherwise it moves the words of the selected lanes to the end.
const fn shuffles(expands: bool) -> [[u8; 16]; 256] {
    let (mut shuffles, mut bits) = ([[ZERO_BYTE; 16]; 256], 0);
    while bits < 256 {
        let (mut lane, mut packed) =
            (0, if expands { 0 } else { (bits as u8).count_zeros() as usize });
        while lane < 8 {
            if bits >> lane & 1 == 1 {
                let (from, to) = if expands { (packed, lane) } else { (lane, packed) };
                shuffles[bits][2 * to] = 2 * from as u8;
                shuffles[bits][2 * to + 1] = 2 * from as u8 + 1;
                packed += 1;
            }
            lane += 1;
        }
        bits += 1;
    }
    shuffles
}

pub(super) static EXPAND: [[u8; 16]; 256] = shuffles(true);
pub(super) static COMPRESS: [[u8; 16]; 256] = shuffles(false);
