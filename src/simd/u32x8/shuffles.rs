//! The byte shuffles that deal words out to lanes, and collect them.

/// In a shuffle, this gives a zero byte.
const BLANK: u8 = 0x80;

/// By the bits of a choice: the shuffle that moves the first words to the chosen places, or the one
/// that moves the chosen words to the last places.
const fn shuffles(deals: bool) -> [[u8; 16]; 256] {
    let (mut shuffles, mut bits) = ([[BLANK; 16]; 256], 0);
    while bits < 256 {
        let (mut place, mut packed) =
            (0, if deals { 0 } else { (bits as u8).count_zeros() as usize });
        while place < 8 {
            if bits >> place & 1 == 1 {
                let (from, to) = if deals { (packed, place) } else { (place, packed) };
                shuffles[bits][2 * to] = 2 * from as u8;
                shuffles[bits][2 * to + 1] = 2 * from as u8 + 1;
                packed += 1;
            }
            place += 1;
        }
        bits += 1;
    }
    shuffles
}

pub(super) static DEALS: [[u8; 16]; 256] = shuffles(true);
pub(super) static COLLECTS: [[u8; 16]; 256] = shuffles(false);
