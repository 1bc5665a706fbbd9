//! What has happened in one context, in a byte: about how many zeros and ones, and which came last.
//!
//! A bit cuts down a large count of its opposite, so a history follows change quickly. What each
//! history means for the next bit is learnt, not assumed.

/// The largest count that goes with each smaller count.
const LIMITS: [u8; 6] = [44, 20, 11, 8, 6, 5];

pub(super) struct Histories {
    /// After a zero and after a one. History 0 is the empty one, and they are numbered by their
    /// total, so a lower number has seen less.
    pub(super) next: [[u8; 2]; 256],
    /// Zeros, ones, and the last bit.
    pub(super) counts: [[u8; 3]; 256],
}

const fn is_allowed(one: u8, other: u8) -> bool {
    let (smaller, larger) = if one < other { (one, other) } else { (other, one) };
    (smaller as usize) < LIMITS.len() && larger <= LIMITS[smaller as usize]
}

/// The counts of a bit and of its opposite, after that bit.
const fn after(same: u8, opposite: u8) -> (u8, u8) {
    let mut opposite = match opposite {
        0..=3 => opposite,
        4..=11 => 2 + opposite / 3,
        12..=23 => 6,
        _ => 7,
    };
    let mut same = same + 1;
    while !is_allowed(same, opposite) {
        if opposite > 0 { opposite -= 1 } else { same -= 1 }
    }
    (same, opposite)
}

pub(super) static HISTORIES: Histories = {
    let (mut counts, mut numbers) = ([[0; 3]; 256], [[[0u8; 2]; 45]; 45]);
    let (mut used, mut candidate) = (1, 0);
    // Every total, then every number of ones, then either last bit.
    while candidate < 45 * 45 * 2 {
        let (total, ones, last) = (candidate / 90, candidate / 2 % 45, candidate % 2);
        if ones <= total
            && is_allowed((total - ones) as u8, ones as u8)
            && [total - ones, ones][last] > 0
        {
            counts[used] = [(total - ones) as u8, ones as u8, last as u8];
            numbers[total - ones][ones][last] = used as u8;
            used += 1;
        }
        candidate += 1;
    }
    let mut next = [[0; 2]; 256];
    while used > 0 {
        used -= 1;
        let (zeros, ones) = after(counts[used][0], counts[used][1]);
        next[used][0] = numbers[zeros as usize][ones as usize][0];
        let (ones, zeros) = after(counts[used][1], counts[used][0]);
        next[used][1] = numbers[zeros as usize][ones as usize][1];
    }
    Histories { next, counts }
};
